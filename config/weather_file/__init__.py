"""Read a user's weather file into measurements for each day."""
