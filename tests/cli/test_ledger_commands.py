"""`export`, `backup` and `readings`, each beside a ledger that is open."""

import csv
import json
import sqlite3
import sys
from contextlib import closing
from datetime import UTC, date, datetime, timedelta

import pytest

from mirab.cli.main import main
from mirab.config.site import read_site
from mirab.storage.ledger import Ledger
from mirab.storage.readings import ReadingStore

SITE = """
site = { id = "farm", timezone = "America/Denver" }
field = [{ id = "=north", area_ha = 1, planted = 2023-05-01, crop = "maize", soil = "loam" }]
sensor = [
  { id = "a", kind = "soil_moisture", field = "=north", depth_cm = 30 },
  { id = "b", kind = "soil_moisture", field = "=north", depth_cm = 60 },
]
"""
LOG = "time,sensor,water_pct\n2023-06-05 06:00,a,24\n2023-06-06 06:00,b,31\n"
STORED = [
    ("2023-06-05T12:00:00+00:00", "a", "=north", 30, 0.24),
    ("2023-06-06T12:00:00+00:00", "b", "=north", 60, 0.31),
]


@pytest.fixture
def mirab(tmp_path, monkeypatch, capsys):
    """Runs a command on the site, and gives its JSON, or its message if it is refused."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site.toml").write_text(SITE)

    def run(command, *arguments, log=None):
        if log:
            (tmp_path / "log.csv").write_text(log)
            arguments = ("log.csv", *arguments)
        monkeypatch.setattr(sys, "argv", ["mirab", command, "site.toml", *arguments, "--json"])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        assert ended.value.code == (0 if out else 2)
        return json.loads(out) if out else err

    return run


@pytest.fixture
def ledger(tmp_path):
    with closing(Ledger(tmp_path / "mirab.db")) as ledger:
        yield ledger


def moisture(ledger):
    return ledger.db.execute("select * from soil_moisture").fetchall()


@pytest.mark.parametrize(
    "log",
    [
        LOG,
        "Date;Time;a (%);b (%)\n2023-06-06;06:00;;31,0\n2023-06-05;06:00;24,0;\n",
        "time,depth_cm,vwc (m3/m3)\n2023-06-05T12:00Z,30,0.24\n2023-06-06T12:00Z,60,0.31\n",
        "time,top_cm,bottom_cm,water_pct\n2023-06-05 06:00,15,45,24\n2023-06-06 06:00,45,75,31\n",
    ],
)
def test_readings_are_imported_once_in_any_layout(mirab, ledger, log):
    assert mirab("readings", log=log)["added"] == 2
    again = mirab("readings", log=LOG)
    assert (again["added"], again["already_there"]) == (0, 2)
    assert moisture(ledger) == STORED


def test_a_corrected_file_corrects_the_reading_and_its_day(mirab, ledger, tmp_path):
    mirab("readings", log=LOG)
    assert mirab("readings", log=LOG.replace("a,24", "a,26"))["corrected"] == 1
    site = read_site(tmp_path / "site.toml")
    day = ReadingStore(ledger, [], site.place.timezone).probe_days("=north", date(2023, 1, 1))[0]
    assert (day.water_m3_m3, day.least_m3_m3, day.hour, day.count) == (0.26, 0.26, 6, 1)


def test_old_readings_are_kept_by_the_hour_and_recent_ones_whole(mirab, ledger):
    lately = (datetime.now(UTC) - timedelta(days=2)).date()
    rows = [f"{day} 06:{n}0,a,2{n}" for day in ("2023-06-05", lately) for n in range(6)]
    result = mirab("readings", log="\n".join(["time,sensor,water_pct", *rows]))
    assert (result["added"], result["thinned"]) == (7, 5)


def test_the_hour_that_comes_twice_in_autumn_is_kept_twice(mirab, ledger):
    mirab("readings", log="time,a (%)\n2023-11-05 01:30,24\n2023-11-05 01:30,25\n")
    assert [row[0][11:16] for row in moisture(ledger)] == ["07:30", "08:30"]


def test_impossible_readings_are_left_out_and_counted(mirab, ledger):
    assert mirab("readings", log=LOG + "2023-06-07 06:00,a,-1\n")["refused"] == 1
    assert moisture(ledger) == STORED


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (LOG + "2023-06-07 06:00,c,20\n", 'line 4: the site has no probe "c"'),
        (LOG + "2023-06-05 06:00,a,20\n", 'line 4: line 2 gives "a" another value'),
        (LOG + "2099-06-05 06:00,a,20\n", "line 4: 2099-06-05 has not come yet"),
        (LOG.replace("water_pct", "water_m3_m3"), "Check the unit"),
        (LOG.replace("water_pct", "battery"), "no column of readings"),
    ],
)
def test_a_wrong_file_is_refused_whole(mirab, ledger, log, message):
    assert message in mirab("readings", log=log)
    assert moisture(ledger) == []


def test_a_season_of_neutron_probe_readings_needs_no_sensors(mirab, ledger, shared):
    log = shared / "data" / "greeley-maize-2023" / "soil_water.csv"
    assert mirab("readings", str(log))["added"] == len(log.read_text().splitlines()) - 1
    assert moisture(ledger)[0][1:] == ("=north at 7.5 cm", "=north", 7.5, 0.285)


def test_an_export_has_local_times_and_text_that_stays_text(mirab, ledger, tmp_path):
    mirab("readings", log=LOG)
    with ledger.transaction() as db:
        db.execute("delete from readings")
        files = mirab("export", "out", "--since", "2023-06-06")["files"]
    assert {file["table"]: file["rows"] for file in files}["soil_moisture"] == 1
    with (tmp_path / "out" / "soil_moisture.csv").open(encoding="utf-8-sig") as file:
        assert list(csv.reader(file)) == [
            ["time", "sensor", "field", "depth_cm", "water_m3_m3"],
            ["2023-06-06T06:00:00-06:00", "b", "'=north", "60.0", "0.31"],
        ]


def test_exported_readings_can_be_imported_again(mirab, ledger):
    mirab("readings", log=LOG + "2023-06-07 06:00,a,24\n")
    mirab("readings", log="date,depth_cm,water_pct\n2023-06-07,90,24\n")
    mirab("export", "out")
    again = mirab("readings", "out/soil_moisture.csv")
    assert (again["added"], again["already_there"]) == (0, 4)


@pytest.mark.parametrize("to", [(), ("copy.db",), (".",)])
def test_a_backup_holds_what_was_committed_while_the_daemon_writes(mirab, ledger, to):
    mirab("readings", log=LOG)
    with ledger.transaction() as db:
        db.execute("delete from readings")
        path = mirab("backup", *to)["path"]
    with closing(sqlite3.connect(path)) as copy:
        assert copy.execute("select * from soil_moisture").fetchall() == STORED


def test_a_backup_overwrites_nothing(mirab, ledger):
    assert "is there already" in mirab("backup", "mirab.db")
    assert "cannot be written" in mirab("backup", "no/such/folder.db")


@pytest.mark.parametrize("command", ["export", "backup"])
def test_a_missing_or_damaged_ledger_is_explained(mirab, tmp_path, command):
    assert "There is no ledger" in mirab(command)
    (tmp_path / "mirab.db").write_bytes(b"x" * 5000)
    assert "is damaged" in mirab(command)
