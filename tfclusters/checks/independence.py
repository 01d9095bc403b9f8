"""Whether two sites' noise is independent, as time slides assume.

Only the phase of each short frame's cross-spectrum counts, so a loud signal or glitch weighs no more than its frames.
"""

import itertools
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.conditioning.settings import ASD_STEP
from tfclusters.errors import InputError
from tfclusters.intervals import Intervals
from tfclusters.network.slides import site_of

if TYPE_CHECKING:
    from tfclusters.site.whitened import WhitenedData

_FRAME = 1 / ASD_STEP  # s
_MOST_FRAMES, _FEWEST_FRAMES = 256, 16  # which bound the cost, and below which nothing can be told
_LONGEST_DELAY = 0.06  # s: across the Earth, and a margin
_OVERSAMPLING = 4
# The statistic is exponential with a mean of at most 1, so chance gives 30 in fewer than one chunk of 10^9.
_SIGNIFICANT, _IN_EACH_HALF = 30, 10
_IN_A_BIN = 8  # minus the logarithm of a bin's chance, from which it may be part of a band
_STEADY = 2  # a line that wanders a little is somewhat less coherent in the next frame
_LATER = 2, 3, 4  # frames. Two lines in one bin may cancel after any one of these.
_MEANINGLESS = 0.5  # a coherence at which the two are mostly one noise
_OCTAVES = (16, 64, 128, 256, 512, 1024, 2048, 4096)


class Correlation(NamedTuple):
    """Noise that two detectors share from `low` to `high` Hz. The second has it `delay` seconds later."""

    first: str
    second: str
    low: float
    high: float
    delay: float
    coherence: float

    def __str__(self) -> str:
        return (
            f"{self.first} and {self.second} share their noise from {self.low:.0f} to {self.high:.0f} Hz "
            f"(coherence {self.coherence:.2f}, at a delay of {1e3 * self.delay:z.1f} ms)"
        )


