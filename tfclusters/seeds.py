"""Random streams that depend on what is simulated, never on which job simulates it."""

import hashlib

import numpy as np

# Its multiples, modulo 1, spread more evenly than random numbers.
GOLDEN = (5**0.5 - 1) / 2


def generator(seed: int, *labels: str | int) -> np.random.Generator:
    """Return the stream for the run's `seed` and such labels as a purpose, a detector and a GPS second."""
    name = "\0".join(str(part) for part in (seed, *labels))
    return np.random.default_rng(int.from_bytes(hashlib.sha256(name.encode()).digest()[:16], "little"))
