"""A season's weather: what was measured, what is forecast, and what may follow."""