def _frames(live: Intervals) -> NDArray[np.float64]:
    starts = np.concatenate([[], *(np.arange(np.ceil(start / _FRAME), end // _FRAME) * _FRAME for start, end in live)])
    return starts[np.linspace(0, len(starts) - 1, min(len(starts), _MOST_FRAMES)).astype(int)]


def _by_delay(phases: NDArray[np.complexfloating], bins: NDArray[np.intp], length: int) -> NDArray[np.float64]:
    """The length of the phases' sum at each delay."""
    sums, spectrum = phases[:, bins].sum(axis=0), np.zeros(length, complex)
    # A line, such as that of the mains, can be coherent between sites. It must not pass for a band.
    sizes = np.maximum(np.abs(sums), 1e-9)
    spectrum[bins] = sums * np.minimum(np.quantile(sizes, 0.6) / sizes, 1)
    return np.asarray(np.abs(np.fft.ifft(spectrum, norm="forward")))


class _Cross(NamedTuple):
    """The `first` site's spectra [frame, bin], the `phases` of the second's against them, and the bins both hear."""

    first: NDArray[np.complexfloating]
    phases: NDArray[np.complexfloating]
    heard: NDArray[np.bool_]


def _cross(names: tuple[str, str], whitened: Mapping[str, "WhitenedData"], starts: NDArray[np.float64]) -> _Cross:
    one, other = (np.fft.rfft(whitened[name].frames(starts, _FRAME))[:, :-1] for name in names)
    cross = other * one.conj()
    heard = np.all([whitened[name].inverse_asd.max(axis=0) > 0 for name in names], axis=0)
    heard &= np.all([whitened[name].searched[:: 2 * ASD_STEP] for name in names], axis=0)
    return _Cross(one, cross / np.maximum(np.abs(cross), 1e-30), heard)


def _between(names: tuple[str, str], cross: _Cross, starts: NDArray[np.float64]) -> Iterator[Correlation]:
    """The whole band's correlation, if there is one, and then each octave's."""
    _, phases, heard = cross
    frequencies = ASD_STEP * np.arange(phases.shape[1])
    length = 2 * _OVERSAMPLING * len(frequencies)
    delays = np.fft.fftfreq(length, ASD_STEP)
    for low, high in [(0, np.inf), *itertools.pairwise(_OCTAVES)]:
        bins = np.flatnonzero(heard & (frequencies >= low) & (frequencies < high))
        if len(bins) < 6:
            continue
        sums = np.where(np.abs(delays) <= _LONGEST_DELAY, _by_delay(phases, bins, length), 0)
        best, count = int(np.argmax(sums)), len(starts) * len(bins)
        halves = (_by_delay(half, bins, length)[best] ** 2 / (count / 2) for half in np.array_split(phases, 2))
        if sums[best] ** 2 / count > _SIGNIFICANT and min(halves) > _IN_EACH_HALF:
            coherence = min(4 / np.pi * float(sums[best]) / count, 1)  # exact while it is small
            band = float(frequencies[bins[0]]), float(frequencies[bins[-1]] + ASD_STEP)
            found = Correlation(*names, *band, float(delays[best]), coherence)
            if high == np.inf and coherence > _MEANINGLESS:
                raise InputError(
                    f"{found} at GPS {starts[0]:.0f}, so every fluctuation would look like a signal. Check that each "
                    "detector's `strain` is its own, and that simulated noise has a seed for each."
                )
            yield found


def _in_a_band(
    names: tuple[str, str], cross: _Cross, second: "WhitenedData", starts: NDArray[np.float64]
) -> Iterator[Correlation]:
    """Noise that is shared in too narrow a band to show in its octave.

    A shared line, such as that of the mains, is as coherent between one frame and the next, so slides do measure it.
    """
    one, phases, heard = cross
    later = (np.fft.rfft(second.frames(starts + each * _FRAME, _FRAME))[:, :-1] for each in _LATER)
    slid = np.max([np.abs(np.exp(1j * np.angle(each * one.conj())).sum(axis=0)) for each in later], axis=0)
    sums = phases.sum(axis=0)
    beyond = np.where(heard, np.abs(sums) ** 2 - _STEADY * slid**2, 0) / len(starts)
    halves = np.min([np.abs(half.sum(axis=0)) ** 2 / len(half) for half in np.array_split(phases, 2)], axis=0)
    for first, stop in intervals.runs((beyond > _IN_A_BIN) & (halves > _IN_A_BIN / 3)).tolist():
        if np.sum(beyond[first:stop] - _IN_A_BIN / 2) > _SIGNIFICANT:
            turn = np.angle(np.vdot(sums[first : stop - 1], sums[first + 1 : stop]))
            coherence = min(4 / np.pi * float(np.abs(sums[first:stop]).mean()) / len(starts), 1)
            band = ASD_STEP * (first - 0.5), ASD_STEP * (stop - 0.5)
            yield Correlation(*names, *band, float(-turn / (2 * np.pi * ASD_STEP)), coherence)


def correlations(whitened: Mapping[str, "WhitenedData"], live: Mapping[str, Intervals]) -> list[Correlation]:
    """The strongest correlation of each pair of sites that has one. Refuses those that leave a search no meaning."""
    found = []
    for names in itertools.combinations(sorted(whitened), 2):
        starts = _frames(intervals.intersect(*(live[name] for name in names)))
        if site_of(names[0]) != site_of(names[1]) and len(starts) >= _FEWEST_FRAMES:
            cross = _cross(names, whitened, starts)
            own = list(_between(names, cross, starts)) or _in_a_band(names, cross, whitened[names[1]], starts)
            found += sorted(own, key=lambda each: -each.coherence)[:1]
    return found


def warnings(chunks: list[list[Correlation]]) -> Iterator[str]:
    """What to say of the correlations of each of a run's chunks."""
    for _, group in itertools.groupby(sorted(itertools.chain(*chunks)), key=lambda each: each[:2]):
        own = list(group)
        yield (
            f"{max(own, key=lambda each: each.coherence)} in {len(own)} of {len(chunks)} chunks. Time slides do not "
            "measure shared noise, so candidates look more significant than they are. Check the files, or list that "
            "band under `band_vetoes`."
        )
