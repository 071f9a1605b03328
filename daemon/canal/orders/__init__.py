"""Orders for water: farms place them in `farm.py`, and a canal sums them in `totals.py`."""
