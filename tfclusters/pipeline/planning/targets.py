"""Which detectors search which part of each target's window, and with what off-source time."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tfclusters import intervals, searches
from tfclusters.config.sections import Config
from tfclusters.data.models.places import Directions, place_of
from tfclusters.data.models.targets import Target, read_targets
from tfclusters.data.times import to_gps, utc_text
from tfclusters.errors import InputError, note
from tfclusters.intervals import YEAR, Intervals
from tfclusters.network.settings import LEEWAY
from tfclusters.network.sky_prior import SkyPrior
from tfclusters.network.slides import count_sites
from tfclusters.pipeline.planning.availability import Availability, requested_span
from tfclusters.pipeline.planning.chunks import searchable
from tfclusters.pipeline.planning.timeline import conditioned, usable
from tfclusters.statistics.targets import SHOWN_WITHOUT_DATA, PlannedTarget

Network = tuple[str, ...]

_GUARD = 2.0  # s beside a window, which a burst in it may reach
LEAST_OFF_SOURCE = 4  # s
_REASONS_SHOWN = 5
MOST_TARGETS = 5000  # with data
_MOST_WINDOWS = 10 * YEAR  # together
_NEVER = 2.0**33  # GPS


@dataclass(frozen=True)
class TargetPlan:
    """A target's `on`-source time with its leeway, its `off`-source time, and all the data `around`, by network."""

    target: PlannedTarget
    directions: Directions
    on: dict[Network, Intervals]
    off: dict[Network, Intervals]
    around: dict[Network, Intervals]


def _smaller(network: Network) -> list[Network]:
    """It and its parts of two or more sites."""
    parts = (part for size in range(len(network), 1, -1) for part in itertools.combinations(network, size))
    return [part for part in parts if count_sites(part) > 1]


def _response(place: Directions, on: Mapping[Network, Intervals]) -> float | None:
    """The root mean square antenna response over the searched time and its detectors. Overhead it is 1."""
    if not (place and on):
        return None
    sky_prior, squares, weights = SkyPrior(place), [], []
    for network, times in on.items():
        for start, end in times.tolist():
            steps = math.ceil((end - start) / 1800)
            for gps in start + (end - start) * (np.arange(steps) + 0.5) / steps:
                seen = sky_prior.seen_by(network, gps)
                squares.append(np.mean(seen.plus**2 + seen.cross**2))
                weights.append((end - start) / steps)
    return round(math.sqrt(np.average(squares, weights=weights)), 4)


def _dates(targets: Sequence[Target]) -> str:
    first, last = (utc_text(pick(each.time for each in targets))[:10] for pick in (min, max))
    return f"on {first}" if first == last else f"from {first} to {last}"


def _check_amount(count: int, seconds: float) -> None:
    remedy = "Set `start` and `end` to take a part of them"
    if count > MOST_TARGETS:
        raise InputError(f"`targets` lists {count:,} with data, over the limit of {MOST_TARGETS:,}. {remedy}.")
    if seconds > _MOST_WINDOWS:
        raise InputError(
            f"The windows of `targets` last {seconds / YEAR:,.0f} years together, over the limit of "
            f"{_MOST_WINDOWS / YEAR:.0f}. Check their unit. {remedy}, or shorten them."
        )


