"""Run one leader's waveform along another site's data, and read off its match in every slide at once."""

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from tfclusters import fourier
from tfclusters.fourier.kernels import FourierPlan, correlate, power_at, workspace
from tfclusters.fourier.lanes import FLOATS, LANES
from tfclusters.jit import compiled
from tfclusters.site.patches import LONGEST_PATCH
from tfclusters.site.whitened import WhitenedData

_SEGMENT = 8  # s
_SLACK = 0.125  # s: more than any delay
_HOP = _SEGMENT - LONGEST_PATCH - 2 * _SLACK
_NEGLIGIBLE = 0.012  # of a waveform's energy, at each end of its band
_OVERSAMPLING = 1.15  # more would lose less of a peak between two samples, and cost more
_SPARE_POINTS = 192  # cost little, and sample a narrow band's match more finely
#: The scan finds at least about this share of the power that an exact match would.
EFFICIENCY = 0.88


@compiled
def _peaks(
    spectra: NDArray[np.float32],
    first: int,
    filter_: NDArray[np.complex64],
    plan: FourierPlan,
    times: NDArray[np.float64],
    count: int,
    window: float,
) -> NDArray[np.float64]:
    """The greatest power near each of the `times`, in `count` segments. Eight are filtered at a time, if needed."""
    order, length = plan.backward, len(plan.backward)
    rate, out, work = length / _SEGMENT, np.zeros(len(times)), workspace(length)
    # The times of each group of segments, as a linked list.
    segments, earlier, last = np.empty(len(times), np.int64), np.empty(len(times), np.int64), np.full(len(spectra), -1)
    for k in range(len(times)):
        segments[k] = min(max(int((times[k] - _SLACK) / _HOP), 0), count - 1)
        earlier[k], last[segments[k] // LANES] = last[segments[k] // LANES], k
    for group in range(len(spectra)):
        k = last[group]
        if k >= 0:
            correlate(spectra[group], first, filter_, plan, work)
        while k >= 0:
            place, lane, peak, top = times[k] - segments[k] * _HOP, segments[k] % LANES, np.float32(0), 1
            for n in range(max(int((place - window) * rate), 1), min(int((place + window) * rate) + 2, length - 1)):
                power = power_at(work, order, n, lane)
                peak, top = max(peak, power), n if power > peak else top
            out[k] = peak
            if peak > 3:
                before = np.sqrt(power_at(work, order, top - 1, lane) / peak)
                after = np.sqrt(power_at(work, order, top + 1, lane) / peak)
                if max(before, after) < 1:
                    out[k] *= (1 + (after - before) ** 2 / (8 * (2 - before - after))) ** 2
            k = earlier[k]
    return out


class Scanner:
    """One site's data, in overlapping transforms."""

    def __init__(self, whitened: WhitenedData) -> None:
        self._origin = whitened.start - 2 * LONGEST_PATCH
        starts = np.arange(self._origin, whitened.end, _HOP)
        mask = np.repeat(whitened.searched, round(_SEGMENT / LONGEST_PATCH))
        self._count, self._spectra = len(starts), np.empty((-(-len(starts) // LANES), len(mask) * FLOATS), np.float32)
        for group, own in enumerate(self._spectra):
            frames = whitened.frames(starts[group * LANES :][:LANES], _SEGMENT)
            own[:] = fourier.in_lanes(fourier.rfft(frames, norm="ortho"), mask)

    def powers(
        self, template: NDArray[np.complex64], lowest: int, seconds: float, starts: NDArray[np.float64], window: float
    ) -> NDArray[np.float64]:
        """The best match of a patch's `template` within `window` seconds of each of the GPS `starts`."""
        finer = round(_SEGMENT / seconds)
        below = np.cumsum(template.real**2 + template.imag**2)
        first, last = np.searchsorted(below, [_NEGLIGIBLE * below[-1], (1 - _NEGLIGIBLE) * below[-1]]).tolist()
        first, last = max(first - 1, 0) * finer, min(last + 2, len(template)) * finer
        fine = scipy.fft.fft(scipy.fft.ifft(template, norm="ortho"), len(template) * finer, norm="ortho")[first:last]
        plan = fourier.plan_for(fourier.fast_length(int(_OVERSAMPLING * len(fine)) + _SPARE_POINTS, 64))
        times = starts - self._origin
        return _peaks(self._spectra, lowest * finer + first, fine.conj(), plan, times, self._count, window)
