"""A field's `crop` table."""

from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, ModelWrapValidatorHandler, model_validator

from mirab.config.presets import presets, with_preset
from mirab.config.presets.fitted import fit
from mirab.config.presets.stages import development
from mirab.config.sections import Section
from mirab.optimizers.crop.models.thermal_time import ThermalNeeds
from mirab.optimizers.crop.records import Crop, Model

LONGEST_SEASON_DAYS = 730
TALL_TO_SHORT_RATIO = 1.2
"""Alfalfa reference ET divided by grass's, in moderate wind and humidity; FAO-56, equation 68."""

_Days = Annotated[int, Field(ge=1)]
_Kcb = Annotated[float, Field(ge=0, le=2)]
_RootDepth = Annotated[float, Field(ge=0.05, le=5)]
_Height = Annotated[float, Field(ge=0, le=30)]
_Index = Annotated[float, Field(ge=0, le=5)]


class CropConfig(Section):
    """A crop through its four stages: initial, development, mid-season and late."""

    preset: str | None = None
    """The name of a built-in crop, which supplies every value that is left out."""
    stage_days: tuple[_Days, _Days, _Days, _Days]
    """The lengths of the initial, development, mid-season and late stages.

    If left out, the stages of most presets follow the temperatures.
    """
    kcb: tuple[_Kcb, _Kcb, _Kcb]
    """The basal crop coefficient at the start, in mid-season and at the end."""
    root_depth_m: tuple[_RootDepth, _RootDepth]
    """The depth of the roots at planting, and when the crop is fully grown."""
    height_m: tuple[_Height, _Height] = (0.05, 1.0)
    """The height of the crop at planting, and when it is fully grown."""
    depletion_fraction: float = Field(0.5, ge=0.05, le=0.95)
    """The share of the available water that the crop can use before water stress begins."""
    jensen: tuple[_Index, _Index, _Index, _Index]
    """How much a lack of water in each stage lowers the yield: the exponents of Jensen's model."""

    _from_preset: frozenset[str] = frozenset()
    """The keys that the site file leaves to the preset."""

    @model_validator(mode="wrap")
    @classmethod
    def _fill_from_preset(cls, given: object, validate: ModelWrapValidatorHandler[Self]) -> Self:
        crop = validate(with_preset("crop", given))
        if isinstance(given, str | dict) and crop.preset:
            own = given if isinstance(given, dict) else ()
            crop._from_preset = frozenset(presets("crop")[crop.preset].values).difference(own)
        return crop

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(self.stage_days) > LONGEST_SEASON_DAYS:
            raise ValueError(
                f"stage_days add up to {sum(self.stage_days)}, past the limit of "
                f"{LONGEST_SEASON_DAYS}. Give each stage's own length in days"
            )
        for key, (start, full) in ("root_depth_m", self.root_depth_m), ("height_m", self.height_m):
            if start > full:
                raise ValueError(f"{key} shrinks from {start} to {full}. Put the smaller first")
        return self

    @property
    def given_stage_days(self) -> tuple[int, int, int, int] | None:
        """`stage_days`, if the site file itself gives them."""
        return None if "stage_days" in self._from_preset else self.stage_days

    @property
    def thermal_needs(self) -> ThermalNeeds | None:
        """The warmth that the stages need, if they follow thermal time."""
        return None if self.given_stage_days else development(self.preset).thermal_needs

    def for_model(self, model: Model, reference: Literal["short", "tall"]) -> Crop:
        """Return the crop in the form that the crop models take.

        A preset adds its fitted values, wherever the site file gives none of its own.
        """
        crop = Crop(**self.model_dump(exclude={"preset"}))
        if self.preset:
            own = type(self).model_fields.keys() - self._from_preset
            crop = fit().trials.applied(crop, kept=own) if model == "canopy" else crop
            crop = replace(crop, variation=fit().modelled[self.preset].variation_from(crop, own))
        return replace(crop, kcb=self.kcb_for(reference))

    def kcb_for(self, reference: Literal["short", "tall"]) -> tuple[float, float, float]:
        """Return `kcb` for the site's reference crop.

        A preset's coefficients are for grass, and are converted. The user's own are taken as they
        are.
        """
        from_preset = self.preset and presets("crop")[self.preset].values["kcb"] == list(self.kcb)
        ratio = TALL_TO_SHORT_RATIO if from_preset and reference == "tall" else 1
        initial, middle, end = self.kcb
        return initial / ratio, middle / ratio, end / ratio
