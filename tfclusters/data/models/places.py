"""A target's position, error circle or sky map, as equally likely directions."""

import numpy as np
from numpy.typing import NDArray

from tfclusters.data.models.angles import HELD
from tfclusters.data.models.sky_maps import MapSummary, sample_map
from tfclusters.data.models.targets import Target
from tfclusters.seeds import GOLDEN

#: Right ascension and declination in radians. There are none for a target that may be anywhere.
Directions = list[tuple[float, float]]

_IN_CIRCLE, _IN_MAP = 256, 512


def _around(ra: float, dec: float, radius: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A spiral through Fisher's distribution, which has `HELD` within the radius if that is not too wide."""
    numbers, sharpness = np.arange(_IN_CIRCLE), -np.log1p(-HELD) / (2 * np.sin(radius / 2) ** 2)
    cosine = 1 + np.log1p((numbers + 0.5) / _IN_CIRCLE * np.expm1(-2 * sharpness)) / sharpness
    aside = np.sqrt(1 - cosine**2) * np.exp(2j * np.pi * GOLDEN * numbers)
    outward = cosine * np.cos(dec) - aside.real * np.sin(dec)
    up = cosine * np.sin(dec) + aside.real * np.cos(dec)
    return ra + np.arctan2(aside.imag, outward), np.arctan2(up, np.hypot(outward, aside.imag))


def place_of(target: Target) -> tuple[Directions, MapSummary | None]:
    """Where the target may be, and where its map points if it has one."""
    summary = None
    if target.skymap:
        ra, dec, summary = sample_map(target.skymap, _IN_MAP)
        ra, dec = np.radians([ra, dec])
    elif target.ra_deg is None or target.dec_deg is None:
        return [], None
    elif (target.error_deg or 0) < 0.01:
        ra, dec = np.radians([[target.ra_deg], [target.dec_deg]])
    else:
        ra, dec = _around(*np.radians([target.ra_deg, target.dec_deg, target.error_deg or 0]))
    return list(zip(np.round(ra % (2 * np.pi), 6).tolist(), np.round(dec, 6).tolist(), strict=True)), summary
