"""The running controller. Start with `controller.py`, which connects its components."""
