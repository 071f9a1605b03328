"""Fit the crop presets to AquaCrop, DSSAT and field trials."""
