"""Estimate the soil's water from a model and probe readings."""
