"""The colours of charts. A grey printout loses them, so also vary the dash or the fill."""

from typing import NamedTuple


class Colour(NamedTuple):
    """A colour in two shades."""

    strong: str
    """The shade for lines and text. Its contrast with white is at least 4.5 to 1."""
    pale: str
    """The shade for fills. Black text can be read on it."""


BLACK = Colour("#111111", "#dddddd")
GREY = Colour("#666666", "#ececec")
BLUE = Colour("#0b4f9e", "#bcd9f7")
GREEN = Colour("#1a6b2f", "#dff1da")
ORANGE = Colour("#a85400", "#fde0b8")
RED = Colour("#b3131b", "#fbd5d2")
PALETTE = (BLUE, ORANGE, GREEN, RED, BLACK, GREY)
