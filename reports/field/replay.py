"""The result of a replayed season, as JSON and as text."""

from collections.abc import Sequence

from mirab.domain.phrases import quantity
from mirab.domain.plan import ReplayResult
from mirab.reports.field.plan import irrigations_json


def replay_json(fields: Sequence[ReplayResult]) -> dict[str, object]:
    return {
        "fields": [
            {
                "id": field.id,
                "quota_mm": field.quota_mm,
                "water_mm": round(field.water_mm, 2),
                "relative_yield": round(field.relative_yield, 4),
                "irrigations": irrigations_json(field.irrigations),
            }
            for field in fields
        ]
    }


def replay_text(fields: Sequence[ReplayResult]) -> str:
    return "\n\n".join(map(_field_text, fields))


def _field_text(field: ReplayResult) -> str:
    quota = "" if field.quota_mm is None else f" of a quota of {quantity(field.quota_mm, '.0f mm')}"
    water, share = quantity(field.water_mm, ".0f mm"), quantity(field.relative_yield, ".0%")
    rows = (f"  {item.date}  {quantity(item.depth_mm, '5.1f mm')}" for item in field.irrigations)
    return "\n".join([f"{field.id}: {water}{quota} gave {share} of full yield", *rows])
