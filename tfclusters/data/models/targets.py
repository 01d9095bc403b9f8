"""Times and places at which to look for a burst, from the config's list or from a catalogue."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from tfclusters.data.models import angles
from tfclusters.data.paths import one_file
from tfclusters.data.records import Section
from tfclusters.data.tables import numerals
from tfclusters.data.tables.time_columns import day_number
from tfclusters.data.times import to_gps, utc_text
from tfclusters.errors import InputError, listed, note
from tfclusters.intervals import DAY

LONGEST_WINDOW = 100 * DAY
_LONGEST_NAME = 100
_CONTROL = re.compile(r"\x1b\[[\d;]*m|[\x00-\x1f\x7f-\x9f]")  # which a terminal would obey


@dataclass(frozen=True, kw_only=True)
class Target:
    """`time` is GPS, and the `window` is in seconds from it. `error_deg` is the radius that holds 68 %."""

    name: str
    time: float
    window: tuple[float, float]
    ra_deg: float | None = None
    dec_deg: float | None = None
    error_deg: float | None = None
    skymap: str | None = None
    distance_mpc: float | None = None

    @property
    def span(self) -> tuple[float, float]:
        """The GPS start and end of the window."""
        return self.time + self.window[0], self.time + self.window[1]

    @property
    def seconds(self) -> float:
        return self.window[1] - self.window[0]


class Catalogue(NamedTuple):
    """The targets, and the file that lists them if there is one. Its `timeless` rows have none, or one before 1980."""

    targets: list[Target]
    path: str | None = None
    timeless: int = 0


def _degrees(value: float | str, key: str) -> float:
    """The angle under one of the config's keys. `ra` is in hours, and the others in degrees, unless the text says."""
    is_ra = key.startswith("ra")
    is_plain = not isinstance(value, str) or (numerals.is_number(value) and " " not in value)
    if is_plain and not key.endswith("_deg"):
        raise InputError(f"`{key}` is a plain number, whose unit is not certain. If it is degrees, use `{key}_deg`.")
    if isinstance(value, str):
        degrees = (
            numerals.number(value, None) if is_plain else angles.degrees(value, "hourangle" if key == "ra" else "deg")
        )
        if key == "ra_deg" and not (is_plain or angles.has_own_unit(value)) and degrees < 24:
            raise InputError(f"`ra_deg` is {value}, which may be hours or degrees. Use `ra` for hours, or a decimal.")
    else:
        degrees = value
    if not (0 <= degrees <= 360 if is_ra else math.fabs(degrees) <= 90):
        raise InputError(angles.out_of_range(str(value), is_ra))
    return float(degrees)


def _position(entry: Mapping[str, Any]) -> tuple[float | None, float | None]:
    found = []
    for keys in ("ra_deg", "ra"), ("dec_deg", "dec"):
        given = [key for key in keys if key in entry]
        if given[1:]:
            raise InputError(f"it has both `{keys[0]}` and `{keys[1]}`. Keep one.")
        found.append(_degrees(entry[given[0]], given[0]) if given else None)
    ra, dec = found
    if (ra is None) != (dec is None):
        raise InputError("a position needs both a right ascension and a declination.")
    if ra is None and "error_deg" in entry:
        raise InputError("`error_deg` needs a position. Give one, or remove the error.")
    if ra is not None and "skymap" in entry:
        raise InputError("it has both a position and a `skymap`. Keep one.")
    return ra, dec


def _target(entry: Mapping[str, Any], usual_window: Sequence[float]) -> Target:
    entry = {key: value for key, value in entry.items() if value is not None}
    time, (start, end), (ra, dec) = to_gps(entry["time"]), entry.get("window", usual_window), _position(entry)
    if not (0 < end - start <= LONGEST_WINDOW and max(abs(start), abs(end)) <= LONGEST_WINDOW):
        raise InputError(
            f"its window is {start:.12g} to {end:.12g}. Give seconds from its time, the earlier first, as in "
            f"[-600, 60], and at most {LONGEST_WINDOW / DAY:g} days."
        )
    name = " ".join(_CONTROL.sub(" ", entry.get("name", "")).split()) or utc_text(time, 1)
    if len(name) > _LONGEST_NAME:
        raise InputError(f"its name is over {_LONGEST_NAME} characters long. Shorten it.")
    error, distance = entry.get("error_deg"), entry.get("distance_mpc")
    if not 0 <= (error or 0) <= 180 or not (distance is None or 0 < distance <= 1e6):
        raise InputError("an error must be from 0 to 180 degrees, and a distance above 0 and at most a million Mpc.")
    return Target(
        name=name,
        time=time,
        window=(float(start), float(end)),
        ra_deg=ra,
        dec_deg=dec,
        error_deg=error,
        skymap=entry.get("skymap") and one_file(entry["skymap"], "`skymap`"),
        distance_mpc=distance,
    )


def _listed(entries: Sequence[Section], usual_window: Sequence[float]) -> list[Target]:
    targets: dict[str, Target] = {}
    for index, entry in enumerate(entries):
        try:
            target = _target(entry, usual_window)
            if not isinstance(entry["time"], str) and day_number(target.time):
                raise InputError(f"{target.time:.12g} looks like a day number. For an MJD, write `MJD` before it.")
            if targets.setdefault(target.name, target) is not target:
                raise InputError(f"an earlier target is also called {target.name!r}. Give each a name of its own.")
        except InputError as error:
            raise InputError(f"`targets[{index}]`: {error}") from None
    return list(targets.values())


def _catalogued(path: str, usual_window: Sequence[float]) -> Catalogue:
    from tfclusters.data.models.catalogues import read_catalogue

    targets: dict[str, Target] = {}
    repeats: dict[str, int] = {}
    rows = read_catalogue(path)
    for where, entry in ((where, entry) for where, entry in rows if entry["time"] >= 0):
        try:
            target = _target(entry, usual_window)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        name = target.name
        while target.name in targets:  # as for the parts of one radio burst
            repeats[name] = repeats.get(name, 1) + 1
            target = replace(target, name=f"{name} ({repeats[name]})")
        targets[target.name] = target
    if not targets:
        raise InputError(f"`targets` lists 0: {path} has {len(rows):,} rows, and none with a time from 1980 on.")
    if repeats:
        note(f"{path}: later rows with the name of an earlier one get a number after it: {listed(repeats, 5)}.")
    return Catalogue(list(targets.values()), path, len(rows) - len(targets))


def read_targets(given: str | Sequence[Section], usual_window: Sequence[float]) -> Catalogue:
    """The config's `targets`: a list, or the path of a table."""
    if isinstance(given, str):
        return _catalogued(one_file(given, "`targets`"), usual_window)
    return Catalogue(_listed(given, usual_window))
