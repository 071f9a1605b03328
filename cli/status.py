"""`mirab status`: show the state of the site, from the ledger."""

from mirab.cli.options import JsonFlag, SiteArgument
from mirab.cli.terminal import print_json, stdout, warn_of_unknown_past


def status(site_file: SiteArgument, as_json: JsonFlag = False) -> None:
    """Show each field's water, its next watering and the alerts, from the ledger."""
    from mirab.config.site import read_site
    from mirab.daemon.process.lock import is_in_use
    from mirab.daemon.process.status import stored_view
    from mirab.drivers.clock import SystemClock
    from mirab.reports.overview import overview, overview_json

    site = read_site(site_file)
    view, running = stored_view(site, SystemClock()), is_in_use(site.storage.path)
    if as_json:
        print_json({"running": running, **overview_json(view, site.place.timezone)})
    else:
        stdout.print(overview(view, site.place.timezone))
        stdout.print(f"The controller is {'running' if running else 'NOT running'}.")
    for field in view.fields:
        if field.advice and field.advice.missing:
            warn_of_unknown_past(field.id)
