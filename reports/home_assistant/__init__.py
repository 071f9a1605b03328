"""A site as Home Assistant's MQTT device discovery describes it."""

from mirab.reports.home_assistant.discovery import Discovery, discoveries

__all__ = ["Discovery", "discoveries"]
