"""One detector's search: strain in, events out."""

import functools
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tfclusters import intervals
from tfclusters.caching import keeps_last
from tfclusters.clustering.events import EVENT, Events, map_events
from tfclusters.clustering.multi import merge
from tfclusters.clustering.settings import SearchSettings
from tfclusters.clustering.spectrogram import Grid, spectrogram
from tfclusters.clustering.thresholds import Pixels, Thresholds, black_pixels, estimate
from tfclusters.conditioning import holes
from tfclusters.conditioning.frames import FRAMES_HZ
from tfclusters.conditioning.holes import Gates
from tfclusters.conditioning.noiseless import refuse_noiseless
from tfclusters.conditioning.settings import ASD_STEP, ConditioningSettings
from tfclusters.conditioning.whiten import Conditioned, condition
from tfclusters.intervals import Intervals
from tfclusters.site import blocks
from tfclusters.site.blocks import Block, Reader
from tfclusters.site.events import EventFinder
from tfclusters.site.whitened import Prepared, WhitenedData

Float = TypeVar("Float", np.float32, np.float64)

LONGEST_EVENT = 32  # s: how far into the neighbouring blocks a cluster is followed
_STORM = 0.1  # of a block. When more than this is loud, thresholds come from the rest, unless that is under as much.


class Mapped:
    """A block's whitened data, and what the search makes of it, once that is asked for."""

    def __init__(self, site: "SiteSearch", block: Block) -> None:
        self.conditioned, self._block = site.conditioned(block), block
        self._finder, self._conditioning = site.finder, site.conditioning

    @functools.cached_property
    def data(self) -> Prepared:
        """From the block's `read_start`, as are the gates."""
        return self._finder.prepared(self.conditioned.samples)

    @functools.cached_property
    def gates(self) -> Gates:
        return holes.gates(self.conditioned.samples, self._conditioning).without(self.conditioned.dead)

    def _power(self, grid: Grid) -> NDArray[np.float32]:
        """A block owns the columns that begin in it."""
        first, stop = ((each - self._block.read_start) * self._finder.rate for each in self._block[:2])
        return spectrogram(self.data.steadied.samples[first : stop + grid.length - 1], grid)

    def _row_probabilities(self, grid: Grid) -> NDArray[np.float64]:
        """The grid's `p`, but 0 in rows of which less than half holds data."""
        if self.conditioned.whitener is None:
            return np.zeros_like(grid.p)
        passed = self.conditioned.whitener.passed
        borders = (grid.first_bin - 0.5 + np.arange(len(grid.p) + 1)) / grid.resolution * self._conditioning.fft_length
        covered = np.diff(np.interp(borders, np.arange(len(passed)) + 0.5, np.cumsum(passed)))
        return np.where(covered >= np.diff(borders) / 2, grid.p, 0)

    @functools.cached_property
    def _unshifted(self) -> dict[int, NDArray[np.float32]]:
        """The maps without an offset, by their pixels' length."""
        return {grid.length: self._power(grid) for grid in self._finder.grids if not grid.offset}

    @functools.cached_property
    def thresholds(self) -> list[Thresholds]:
        """Of each map."""
        quiet = self.data.excess.loud[(self._block.start - self._block.read_start) * FRAMES_HZ :] == 0

        def of(grid: Grid) -> Thresholds:
            noise = self._unshifted[grid.length]
            if _STORM < quiet.mean() < 1 - _STORM:
                centres = (grid.length // 2 + grid.step * np.arange(len(noise))) / grid.sample_rate
                noise = noise[quiet[np.minimum(np.rint(centres * FRAMES_HZ).astype(np.intp), len(quiet) - 1)]]
            return estimate(noise, self._row_probabilities(grid))

        return self._finder.thresholds(of)

    @functools.cached_property
    def pixels(self) -> list[Pixels]:
        """Each map's black ones. Columns count from the block's start."""
        return [
            black_pixels(self._power(grid) if grid.offset else self._unshifted[grid.length], levels)
            for grid, levels in zip(self._finder.grids, self.thresholds, strict=True)
        ]


@dataclass(frozen=True)
class BlockResult:
    """What a block leaves for later stages. Intervals are in GPS seconds."""

    whitened: WhitenedData
    dead: dict[str, Intervals]  # by reason
    gates: Gates
    filtered: Intervals  # Hz
    counts: NDArray[np.int64]  # events of each map, before merging
    rows: NDArray[np.float64]  # for every row of every map: its level over its mean power, and its black pixels


def _shifted(pixels: Pixels, first: int, last: int, shift: int) -> Pixels:
    begin, end = np.searchsorted(pixels.column, np.array([first - shift, last - shift], dtype=np.int32))
    kept = slice(begin, end)
    return Pixels(pixels.column[kept] + np.int32(shift), pixels.row[kept], pixels.excess[kept], pixels.eta[kept])


class SiteSearch:
    """Search one detector's `segments`. It is quickest when asked for times in order.

    `read(start, end)` returns the strain of whole GPS seconds, NaN where it is missing, and its sample rate.
    With a `name` for messages it is measured strain, which is refused if it holds no noise, and checked for filters.
    """

    def __init__(
        self,
        read: Reader,
        segments: ArrayLike,
        conditioning: ConditioningSettings,
        search: SearchSettings,
        gates: ArrayLike = (),
        name: str | None = None,
    ) -> None:
        self.read, self.conditioning, self.search, self.name = read, conditioning, search, name
        self.gates = intervals.union(gates)
        self.rate = conditioning.sample_rate
        self.finder = EventFinder(search, self.rate)
        self.grids = self.finder.grids
        self.blocks = blocks.cut(segments, conditioning)
        self._spans = np.array([block[:2] for block in self.blocks]).reshape(-1, 2)

    @keeps_last(3)
    def mapped(self, block: Block) -> Mapped:
        """What the search makes of a block."""
        return Mapped(self, block)

    def overlapping(self, start: float, end: float) -> list[Block]:
        """The blocks that hold any of this time."""
        first = np.searchsorted(self._spans[:, 1], start, side="right")
        return self.blocks[first : np.searchsorted(self._spans[:, 0], end)]

    def block_at(self, time: float) -> Block:
        """The block that holds a time within the searched segments."""
        return self.blocks[np.searchsorted(self._spans[:, 0], time, side="right") - 1]

    def neighbourhood(self, block: Block) -> list[Block]:
        """The block, and those that it touches."""
        return self.overlapping(block.start - 1, block.end + 1)

    def conditioned(self, block: Block) -> Conditioned:
        """Read and condition a block, afresh."""
        strain, strain_rate = self.read(block.read_start, block.read_end)
        if self.name:
            refuse_noiseless(self.name, strain, round(strain_rate), block.read_start, self.conditioning.highpass)
        gates = intervals.intersect(self.gates, block[2:]) - block.read_start
        return condition(strain, round(strain_rate), self.conditioning, gates, bool(self.name))

    def with_signal(self, start: int, signal: NDArray[np.float64], rate: int) -> "SiteSearch":
        """The search of this strain with whole seconds of a `signal` added from GPS `start`."""
        return _WithSignal(self, start, signal, rate)

    def _map_events(self, block: Block) -> list[Events]:
        """Each map's events in and around the block, from the same black pixels as its neighbours see."""
        around = [(other, self.mapped(other)) for other in self.neighbourhood(block)]
        found = []
        for index, grid in enumerate(self.grids):
            per_second = self.rate // grid.step
            first, last = -LONGEST_EVENT * per_second, (block.end - block.start + LONGEST_EVENT) * per_second
            parts = [
                _shifted(mapped.pixels[index], first, last, (other.start - block.start) * per_second)
                for other, mapped in around
            ]
            found.append(
                map_events(Pixels(*map(np.concatenate, zip(*parts, strict=True))), grid, block.start, self.search)
            )
        return found

    def dead(self, block: Block) -> dict[str, Intervals]:
        """The block's time that cannot be searched, by reason."""
        mapped, first = self.mapped(block), block.read_start
        dead = intervals.intersect(intervals.union(mapped.conditioned.dead, mapped.gates.dead) + first, block[:2])
        zeroed = intervals.pad(
            intervals.union(self.gates, mapped.conditioned.blanked + first), self.conditioning.spread
        )
        gated = intervals.intersect(dead, intervals.union(zeroed, mapped.gates.dead + first))
        return {"gaps": intervals.subtract(dead, gated), "gates": gated}

    def _live(self, events: Events, block: Block) -> Events:
        """Those in the block's live time, and its gated transients."""
        mapped = self.mapped(block)
        dead = intervals.union(mapped.conditioned.dead, intervals.subtract(mapped.gates.dead, mapped.gates.transients))
        return events[intervals.contains(intervals.subtract(block[:2], dead + block.read_start), events["time"])]

    def strain_rate(self, block: Block) -> int:
        """The sample rate at which the block's filter takes strain."""
        whitener = self.mapped(block).conditioned.whitener
        return self.rate if whitener is None else whitener.strain_rate

    def inverse_asd(self, block: Block) -> NDArray[np.float64]:
        """The block's coarse spectrum; zeros if it has none."""
        whitener = self.mapped(block).conditioned.whitener
        return np.zeros(self.rate // 2 // ASD_STEP) if whitener is None else whitener.inverse_asd

    def analyse(self, block: Block) -> BlockResult:
        """Everything that later stages need from one block."""
        maps = self._map_events(block)
        mapped = self.mapped(block)
        samples, whitener = mapped.data.steadied.samples, mapped.conditioned.whitener
        events = self._live(self.finder.measure(merge(maps), samples, block.read_start, block[:2]), block)
        own = mapped.data.between(block.start - block.read_start, block.end - block.read_start)
        rows = [
            np.column_stack([limits.level / limits.mean, np.bincount(pixels.row, minlength=len(limits.level))])
            for limits, pixels in zip(mapped.thresholds, mapped.pixels, strict=True)
        ]
        return BlockResult(
            WhitenedData.of(block.start, events, own, self.inverse_asd(block), self.finder.searched),
            self.dead(block),
            Gates(*(intervals.intersect(each, block[:2]) for each in mapped.gates.moved(block.read_start))),
            whitener.filtered if whitener else intervals.union(),
            np.array([len(self._live(each, block)) for each in maps]),
            np.concatenate(rows),
        )

    def events(self, start: float, end: float) -> Events:
        """The merged events that peak in this time."""
        found = [self._live(merge(self._map_events(block)), block) for block in self.overlapping(start, end)]
        events = np.concatenate([np.empty(0, EVENT), *found])
        return events[(events["time"] >= start) & (events["time"] < end)]

    def whitened(self, start: int, end: int) -> NDArray[np.float32]:
        """The whitened data of whole GPS seconds: zero beside gaps and the user's gates, and outside the segments."""
        samples = np.zeros((end - start) * self.rate, dtype=np.float32)
        for block in self.overlapping(start, end):
            first, last = max(start, block.start), min(end, block.end)
            source = self.mapped(block).conditioned.samples[(first - block.read_start) * self.rate :]
            samples[(first - start) * self.rate : (last - start) * self.rate] = source[: (last - first) * self.rate]
        return samples


def add_at(target: NDArray[Float], part: NDArray[Float], offset: int) -> NDArray[Float]:
    """`target`, with `part` added from an index that may lie outside it."""
    own = target[max(offset, 0) : max(offset + len(part), 0)]
    own += part[max(-offset, 0) :][: len(own)]
    return target


class _WithSignal(SiteSearch):
    """It shares the `clean` search's settings, and those of its blocks that the signal leaves as they are."""

    def __init__(self, clean: SiteSearch, start: int, signal: NDArray[np.float64], rate: int) -> None:
        def read(first: int, last: int) -> tuple[NDArray[np.float64], int]:
            strain, own_rate = clean.read(first, last)
            added = np.array(strain, dtype=np.float64)
            if own_rate == rate:
                add_at(added, signal, (start - first) * rate)
                for gap in holes.gaps(strain, rate):  # which a signal does not fill
                    added[slice(*np.rint(gap * rate).astype(int))] = np.nan
            return added, own_rate

        vars(self).update(vars(clean), read=read)
        self._clean, self._span, self._mapped = clean, (start, start + len(signal) // rate), dict[Block, Mapped]()

    def mapped(self, block: Block) -> Mapped:
        if block not in self._mapped:
            is_changed = block.read_start < self._span[1] and self._span[0] < block.read_end
            self._mapped[block] = Mapped(self, block) if is_changed else self._clean.mapped(block)
        return self._mapped[block]
