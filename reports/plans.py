"""A field's plan and its front of water against yield, as JSON and as text."""

from collections.abc import Iterator, Sequence
from datetime import date

from mirab.config.site.field import FieldConfig
from mirab.domain.dates import duration, full_date, short_date, weekday_date
from mirab.domain.plan import Advice, Irrigation, Plan
from mirab.reports.columns import lined_up

_FRONT_ROWS = 11
_BAR_WIDTH = 30


def plan_json(advice: Advice, most_plans: int | None = None) -> dict[str, object]:
    front = advice.front if most_plans is None else thinned(advice.front, most_plans)
    return {
        "date": advice.day.isoformat(),
        "quota_mm": advice.quota_mm,
        "depletion_mm": round(advice.depletion_mm, 2),
        "likely_yield": [round(each, 6) for each in advice.likely_yield],
        "reason": str(advice.reason),
        "missing": advice.missing and str(advice.missing),
        "chosen": one_plan_json(advice.chosen),
        "front": [one_plan_json(plan) for plan in front],
    }


def one_plan_json(plan: Plan) -> dict[str, object]:
    return {
        "water_mm": plan.water_mm,
        "relative_yield": plan.relative_yield,
        "irrigations": irrigations_json(plan.irrigations),
    }


def irrigations_json(irrigations: Sequence[Irrigation]) -> list[dict[str, object]]:
    return [{"date": each.date.isoformat(), "depth_mm": each.depth_mm} for each in irrigations]


def thinned(front: Sequence[Plan], most: int) -> list[Plan]:
    """Plans about evenly spaced in water, the two ends among them."""
    if len(front) <= most:
        return list(front)
    least_mm, most_mm = front[0].water_mm, front[-1].water_mm
    marks_mm = (least_mm + (most_mm - least_mm) * n / max(most - 1, 1) for n in range(most))
    nearest = (min(front, key=lambda plan: abs(plan.water_mm - mm)) for mm in marks_mm)
    return list(dict.fromkeys(nearest))


def water_for(front: Sequence[Plan], relative_yield: float) -> float | None:
    """The least water with which a plan of the front reaches that yield, if any does."""
    enough_mm = (plan.water_mm for plan in front if plan.relative_yield >= relative_yield)
    return min(enough_mm, default=None)


def heading(field: FieldConfig) -> str:
    season = f"{full_date(field.planted)} to {full_date(field.last_day)}"
    return f"{field.id}, {field.area_ha:g} ha, {season}"


def plan_text(field: FieldConfig, advice: Advice) -> str:
    lines = ["Water and yield", *_front_rows(advice), "", *_summary(field, advice)]
    if advice.chosen.irrigations:
        lines += ["", *_watering_rows(field, advice.chosen.irrigations)]
    return "\n".join(lines)


def comparison_text(dates: Sequence[date], fixed: Plan, free: Advice) -> str:
    chosen = free.chosen
    lines = [
        f"The dates were fixed at {', '.join(str(short_date(day)) for day in dates)}.",
        f"Free dates yield {_percent(chosen.relative_yield)} with {chosen.water_mm:.0f} mm,"
        f" against {_percent(fixed.relative_yield)} with {fixed.water_mm:.0f} mm.",
    ]
    enough_mm = water_for(free.front, fixed.relative_yield)
    if enough_mm is not None and enough_mm < fixed.water_mm - 1:
        lines.append(f"They match the fixed dates with {fixed.water_mm - enough_mm:.0f} mm less.")
    return "\n".join(lines)


def _summary(field: FieldConfig, advice: Advice) -> Iterator[str]:
    chosen, (low, high) = advice.chosen, advice.likely_yield
    used_mm = chosen.water_mm - sum(each.depth_mm for each in chosen.irrigations)
    water = f"Water: {chosen.water_mm:.0f} mm ({chosen.water_mm * field.m3_per_mm:,.0f} m³)"
    if advice.quota_mm is None:
        water += ", the least that comes within 1 % of the best yield"
    else:
        water += f" of a quota of {advice.quota_mm:.0f} mm"
    yield water + (f"; {used_mm:.0f} mm is used already." if used_mm >= 0.5 else ".")
    likely = f", likely {100 * low:.0f} to {100 * high:.0f} %" if high - low >= 0.01 else ""
    yield f"Yield: {_percent(chosen.relative_yield)} of a crop that never goes short{likely}."


def _watering_rows(field: FieldConfig, irrigations: Sequence[Irrigation]) -> list[str]:
    flow_m3_h = field.irrigation.flow_m3_h
    rows = [("Date", "Depth, mm", "Volume, m³", "Valve open" if flow_m3_h else "")]
    for each in irrigations:
        volume_m3 = each.depth_mm * field.m3_per_mm
        time = str(duration(volume_m3 / flow_m3_h)) if flow_m3_h else ""
        volume = f"{volume_m3:,.0f}" if volume_m3 >= 10 else f"{volume_m3:.2g}"
        rows.append((str(weekday_date(each.date)), f"{each.depth_mm:.1f}", volume, time))
    return lined_up(rows, "<>>>")


def _front_rows(advice: Advice) -> list[str]:
    shown = (*thinned(advice.front, _FRONT_ROWS), advice.chosen)
    by_water = {round(plan.water_mm): plan for plan in shown}
    rows = [
        (
            f"{water_mm} mm",
            _percent(plan.relative_yield),
            "█" * round(_BAR_WIDTH * plan.relative_yield) + " ← chosen" * (plan is advice.chosen),
        )
        for water_mm, plan in sorted(by_water.items())
    ]
    return lined_up(rows, ">><")


def _percent(relative_yield: float) -> str:
    return f"{100 * relative_yield:.1f} %"
