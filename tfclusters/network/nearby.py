"""Of coincidences that are close in time, only the best is a candidate."""

import numpy as np
from numpy.typing import NDArray

from tfclusters.jit import compiled


@compiled
def _unbeaten(
    slide: NDArray[np.int32],
    start: NDArray[np.float64],
    end: NDArray[np.float64],
    rank: NDArray[np.float64],
    window: float,
) -> NDArray[np.bool_]:
    """Which candidates, sorted by slide and start, have no better one within `window` seconds of their extent."""
    keep = np.ones(len(rank), np.bool_)
    for i in range(len(rank)):
        for k in range(i + 1, len(rank)):
            if slide[k] != slide[i] or start[k] > end[i] + window:
                break
            keep[k if rank[k] <= rank[i] else i] = False
    return keep


def best_nearby(
    slide: NDArray[np.int32],
    start: NDArray[np.float64],
    end: NDArray[np.float64],
    rank: NDArray[np.float64],
    window: float,
) -> NDArray[np.intp]:
    """The candidates that no better one of the same slide comes within `window` seconds of."""
    order = np.lexsort((start, slide))
    return order[_unbeaten(slide[order], start[order], end[order], rank[order], window)]
