"""Coincidences of loud transients, whatever their length and shape, in zero lag and in every slide.

The search of events measures 2 s of a signal, in data whose noise was followed. A signal that is loud, and long or
diffuse, would lose most of itself there, and would rank the lower the louder it was.
"""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.conditioning.excess import LOUD_SNR
from tfclusters.conditioning.frames import FRAMES_HZ
from tfclusters.jit import compiled
from tfclusters.network.geometry import pair_prior
from tfclusters.network.search import Clock
from tfclusters.network.sky_prior import Baseline, SkyPrior
from tfclusters.network.slides import Lags, site_of
from tfclusters.searches.short import coincidences, likeness
from tfclusters.searches.short.coincidences import Coincidences
from tfclusters.searches.short.likeness import Comparison
from tfclusters.searches.short.pieces import Repeats
from tfclusters.site.loud import NINETY, TAIL_FRAMES, LoudTransients, as_single
from tfclusters.site.singles import NINETY_PERCENT, SINGLE
from tfclusters.site.transient import Transient

_LEAST_OVERLAP = 0.6  # of two coarse spectrograms, for them to be compared closely
_MOST_SECONDS = 20_000  # of a pair of sites that are compared closely. In a storm at both, only the likest are.
_LEAST_EVIDENCE = -8.0  # from which the rarest pairs may still pass one false alarm a year
_SHARPNESS = 0.03  # of the match, by which a delay may fall short of the best and still be the true one


@compiled
def _overlaps(
    coarse: NDArray[np.float64],
    other_run: NDArray[np.int64],
    other_coarse: NDArray[np.float64],
    first: int,
    stop: int,
    shifts: NDArray[np.int64],
) -> NDArray[np.float64]:
    """Where one site's frames `first` to `stop` meet the other's loud frames, which lie `shifts` later in each lag.

    Returns the lag, the first and the stop frame, and Bhattacharyya's overlap of the coarse spectrograms there.
    """
    found = [(0.0, 0.0, 0.0, 0.0)]
    for lag, shift in enumerate(shifts):
        low, high = max(0, -shift), min(len(coarse), len(other_run) - shift)
        frame = max(first, low)
        while frame < min(stop, high):
            begin = frame
            while frame < min(stop, high) and other_run[frame + shift] >= 0:
                frame += 1
            if frame > begin:
                both = own = theirs = 1e-30
                for k in range(max(begin - TAIL_FRAMES, low), min(frame + TAIL_FRAMES, high)):
                    for band in range(coarse.shape[1]):
                        a, b = coarse[k, band], other_coarse[k + shift, band]
                        both, own, theirs = both + np.sqrt(a * b), own + a, theirs + b
                overlap = both / np.sqrt(own * theirs)
                if overlap >= _LEAST_OVERLAP:
                    found.append((float(lag), float(begin), float(frame), overlap))
            frame += 1
    return np.array(found)[1:]


class _Meeting(NamedTuple):
    """In the lag of that index, the first site's frames meet what the second has `offset` seconds later."""

    lag: int
    first: int
    stop: int
    offset: float
    overlap: float


def _meetings(one: LoudTransients, other: LoudTransients, lags: Lags, repeats: Repeats) -> list[_Meeting]:
    found, rate = [], one.whitened.rate
    for (first, stop), time in zip(one.runs.tolist(), one.singles["time"].tolist(), strict=True):
        offsets = lags.offsets(one.index, other.index, time, lags.taken_by(time), rate)
        shifts = np.rint((offsets + one.whitened.start - other.whitened.start) * FRAMES_HZ).astype(np.int64)
        shifts[repeats.in_lags((one.name, other.name), time, offsets, (stop - first) / FRAMES_HZ)] = len(other.run)
        met = _overlaps(one.coarse, other.run, other.coarse, first, stop, shifts)
        found += [_Meeting(int(lag), int(a), int(b), offsets[int(lag)], overlap) for lag, a, b, overlap in met.tolist()]
    return found


def _position_odds(baseline: Baseline, compared: Comparison) -> float:
    """The log odds that a target's position adds, by the delay. Waveforms that are unlike tell little of that."""
    weights = np.exp((compared.matches - compared.matches.max()) / _SHARPNESS)
    [(_, targeted)], anywhere = baseline.priors(), pair_prior(baseline.leader, baseline.follower)
    return compared.match * float(np.log(weights @ targeted.chances / (weights @ anywhere.chances)))


