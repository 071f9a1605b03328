"""Alerts about valves and pumps that do not do as they are told."""

from collections.abc import Container

from mirab.daemon.core.alerts import Alerts
from mirab.daemon.dispatch.actuator import Actuator
from mirab.daemon.dispatch.field_runner import FieldRunner
from mirab.domain.phrases import phrase

STUCK = "valve_stuck"
SILENT = "valve_silent"
EARLY_END = "closed_early"


def is_stuck(switch: Actuator, now_s: float) -> bool:
    """It was open, and no number of closes has been confirmed."""
    unclosed = not switch.wanted and switch.may_be_open(now_s) and switch.gave_up(now_s)
    return unclosed and (switch.last_known_open or not switch.self_timed)


def report(switch: Actuator, alerts: Alerts, now_s: float, *, holds_pump: bool) -> None:
    name = switch.name
    if is_stuck(switch, now_s):
        message = phrase("{valve} does not close. Go and shut it by hand.", valve=name)
        alerts.raise_alert(STUCK, name, message, latched=holds_pump)
    elif switch.offline or (not switch.settled and switch.gave_up(now_s)):
        message = phrase("{valve} does not answer. Check its power and network.", valve=name)
        alerts.raise_alert(SILENT, name, message)
    elif switch.settled:
        alerts.clear(STUCK, name)
        alerts.clear(SILENT, name)


def forget_others(alerts: Alerts, names: Container[str]) -> None:
    """Clear the alerts of devices that have left the site."""
    for alert in alerts.active:
        if alert.kind in (STUCK, SILENT) and alert.subject not in names:
            alerts.clear(alert.kind, alert.subject)


def report_early_end(
    plot: FieldRunner, pump: Actuator | None, alerts: Alerts, *, on_time: bool
) -> None:
    closed = [switch for switch in (plot.valve, pump) if switch and switch.said == "closed"]
    if closed and plot.flow and not on_time:
        message = phrase(
            "{valve} shut by itself after {minutes:.0f min}. The rest of {field}'s water will be"
            " tried again; check the device's own time limit.",
            valve=closed[0].name,
            minutes=plot.flow.watered_s / 60,
            field=plot.field.id,
        )
        alerts.raise_alert(EARLY_END, plot.field.id, message)
