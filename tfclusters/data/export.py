"""Results in the formats that other programs read. The same values always give the same bytes."""

import csv
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from tfclusters import intervals
from tfclusters.data.burst_tables import SnglBurst, write_sngl_burst
from tfclusters.data.records import Record, field_names
from tfclusters.data.store import FORMAT_VERSION, atomic
from tfclusters.errors import InputError

_FORMULA = re.compile(r"[\t\r\n]|\s*[-=+@\uff1d\uff0b\uff0d\uff20]")


def _cell(value: object) -> str:
    if isinstance(value, bytes):
        value = value.decode()
    if isinstance(value, float | np.floating) and math.isnan(value):
        return ""
    if isinstance(value, int | float | np.number | np.bool_):
        return str(value)
    # A spreadsheet would run such text as a formula; after an apostrophe it stays text.
    return f"'{value}" if _FORMULA.match(str(value)) else str(value)


def unguarded(cell: str) -> str:
    """The text that was written as this cell."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell[1:]) else cell


def write_csv(path: str | Path, names: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a table that is safe to open in a spreadsheet. Numbers keep every digit; None and NaN are left empty.

    The format version is a last column, because spreadsheets know no comments.
    """
    with atomic(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(map(_cell, [*names, "format_version"]))
        for row in rows:  # the writer itself takes what nearly all of a figure's cells are
            cells = [each if each is None or (type(each) is float and each == each) else _cell(each) for each in row]
            if len(cells) != len(names):
                raise ValueError(f"A row has {len(cells)} cells for {len(names)} columns")
            writer.writerow([*cells, FORMAT_VERSION])


def write_rows(path: str | Path, columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> None:
    """Like `write_csv`, for rows that name their cells. Those that a row lacks are left empty."""
    write_csv(path, columns, (map(row.get, columns) for row in rows))


def write_records(path: str | Path, kind: type[Record], records: Iterable[Record]) -> None:
    """Like `write_csv`, with a column for each field."""
    columns = field_names(kind)
    write_csv(path, columns, ([getattr(record, name) for name in columns] for record in records))


def write_segments(path: str | Path, segments: ArrayLike) -> None:
    """Write GPS intervals as `number start end duration`, which gwpy's `SegmentList.read` opens."""
    lines = ["# seg\tstart\tstop\tduration", f"# format_version {FORMAT_VERSION}"]
    for number, pair in enumerate(intervals.union(segments).tolist()):
        # In decimal, because gwpy refuses a duration that is not exactly end - start.
        start, end = (Decimal(repr(round(time, 9))).normalize() for time in pair)
        lines.append(f"{number}\t{start:f}\t{end:f}\t{end - start:f}")
    with atomic(path) as scratch:
        scratch.write_text("\n".join(lines) + "\n", encoding="ascii")


def check_table_name(path: str | Path) -> None:
    """Refuse a name from which `write_events` cannot tell a format."""
    if not str(path).lower().endswith((".csv", ".xml", ".xml.gz")):
        raise InputError(f"{path}: the name of a table must end in .csv, .xml or .xml.gz.")


def write_events(path: str | Path, events: np.ndarray, ifo: str) -> None:
    """Write a site's structured array of events in order of time, as CSV or `sngl_burst` according to the name."""
    check_table_name(path)
    names, events = events.dtype.names or (), events[events["time"].argsort(kind="stable")]
    if str(path).lower().endswith(".csv"):
        write_csv(path, names, (row.item() for row in events))
    else:
        write_sngl_burst(path, (SnglBurst(ifo, *row) for row in events[list(SnglBurst._fields[1:8])].tolist()))
