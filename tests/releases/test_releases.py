"""What a release stored opens whole in every later one.

The 0.1 ledger was left by a crash at 12:10 UTC on 2 June 2027, halfway through a manual run of 20
minutes and six hours into a canal's first turn. The day before, the north field had a run of 30
minutes and 5 mm by hand; ten minutes give it a millimetre.
"""

import json
import shutil
from datetime import UTC, date, datetime
from pathlib import Path

import pytest
from pytest import approx

from mirab.config.site import read_site
from mirab.daemon.canal.state import CanalState
from mirab.daemon.dispatch.holds import ManualHolds
from mirab.daemon.process.status import stored_view
from mirab.domain.alert import Alert
from mirab.domain.plan import Advice
from mirab.domain.runs import Run
from mirab.domain.timetable import Timetable
from mirab.drivers.clock import ManualClock
from mirab.storage.ledger import Ledger, decode, encode
from mirab.storage.seasons import FieldOverrides
from tests.daemon.process.live import rows
from tests.daemon.rig import Rig

CRASHED = datetime(2027, 6, 2, 12, 10, 5, tzinfo=UTC)


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).with_name("0.1"), tmp_path / "site")


def test_the_views_hold_every_row(folder):
    Ledger(folder / "ledger.db").close()
    readings = rows(folder / "ledger.db", "select * from soil_moisture order by time")
    assert [tuple(row.values()) for row in readings] == [
        ("2027-06-01T04:00:00+00:00", "north-30", "north", 30, 0.24),
        ("2027-06-01T05:00:00+00:00", "north-30", "north", 30, 0.25),
    ]
    waterings = rows(folder / "ledger.db", "select start, field, depth_mm, reason from waterings")
    assert [tuple(row.values()) for row in waterings] == [
        ("2027-06-01T04:00:00+00:00", "north", 3, "Run by hand for 30 min."),
        ("2027-06-02T12:00:00+00:00", "north", 1, "Run by hand for 20 min."),
    ]


def test_settings_plans_alerts_and_the_canal_are_as_they_were_left(folder):
    Ledger(folder / "ledger.db").close()
    site = stored_view(read_site(folder / "site.toml"), ManualClock(CRASHED))
    north, south = site.fields
    assert (north.quota_mm, north.used_mm) == (250, approx(3 + 5 + 1))
    assert (south.id, south.advice.day) == ("南田", date(2027, 6, 2))
    assert site.rain_delay_until == datetime(2027, 6, 4, 12, tzinfo=UTC)
    assert ("sensor_silent", "gauge") in {(alert.kind, alert.subject) for alert in site.alerts}
    assert site.canals[0].accounts[0].delivered_m3 == approx(0.2 * 6 * 3600)


@pytest.mark.parametrize(
    ("query", "kind"),
    [
        ("select details from runs", Run),
        ("select value from memory where key like 'field/%/advice'", Advice),
        ("select value from memory where key = 'field/north'", FieldOverrides),
        ("select value from memory where key = 'holds'", ManualHolds),
        ("select value from memory where key = 'alerts'", list[Alert]),
        ("select value from memory where key like 'canal/record/%'", CanalState),
        ("select value from memory where key like 'canal/timetables/%'", list[Timetable]),
    ],
    ids=lambda value: "" if isinstance(value, str) else str(value).rpartition(".")[2].strip("'>]"),
)
def test_every_key_of_a_stored_record_is_still_read(folder, query, kind):
    """A field that was renamed would take its default in silence."""
    stored = [text for row in rows(folder / "ledger.db", query) for text in row.values()]
    assert stored
    for text in stored:
        assert set(leaves(json.loads(text))) <= set(leaves(json.loads(encode(decode(text, kind)))))


def leaves(value, path=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*path, key))
        yield path, type(value)
    else:
        yield path, value


def test_a_controller_takes_it_up_and_finishes_the_run(folder):
    farm = Rig(folder, (folder / "site.toml").read_text("utf-8"), start=CRASHED)
    farm.wait(hours=1)
    assert farm.farm.received_mm["north"] == approx(1, abs=0.01)
    assert farm.state("field/north/state")["used_mm"] == 3 + 5 + 2
    farm.kill()
