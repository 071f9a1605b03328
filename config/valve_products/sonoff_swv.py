"""The Sonoff SWV water valve, behind the Zigbee2MQTT gateway."""

from dataclasses import replace

from mirab.config.site.valve import ValveConfig
from mirab.config.valve_products import DeviceCommand, MqttInterface, Product, zigbee2mqtt


def interface(valve: ValveConfig, site_id: str) -> MqttInterface:
    # Before Zigbee2MQTT 2.6, on_time ran ten times too long on this valve.
    cycle = '{"total_number":1,"irrigation_duration":$seconds,"irrigation_interval":0}'
    return replace(
        zigbee2mqtt.interface(valve, site_id),
        open=DeviceCommand(f"{valve.topic}/set", f'{{"cyclic_timed_irrigation":{cycle}}}'),
        timer_limit_s=86_400,
    )


PRODUCT = Product(
    interface,
    required_keys="topic",
    optional_keys="timer_limit_s",
    check=zigbee2mqtt.check,
    latches=True,
    starter_keys='topic = "zigbee2mqtt/valve"',
)
