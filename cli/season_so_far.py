"""Warnings on what a site file says of a season's dates, and of its past."""

from collections.abc import Iterator
from datetime import date

from mirab.config.site import Site
from mirab.config.site.field import FieldConfig
from mirab.planning.field.context import FieldContext, planting_of

_FRESH_DAYS = 2


def available_mm(site: Site, field: FieldConfig, day: date) -> float:
    """What the root zone holds for the crop on this day, or on the season's nearest."""
    from mirab.optimizers.crop import stores

    age_days = min(max((day - field.planted).days, 0), field.season_days - 1)
    return sum(
        store.rooted * (store.field_capacity_mm - store.wilting_point_mm)
        for store in stores(planting_of(site, field), age_days)
    )


def ended(field: FieldConfig) -> str:
    return (
        f'The season of field "{field.id}" ended on {field.last_day}, so the controller will'
        " leave it idle. Change planted for a new season."
    )


def figure_warnings(site: Site, field: FieldConfig, today: date) -> Iterator[str]:
    """Of `used_mm`, `depletion_mm` and `as_of`, where they cannot be taken as they stand."""
    day = field.stated_on or today
    if field.stated_on and day < field.planted:
        yield (
            f'Field "{field.id}": as_of, {day}, is before planting, so used_mm and depletion_mm'
            " are taken for an earlier season's. Bring all three up to date, or remove them."
        )
    elif day > today:
        yield f'Field "{field.id}": as_of, {day}, is still to come on {today}. Check the date.'
    elif field.depletion_mm and field.depletion_mm > (most := available_mm(site, field, day)) + 0.5:
        yield (
            f'Field "{field.id}": depletion_mm is {field.depletion_mm:g}, but on {day} the root'
            f" zone can hold only {most:.0f} mm for the crop. It is taken as empty."
            " Correct depletion_mm, or the soil."
        )


def plan_warnings(now: FieldContext, today: date) -> Iterator[str]:
    """`today` is the real one. A season gone by is planned from planting, unless `--on` says."""
    field, facts = now.field, now.facts
    is_over = field.last_day < today
    if is_over and not now.day and len(now.measured_dates) < field.season_days:
        yield f"{ended(field)} This plan is for that past season, whose weather is not on record."
    yield from figure_warnings(now.site, field, now.today if now.day else today)
    watered_days = ((day - facts.known_from).days for day in facts.waterings)
    is_filled = any(0 <= day < facts.unseen_days for day in watered_days)
    if facts.unseen_days > _FRESH_DAYS and not is_filled:
        yield (
            f'Field "{field.id}": used_mm and depletion_mm are as of {facts.known_from}. Nothing'
            f" records the {facts.unseen_days} days after that, so they count as unwatered. If you"
            " watered, bring used_mm, depletion_mm and as_of up to date."
        )
    is_undated = field.as_of is None and bool(field.used_mm or field.depletion_mm)
    if is_undated and now.day and facts.known_from == now.today:
        yield (
            f'Field "{field.id}": used_mm and depletion_mm are taken as true on {now.today}.'
            " If they are older, give their date as as_of."
        )


def simulation_warnings(now: FieldContext) -> Iterator[str]:
    field = now.field
    left_out = {
        "used_mm": field.used_mm,
        "depletion_mm": field.depletion_mm is not None,
        "the waterings in the ledger": now.facts.watered_mm,
    }
    if names := [name for name, given in left_out.items() if given]:
        yield (
            "The simulation starts from planting, with only the waterings of --irrigation."
            f" It leaves out: {', '.join(names)}. For the field as it stands, use mirab plan."
        )
