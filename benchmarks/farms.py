"""Farms of any size in mid-season, and years of history for their ledgers."""

from contextlib import closing
from datetime import UTC, datetime, timedelta

from mirab.config.site import read_site
from mirab.domain.phrases import phrase
from mirab.domain.runs import FlowRecord, Run
from mirab.drivers.simulated.weather import weather_csv
from mirab.storage.ledger import Ledger, utc_text
from mirab.storage.runs import RunStore

_WEATHER_YEARS = 30


def write_farm(folder, fields, probes, extra="", mode="advise"):
    """Maize planted 60 days ago, with 30 years of generated weather."""
    today = datetime.now(UTC).date()
    days = 366 * _WEATHER_YEARS
    (folder / "weather.csv").write_text(weather_csv(today - timedelta(days), days))
    text = f'[site]\nid = "farm"\ntimezone = "UTC"\n[weather]\nfile = "weather.csv"\n{extra}\n'
    for n in range(fields):
        text += f'[[valve]]\nid = "f{n}"\n[[field]]\nid = "f{n}"\nvalve = "f{n}"\narea_ha = 1\n'
        text += f'planted = {today - timedelta(60)}\ncrop = "maize"\nsoil = "loam"\n'
        text += f'quota_mm = 300\nused_mm = 50\ndepletion_mm = 60\nmode = "{mode}"\n'
        text += "irrigation.flow_m3_h = 60\n"
    for n in range(probes):
        text += f'[[sensor]]\nid = "p{n}"\nkind = "soil_moisture"\nfield = "f{n % fields}"\n'
        text += f"depth_cm = {15 + 25 * (n // fields)}\n"
    (site_file := folder / "site.toml").write_text(text)
    return site_file


def write_history(site_file, years):
    """Hourly readings from every probe, and a watering of every field each week."""
    site = read_site(site_file)
    first = datetime.now(UTC).replace(minute=0, second=0) - timedelta(365 * years)
    with closing(Ledger(site.storage.path)) as ledger, ledger.transaction() as db:
        for number, probe in enumerate(site.sensors):
            row = [number, probe.id, probe.kind, probe.field, probe.depth_cm]
            db.execute("insert into sensors values (?, ?, ?, ?, ?)", row)
        water = "0.18 + abs(random() % 400) / 10000.0"
        for hour in range(365 * 24 * years):
            time = utc_text(first + timedelta(hours=hour))
            db.execute(f"insert into readings select ?, number, {water} from sensors", [time])
            if time[11:13] == "23":
                db.execute(
                    f"insert into probe_days select ?, number, ?, {water}, 0.18, 0.22, 24"
                    " from sensors",
                    [time[:10], time],
                )
        ledger.save_value(
            "readings thinned until", datetime.now(UTC) - timedelta(site.storage.thin_after_days)
        )
        book, done = RunStore(ledger, site.place.timezone), phrase("Done.")
        for field in site.fields:
            for week in range(52 * years):
                name, start = f"{field.id}/{week}", first + timedelta(weeks=week)
                run = Run(name, field.id, "plan", start, 10, phrase("Planned."), outcome=done)
                book.save(run, FlowRecord(name, start, start + timedelta(hours=2), 10, 100))
