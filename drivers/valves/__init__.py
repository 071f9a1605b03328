"""Valves and pump relays."""
