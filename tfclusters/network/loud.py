"""Coincidences of loud transients, whatever their length and shape, in zero lag and in every slide.

The search of events measures 2 s of a signal, in data whose noise was followed. A signal that is loud, and long or
diffuse, would lose most of itself there, and would rank the lower the louder it was.
"""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import convolve1d

from tfclusters import intervals
from tfclusters.conditioning.excess import LONGEST_TRANSIENT, LOUD_SNR, transients
from tfclusters.conditioning.frames import FRAMES_HZ, Frames
from tfclusters.conditioning.settings import ASD_STEP
from tfclusters.intervals import Intervals
from tfclusters.jit import compiled
from tfclusters.network import coincidences, likeness
from tfclusters.network.bearing import Baseline, Bearing
from tfclusters.network.coincidences import SINGLE, Clock, Coincidences
from tfclusters.network.geometry import pair_prior
from tfclusters.network.likeness import Comparison, Excerpt, Transient
from tfclusters.network.pieces import Repeats
from tfclusters.network.slides import Lags, site_of
from tfclusters.site.recording import Recording

_MARGIN = 2  # frames at each end, for a signal's faint tails
_BAND_EDGES = 2 ** np.arange(4.5, 12.5, 0.5)  # Hz
_LEAST_OVERLAP = 0.6  # of two coarse spectrograms, for them to be compared closely
_MOST_SECONDS = 20_000  # of a pair of sites that are compared closely. In a storm at both, only the likest are.
_LEAST_EVIDENCE = -8.0  # from which the rarest pairs may still pass one false alarm a year
_NINETY, _WHOLE = (0.05, 0.95), (0.005, 0.995)
_SHARPNESS = 0.03  # of the match, by which a delay may fall short of the best and still be the true one


