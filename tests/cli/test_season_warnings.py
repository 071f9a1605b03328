from datetime import UTC, date, datetime, timedelta

import pytest

from tests.cli.shell import mirab
from tests.cli.test_plan_and_simulate import QUICK, as_json, write_site

TODAY = datetime.now(UTC).date()
STATED = "quota_mm = 300\nused_mm = 120\ndepletion_mm = 20\n"


def test_dated_figures_are_run_on_to_the_day_of_the_plan(tmp_path):
    site = write_site(tmp_path, f"{STATED}as_of = 2020-06-20")
    assert as_json("plan", site, "--on", "2020-06-20", *QUICK)["depletion_mm"] == 20
    assert "unwatered" not in mirab("plan", site, "--on", "2020-06-20", *QUICK).err
    # Beans in full leaf use about 5 mm a day here, and little rain falls.
    later = as_json("plan", site, "--on", "2020-06-26", *QUICK)
    assert later["depletion_mm"] == pytest.approx(50, abs=10)
    assert "the 6 days after that" in mirab("plan", site, "--on", "2020-06-26", *QUICK).err


@pytest.mark.parametrize(
    ("as_of", "words"), [("2019-06-20", "before planting"), ("2020-07-20", "still to come")]
)
def test_figures_of_another_season_or_a_later_day_are_not_used(tmp_path, as_of, words):
    site = write_site(tmp_path, f"{STATED}as_of = {as_of}")
    warned = mirab("plan", site, "--on", "2020-06-20", *QUICK).err
    assert words in warned
    assert "the water used so far and how dry the soil is" in warned


def test_undated_figures_are_said_to_be_taken_for_the_day(tmp_path):
    warned = mirab("plan", write_site(tmp_path, STATED), "--on", "2020-06-20", *QUICK).err
    assert "taken as true on 2020-06-20" in warned


def test_a_depletion_past_what_the_roots_hold_is_warned_of(tmp_path):
    site = write_site(tmp_path, "depletion_mm = 400", planted=TODAY - timedelta(70))
    soil = "{ field_capacity = 0.3, wilting_point = 0.1 }"
    crop = '{ preset = "dry_bean", root_depth_m = [0.5, 0.5] }'
    site.write_text(site.read_text().replace('"loam"', soil).replace('"dry_bean"', crop))
    assert "can hold only 100 mm" in mirab("check", site).out
    assert "can hold only 100 mm" in mirab("plan", site, *QUICK).err


def test_simulate_says_what_it_leaves_out(tmp_path):
    assert "leaves out" not in mirab("simulate", write_site(tmp_path)).err
    site = write_site(tmp_path, STATED, planted=TODAY - timedelta(50))
    assert "It leaves out: used_mm, depletion_mm." in mirab("simulate", site).err


def test_a_mistyped_year_is_warned_of(tmp_path):
    planted = date(2016, 5, 1)
    assert "ended on 2016-" in mirab("init", tmp_path, "--planted", planted).err
    assert "ended on 2016-" in mirab("plan", tmp_path, *QUICK).err
