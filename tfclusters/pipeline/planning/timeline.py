"""From the requested time to the time that is searched, with every second accounted for."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tfclusters import intervals
from tfclusters.conditioning.settings import ConditioningSettings
from tfclusters.errors import InputError
from tfclusters.intervals import Intervals
from tfclusters.pipeline.planning.chunks import by_network, searchable

# Seconds of a site's data beyond the request that may be read, so that filter edges cost no requested time.
MARGIN = 64


@dataclass(frozen=True)
class Timeline:
    """What each detector gives to the requested span, in GPS seconds.

    Attributes
    ----------
    data
        Requested time with strain, before any cut.
    segments
        The stretches that are conditioned. They may reach beyond the request.
    usable
        Requested time in which events are sought.
    losses
        Seconds by reason. With the time in which two sites are usable, they add up to the request.
    """

    requested: tuple[float, float]
    data: dict[str, Intervals]
    segments: dict[str, Intervals]
    usable: dict[str, Intervals]
    losses: dict[str, float]

    @property
    def coincident_s(self) -> dict[str, float]:
        """Seconds by network, before any padding or cut."""
        return {"".join(network): intervals.duration(time) for network, time in by_network(self.data).items()}


def _extent(segments: Intervals) -> str:
    return f"data from GPS {segments[0, 0]:.0f} to {segments[-1, 1]:.0f}" if len(segments) else "no data"


def _nothing_left(
    left: list[float], span: tuple[float, float], data: Mapping[str, Intervals], conditioning: ConditioningSettings
) -> InputError:
    if not left[1]:
        extents = "; ".join(f"{detector} has {_extent(segments)}" for detector, segments in data.items())
        lack = "No two sites have data at the same time" if len(data) > 1 else "There is no data"
        return InputError(
            f"{lack} between GPS {span[0]:.0f} and {span[1]:.0f}: {extents}. "
            "Check `start`, `end`, and each detector's `strain` and `segments`."
        )
    if not left[2]:
        return InputError(f"Category 1 vetoes remove all {left[1]:g} s of coincident data. Check `data_quality`.")
    held = "two sites share" if len(data) > 1 else "there are"
    return InputError(
        f"The data is too short to search: {held} {left[2]:g} s. Each detector needs a stretch of at least "
        f"{conditioning.minimum_duration} s without a gap, of which the filters take {conditioning.edge} s at each end."
    )


def conditioned(
    request: ArrayLike, data: Intervals, category1: Intervals, conditioning: ConditioningSettings
) -> Intervals:
    """The stretches of one detector that are conditioned for this request."""
    passed = intervals.subtract(intervals.intersect(data, intervals.pad(request, MARGIN)), category1)
    return intervals.whole_seconds(passed, conditioning.minimum_duration)


def usable(request: ArrayLike, segments: Intervals, conditioning: ConditioningSettings) -> Intervals:
    """The requested time in which those stretches give events."""
    return intervals.intersect(intervals.pad(segments, -conditioning.edge), intervals.whole_seconds(request))


def lay_out(
    span: tuple[float, float],
    data: Mapping[str, Intervals],
    category1: Mapping[str, Intervals],
    conditioning: ConditioningSettings,
    needed: Mapping[str, Intervals] | None = None,
) -> Timeline:
    """Apply the cuts that are known before any strain is read. A lost second is charged to the first that takes it.

    With targets, each detector is searched only where it is `needed`.
    """
    request = np.array([span], dtype=float)
    asked = needed or dict.fromkeys(data, request)
    passed = {name: intervals.subtract(data[name], category1[name]) for name in data}
    segments = {name: conditioned(asked[name], data[name], category1[name], conditioning) for name in data}
    sought = {name: usable(asked[name], segments[name], conditioning) for name in data}
    stages = {
        "fewer than two sites had data" if len(data) > 1 else "no data": data,
        "category 1 vetoes": passed,
        "segments too short": segments,
        "filter edges": sought,
    }
    clipped = [{name: intervals.intersect(stage[name], asked[name]) for name in data} for stage in stages.values()]
    left = [intervals.duration(intervals.union(*asked.values()))]
    left += [sum(map(intervals.duration, searchable(each).values())) for each in clipped]
    if not left[-1]:
        raise _nothing_left(left, span, data, conditioning)
    losses = {"of no use to any target": intervals.duration(request) - left[0]} if needed else {}
    losses |= {reason: float(left[index] - left[index + 1]) for index, reason in enumerate(stages)}
    return Timeline(span, {name: intervals.intersect(data[name], request) for name in data}, segments, sought, losses)
