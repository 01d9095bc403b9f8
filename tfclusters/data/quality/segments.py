"""Segment lists and named flags: text, CSV, LIGO_LW XML, gwpy's HDF5, and the JSON of GWOSC and DQSEGDB."""

import json
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tfclusters import intervals
from tfclusters.data.formats import ligolw, readers
from tfclusters.data.formats.text import HDF5_MARK, damaged, first_bytes, is_binary, read_bytes, read_text
from tfclusters.data.strain.series import wrong_detector
from tfclusters.data.tables.reading import read_table
from tfclusters.data.tables.standard import format_of
from tfclusters.data.tables.table import Table
from tfclusters.data.tables.time_columns import gps_times
from tfclusters.errors import InputError, listed
from tfclusters.intervals import Intervals

_START = ("start", "gpsstart", "starttime", "startgps", "tstart", "begin", "segstart", "utcstart", "startutc", "from")
_END = (*(name.replace("start", word) for name in _START if "start" in name for word in ("end", "stop")), "to")
_SEGMENTS = {"start": _START, "end": _END, "duration": ("duration", "dur", "length", "durations")}
_GATES = {
    "time": ("time", "gps", "gpstime", "centre", "center", "centretime", "centertime"),
    "half_width": ("halfwidth", "zeropad", "window", "width"),
    "taper": ("taper", "pad", "taperlength"),
}
_DURATION_TOLERANCE = 0.51  # seconds, since some lists round their durations


@dataclass(frozen=True)
class Flag:
    """The GPS intervals in which a flag is on and, if the file says, those in which its state is known.

    The answer to a query of the segment database for several flags names them in `combines`.
    """

    name: str | None
    active: Intervals
    known: Intervals | None = None
    combines: tuple[str, ...] = ()

    @property
    def detector(self) -> str | None:
        match = re.match(r"([GHIKLV]\d)[:_]", self.name or "")
        return match[1] if match else None


def _columns(table: Table) -> tuple[int, int | None, int | None]:
    """Which columns hold the start, the end and the duration."""
    start, end, duration = map(table.find, _SEGMENTS)
    if start is not None and (end is not None or duration is not None):
        return start, end, duration
    if not len(table) or not 2 <= table.width <= 4:
        raise InputError(
            f"{table.path} is not a segment list. Give columns named start and end, or without names: "
            "`start end`, `start end duration` or `number start end duration`."
        )
    first = table.width // 4
    length = table.use(first + 2, "duration") if table.width > 2 else None
    table.use(0, "start")
    return table.use(first, "start"), table.use(first + 1, "end"), length


def _from_table(table: Table) -> Intervals:
    if not table.width:
        return intervals.union()
    first, last, length = _columns(table)
    start = gps_times(table, first)
    stated = np.zeros(len(start)) if length is None else table.quantities(length, "s")
    end = start + stated if last is None else gps_times(table, last)
    for row in np.flatnonzero(end < start):
        raise table.error(row, "the segment ends before it starts. If that is a duration, head the column `duration`.")
    if length is not None:
        for row in np.flatnonzero(np.abs(end - start - stated) > _DURATION_TOLERANCE):
            raise table.error(
                row,
                f"the duration is given as {stated[row]:.12g} s, but end - start is {end[row] - start[row]:.12g} s. "
                "Mend the line, or head the columns `start` and `end`.",
            )
    elif table.find("start") is None and len(start) and start.max() < 1e6 and end.min() > 1e8:
        raise table.error(0, "the first column looks like row numbers. Head the columns `start` and `end`.")
    table.name_unread()
    return intervals.union(np.column_stack([start, end]))


def _checked(path: str | Path, rows: Any) -> Intervals:
    try:
        pairs = [(row["start"], row.get("stop", row.get("end"))) if isinstance(row, dict) else row for row in rows]
        times = np.array(pairs, dtype=float).reshape(len(pairs), 2)
    except (KeyError, TypeError, ValueError):
        raise InputError(f"The segments in {path} are not pairs of GPS start and end.") from None
    for start, end in times[~((times[:, 0] >= 0) & (times[:, 0] <= times[:, 1]))]:
        raise InputError(f"{path} has a segment from {start:.12g} to {end:.12g}. Mend or remove it.")
    return intervals.union(times)


def _json_flag(path: str | Path, content: Any) -> Flag:
    if isinstance(content, list):
        return Flag(None, _checked(path, content))
    if content.get("next") or content.get("previous"):
        raise InputError(f"{path} is one page of a longer GWOSC timeline. Download it whole, or use `strain: gwosc`.")
    if "active" in content:
        name = ":".join(str(content[key]) for key in ("ifo", "name", "version") if content.get(key) is not None)
        known = _checked(path, content["known"]) if content.get("known") else None
        return Flag(name or None, _checked(path, content["active"]), known)
    for key in "segments", "results":
        if key in content:
            return Flag(str(content.get("id") or "") or None, _checked(path, content[key]))
    raise InputError(f"{path} has none of the keys `segments`, `results` and `active`, so it is not a segment list.")


def _from_json(path: str | Path) -> list[Flag]:
    try:
        content = json.loads(read_text(path, exact=False))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}). Mend it, or download it again.") from None
    several = isinstance(content, list) and content and all(isinstance(x, dict) and "active" in x for x in content)
    return [_json_flag(path, each) for each in (content if several else [content])]


def _pairs(columns: Any) -> Intervals:
    return np.column_stack([ligolw.gps_column(columns, "start_time"), ligolw.gps_column(columns, "end_time")])


