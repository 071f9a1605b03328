"""Turn a sensor's messages into values in Mirab's units."""
