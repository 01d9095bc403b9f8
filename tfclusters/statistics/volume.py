"""The volume that a search sees, from injections that each stand for part of space."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from tfclusters.intervals import DAY, YEAR
from tfclusters.statistics.efficiency import Array
from tfclusters.statistics.rows import EUCLIDEAN

MONTH = 30 * DAY
#: With fewer found, a volume's error is itself unknown.
FEWEST_FOUND = 10
_FAINT = 1.1  # times the least SNR that was injected

#: Times between false alarms, in seconds, at which volumes are given: round ones, about a factor of 2 apart.
LADDER = (
    *(10.0, 30.0, 60.0, 120.0, 300.0, 600.0, 1800.0),
    *(3600.0 * hours for hours in (1, 2, 4, 12)),
    *(DAY * days for days in (1, 2, 4, 7, 14)),
    *(MONTH * months for months in (1, 2, 4, 6)),
    *(YEAR * step * 10**decade for decade in range(6) for step in (1, 2, 5)),
)
#: Those of them that have a name.
ROUND_TIMES = {"an hour": 3600.0, "a day": DAY, "a month": MONTH, "a year": YEAR, "a century": 100 * YEAR}


def false_alarm_rates(livetime: float, background_livetime: float) -> list[float]:
    """The rates in Hz that the slides can measure, from about ten false alarms in the run, or one an hour."""
    return [1 / seconds for seconds in LADDER if min(livetime / 10, 3600) <= seconds <= background_livetime]


@functools.cache
def _cosmology() -> tuple[Array, Array]:
    from astropy.cosmology import Planck18

    redshift = np.r_[0, np.geomspace(1e-3, 100, 60)]
    comoving = Planck18.comoving_distance(redshift).value
    stretch = 1 + redshift + comoving * Planck18.efunc(redshift) / Planck18.hubble_distance.value
    return comoving * (1 + redshift), 1 / ((1 + redshift) ** 3 * stretch)


def comoving_share(distance: Array) -> Array:
    """Comoving volume times the source's time, over Euclidean volume times ours, at luminosity distances in Mpc.

    This is ``(dVc / dDL) / (1 + z)`` over ``4 pi DL**2`` in the Planck 2018 cosmology: about ``1 - 5 z`` nearby.
    """
    distances, shares = _cosmology()
    return np.asarray(np.exp(np.interp(distance, distances, np.log(shares))))


def notes_on_redshift(share: float) -> list[str]:
    """A note, if a volume has so low a mean `comoving_share` that it matters."""
    note = f"space is not Euclidean this far, and the limit per comoving volume is {1 / share:.2g} times the one given"
    return [note] * (share < EUCLIDEAN)


@dataclass(frozen=True)
class Volume:
    """A sensitive volume in Euclidean space. Errors are standard errors from the finite number of injections.

    Attributes
    ----------
    effective_snr
        The sharp cut on optimal network SNR that would see as much. None if the injections reach no such cut.
    comoving_share
        The mean of `comoving_share` over the volume.
    faint_share
        How much of the volume is from sources at about the least SNR injected, below which none was counted.
    """

    mpc3: float
    error: float
    effective_snr: float | None
    effective_snr_error: float | None
    comoving_share: float
    faint_share: float

    @property
    def distance(self) -> float:
        """The radius in Mpc of a sphere of this volume."""
        return float((3 * self.mpc3 / (4 * math.pi)) ** (1 / 3))

    @property
    def distance_error(self) -> float:
        return self.distance * self.error / self.mpc3 / 3

    def lower_bound(self, confidence: float, calibration_error: float) -> float:
        """The Mpc^3 exceeded with this confidence. The volume goes as the cube of the calibration."""
        return self.mpc3 * math.exp(
            -special.ndtri(confidence) * math.hypot(self.error / self.mpc3, 3 * calibration_error)
        )


@dataclass(frozen=True)
class Weighted:
    """A population's injections in live time: the Mpc^3 that each stands for, its optimal SNR, and its Mpc."""

    weight: Array
    snr: Array
    distance: Array
    least_snr: float

    def volume(self, found: NDArray[np.bool_]) -> Volume | None:
        """The volume in which sources are found; None if too few were."""
        seen, count = self.weight * found, len(found)
        if np.count_nonzero(seen) < FEWEST_FOUND:
            return None
        return Volume(
            float(seen.mean()),
            float(seen.std(ddof=1) / math.sqrt(count)),
            *self._equal_cut(seen),
            float(np.average(comoving_share(self.distance), weights=seen)),
            float(np.average(self.snr < _FAINT * self.least_snr, weights=seen)),
        )

    def _equal_cut(self, seen: Array) -> tuple[float | None, float | None]:
        order = np.argsort(-self.snr, kind="stable")
        snr, above = self.snr[order], np.cumsum(self.weight[order])
        cut = float(np.interp(seen.sum(), above, snr))
        # Both volumes come from the same injections, so only those on which the two disagree add an error.
        error = float(np.linalg.norm(seen - self.weight * (self.snr >= cut)))
        if seen.sum() + error >= above[-1] * (1 - 1e-9):
            return None, None
        high, low = np.interp(seen.sum() + np.array([-error, error]), above, snr).tolist()
        return cut, (high - low) / 2
