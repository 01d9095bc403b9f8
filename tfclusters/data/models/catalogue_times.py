"""Which columns of a catalogue give a burst's time: one alone, or a date and a time of day."""

import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tfclusters.data.tables import numerals, time_columns
from tfclusters.data.tables.table import Array, Table
from tfclusters.data.tables.time_columns import day_number, gps_times
from tfclusters.data.tables.titles import Title
from tfclusters.data.times import utc_text
from tfclusters.errors import InputError, note
from tfclusters.intervals import DAY

_OF_TIME = re.compile(r"time|date|mjd|\b(t0?|tc|ut|utc|gps|[bht]?jd|met|epoch|unix|tstart|trig)\b")
#: Words of a title which show that its column is not the quantity itself.
ASIDE = re.compile(r"\b(e|err(or)?s?|unc\w*|sig(ma)?|notes?|flag|window|offset|pm|rms|min|max|lo(wer)?|up(per)?)\b")
_CLOCK = re.compile(r"\d\d?:\d\d?(:\d\d?([.,]\d*)?)?( ?[a-z]{1,4}[-+\d:]*)?", re.IGNORECASE)
_IN_NAME = re.compile(r"(?:[A-Za-z]{2,4}|[1-4]B)?[ _-]?((?:19|20)\d\d|\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:\d{3})?(?![\d])")
_YEAR = re.compile(r"(?<![\d.])(19|20)\d\d(?!\d)|\d\d?\.\d\d?\.\d{4}|JD|GPS")
_AGREEING = 1.0  # s
_SMALL = 1e6  # as GPS seconds, the first days of 1980
_SAMPLED_ROWS = 100
_MOST_READINGS = 8


class _Reading(NamedTuple):
    """One way to take the time from a table."""

    time: int
    date: int | None = None


def is_timelike(title: Title) -> bool:
    """Whether a title may be that of a burst's time."""
    words = " ".join(title.words)
    return bool((_OF_TIME.search(words) or title.remarks.keys() & {"scale", "format"}) and not ASIDE.search(words))


def _size(cell: str) -> float:
    """A cell's number, whichever its decimal mark is. Other text counts as 0."""
    for mark in numerals.decimal_mark([cell]), ".":
        with suppress(InputError):
            return numerals.number(cell, mark)
    return 0


def _kind(table: Table, column: int) -> str | None:
    """Whether a column holds a `clock` such as 12:41:06, a `day`, an `instant`, or `small` numbers."""
    cells, title = [cell for cell in table.cells(column) if cell], table.titles[column]
    if not cells or _CLOCK.fullmatch(cells[0]):
        return "clock" if cells else None
    if not numerals.is_number(cells[0]):
        has_time = any(re.search(r":|[-/ ]\d\d?\.\d+($|,? )|JD|GPS", cell) for cell in cells)
        return None if not _YEAR.search(cells[0]) else "instant" if has_time else "day"
    if all(re.fullmatch(r"\d+([.,]0*)?", cell) for cell in cells) and (
        title.remarks.get("format") in ("mjd", "tjd") or ("date" in title.words and _IN_NAME.fullmatch(cells[0]))
    ):
        return "day"
    is_small = all(abs(_size(cell)) < _SMALL for cell in cells[:_SAMPLED_ROWS])
    return "small" if is_small and not title.remarks.keys() & {"format", "origin"} else "instant"


def _readings(table: Table, name: int | None) -> Iterator[list[_Reading]]:
    """Ways to take the time, in groups from the surest. The first group that has any decides."""
    named, taken = table.named("time"), table.chosen.values()
    loose = [each for each in table.unread if is_timelike(table.titles[each]) and each not in taken]
    kinds = {column: _kind(table, column) for column in (*named, *loose)}

    def of(kind: str, among: Iterable[int] = kinds) -> list[int]:
        return [column for column in among if kinds[column] == kind]

    days = table.named("date") if "date" in table.chosen else of("day")
    if table.chosen.get("date") is not None:
        yield [_Reading(clock, days[0]) for clock in named or of("clock")]
    # Beside a date, a small number is a time of day.
    pairs = itertools.product([*of("clock", named), *of("small", named) * bool(days)], days or of("instant"))
    yield list(itertools.starmap(_Reading, pairs)) + list(map(_Reading, of("instant", named)))
    others = [] if "time" in table.chosen else list(kinds)
    if not of("small", named):
        pairs = itertools.product(of("clock", others), days)
        yield list(itertools.starmap(_Reading, pairs)) + list(map(_Reading, of("instant", others)))
    if name is not None and any(map(_IN_NAME.match, table.cells(name))):
        yield [_Reading(clock, name) for clock in of("clock", named) or of("clock", others)]
    yield list(map(_Reading, named or days))
    yield [_Reading(each) for each in of("small") if day_number(max(map(_size, table.cells(each))))]


