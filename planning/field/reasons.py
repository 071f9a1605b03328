"""One plain sentence of why the plan is as it is today."""

from collections.abc import Sequence
from datetime import timedelta

from mirab.domain.dates import full_date, near_date
from mirab.domain.phrases import Phrase, phrase
from mirab.domain.plan import Irrigation, Plan, SoilDay
from mirab.planning.field.context import FieldContext

_RAIN_WORTH_TELLING_MM = 4
_RAIN_AHEAD_DAYS = 3
_NO_REAL_LOSS = 0.97


def reason(
    now: FieldContext, chosen: Plan, quota_mm: float | None, days: Sequence[SoilDay]
) -> Phrase:
    """`days` is the whole season under the chosen plan."""
    if not now.is_growing:
        return idle(now)
    coming = chosen.irrigations[0] if chosen.irrigations else None
    short = [day for day in days[now.day :] if day.depletion_mm > day.stress_mm]
    if coming and coming.date == now.today:
        return _watering_today(now, coming, days[max(now.day - 1, 0)])
    if now.given_today_mm:
        return phrase("The field gets {depth:.0f mm} in all today.", depth=now.given_today_mm)
    if not coming and (spent := _spent(now, quota_mm)):
        return spent
    if rain := waiting_for_rain(now):
        return rain
    if coming:
        return _waiting(now, coming, is_short=bool(short) and short[0].date < coming.date)
    if short and chosen.relative_yield < _NO_REAL_LOSS:
        return phrase("No more watering is planned: none within the limits would add much yield.")
    return phrase("No more watering is needed: soil water and the usual rain will last to harvest.")


def idle(now: FieldContext) -> Phrase:
    field = now.field
    if now.today < field.planted:
        return phrase("Nothing is due before planting on {date}.", date=full_date(field.planted))
    return phrase(
        "The season ended on {date}, so the field is idle until a new planting date is set.",
        date=full_date(field.last_day),
    )


def waiting_for_rain(now: FieldContext) -> Phrase | None:
    if now.rain_today_mm >= _RAIN_WORTH_TELLING_MM:
        return phrase("No watering today: {rain:.0f mm} of rain fell.", rain=now.rain_today_mm)
    for ahead in range(_RAIN_AHEAD_DAYS):
        day = now.today + timedelta(ahead)
        if (rain_mm := now.weather.rain_forecast_mm(day)) >= _RAIN_WORTH_TELLING_MM:
            return phrase(
                "No watering today: {rain:.0f mm} of rain is forecast for {date}.",
                rain=rain_mm,
                date=near_date(day, now.today),
            )
    return None


def _watering_today(now: FieldContext, today: Irrigation, yesterday: SoilDay) -> Phrase:
    depth, lack = today.depth_mm, yesterday.depletion_mm
    if now.facts.pinned_mm.get(now.today):
        return phrase("Water {depth:.0f mm} today, as you asked.", depth=depth)
    if lack > yesterday.stress_mm:
        return phrase(
            "Water {depth:.0f mm} today: the soil lacks {lack:.0f mm} and the crop is going short.",
            depth=depth,
            lack=lack,
        )
    return phrase(
        "Water {depth:.0f mm} today: the soil lacks {lack:.0f mm}, and waiting would cost yield.",
        depth=depth,
        lack=lack,
    )


def _waiting(now: FieldContext, coming: Irrigation, *, is_short: bool) -> Phrase:
    depth, date = coming.depth_mm, near_date(coming.date, now.today)
    if is_short and now.facts.pinned_mm.get(now.today) == 0:
        return phrase(
            "Watering is put off for today; {depth:.0f mm} is planned for {date}.",
            depth=depth,
            date=date,
        )
    if is_short:
        return phrase(
            "The crop may go short for now: {depth:.0f mm} is kept for {date}, when it does more"
            " good.",
            depth=depth,
            date=date,
        )
    return phrase(
        "The soil holds enough for now; {depth:.0f mm} is planned for {date}.",
        depth=depth,
        date=date,
    )


def _spent(now: FieldContext, quota_mm: float | None) -> Phrase | None:
    irrigation = now.field.irrigation
    least_mm = min(least for least, _ in irrigation.depth_mm[now.field.stage(now.today) :])
    if quota_mm is not None and quota_mm - now.used_mm < max(least_mm, 0.1):
        return phrase(
            "No more watering is planned: {used:.0f mm} of the {quota:.0f mm} quota is used.",
            used=now.used_mm,
            quota=quota_mm,
        )
    if irrigation.max_events and len(now.facts.waterings) >= irrigation.max_events:
        return phrase(
            "No more watering is planned: the season's limit of {count} waterings is reached.",
            count=irrigation.max_events,
        )
    return None


def missing(now: FieldContext, *, soil_is_known: bool) -> Phrase | None:
    """What a first start in mid-season still has to be told."""
    if not (now.guessed_days and now.is_growing):
        return None
    water = phrase("the water used so far")
    soil = phrase("how dry the soil is")
    wanted = [water] * (now.facts.used_before_mm is None) + [soil] * (not soil_is_known)
    if not wanted:
        return None
    return phrase(
        "The season began before Mirab did, so this plan is only advice until you give {what}.",
        what=phrase("{first} and {second}", first=water, second=soil) if wanted[1:] else wanted[0],
    )
