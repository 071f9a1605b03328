"""Search for the irrigation dates and depths that give the most yield."""
