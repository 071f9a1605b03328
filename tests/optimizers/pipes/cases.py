"""The papers' cases, as the shipped examples give them."""

from dataclasses import replace
from importlib.resources import files
from pathlib import Path

from mirab.config.design.epanet import read_network
from mirab.config.design.mains import read_mains
from mirab.config.design.subunit import read_subunit
from mirab.optimizers.pipes import Block

EXAMPLES = Path(str(files("mirab.config"))) / "examples" / "design"
MAIZE = read_subunit(EXAMPLES / "maize-subunit.toml").subunit()
GOJI = read_subunit(EXAMPLES / "goji-subunit.toml").subunit()
GOJI_MAINS = read_mains(EXAMPLES / "goji-network.toml").mains(
    Block(41.25, 190, 17.4879, 11.53), None, None
)
PE, UPVC = GOJI.manifold.sizes, GOJI_MAINS.sizes


def changed(subunit, **parts):
    """Return a subunit with some fields replaced: changed(GOJI, lateral={"slope": 0.1})."""
    return replace(
        subunit, **{name: replace(getattr(subunit, name), **parts[name]) for name in parts}
    )


def sized(sizes, *outer_mm):
    return tuple(next(size for size in sizes if size.outer_mm == mm) for mm in outer_mm)


def network_of(text, folder):
    path = folder / "network.inp"
    path.write_text(text, "utf-8")
    return path, read_network(path).network
