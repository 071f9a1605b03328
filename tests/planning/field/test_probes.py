from dataclasses import replace

import pytest

from benchmarks import probes as scores
from benchmarks import trials
from mirab.optimizers.crop import root_zone
from mirab.optimizers.crop.estimation.kalman import content_at
from mirab.planning.field.context import FieldContext
from mirab.planning.field.state_estimate import estimate_state
from tests.planning.field.sample_field import (
    advice_on,
    depths_mm,
    facts,
    field,
    on,
    probe,
    site_of,
    weather,
)

WEEKLY_MM = dict.fromkeys(range(14, 60, 7), 35)


@pytest.fixture(params=["layered", "fao56", "canopy"])
def site(request):
    return site_of(field(model=request.param))


def estimated(site, day, known):
    context = FieldContext(site, site.fields[0], on(day), known, weather())
    estimate = estimate_state(context)
    return root_zone(context.planting, estimate.state).depletion_mm, estimate.warnings


def true_readings(site, days, known, depth_cm=40):
    """What a faultless probe would read each evening."""
    context = FieldContext(site, site.fields[0], on(days), known, weather())
    states = estimate_state(context).states
    return {day: content_at(context.planting, states[day + 1], depth_cm) for day in range(days)}


def test_a_reading_is_neither_ignored_nor_copied(site):
    known = facts(WEEKLY_MM)
    readings = true_readings(site, 41, known)
    uncorrected_mm, _ = estimated(site, 41, known)
    readings[40] -= 0.03
    corrected_mm, _ = estimated(site, 41, replace(known, probes=probe(readings)))
    assert 5 < corrected_mm - uncorrected_mm < 0.03 * 1000 - 2


def test_probes_show_that_half_of_the_recorded_water_never_came(site):
    real = facts(dict.fromkeys(WEEKLY_MM, 17.5))
    seen = [probe(true_readings(site, 48, real, cm), f"p{cm}", cm) for cm in (30, 70)]
    true_mm, _ = estimated(site, 48, real)
    uncorrected_mm, _ = estimated(site, 48, facts(WEEKLY_MM))
    corrected_mm, _ = estimated(site, 48, facts(WEEKLY_MM, probes=sum(seen, ())))
    assert abs(corrected_mm - true_mm) < abs(uncorrected_mm - true_mm) / 3


def test_a_probe_that_always_reads_low_calls_for_no_extra_water_and_is_reported(site):
    known = facts(WEEKLY_MM)
    low = {day: water - 0.06 for day, water in true_readings(site, 50, known).items()}
    corrected_mm, (warning,) = estimated(site, 50, replace(known, probes=probe(low)))
    assert corrected_mm == pytest.approx(estimated(site, 50, known)[0], abs=0.06 * 1000 / 6)
    assert "field_capacity = 0.24 (now 0.30)" in str(warning.message)


def test_a_stuck_probe_is_set_aside(site):
    known = facts(dict.fromkeys(range(14, 60, 10), 55))
    readings = true_readings(site, 23, known)
    stuck = probe(readings) + probe(dict.fromkeys(range(23, 40), readings[22]), spread=0)
    corrected_mm, (warning,) = estimated(site, 40, replace(known, probes=stuck))
    assert (warning.kind, warning.subject) == ("probe_stuck", "p")
    assert corrected_mm == pytest.approx(estimated(site, 40, known)[0], abs=1)


def test_a_steady_probe_in_steady_soil_stays_valid(site):
    steady = probe(dict.fromkeys(range(6), 0.3), depth_cm=90, spread=0)
    advice = advice_on(6, facts(probes=steady), site=site, effort=0.01)
    assert advice.doubts == ()
    assert advice.days[5].probe_depletion_mm is not None


@pytest.mark.parametrize("water_m3_m3", [0.01, 0.85])
def test_a_probe_in_the_air_or_in_a_puddle_is_set_aside(site, water_m3_m3):
    known = facts(WEEKLY_MM)
    corrected_mm, (warning,) = estimated(site, 20, replace(known, probes=probe({19: water_m3_m3})))
    assert warning.kind == "probe_implausible"
    assert corrected_mm == estimated(site, 20, known)[0]


def test_one_wild_reading_leaves_no_trace(site):
    known = facts(WEEKLY_MM)
    wild = probe(true_readings(site, 27, known) | {25: 0.5})
    corrected_mm, warnings = estimated(site, 27, replace(known, probes=wild))
    assert (corrected_mm, warnings) == (pytest.approx(estimated(site, 27, known)[0], abs=0.1), ())


def test_a_spell_of_waterlogging_does_not_make_the_soil_seem_dry_afterwards(site):
    known = facts(WEEKLY_MM)
    readings = true_readings(site, 50, known) | dict.fromkeys(range(21, 27), 0.45)
    corrected_mm, warnings = estimated(site, 50, replace(known, probes=probe(readings)))
    assert (corrected_mm, warnings) == (pytest.approx(estimated(site, 50, known)[0], abs=12), ())


def test_a_dry_reading_from_a_probe_gone_silent_is_answered_only_once():
    known = facts({14: 35, 21: 35})
    readings = true_readings(site_of(), 27, known)
    dry = probe(readings | {25: 0.19, 26: 0.18})
    assert advice_on(27, replace(known, probes=dry)).depletion_mm > 90
    after = advice_on(29, facts({14: 35, 21: 35, 27: 50, 28: 50}, probes=dry), effort=0.5)
    assert after.depletion_mm < 35
    assert 29 not in depths_mm(after)


def test_a_reading_after_todays_watering_does_not_count_it_twice(site):
    known = facts({20: 40})
    wet = probe(true_readings(site, 20, known)) + probe({20: 0.3}, hour=9)
    corrected_mm, _ = estimated(site, 20, replace(known, probes=wet))
    assert corrected_mm == pytest.approx(estimated(site, 20, known)[0], abs=0.1)


@pytest.mark.usefixtures("shared")
def test_readings_that_stay_above_field_capacity_suggest_a_better_one():
    """At 80 to 100 cm the trial lists 0.17, and its wettest reading there is 0.28."""
    warnings = estimate_state(trials.situation(trials.MARICOPA_2022)).warnings
    (warning,) = [found for found in warnings if found.subject == "90"]
    assert warning.kind == "soil_settings"
    assert 0.23 < warning.message.values["capacity"] < 0.3


@pytest.mark.usefixtures("shared")
@pytest.mark.parametrize(
    ("trial", "last_reading_mm"), [(trials.GREELEY, 17.3), (trials.MARICOPA_2018, 11.7)]
)
def test_measured_depletion_is_foretold_within_11_mm(trial, last_reading_mm):
    baseline_mm = scores.rmse_mm(trial, scores.last_reading(trial))
    assert baseline_mm == pytest.approx(last_reading_mm, abs=0.05)
    assert scores.rmse_mm(trial, scores.with_probes(trial)) <= 11