def _days(table: Table, column: int) -> list[str]:
    """The dates in a column of dates, of day numbers, or of names such as GRB 170817A."""
    cells = table.cells(column)
    named = [_IN_NAME.match(cell) for cell in cells]
    if "format" not in table.titles[column].remarks and any(named):
        # The first gamma-ray burst was seen in 1967.
        century = ["" if not each or len(each[1]) == 4 else "19" if each[1] >= "67" else "20" for each in named]
        return [first + "-".join(each.groups()) if each else "" for each, first in zip(named, century, strict=True)]
    if numerals.other_rows(cells):
        return [re.sub(r"[T ]\d\d?:\d\d.*", "", cell) for cell in cells]
    # Noon, since the day may begin in another scale than UTC.
    noons = gps_times(table, column, optional=True) + DAY / 2 * (_kind(table, column) == "day")
    return [utc_text(gps)[:10] if gps > 0 else "" for gps in noons]


def _joined(table: Table, clock: int, date: int) -> Array:
    """The times from a column of the time of day, and one with the date."""
    said = (time_columns.clock(table, date) if is_timelike(table.titles[date]) else {}) | time_columns.clock(
        table, clock
    )
    clocks, seconds = table.cells(clock), np.zeros(len(table))
    if not numerals.other_rows(clocks):
        seconds = table.quantities(clock, "s", "s", "h", "d", optional=True, kinds=["scale"])
        clocks = ["00:00:00" * bool(cell) for cell in clocks]
    texts = [f"{day} {time}" if day and time else "" for day, time in zip(_days(table, date), clocks, strict=True)]
    table.heed_the_rest(clock, "scale", "UTC")
    gps = time_columns.dates(table, date, texts, said) + seconds
    if is_timelike(table.titles[date]) and _kind(table, date) == "instant":  # which may be rounded past midnight
        gps += DAY * np.round((gps_times(table, date, optional=True) - gps) / DAY)
    return gps


def _read(table: Table, reading: _Reading) -> Array:
    time = table.use(reading.time, "time")
    if reading.date is not None:
        return _joined(table, time, table.use(reading.date, "date"))
    if _kind(table, time) == "clock":
        raise table.doubt(f"`{table.titles[time].text}` has no date. {table.listing}", {"date": "its title"})
    title, kind = table.titles[time], _kind(table, time)
    if kind == "day":
        note(f"{table.path}: `{title.text}` has no time of day, so each window counts from midnight.")
        return time_columns.dates(table, time, _days(table, time), time_columns.clock(table, time))
    is_plain = not (title.remarks.keys() & {"format", "origin"} or title.unknown)
    for cell in (cell for cell in table.cells(time) if is_plain and not day_number(_size(cell))):
        # Nobody makes up such a GPS time for a simulation.
        if re.fullmatch(r"\d{1,8}\.\d{3,}|(19|20)\d{6}(\.\d*)?", cell):
            raise table.doubt_about(time, f"has {cell}, which may count years or days", "decimalyear", "TJD", "GPS")
        if numerals.is_number(cell) and time not in table.named("time"):
            raise table.doubt_about(time, "does not say what it counts", "GPS", "Fermi MET", "unix")
    return gps_times(table, time, optional=True)


def _agree(table: Table, readings: list[_Reading]) -> Array | None:
    """The times by the reading that gives most of them, if all give the same."""
    try:
        found = [_read(table, reading) for reading in readings]
    except InputError:
        return None
    best = max(found, key=lambda each: np.isfinite(each).sum())
    return None if any((np.abs(each - best) > _AGREEING).any() for each in found) else best


def times_of(table: Table, name: int | None) -> Array:
    """Each row's GPS time, or NaN. `name` is the column of names, which may hold the dates."""
    readings = next(filter(None, _readings(table, name)), [])[:_MOST_READINGS]
    if not readings:
        problem = f"it has no header with a column called `time`. {table.listing * table.is_titled}"
        raise table.doubt(problem.strip(), {"time": "its title"})
    options = [
        {"time": table.name_of(time)} | ({} if date is None else {"date": table.name_of(date)})
        for time, date in readings
    ]
    gps = _agree(table, readings) if readings[1:] else _read(table, readings[0])
    if gps is None:
        raise table.doubt("several columns may give the time, and they do not agree.", *options)
    if readings[0].time not in table.named("time") or readings[0].date == name is not None:
        note(f"{table.path}: the time is read from {' and '.join(f'`{each}`' for each in options[0].values())}.")
    return gps
