"""The broker, and the valves and sensors that the controller reaches."""

from mirab.config.site.broker import Mqtt
from mirab.config.site.sensor import Sensor
from mirab.config.site.sensor_kinds import SensorKind
from mirab.config.site.valve import Valve

__all__ = ["Mqtt", "Sensor", "SensorKind", "Valve"]
