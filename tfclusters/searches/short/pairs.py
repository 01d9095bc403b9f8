"""From each site's events to measured coincidences.

Each strong event leads. Its waveform is looked for in the other sites' data, whether or not they made an event. Where
it is found, the two sites are measured together.
"""

import functools
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.intervals import Intervals
from tfclusters.jit import compiled
from tfclusters.network.geometry import light_travel_time
from tfclusters.network.search import Clock
from tfclusters.network.sky_prior import Baseline, SkyPrior
from tfclusters.network.slides import Lags, site_of
from tfclusters.searches.short import coincidences, scan
from tfclusters.searches.short.coincidences import Coincidences, Rows
from tfclusters.searches.short.correlation import LeaderWave, Matches, SitePatches
from tfclusters.searches.short.joint import Joint, Leading
from tfclusters.searches.short.pieces import Repeats
from tfclusters.searches.short.ranking.glitch_rates import GLITCH
from tfclusters.site import events as site_events
from tfclusters.site import patches, shapes, singles
from tfclusters.site.patches import Boxes, Places
from tfclusters.site.whitened import WhitenedData

_LEAST_EVENT = 8.0  # the strength of an event that is named as a follower
_LEAST_MATCH = 6.0  # power, an SNR of 3.5. Below it most slides would have a follower.
_LEAST_EVIDENCE = 0.5  # log odds, which rule out an implausible delay, phase or amplitude
_TRIALS = 5.5  # about how far a plausible follower's log odds fall short of its power
_UNLIKE = 22.0  # events this strong coincide even if their waveforms differ, as they do for two polarizations
_CORE = 1.5  # standard deviations
_BATCH_BINS = 1 << 14


@dataclass(frozen=True)
class PairThresholds:
    """The least strength of a pair, and of each detector's leaders; `network.window`; and their mean spectra.

    A leader that is as strong as a glitch needs a match of `beside_glitches` at least, which is by its detector.
    A target's search has its `sky_prior`, and may ask less of a follower by the `slack`.
    """

    pair: float
    leaders: Mapping[str, float]
    beside_glitches: Mapping[str, float]
    window: float
    inverse_asd: Mapping[str, NDArray[np.float64]]
    sky_prior: SkyPrior | None
    slack: float


@compiled
def _strongest_in(
    times: NDArray[np.float64], boxes: Boxes, strength: NDArray[np.float64], queries: Boxes
) -> NDArray[np.int64]:
    """For each query, the strongest of the events in time order whose box meets it, or -1."""
    found = np.full(len(queries), -1)
    for row in range(len(queries)):
        start, end, low, high = queries[row]
        for k in range(np.searchsorted(times, start - patches.LONGEST_PATCH), len(times)):
            if times[k] > end + patches.LONGEST_PATCH:
                break
            meets = boxes[k, 0] <= end and start <= boxes[k, 1] and boxes[k, 2] <= high and low <= boxes[k, 3]
            if meets and (found[row] < 0 or strength[k] > strength[found[row]]):
                found[row] = k
    return found


def _cores(shape: NDArray[np.void]) -> Boxes:
    """Where most of each waveform's energy is."""
    reach = _CORE * np.array([-1, 1])
    return np.hstack(
        [shape[name][:, None] + reach * shape[f"{name}_spread"][:, None] for name in ("time", "frequency")]
    )


class SiteEvents:
    """One detector's unvetoed events, with the leaders among them measured."""

    def __init__(self, index: int, name: str, whitened: WhitenedData, dead: Intervals, least: float) -> None:
        self.index, self.name, self.whitened, self.dead = index, name, whitened, dead
        events = whitened.events[whitened.events["strength"] >= min(_LEAST_EVENT, least)]
        events = events[~intervals.contains(dead, events["time"])]
        self.boxes = site_events.boxes(events)
        self.times, self.strength = events["time"].copy(), events["strength"].copy()
        self.singles = singles.singles(events, self.boxes, index)
        self.cores = self.boxes.copy()
        self.leading: list[tuple[NDArray[np.intp], Leading]] = []
        leaders = np.flatnonzero(self.strength >= least)
        places = patches.place(self.boxes[leaders], self.times[leaders], whitened.rate)
        for batch in patches.batches(places):
            own = leaders[batch]
            view = self.view(places[batch], self.times[own])
            shape, waveform, octave = shapes.measure(view.patches, self.boxes[own], events["tile"][own])
            self.singles["shape"][own] = singles.summary(shape)
            self.cores[own] = _cores(shape)
            self.leading.append((own, Leading(view, self.boxes[own], shape["tile"], waveform, shape["purity"], octave)))
        self.unlike = self.strength >= max(_UNLIKE, least)
        self._unlike = self.times[self.unlike], self.cores[self.unlike], self.strength[self.unlike]

    @functools.cached_property
    def scanner(self) -> scan.Scanner:
        return scan.Scanner(self.whitened)

    def view(self, places: Places, times: NDArray[np.float64], offsets: NDArray[np.float64] | float = 0) -> SitePatches:
        """Its patches at these places and peak times, `offsets` seconds later."""
        places = places.copy()
        places["start"] += offsets
        return SitePatches(self.whitened.cut(places), *self.whitened.response(times + offsets, places))

    def strongest_in(self, boxes: Boxes) -> NDArray[np.int64]:
        return _strongest_in(self.times, self.boxes, self.strength, boxes)

    def strength_unlike_in(self, boxes: Boxes) -> NDArray[np.float64]:
        return np.asarray(np.r_[self._unlike[2], -np.inf][_strongest_in(*self._unlike, boxes)])


