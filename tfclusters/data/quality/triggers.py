"""Tables of triggers from other programs: `sngl_burst` XML, CSV, and all that gwpy's `EventTable.read` opens."""

import re
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tfclusters.data.formats import ligolw, readers
from tfclusters.data.formats.text import HDF5_MARK, first_bytes, is_binary, read_bytes
from tfclusters.data.tables import choices, standard
from tfclusters.data.tables.reading import read_table
from tfclusters.data.tables.table import ROW_NUMBERS, Table
from tfclusters.data.tables.time_columns import gps_times
from tfclusters.data.tables.titles import Title, column_name
from tfclusters.errors import InputError

TRIGGER = np.dtype([("time", "f8"), ("frequency", "f8"), ("snr", "f8")])

_TIME = ("time", "peaktime", "peak", "gps", "gpstime", "peakgps", "eventtime", "t")
_KEYS = {
    "time": _TIME,
    "nanoseconds": tuple(f"{name}ns" for name in _TIME),
    "frequency": ("frequency", "peakfrequency", "freq", "peakfreq", "centralfreq", "centralfrequency", "f"),
    "snr": ("snr", "signaltonoiseratio"),
    "channel": ("channel", "channelname"),
    "ifo": ("ifo",),
}
_OMICRONS_OTHERS = ("tstart", "tend", "fstart", "fend", "q", "amplitude", "phase")
_ROOT_MARK = b"root"
_CHANNEL_IN_NAME = re.compile(r"([A-Z]\d)-([A-Za-z0-9]+)_(\w+?)(?:_OMICRON|_Omicron)?-\d+-\d+\..*")

ByChannel = dict[str, NDArray[np.void]]


def _named_after_file(path: str | Path) -> str:
    """`H1:PEM-EX_MIC` for Omicron's `H1-PEM_EX_MIC_OMICRON-<start>-<duration>.h5`, and else the file's stem."""
    name = Path(path).name
    match = _CHANNEL_IN_NAME.fullmatch(name)
    return "{}:{}-{}".format(*match.groups()) if match else re.sub(r"(-\d{9,10}-\d+)?(\.[A-Za-z]\w*)+$", "", name)


def _grouped(path: str | Path, time: Any, frequency: Any, snr: Any, channels: Sequence[str] | str) -> ByChannel:
    triggers = np.empty(len(time), TRIGGER)
    triggers["time"], triggers["frequency"], triggers["snr"] = time, frequency, snr
    if not (np.isfinite(triggers["time"]) & np.isfinite(triggers["snr"])).all():
        raise InputError(f"{path} has triggers without a finite time and snr. Remove them.")
    if isinstance(channels, str) or not len(triggers):
        return {channels if isinstance(channels, str) else _named_after_file(path): np.sort(triggers, order="time")}
    names, index, counts = np.unique(channels, return_inverse=True, return_counts=True)
    order = np.lexsort((triggers["snr"], triggers["frequency"], triggers["time"], index))
    groups = np.split(triggers[order], np.cumsum(counts)[:-1])
    if len(names) > 1 and not names[0]:
        raise InputError(f"{path} names the channel of some triggers and not of others. Fill in the column.")
    return {str(name) or _named_after_file(path): group for name, group in zip(names, groups, strict=True)}


def _qualified(channels: Sequence[str | None], detectors: Sequence[str | None]) -> list[str]:
    return [
        f"{detector}:{channel}" if channel and detector and ":" not in channel else channel or ""
        for channel, detector in zip(channels, detectors, strict=True)
    ]


