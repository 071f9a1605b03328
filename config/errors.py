"""The error for bad input, which the user can correct."""


class BadInputError(Exception):
    """Bad input. The message says where it is, what is wrong, and what to do."""
