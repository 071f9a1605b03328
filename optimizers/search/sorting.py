"""A sort for kernels. numpy's would allocate, and spend its time on mispredicted branches."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mirab.optimizers.compiled import lean_kernel
from mirab.optimizers.search.problem import Floats

Rows = NDArray[np.uint32]
"""Unsigned, so that indexing by them needs no check for a count from the end."""


class Sorter(NamedTuple):
    """The keys to sort by, for each row, and working space."""

    major: Floats
    minor: Floats
    low_byte: NDArray[np.uint8]
    high_byte: NDArray[np.uint8]
    spare: Rows
    piles: Rows


def new_sorter(rows: int) -> Sorter:
    major, minor = np.zeros((2, rows))
    low, high = np.zeros((2, rows), np.uint8)
    return Sorter(major, minor, low, high, np.zeros(rows, np.uint32), np.zeros(256, np.uint32))


@lean_kernel
def sort(rows: Rows, by: Sorter) -> None:
    """Roughly by radix, then exactly by insertion. Equal rows keep their order."""
    major, minor = by.major, by.minor
    least, most = extent(rows, major)
    if 0 < most - least < np.inf:
        scale = 0xFFFF / (most - least)
        for row in rows:
            key = int((major[row] - least) * scale)
            by.low_byte[row], by.high_byte[row] = key & 0xFF, key >> 8
        _deal(rows, by.spare[: len(rows)], by.low_byte, by.piles)
        _deal(by.spare[: len(rows)], rows, by.high_byte, by.piles)
    for start in range(1, len(rows)):
        row, place = rows[start], start
        while place > 0:
            other = rows[place - 1]
            tied = major[other] == major[row]
            if (major[other] < major[row]) | (tied & (minor[other] <= minor[row])):
                break
            rows[place] = other
            place -= 1
        rows[place] = row


@lean_kernel
def extent(rows: Rows, value: Floats) -> tuple[float, float]:
    least, most = np.inf, -np.inf
    for row in rows:
        least, most = min(least, value[row]), max(most, value[row])
    return least, most


@lean_kernel
def _deal(rows: Rows, dealt: Rows, byte: NDArray[np.uint8], piles: Rows) -> None:
    for pile in range(len(piles)):
        piles[pile] = 0
    for row in rows:
        piles[byte[row]] += 1
    start = 0
    for pile in range(len(piles)):
        start, piles[pile] = start + piles[pile], start
    for row in rows:
        dealt[piles[byte[row]]] = row
        piles[byte[row]] += 1
