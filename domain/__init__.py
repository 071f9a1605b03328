"""The records that the other folders exchange, with units, phrases and commands."""
