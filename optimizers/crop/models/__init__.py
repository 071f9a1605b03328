"""The soil and crop models: a daily water balance, and the yield that follows."""
