"""One season's water balance, as JSON and as text."""

from collections.abc import Sequence
from datetime import timedelta
from itertools import groupby

from mirab.config.site.field import FieldConfig
from mirab.domain.dates import month
from mirab.optimizers.crop import Day, Planting, Season, initial_state, stores
from mirab.reports.columns import lined_up

_STAGES = "initial", "development", "mid-season", "late"
_FLOWS = {
    "rain_mm": "Rain",
    "irrigation_mm": "Irrigation",
    "rise_mm": "Rise",
    "runoff_mm": "Runoff",
    "irrigation_loss_mm": "Loss",
    "evaporation_mm": "Evaporation",
    "transpiration_mm": "Transpiration",
    "drainage_mm": "Drainage",
}
"""Every way in which water enters or leaves the soil, by its name in a `Day` and in JSON."""


def season_json(field: FieldConfig, planting: Planting, season: Season) -> dict[str, object]:
    return {
        "field": field.id,
        "model": field.model,
        "yield_basis": planting.basis,
        "relative_yield": season.relative_yield,
        "wilted": season.state.wilted,
        "initial_storage_mm": _mm(sum(initial_state(planting).water_mm)),
        "totals": {flow: _mm(_total_mm(season.days, flow)) for flow in _FLOWS},
        "days": [_day_json(field, planting, day) for day in season.days],
    }


def _day_json(field: FieldConfig, planting: Planting, day: Day) -> dict[str, object]:
    layers = zip(stores(planting, day.state.day), day.state.water_mm, day.uptake_mm, strict=True)
    return {
        "date": (field.planted + timedelta(day.day)).isoformat(),
        **{flow: _mm(getattr(day, flow)) for flow in _FLOWS},
        "depletion_mm": _mm(day.root_zone.depletion_mm),
        "storage_mm": _mm(day.storage_mm),
        "root_depth_cm": round(day.root_zone.depth_cm, 2),
        "layers": [
            {"bottom_cm": round(store.bottom_cm, 2), "water_mm": _mm(mm), "uptake_mm": _mm(taken)}
            for store, mm, taken in layers
        ],
    }


def season_text(field: FieldConfig, season: Season) -> str:
    flows = [flow for flow in _FLOWS if _total_mm(season.days, flow) > 0.05]

    def row(name: str, days: Sequence[Day]) -> tuple[str, ...]:
        totals = (f"{_total_mm(days, flow):.0f}" for flow in flows)
        return name, *totals, f"{days[-1].root_zone.depletion_mm:.0f}"

    months = groupby(season.days, lambda day: str(month(field.planted + timedelta(day.day))))
    rows = [
        ("mm", *(_FLOWS[flow] for flow in flows), "Depletion"),
        *(row(name, list(days)) for name, days in months),
        row("All", season.days),
    ]
    table = lined_up(rows, "<" + ">" * (len(flows) + 1))
    return "\n".join([*table, "", _needs_met(season), _outcome(field, season)])


def _needs_met(season: Season) -> str:
    stages = zip(_STAGES, season.state.actual_mm, season.state.potential_mm, strict=True)
    shares = (f"{name} {100 * got / need if need else 100:.0f} %" for name, got, need in stages)
    return f"Need met, by stage: {', '.join(shares)}."


def _outcome(field: FieldConfig, season: Season) -> str:
    if wilted := next((day for day in season.days if day.state.wilted), None):
        return f"Yield: none. The crop wilted on {field.planted + timedelta(wilted.day)}."
    return f"Yield: {100 * season.relative_yield:.1f} % of a crop that never goes short."


def _total_mm(days: Sequence[Day], flow: str) -> float:
    return float(sum(getattr(day, flow) for day in days))


def _mm(depth_mm: float) -> float:
    return round(depth_mm, 5) + 0.0
