"""A canal, its branches, and the ratings of its gates. Its outlets are a table of their own."""

from collections import Counter
from datetime import datetime
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mirab.config.sections import Id, RelativePath, Section
from mirab.config.site.operation import Hours
from mirab.optimizers.canal import LEAST_FLOW_SHARE, ShareBy

MOST_FLOW_M3_S = 200
MOST_TRAVEL_MIN = 14_400
MOST_PERIOD_H = 8784
MOST_BRANCHES = 200

Drive = Literal["motor", "hand"]
Flow = Annotated[float, Field(ge=0.001, le=MOST_FLOW_M3_S)]
TravelMinutes = Annotated[float, Field(ge=0, le=MOST_TRAVEL_MIN)]


class ChannelConfig(Section):
    """Anything that loses water to the ground."""

    length_km: float | None = Field(None, ge=0, le=500)
    """Its length, for the seepage."""
    seepage_a: float | None = Field(None, ge=0, le=10)
    """From 0.7 for heavy clay to 3.4 for sandy loam; less if it is lined."""
    seepage_m: float | None = Field(None, ge=0, le=0.9)
    """From 0.3 for heavy clay to 0.5 for sandy loam."""

    @model_validator(mode="after")
    def _seepage_is_whole(self) -> Self:
        missing = [key for key in ChannelConfig.model_fields if getattr(self, key) is None]
        if missing and (self.seepage_a or self.seepage_m):
            raise ValueError(
                f"seepage needs length_km, seepage_a and seepage_m. Add {' and '.join(missing)}"
            )
        return self


class BranchConfig(ChannelConfig):
    """A canal that is fed by another, through a gate of the same id."""

    id: Id
    """Its name, and that of its gate."""
    capacity_m3_s: Flow
    """The most that the gates on it may draw together."""
    fed_by: Id | None = None
    """The branch that feeds it, if the canal itself does not."""
    travel_min: TravelMinutes = 0
    """How long water takes to its gate from the head of what feeds it."""
    gate: Drive | None = None
    """How its gate is moved, if not as `gates` says."""


class SupplyChangeConfig(Section):
    start: datetime
    """When the supply changes."""
    flow_m3_s: float = Field(ge=0, le=1000)
    """The most that the head gate can draw from then on."""


class Rating(Section):
    """How far to open a gate for a flow: a measured table, or a sluice's width and head."""

    gates: tuple[Id, ...] = Field(min_length=1)
    """The outlets, branches or canal whose gates it describes."""
    opening_cm: tuple[Annotated[float, Field(ge=0)], ...] = ()
    """The openings of a measured table, from small to large."""
    flow_m3_s: tuple[Annotated[float, Field(ge=0)], ...] = ()
    """The flow at each of those openings."""
    width_m: float | None = Field(None, gt=0, le=100)
    """The clear width of a sluice."""
    head_m: float | None = Field(None, gt=0, le=30)
    """The depth of water above its sill, upstream."""
    tail_m: float = Field(0, ge=0)
    """The depth above its sill downstream, if that drowns the opening."""

    @model_validator(mode="after")
    def _is_a_table_or_a_sluice(self) -> Self:
        table, sluice = (self.opening_cm, self.flow_m3_s), (self.width_m, self.head_m)
        if not ((all(table) and not any(sluice)) or (all(sluice) and not any(table))):
            raise ValueError("give either opening_cm and flow_m3_s, or width_m and head_m")
        if len(self.opening_cm) != len(self.flow_m3_s):
            raise ValueError("opening_cm and flow_m3_s differ in length. Give a flow to each")
        if any(low >= high for column in table for low, high in pairwise(column)):
            raise ValueError("opening_cm and flow_m3_s must both rise. Sort them")
        if self.head_m and self.tail_m >= self.head_m:
            raise ValueError("no water flows unless tail_m is less than head_m. Lower it")
        return self


