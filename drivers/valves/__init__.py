"""Valves and pump relays."""

from mirab.config.site.valve import ValveConfig
from mirab.drivers.clock import Clock
from mirab.drivers.link import Link
from mirab.drivers.valves.cached import CachedValve
from mirab.drivers.valves.gpio import WiredRelay
from mirab.drivers.valves.products import describe
from mirab.drivers.valves.quiet import QuietValve
from mirab.drivers.valves.remote import MuteValve, RemoteValve
from mirab.drivers.valves.valve import Report, Valve

__all__ = ["Report", "Valve", "build_valve", "timer_warning"]

_BY_TELLING = {
    "answers": RemoteValve,
    "changes": QuietValve,
    "cache": CachedValve,
    "nothing": MuteValve,
}


def build_valve(site_id: str, valve: ValveConfig, link: Link, clock: Clock) -> Valve:
    """The caller subscribes to its `topics`, in their order, and passes their messages to it."""
    if valve.pin is not None:
        return WiredRelay(valve.pin, active_low=bool(valve.active_low))
    product = describe(valve, site_id)
    return _BY_TELLING[product.tells](product, link, clock)


def timer_warning(valve: ValveConfig) -> str | None:
    """For a valve that cannot time itself, what that means and what to do. Touches no device."""
    if valve.driver == "gpio":
        cure = "Run Mirab under its systemd unit, and fit a resistor that pulls the pin to off."
    elif not (cure := describe(valve, "").caution or ""):
        return None
    return f'Valve "{valve.id}" cannot time itself, so it stays open if Mirab dies. {cure}'
