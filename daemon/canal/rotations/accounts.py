"""One rotation's books: what each outlet is owed, and what it has had."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from mirab.daemon.canal.gates.reaches import Flows
from mirab.daemon.canal.orders.messages import Delivery
from mirab.domain.timetable import Timetable


@dataclass
class OutletAccount:
    ordered_m3: float = 0.0
    fields_m3: dict[str, float] = field(default_factory=dict)
    """The farms' orders. If there are any, they are all that is ordered."""
    carried_m3: float = 0.0
    elapsed_m3: float = 0.0
    """Of turns that were over before the controller knew of the rotation."""
    promised_m3: float = 0.0
    """What it will have had in all, if the timetable is kept."""
    deliveries: list[Delivery] = field(default_factory=list)
    """Those that are over. Farms book them, so they never change."""
    under_way: Delivery | None = None

    @property
    def delivered_m3(self) -> float:
        so_far_m3 = self.under_way.volume_m3 if self.under_way else 0.0
        return so_far_m3 + sum(delivery.volume_m3 for delivery in self.deliveries)

    @property
    def owed_m3(self) -> float:
        return self.ordered_m3 + self.carried_m3 - self.elapsed_m3 - self.delivered_m3

    def receive(self, volume_m3: float, start: datetime, end: datetime) -> None:
        so_far = self.under_way or Delivery(start, end, 0.0)
        # The clock may have stepped back since the water began to come.
        self.under_way = Delivery(min(so_far.start, start), end, so_far.volume_m3 + volume_m3)

    def end_delivery(self) -> None:
        if self.under_way:
            volume_m3 = round(self.under_way.volume_m3, 2)
            self.deliveries.append(replace(self.under_way, volume_m3=volume_m3))
            self.under_way = None


@dataclass
class RotationAccount:
    start: datetime
    end: datetime
    outlets: dict[str, OutletAccount]
    joined_late: bool = False
    stale: bool = True
    """It needs a new timetable."""
    being_drawn: bool = False
    issued: datetime | None = None
    stuck_m3_s: dict[str, float] = field(default_factory=dict)
    """The gates that its timetable was drawn around."""

    def receive(self, flows: Flows, seconds: float, until: datetime) -> None:
        if seconds > 0:
            start = until - timedelta(seconds=seconds)
            for outlet, flow_m3_s in flows.items():
                self.outlets[outlet].receive(flow_m3_s * seconds, start, until)

    def short_m3(self, timetable: Timetable | None, now: datetime) -> dict[str, float]:
        """How far each outlet is behind its timetable. One that is ahead has less than nothing."""
        coming_m3 = still_to_come_m3(timetable, now)
        return {
            outlet: water.promised_m3 - water.delivered_m3 - coming_m3.get(outlet, 0.0)
            for outlet, water in self.outlets.items()
        }

    def book_as_promised(self, timetable: Timetable | None, since: datetime, now: datetime) -> None:
        for outlet, short_m3 in self.short_m3(timetable, now).items():
            if abs(short_m3) >= 1:
                self.outlets[outlet].receive(short_m3, since, now)

    def promise(self, timetable: Timetable, now: datetime) -> None:
        """Enter a new timetable in the books."""
        coming_m3 = still_to_come_m3(timetable, now)
        whole_m3 = still_to_come_m3(timetable, timetable.start)
        for outlet, water in self.outlets.items():
            water.promised_m3 = water.delivered_m3 + coming_m3.get(outlet, 0.0)
            if self.joined_late:
                water.elapsed_m3 = whole_m3.get(outlet, 0.0) - coming_m3.get(outlet, 0.0)
        self.issued, self.joined_late = now, False


def still_to_come_m3(timetable: Timetable | None, now: datetime) -> dict[str, float]:
    volumes_m3: dict[str, float] = {}
    for turn in timetable.turns if timetable else ():
        if turn.close > now:
            volume_m3 = turn.flow_m3_s * (turn.close - max(turn.open, now)).total_seconds()
            volumes_m3[turn.outlet] = volumes_m3.get(turn.outlet, 0.0) + volume_m3
    return volumes_m3
