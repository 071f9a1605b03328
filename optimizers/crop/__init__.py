"""A crop's water: its daily balance, and the irrigations that give the most yield."""
