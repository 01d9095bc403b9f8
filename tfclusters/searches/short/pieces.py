"""Which coincidences are pieces of one long transient, and which slides only meet such a signal with itself."""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from tfclusters.conditioning.frames import FRAMES_HZ
from tfclusters.network.geometry import light_travel_time
from tfclusters.network.slides import site_of
from tfclusters.searches.short.coincidences import Coincidences
from tfclusters.site.singles import NINETY_PERCENT
from tfclusters.site.tracks import Tracks

# One wave keeps its phase between two sites from frame to frame. The mean of so many frames' phasors must be this long,
# and its squared length times their number this high, which noise reaches once in 10^5.
_STEADY_PHASE, _BEYOND_CHANCE = 0.4, 14.0
_STANDS_OUT = 800.0  # squared SNR a second: four times what makes a frame loud
_ALIKE = 3.0  # the evidence from which two loud transients are taken as one wave


def _is_one_wave(cross: NDArray[np.complex64], window: float) -> bool:
    """Whether the frames of a cross-spectrum keep one phase, at some delay within the window."""
    length = 4 * cross.shape[1]
    delayed = scipy.fft.ifft(cross[cross.any(axis=1)], length)[:, np.abs(scipy.fft.fftfreq(length, 2)) <= window]
    if len(delayed) < _BEYOND_CHANCE:
        return False
    steadiness = float(np.abs(np.mean(delayed / np.maximum(np.abs(delayed), 1e-30), axis=0)).max())
    return steadiness > _STEADY_PHASE and len(delayed) * steadiness**2 > _BEYOND_CHANCE


class Repeats(NamedTuple):
    """For each pair of detectors, the GPS spans in which they hold one long wave.

    A slide that is shorter than such a signal would find it again, and call that background.
    """

    spans: Mapping[tuple[str, ...], list[tuple[float, float]]] = {}

    @classmethod
    def among(cls, tracks: Mapping[str, Tracks], loud: Coincidences) -> "Repeats":
        """From the tracks, and from the `loud` coincidences of zero lag, which are linked."""
        spans: dict[tuple[str, ...], list[tuple[float, float]]] = {}
        for row in loud.rows[loud.rows["loud"]["evidence"] >= _ALIKE]:
            names = sorted(loud.detectors[row[role]["site"]] for role in ("leader", "follower"))
            spans.setdefault(tuple(names), []).append((row["extent"][0], row["extent"][1]))
        for pair in itertools.combinations(sorted(tracks), 2):
            one, other = (tracks[name] for name in pair)
            a, b = one.boxes[:, None], other.boxes[None]
            start, end = np.maximum(a[..., 0], b[..., 0]), np.minimum(a[..., 1], b[..., 1])
            meet = (end - start >= _BEYOND_CHANCE / FRAMES_HZ) & (a[..., 2] < b[..., 3]) & (b[..., 2] < a[..., 3])
            for i, k in np.argwhere(meet & (site_of(pair[0]) != site_of(pair[1]))).tolist():
                cross = one.spectra(i, start[i, k], end[i, k]).conj() * other.spectra(k, start[i, k], end[i, k])
                if _is_one_wave(cross, light_travel_time(*pair)):
                    both = np.array([one.boxes[i], other.boxes[k]])
                    spans.setdefault(pair, []).append((both[:, 0].min(), both[:, 1].max()))
        return cls(spans)

    def in_lags(
        self, pair: tuple[str, str], time: float, offsets: NDArray[np.float64], reach: float
    ) -> NDArray[np.bool_]:
        """Which offsets to the other detector slide such a wave onto itself, within `reach` s of one's GPS time."""
        found = np.zeros(len(offsets), bool)
        for start, end in self.spans.get(tuple(sorted(pair)), ()):
            if start - reach <= time <= end + reach:
                found |= (offsets != 0) & (time + offsets >= start - reach) & (time + offsets <= end + reach)
        return found


def _shared(held: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.column_stack([held[..., 0].max(axis=0), held[..., 1].min(axis=0)])


def _holding(singles: NDArray[np.void], times: NDArray[np.float64]) -> NDArray[np.float64]:
    """The start and end [time, 2] of the one of a site's loud transients that holds each time, or NaN."""
    spans = np.vstack([[np.nan, np.nan], np.column_stack([singles["tstart"], singles["tend"]])])
    latest = np.searchsorted(singles["start"], times, side="right")
    return np.asarray(spans[latest * (times < np.r_[0, singles["end"]][latest])])


def link(found: Coincidences, tracks: Mapping[str, Tracks], loud: NDArray[np.void]) -> None:
    """Widen each row's `extent` to the transient that it is a piece of, and its `span` to what both sites share.

    `loud` are the singles of the sites' loud transients. One that stands far above any track only crosses it.
    """
    rows, frequencies = found.rows, found.leaders["frequency"]
    loud = loud[loud["snr"] ** 2 > _STANDS_OUT * NINETY_PERCENT * loud["shape"]["time_spread"]]
    on_tracks, in_loud = np.full((2, 2, len(rows), 2), np.nan)
    for place, (role, times) in enumerate(zip(("leader", "follower"), found.times.T, strict=True)):
        for index, name in enumerate(found.detectors):
            chosen = np.flatnonzero(rows[role]["site"] == index)
            on_tracks[place, chosen] = tracks[name].holding(times[chosen], frequencies[chosen])
            in_loud[place, chosen] = _holding(loud[loud["site"] == index], times[chosen])
    offsets = np.array([found.at(role)["offset"] for role in ("leader", "follower")])[..., None]
    rows["loud"]["tracks"] = _shared(on_tracks - offsets)
    held = np.where(np.isnan(in_loud) & np.isnan(in_loud[0]), on_tracks, in_loud) - offsets
    for name, others in ("extent", held), ("span", np.where(found.loud[:, None], np.nan, _shared(held))[None]):
        rows[name][:, 0] = np.fmin(rows[name][:, 0], np.fmin.reduce(others[..., 0]))
        rows[name][:, 1] = np.fmax(rows[name][:, 1], np.fmax.reduce(others[..., 1]))
    # A loud signal rings in the filters, and its events may lie seconds apart.
    starts, ends, slid = rows["extent"][:, 0], rows["extent"][:, 1], rows["slid"]
    for row in np.flatnonzero(found.loud):
        start, end = starts[row] + slid[row], ends[row] + slid[row]
        near = (rows["slide"] == rows["slide"][row]) & (starts + slid <= end) & (ends + slid >= start)
        starts[near], ends[near] = np.minimum(starts, start - slid)[near], np.maximum(ends, end - slid)[near]