def of_events(
    sites: list[SiteEvents], lags: Lags, repeats: Repeats, thresholds: PairThresholds, clock: Clock
) -> Coincidences:
    """The coincidences that the sites' events lead in these lags, with every single."""
    rows = [np.empty(0, coincidences.row_type(len(sites)))]
    for follow, lead in itertools.permutations(sites, 2):
        if site_of(lead.name) != site_of(follow.name):
            pair = _Pair(lead, follow, sites, lags, repeats, thresholds, clock)
            rows += [found for events, leading in lead.leading for found in pair.search(events, leading)]
    return Coincidences(
        [site.name for site in sites], np.concatenate(rows), np.concatenate([site.singles for site in sites])
    )


@dataclass(frozen=True)
class _Pair:
    """The search for one site's leaders in another's data."""

    lead: SiteEvents
    follow: SiteEvents
    sites: list[SiteEvents]
    lags: Lags
    repeats: Repeats
    thresholds: PairThresholds
    clock: Clock

    def _baseline(self, events: NDArray[np.intp]) -> Baseline:
        return Baseline(
            self.lead.name, self.follow.name, self.thresholds.sky_prior, self.clock(self.lead.times[events])
        )

    def _offsets(
        self, site: SiteEvents, times: NDArray[np.float64] | float, lags: NDArray[np.intp] | slice
    ) -> NDArray[np.float64]:
        """Seconds from the leaders' times to that site's in these lags, in whole samples."""
        return self.lags.offsets(self.lead.index, site.index, times, lags, site.whitened.rate)

    def _windows(self, site: SiteEvents, boxes: Boxes, offsets: NDArray[np.float64]) -> Boxes:
        """Where that site's events must reach to coincide with the leaders."""
        window = light_travel_time(self.lead.name, site.name) + self.thresholds.window
        return np.asarray(boxes + np.array([-window, window, 0, 0]) + offsets[:, None] * np.array([1, 1, 0, 0]))

    def _needed(self, events: NDArray[np.intp]) -> NDArray[np.float64]:
        strength, asked = self.lead.strength[events], self.thresholds
        least = np.maximum(_LEAST_MATCH, asked.beside_glitches[self.lead.name] * (strength >= GLITCH))
        return np.asarray(np.maximum(asked.pair - strength, least - asked.slack))

    def _meet_unlike(self, events: NDArray[np.intp], offsets: NDArray[np.float64]) -> NDArray[np.bool_]:
        theirs = self.follow.strength_unlike_in(self._windows(self.follow, self.lead.cores[events], offsets))
        return np.asarray(self.lead.strength[events] + theirs >= self.thresholds.pair)

    def _scan(self, events: NDArray[np.intp], leading: Leading) -> Iterator[tuple[int, NDArray[np.intp]]]:
        """Yield each leader's row, and the lags in which the follower may have seen it."""
        places, times = leading.view.patches.places, self.lead.times[events]
        typical = self.thresholds.inverse_asd[self.follow.name][patches.bands(places)]
        templates = LeaderWave(leading.waveform, leading.view.response).at(typical).spectra
        window = light_travel_time(self.lead.name, self.follow.name)
        for row, (place, needed) in enumerate(zip(places, self._needed(events), strict=True)):
            offsets = self._offsets(self.follow, times[row], self.lags.taken_by(times[row]))
            starts = place["start"] + offsets
            powers = self.follow.scanner.powers(templates[row], place["lowest"], place["seconds"], starts, window)
            passed = powers >= scan.EFFICIENCY * needed
            if self.lead.unlike[events[row]]:
                passed |= self._meet_unlike(events[row], offsets)
            repeated = self.repeats.in_lags((self.lead.name, self.follow.name), times[row], offsets, place["seconds"])
            yield row, np.flatnonzero(passed & ~repeated)

    def search(self, events: NDArray[np.intp], leading: Leading) -> Iterator[Rows]:
        """The coincidences that these events lead, whose patches are of one size."""
        scanned = list(self._scan(events, leading))
        rows = np.concatenate([np.full(len(lags), row) for row, lags in scanned])
        lags = np.concatenate([lags for _, lags in scanned])
        size = max(_BATCH_BINS // leading.waveform.shape[1], 1)
        kept, found = np.zeros(len(rows), dtype=bool), [np.empty((len(Matches._fields), 0))]
        for part in (slice(first, first + 4 * size) for first in range(0, len(rows), 4 * size)):
            own, these = events[rows[part]], leading.of(rows[part])
            matches = these.follow(self._baseline(own), self._view(own, lags[part], these))
            kept[part] = self._confirm(own, lags[part], these, matches)
            found.append(np.array(matches))
        rows, lags, first_matches = rows[kept], lags[kept], np.hstack(found)[:, kept]
        for part in (slice(first, first + size) for first in range(0, len(rows), size)):
            yield self._measure(
                events[rows[part]], lags[part], leading.of(rows[part]), Matches(*first_matches[:, part])
            )

    def _view(self, events: NDArray[np.intp], lags: NDArray[np.intp], leading: Leading) -> SitePatches:
        """The follower's patches."""
        times = self.lead.times[events]
        return self.follow.view(leading.view.patches.places, times, self._offsets(self.follow, times, lags))

    def _best(self, places: Places) -> NDArray[np.float64]:
        return np.max(list(self.thresholds.inverse_asd.values()), axis=0)[patches.bands(places)]

    def _confirm(
        self, events: NDArray[np.intp], lags: NDArray[np.intp], leading: Leading, matches: Matches
    ) -> NDArray[np.bool_]:
        """Which pairs are worth measuring together."""
        times, strength = self.lead.times[events], self.lead.strength[events]
        offsets = self._offsets(self.follow, times, lags)
        own = np.r_[self.follow.strength, 0][
            self.follow.strongest_in(self._windows(self.follow, leading.boxes, offsets))
        ]
        # A stronger event leads its own coincidence.
        leads = (strength > own) | ((strength == own) & (self.lead.index < self.follow.index))
        reach = 1 / LeaderWave(leading.waveform, leading.view.response).sensitivity(
            self._best(leading.view.patches.places)
        )
        alike = (matches.power >= self._needed(events)) & (matches.evidence >= _LEAST_EVIDENCE - self.thresholds.slack)
        alike &= strength + matches.evidence + 3 * np.log(np.minimum(reach, 1)) >= self.thresholds.pair - _TRIALS
        unlike = self.lead.unlike[events] & self._meet_unlike(events, offsets)
        return leads & (alike | unlike) & ~intervals.contains(self.follow.dead, times + offsets)

    def _measure(self, events: NDArray[np.intp], lags: NDArray[np.intp], leading: Leading, first: Matches) -> Rows:
        times, places = self.lead.times[events], leading.view.patches.places
        rows = np.zeros(len(events), coincidences.row_type(len(self.sites)))
        rows["slide"] = self.lags.numbers[lags]
        rows["slid"] = self.lags.turned(times, self.lags.shifts[self.lead.index, lags])
        rows["leader"]["site"], rows["follower"]["site"] = self.lead.index, self.follow.index
        leaders = self.lead.singles[events]
        rows["span"][:, 0] = np.minimum(leaders["start"], leaders["tstart"])
        rows["span"][:, 1] = np.maximum(leaders["end"], leaders["tend"])
        rows["extent"] = rows["span"]
        joint = Joint(rows, self._baseline(events), leading, self._view(events, lags, leading), first)
        joint.set_reach(self._best(places))
        for site in self.sites:
            at = rows["sites"][:, site.index]
            at["offset"] = offsets = self._offsets(site, times, lags)
            if site is not self.lead and site is not self.follow:
                live = ~intervals.contains(site.dead, times + offsets)
                joint.add_other(site.index, site.name, site.view(places, times, offsets), live)
            own = events if site is self.lead else site.strongest_in(self._windows(site, leading.boxes, offsets))
            before = sum(len(each.singles) for each in self.sites[: site.index])
            at["event"] = np.where(at["seen"] & (own >= 0), before + own, -1)
        return rows
