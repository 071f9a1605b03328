"""Turn a sensor's messages into values in Mirab's units."""

from mirab.drivers.sensors.counter import Counter
from mirab.drivers.sensors.reader import ImpossibleReadingError, SensorReader

__all__ = ["Counter", "ImpossibleReadingError", "SensorReader"]
