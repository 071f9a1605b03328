"""Tell systemd, if it is present, that the controller is alive; see sd_notify(3)."""

import os
import socket
from contextlib import suppress
from math import inf


def notify(state: str) -> None:
    """Send a state such as `READY=1`. Do nothing if systemd did not start this process."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        kind = socket.SOCK_DGRAM | socket.SOCK_NONBLOCK
        with suppress(OSError), socket.socket(socket.AF_UNIX, kind) as channel:
            channel.sendto(state.encode(), "\0" + address[1:] if address[0] == "@" else address)


def watchdog_interval_s() -> float:
    """Return how often to send `WATCHDOG=1`, or infinity if there is no watchdog."""
    limit_us = os.environ.get("WATCHDOG_USEC", "")
    return int(limit_us) / 1e6 / 3 if limit_us.isdigit() and int(limit_us) else inf
