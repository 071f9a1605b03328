"""Read the input file of `mirab design network`."""

from datetime import date
from pathlib import Path
from typing import Annotated, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from mirab.config.design.costs import CostsTable, Price, Slope, read_prices
from mirab.config.presets import presets
from mirab.config.sections import Id, InvalidKeyError, RelativePath, Section, suggest
from mirab.config.toml_file import read_toml
from mirab.domain.phrases import quantity
from mirab.optimizers.pipes import Block, Mains, NoDesignError
from mirab.optimizers.pipes.drip.mains import CropDemand, RotationGroups
from mirab.optimizers.pipes.drip.subunit_solver import Tiling

MOST_SUBMAINS = 60
MOST_GROUPS = 60
USUAL_SUBMAINS = (1, 15)


def _as_range(given: object) -> object:
    match given:
        case int():
            return given, given
        case [int(least), int(most)] if least <= most:
            return given
    raise ValueError("write a whole number, or a range such as [1, 15]")


def _preset(kind: str) -> AfterValidator:
    def check(name: str) -> str:
        if name not in presets(kind):
            raise ValueError(f'there is no {kind} "{name}". {suggest(name, presets(kind))}')
        return name

    return AfterValidator(check)


_Submains = Annotated[int, Field(ge=1, le=MOST_SUBMAINS)]
_Groups = Annotated[int, Field(ge=1, le=MOST_GROUPS)]
_Share = Annotated[float, Field(ge=0, le=1)]


class BlockTable(Section):
    """The [subunit] table, for a subunit that is already designed."""

    width_m: float = Field(ge=0.05, le=20_000)
    """The subunit's size along the main."""
    length_m: float = Field(ge=0.05, le=20_000)
    """The subunit's size along a submain."""
    flow_m3_h: float = Field(ge=0.001, le=10_000)
    inlet_head_m: float = Field(gt=0, le=500)
    """The head that the subunit needs."""


class NetworkTable(Section):
    """The [network] table: the pipes, the ground and the layouts to choose among."""

    pipes: RelativePath
    """The price list."""
    rating_mpa: float = Field(gt=0, le=10)
    """The pressure that the pipes can bear."""
    feed_length_m: float = Field(ge=0, le=100_000)
    """The distance from the pump to the first submain."""
    main_slope: Slope = 0
    """The slope of the feed pipe and the main, away from the pump."""
    submain_slope: Slope = 0
    """The slope across the main."""
    headworks_loss_m: float = Field(0, ge=0, le=100)
    """The head lost in the suction pipe, the filters and the fertiliser tank."""
    submains: Annotated[tuple[_Submains, _Submains], BeforeValidator(_as_range)] | None = None
    """The number of submains, or a range to choose from."""
    groups: Annotated[tuple[_Groups, _Groups], BeforeValidator(_as_range)] | None = None
    """The number of subunits on a submain, or a range to choose from."""


class CropTable(Section):
    """The [crop] table, which limits the number of groups."""

    bulk_density_g_cm3: float = Field(ge=0.1, le=2.5)
    """The density of the dry soil."""
    root_depth_m: float = Field(gt=0, le=5)
    """The depth that a watering should wet."""
    wetted_fraction: float = Field(gt=0, le=1)
    """The share of that soil that drip wets."""
    water_g_g: tuple[_Share, _Share]
    """The soil's water by mass, before and after a watering."""
    daily_use_mm: float = Field(ge=0.1, le=30)
    """The crop's water use at its peak."""
    hours_per_day: float = Field(22, ge=1, le=24)
    """The hours for which the pump may run."""

    @model_validator(mode="after")
    def _check_water(self) -> Self:
        if self.water_g_g[0] >= self.water_g_g[1]:
            raise InvalidKeyError(("water_g_g",), "write the drier first, such as [0.175, 0.225]")
        return self

    def record(self) -> CropDemand:
        usable = self.water_g_g[1] - self.water_g_g[0]
        return CropDemand(**self.model_dump(exclude={"water_g_g"}), usable_water_g_g=usable)


class PumpedCostsTable(CostsTable):
    """The [costs] table of a network, which has a pump station too."""

    pump_station: Price = 0
    """The investment in the pump station."""


class SiteTable(Section):
    """The [site] table: values for the site file that `--site` writes."""

    id: Id = "farm"
    """The site's name."""
    timezone: ZoneInfo | None = None
    """If left out, this machine's time zone is used."""
    latitude: float | None = Field(None, ge=-90, le=90)
    """If left out, the latitude of the time zone's city is used."""
    crop: Annotated[str, _preset("crop")] = "maize"
    """The name of a crop preset."""
    soil: Annotated[str, _preset("soil")] = "loam"
    """The name of a soil preset."""
    planted: date | None = Field(None, ge=date(1900, 1, 1), le=date(2200, 1, 1))
    """If left out, today is used."""


class MainsFile(Section):
    """The whole input file. `subunit` is a table, or the path of a subunit's own file."""

    subunit: BlockTable | RelativePath
    network: NetworkTable
    costs: PumpedCostsTable
    crop: CropTable | None = None
    site: SiteTable = SiteTable()

    def mains(self, block: Block, turns: RotationGroups | None, tiling: Tiling | None) -> Mains:
        """Read the price list, and return the input of `design_mains`.

        Counts that are left out are taken from the subunit's field.
        """
        network = self.network
        submains = network.submains or ((tiling.across,) * 2 if tiling else USUAL_SUBMAINS)
        groups = network.groups or ((tiling.along,) * 2 if tiling else None)
        return Mains(
            block,
            read_prices(network.pipes),
            self.costs.record(self.costs.pump_station),
            range(submains[0], submains[1] + 1),
            _group_counts(groups, turns),
            **network.model_dump(exclude={"pipes", "submains", "groups"}),
        )


def _group_counts(asked: tuple[int, int] | None, turns: RotationGroups | None) -> range:
    if not (asked or turns):
        raise NoDesignError("nothing limits the groups. Add groups under [network], or a [crop]")
    fewest, most = asked or (1, MOST_GROUPS)
    if turns and turns.most_groups < fewest:
        raise NoDesignError(
            f"the crop allows {turns.most_groups} groups, not {fewest}: each needs "
            f"{quantity(turns.watering_h, '.1f hours')} of water every {turns.interval_days} days. "
            "Lower groups, raise hours_per_day, or use emitters that give more"
        )
    return range(fewest, min(most, turns.most_groups if turns else most) + 1)


def read_mains(path: Path) -> MainsFile:
    return read_toml(path, MainsFile)
