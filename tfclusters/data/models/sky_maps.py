"""Users' sky maps: HEALPix tables in FITS that are flat, partial or multi-order."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.data.models import angles
from tfclusters.errors import InputError, note

Array = NDArray[np.float64]
Integers = NDArray[np.int64]

_MOST_PIXELS = 12 * 2048**2
_MOST_BYTES = 2_000_000_000
_SUM = 0.85, 1.05  # a partial map may hold only the 90 % region
_SQUARE_DEGREES = (180 / math.pi) ** 2  # in a steradian
_UNSEEN = -1e30  # HEALPix writes -1.6375e30 in a pixel that has no value
_FRAMES = {
    **dict.fromkeys(("C", "Q", "CELESTIAL", "EQUATORIAL", "ICRS", "FK5", "J2000"), "icrs"),
    **dict.fromkeys(("G", "GALACTIC"), "galactic"),
    **dict.fromkeys(("E", "ECLIPTIC"), "ecliptic"),
    "FK4": "B1950",
}


class MapSummary(NamedTuple):
    """Where a map's density is highest (J2000), and the square degrees that hold 90 % of it."""

    ra_deg: float
    dec_deg: float
    area90_deg2: float


class _MapPixels(NamedTuple):
    nside: Integers
    numbers: Integers
    chances: Array
    nested: bool
    frame: str

    def places(self, rows: Integers) -> tuple[Array, Array]:
        """Right ascension and declination in degrees."""
        import hpgeom

        longitude, latitude = hpgeom.pixel_to_angle(self.nside[rows], self.numbers[rows], nest=self.nested)
        return angles.to_icrs(longitude, latitude, self.frame)


def _layout(header: Any, table: Any, names: dict[str, str]) -> tuple[Integers, Integers, bool]:
    """The nside and the number of each pixel, and whether the numbers are nested."""
    if "UNIQ" in names:
        uniq = np.asarray(table[names.pop("UNIQ")], np.int64).ravel()
        nsides = 2 ** np.searchsorted(4 ** np.arange(2, 31), uniq, side="right")
        return nsides, uniq - 4 * nsides**2, True
    ordering = str(header.get("ORDERING", "")).upper()
    if ordering[:4] not in ("NEST", "RING"):
        raise ValueError("it has no ORDERING, which must be RING or NESTED")
    index = next((name for name in names if name in ("PIXEL", "PIX", "IPIX", "HPX", "HEALPIX", "INDEX")), None)
    if index or str(header.get("INDXSCHM", "")).upper() == "EXPLICIT" or str(header.get("OBJECT")).upper() == "PARTIAL":
        numbers = np.asarray(table[names.pop(index or next(iter(names)))]).ravel()
        if numbers.dtype.kind not in "iu" or not isinstance(header.get("NSIDE"), int):
            raise ValueError("it lists its pixels, and needs their numbers and an NSIDE")
        nside = header["NSIDE"]
    else:
        numbers = np.arange(table[next(iter(names.values()))].size)
        nside = header.get("NSIDE") or round(math.sqrt(len(numbers) / 12))
        if 12 * nside**2 != len(numbers):
            raise ValueError("it neither covers the whole sky nor lists its pixels")
    return np.broadcast_to(np.int64(nside), len(numbers)), numbers.astype(np.int64), ordering[:4] == "NEST"


def _chances(table: Any, names: dict[str, str], nside: Integers) -> tuple[str, Array]:
    """The column that is a probability, for each pixel or for each unit of area."""
    likeliest = sorted(names, key=lambda name: not name.startswith("PROB"))
    totals = []
    for name in likeliest[:1] if likeliest[0].startswith("PROB") else likeliest:
        values = np.array(table[names[name]], float).ravel()
        values[np.isnan(values) | (values < _UNSEEN)] = 0
        areas = np.pi / 3 / nside.astype(float) ** 2
        # Only a column that says so is a density. Likelihoods would sum to 1 in one way or another by chance.
        is_density = "DENS" in name or "-" in str(table.columns[names[name]].unit or "").replace("pix-1", "")
        for chances in (values * areas, values * areas * _SQUARE_DEGREES) if is_density else (values,):
            totals.append(chances.sum())
            if _SUM[0] <= totals[-1] <= _SUM[1] and chances.min() >= 0:
                return names[name], chances
    raise ValueError(f"its column {names[likeliest[0]]} sums to {totals[0]:.2g}, so it is no probability")


def _pixels(path: str) -> _MapPixels:
    from astropy.io import fits

    with warnings.catch_warnings(action="ignore"), fits.open(path) as file:
        hdu = next((each for each in file if isinstance(each, fits.BinTableHDU | fits.TableHDU)), None)
        if hdu is None:
            raise ValueError("it holds no table")
        header, names = hdu.header, {name.upper(): name for name in hdu.columns.names}
        if (system := str(header.get("COORDSYS", "C")).upper().strip()) not in _FRAMES:
            raise ValueError(f"its COORDSYS is {system}")
        if header["NAXIS2"] > _MOST_PIXELS or header["NAXIS1"] * header["NAXIS2"] > _MOST_BYTES:
            raise ValueError("it has too many pixels")
        nside, numbers, nested = _layout(header, hdu.data, names)
        name, chances = _chances(hdu.data, names, nside)
    if "COORDSYS" not in header:
        note(f"{path} has no COORDSYS, and is taken as equatorial.")
    if abs(chances.sum() - 1) > 0.02:
        note(f"{path}: {name} sums to {chances.sum():.2f}, and is scaled to 1.")
    held = chances > 0
    return _MapPixels(nside[held], numbers[held], chances[held] / chances.sum(), nested, _FRAMES[system])


def sample_map(path: str, count: int) -> tuple[Array, Array, MapSummary]:
    """So many equally likely directions, as right ascension and declination in degrees."""
    try:
        pixels = _pixels(path)
        below = np.cumsum(pixels.chances)
        ra, dec = pixels.places(np.searchsorted(below, below[-1] * (np.arange(count) + 0.5) / count))
        areas = np.pi / 3 / pixels.nside.astype(float) ** 2
        order = np.argsort(-pixels.chances / areas, kind="stable")
        area = np.interp(0.9, np.r_[0, np.cumsum(pixels.chances[order])], np.r_[0, np.cumsum(areas[order])])
        peak = [round(float(each[0]), 3) for each in pixels.places(order[:1])]
    except (
        OSError,
        ValueError,
        LookupError,
        AttributeError,
        TypeError,
        EOFError,
        StopIteration,
        ArithmeticError,
    ) as error:
        cause = str(error).partition(". ")[0]
        raise InputError(
            f"{path} is not a sky map that can be read ({cause}). Give a HEALPix FITS file, flat or multi-order, whose "
            "probabilities sum to 1. Convert a likelihood or credible levels first, or give a position and `error_deg`."
        ) from None
    return ra, dec, MapSummary(peak[0], peak[1], float(f"{area * _SQUARE_DEGREES:.4g}"))
