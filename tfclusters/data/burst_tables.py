"""Events and candidates as LIGO_LW tables. The same values always give the same bytes."""

import gzip
import io
import math
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from tfclusters import __version__
from tfclusters.data.records import Cell
from tfclusters.data.store import FORMAT_VERSION, atomic

_NOT_XML = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_BURST_COLUMNS = (
    *("process:process_id", "event_id", "ifo", "search", "channel"),
    *("peak_time", "peak_time_ns", "start_time", "start_time_ns", "stop_time", "stop_time_ns", "duration"),
    *("peak_frequency", "central_freq", "bandwidth", "flow", "fhigh", "snr", "amplitude", "confidence"),
)
# igwn_ligolw no longer has this table, which lalburst's coincidence program writes.
_MULTI_BURST = {
    **{"process:process_id": "int_8s", "coinc_event:coinc_event_id": "int_8s", "ifos": "lstring"},
    **dict.fromkeys(("peak_time", "peak_time_ns", "start_time", "start_time_ns"), "int_4s"),
    **dict.fromkeys(("duration", "central_freq", "bandwidth", "snr", "amplitude", "confidence"), "real_4"),
    "false_alarm_rate": "real_4",
}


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
    channel: str = ""


class MultiBurst(NamedTuple):
    """A candidate: as a `whole`, whose `ifo` lists its detectors, and by its `events` at each."""

    whole: SnglBurst
    events: list[SnglBurst]
    far_hz: float


def _burst_row(number: int, event: SnglBurst) -> dict[str, Cell]:
    row: dict[str, Cell] = {"process_id": 0, "event_id": number, "search": "tfclusters"}
    row |= {"ifo": _NOT_XML.sub(" ", event.ifo), "channel": _NOT_XML.sub(" ", event.channel)}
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


def _append_coincidences(root: Any, candidates: Sequence[MultiBurst], detectors: Sequence[str]) -> None:
    from igwn_ligolw import ligolw, lsctables

    class MultiBurstTable(ligolw.Table):
        tableName, validcolumns = "multi_burst", _MULTI_BURST

    kinds = lsctables.CoincDefTable, lsctables.TimeSlideTable, lsctables.CoincTable, lsctables.CoincMapTable
    definer, slides, coincs, members, multi = (root.appendChild(kind.new()) for kind in (*kinds, MultiBurstTable))
    description = "sngl_burst<-->sngl_burst coincidences"
    definer.appendRow(coinc_def_id=0, search="tfclusters", search_coinc_type=0, description=description)
    for detector in detectors:
        slides.appendRow(process_id=0, time_slide_id=0, instrument=detector, offset=0.0)
    for number, (whole, events, far_hz) in enumerate(candidates):
        ids = {"process_id": 0, "coinc_event_id": number}
        sites = {"instruments": whole.ifo, "nevents": len(events)}
        coincs.appendRow(**ids, **sites, coinc_def_id=0, time_slide_id=0, likelihood=whole.confidence)
        for _ in events:
            members.appendRow(coinc_event_id=number, table_name="sngl_burst", event_id=len(members))
        measured = {key: each for key, each in _burst_row(number, whole).items() if key in _MULTI_BURST}
        multi.appendRow(**ids, **measured, ifos=whole.ifo, false_alarm_rate=far_hz)


def _write(path: str | Path, events: Iterable[SnglBurst], more: Callable[[Any], None] | None = None) -> None:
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
    if more:
        more(root)
    text = io.StringIO()
    document.write(text)
    content = text.getvalue().encode()
    with atomic(path) as scratch:
        scratch.write_bytes(gzip.compress(content, mtime=0) if str(path).lower().endswith(".gz") else content)


def write_sngl_burst(path: str | Path, events: Iterable[SnglBurst]) -> None:
    """Write a `sngl_burst` table, gzipped if the name ends in `.gz`."""
    _write(path, events)


def write_candidates(path: str | Path, candidates: Sequence[MultiBurst], detectors: Sequence[str]) -> None:
    """Write their events, with `multi_burst` and the coincidence tables that tie those together."""
    events = (event for candidate in candidates for event in candidate.events)
    _write(path, events, lambda root: _append_coincidences(root, candidates, detectors))
