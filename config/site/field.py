"""A field: its crop, its soil and how it is watered."""

from datetime import date
from typing import Any, Literal

import pydantic

from mirab.config.sections import Id, Section

Mode = Literal["auto", "advise", "off"]


class Irrigation(Section):
    depth_mm: Any = (10, 50)
    max_events: int | None = None
    efficiency: float = pydantic.Field(0.85, gt=0, le=1)
    flow_m3_h: float | None = pydantic.Field(None, gt=0)
    cycle_min: float | None = pydantic.Field(None, ge=1)
    soak_min: float = pydantic.Field(30, ge=0)
    min_interval_days: int = pydantic.Field(1, ge=1)


class Outlet(Section):
    """The canal outlet that feeds a field."""

    canal: Id
    id: Id
    site: Id | None = None


class Field(Section):
    id: Id
    area_ha: float = pydantic.Field(gt=0)
    planted: date
    crop: Any
    soil: Any
    model: Literal["layered", "fao56"] = "layered"
    yield_basis: Literal["evapotranspiration", "transpiration"] = "evapotranspiration"
    quota_mm: float | None = pydantic.Field(None, ge=0)
    used_mm: float | None = pydantic.Field(None, ge=0)
    depletion_mm: float | None = pydantic.Field(None, ge=0)
    mode: Mode = "advise"
    valve: Id | None = None
    supply: Id | None = None
    outlet: Outlet | None = None
    irrigation: Irrigation = Irrigation()
