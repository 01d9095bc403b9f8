"""What one site has of a long signal: some pixels of one spectrogram, each with a weight."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tfclusters.jit import compiled
from tfclusters.searches.long.boxes import BOX_RESOLUTION, CELL_FRAMES, CELL_ROWS, OVERLAP, Box
from tfclusters.searches.long.spectrograms import DIAGONAL, NEXT_FRAME, NEXT_ROW
from tfclusters.searches.long.tracks import Floats, TracedTrack

_BETWEEN_ROWS = 0.62  # of a tone's power is in each of the two rows that it lies between
_KEY = 1 << 20  # more than any number of rows
_ACCOUNTED = 0.4  # of a leader's power. Its path was chosen for being loud, so noise makes up much of the rest.
_NEAR_ROWS = 2  # within which two tracks are one


@compiled
def _in_whole_rows(
    frames: NDArray[np.int64], half_rows: NDArray[np.int64], chances: Floats, excess: Floats, rows: int
) -> tuple[NDArray[np.int64], NDArray[np.int64], Floats, NDArray[np.float64]]:
    """A traced track's frames, rows, weights and excess. Its pixels are in order, and so are these."""
    size, count = 2 * len(frames), 0
    places, weights, sums = np.full((2, size), -1), np.zeros(size, np.float32), np.zeros(size)
    for k in range(len(frames)):
        for side in range(2):
            row = min((half_rows[k] + side) // 2, rows - 1)
            count += places[0, count - 1] != frames[k] or places[1, count - 1] != row
            places[0, count - 1], places[1, count - 1] = frames[k], row
            weights[count - 1] += chances[k] * (_BETWEEN_ROWS if half_rows[k] % 2 else 0.5)
            sums[count - 1] += chances[k] * excess[k] / 2
    return places[0, :count], places[1, :count], weights[:count], sums[:count]


@dataclass(frozen=True)
class Leader:
    """A track, or a `box`. Its `frames` are in order, and frame i is centred on i half resolutions into the data."""

    strength: float
    resolution: float
    frames: NDArray[np.int64]
    rows: NDArray[np.int64]
    weights: NDArray[np.float32]
    excess: NDArray[np.float64]  # each pixel's part of its power above the noise
    box: Box | None = None

    @classmethod
    def of_track(cls, trace: TracedTrack, resolution: float, rows: int) -> "Leader":
        """Each pixel weighs the share of the track's power that it is expected to hold."""
        return cls(trace.strength, resolution, *_in_whole_rows(*trace[1:], rows))

    @classmethod
    def of_box(cls, box: Box) -> "Leader":
        """Its pixels weigh alike."""
        frames, rows = np.divmod(np.arange(box.length * CELL_FRAMES * box.width * CELL_ROWS), box.width * CELL_ROWS)
        frames, rows = frames + box.first * CELL_FRAMES, rows + box.low * CELL_ROWS
        weights, excess = np.ones(len(rows), np.float32), np.full(len(rows), box.excess / len(rows))
        return cls(box.strength, BOX_RESOLUTION, frames, rows, weights, excess, box)

    @property
    def hop(self) -> float:
        """Seconds between frames."""
        return self.resolution / 2

    @functools.cached_property
    def span(self) -> tuple[float, float]:
        """Seconds into the data."""
        return (int(self.frames[0]) - 0.5) * self.hop, (int(self.frames[-1]) + 0.5) * self.hop

    @property
    def seconds(self) -> float:
        """Its length."""
        return self.span[1] - self.span[0]

    @functools.cached_property
    def band(self) -> tuple[float, float]:
        """In Hz."""
        return max(self.rows.min() - 0.5, 0.5) / self.resolution, (self.rows.max() + 0.5) / self.resolution

    @functools.cached_property
    def overlap(self) -> float:
        """The variance of a weighted sum over its pixels, over that if they were independent."""
        if self.box:
            return OVERLAP
        keys, steps = self.frames * _KEY + self.rows, np.array([[1], [_KEY - 1], [_KEY], [_KEY + 1]])
        places = np.minimum(np.searchsorted(keys, keys + steps), len(keys) - 1)
        pairs = (self.weights[places] * (keys[places] == keys + steps)) @ self.weights
        return float(1 + 2 * pairs @ [NEXT_ROW, DIAGONAL, NEXT_FRAME, DIAGONAL] / (self.weights @ self.weights))

    @functools.cached_property
    def rows_crossed(self) -> float:
        """About how many rows share its weight."""
        weights = np.bincount(self.rows - self.rows.min(), self.weights)
        return float(weights.sum() ** 2 / (weights @ weights))

    @property
    def longest_in_a_row(self) -> float:
        """Seconds by which it must be moved, if it is not to meet itself."""
        if self.box:
            return self.seconds
        order = np.argsort(self.rows, kind="stable")
        edges = np.flatnonzero(np.diff(self.rows[order], prepend=-1, append=-1))
        first, last = self.frames[order[edges[:-1]]], self.frames[order[edges[1:] - 1]]
        return float(np.max(np.r_[last - first, last[1:] - first[:-1], last[:-1] - first[1:]]) + 2) * self.hop

    def _on(self, other: "Leader") -> NDArray[np.bool_]:
        """Which of its pixels the other passes through, whatever their resolutions."""
        times, reach = self.frames * self.hop, max(self.hop, other.hop)
        first, stop = np.searchsorted(other.frames * other.hop, [times - reach, times + reach + 1e-6])
        low, high = other.band
        if not other.box:
            ends = other.rows[[np.minimum(first, len(other.rows) - 1), stop - 1]] / other.resolution
            slack = _NEAR_ROWS / min(self.resolution, other.resolution)
            low, high = ends.min(axis=0) - slack, ends.max(axis=0) + slack
        return np.asarray((stop > first) & (self.rows >= low * self.resolution) & (self.rows <= high * self.resolution))

    def repeats(self, others: Sequence["Leader"]) -> bool:
        """Whether those stronger ones account for most of its power."""
        if self.box:
            theirs = sum(each.excess[each._on(self)].sum() for each in others)
        else:
            theirs = self.excess[np.any([self._on(each) for each in others], axis=0)].sum()
        return bool(theirs > _ACCOUNTED * self.excess.sum())


def distinct(leaders: Sequence[Leader]) -> list[Leader]:
    """Without those that repeat a stronger one, strongest first."""
    leaders = sorted(leaders, key=lambda each: -each.strength)
    start, end, low, high = np.reshape([(*each.span, *each.band) for each in leaders], (-1, 4)).T
    kept = np.zeros(len(leaders), bool)
    for k, leader in enumerate(leaders):
        meets = kept & (start < end[k]) & (end > start[k]) & (low < high[k]) & (high > low[k])
        kept[k] = not (meets.any() and leader.repeats(list(itertools.compress(leaders, meets))))
    return list(itertools.compress(leaders, kept))
