"""A catalogue of bursts, as entries like those of the config's `targets`."""

import itertools
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from tfclusters.data.models.catalogue_places import errors_of, positions_of
from tfclusters.data.models.catalogue_times import is_timelike, times_of
from tfclusters.data.paths import absolute
from tfclusters.data.records import Section
from tfclusters.data.tables import numerals
from tfclusters.data.tables.reading import read_table
from tfclusters.data.tables.table import Array, Table
from tfclusters.errors import InputError, note

MOST_ROWS = 50_000
_MOST_BYTES = 50_000_000
_KEYS = {
    "name": ("name", "target"),
    "time": ("time", "gps", "utc", "gpstime", "timegps", "utctime", "timeutc", "triggertime"),
    "date": (),
    "window": ("window",),
    "window_start": ("windowstart",),
    "window_end": ("windowend",),
    "ra": ("radeg", "ra", "raj2000"),
    "dec": ("decdeg", "dec", "decj2000", "dej2000"),
    "position": ("position", "coord", "coords", "coordinates", "skycoord", "radec"),
    "error": ("errordeg", "error"),
    "skymap": ("skymap",),
    "distance": ("distancempc", "distance", "luminositydistance"),
}
_OF_A_NAME = re.compile(r".*name|grb|frb|sn|burst|event|object|source|designation")
# What catalogues write for a value that they lack. A window may well start at -999 s, and a name is any text.
_MISSING = re.compile(r"nan|nat|n/?a|none|null|unknown|tbd|indef|-+|\?|\.\.\.|-9{2,}([.,][09]*)?", re.IGNORECASE)


def _blank_missing(table: Table) -> None:
    kept = [*table.named("name"), *table.named("window_start"), *table.named("window_end")]
    for column, cells in enumerate(table.columns):
        words_only = column in kept
        if isinstance(cells, list) and column not in table.named("name"):
            table.columns[column] = [
                "" if _MISSING.fullmatch(cell) and not (words_only and numerals.is_number(cell)) else cell
                for cell in cells
            ]
        elif isinstance(cells, np.ndarray) and not words_only:
            rows = [row for row in np.flatnonzero(cells <= -99) if _MISSING.fullmatch(f"{cells[row]:g}")]
            table.columns[column] = np.where(np.isin(np.arange(len(cells)), rows), np.nan, cells) if rows else cells


def _name_column(table: Table) -> int | None:
    if (column := table.find("name")) is not None or "name" in table.chosen:
        return column
    loose = [each for each in table.unread if _OF_A_NAME.fullmatch(table.titles[each].name)]
    return table.use(loose[0], "name") if loose else None


def _window(table: Table, row: int, cell: str) -> list[float]:
    text = cell.strip("'[]() ").replace(" to ", " ")
    words = [word.strip(",") for word in re.split(r"[\s;]+", text) if word.strip(",")]
    words = words if len(words) > 1 else text.split(",")
    if len(words) != 2 or not all(map(numerals.is_number, words)):
        raise table.error(row, f"{cell!r} is not a window. Give a start and an end in seconds, as in -600 60.")
    # A comma before three digits may group thousands whatever the other columns do, as people type these by hand.
    mark = numerals.decimal_mark(words) or (None if "," in "".join(words) else table.decimal_mark([]))
    try:
        return [numerals.number(word, mark) for word in words]
    except InputError as error:
        raise table.error(row, str(error)) from None


def _windows(table: Table) -> list[list[float] | None]:
    """Seconds from each row's time."""
    both, *ends = map(table.find, ("window", "window_start", "window_end"))
    cells = [""] * len(table) if both is None else table.labels(both)
    factor = 1 if both is None else table.factor(both, "s")
    units = {column: table.titles[column].remarks.get("unit") for column in ends if column is not None}
    for column, other in itertools.permutations(units, 2):
        if (unit := units[other]) not in (None, "s") and not units[column]:
            raise table.doubt_about(column, f"has no unit, unlike `{table.titles[other].text}`", str(unit), "s")
    starts, stops = (
        np.full(len(table), np.nan) if column is None else table.quantities(column, "s", optional=True)
        for column in ends
    )
    windows: list[list[float] | None] = []
    for row, (cell, start, stop) in enumerate(zip(cells, starts.tolist(), stops.tolist(), strict=True)):
        if math.isnan(start) != math.isnan(stop) or (cell and not math.isnan(start)):
            raise table.error(row, "give either `window`, or both `window_start` and `window_end`.")
        own = None if math.isnan(start) else [start, stop]
        windows.append([factor * each for each in _window(table, row, cell)] if cell else own)
    return windows


def _maps(table: Table) -> list[str]:
    """Each is looked for in the working folder, and then beside the table."""
    names = [""] * len(table) if (column := table.find("skymap")) is None else table.labels(column)
    folder = Path(table.path).parent
    return [
        str(folder / name) if name and not _exists(absolute(name)) and _exists(folder / name) else name
        for name in names
    ]


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except (OSError, ValueError):  # text that is no file's name
        return False


def _within(table: Table, values: Array | None, is_good: Any, what: str) -> Array:
    """Values that cannot be meant, such as an error of -1, stand for missing ones."""
    if values is None:
        return np.full(len(table), np.nan)
    if len(rows := np.flatnonzero(~is_good(values) & ~np.isnan(values))):
        others = f", as are {len(rows) - 1:,} others" * (len(rows) > 1)
        note(f"{table.where(rows[0])}: {what} of {values[rows[0]]:g} is taken as missing{others}.")
        values[rows] = np.nan
    return values


def read_catalogue(path: str) -> list[tuple[str, Section]]:
    """Where each row stands, and its entry. `time` is NaN in a row that has none."""
    table = read_table(path, _KEYS, header=is_timelike, most_rows=MOST_ROWS, most_bytes=_MOST_BYTES)
    _blank_missing(table)
    name, maps, windows = _name_column(table), _maps(table), _windows(table)
    names = [""] * len(table) if name is None else table.labels(name)
    gps, places, errors = times_of(table, name), positions_of(table), errors_of(table)
    if places is None and errors is not None and not np.isnan(errors).all():
        raise table.doubt(f"an error needs a position. {table.listing}", {"ra": "its title", "dec": "its title"})
    ras, decs = np.full((2, len(table)), np.nan) if places is None else places
    errors = _within(table, errors, lambda each: (each >= 0) & (each <= 180), "an error")
    column = table.find("distance")
    distances = None if column is None else table.quantities(column, "Mpc", "Mpc", "kpc", "Gpc", optional=True)
    distances = _within(table, distances, lambda each: each > 0, "a distance")
    if places is not None and (count := int(np.sum(np.isnan(ras) & ~np.array(maps, dtype=bool) & (gps >= 0)))):
        note(f"{path}: {count:,} of its rows have no position, and are searched over the whole sky.")
    table.name_unread()
    numbers = {
        "ra_deg": ras,
        "dec_deg": decs,
        "error_deg": np.where(np.isnan(ras), np.nan, errors),
        "distance_mpc": distances,
    }
    return [
        (
            table.where(row),
            {"name": names[row], "time": float(gps[row]), "window": windows[row], "skymap": maps[row] or None}
            | {key: float(values[row]) for key, values in numbers.items() if not math.isnan(values[row])},
        )
        for row in range(len(table))
    ]
