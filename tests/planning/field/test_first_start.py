import pytest

from tests.planning.field.sample_field import advice_on, facts, field, probe, site_of

WATER, SOIL = "the water used so far", "how dry the soil is"


@pytest.mark.parametrize(
    ("stated", "asks_for"),
    [
        ({}, [WATER, SOIL]),
        ({"used_before_mm": 0}, [SOIL]),
        ({"depletions_mm": {60: 30}}, [WATER]),
        ({"used_before_mm": 90, "depletions_mm": {60: 30}}, []),
        ({"used_before_mm": 90, "probes": probe({60: 0.26}, hour=9)}, []),
        ({"used_before_mm": 90, "probes": probe({30: 0.26})}, [SOIL]),
        ({"used_before_mm": 90, "probes": probe({60: 0.0}, hour=9)}, [SOIL]),
    ],
)
def test_a_start_in_mid_season_says_what_it_lacks(stated, asks_for):
    missing = advice_on(60, facts(known_from=60, **stated), effort=0.01).missing
    assert [words for words in (WATER, SOIL) if words in str(missing)] == asks_for
    assert "_mm" not in str(missing)
    assert bool(missing) == bool(asks_for)


def test_a_start_a_few_days_after_planting_lacks_nothing():
    assert advice_on(4, facts(known_from=4), effort=0.01).missing is None


@pytest.mark.parametrize("model", ["layered", "fao56", "canopy"])
def test_wilting_in_a_guessed_past_costs_no_yield(model):
    site = site_of(field(model=model))
    assert advice_on(70, facts(), site=site).chosen.relative_yield < 0.7
    guessed = advice_on(70, facts(known_from=70), site=site)
    assert guessed.chosen.relative_yield > 0.97
    assert all(day.estimated and day.depletion_mm < day.stress_mm for day in guessed.days[:70])


def test_a_first_reading_outweighs_a_guess():
    known = facts(known_from=60, probes=probe({60: 0.2}, hour=9))
    assert 85 < advice_on(60, known, effort=0.01).depletion_mm < 100
