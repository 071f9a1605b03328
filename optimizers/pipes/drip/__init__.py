"""Drip subunits, and the mains that feed them."""
