"""Describe a site as devices and entities, for Home Assistant's MQTT discovery."""
