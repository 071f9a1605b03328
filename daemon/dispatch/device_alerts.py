"""Alerts about valves and pumps that do not do as they are told."""

from collections.abc import Container

from mirab.daemon.core.alerts import Alerts
from mirab.daemon.dispatch.actuator import Actuator
from mirab.daemon.dispatch.field_runner import FieldRunner
from mirab.domain.phrases import phrase

STUCK = "valve_stuck"
SILENT = "valve_silent"
EARLY_END = "closed_early"


def is_stuck(actuator: Actuator, now_s: float) -> bool:
    """It was open, and no number of closes has been confirmed."""
    unclosed = (
        not actuator.wanted_open and actuator.may_be_open(now_s) and actuator.out_of_tries(now_s)
    )
    return unclosed and (actuator.last_known_open or not actuator.timer.exists)


def update(actuator: Actuator, alerts: Alerts, now_s: float, *, holds_pump: bool) -> None:
    name = actuator.name
    if is_stuck(actuator, now_s):
        message = phrase("{valve} does not close. Go and shut it by hand.", valve=name)
        alerts.raise_alert(STUCK, name, message, latched=holds_pump)
    elif actuator.offline or (not actuator.confirmed and actuator.out_of_tries(now_s)):
        message = phrase("{valve} does not answer. Check its power and network.", valve=name)
        alerts.raise_alert(SILENT, name, message)
    elif actuator.confirmed:
        alerts.clear(STUCK, name)
        alerts.clear(SILENT, name)


def clear_removed(alerts: Alerts, names: Container[str]) -> None:
    """Clear the alerts of devices that have left the site."""
    for alert in alerts.active:
        if alert.kind in (STUCK, SILENT) and alert.subject not in names:
            alerts.clear(alert.kind, alert.subject)


def raise_early_end(
    runner: FieldRunner, pump: Actuator | None, alerts: Alerts, *, on_time: bool
) -> None:
    closed = [
        actuator
        for actuator in (runner.actuator, pump)
        if actuator and actuator.reported == "closed"
    ]
    if closed and runner.flow and not on_time:
        message = phrase(
            "{valve} shut by itself after {minutes:.0f min}. The rest of {field}'s water will be"
            " tried again; check the device's own time limit.",
            valve=closed[0].name,
            minutes=runner.flow.watered_s / 60,
            field=runner.field.id,
        )
        alerts.raise_alert(EARLY_END, runner.field.id, message)
