"""Probability on the sky, in HEALPix pixels of several sizes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import hpgeom
import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

FINEST_ORDER = 12
_SQUARE_DEGREES = (180 / np.pi) ** 2
_FIRST_ORDER = 4
_MOST_SPLITS = 1200  # at each order
_LEFT_COARSE = 1e-3  # of the probability


def _steradians(order: ArrayLike) -> Floats:
    return np.asarray(np.pi / 3 / 4.0 ** np.asarray(order))


def _centres(order: ArrayLike, pixels: NDArray[np.int64]) -> tuple[Floats, Floats]:
    ra, dec = hpgeom.pixel_to_angle(2 ** np.asarray(order), pixels, degrees=False)
    return ra, dec


@dataclass(frozen=True, eq=False)
class SkyMap:
    """A multi-order HEALPix map in equatorial coordinates.

    Attributes
    ----------
    uniq
        Each pixel's number in the NUNIQ scheme.
    probdensity
        Its probability per steradian.
    """

    uniq: NDArray[np.int64]
    probdensity: Floats

    @cached_property
    def _pixels(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        order = np.searchsorted(4 ** np.arange(2, FINEST_ORDER + 2), self.uniq, side="right")
        return order, self.uniq - 4 ** (order + 1)

    @cached_property
    def _by_density(self) -> tuple[NDArray[np.intp], Floats, Floats]:
        """The pixels from the likeliest down, and the probability and area so far."""
        ranked = np.argsort(-self.probdensity, kind="stable")
        areas = _steradians(self._pixels[0][ranked])
        return ranked, np.cumsum(areas * self.probdensity[ranked]), np.cumsum(areas) * _SQUARE_DEGREES

    def _rows_at(self, ra_deg: ArrayLike, dec_deg: ArrayLike) -> NDArray[np.intp]:
        order, pixels = self._pixels
        starts = pixels << 2 * (FINEST_ORDER - order)
        rows, (ra, dec) = np.argsort(starts), np.broadcast_arrays(np.mod(ra_deg, 360.0), dec_deg)
        wanted = hpgeom.angle_to_pixel(2**FINEST_ORDER, ra.ravel(), dec.ravel())
        return rows[np.searchsorted(starts[rows], wanted, side="right") - 1].reshape(ra.shape)

    @property
    def finest_order(self) -> int:
        """The HEALPix order of the smallest pixels."""
        return int(self._pixels[0].max())

    def area(self, probability: float) -> float:
        """Square degrees of the smallest region that holds this probability."""
        _, held, areas = self._by_density
        return float(np.interp(probability, np.r_[0, held], np.r_[0, areas]))

    def density(self, ra_deg: ArrayLike, dec_deg: ArrayLike) -> Floats:
        """The probability per square degree at these positions."""
        return np.asarray(self.probdensity[self._rows_at(ra_deg, dec_deg)] / _SQUARE_DEGREES)

    def credible_level(self, ra_deg: ArrayLike, dec_deg: ArrayLike) -> Floats:
        """The probability of the smallest region that holds each position: under 0.9 inside the 90 % region."""
        ranked, held, _ = self._by_density
        return np.asarray(held[np.argsort(ranked)[self._rows_at(ra_deg, dec_deg)]])

    @property
    def best(self) -> tuple[float, float]:
        """The right ascension and declination, in degrees, of the highest density."""
        ra, dec = np.degrees(centres(self, self._by_density[0][:1]))
        return float(ra[0]), float(dec[0])


def centres(sky: SkyMap, rows: NDArray[np.intp]) -> tuple[Floats, Floats]:
    """The right ascension and declination of some pixels, in radians."""
    order, pixels = sky._pixels
    return _centres(order[rows], pixels[rows])


def draw_rows(sky: SkyMap, count: int) -> NDArray[np.intp]:
    """Pixels at even quantiles of the probability."""
    ranked, held, _ = sky._by_density
    return ranked[np.searchsorted(held, held[-1] * (np.arange(count) + 0.5) / count)]


def _normalised(uniq: NDArray[np.int64], density: Floats) -> SkyMap:
    return SkyMap(uniq, density / SkyMap(uniq, density)._by_density[1][-1])


def tempered(sky: SkyMap, shares: Mapping[float, float]) -> SkyMap:
    """A mixture of the map with its logarithm divided by each factor, in these shares."""
    parts = (share * _normalised(sky.uniq, sky.probdensity ** (1 / by)).probdensity for by, share in shares.items())
    return _normalised(sky.uniq, sum(parts, np.zeros(len(sky.uniq))))


def refine(log_density: Callable[[Floats, Floats], Floats], detail: float) -> SkyMap:
    """Map a function of right ascension and declination whose peaks are at least `detail` radians wide."""
    uniq, logs = [], []
    last = int(np.clip(np.ceil(np.log2(np.sqrt(_steradians(0)) / detail)), _FIRST_ORDER + 2, FINEST_ORDER))
    first = _FIRST_ORDER + (last > 8)
    pixels = np.arange(12 * 4**first)
    for order in range(first, last + 1):
        log = log_density(*_centres(order, pixels))
        # A peak narrower than a pixel may lie anywhere in it, so a large pixel's centre counts for less.
        blurred = np.exp((log - log.max()) / (1 + _steradians(order) / detail**2 / 12))
        ranked = np.argsort(-blurred, kind="stable")
        needed = np.searchsorted(np.cumsum(blurred[ranked]), (1 - _LEFT_COARSE) * blurred.sum()) + 1
        split, kept = np.split(ranked, [min(needed, _MOST_SPLITS) if order < last else 0])
        uniq.append(pixels[kept] + 4 ** (order + 1))
        logs.append(log[kept])
        pixels = (4 * pixels[split, None] + np.arange(4)).ravel()
    log, ordered = np.concatenate(logs), np.argsort(np.concatenate(uniq))
    return _normalised(np.concatenate(uniq)[ordered], np.exp(log - log.max())[ordered])
