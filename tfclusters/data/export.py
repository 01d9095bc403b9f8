"""Results in the formats that other programs read. The same values always give the same bytes."""

import csv
import gzip
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tfclusters import __version__, intervals
from tfclusters.data.records import Cell, Record, field_names
from tfclusters.data.store import FORMAT_VERSION, atomic
from tfclusters.errors import InputError

_FORMULA = re.compile(r"[\t\r\n]|\s*[-=+@\uff1d\uff0b\uff0d\uff20]")
_NOT_XML = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_BURST_COLUMNS = (
    *("process:process_id", "event_id", "ifo", "search", "channel"),
    *("peak_time", "peak_time_ns", "start_time", "start_time_ns", "stop_time", "stop_time_ns", "duration"),
    *("peak_frequency", "central_freq", "bandwidth", "flow", "fhigh", "snr", "amplitude", "confidence"),
)


def _cell(value: object) -> str:
    if value is None or type(value) is float:  # nearly all of a figure's cells, so they take a short cut
        return "" if value is None or value != value else repr(value)
    if isinstance(value, bytes):
        value = value.decode()
    if isinstance(value, float | np.floating) and math.isnan(value):
        return ""
    if isinstance(value, int | float | np.number | np.bool_):
        return str(value)
    # A spreadsheet would run such text as a formula; after an apostrophe it stays text.
    return f"'{value}" if _FORMULA.match(str(value)) else str(value)


def write_csv(path: str | Path, names: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a table that is safe to open in a spreadsheet. Numbers keep every digit; None and NaN are left empty.

    The format version is a last column, because spreadsheets know no comments.
    """
    with atomic(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(map(_cell, [*names, "format_version"]))
        writer.writerows([*(_cell(value) for _, value in zip(names, row, strict=True)), FORMAT_VERSION] for row in rows)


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


class SnglBurst(NamedTuple):
    """A row of `sngl_burst`. Times are GPS seconds, and frequencies Hz."""

    ifo: str
    time: float
    tstart: float
    tend: float
    frequency: float
    fstart: float
    fend: float
    snr: float
    amplitude: float = 0
    confidence: float = 0


def _burst_row(number: int, event: SnglBurst) -> dict[str, Cell]:
    row: dict[str, Cell] = {"process_id": 0, "event_id": number, "search": "tfclusters"}
    row |= {"ifo": _NOT_XML.sub(" ", event.ifo), "channel": ""}
    for column, time in ("peak_time", event.time), ("start_time", event.tstart), ("stop_time", event.tend):
        whole = math.floor(time)
        carry, nanoseconds = divmod(round((time - whole) * 1e9), 10**9)
        row |= {column: whole + carry, f"{column}_ns": nanoseconds}
    numbers = {
        "duration": event.tend - event.tstart,
        "peak_frequency": event.frequency,
        "central_freq": (event.fstart + event.fend) / 2,
        "bandwidth": event.fend - event.fstart,
        "flow": event.fstart,
        "fhigh": event.fend,
        "snr": event.snr,
        "amplitude": event.amplitude,
        "confidence": event.confidence,
    }
    return row | {name: float(value) for name, value in numbers.items()}


def write_sngl_burst(path: str | Path, events: Iterable[SnglBurst]) -> None:
    """Write a LIGO_LW `sngl_burst` table, gzipped if the name ends in `.gz`."""
    from igwn_ligolw import ligolw, lsctables

    document = ligolw.Document()
    root = document.appendChild(ligolw.LIGO_LW())
    process = root.appendChild(lsctables.ProcessTable.new(["process_id", "program", "version", "comment"]))
    process.appendRow(
        process_id=0, program="tfclusters", version=__version__, comment=f"format_version {FORMAT_VERSION}"
    )
    table = root.appendChild(lsctables.SnglBurstTable.new(_BURST_COLUMNS))
    for number, event in enumerate(events):
        table.appendRow(**_burst_row(number, event))
    text = io.StringIO()
    document.write(text)
    content = text.getvalue().encode()
    with atomic(path) as scratch:
        scratch.write_bytes(gzip.compress(content, mtime=0) if str(path).lower().endswith(".gz") else content)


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
