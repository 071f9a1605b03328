"""Run the controller as a program: its event loop, signals, lock, start and stop."""