class LoudSearch:
    """Each detector's loud transients, in the order of their names."""

    def __init__(self, sites: Mapping[str, LoudTransients]) -> None:
        self.detectors, self._sites = list(sites), list(sites.values())
        pairs = itertools.combinations([site for site in self._sites if len(site.runs)], 2)
        self._pairs = [pair for pair in pairs if site_of(pair[0].name) != site_of(pair[1].name)]
        self.has_pairs = bool(self._pairs)
        #: Every loud transient, vetoed or not.
        self.singles = np.concatenate([site.singles for site in self._sites])
        self.unvetoed = self.singles[
            np.concatenate([~intervals.contains(site.dead, site.singles["time"]) for site in self._sites])
        ]

    def least_overlap(self, lags: Lags, repeats: Repeats) -> float:
        """What must be asked of two transients, so that these lags' can all be compared in a bounded time."""
        least = _LEAST_OVERLAP
        for pair in self._pairs:
            met = sorted(_meetings(*pair, lags, repeats), key=lambda each: -each.overlap)
            seconds = np.cumsum([(each.stop - each.first + 2 * TAIL_FRAMES) / FRAMES_HZ for each in met])
            if len(met) and seconds[-1] > _MOST_SECONDS:
                least = max(least, met[np.searchsorted(seconds, _MOST_SECONDS)].overlap)
        return least

    def coincidences(
        self,
        lags: Lags,
        repeats: Repeats,
        least_overlap: float = _LEAST_OVERLAP,
        sky_prior: SkyPrior | None = None,
        clock: Clock = np.asarray,
    ) -> Coincidences:
        """Those of transients that overlap so well, and are alike enough to be ranked."""
        found = [
            self._compare(pair, meeting, lags, sky_prior, clock)
            for pair in self._pairs
            for meeting in _meetings(*pair, lags, repeats)
            if meeting.overlap >= least_overlap
        ]
        return Coincidences.join([Coincidences.none(self.detectors), *filter(None, found)])

    def _compare(
        self,
        pair: tuple[LoudTransients, LoudTransients],
        met: _Meeting,
        lags: Lags,
        sky_prior: SkyPrior | None,
        clock: Clock,
    ) -> Coincidences | None:
        one, other = pair
        start, excerpt = one.excerpt(met.first, met.stop)
        whole = excerpt, other.excerpt(met.first, met.stop, met.offset + one.whitened.start - other.whitened.start)[1]
        first, second = map(Transient, likeness.without_glitches(whole))
        if min(first.snr, second.snr) < LOUD_SNR / 2:
            return None
        shared = min(
            own.snr / max(Transient(each).snr, own.snr) for own, each in zip((first, second), whole, strict=True)
        )
        compared = Comparison((first, second), pair_prior(one.name, other.name).delays)
        times = start + np.arange(len(first.spectrum)) * first.seconds / len(first.spectrum)
        peak = compared.peak(~intervals.contains(one.dead, times) & ~intervals.contains(other.dead, times + met.offset))
        if peak is None or (evidence := likeness.evidence(compared, shared**2)) < _LEAST_EVIDENCE:
            return None

        # Times count from the louder site's, which leads.
        lead, arrivals = int(second.snr > first.snr), start + peak + np.array([0, met.offset + compared.delay])
        slid = np.array([0, met.offset]) - lead * met.offset
        rows, singles = np.zeros(1, coincidences.row_type(len(self._sites))), np.zeros(2, SINGLE)
        row, rows["sites"]["event"] = rows[0], -1
        for number, (site, own) in enumerate(zip(pair, (first, second), strict=True)):
            middle = start + number * met.offset + first.seconds / 2
            run = site.singles[site.run[_nearest_loud(site, middle)]]
            singles[number] = as_single(site.index, start + number * met.offset, own)
            singles[number]["time"], singles[number]["shape"] = arrivals[number], run["shape"]
            role = "leader" if number == lead else "follower"
            row[role]["site"], row[role]["excess"], row["loud"][role] = site.index, own.snr**2 / 2, run["time"]
            at, sign = row["sites"][site.index], number - lead
            at["offset"], at["event"], at["seen"], at["snr"], at["hrss"] = slid[number], number, True, own.snr, own.hrss
            at["delay"], at["phase"], at["power"] = sign * compared.delay, sign * compared.phase, own.snr**2 / 2
        leader, own = singles[lead], (first, second)[lead]
        profiles = own.filtered(own.bands)
        row["slide"], row["time"] = lags.numbers[met.lag], arrivals[lead]
        row["slid"] = lags.turned(arrivals[lead], lags.shifts[pair[lead].index, met.lag])
        row["span"], row["extent"] = (leader["tstart"], leader["tend"]), (leader["start"], leader["end"])
        row["low"], row["high"], row["match"] = (
            leader["fstart"],
            leader["fend"],
            compared.match * row["follower"]["excess"],
        )
        row["joint"]["frequency"], row["joint"]["strength"] = leader["frequency"], singles["strength"].sum()
        row["joint"]["time_spread"] = np.diff(profiles.times(NINETY))[0] / NINETY_PERCENT
        row["loud"]["whole"], row["loud"]["evidence"] = True, evidence
        if sky_prior:
            baseline = Baseline(one.name, other.name, sky_prior, clock(arrivals[:1]))
            row["geometry"] = _position_odds(baseline, compared)
        return Coincidences(self.detectors, rows, singles)


def _nearest_loud(site: LoudTransients, time: float) -> int:
    """The frame of a loud transient that is nearest to a GPS time."""
    loud = np.flatnonzero(site.run >= 0)
    return int(loud[np.abs(site.whitened.start + loud / FRAMES_HZ - time).argmin()])
