"""The outside world: MQTT, valves, gates, sensors, weather, messages, the simulated farm."""