class CanalConfig(ChannelConfig):
    id: Id
    """Its name, and that of its head gate."""
    capacity_m3_s: Flow
    """The most that the gates on it may draw together; the head gate adds the seepage."""
    start: datetime
    """When the rotation starts, in the site's time unless it has an offset."""
    period_h: float = Field(ge=1 / 60, le=MOST_PERIOD_H)
    """Every turn ends within this time."""
    outlets: RelativePath
    """The table of its outlets."""
    min_flow_share: float = Field(LEAST_FLOW_SHARE, gt=0, le=1)
    """An outlet's least flow as a share of its design flow, unless the table gives one."""
    share_by: ShareBy = "need"
    """When water or time is short, share it by `need` or by `entitlement`."""
    seepage_weight: float = Field(0.5, ge=0, le=100)
    """How many per cent longer the rotation may take to lose one per cent less."""
    gates: Drive | None = None
    """`motor` or `hand`. Left out: `hand` with `keeper_hours` or `walk_min`, else `motor`."""
    head_gate: Drive | None = None
    """How the head gate is moved, if not as `gates` says."""
    keeper_hours: tuple[Hours, ...] = ()
    """When hand gates can be moved, like `["06:00-20:00"]`. Left out, at any hour."""
    walk_min: int = Field(0, ge=0, le=120)
    """The keeper's time from one hand gate to the next."""
    repeat_h: float | None = Field(None, gt=0, le=MOST_PERIOD_H)
    """From the start of one rotation to the start of the next. Left out, there is only one."""
    notice_h: float = Field(12, ge=0, le=MOST_PERIOD_H)
    """Orders close, and the timetable is issued, this long before a rotation."""
    remind_min: int = Field(20, ge=0, le=1440)
    """A reminder comes this long before each move; 0 for none."""
    keeper_reports: bool = True
    """Whether the keeper reports each move. If not, hand moves are taken as made on time."""
    late_min: float = Field(30, gt=0, le=1440)
    """A move by hand that is not reported this long after its time is late."""
    drain_min: float = Field(30, ge=0, le=1440)
    """After a stop, outlets stay open this much longer than the water's travel time."""
    on_failure: Literal["hold", "close"] = "hold"
    """What motor gates do if the controller dies: `hold` or `close`."""
    branches: tuple[BranchConfig, ...] = Field((), alias="branch", max_length=MOST_BRANCHES)
    """The canals that it feeds, on any number of levels."""
    supply: tuple[SupplyChangeConfig, ...] = Field((), max_length=1000)
    """Changes in what the source can give. Before the first, the canal can run full."""
    ratings: tuple[Rating, ...] = Field((), alias="rating")
    """How far to open its gates."""

    def by_hand(self, gate: Drive | None) -> bool:
        """Whether a gate is moved by hand, given what is said of that gate itself."""
        usual = self.gates or ("hand" if self.keeper_hours or self.walk_min else "motor")
        return (gate or usual) == "hand"

    @model_validator(mode="after")
    def _rotations_do_not_overlap(self) -> Self:
        if self.repeat_h and self.repeat_h < self.period_h:
            raise ValueError("repeat_h is less than period_h. Let a rotation end before the next")
        return self

    @model_validator(mode="after")
    def _a_gate_has_one_rating(self) -> Self:
        for name, count in Counter(gate for each in self.ratings for gate in each.gates).items():
            if count > 1:
                raise ValueError(f'gate "{name}" has two ratings. Keep one')
        return self

    @model_validator(mode="after")
    def _branches_form_a_tree(self) -> Self:
        feeders: dict[str, str] = {}
        for branch in self.branches:
            if branch.id == self.id or branch.id in feeders:
                raise ValueError(f'two canals are called "{branch.id}". Rename one')
            feeders[branch.id] = branch.fed_by or self.id
        for name in feeders:
            path = [name]
            while (feeder := feeders[path[-1]]) != self.id:
                if feeder not in feeders:
                    raise ValueError(
                        f'branch "{path[-1]}" is fed by "{feeder}", which is not a branch of this '
                        f"canal. Set fed_by to one of: {', '.join([self.id, *feeders])}"
                    )
                if feeder in path:
                    loop = " ← ".join(f'"{each}"' for each in [*path[path.index(feeder) :], feeder])
                    raise ValueError(f"the branches form a loop: {loop}. Correct one fed_by")
                path.append(feeder)
        return self
