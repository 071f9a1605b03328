from dataclasses import replace
from itertools import combinations, pairwise

import pytest

from mirab.optimizers.crop import Limits, initial_state, plan, simulate, with_depletion
from tests.optimizers.crop import greeley
from tests.optimizers.crop.fields import MODELS, beans, showery, steady

QUICK = {"population": 32, "generations": 100}
YEARS = [showery(seed) for seed in range(12)]


@pytest.mark.parametrize(("quota_mm", "best_known"), greeley.BEST_KNOWN.items())
def test_greeley_comes_near_the_best_known_yield(shared, quota_mm, best_known):
    weather = greeley.weather_2022(shared)
    chosen = plan(greeley.MAIZE_2022, [weather], greeley.limits(quota_mm), seed=quota_mm).chosen
    assert chosen.water_mm <= quota_mm
    assert chosen.relative_yield == pytest.approx(best_known, abs=0.005)


@pytest.mark.parametrize("model", MODELS)
def test_two_waterings_go_where_exhaustive_search_puts_them(model):
    field, weather, days = beans(model), steady(5), tuple(range(10, 55, 5))
    limits = Limits(80, least_mm=(40,) * 4, most_mm=(40,) * 4, fixed_days=days)
    pairs = (dict.fromkeys(pair, 40) for pair in combinations(days, 2))
    best = max(simulate(field, weather, pair).relative_yield for pair in pairs)
    assert plan(field, [weather], limits, **QUICK).chosen.relative_yield == pytest.approx(best)


@pytest.mark.parametrize("model", MODELS)
def test_the_front_rises_and_its_yields_are_those_of_the_balance(model):
    field = beans(model, efficiency=0.8)
    start = simulate(field, YEARS[0], until=12).state
    plans = plan(field, YEARS[:3], Limits(100), start=start, weather_is_known=True, **QUICK)
    for less, more in pairwise(plans.front):
        assert less.water_mm < more.water_mm
        assert less.relative_yield < more.relative_yield
    assert plans.front[0].water_mm == 0
    assert plans.front[-1].water_mm > 100
    for schedule in (*plans.front[::8], plans.chosen):
        seasons = [simulate(field, year, schedule.irrigation_mm, start=start) for year in YEARS[:3]]
        yields = [season.relative_yield for season in seasons]
        assert schedule.relative_yield == pytest.approx(sum(yields) / 3, abs=1e-5)
    assert plans.yields == pytest.approx(yields, abs=1e-5)


def test_with_no_quota_it_takes_the_least_water_within_one_percent_of_the_best():
    plans = plan(beans(), [steady(6)], Limits(), population=64, generations=300)
    enough = 0.99 * plans.front[-1].relative_yield
    assert plans.chosen.relative_yield >= enough - 1e-4
    assert plans.chosen.water_mm <= min(
        x.water_mm for x in plans.front if x.relative_yield >= enough
    )


def test_daily_replans_without_a_quota_do_not_each_give_up_one_percent():
    field, weather, given, previous = beans(), steady(6), {}, None
    state = initial_state(field)
    for day in range(60):
        chosen = plan(field, [weather], Limits(), start=state, previous=previous, **QUICK).chosen
        previous = chosen.irrigation_mm
        given[day] = previous.get(day, 0)
        state = simulate(field, weather, given, start=state, until=day + 1).state
    assert simulate(field, weather, given).relative_yield > 0.98


def test_a_quota_too_small_to_save_the_crop_is_still_used():
    chosen = plan(beans("layered"), [steady(25)], Limits(20), **QUICK).chosen
    assert chosen.relative_yield == 0
    assert chosen.water_mm == pytest.approx(20, abs=0.5)


def test_no_water_is_spent_where_rain_does_the_work():
    rainy = steady(4, rain_mm=dict.fromkeys(range(0, 60, 2), 25))
    assert plan(beans(), [rainy], Limits(300), **QUICK).chosen.irrigation_mm == {}


def test_the_result_depends_on_the_seed_and_not_on_the_threads():
    years = [showery(seed) for seed in range(60)]
    one, three, other = (
        plan(
            beans("layered"),
            years,
            Limits(90),
            population=16,
            generations=10,
            threads=threads,
            seed=seed,
        )
        for threads, seed in [(1, 0), (3, 0), (1, 1)]
    )
    assert replace(one, search_s=0) == replace(three, search_s=0)
    assert one.front != other.front


def test_yesterdays_plan_stands_until_the_weather_gives_a_reason():
    field = beans("layered")
    first = plan(field, YEARS, Limits(90)).chosen.irrigation_mm
    assert plan(field, YEARS, Limits(90), previous=first, seed=1).chosen.irrigation_mm == first
    storm = [steady(6, rain_mm={min(first) - 1: 90})]
    assert min(first) not in plan(field, storm, Limits(90), previous=first).chosen.irrigation_mm


@pytest.mark.parametrize("seed", range(5))
def test_even_the_least_effort_waters_a_parched_field_today(seed):
    field = beans()
    start = with_depletion(field, simulate(field, steady(1), until=28).state, 1000)
    least = {"population": 8, "generations": 2, "seed": seed}
    plans = plan(field, [steady(6)], Limits(2000), start=start, previous={33: 20}, **least)
    assert 28 in plans.chosen.irrigation_mm


def test_light_waterings_on_following_days_are_merged_where_it_costs_nothing():
    previous = {20: 15, 21: 15, 30: 20, 31: 20, 40: 20, 41: 20}
    depths = plan(beans("fao56"), YEARS, Limits(110), previous=previous).chosen.irrigation_mm
    assert len(depths) <= 4


def test_a_known_front_spares_the_search_when_the_quota_changes():
    wide = plan(beans("layered"), YEARS, Limits(200), **QUICK)
    cut = plan(beans("layered"), YEARS, Limits(60), front=wide.front, **QUICK)
    fresh = plan(beans("layered"), YEARS, Limits(60), **QUICK)
    assert cut.search_s == 0
    assert cut.chosen.water_mm <= 60
    assert cut.chosen.relative_yield == pytest.approx(fresh.chosen.relative_yield, abs=0.01)


def test_the_likely_range_leaves_out_the_best_and_worst_year_in_ten():
    plans = plan(beans("layered"), YEARS, Limits(60), **QUICK)
    ranked = sorted(plans.yields)
    assert plans.likely_yield == (ranked[1], ranked[10])


@pytest.mark.parametrize("day", [59, 60, 70])
def test_the_end_of_the_season_can_be_planned_from(day):
    season = simulate(beans(), steady(3), until=day)
    plans = plan(beans(), [steady(3)], Limits(0), start=replace(season.state, day=day), **QUICK)
    assert plans.chosen.irrigation_mm == {}
    assert plans.chosen.relative_yield == pytest.approx(season.relative_yield, abs=0.01)
