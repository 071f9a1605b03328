"""A farm that exists only in memory, for the demo, replays and tests."""
