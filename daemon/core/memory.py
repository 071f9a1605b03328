"""Keeps a process of Mirab's own as small as it can be."""

import ctypes
import os
from contextlib import suppress


def limit_numpy_threads() -> None:
    """Call before importing numpy, numba or sqlite-utils, and never from library code."""
    # Our sums are small, and each idle thread of numpy's costs memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def release_free_memory() -> None:
    """glibc keeps what a burst of work has freed, unless it is asked."""
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
