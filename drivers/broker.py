"""The embedded MQTT broker, for a site that names none. Only this machine can reach it."""

import logging
import socket
import time

from mirab.config.errors import BadInputError
from mirab.config.site import MqttConfig

LOOPBACK = "127.0.0.1"
MAX_PAYLOAD_BYTES = 4_000_000


def free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as sock:
        return int(sock.getsockname()[1])


def start_embedded_broker(port: int = 1883) -> MqttConfig:
    """Start a broker that runs until this process ends, and return how to reach it.

    Port 0 picks a free port. The broker runs on threads of this process, because iotcore's
    stoppable `Broker` is a child process and needs 23 MB more.
    """
    from iotcore import IotCoreBroker

    # The broker logs every packet as an error.
    logging.getLogger("rumqttd").setLevel(logging.CRITICAL)
    port = port or free_port()
    broker = IotCoreBroker(listen=LOOPBACK, port=port, max_payload_size=MAX_PAYLOAD_BYTES)
    try:
        broker.check_ports()
    except OSError:
        raise BadInputError(
            f"Port {port} is taken, so Mirab cannot start its own broker. If a broker runs there,"
            f' add [mqtt] with host = "{LOOPBACK}" and port = {port} to the site file.'
        ) from None
    broker.start()
    for _ in range(100):
        with socket.socket() as sock:
            if sock.connect_ex((LOOPBACK, port)) == 0:
                break
        time.sleep(0.05)
    return MqttConfig(host=LOOPBACK, port=port)
