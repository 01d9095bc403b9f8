"""What a fit gives. docs/followup.md describes the fields."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.reconstruction.skymap import SkyMap


class Residual(NamedTuple):
    """The whitened energy left around the burst once the waveform is taken out, and what noise would leave."""

    energy: float
    expected: float
    error: float  # one standard deviation


class Polarization(NamedTuple):
    """Posterior chances."""

    linear: float
    elliptical: float
    unpolarized: float


@dataclass(frozen=True, kw_only=True)
class Fit:
    """The numbers of a fit. Mappings are by detector, times are GPS seconds, and hrss is per root hertz."""

    gps: float
    ra_deg: float
    dec_deg: float
    area50_deg2: float
    area90_deg2: float
    hrss_earth: float
    hrss_earth_low: float
    hrss_earth_high: float
    band_hz: tuple[float, float]
    span: tuple[float, float]
    snr: dict[str, float]
    residual: dict[str, Residual]
    polarization: Polarization
    both_polarizations: bool
    notes: list[str]


class Trace(NamedTuple):
    """A waveform's posterior mean from GPS `start`, and the half width of its 90 % band."""

    start: float
    rate: int
    mean: NDArray[np.float64]
    error: NDArray[np.float64]


class SiteTraces(NamedTuple):
    """The whitened `data`, on the same times as the waveform."""

    data: NDArray[np.float64]
    whitened: Trace
    strain: Trace


class Located(NamedTuple):
    """A signal's map, its GPS time, and the detectors that placed it."""

    gps: float
    detectors: list[str]
    skymap: SkyMap


@dataclass(frozen=True)
class Fitted:
    """A whole fit. `polarizations` are plus and cross, if the network tells them apart."""

    fit: Fit
    skymap: SkyMap
    sites: dict[str, SiteTraces]
    polarizations: dict[str, Trace]

    @property
    def located(self) -> Located:
        return Located(self.fit.gps, list(self.sites), self.skymap)
