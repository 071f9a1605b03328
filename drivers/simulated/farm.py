"""A site's valves and pumps, and the water that really reaches each field."""

from collections.abc import Callable
from math import inf

from mirab.config.site import Site
from mirab.config.site.field import FieldConfig
from mirab.drivers.clock import Clock
from mirab.drivers.link import Connected, Link, LinkEvent, Message
from mirab.drivers.simulated.valve import SimulatedValve

ValveMaker = Callable[[str, str, Clock, Link], SimulatedValve]


class SimulatedFarm:
    def __init__(
        self, site: Site, clock: Clock, link: Link, make_valve: ValveMaker = SimulatedValve
    ) -> None:
        self.site = site
        self.valves = {v.id: make_valve(site.place.id, v.id, clock, link) for v in site.valves}
        self.received_mm = {field.id: 0.0 for field in site.fields}
        self._by_topic = {valve.command_topic: valve for valve in self.valves.values()}
        self._pumps = {supply.id: supply.pump for supply in site.supplies}
        self._clock = clock
        self._counted_s = clock.steady_s()

    def flow_m3_h(self, field: FieldConfig) -> float:
        needed = (field.valve, self._pumps.get(field.supply or "") or field.valve)
        flowing = all(name and self.valves[name].is_open for name in needed)
        return field.irrigation.flow_m3_h or 0.0 if flowing else 0.0

    def next_change_s(self) -> float:
        """Seconds until a timer ends. Advance no further at once, or its water is miscounted."""
        timers_s = (valve.timer_s for valve in self.valves.values())
        return min(timers_s, default=inf) - self._clock.steady_s()

    def advance(self) -> None:
        now_s = self._clock.steady_s()
        hours, self._counted_s = (now_s - self._counted_s) / 3600, now_s
        for field in self.site.fields:
            self.received_mm[field.id] += hours * self.flow_m3_h(field) / field.m3_per_mm
        for valve in self.valves.values():
            valve.advance()

    def hear(self, event: LinkEvent) -> None:
        if isinstance(event, Connected):
            for valve in self.valves.values():
                valve.announce()
        elif isinstance(event, Message) and event.topic in self._by_topic:
            self._by_topic[event.topic].hear(event)
