"""Step (iii): clusters of black pixels, and the generalized clusters that link small ones."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tfclusters.clustering.settings import distance_matrix
from tfclusters.errors import InputError
from tfclusters.jit import compiled


@compiled
def join(parent: NDArray[np.uint32], first: np.uint32, second: np.uint32) -> None:
    """Unite two sets of a union-find forest in which every parent precedes its child."""
    while parent[first] != first:
        parent[first] = parent[parent[first]]
        first = parent[first]
    while parent[second] != second:
        parent[second] = parent[parent[second]]
        second = parent[second]
    parent[max(first, second)] = min(first, second)


@compiled
def flatten(parent: NDArray[np.uint32]) -> None:
    """Point every member of the forest at its root."""
    for i in range(len(parent)):
        parent[i] = parent[parent[i]]


@compiled
def _connect(column: NDArray[np.int32], row: NDArray[np.int32], rows: int) -> NDArray[np.uint32]:
    """For each pixel, the first pixel of its cluster."""
    parent = np.empty(len(column), np.uint32)
    latest = np.zeros(rows, np.uint32)
    latest_column = np.full(rows, -(2**31), np.int64)
    previous = -(2**62)
    for i in range(len(column)):
        j = np.uint32(row[i])
        position = np.int64(column[i]) * (rows + 1) + row[i]
        below, left = position == previous + 1, latest_column[j] == column[i] - 1
        parent[i] = latest[j] if left else np.uint32(i - below)
        if below & left:
            join(parent, np.uint32(i - 1), np.uint32(i))
        latest[j], latest_column[j], previous = i, column[i], position
    flatten(parent)
    return parent


@compiled
def label_pixels(
    column: NDArray[np.int32], row: NDArray[np.int32], rows: int, distances: NDArray[np.int64]
) -> tuple[NDArray[np.uint32], NDArray[np.int32], NDArray[np.int32]]:
    """Find the accepted clusters among pixels ordered by column and row.

    Returns the indices of their pixels, the event (from 0) of each, and each event's number of simple clusters.
    """
    count, sigma = len(column), len(distances)
    root = _connect(column, row, rows)
    size = np.zeros(count, np.uint32)
    for i in range(count):
        size[root[i]] += 1

    # Most pixels are in clusters that can be neither accepted nor linked. Only the others are looked at again.
    matters = np.ones(sigma + 1, np.uint8)
    reach = np.zeros(sigma + 1, np.int64)  # how far a cluster looks for one that is no larger
    for s in range(sigma):
        matters[s], reach[s] = distances[s].max() > 0, distances[s, : s + 1].max()
    kept, kept_size = np.empty(count + 1, np.uint32), np.empty(count + 1, np.uint32)
    n = 0
    for i in range(count):
        capped = min(size[root[i]], np.uint32(sigma))
        kept[n], kept_size[n] = i, capped
        n += matters[capped]

    group = root.copy()
    linked = np.zeros(count, np.bool_)
    for a in range(n):
        i, own = kept[a], kept_size[a]
        if reach[own] == 0:
            continue
        for direction in (-1, 1):
            b = a + direction
            while 0 <= b < n and abs(column[kept[b]] - column[i]) <= reach[own]:
                k, other = kept[b], kept_size[b]
                distance = abs(column[k] - column[i]) + abs(row[k] - row[i])
                if (other <= own) & (root[k] != root[i]) & (distance <= distances[own, min(other, own)]):
                    join(group, root[i], root[k])
                    linked[root[i]] = linked[root[k]] = True
                b += direction

    event, parts = np.empty(n, np.int32), np.zeros(n, np.int32)
    number = size  # reused: sizes are in kept_size by now
    events = accepted = 0
    for a in range(n):
        i = kept[a]
        if (kept_size[a] == sigma) | linked[root[i]]:
            if group[i] == i:
                number[i] = events
                events += 1
            else:
                number[i] = number[group[i]]
            parts[number[i]] += root[i] == i
            kept[accepted], event[accepted] = i, number[i]
            accepted += 1
    return kept[:accepted], event[:accepted], parts[:events]


def label_clusters(black: ArrayLike, sigma: int, delta: Sequence[int]) -> NDArray[np.int32]:
    """Label the significant clusters of a map of black pixels.

    Pixels that share a side form a cluster. One of at least `sigma` pixels is an event. Smaller ones are linked when
    the Manhattan distance of their nearest pixels is at most the entry of `delta` for their sizes, and every linked
    group is an event.

    Parameters
    ----------
    black : array of bool, [time, frequency]
    sigma : int
        The size, in pixels, from which a cluster is accepted alone.
    delta : sequence of int
        ``sigma (sigma - 1) / 2`` distances in pixels, for the sizes 1-1, 1-2, ..., 1-(sigma-1), 2-2, ...

    Returns
    -------
    labels : array of int, [time, frequency]
        0 outside events; otherwise 1, 2, ... in the order of the events' first pixels.
    """
    distances = distance_matrix(sigma, delta)
    mask = np.asarray(black)
    if mask.ndim != 2 or (mask.dtype != bool and not np.isin(mask, (0, 1)).all()):
        raise InputError("black must be a two-dimensional array of True and False, indexed [time, frequency].")
    column, row = (index.astype(np.int32) for index in np.nonzero(mask))
    members, event, _ = label_pixels(column, row, mask.shape[1], distances)
    labels = np.zeros(mask.shape, dtype=np.int32)
    labels[column[members], row[members]] = event + 1
    return labels
