"""The mathematics: arrays and frozen records in and out, with no I/O and no clock."""
