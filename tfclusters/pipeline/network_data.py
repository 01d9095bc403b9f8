"""What the rules that search several detectors together are told of their chunks."""

from dataclasses import dataclass, field

from tfclusters import intervals
from tfclusters.checks.independence import Correlation
from tfclusters.data.models.places import Directions
from tfclusters.intervals import Intervals
from tfclusters.network.candidates import Coincidence
from tfclusters.network.settings import Durations, NetworkSettings
from tfclusters.pipeline.task import Task
from tfclusters.products.plan import PlannedChunk
from tfclusters.searches import module_of


@dataclass(frozen=True)
class SearchedChunk(PlannedChunk):
    """One of the run's chunks, or a part of it for the `target` of that number. `parent` is the start of the run's.

    On source it has its part of the target's `window`, leeway included. Off source it has that window's length.
    """

    parent: int
    settings: NetworkSettings
    target: int | None = None
    window: tuple[float, float] | None = None
    window_seconds: float = 0

    @property
    def key(self) -> str:
        """Its place in a file."""
        if self.target is None:
            return str(self.start)
        return f"{self.target}/{self.start:010d}-{''.join(self.detectors)}-{self.window[0] if self.window else 'off'}"


@dataclass(frozen=True)
class NetworkData:
    """All that loads some chunks for the `searches`.

    Attributes
    ----------
    events, vetoes, auxiliary
        Each detector's file from the detect rule, its flagged time by reason, and its file from the vetoes rule.
    directions
        The sky prior of each target that has one, by its number.
    removed
        The time that is dead in any chunk that is not on source.
    """

    searches: list[str]
    durations: Durations
    chunks: list[SearchedChunk]
    events: dict[str, str]
    vetoes: dict[str, dict[str, Intervals]]
    auxiliary: dict[str, str]
    directions: dict[str, Directions] = field(default_factory=dict)
    removed: Intervals = field(default_factory=intervals.union)


@dataclass(frozen=True)
class ChunkSummary:
    """A searched chunk. `losses` and `dead` time are by reason. The rank rule adds the slides' `tail`."""

    start: int
    end: int
    network: str
    livetime_s: float
    losses: dict[str, float]
    dead: dict[str, dict[str, Intervals]]
    live: dict[str, Intervals]
    correlated: list[Correlation] = field(default_factory=list)
    slides: int = 0
    background_livetime_s: float = 0
    tail: list[Coincidence] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class NetworkTask(Task):
    """That of a rule which searches chunks."""

    data: NetworkData

    def plugins(self) -> list[str]:
        return list(map(module_of, self.data.searches))
