"""Listens to the sensors, and keeps what they say."""

from mirab.daemon.sensing.sensing import Sensing

__all__ = ["Sensing"]
