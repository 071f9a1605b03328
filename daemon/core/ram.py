"""Keep the memory of Mirab's processes small."""

import ctypes
import os
from contextlib import suppress


def limit_numpy_threads() -> None:
    """Give numpy one thread. Call this before importing numpy, and never from library code."""
    # Our arrays are small, and each idle thread of numpy costs memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def release_free_memory() -> None:
    """Return freed memory to the system, which glibc does only when asked."""
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
