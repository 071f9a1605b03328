"""A field's `soil` table. Water contents are in m³/m³."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from mirab.config.presets import with_preset
from mirab.config.sections import Section
from mirab.domain.phrases import quantity
from mirab.optimizers.crop.records import MOST_LAYERS

# The thin top layer is the one that evaporation dries.
_UNIFORM_BOTTOMS_CM = (15, *range(45, 200, 30), *range(250, 500, 50))
_THINNEST_CM = 10


def _check_fraction(content: float) -> float:
    if content >= 1:
        percent = quantity(content, "g %")
        raise ValueError(f"write a water content in m³/m³: {percent} is {content / 100:g}")
    return content


_WaterContent = Annotated[float, Field(ge=0), AfterValidator(_check_fraction)]


def _check_holds_water(field_capacity: float, wilting_point: float) -> None:
    if field_capacity < wilting_point + 0.005:
        raise ValueError(
            f"field_capacity is {field_capacity:g} and wilting_point is {wilting_point:g}, so the"
            " soil holds no water for a crop. Make field_capacity the larger"
        )


class LayerConfig(Section):
    """One layer of a soil."""

    bottom_cm: float = Field(ge=2, le=1000)
    """The depth of the layer's lower edge, from the surface."""
    field_capacity: _WaterContent
    """The water content after the layer has been soaked and has drained, in m³/m³."""
    wilting_point: _WaterContent
    """The water content at which roots can take no more water, in m³/m³."""
    initial: _WaterContent | None = None
    """The water content at planting. If left out, the soil's `initial`, or else field capacity."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_holds_water(self.field_capacity, self.wilting_point)
        return self


class SoilConfig(Section):
    """A soil that is either uniform or in layers."""

    preset: str | None = None
    """The name of a built-in soil texture, which supplies every value that is left out."""
    field_capacity: _WaterContent | None = None
    """For a uniform soil: the water content after it has been soaked and has drained, in m³/m³."""
    wilting_point: _WaterContent | None = None
    """For a uniform soil: the water content at which roots can take no more water, in m³/m³."""
    initial: _WaterContent | None = None
    """The water content at planting, for layers that give none. If left out, field capacity."""
    layers: tuple[LayerConfig, ...] = Field((), max_length=MOST_LAYERS)
    """The layers from the surface down, instead of a uniform soil.

    Roots stop at the bottom of the last layer.
    """
    evaporation_depth_cm: float = Field(10, ge=2, le=30)
    """The depth of soil that evaporation dries. The `layered` model does not use it."""
    readily_evaporable_mm: float = Field(8, ge=0, le=30)
    """The water that evaporates before the surface starts to dry.

    The `layered` model does not use it.
    """
    curve_number: float | None = Field(None, ge=30, le=100)
    """The SCS curve number, which sets how much rain runs off. If left out, no rain runs off."""
    groundwater_rise_mm_day: float = Field(0, ge=0, le=10)
    """The water that rises into the soil from a water table each day."""

    @model_validator(mode="before")
    @classmethod
    def _fill_from_preset(cls, given: object) -> object:
        uniform = {"field_capacity", "wilting_point"}
        if isinstance(given, dict) and given.get("layers") and any(map(given.get, uniform)):
            raise ValueError("give layers, or one field_capacity and wilting_point, not both")
        return with_preset("soil", given)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for upper, lower in pairwise(self.layers):
            if lower.bottom_cm <= upper.bottom_cm:
                raise ValueError(
                    f"a layer with bottom_cm = {lower.bottom_cm:g} follows one with"
                    f" {upper.bottom_cm:g}. List the layers from the surface down"
                )
        if self.layers:
            return self
        if self.field_capacity is None or self.wilting_point is None:
            raise ValueError("give a preset, or layers, or field_capacity and wilting_point")
        _check_holds_water(self.field_capacity, self.wilting_point)
        return self

    def profile(self, root_depth_m: float) -> tuple[LayerConfig, ...]:
        """Return the given layers, or the uniform soil cut into layers down to the root depth."""
        if self.field_capacity is None or self.wilting_point is None or self.layers:
            return self.layers
        root_cm = round(100 * root_depth_m, 6)
        bottoms_cm = [cm for cm in _UNIFORM_BOTTOMS_CM if cm <= root_cm - _THINNEST_CM]
        return tuple(
            LayerConfig(
                bottom_cm=cm, field_capacity=self.field_capacity, wilting_point=self.wilting_point
            )
            for cm in (*bottoms_cm, root_cm)
        )

    def initial_in(self, layer: LayerConfig) -> float:
        """Return a layer's water content at planting."""
        stated = self.initial if layer.initial is None else layer.initial
        return layer.field_capacity if stated is None else stated
