"""The FAO-56 balance, for a crop that remembers thirst in its leaves."""

from mirab.optimizers.compiled import kernel
from mirab.optimizers.crop.fao56 import fao56_day
from mirab.optimizers.crop.tables import Record


@kernel
def canopy_day(soils: Record, field: Record, roots: Record, sky: Record) -> None:
    fao56_day(soils, field, roots, sky)