class PlannedTargets:
    """The config's `targets`. `wanted` is all the time that they may use, and `removed` never counts as off source."""

    def __init__(self, config: Config) -> None:
        self._config, self._requested = config, requested_span(config)
        self._catalogue = read_targets(config.targets, config.targeted.window)
        self._targets, self.files = self._catalogue.targets, list(filter(None, [self._catalogue.path]))
        known = [to_gps(time, "limits.known_detections") for time in config.limits.known_detections]
        windows = intervals.pad([each.span for each in self._targets], _GUARD)
        self.removed = intervals.union(windows, intervals.around(known, searches.durations(config.searches).removed))
        free = intervals.subtract([0, np.inf], windows)
        # Time at the edges of the windows, on a clock that stops within them.
        self._edges = np.minimum(free.ravel(), _NEVER)
        self._elapsed = np.repeat(np.r_[0, np.cumsum(np.diff(self._edges)[::2])], 2)[1:-1]
        self.wanted = intervals.union(*map(self._stretch, self._targets))
        if not len(self.wanted):
            raise InputError(
                f"Every target lies outside `start` and `end`: their times run {_dates(self._targets)}. "
                "Remove those settings, since targets need neither."
            )

    def _stretch(self, target: Target) -> Intervals:
        """The window with its off-source time, which reaches past the other windows.

        A long window needs as much again, to meet as many glitches.
        """
        side = self._config.targeted.off_source or max(1024, min(8 * target.seconds, 5400), target.seconds)
        now, beyond = np.interp(target.time + target.window[0], self._edges, self._elapsed), max(side - _GUARD, 1)
        start, end = np.interp([now - beyond, now + beyond], self._elapsed, self._edges).tolist()
        if target.span[1] <= self._requested[0] or target.span[0] >= self._requested[1]:
            return intervals.union()
        first, last = (
            np.searchsorted(self.removed[:, 1], start - side - 1),
            np.searchsorted(self.removed[:, 0], end + side + 1),
        )
        beside = intervals.pad(self.removed[first:last], -side)
        own = np.floor(target.span[0] - side).clip(0), np.ceil(target.span[1] + side)
        far = intervals.subtract([math.floor(start + 1e-4), math.ceil(end - 1e-4)], beside)
        return intervals.intersect(intervals.union(own, far), self._requested)

    def plans(self, found: Mapping[str, Availability]) -> list[TargetPlan]:
        """Each target's plan, given each detector's data."""
        settings = self._config.conditioning
        live = {
            name: usable(self.wanted, conditioned(self.wanted, own.data, own.category1, settings), settings)
            for name, own in found.items()
        }
        anywhere = intervals.intersect(intervals.union(*(own.data for own in found.values())), self._requested)
        spans = np.array([target.span for target in self._targets])
        has_data = np.searchsorted(anywhere[:, 1], spans[:, 0], "right") < np.searchsorted(anywhere[:, 0], spans[:, 1])
        _check_amount(int(has_data.sum()), float(np.diff(spans[has_data]).sum()))
        plans = [
            self._plan(target, found, live) if own else self._without_data(target)
            for target, own in zip(self._targets, has_data, strict=True)
        ]
        if all(plan.target.reason for plan in plans):
            shown = sorted((plan.target for plan in plans), key=lambda each: not each.detectors_on)[:_REASONS_SHOWN]
            reasons = "".join(f"\n  {each.name}: {each.reason} ({utc_text(each.time, 3)} UTC)" for each in shown)
            raise InputError(f"No target can be searched. Check their times, and each detector's `strain`.{reasons}")
        self._count_left_out([plan.target for plan in plans if not plan.target.detectors_on])
        self.files += dict.fromkeys(plan.target.skymap for plan in plans if plan.target.skymap and plan.target.map)
        return plans

    def _count_left_out(self, unobserved: list[PlannedTarget]) -> None:
        targets, path, timeless = self._catalogue
        parts = [f"{timeless:,} with no time from 1980 on"] if timeless else []
        parts += [f"{len(unobserved):,} with no data at any detector, {_dates(unobserved)}"] if unobserved else []
        if parts and (path or len(unobserved) > SHOWN_WITHOUT_DATA):
            whole = f"{len(targets) + timeless:,} {f'rows of {path}' if path else 'targets'}"
            note(f"Of the {whole}, these are not searched: {', and '.join(parts)}.")

    def _without_data(self, target: Target) -> TargetPlan:
        is_outside = target.span[1] <= self._requested[0] or target.span[0] >= self._requested[1]
        reason = "its window lies outside `start` and `end`" if is_outside else "no detector had data in its window"
        planned = PlannedTarget(
            **vars(target), detectors_on=[], networks={}, covered=0, response=None, off_source_s=0, reason=reason
        )
        return TargetPlan(planned, [], {}, {}, {})

    def _plan(self, target: Target, found: Mapping[str, Availability], live: Mapping[str, Intervals]) -> TargetPlan:
        stretch, window = self._stretch(target), intervals.pad(target.span, LEEWAY)
        near = {name: intervals.intersect(times, stretch) for name, times in live.items()}
        around = {each: intervals.intersect(*map(near.__getitem__, each)) for each in _smaller(tuple(sorted(near)))}
        off = {network: intervals.subtract(times, self.removed) for network, times in around.items()}
        off = {network: times[np.diff(times)[:, 0] >= LEAST_OFF_SOURCE] for network, times in off.items()}
        shared = searchable({name: intervals.intersect(times, window) for name, times in near.items()})
        shared = {network: times for network, times in shared.items() if len(intervals.intersect(times, target.span))}
        on: dict[Network, Intervals] = {}
        for network, times in shared.items():
            # Trials need the same detectors. One that is hardly on outside the window is left out.
            spare = {each: intervals.duration(off[each]) for each in _smaller(network)}
            enough = [each for each in spare if spare[each] >= min(intervals.duration(times), max(spare.values())) / 4]
            chosen = max(enough, key=lambda each: (len(each), spare[each]))
            if spare[chosen]:
                on[chosen] = intervals.union(on.get(chosen, ()), times)
        inside = {network: intervals.intersect(times, target.span) for network, times in on.items()}
        seconds = {"".join(network): round(intervals.duration(times), 6) for network, times in inside.items()}
        detectors = [name for name, own in found.items() if len(intervals.intersect(own.data, target.span, stretch))]
        place, summary = place_of(target)
        planned = PlannedTarget(
            **vars(target),
            detectors_on=detectors,
            networks=seconds,
            covered=min(round(sum(seconds.values()) / target.seconds, 5), 1),
            response=_response(place, inside),
            off_source_s=intervals.duration(intervals.union(*(off[network] for network in on))),
            reason=None,
            map=summary,
        )
        if not on:
            planned = replace(planned, reason=self._why_not(target, detectors, found, bool(shared)))
        return TargetPlan(planned, place, on, {each: off[each] for each in on}, {each: around[each] for each in on})

    def _why_not(self, target: Target, detectors: list[str], found: Mapping[str, Availability], shared: bool) -> str:
        if shared:
            return "there is no off-source data around its window (see `targeted.off_source`)"
        if count_sites(detectors) < 2:
            return f"only {' and '.join(detectors)} had data in its window"
        data = {name: intervals.intersect(found[name].data, target.span) for name in detectors}
        if not searchable(data):
            return "no two sites had data at the same time in its window"
        if not searchable({name: intervals.subtract(times, found[name].category1) for name, times in data.items()}):
            return "category 1 vetoes remove its window"
        return "the data in its window is too short, or too near the end of a segment"


def needed(plans: list[TargetPlan], detectors: list[str]) -> dict[str, Intervals]:
    """The time in which each detector serves a target."""
    return {
        name: intervals.union(*(times for plan in plans for network, times in plan.around.items() if name in network))
        for name in detectors
    }
