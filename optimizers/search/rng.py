"""Random numbers for kernels: Marsaglia's xorshift64.

Its whole state is one integer that the caller holds, so a seed gives the same numbers on any
machine and in any thread, compiled or not.
"""

import numpy as np

from mirab.optimizers.compiled import lean_kernel
from mirab.optimizers.search.records import Stream


def new_stream(seed: int) -> Stream:
    """Return the state of a new stream of random numbers."""
    scrambled = np.random.SeedSequence(seed % 2**64).generate_state(1, np.uint64)
    return scrambled.astype(np.uint64) | np.uint64(1)  # A state of zero would stay zero.


@lean_kernel
def uniform(stream: Stream) -> float:
    """Return a random number that is at least 0 and less than 1."""
    bits = stream[0]
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    stream[0] = bits
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@lean_kernel
def randrange(stream: Stream, count: int) -> int:
    """Return a random whole number from 0 to `count` - 1."""
    return int(uniform(stream) * count)


@lean_kernel
def normal(stream: Stream) -> float:
    """Return a random number that is close to standard normal, and always between -3 and 3."""
    return 2.0 * (uniform(stream) + uniform(stream) + uniform(stream)) - 3.0
