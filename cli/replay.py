"""`mirab replay`: run a past season through the controller."""

import logging

from mirab.cli.options import JsonFlag, SeedOption, SiteArgument
from mirab.cli.terminal import compile_notice, print_json, stderr, stdout
from mirab.config.errors import BadInputError


def replay(site_file: SiteArgument, seed: SeedOption = 0, as_json: JsonFlag = False) -> None:
    """Run a past season through the real controller, day by day, without seeing later weather."""
    from rich.progress import Progress

    from mirab.config.site import read_site
    from mirab.daemon.simulation.replay import replay, season_of
    from mirab.reports.field.replay import replay_json, replay_text

    logging.basicConfig(format="Warning: %(message)s")
    site = read_site(site_file)
    if not site.fields:
        raise BadInputError(f"{site_file} has no [[field]] to replay. Add one.")
    progress = Progress(console=stderr, transient=True, disable=not stderr.is_terminal)
    with progress, compile_notice():
        days = progress.add_task("Replaying the season", total=season_of(site)[1])
        fields = replay(site, seed=seed, day_done=lambda: progress.advance(days))
    if as_json:
        print_json(replay_json(fields))
    else:
        stdout.print(replay_text(fields))
