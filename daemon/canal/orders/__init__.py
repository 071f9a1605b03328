"""Orders for water: how farms place them, and how a canal sums them."""
