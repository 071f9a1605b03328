"""The colours of charts. Grey print loses them, so tell series apart by dash or fill as well."""

from typing import NamedTuple


class Ink(NamedTuple):
    strong: str
    """For lines and text: its contrast with white is at least 4.5 to 1."""
    pale: str
    """For fills that black text can lie on."""


BLACK = Ink("#111111", "#dddddd")
GREY = Ink("#666666", "#ececec")
BLUE = Ink("#0b4f9e", "#bcd9f7")
GREEN = Ink("#1a6b2f", "#dff1da")
ORANGE = Ink("#a85400", "#fde0b8")
RED = Ink("#b3131b", "#fbd5d2")
INKS = (BLUE, ORANGE, GREEN, RED, BLACK, GREY)
