"""Positions on the sky from their text, in any frame."""

import math
import re
import warnings

import numpy as np
from numpy.typing import NDArray

from tfclusters.data import times

#: The chance that the source lies within a target's `error_deg`.
HELD = 0.68
_LONGEST = 60  # characters
_OWN_UNIT = re.compile("[a-z°\N{MODIFIER LETTER SMALL H}]")


def has_own_unit(text: str) -> bool:
    """Whether an angle is written like `13h09m48s`, and not like `13:09:48`."""
    return bool(_OWN_UNIT.search(text))


def degrees(text: str, unit: str) -> float:
    """An angle such as `13:09:48.1`, which is in `unit` unless it has its own. NaN if it is not one."""
    from astropy.coordinates import Angle, IllegalSecondWarning

    text = text.strip().lstrip("'").replace("\N{MINUS SIGN}", "-").replace(",", ".").replace("''", '"')
    if len(text) > _LONGEST or re.search(r"\.\d*[: hdm°]\s*\d", text):  # only the last part may have a fraction
        return math.nan
    try:
        with warnings.catch_warnings(action="error"):  # such as 60 minutes
            warnings.simplefilter("ignore", IllegalSecondWarning)  # 59.996 is rounded to 60.00 in many catalogues
            return float(Angle(text, None if has_own_unit(text) else unit).deg)
    except (ValueError, TypeError, ArithmeticError, Warning):
        return math.nan


def out_of_range(text: str, is_longitude: bool) -> str:
    """The message for what is not an angle that a position can have."""
    if is_longitude:
        return f"{text[:_LONGEST]!r} is not a right ascension. Give degrees from 0 to 360, or as in 13:09:48.1."
    return f"{text[:_LONGEST]!r} is not a declination. Give degrees from -90 to 90, or as in -23:22:53."


def to_icrs(
    longitude: NDArray[np.float64], latitude: NDArray[np.float64], frame: str
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Right ascension and declination, from `galactic`, `ecliptic` or an equinox such as `B1950`. All are degrees."""
    if frame == "icrs":
        return longitude, latitude
    from astropy.coordinates import SkyCoord

    named = {"galactic": "galactic", "ecliptic": "barycentricmeanecliptic"}.get(frame)
    of_date = {"frame": "fk4" if frame[0] == "B" else "fk5", "equinox": frame}
    with times.offline():
        place = SkyCoord(longitude, latitude, unit="deg", **({"frame": named} if named else of_date)).icrs
    return place.ra.deg, place.dec.deg
