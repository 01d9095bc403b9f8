"""Where the detectors are, and how alike a wave looks at two of them."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.errors import InputError

DELAY_STEP = 1 / 4096  # s
_TIMING_ERROR = 0.3e-3  # s, about that of a faint burst's delay
_SOURCES = 100_000  # enough for a thousand at each delay
_RATIOS = 48  # samples of the ratio of strains, at each delay
_ELSEWHERE = 0.05  # of sources are spread over all delays, so that a mismeasured one is not ruled out


class PairPrior(NamedTuple):
    """What a second detector sees of waves that a first one detects, for sources uniform in volume."""

    delays: NDArray[np.float64]  # s, second minus first
    chances: NDArray[np.float64]  # of each delay
    ratios: NDArray[np.float32]  # [delay, (real, imaginary), sample] of the second's strain over the first's


def lal_detector(name: str) -> Any:
    """lalsuite's position and arms of a detector."""
    import lal

    if name not in lal.cached_detector_by_prefix:
        known = ", ".join(sorted(lal.cached_detector_by_prefix))
        raise InputError(f"lalsuite does not know where a detector {name!r} is. Use one of {known}.")
    return lal.cached_detector_by_prefix[name]


@functools.cache
def light_travel_time(first: str, second: str) -> float:
    """Seconds that light takes between two detectors."""
    import lal

    return float(np.linalg.norm(lal_detector(first).location - lal_detector(second).location) / lal.C_SI)


class Sky(NamedTuple):
    """Seconds from the Earth's centre, and the antenna patterns, [source, detector]."""

    delays: NDArray[np.float64]
    plus: NDArray[np.float64]
    cross: NDArray[np.float64]


@functools.cache
def _axes() -> tuple[NDArray[np.float64], ...]:
    """The direction of each source, and its two axes of polarization."""
    direction, x = np.random.default_rng(0).standard_normal((2, _SOURCES, 3))
    direction /= np.linalg.norm(direction, axis=1, keepdims=True)
    x = np.cross(direction, x)
    x /= np.linalg.norm(x, axis=1, keepdims=True)
    return direction, x, np.cross(direction, x)


def _response(name: str, *axes: NDArray[np.float64]) -> NDArray[np.float64]:
    import lal

    detector, (direction, x, y) = lal_detector(name), axes
    along_x, along_y = (np.einsum("si,ij->sj", axis, detector.response.astype(float)) for axis in (x, y))
    delay = -np.einsum("si,i->s", direction, detector.location) / lal.C_SI
    return np.array([delay, np.sum(along_x * x - along_y * y, axis=1), 2 * np.sum(along_x * y, axis=1)])


@functools.cache
def _seen_by(name: str) -> NDArray[np.float64]:
    return _response(name, *_axes())


def towards(detectors: Sequence[str], ra: NDArray[np.float64], dec: NDArray[np.float64], gps: float) -> Sky:
    """Sources at these equatorial coordinates in radians, with lalsuite's polarization angle at zero."""
    import lal

    longitude = ra - lal.GreenwichMeanSiderealTime(gps)
    direction = np.column_stack([np.cos(dec) * np.cos(longitude), np.cos(dec) * np.sin(longitude), np.sin(dec)])
    west = np.column_stack([np.sin(longitude), -np.cos(longitude), np.zeros_like(longitude)])
    north = np.cross(west, direction)
    return Sky(*np.stack([_response(name, direction, west, north) for name in detectors], axis=-1))


def sky(detectors: Sequence[str]) -> Sky:
    """One fixed sample of isotropic sources, from lalsuite's detector positions and response tensors."""
    return Sky(*np.stack([_seen_by(name) for name in detectors], axis=-1))


def prior_from(pair: tuple[str, str], sources: Sky, timing_error: float, elsewhere: float) -> PairPrior:
    """Half of the `sources` are linearly polarized, and half rotate at any inclination.

    Their delays are blurred by `timing_error` seconds, and the share `elsewhere` may have any delay.
    """
    delays, plus, cross = sources
    count = len(delays)
    cosine = np.where(np.arange(count) % 2, np.random.default_rng(2).uniform(-1, 1, count), 0)[:, None]
    ellipticity = 2 * cosine / (1 + cosine**2)
    seen, also_seen = ((plus + 1j * ellipticity * cross) / np.sqrt(1 + ellipticity**2)).T
    delay = delays[:, 1] - delays[:, 0]
    delay += np.random.default_rng(1).uniform(-timing_error, timing_error, count)
    order = np.argsort(delay, kind="stable")
    below = np.cumsum(np.abs(seen[order]) ** 3)
    below /= below[-1]

    steps = int((light_travel_time(*pair) + 2 * _TIMING_ERROR) / DELAY_STEP)
    delays = np.arange(-steps, steps + 1, dtype=np.float64) * DELAY_STEP
    edges = np.interp(np.r_[delays, delays[-1] + DELAY_STEP] - DELAY_STEP / 2, delay[order], below)
    quantiles = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(_RATIOS) + 0.5) / _RATIOS
    ratios = (also_seen / seen)[order[np.minimum(np.searchsorted(below, quantiles), count - 1)]]
    chances = (1 - elsewhere) * np.diff(edges) + elsewhere / len(delays)
    return PairPrior(delays, chances, np.stack([ratios.real, ratios.imag], axis=1).astype(np.float32))


@functools.cache
def pair_prior(first: str, second: str) -> PairPrior:
    """For sources anywhere on the sky."""
    return prior_from((first, second), sky((first, second)), _TIMING_ERROR, _ELSEWHERE)
