"""Run canals, and order water from them. Start with `controller.py`."""
