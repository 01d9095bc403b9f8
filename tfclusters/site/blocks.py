"""Blocks: stretches of one detector's data that share a spectrum and thresholds.

They lie on a fixed GPS grid, so a detector's events depend on its own data alone: not on the other detectors, nor on
how the run is cut into chunks and jobs.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tfclusters import intervals
from tfclusters.conditioning.settings import ConditioningSettings

#: From whole GPS seconds `start` and `end` to the samples, NaN in gaps, and their rate in Hz.
Reader = Callable[[int, int], tuple[NDArray[np.float64], int]]


class Block(NamedTuple):
    """GPS seconds of a block, and of the strain that is read to condition it."""

    start: int
    end: int
    read_start: int
    read_end: int


def cut(segments: ArrayLike, settings: ConditioningSettings) -> list[Block]:
    """Cut `segments`, less their edges, into blocks. None is under half the usual length unless its segment is."""
    blocks = []
    length, edge = settings.block, settings.edge
    for segment in intervals.union(segments):
        low, high = int(np.ceil(segment[0])), int(np.floor(segment[1]))
        if high - low < settings.minimum_duration:
            continue
        first, last = low + edge, high - edge
        inner = range(-(-(first + length // 2) // length) * length, last - length // 2 + 1, length)
        for start, end in zip([first, *inner], [*inner, last], strict=True):
            # Twice the edge, so that a glitch just outside is seen and gated here as it is in its own block.
            blocks.append(Block(start, end, max(start - 2 * edge, low), min(end + 2 * edge, high)))
    return blocks
