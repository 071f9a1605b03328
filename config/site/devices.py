"""The broker, and the valves and sensors that the controller reaches."""

from typing import Literal

from mirab.config.sections import Id, Secret, Section

SensorKind = Literal["soil_moisture", "rain", "flow", "temperature", "wind"]


class Mqtt(Section):
    host: str = "127.0.0.1"
    port: int = 1883
    username: str | None = None
    password: Secret | None = None


class Valve(Section):
    """A valve, or the relay of a pump."""

    id: Id
    driver: str = "mqtt"


class Sensor(Section):
    id: Id
    kind: SensorKind
    field: Id | None = None
    depth_cm: float | None = None
    unit: str | None = None
