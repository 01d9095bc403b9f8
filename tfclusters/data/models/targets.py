"""Times and places at which to look for a burst, from the config's list or from a catalogue."""

import math
import os
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tfclusters.data.formats.tables import Table, column_name, read_table
from tfclusters.data.paths import absolute, one_file
from tfclusters.data.records import Section
from tfclusters.data.times import to_gps, utc_text
from tfclusters.errors import InputError, listed
from tfclusters.intervals import DAY

MOST_TARGETS = 5000
LONGEST_WINDOW = 100 * DAY
_DAY_NUMBERS = (36526, 73051), (2_450_000, 2_490_000)  # a spreadsheet's or modified Julian, and Julian
_LONGEST_NAME = 100
_LARGEST_FILE = 20_000_000  # bytes
_TIME_TITLES = ("time", "gps", "utc", "gpstime", "timegps", "utctime", "timeutc", "triggertime")
# A key of the config, and what a catalogue may call its column.
_TITLES = {
    "name": ("name", "target"),
    "time": _TIME_TITLES,
    "window": ("window",),
    "window_start": ("windowstart",),
    "window_end": ("windowend",),
    "ra_deg": ("radeg", "ra", "raj2000"),
    "dec_deg": ("decdeg", "dec", "decj2000", "dej2000"),
    "error_deg": ("errordeg", "error"),
    "skymap": ("skymap",),
    "distance_mpc": ("distancempc", "distance"),
}
_UNITS = {
    "error_deg": {"deg": 1, "degrees": 1, "arcmin": 1 / 60, "arcsec": 1 / 3600},
    "distance_mpc": {"mpc": 1, "gpc": 1e3, "kpc": 1e-3, "pc": 1e-6},
}
_PLAIN = re.compile(r"'?[-+]?[\d.,]+([eE][-+]?\d+)?")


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
    """The targets, and the files that they were read from."""

    targets: list[Target]
    files: list[str]
    warnings: list[str]


def _degrees(value: float | str, is_ra: bool) -> float:
    """A plain number is in degrees. A sexagesimal right ascension is in hours, unless it says otherwise."""
    name, example, ends = (
        ("right ascension", "13:09:48.1", (0, 360)) if is_ra else ("declination", "-23:22:53", (-90, 90))
    )
    degrees = math.nan if isinstance(value, str) else value
    if isinstance(value, str) and len(value) < 60:
        from astropy.coordinates import Angle

        text = value.strip().lstrip("'").replace("\N{MINUS SIGN}", "-").replace(",", ".").replace("''", '"')
        own_unit = re.search("[hd°]", text)
        try:
            with warnings.catch_warnings(action="error"):  # such as 60 minutes
                degrees = Angle(text, None if own_unit else "hourangle" if is_ra else "deg").deg
        except (ValueError, Warning):
            pass
    if not ends[0] <= degrees <= ends[1]:
        raise InputError(f"{value!r} is not a {name}. Give degrees from {ends[0]} to {ends[1]}, or as in {example}.")
    return float(degrees)


def _position(entry: Mapping[str, Any]) -> tuple[float | None, float | None]:
    found = []
    for key, short in ("ra_deg", "ra"), ("dec_deg", "dec"):
        if key in entry and short in entry:
            raise InputError(f"it has both `{key}` and `{short}`. Keep one.")
        if not isinstance(entry.get(short, ""), str):
            raise InputError(f"`{short}` is a plain number, whose unit is not certain. If it is degrees, use `{key}`.")
        value = entry.get(key, entry.get(short))
        found.append(None if value is None else _degrees(value, short == "ra"))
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
    if "time" not in entry:
        raise InputError("it has no time.")
    time, (start, end), (ra, dec) = to_gps(entry["time"]), entry.get("window", usual_window), _position(entry)
    if not isinstance(entry["time"], str) and any(low < time < high for low, high in _DAY_NUMBERS):
        raise InputError(f"{time:.12g} looks like a day number, such as an MJD. Give GPS seconds or a UTC date.")
    if not (0 < end - start <= LONGEST_WINDOW and max(abs(start), abs(end)) <= LONGEST_WINDOW):
        raise InputError(
            f"its window is {start:.12g} to {end:.12g}. Give seconds from its time, the earlier first, as in "
            f"[-600, 60], and at most {LONGEST_WINDOW / DAY:g} days."
        )
    name = " ".join(entry.get("name", "").split()) or utc_text(time, 1)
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


def _window(cell: str) -> list[float]:
    text = cell.strip("'[]() ").replace(" to ", " ")
    words = [word.strip(",") for word in re.split(r"[\s;]+", text) if word.strip(",")]
    try:
        start, end = (float(word.replace(",", ".")) for word in (words if len(words) > 1 else text.split(",")))
    except ValueError:
        raise InputError(f"{cell!r} is not a window. Give a start and an end in seconds, as in -600 60.") from None
    return [start, end]


