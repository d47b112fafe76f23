"""Makes random numbers that depend only on a key.

So an archive draws the same numbers after a checkpoint, and whichever archives share its batches.
"""

from __future__ import annotations

import secrets
from dataclasses import dataclass

import numpy as np

from gpu_tc._base.arrays import Array, whole_number


def checked_seed(seed: int | None) -> int:
    """Returns the user's seed, or draws one if there is none."""
    return secrets.randbelow(2**31) if seed is None else whole_number(seed, "seed", 0, 2**128)


@dataclass(frozen=True)
class RandomStreams:
    """Holds a stream of 64-bit numbers for each key."""

    keys: Array

    @classmethod
    def seeded(cls, seed: int) -> RandomStreams:
        return cls(np.random.SeedSequence(seed).generate_state(1, np.uint64))

    def __getitem__(self, counter: int | Array) -> RandomStreams:
        """Derives independent streams for each counter, by the SplitMix64 mixing function."""
        bits = self.keys + (np.atleast_1d(counter).astype(np.uint64) + 1) * 0x9E3779B97F4A7C15
        bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9
        bits = (bits ^ bits >> 27) * 0x94D049BB133111EB
        return RandomStreams(bits ^ bits >> 31)

    def rows(self, count: int) -> Array:
        """Returns a row of `count` numbers from each stream."""
        return RandomStreams(self.keys[:, None])[np.arange(count)].keys
