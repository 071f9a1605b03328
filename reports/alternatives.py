"""What less water would cost, and what more would bring."""

from collections.abc import Sequence

from mirab.domain.plan import Plan

_SHARES = (0, 0.5, 0.75)
"""Of the water that the chosen plan has still to give."""


def alternatives(front: Sequence[Plan], chosen: Plan) -> list[Plan]:
    """A few plans worth weighing against the chosen one, with it, from the least water up."""
    if not front:
        return [chosen]
    least_mm = min(plan.water_mm for plan in front)
    targets_mm = [least_mm + share * (chosen.water_mm - least_mm) for share in _SHARES]
    others = [min(front, key=lambda plan: abs(plan.water_mm - mm)) for mm in targets_mm]
    others = [plan for plan in others if plan.water_mm < chosen.water_mm - 1]
    best = max(plan.relative_yield for plan in front)
    if best - chosen.relative_yield > 0.015:
        enough = [plan for plan in front if plan.relative_yield >= best - 0.005]
        others.append(min(enough, key=lambda plan: plan.water_mm))
    by_water = {round(plan.water_mm): plan for plan in (*others, chosen)}
    return [by_water[water_mm] for water_mm in sorted(by_water)]
