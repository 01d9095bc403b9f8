"""Circular time slides, and their exact live time."""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


def site_of(detector: str) -> str:
    """H1 and H2 share the site H. They slide together, since their noise is correlated."""
    return detector[0]


def count_sites(detectors: Iterable[str]) -> int:
    """How many separate sites these detectors stand at."""
    return len(set(map(site_of, detectors)))


def _prime_at_most(number: int) -> int:
    while number > 2 and any(number % factor == 0 for factor in range(2, math.isqrt(number) + 1)):
        number -= 1
    return max(number, 1)


@dataclass(frozen=True)
class Slides:
    """In slide `k`, a detector's events move later by ``multiple * k * step`` seconds, round a circle of `period`.

    The circle has a prime number of steps, so that no pair of sites meets the same offset twice.
    """

    period: float
    step: float
    multiples: dict[str, int]
    numbers: NDArray[np.int64]

    @classmethod
    def plan(cls, period: float, detectors: Sequence[str], wanted: int, least_step: float, guard: float) -> "Slides":
        """As many of the `wanted` slides as fit in a chunk of `period` seconds, each `guard` seconds or more."""
        sites = sorted({site_of(detector) for detector in detectors})
        steps = _prime_at_most(int(period / least_step + 1e-9))
        step = period / steps
        numbers = np.arange(1, steps)
        for difference in range(1, len(sites)):
            offset = difference * numbers % steps
            numbers = numbers[np.minimum(offset, steps - offset) * step >= guard]
        multiples = {detector: sites.index(site_of(detector)) for detector in sorted(detectors)}
        return cls(period, step, multiples, numbers[:wanted])

    def shifts(self, detector: str) -> NDArray[np.float64]:
        """Seconds by which each slide moves this detector."""
        return np.asarray(self.multiples[detector] * self.numbers % round(self.period / self.step) * self.step)


class Lags(NamedTuple):
    """Zero lag, and then the slides: their numbers, and the seconds [site, lag] by which they move each site."""

    numbers: NDArray[np.int64]
    shifts: NDArray[np.float64]
    start: float
    period: float

    @classmethod
    def of(cls, detectors: Sequence[str], slides: Slides | None = None, start: float = 0) -> "Lags":
        """With `slides`, on a circle from GPS `start`."""
        if slides is None:
            return cls(np.zeros(1, np.int64), np.zeros((len(detectors), 1)), start, 1.0)
        shifts = np.array([np.r_[0, slides.shifts(name)] for name in sorted(detectors)])
        return cls(np.r_[0, slides.numbers], shifts, start, slides.period)

    def taken_by(self, time: float) -> slice:
        """The lags that an event at this time takes part in."""
        return slice(len(self.numbers) if self.start <= time < self.start + self.period else 1)

    def turned(self, times: NDArray[np.float64] | float, seconds: NDArray[np.float64]) -> NDArray[np.float64]:
        """How far these times move, when they go so many seconds round the circle."""
        return np.where(seconds == 0, 0, seconds - self.period * np.floor((times - self.start + seconds) / self.period))

    def offsets(
        self, one: int, other: int, times: NDArray[np.float64] | float, lags: NDArray[np.intp] | slice, rate: int
    ) -> NDArray[np.float64]:
        """Seconds from one site's times to the other's in these lags, in whole samples."""
        return np.rint(self.turned(times, self.shifts[one, lags] - self.shifts[other, lags]) * rate) / rate


@functools.cache  # most chunks are alike
def slide_count(chunk_seconds: float, detectors: tuple[str, ...], slides: int, slide_step: float, guard: float) -> int:
    """The number of slides that a chunk gets."""
    return len(Slides.plan(chunk_seconds, detectors, slides, slide_step, guard).numbers)
