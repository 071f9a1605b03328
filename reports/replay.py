"""How a replayed season came out."""

from collections.abc import Sequence

from mirab.domain.plan import ReplayResult
from mirab.reports.plans import irrigations_json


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
    quota = "" if field.quota_mm is None else f" of a quota of {field.quota_mm:.0f} mm"
    lines = [
        f"{field.id}: {field.water_mm:.0f} mm{quota} gave {field.relative_yield:.0%} of full yield",
        *(f"  {each.date}  {each.depth_mm:5.1f} mm" for each in field.irrigations),
    ]
    return "\n".join(lines)
