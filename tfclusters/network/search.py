"""What a search must give. Vetoes, slides, injections, targets, significance, limits and the report then follow.

The searches themselves are under `tfclusters.searches`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tfclusters import intervals
from tfclusters.clustering.events import Events
from tfclusters.data.records import Section
from tfclusters.intervals import Intervals
from tfclusters.network.candidates import Coincidence, Ranking
from tfclusters.network.chunk import Chunk, Data
from tfclusters.network.found import PLACE_TIMES, Found
from tfclusters.network.slides import Lags
from tfclusters.site.events import EventFinder

AtSite = TypeVar("AtSite")
#: From the times of data that were moved, to the true ones.
Clock = Callable[[NDArray[np.float64]], NDArray[np.float64]]
#: A ranker's state, as a file holds it. Names may have slashes.
Arrays = dict[str, np.ndarray | str]


def soft_min(one: NDArray[np.floating], other: NDArray[np.floating] | float) -> NDArray[np.float64]:
    """The log odds against two kinds of noise, from those against each."""
    return np.asarray(-np.logaddexp(-one, -other))


class ChunkNoise(NamedTuple):
    """What a ranking may learn from one chunk, which starts at GPS `start`. Zero lag has no place here."""

    start: int
    live: Mapping[str, Intervals]
    gates: Mapping[str, Intervals]
    slides: Found
    background_seconds: float
    injections: Found | None


class RunNoise(NamedTuple):
    """The same of a whole run. `chunks` reads them in time order, as often as it is called.

    `known` is the time of known detections. The rest is what the config's `network.ranking` and `training` ask for.
    """

    chunks: Callable[[], Iterator[ChunkNoise]]
    known: Intervals
    coherent: bool
    trains: bool
    tuned_for: list[str]


class Ranker(ABC):
    """Ranks one search's coincidences. One that learns nothing from the run needs only the first two methods.

    All searches share one scale, on which a rank is about minus the logarithm of the rate in Hz at which noise gives
    such a coincidence. The slides measure the true rate, so a poor scale costs sensitivity, and never significance.
    """

    @abstractmethod
    def ranks(self, found: Found, chunk: int) -> NDArray[np.float64]:
        """Those of coincidences in the run's chunk that starts at this GPS time."""

    @abstractmethod
    def describe(
        self, found: Found, chosen: NDArray[np.intp], ranks: NDArray[np.float64], chunk: int
    ) -> list[Coincidence]:
        """The candidates that the `chosen` coincidences make, which have these `ranks`."""

    @classmethod
    def near(cls, found: Found, times: NDArray[np.float64]) -> Intervals:
        """What one site has alone, and that may be a part of the known detections at these GPS times."""
        return intervals.union()

    @classmethod
    def learn(cls, run: RunNoise) -> Self:
        """The ranker for a run."""
        return cls()

    def arrays(self) -> Arrays:
        """What it has learnt."""
        return {}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """Undo `arrays`."""
        return cls()

    def having_seen(self, glitches: Mapping[str, NDArray[np.void]], detectors: Sequence[str], span: ArrayLike) -> Self:
        """As if it had learnt from these `Found.glitches` in a GPS span, as it would from a signal in the strain."""
        return self

    def about(self) -> Ranking | None:
        """What the report should say of its training."""
        return None


class Search(ABC, Generic[AtSite]):
    """A search of one `chunk`. It may set its thresholds by the chunk, and must then keep them for any data."""

    ranker: ClassVar[type[Ranker]]
    #: Whether it searches only `Data.stretches`, and is spared a brief injection that another finds beyond all doubt.
    is_spared: ClassVar[bool] = False

    def __init__(self, chunk: Chunk) -> None:
        self.chunk = chunk

    @abstractmethod
    def at_site(self, data: Data, name: str) -> AtSite:
        """What it finds in one detector's data, once for all lags. Nothing in `data.eventless` may count."""

    @abstractmethod
    def coincide(self, data: Data, sites: Mapping[str, AtSite], lags: Lags, clock: Clock) -> Found:
        """The coincidences of these lags, at the data's own times. The Earth's position goes by the `clock`."""

    def find(self, data: Data, lags: Lags, clock: Clock = np.asarray) -> Found:
        """The one path of zero lag, slides and injections."""
        return self.coincide(data, {name: self.at_site(data, name) for name in self.chunk.detectors}, lags, clock)

    def zero_lag_and_slides(self) -> tuple[Found, Found]:
        """The chunk's own. Zero lag takes in the margins, so that a signal on a border can be counted once."""
        found = self.find(self.chunk.data, self.chunk.lags)
        found = replace(found, glitches=found.glitches_in([self.chunk.start, self.chunk.end]))
        return found.select(found.places["slide"] == 0), found.select(found.places["slide"] > 0)

    def move_back(self, found: Found, seconds: Clock) -> None:
        """Make it earlier by so many `seconds` at each time. A search whose own tables hold times moves those too."""
        back = seconds(found.places["times"][:, 0])
        for name in PLACE_TIMES:
            found.places[name].T[...] -= back

    def follows_up(self, name: str, events: Events) -> NDArray[np.bool_]:
        """Which of a detector's events it looks for at other sites. This tells what stage lost an injection."""
        return np.ones(len(events), bool)

    def training_injections(
        self, finders: Mapping[str, EventFinder], count: int, seed: int, populations: Sequence[Section]
    ) -> Found | None:
        """What it finds of `count` signals that it adds to the chunk, if its ranker learns from such."""
        return None