def _with_header(path: str) -> Table:
    if os.path.getsize(path) > _LARGEST_FILE:
        raise InputError(f"{path} is over {_LARGEST_FILE // 10**6} MB, too large for a list of targets.")
    for title in _TIME_TITLES:
        try:
            return read_table(path, titled=title)
        except InputError as error:
            if "has no header" not in str(error):
                raise
    return read_table(path, titled="time")


def _column(table: Table, numeric: Table, key: str, column: int) -> list[Any]:
    """Its values, with None for an empty cell. `numeric` is the table with only its plain numbers."""
    cells: list[Any] = [cell or None for cell in table.labels(column)]
    if key in ("name", "skymap", "window"):
        return cells
    if key == "time":
        rows = [row for row, cell in enumerate(numeric.cells(column)) if cell]
        plain = replace(numeric, rows=[numeric.rows[row] for row in rows], lines=[numeric.lines[row] for row in rows])
        gps = dict(zip(rows, plain.times(column).tolist(), strict=True))
        return [gps.get(row, cell) for row, cell in enumerate(cells)]
    values, unit, title = numeric.numbers(column, optional=True), table.unit(column).lower(), table.titles[column]
    named = unit or ("" if table.names[column] != column_name(key) else key.rpartition("_")[2])
    if key in _UNITS:
        if named not in _UNITS[key]:
            raise InputError(f"{table.path}: the unit of `{title}` is not certain. Name it `{key}`, in that unit.")
        values = values * _UNITS[key][named]
    elif key.startswith("window") and unit not in ("", "s"):
        raise InputError(f"{table.path}: `{title}` must be in seconds.")
    elif key.endswith("_deg") and not np.isnan(values).all() and not named.startswith("deg"):
        could_be_hours = key == "ra_deg" and np.nanmax(values) < 24
        if could_be_hours or named not in ("", "j2000"):
            raise InputError(f"{table.path}: `{title}` may be in hours or radians. Give degrees, and name it `{key}`.")
    for row, (cell, value) in enumerate(zip(cells, values.tolist(), strict=True)):
        if not math.isnan(value):
            cells[row] = value
        elif cell and cell.lower() in ("nan", "n/a", "na", "none", "null", "-", "--"):
            cells[row] = None
        elif cell and key not in ("ra_deg", "dec_deg"):
            raise table.error(row, f"{cell!r} in `{title}` is not a number.")
    return cells


def _entry(table: Table, row: dict[str, Any]) -> dict[str, Any]:
    ends = [row.pop("window_start", None), row.pop("window_end", None)]
    if ends.count(None) == 1 or (None not in ends and row.get("window")):
        raise InputError("give either `window`, or both `window_start` and `window_end`.")
    row["window"] = _window(row["window"]) if row.get("window") else None if None in ends else ends
    if (name := row.get("skymap")) and not absolute(name).exists() and (Path(table.path).parent / name).exists():
        row["skymap"] = str(Path(table.path).parent / name)
    return row


def _rows(table: Table) -> tuple[Iterator[dict[str, Any]], list[str]]:
    """Each row under the config's keys, and the titles of the columns that are not read."""
    columns = {key: found for key, titles in _TITLES.items() if (found := table.find(*titles)) is not None}
    # Only these may decide the decimal mark, which a window such as -600,60 would mislead.
    counted = {column for key, column in columns.items() if key not in ("name", "skymap", "window")}
    plain = [
        [cell * bool(at in counted and _PLAIN.fullmatch(cell)) for at, cell in enumerate(row)] for row in table.rows
    ]
    values = [_column(table, replace(table, rows=plain), key, column) for key, column in columns.items()]
    unread = [title for at, title in enumerate(table.titles) if title and at not in columns.values()]
    return (dict(zip(columns, row, strict=True)) for row in zip(*values, strict=True)), unread


def read_targets(given: str | Sequence[Section], usual_window: Sequence[float]) -> Catalogue:
    """The config's `targets`: a list, or the path of a table."""
    files, notes, table = [], [], None
    if isinstance(given, str):
        files.append(one_file(given, "`targets`"))
        table = _with_header(files[0])
    count = len(table.rows if table else given)
    if not 0 < count <= MOST_TARGETS:
        raise InputError(f"`targets` lists {count:,}. Give from 1 to {MOST_TARGETS:,}.")
    if table:
        rows, unread = _rows(table)
        notes += [f"These columns of {table.path} are not read: {listed(unread)}."] if unread else []
        entries: list[tuple[str, Any]] = [
            (f"{table.path}, line {n}", row) for n, row in zip(table.lines, rows, strict=True)
        ]
    else:
        entries = [(f"`targets[{index}]`", entry) for index, entry in enumerate(given)]
    targets: dict[str, Target] = {}
    for where, entry in entries:
        try:
            target = _target(_entry(table, entry) if table else entry, usual_window)
            if targets.setdefault(target.name, target) is not target:
                raise InputError(f"an earlier target is also called {target.name!r}. Give each a name of its own.")
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    return Catalogue(list(targets.values()), files + [each.skymap for each in targets.values() if each.skymap], notes)
