"""The values of the crop presets that were fitted. They are in `fitted.toml`."""

import tomllib
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files

from pydantic import TypeAdapter

from mirab.optimizers.crop.records import ByStage, Crop, Variation

_SHALLOWEST_M = 0.44
"""No crop of the trials has shallower fitted roots, so no preset is cut to less."""


@dataclass(frozen=True)
class TrialFactors:
    """The factors on FAO-56's values with which `canopy` best reproduces field trials."""

    roots: float
    jensen: float
    stunting: float

    def applied(self, crop: Crop, kept: Collection[str] = ()) -> Crop:
        """Return the crop with these factors, except on the values named in `kept`."""
        first_m, full_m = crop.root_depth_m
        if "root_depth_m" not in kept:
            crop = replace(
                crop, root_depth_m=(first_m, max(self.roots * full_m, min(full_m, _SHALLOWEST_M)))
            )
        if "jensen" not in kept:
            a, b, c, d = (self.jensen * index for index in crop.jensen)
            crop = replace(crop, jensen=(a, b, c, d))
        return replace(crop, stunting=self.stunting)


@dataclass(frozen=True)
class Modelled:
    """The values with which `canopy` best reproduces one crop of AquaCrop and DSSAT."""

    root_depth_m: float
    kcb: tuple[float, float, float]
    depletion_fraction: float
    jensen: ByStage
    development: float = 1.0
    """A factor on the length of the first two stages."""
    stunting: float = 1.0
    deficit_gain: float = 0.0

    def variation_from(self, crop: Crop, kept: Collection[str] = ()) -> Variation:
        """Return the variation that gives a crop these values, except those named in `kept`."""
        variation = Variation(
            development=self.development,
            stunting=self.stunting / crop.stunting,
            deficit_gain=self.deficit_gain,
        )
        if "root_depth_m" not in kept:
            variation = replace(variation, roots=self.root_depth_m / crop.root_depth_m[1])
        if "depletion_fraction" not in kept:
            shift = self.depletion_fraction - crop.depletion_fraction
            variation = replace(variation, depletion_fraction=shift)
        if "kcb" not in kept:
            variation = replace(variation, kcb=_ratios(self.kcb, crop.kcb))
        if "jensen" not in kept:
            variation = replace(variation, jensen=_ratios(self.jensen, crop.jensen))
        return variation


@dataclass(frozen=True)
class Fit:
    """The contents of `fitted.toml`."""

    trials: TrialFactors
    modelled: dict[str, Modelled]


@cache
def fit() -> Fit:
    """Return the fitted values of all crop presets."""
    tables = tomllib.loads(files(__package__).joinpath("fitted.toml").read_text("utf-8"))
    return TypeAdapter(Fit).validate_python(tables)


def _ratios(values: tuple[float, ...], stated: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(value / other for value, other in zip(values, stated, strict=True))
