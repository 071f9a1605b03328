"""One volume of water, split among fields so that the last of it is worth the same in each."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from mirab.optimizers.crop.scheduling.schedules import Schedule

_M3_PER_MM_HA = 10


@dataclass(frozen=True)
class Claim:
    front: Sequence[Schedule]
    """Least water first. The water of the first is settled, and is granted whatever the volume."""
    area_ha: float
    value_per_ha: float = 1.0
    """Of a full yield, in any unit that the claims share."""


def share(volume_m3: float, claims: Sequence[Claim]) -> tuple[float, ...]:
    """Each field's depth in mm. Water goes, stretch by stretch of the fronts, where it earns most.

    Stretches that earn the same are filled together, and what no front can use is spread evenly.
    """
    depths_mm = [claim.front[0].water_mm for claim in claims]
    m3_per_mm = [_M3_PER_MM_HA * claim.area_ha for claim in claims]
    left_m3 = volume_m3 - sum(mm * m3 for mm, m3 in zip(depths_mm, m3_per_mm, strict=True))
    stretches_mm: dict[float, list[tuple[int, float]]] = {}
    for index, claim in enumerate(claims):
        for less, more in pairwise(_hull(claim.front)):
            value = float(f"{claim.value_per_ha * _slope(less, more):.9g}")
            stretches_mm.setdefault(value, []).append((index, more.water_mm - less.water_mm))
    for _, equals in sorted(stretches_mm.items(), reverse=True):
        wanted_m3 = sum(mm * m3_per_mm[index] for index, mm in equals)
        granted = min(max(left_m3 / wanted_m3, 0.0), 1.0)
        left_m3 -= granted * wanted_m3
        for index, mm in equals:
            depths_mm[index] += granted * mm
    return tuple(mm + max(left_m3, 0.0) / sum(m3_per_mm) for mm in depths_mm)


def _hull(front: Sequence[Schedule]) -> list[Schedule]:
    """The plans on the front's upper hull. Water that saves a crop is valued as one stretch."""
    hull = [front[0]]
    for schedule in front[1:]:
        if schedule.water_mm > hull[-1].water_mm:
            while len(hull) > 1 and _slope(hull[-2], hull[-1]) <= _slope(hull[-1], schedule):
                hull.pop()
            hull.append(schedule)
    return hull


def _slope(less: Schedule, more: Schedule) -> float:
    return (more.relative_yield - less.relative_yield) / (more.water_mm - less.water_mm)
