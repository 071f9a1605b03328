"""`mirab readings`: import logged probe readings into the ledger."""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated

import typer

from mirab.cli.options import JsonFlag, SiteArgument, choose
from mirab.cli.terminal import print_json, stdout, warn, working

_File = Annotated[Path, typer.Argument(metavar="FILE", help="The readings (CSV or xlsx).")]
_Field = Annotated[str | None, typer.Option(help="The field of rows that give only a depth.")]


def readings(
    site_file: SiteArgument, file: _File, field: _Field = None, as_json: JsonFlag = False
) -> None:
    """Import soil moisture from a logger's file. Importing it again changes nothing."""
    from mirab.config.probe_log import read_probe_log
    from mirab.config.site import read_site
    from mirab.storage.importing import import_readings
    from mirab.storage.read_only import explain_ledger_errors

    site, now = read_site(site_file), datetime.now(UTC)
    if field is not None:
        choose(site.fields, field, "field", site_file)
    with explain_ledger_errors(site.storage.path, must_exist=False), working("Importing"):
        log = read_probe_log(file, site, field, now)
        imported = import_readings(site, log.readings, now)
    times = [reading.time.astimezone(site.place.timezone) for reading in log.readings]
    first, last = min(times), max(times)
    probes = sorted({reading.probe.id for reading in log.readings})
    if log.refused_lines:
        warn(
            f"{file}: {len(log.refused_lines)} readings are more or less than soil can hold, and"
            f" were left out. The first is on line {log.refused_lines[0]}."
        )
    if first < now - timedelta(days=site.storage.keep_readings_days):
        warn("The controller will delete the oldest of these. Raise [storage] keep_readings_days.")
    if as_json:
        span = {"first": first.isoformat(), "last": last.isoformat(), "sensors": probes}
        print_json({**imported._asdict(), "refused": len(log.refused_lines), **span})
        return
    stdout.print(f"{first:%Y-%m-%d} to {last:%Y-%m-%d}: {', '.join(probes)}")
    counts = (f"{n:,} {name.replace('_', ' ')}" for name, n in imported._asdict().items() if n)
    stdout.print(f"Readings: {', '.join(counts)}.")
