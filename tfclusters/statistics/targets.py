"""Targets as they are planned and searched, and what is found for them. docs/targets.md describes the public fields."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from tfclusters import intervals
from tfclusters.data.models.sky_maps import MapSummary
from tfclusters.data.models.targets import Target
from tfclusters.data.store import Stored
from tfclusters.intervals import Intervals
from tfclusters.network.candidates import Coincidence, LoudEvent
from tfclusters.network.found import OffSource
from tfclusters.statistics.rows import EfficiencyRow, ListTest, TargetLimit

SHOWN_WITHOUT_DATA = 3

Planned = TypeVar("Planned", bound="PlannedTarget")


@dataclass(frozen=True, kw_only=True)
class PlannedTarget(Target):
    """`networks` has the seconds of the window that each searches. With a `reason`, there are none."""

    detectors_on: list[str]
    networks: dict[str, float]
    covered: float
    response: float | None
    off_source_s: float
    reason: str | None
    map: MapSummary | None = None


def worth_listing(targets: Sequence[Planned]) -> list[Planned]:
    """Most bursts of a whole catalogue are from times with no data. Those are only counted, unless they are few."""
    observed = [each for each in targets if each.detectors_on]
    return observed if len(targets) - len(observed) > SHOWN_WITHOUT_DATA else list(targets)


@dataclass(frozen=True, kw_only=True)
class TargetResult(PlannedTarget):
    """While blind it has no `candidate` or p-value, and its limits are those `expected` of the median trial."""

    searched: float = 0
    trials: int = 0
    louder: int | None = None
    p_value: float | None = None
    p_value_in_list: float | None = None
    candidate: Coincidence | None = None
    expected: bool = False
    waveforms: list[TargetLimit] = field(default_factory=list)
    loud_events: list[LoudEvent] = field(default_factory=list)
    hrss_present: float | None = None


class TargetCurves(NamedTuple):
    """For figures: the `share` of trials at or above each of the `ranks`, and the efficiencies by waveform."""

    ranks: list[float]
    share: list[float]
    measured: list[EfficiencyRow]
    fitted: dict[str, list[list[float]]]


@dataclass(frozen=True)
class TargetResults(Stored):
    """The targets rule's result, in the order of the list."""

    targets: list[TargetResult]
    curves: list[TargetCurves]
    list_test: ListTest | None


@dataclass
class SearchedTarget:
    """One target's `live` on-source time and `off`-source chunks by network, and each on-source chunk's loudest."""

    live: dict[str, Intervals] = field(default_factory=lambda: defaultdict(intervals.union))
    off: dict[str, list[OffSource]] = field(default_factory=lambda: defaultdict(list))
    candidates: list[Coincidence] = field(default_factory=list)
    loud_events: list[LoudEvent] = field(default_factory=list)
