"""Mirab's plain protocol, for a device whose firmware can be written to suit it."""

from mirab.config.site.valve import ValveConfig
from mirab.config.valve_products import DeviceCommand, MqttInterface, Product, ReportSource
from mirab.domain.topics import topic


def interface(valve: ValveConfig, site_id: str) -> MqttInterface:
    base = topic(site_id, "valve", valve.id)
    payload = '{"id": "$id", "action": "%s", "duration_s": %s, "expires": "$expires"}'
    return MqttInterface(
        open=DeviceCommand(f"{base}/command", payload % ("open", "$seconds")),
        close=DeviceCommand(f"{base}/command", payload % ("close", 0)),
        sources=(
            ReportSource(f"{base}/state", "state", id_path="id"),
            ReportSource(f"{base}/state"),
            ReportSource.availability(f"{base}/status"),
        ),
        timer_limit_s=7 * 86_400,
    )


PRODUCT = Product(interface, optional_keys="timer_limit_s", starter_keys="")