class _Site:
    """One detector's loud transients: their `runs` of frames, their `singles`, and their coarse spectrogram."""

    def __init__(self, index: int, name: str, recording: Recording, dead: Intervals) -> None:
        self.index, self.name, self.recording, self.dead = index, name, recording, dead
        runs = transients(recording.loud, LOUD_SNR)
        self.runs = runs[np.diff(runs)[:, 0] <= LONGEST_TRANSIENT * FRAMES_HZ]
        self.run = np.full(len(recording.loud), -1)
        self.coarse = np.zeros((len(recording.loud), len(_BAND_EDGES) + 1))
        self.singles, self.hrss = np.zeros(len(self.runs), SINGLE), np.zeros(len(self.runs))
        for number, (first, stop) in enumerate(self.runs.tolist()):
            self.run[first:stop] = number
            start, excerpt = self.excerpt(first, stop)
            self._add_coarse(first - _MARGIN, excerpt)
            transient = Transient(excerpt)
            self.singles[number], self.hrss[number] = _single(index, start, transient), transient.hrss

    def excerpt(self, first: int, stop: int, offset: float = 0) -> tuple[float, Excerpt]:
        """The GPS start and the data of these frames and their margins, `offset` seconds later."""
        start = self.recording.start + (first - _MARGIN) / FRAMES_HZ + offset
        seconds = (stop - first - 1 + 2 * _MARGIN) / FRAMES_HZ
        return start, Excerpt(self.recording.whitened(start, seconds), self.recording.spectrum_at(start + seconds / 2))

    def _add_coarse(self, first: int, excerpt: Excerpt) -> None:
        power = Frames(excerpt.samples, excerpt.rate // FRAMES_HZ).power
        heard = np.repeat(excerpt.inverse_asd > 0, ASD_STEP // 2)
        bands = np.eye(len(_BAND_EDGES) + 1)[np.searchsorted(_BAND_EDGES, 2 * np.arange(len(heard)))] * heard[:, None]
        counts = bands.sum(axis=0)
        excess = np.maximum(np.einsum("fk,kb->fb", power, bands) - counts - 2 * np.sqrt(counts), 0)
        # Smoothed, so that it hardly matters that a slide is no whole number of frames. As amplitudes, so that a
        # glitch does not outweigh a long signal.
        part = self.coarse[max(first, 0) : first + len(power)]
        part[:] = np.sqrt(convolve1d(excess, [1, 2, 1], axis=0, mode="constant"))[max(-first, 0) :][: len(part)]


def _single(site: int, start: float, transient: Transient) -> NDArray[np.void]:
    profiles, single = transient.filtered(transient.bands), np.zeros((), SINGLE)
    shape = profiles.shape
    single["site"], single["time"], single["frequency"] = site, start + shape.time, shape.frequency
    single["tstart"], single["tend"] = start + profiles.times(_WHOLE)
    single["fstart"], single["fend"] = profiles.frequencies(_NINETY)
    single["start"], single["end"] = start, start + transient.seconds
    single["snr"], single["strength"], single["shape"]["strength"] = transient.snr, *[transient.snr**2 / 2] * 2
    for name in "frequency", "time_spread", "frequency_spread":
        single["shape"][name] = getattr(shape, name)
    return single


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
                for k in range(max(begin - _MARGIN, low), min(frame + _MARGIN, high)):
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


def _meetings(one: _Site, other: _Site, lags: Lags, repeats: Repeats) -> list[_Meeting]:
    found, rate = [], one.recording.rate
    for (first, stop), time in zip(one.runs.tolist(), one.singles["time"].tolist(), strict=True):
        offsets = lags.offsets(one.index, other.index, time, lags.taken_by(time), rate)
        shifts = np.rint((offsets + one.recording.start - other.recording.start) * FRAMES_HZ).astype(np.int64)
        shifts[repeats.in_lags((one.name, other.name), time, offsets, (stop - first) / FRAMES_HZ)] = len(other.run)
        met = _overlaps(one.coarse, other.run, other.coarse, first, stop, shifts)
        found += [_Meeting(int(lag), int(a), int(b), offsets[int(lag)], overlap) for lag, a, b, overlap in met.tolist()]
    return found


def _position_odds(baseline: Baseline, compared: Comparison) -> float:
    """The log odds that a target's position adds, by the delay. Waveforms that are unlike tell little of that."""
    weights = np.exp((compared.matches - compared.matches.max()) / _SHARPNESS)
    [(_, aimed)], anywhere = baseline.priors(), pair_prior(baseline.leader, baseline.follower)
    return compared.match * float(np.log(weights @ aimed.chances / (weights @ anywhere.chances)))


class LoudSearch:
    """Several detectors' recordings, and the time in which each is vetoed."""

    def __init__(self, recordings: Mapping[str, Recording], dead: Mapping[str, Intervals]) -> None:
        self.detectors = sorted(recordings)
        self._sites = [_Site(index, name, recordings[name], dead[name]) for index, name in enumerate(self.detectors)]
        pairs = itertools.combinations([site for site in self._sites if len(site.runs)], 2)
        self._pairs = [pair for pair in pairs if site_of(pair[0].name) != site_of(pair[1].name)]
        self.has_pairs = bool(self._pairs)
        #: Every loud transient, vetoed or not, and its hrss.
        self.singles = np.concatenate([site.singles for site in self._sites])
        self.hrss = np.concatenate([site.hrss for site in self._sites])
        self.unvetoed = self.singles[
            np.concatenate([~intervals.contains(site.dead, site.singles["time"]) for site in self._sites])
        ]

    def least_overlap(self, lags: Lags, repeats: Repeats) -> float:
        """What must be asked of two transients, so that these lags' can all be compared in a bounded time."""
        least = _LEAST_OVERLAP
        for pair in self._pairs:
            met = sorted(_meetings(*pair, lags, repeats), key=lambda each: -each.overlap)
            seconds = np.cumsum([(each.stop - each.first + 2 * _MARGIN) / FRAMES_HZ for each in met])
            if len(met) and seconds[-1] > _MOST_SECONDS:
                least = max(least, met[np.searchsorted(seconds, _MOST_SECONDS)].overlap)
        return least

    def coincidences(
        self,
        lags: Lags,
        repeats: Repeats,
        least_overlap: float = _LEAST_OVERLAP,
        bearing: Bearing | None = None,
        clock: Clock = np.asarray,
    ) -> Coincidences:
        """Those of transients that overlap so well, and are alike enough to be ranked."""
        found = [
            self._compare(pair, meeting, lags, bearing, clock)
            for pair in self._pairs
            for meeting in _meetings(*pair, lags, repeats)
            if meeting.overlap >= least_overlap
        ]
        return Coincidences.join([Coincidences.none(self.detectors), *filter(None, found)])

    def _compare(
        self, pair: tuple[_Site, _Site], met: _Meeting, lags: Lags, bearing: Bearing | None, clock: Clock
    ) -> Coincidences | None:
        one, other = pair
        start, excerpt = one.excerpt(met.first, met.stop)
        whole = excerpt, other.excerpt(met.first, met.stop, met.offset + one.recording.start - other.recording.start)[1]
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
            singles[number] = _single(site.index, start + number * met.offset, own)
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
        row["joint"]["time_spread"] = np.diff(profiles.times(_NINETY))[0] / coincidences.NINETY_PERCENT
        row["loud"]["whole"], row["loud"]["evidence"] = True, evidence
        if bearing:
            baseline = Baseline(one.name, other.name, bearing, clock(arrivals[:1]))
            row["geometry"] = _position_odds(baseline, compared)
        return Coincidences(self.detectors, rows, singles)


def _nearest_loud(site: _Site, time: float) -> int:
    """The frame of a loud transient that is nearest to a GPS time."""
    loud = np.flatnonzero(site.run >= 0)
    return int(loud[np.abs(site.recording.start + loud / FRAMES_HZ - time).argmin()])
