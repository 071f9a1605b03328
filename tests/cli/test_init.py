import json
import re
from datetime import UTC, datetime, timedelta

import pytest

from mirab.cli.init import _as_invoked
from mirab.config.presets.fitted import fit
from mirab.config.site import read_site
from mirab.config.starter_site import device_choices
from tests.cli.shell import mirab
from tests.planning.weather.sites import write_days

TODAY = datetime.now(UTC).date()


@pytest.mark.parametrize("days_ago", [None, -60, 40, 400])
def test_with_no_weather_and_no_network_a_newcomer_gets_a_plan(tmp_path, days_ago):
    planted = [] if days_ago is None else ["--planted", TODAY - timedelta(days_ago)]
    assert mirab("init", tmp_path, "--timezone", "Khartoum", *planted).code == 0
    site = tmp_path / "site.toml"
    assert read_site(site).fields[0].mode == "advise"
    assert mirab("check", site).code == 0
    plan = mirab("plan", site, "--json", "--population", 20, "--generations", 10)
    assert json.loads(plan.out)["chosen"]["irrigations"]
    assert "rough guess" in plan.err
    assert "tmax_c and tmin_c" in plan.err


def test_answers_at_a_terminal_are_taken_in_the_farmers_units_and_asked_again_if_wrong(tmp_path):
    planted = TODAY - timedelta(130)
    answers = [
        '北田 "A"', "Beijing", "shanghai", "38,9", "", "corn", "Maize", f"{planted:%Y/%m/%d}",
        "sandy loam", "30 mu", "10 L/s", "12 in", "20", "no", "tasmota", "80", "dry",
    ]  # fmt: skip
    outcome = mirab("init", tmp_path / "new", typed=answers)
    assert "Write a time zone such as" in outcome.err
    assert "Choose from: maize" in outcome.err
    site = read_site(tmp_path / "new/site.toml")
    place, [field] = site.place, site.fields
    assert (place.id, place.timezone.key) == ('北田 "A"', "Asia/Shanghai")
    assert (place.latitude, place.longitude) == (38.9, 121.5)
    assert (field.planted, field.soil.preset, field.area_ha) == (planted, "sandy_loam", 2)
    assert (field.irrigation.flow_m3_h, field.quota_mm, field.used_mm) == (36, 304.8, 80)
    assert abs((field.as_of - TODAY).days) <= 1
    available_mm = (
        1350 * fit().trials.roots * (field.soil.field_capacity - field.soil.wilting_point)
    )
    assert field.depletion_mm == pytest.approx(0.6 * available_mm, abs=0.5)
    assert (site.valves[0].driver, site.weather.normals.rain_mm[6]) == ("tasmota", 20)
    assert site.weather.open_meteo is None


@pytest.mark.parametrize("device", device_choices())
def test_every_device_gives_a_valid_site(tmp_path, device):
    mirab("init", tmp_path, "--device", device)
    valves = read_site(tmp_path / "site.toml").valves
    assert [valve.driver for valve in valves] == ([] if device == "none" else [device])


def test_every_example_in_the_comments_works_once_its_mark_is_removed(tmp_path):
    mirab("init", tmp_path, "--timezone", "UTC")
    path = tmp_path / "site.toml"
    path.write_text(re.sub(r"(?m)^# (?=\[|\w+ = )", "", path.read_text()))
    (tmp_path / "mqtt-password").write_text("secret")
    write_days(tmp_path / "weather.csv", TODAY, TODAY, lambda day: "4,0")
    site = read_site(path)
    assert all(
        (site.mqtt, site.sensors, site.valves, site.weather.normals, site.weather.open_meteo)
    )


def test_a_site_that_is_there_is_never_overwritten(tmp_path):
    (tmp_path / "site.toml").write_text("mine")
    code, _, err = mirab("init", tmp_path)
    assert (code, (tmp_path / "site.toml").read_text()) == (2, "mine")
    assert "is there already" in err


@pytest.mark.parametrize(
    ("option", "value", "cure"),
    [
        ("--area", "2 buckets", "Use one of: ha, m2, mu, acre"),
        ("--area", "1,500", "Write a number"),
        ("--latitude", "100", "from -90 to 90"),
        ("--latitude", "33 W", "Write north or south"),
        ("--latitude", "-33 S", "Write a number"),
        ("--planted", "03/04/2027", "could be 4 March 2027 or 3 April 2027"),
        ("--open-meteo", "yes", "needs the latitude and the longitude"),
    ],
)
def test_a_bad_option_is_refused_and_nothing_is_written(tmp_path, option, value, cure):
    code, _, err = mirab("init", tmp_path, "--timezone", "UTC", option, value)
    assert (code, list(tmp_path.iterdir())) == (2, [])
    assert err.startswith(f'{option} is "{value}". ')
    assert cure in err


def test_a_southern_farm_gives_its_place_and_its_quota_as_it_knows_them(tmp_path):
    place = "--latitude", "33 S", "--longitude", "68,8° west"
    assert mirab("init", tmp_path, *place, "--area", 2, "--quota", "9000 m³").code == 0
    site = read_site(tmp_path / "site.toml")
    assert (site.place.latitude, site.place.longitude) == (-33, -68.8)
    assert site.fields[0].quota_mm == 450
    text = (tmp_path / "site.toml").read_text()
    assert "# tmax_c = [31, 30, 25, 18, 10, 4, 4, 7, 12, 17, 22, 28]" in text
    assert "only examples" in text


def test_the_next_commands_are_given_as_the_program_was_called(tmp_path, monkeypatch):
    program = tmp_path / "mirab"
    program.touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    for called, shown in (str(program), "mirab"), (".venv/bin/mirab", ".venv/bin/mirab"):
        monkeypatch.setattr("sys.argv", [called])
        assert _as_invoked() == shown