def _from_table(table: Table, name: str = "") -> ByChannel:
    """`name` is the channel of rows that have none."""
    if not table.width:
        return _grouped(table.path, [], [], [], [])
    time, snr, frequency, channel, detector = map(table.find, ("time", "snr", "frequency", "channel", "ifo"))
    if time is None or snr is None:
        example = {key: "its title" for key, column in (("time", time), ("snr", snr)) if column is None}
        raise table.doubt(f"it needs columns named time and snr. {table.listing}", {**example})
    times = gps_times(table, time)
    for column in table.named("nanoseconds"):
        if "nanoseconds" in table.chosen or table.titles[column].name == f"{table.titles[time].name}ns":
            times = times + 1e-9 * table.quantities(table.use(column, "nanoseconds"), "ns")
    frequencies = np.nan if frequency is None else table.quantities(frequency, "Hz", optional=True)
    names = [""] * len(times) if channel is None else table.labels(channel)
    if detector is not None:
        names = _qualified(names, table.labels(detector))
    table.name_unread((*ROW_NUMBERS, *_OMICRONS_OTHERS))
    own = names if any(names) else name or _named_after_file(table.path)
    return _grouped(table.path, times, frequencies, table.numbers(snr), own)


def _from_xml(path: str | Path) -> ByChannel:
    columns = ligolw.require(path, ligolw.read_tables(path), "sngl_burst", "peak_time", "snr")
    empty = [None] * len(columns["snr"])
    frequency = columns.get("peak_frequency", empty)
    if not any(frequency):
        frequency = columns.get("central_freq", empty)
    names = _qualified(columns.get("channel", empty), columns.get("ifo", empty))
    return _grouped(path, ligolw.gps_column(columns, "peak_time"), frequency, columns["snr"], names)


def _from_gwpy(path: str | Path, table: Any, name: str = "") -> ByChannel:
    return _from_table(standard.from_astropy(path, _KEYS, table), str(table.meta.get("channel") or name))


def _from_hdf5(path: str | Path) -> ByChannel:
    from gwpy.table import EventTable

    from tfclusters.data.formats.hdf5 import as_text, datasets, open_hdf5

    found, chosen = [], choices.of(path)
    with open_hdf5(path) as file:
        for location, dataset in datasets(file).items():
            names = {Title(name).stem for name in dataset.dtype.names or ()} | set(
                map(column_name, dataset.dtype.names or ())
            )
            if all(key in chosen or names.intersection(_KEYS[key]) for key in ("time", "snr")) and names:
                table = EventTable.read(file, path=location, format="hdf5")
                table.meta["channel"] = as_text(table.meta.get("channel", ""))
                found.append(_from_gwpy(path, table, location.removesuffix("triggers").rstrip("/")))
    if not found:
        raise InputError(f"{path} has no table with the columns time and snr, as Omicron writes. Check the path.")
    return merge_channels(found)


def _is_root(path: str | Path) -> bool:
    return first_bytes(path).startswith(_ROOT_MARK) and is_binary(path)


def _built_in(path: str | Path) -> ByChannel:
    if first_bytes(path).startswith(HDF5_MARK):
        return _from_hdf5(path)
    if _is_root(path):
        if not find_spec("uproot"):
            raise InputError(f'{path} is a ROOT file, which gwpy reads with uproot: `pip install "tfclusters[root]"`.')
        return _from_gwpy(path, readers.read_with_gwpy("EventTable", path, ["root.omicron", "root"]))
    is_standard = standard.format_of(read_bytes(path, 4096))
    if is_standard or (not is_binary(path) and ligolw.first_character(path) != "<"):
        return _from_table(read_table(path, _KEYS))
    if not is_binary(path):
        return _from_xml(path)
    return _from_gwpy(path, readers.read_with_gwpy("EventTable", path, [None]))


def merge_channels(tables: Sequence[ByChannel]) -> ByChannel:
    """Join the triggers of several files, channel by channel, in order of time."""
    parts: dict[str, list[NDArray[np.void]]] = {}
    for table in tables:
        for name, triggers in table.items():
            parts.setdefault(name, []).append(triggers)
    return {name: np.sort(np.concatenate(each), order="time") if each[1:] else each[0] for name, each in parts.items()}


def read_triggers(path: str | Path) -> ByChannel:
    """The triggers of each channel in a file, as `time` (GPS), `frequency` (Hz, NaN if absent) and `snr`, by time.

    Triggers that name no channel take it from the file's name.
    """
    return readers.in_any_format("EventTable", path, _built_in, lambda table: _from_gwpy(path, table))
