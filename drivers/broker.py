"""A broker of Mirab's own, for a site that names none. Only this machine can reach it."""

import signal
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from mirab.config.errors import BadInputError
from mirab.config.site.devices import Mqtt

LOOPBACK = "127.0.0.1"
_LARGEST_PAYLOAD_BYTES = 4_000_000


def free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as probe:
        return int(probe.getsockname()[1])


@contextmanager
def embedded_broker(port: int = 1883) -> Iterator[Mqtt]:
    """Run a broker in a child process, and say how to reach it. Port 0 picks a free one."""
    from iotcore import Broker

    port = port or free_port()
    broker = Broker(port, listen=LOOPBACK, max_payload_size=_LARGEST_PAYLOAD_BYTES)
    # Ctrl-C reaches every process of the terminal, but the broker has the last closes to carry.
    # The child keeps the mask that it is born with.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGHUP})
    try:
        broker.start(timeout=60)
    except OSError:
        raise BadInputError(
            f"Port {port} is taken, so Mirab cannot start its own broker. If a broker runs there,"
            f' add [mqtt] with host = "{LOOPBACK}" and port = {port} to the site file.'
        ) from None
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    try:
        yield Mqtt(host=LOOPBACK, port=port)
    finally:
        broker.stop()
