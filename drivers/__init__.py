"""Drivers for the outside world: MQTT, valves, gates, sensors, weather and a simulated farm."""
