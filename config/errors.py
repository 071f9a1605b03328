"""The one error that is the user's to mend."""


class BadInputError(Exception):
    """Its message says where, what is wrong, and what to do."""