def _from_xml(path: str | Path) -> list[Flag]:
    tables = ligolw.read_tables(path)
    active = ligolw.require(path, tables, "segment", "start_time", "end_time")
    if "segment_definer" not in tables:
        return [Flag(None, _checked(path, _pairs(active)))]
    definer = ligolw.require(path, tables, "segment_definer", "segment_def_id")
    names: dict[Any, str] = {}
    for row, key in enumerate(definer["segment_def_id"]):
        parts = (definer[column][row] for column in ("ifos", "name", "version") if column in definer)
        names[key] = ":".join(str(part) for part in parts if part not in (None, ""))

    def times(table: str, name: str) -> Intervals:
        columns = ligolw.require(path, tables, table, "start_time", "end_time", "segment_def_id")
        if not set(columns["segment_def_id"]) <= set(names):
            raise damaged(path, "some segments belong to no flag")
        return _checked(path, _pairs(columns)[[names[key] == name for key in columns["segment_def_id"]]])

    flags = [
        Flag(name, times("segment", name), times("segment_summary", name) if "segment_summary" in tables else None)
        for name in dict.fromkeys(names.values())
    ]
    return [_query_answer(flags)] if _is_query(flags, tables.get("process", {}).get("program", [])) else flags


def _is_query(flags: list[Flag], programs: list[str]) -> bool:
    """Whether `ligolw_segment_query_dqsegdb` wrote these: the flags that were asked for, and last their result."""
    if len(flags) < 2 or any(len(flag.active) for flag in flags[:-1]):
        return False
    *asked, result = (re.sub(r"^[A-Z0-9]+:|:\d+$", "", flag.name or "") for flag in flags)
    # The database's flags are named SUBSYSTEM-WHAT, which tells them from most names given with --result-name.
    own_name = "-" not in result and all("-" in name for name in asked) and str(flags[-1].name).endswith(":1")
    return result.upper() == "RESULT" or own_name or any("segment_query" in str(each) for each in programs)


def _query_answer(flags: list[Flag]) -> Flag:
    *asked, result = flags
    if len(asked) == 1:
        return replace(asked[0], active=result.active)
    return replace(result, combines=tuple(str(flag.name) for flag in asked))


def _from_gwpy(path: str | Path, flag: Any) -> Flag:
    active, known = ([(float(start), float(end)) for start, end in each] for each in (flag.active, flag.known))
    return Flag(flag.name, _checked(path, active), _checked(path, known) if known else None)


def _from_hdf5(path: str | Path) -> list[Flag]:
    from gwpy.segments import DataQualityFlag, SegmentList

    from tfclusters.data.formats.hdf5 import datasets, open_hdf5

    flags = []
    with open_hdf5(path) as file:
        for location, dataset in datasets(file).items():
            group, _, last = location.rpartition("/")
            if last == "known" or not {"start_time", "end_time"} <= set(dataset.dtype.names or ()):
                continue
            try:
                if last == "active":
                    flag = DataQualityFlag.read(file, path=group or "/", format="hdf5")
                else:
                    flag = DataQualityFlag(active=SegmentList.read(file, path=location, format="hdf5"))
            except (TypeError, ValueError) as error:
                raise damaged(path, error) from None
            flags.append(replace(_from_gwpy(path, flag), name=flag.name or (group if last == "active" else last)))
    if not flags:
        raise InputError(f"{path} holds no segment list in gwpy's layout. Check the path.")
    return flags


def _built_in(path: str | Path) -> list[Flag]:
    if first_bytes(path).startswith(HDF5_MARK):
        return _from_hdf5(path)
    if format_of(read_bytes(path, 4096)):
        return [Flag(None, _from_table(read_table(path, _SEGMENTS)))]
    if is_binary(path):
        return [_from_gwpy(path, readers.read_with_gwpy("DataQualityFlag", path, [None]))]
    opening = ligolw.first_character(path)
    if opening == "<":
        return _from_xml(path)
    return _from_json(path) if opening in ("{", "[") else [Flag(None, _from_table(read_table(path, _SEGMENTS)))]


def read_flags(path: str | Path) -> list[Flag]:
    """Every flag in a file. A plain list is one flag without a name."""
    return readers.in_any_format("DataQualityFlag", path, _built_in, lambda flag: [_from_gwpy(path, flag)])


def read_segments(path: str | Path, detector: str | None = None, *, merge: bool = False) -> Intervals:
    """The GPS intervals in a file, sorted and coalesced.

    Parameters
    ----------
    detector
        Leave out the flags of other detectors.
    merge
        Take the union of several flags, as is right for vetoes. Otherwise there must be only one.
    """
    flags = read_flags(path)
    own = [flag for flag in flags if detector is None or flag.detector in (detector, None)]
    if flags and not own:
        raise wrong_detector(str(path), listed({str(flag.detector) for flag in flags}), detector)
    if len(own) > 1 and not merge:
        names = listed(str(flag.name) for flag in own)
        raise InputError(f"{path} holds several flags: {names}. Write the one that is meant to a file of its own.")
    return intervals.union(*(flag.active for flag in own))


def read_gates(path: str | Path) -> Intervals:
    """The GPS intervals, tapers included, of a gating file: centre time, half-width of zeros, length of each taper."""
    table = read_table(path, _GATES)
    if not table.width:
        return intervals.union()
    if table.width != 3:
        raise InputError(f"{path} is not a gating file. It needs three columns: GPS centre, half-width and taper in s.")
    named = {key: table.find(key) for key in _GATES}
    others = iter(table.unread)
    time, *widths = (table.use(next(others), key) if column is None else column for key, column in named.items())
    centre = gps_times(table, time)
    one, other = (table.quantities(column, "s") for column in widths)
    for row in np.flatnonzero((np.minimum(one, other) < 0) | (one + other > 1e4)):
        raise table.error(row, "the half-width and the taper must be seconds from 0 to 10000. Is this a segment list?")
    return intervals.union(np.column_stack([centre - one - other, centre + one + other]))
