"""A target's position, error circle or sky map, as equally likely directions."""

import warnings

import numpy as np
from numpy.typing import NDArray

from tfclusters.data.models.targets import Target
from tfclusters.errors import InputError
from tfclusters.seeds import GOLDEN

#: Right ascension and declination in radians. There are none for a target that may be anywhere.
Directions = list[tuple[float, float]]

_IN_CIRCLE, _IN_MAP = 256, 512
_MOST_PIXELS = 12 * 4**12
_HELD = 0.68


def _around(ra: float, dec: float, radius: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A spiral through Fisher's distribution, which has `_HELD` within the radius if that is not too wide."""
    numbers, sharpness = np.arange(_IN_CIRCLE), -np.log1p(-_HELD) / (2 * np.sin(radius / 2) ** 2)
    cosine = 1 + np.log1p((numbers + 0.5) / _IN_CIRCLE * np.expm1(-2 * sharpness)) / sharpness
    aside = np.sqrt(1 - cosine**2) * np.exp(2j * np.pi * GOLDEN * numbers)
    outward = cosine * np.cos(dec) - aside.real * np.sin(dec)
    up = cosine * np.sin(dec) + aside.real * np.cos(dec)
    return ra + np.arctan2(aside.imag, outward), np.arctan2(up, np.hypot(outward, aside.imag))


def _pixels(path: str) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.float64], bool]:
    """The nside, number and probability of each pixel, and whether the numbers are nested."""
    from astropy.io import fits

    with warnings.catch_warnings(action="ignore"), fits.open(path) as file:
        header, names = file[1].header, {name.upper(): name for name in file[1].columns.names}
        if str(header.get("COORDSYS", "C")).upper()[0] not in "CQ" and header["COORDSYS"].upper() != "EQUATORIAL":
            raise ValueError(f"its COORDSYS is {header['COORDSYS']}")
        if header["NAXIS2"] > _MOST_PIXELS:
            raise ValueError("it has too many pixels")
        table = file[1].data
        if "UNIQ" in names:
            uniq = np.asarray(table[names["UNIQ"]], np.int64)
            nside = 2 ** (np.searchsorted(4 ** np.arange(2, 31), uniq, side="right"))
            return nside, uniq - 4 * nside**2, table[names["PROBDENSITY"]] / nside.astype(float) ** 2, True
        column = names.get("PROB") or names.get("PROBABILITY") or next(iter(names.values()))
        chances = np.asarray(table[column], float).ravel()
        nside = round(np.sqrt(len(chances) / 12))
        if 12 * nside**2 != len(chances) or column.upper() == "PIXEL":
            raise ValueError("it does not cover the whole sky")
        held = np.flatnonzero(chances > 0)
        return np.full(len(held), nside), held, chances[held], {"NEST": True, "RING": False}[header["ORDERING"][:4]]


def _in_map(path: str) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    import hpgeom

    try:
        nside, pixels, chances, nested = _pixels(path)
        below = np.cumsum(np.where(chances > 0, chances, 0))
        if not 0 < below[-1:].sum() < np.inf:
            raise ValueError("it holds no probability")
        rows = np.searchsorted(below, below[-1] * (np.arange(_IN_MAP) + 0.5) / _IN_MAP)
        ra, dec = hpgeom.pixel_to_angle(nside[rows], pixels[rows], nest=nested, degrees=False)
    except (OSError, ValueError, KeyError, IndexError, AttributeError, TypeError, EOFError) as error:
        cause = str(error).partition(". ")[0]
        raise InputError(
            f"{path} is not a sky map that can be read ({cause}). Give a HEALPix FITS file in equatorial coordinates, "
            "flat or multi-order."
        ) from None
    return ra, dec


def directions(target: Target) -> Directions:
    """Where the target may be."""
    if target.skymap:
        ra, dec = _in_map(target.skymap)
    elif target.ra_deg is None or target.dec_deg is None:
        return []
    elif (target.error_deg or 0) < 0.01:
        ra, dec = np.radians([[target.ra_deg], [target.dec_deg]])
    else:
        ra, dec = _around(*np.radians([target.ra_deg, target.dec_deg, target.error_deg or 0]))
    return list(zip(np.round(ra % (2 * np.pi), 6).tolist(), np.round(dec, 6).tolist(), strict=True))
