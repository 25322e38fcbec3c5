"""Random numbers for compiled code, the same on every machine."""

import numpy as np

from qbound.jit import inlined
from qbound.model.arrays import Numbers

NOISE_SIZE = 1 << 14  # few enough to stay in the cache
NOISE = np.log(np.random.default_rng(0).exponential(size=NOISE_SIZE))  # minus Gumbel variates


@inlined
def next_bits(state: Numbers) -> int:
    """53 random bits, by splitmix64. `state` holds one unsigned 64-bit integer."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = state[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11)))
