"""The variants of a subunit that `--sweep` designs."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from mirab.config.design.subunit import SubunitFile
from mirab.optimizers.pipes import PipeSize, Subunit

Quantity = Literal["lateral", "manifold", "flow", "slope"]

# Common laterals, with their prices in yuan in the paper on subunits.
_BORES_MM = (9.6, 13.6, 15.6, 17.4, 22.0)
_PRICES = (1.25, 1.56, 1.95, 2.26, 3.20)
_FLOW_SHARES = (0.8, 0.9, 1, 1.1, 1.25)


class Sweep(NamedTuple):
    key: str
    """The quantity with its unit, for JSON."""
    title: str
    variants: dict[float, Subunit]
    note: str = ""


def sweep_of(file: SubunitFile, quantity: Quantity) -> Sweep:
    by_quantity = {"lateral": _laterals, "manifold": _manifolds, "flow": _flows, "slope": _slopes}
    sweep = by_quantity[quantity](file, file.subunit())
    return sweep._replace(variants=dict(sorted(sweep.variants.items())))


def _laterals(file: SubunitFile, subunit: Subunit) -> Sweep:
    sizes, note = [PipeSize(*pair) for pair in file.sweep.laterals], ""
    if not sizes:
        own = subunit.lateral.size
        scale = own.price_per_m / float(np.interp(own.inner_mm, _BORES_MM, _PRICES))
        sizes = [
            *(PipeSize(mm, scale * price) for mm, price in zip(_BORES_MM, _PRICES, strict=True)),
            own,
        ]
        note = "The other laterals' prices are scaled from yours. List real ones under [sweep]."
    variants = {
        size.inner_mm: replace(subunit, lateral=replace(subunit.lateral, size=size))
        for size in sizes
    }
    return Sweep("lateral_inner_mm", "Lateral bore, mm", variants, note)


def _manifolds(_: SubunitFile, subunit: Subunit) -> Sweep:
    variants = {
        size.name_mm: replace(
            subunit, manifold=replace(subunit.manifold, sizes=(size,), tapered=False)
        )
        for size in subunit.manifold.sizes
    }
    return Sweep("manifold_mm", "Manifold, mm", variants)


def _flows(file: SubunitFile, subunit: Subunit) -> Sweep:
    own = file.emitter
    scaled = [(round(own.flow_l_h * share, 3), own.exponent) for share in _FLOW_SHARES]
    variants = {
        flow: replace(
            subunit, emitter=own.model_copy(update={"flow_l_h": flow, "exponent": x}).record()
        )
        for flow, x in file.sweep.emitters or scaled
    }
    return Sweep("flow_l_h", "Emitter, L/h", variants)


def _slopes(file: SubunitFile, subunit: Subunit) -> Sweep:
    variants = {
        slope: replace(subunit, lateral=replace(subunit.lateral, slope=slope))
        for slope in file.sweep.slopes or [subunit.lateral.slope]
    }
    return Sweep("slope", "Lateral slope", variants)
