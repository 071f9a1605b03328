"""A made-up field whose sums can be done by hand.

In mid-season its roots are 1 m deep in a soil that holds 150 mm for them, stress begins at 75 mm,
and in the usual weather (4 mm of reference ET) it uses 5 mm a day, or 4.8 once the surface is dry.
"""

from datetime import date, timedelta

from mirab.config.site import Site
from mirab.domain.season import FieldFacts, ProbeDay
from mirab.planning.field.planner import advise
from mirab.planning.weather.record import WeatherFacts, make_record

PLANTED = date(2027, 5, 1)
SEASON_DAYS = 90
QUICK = 0.15


def on(day):
    return PLANTED + timedelta(day)


def field(id="north", irrigation=(), **keys):
    return {
        "id": id,
        "area_ha": 1,
        "planted": PLANTED,
        "model": "fao56",
        "yield_basis": "transpiration",
        "crop": {
            "stage_days": [5, 5, 70, 10],
            "kcb": [0.15, 1.2, 0.6],
            "root_depth_m": [0.3, 1.0],
            "jensen": [0.1, 0.1, 0.8, 0.1],
        },
        "soil": {"field_capacity": 0.3, "wilting_point": 0.15, "readily_evaporable_mm": 20},
        "irrigation": {"efficiency": 1, **dict(irrigation)},
        **keys,
    }


def site_of(*fields, **tables):
    place = {"id": "farm", "timezone": "UTC"}
    return Site.model_validate({"site": place, "field": fields or [field()], **tables})


def days_of(rain_mm):
    """A record of the usual ET on these days, with their rain."""
    days = {on(day): {"et0_mm": 4, "rain_mm": mm} for day, mm in rain_mm.items()}
    return make_record(days, site_of())


def weather(rain_mm=(), days=SEASON_DAYS, **sources):
    return WeatherFacts(file=days_of(dict.fromkeys(range(days), 0) | dict(rain_mm)), **sources)


def facts(watered_mm=(), depletions_mm=(), known_from=0, **others):
    """Days are counted from planting."""
    return FieldFacts(
        known_from=on(known_from),
        watered_mm={on(day): mm for day, mm in dict(watered_mm).items()},
        waterings=others.pop("waterings", tuple(on(day) for day in dict(watered_mm))),
        depletions_mm={on(day): mm for day, mm in dict(depletions_mm).items()},
        **others,
    )


def probe(readings, sensor="p", depth_cm=40, hour=23, spread=0.002):
    return tuple(
        ProbeDay(sensor, on(day), depth_cm, water, hour, water, water + spread, count=24)
        for day, water in readings.items()
    )


def advice_on(day, known, weather_facts=None, site=None, effort=QUICK):
    site = site or site_of()
    return advise(site, on(day), {"north": known}, weather_facts or weather(), effort=effort)[
        "north"
    ]


def depths_mm(advice):
    return {(each.date - PLANTED).days: each.depth_mm for each in advice.chosen.irrigations}
