"""A field as dashboards show it."""

from datetime import datetime
from statistics import fmean

from mirab.daemon.dispatch.dispatcher import Progress
from mirab.daemon.dispatch.holds import STOPPED
from mirab.daemon.dispatch.start_rules import first_opening
from mirab.daemon.fields.controller import FieldController
from mirab.domain.phrases import Phrase, phrase
from mirab.domain.views import FieldView


def field_view(steward: FieldController, history: int) -> FieldView:
    field, diary, progress = steward.field, steward.diary, steward.progress
    next_start, next_depth_mm = _next_watering(steward, progress)
    until = progress.watering_until if progress else None
    return FieldView(
        id=field.id,
        area_ha=field.area_ha,
        mode=diary.choices.mode,
        has_valve=field.valve is not None,
        quota_mm=diary.choices.quota_mm,
        used_mm=diary.used_mm(),
        watering=until is not None or _has_its_turn(steward),
        watering_until=until,
        next_start=next_start,
        next_depth_mm=next_depth_mm,
        reason=_reason(steward, progress),
        moisture_m3_m3=_moisture_m3_m3(steward),
        advice=diary.advice,
        history=steward.farm.book.history(field.id, history) if history else (),
    )


def _has_its_turn(steward: FieldController) -> bool:
    turn = steward.farm.orders.next_turn(steward.field.id) if steward.field.outlet else None
    return turn is not None and turn.start <= steward.services.clock.now()


def _next_watering(
    steward: FieldController, progress: Progress | None
) -> tuple[datetime, float] | tuple[None, None]:
    farm, field, site = steward.farm, steward.field, steward.services.site
    if steward.diary.choices.mode == "off":
        return None, None
    if field.outlet and (turn := farm.orders.next_turn(field.id)):
        return turn.start, turn.depth_mm
    # Whole minutes, so that a watering due now does not seem to move all the time.
    now = steward.services.clock.now().replace(second=0, microsecond=0)
    soonest = farm.holds.free_from(field.id).replace(second=0, microsecond=0)
    if progress and progress.waiting and progress.owed_mm:
        by_hand = progress.run.kind == "manual"
        return now if by_hand else first_opening(site, field, soonest), progress.owed_mm
    for watering in steward.coming():
        after = max(soonest, steward.midnight(watering.date))
        return first_opening(site, field, after), watering.depth_mm
    return None, None


def _reason(steward: FieldController, progress: Progress | None) -> Phrase:
    advice = steward.diary.advice
    if steward.farm.holds.stopped:
        return STOPPED
    if steward.diary.choices.mode == "off":
        return phrase("{field} is off.", field=steward.field.id)
    if progress and not progress.run.outcome:
        return progress.waiting or progress.run.reason
    if advice is None:
        return phrase("Making the first plan. On a new computer that takes some minutes.")
    holds = steward.farm.holds
    return advice.missing or holds.delay or holds.pause(steward.field.id) or advice.reason


def _moisture_m3_m3(steward: FieldController) -> float | None:
    readings = [
        reading
        for sensor in steward.services.site.sensors
        if sensor.kind == "soil_moisture" and sensor.field == steward.field.id
        if (reading := steward.farm.sensing.latest(sensor.id)) is not None
    ]
    advice = steward.diary.advice
    return fmean(readings) if readings else advice.water_m3_m3 if advice else None
