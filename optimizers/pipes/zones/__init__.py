"""Pressure zones for a network on a hillside."""
