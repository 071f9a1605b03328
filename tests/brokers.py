"""Real brokers on loopback, for tests."""
