"""A table's column of times as GPS seconds, in whatever scale and format its title says."""

import re
from collections.abc import Sequence

import numpy as np

from tfclusters.data import times
from tfclusters.data.tables import numerals
from tfclusters.data.tables.table import Array, Column, Table
from tfclusters.data.tables.titles import Remarks
from tfclusters.errors import InputError, note

# As GPS seconds these would lie in the first weeks of 1980. Below MJD 47892, which is 1990, a spreadsheet's count of
# days from 1900 gives a date before 2031, and is as likely.
_DAY_NUMBERS = {"spreadsheet": (36526, 47892), "mjd": (47892, 73051), "jd": (2_430_000, 2_490_000)}


def day_number(value: float) -> str | None:
    """The format of a plain number that counts days, and so cannot be GPS seconds."""
    return next((name for name, (low, high) in _DAY_NUMBERS.items() if low < value <= high), None)


def clock(table: Table, column: int) -> Remarks:
    """What is said of a column of times."""
    if any(re.search(r"(?i)\b(met|sclk)\b", each) for each in table.titles[column].unknown):
        problem = "counts a mission's seconds, from a start that it does not name"
        raise table.doubt_about(column, problem, "Fermi MET", "s, since MJD 51910, UTC")
    return table.remarks(column, ("unit", "scale", "format", "order", "origin"), "UTC", "UTC+8", "TDB", "GPS")


def gps_times(table: Table, column: int, *, optional: bool = False) -> Array:
    """A column of dates or numbers as GPS seconds. If it is `optional`, they may be NaN, or before 1980."""
    said, cells = clock(table, column), table.columns[column]
    table.heed_the_rest(column, "scale", "UTC or GPS")
    rows = [] if isinstance(cells, np.ndarray) else numerals.other_rows(cells)
    if rows:
        if said.get("format") == "gps" and "scale" not in said:
            note(f"{table.path}: `{table.titles[column].text}` holds dates, which are taken as UTC.")
        numbers = numerals.blanked(table.cells(column), rows)
        texts = ["" if number else cell for number, cell in zip(numbers, table.cells(column), strict=True)]
        gps = np.fmax(_counted(table, column, numbers, said, True), dates(table, column, texts, said))
    else:
        gps = _counted(table, column, cells, said, optional)
    for row in np.flatnonzero((gps >= times.LAST_GPS) | (False if optional else ~(gps >= 0))):
        raise table.error(row, f"{table.cells(column)[row]!r} is not a time between the years 1980 and 2116.")
    return gps


def dates(table: Table, column: int, cells: Sequence[str], said: Remarks) -> Array:
    """GPS seconds from a date for each row, with NaN for the empty ones. Doubts are about the `column`."""
    gps, found = np.full(len(cells), np.nan), dict[int, times.Date]()
    for row, cell in enumerate(cells):
        try:
            found |= {row: times.read_date(cell, said.get("scale"), said.get("order"))} if cell else {}
        except times.UncertainOrderError as error:
            raise table.doubt_about(column, f"has {cell!r}, where {error}", "DD/MM/YYYY", "MM/DD/YYYY") from None
        except (ValueError, OverflowError) as error:
            raise table.error(row, times.not_a_time(cell, error)) from None
    try:
        gps[list(found)] = times.from_dates(list(found.values()))
    except ValueError as error:
        raise table.doubt_about(column, f"cannot be converted ({error})", "UTC") from None
    return gps


def _counted(table: Table, column: int, cells: Column, said: Remarks, optional: bool) -> Array:
    values = table.parse(cells, optional)
    if np.isnan(values).all():
        return values
    if isinstance(cells, np.ndarray) and cells.dtype.kind == "f" and cells.dtype.itemsize < 8:
        raise InputError(f"{table.path} holds times in single precision, which blurs them by minutes.")
    for row in numerals.shortened_rows(cells, values) if isinstance(cells, list) else ():
        raise table.error(row, f"{cells[row]} has lost digits, as in a spreadsheet. Save times in full.")
    if "origin" in said and said.get("unit") == "d":  # days of the calendar, whatever their leap seconds
        name, values = "mjd", values + float(said["origin"])
    elif "origin" in said:
        name, values = "seconds", values * table.factor(column, "s", "s", "d", kinds=list(said))
    else:
        name = said.get("format") or _evident_format(table, column, values, said)
        if times.FORMATS[name] and "unit" in said:
            values = values * table.factor(column, times.FORMATS[name], kinds=list(said))
    try:
        return times.from_numbers(values, name, said.get("scale"), float(said.get("origin", 0)))
    except ValueError as error:
        raise table.doubt_about(column, f"cannot be converted ({error})", "GPS", "MJD, UTC") from None


def _evident_format(table: Table, column: int, values: Array, said: Remarks) -> str:
    low, high = day_number(np.nanmin(values)), day_number(np.nanmax(values))
    if low == high and low in ("mjd", "jd") and said.get("unit", "d") == "d":
        note(f"{table.path}: `{table.titles[column].text}` is taken as {low.upper()}.")
        return low
    if low and np.nanmax(values) > 1e8:
        row = np.nanargmin(values)
        raise table.error(row, f"{values[row]:.12g} looks like a day number, unlike the other rows. Mend it.")
    if (low and high) or said.get("unit") == "d":
        raise table.doubt_about(column, "looks like a day number", "MJD", "spreadsheet", "GPS")
    if "scale" in said:
        raise table.doubt_about(column, "holds plain numbers, and does not say what they count", "GPS", "unix")
    return "gps"
