"""Run one leader's waveform along another site's data, and read off its match in every slide at once."""

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from tfclusters.jit import vectorised
from tfclusters.site.patches import LONGEST_PATCH
from tfclusters.site.whitened import WhitenedData

_SEGMENT = 8  # s
_SLACK = 0.125  # s: more than any delay
_HOP = _SEGMENT - LONGEST_PATCH - 2 * _SLACK
_NEGLIGIBLE = 0.012  # of a waveform's energy, at each end of its band
_OVERSAMPLING = 1.15  # more would lose less of a peak between two samples, and cost more
#: The scan finds at least about this share of the power that an exact match would.
EFFICIENCY = 0.88


@vectorised
def _products(
    spectra: NDArray[np.complex64], segments: NDArray[np.int64], first: int, filter_: NDArray[np.complex64], length: int
) -> NDArray[np.complex64]:
    out = np.zeros((len(segments), length), np.complex64)
    for row in range(len(segments)):
        source, target = spectra[segments[row], first:], out[row]
        for k in range(len(filter_)):
            target[k] = source[k] * filter_[k]
    return out


@vectorised
def _locate(times: NDArray[np.float64], count: int) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.float64]]:
    """The segments that these times need; and for each time, its row among them and its place in it."""
    segments, rows, places = np.empty(len(times), np.int64), np.empty(len(times), np.int64), np.empty(len(times))
    known, used = np.full(count, -1), 0
    for k in range(len(times)):
        segment = min(max(int((times[k] - _SLACK) / _HOP), 0), count - 1)
        if known[segment] < 0:
            known[segment], segments[used] = used, segment
            used += 1
        rows[k], places[k] = known[segment], times[k] - segment * _HOP
    return segments[:used], rows, places


@vectorised
def _peaks(
    series: NDArray[np.complex64], rows: NDArray[np.int64], places: NDArray[np.float64], window: float
) -> NDArray[np.float64]:
    length = series.shape[1]
    rate, out = length / _SEGMENT, np.zeros(len(rows))
    for k in range(len(rows)):
        row, peak, top = series[rows[k]], np.float32(0), 1
        for n in range(max(int((places[k] - window) * rate), 1), min(int((places[k] + window) * rate) + 2, length - 1)):
            power = row[n].real ** 2 + row[n].imag ** 2
            peak, top = max(peak, power), n if power > peak else top
        out[k] = peak
        if peak > 3:
            before, after = abs(row[top - 1]) / np.sqrt(peak), abs(row[top + 1]) / np.sqrt(peak)
            if max(before, after) < 1:
                out[k] *= (1 + (after - before) ** 2 / (8 * (2 - before - after))) ** 2
    return out


class Scanner:
    """One site's data, in overlapping transforms."""

    def __init__(self, whitened: WhitenedData) -> None:
        self._origin = whitened.start - 2 * LONGEST_PATCH
        starts = np.arange(self._origin, whitened.end, _HOP)
        mask = np.repeat(whitened.searched, round(_SEGMENT / LONGEST_PATCH))
        self._spectra = np.empty((len(starts), len(mask)), np.complex64)
        for first in range(0, len(starts), 16):
            frames = whitened.frames(starts[first : first + 16], _SEGMENT)
            self._spectra[first : first + 16] = scipy.fft.rfft(frames, norm="ortho")[:, :-1] * mask

    def powers(
        self, template: NDArray[np.complex64], lowest: int, seconds: float, starts: NDArray[np.float64], window: float
    ) -> NDArray[np.float64]:
        """The best match of a patch's `template` within `window` seconds of each of the GPS `starts`."""
        finer = round(_SEGMENT / seconds)
        below = np.cumsum(template.real**2 + template.imag**2)
        first, last = np.searchsorted(below, [_NEGLIGIBLE * below[-1], (1 - _NEGLIGIBLE) * below[-1]]).tolist()
        first, last = max(first - 1, 0) * finer, min(last + 2, len(template)) * finer
        fine = scipy.fft.fft(scipy.fft.ifft(template, norm="ortho"), len(template) * finer, norm="ortho")[first:last]
        length = 64 * scipy.fft.next_fast_len(int(_OVERSAMPLING * len(fine) / 64) + 4, real=True)
        segments, rows, places = _locate(starts - self._origin, len(self._spectra))
        products = _products(self._spectra, segments, lowest * finer + first, fine.conj(), length)
        return _peaks(scipy.fft.ifft(products, norm="forward", overwrite_x=True), rows, places, window)
