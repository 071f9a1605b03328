"""A planted field, its weather, and its soil water from day to day.

Days are counted from planting, which is day 0. Irrigation is gross: what leaves the valve.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
ByStage = tuple[float, float, float, float]
Model = Literal["layered", "fao56", "canopy"]
YieldBasis = Literal["evapotranspiration", "transpiration"]

DEFAULT_MODEL: Model = "canopy"
MOST_LAYERS = 16


@dataclass(frozen=True)
class Crop:
    stage_days: tuple[int, int, int, int]
    """Initial, development, mid-season and late."""
    kcb: tuple[float, float, float]
    """Basal crop coefficient: initial, mid-season, end."""
    root_depth_m: tuple[float, float]
    """Initial, full."""
    jensen: ByStage
    height_m: tuple[float, float] = (0.05, 1.0)
    depletion_fraction: float = 0.5
    """The share of available water that the crop uses before it goes short."""

    @property
    def season_days(self) -> int:
        return sum(self.stage_days)


@dataclass(frozen=True)
class Layer:
    """A slice of soil, from the bottom of the one above. Water contents are in m³/m³."""

    bottom_cm: float
    field_capacity: float
    wilting_point: float
    initial: float | None = None
    """At planting; field capacity if left out."""


@dataclass(frozen=True)
class Soil:
    layers: tuple[Layer, ...]
    """Top first. Roots stop at the bottom of the last."""
    evaporation_depth_cm: float = 10.0
    readily_evaporable_mm: float = 9.0
    curve_number: float | None = None
    """The SCS curve number by which rain runs off; none does if left out."""
    groundwater_rise_mm_day: float = 0.0


@dataclass(frozen=True)
class Planting:
    """A crop on a soil, and how its water is reckoned."""

    crop: Crop
    soil: Soil
    model: Model = DEFAULT_MODEL
    yield_basis: YieldBasis | None = None
    """Left out, the paper's evapotranspiration for `layered`, and otherwise transpiration."""
    tall_reference: bool = False
    efficiency: float = 1.0
    """The share of an irrigation that enters the soil."""
    wetted_fraction: float = 1.0
    """The share of the surface that an irrigation wets. The `layered` model ignores it."""

    @property
    def basis(self) -> YieldBasis:
        usual: YieldBasis = "evapotranspiration" if self.model == "layered" else "transpiration"
        return self.yield_basis or usual


@dataclass(frozen=True, eq=False)
class Weather:
    """One value a day, from planting."""

    reference_mm: Floats
    rain_mm: Floats
    wind_m_s: Floats | None = None
    """At 2 m. Where it is NaN or left out, 2 m/s."""
    rhmin_pct: Floats | None = None
    """Where it is NaN or left out, 45 %."""


@dataclass(frozen=True)
class State:
    """All that the balance remembers, at the start of a day."""

    day: int
    water_mm: tuple[float, ...]
    """In each of the day's `stores`. Replace it to correct the balance."""
    actual_mm: ByStage = (0.0, 0.0, 0.0, 0.0)
    potential_mm: ByStage = (0.0, 0.0, 0.0, 0.0)
    """Water use so far, on the yield basis."""
    wilted: bool = False

    # Of the `layered` model alone:
    drying_days: float = 0.0
    """Since the top layer was last full."""

    # Of `fao56` and `canopy`:
    surface_depletion_mm: float = 0.0
    wetted_fraction: float = 1.0

    # Of `canopy` alone:
    canopy: float = 1.0
    """The share of the leaves that thirst has not killed."""
    stunted: float = 0.0
    """Leaf growth missed, as a share of the development stage."""
    thirsty_days: float = 0.0
    """In a row."""
    unfilled: float = 0.0
    """The share of the harvest lost to dead leaves."""
    fresh_mm: float = 0.0
    """What is left in the topsoil of the last rain or irrigation."""

    def unharmed(self) -> "State":
        """The same soil under a crop that never went short, for a past that is only a guess."""
        whole = replace(self, canopy=1.0, stunted=0.0, thirsty_days=0.0, unfilled=0.0)
        return replace(whole, wilted=False, actual_mm=self.potential_mm)


@dataclass(frozen=True)
class Store:
    """A slice of soil whose water the model keeps as one number."""

    top_cm: float
    bottom_cm: float
    field_capacity_mm: float
    wilting_point_mm: float
    rooted: float
    """The share of it that lies above the root tip."""

    @property
    def capacity_mm(self) -> float:
        return self.field_capacity_mm - self.wilting_point_mm


@dataclass(frozen=True)
class RootZone:
    depth_cm: float
    depletion_mm: float
    stress_mm: float
    """The depletion at which the crop starts to go short."""
    capacity_mm: float
    """The depletion at which it wilts."""
    water_m3_m3: float


@dataclass(frozen=True)
class Day:
    """One day's water. What came in, less what went out, is the change in `storage_mm`."""

    day: int
    rain_mm: float
    irrigation_mm: float
    rise_mm: float
    runoff_mm: float
    irrigation_loss_mm: float
    evaporation_mm: float
    transpiration_mm: float
    drainage_mm: float
    demand_mm: float
    """What the crop and the soil would use with water enough."""
    uptake_mm: tuple[float, ...]
    """Transpiration from each store."""
    root_zone: RootZone
    """At the end of the day."""
    state: State
    """At the end of the day, which is the start of the next."""

    @property
    def storage_mm(self) -> float:
        return sum(self.state.water_mm)


@dataclass(frozen=True)
class Season:
    days: tuple[Day, ...]
    state: State
    """After the last of the days."""
    relative_yield: float
    """If no more is lost in the stages still to come."""
