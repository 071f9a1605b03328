"""Receive the sensors' messages, and store their readings."""
