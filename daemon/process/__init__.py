"""The controller as a running program: its thread, workers, signals and lock."""
