"""Strain and auxiliary time series, from files of any format."""

import math
import os
from collections.abc import Iterable, Sequence
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.data.formats import readers
from tfclusters.data.formats.text import HDF5_MARK, damaged, first_bytes, is_binary, reading
from tfclusters.data.strain.series import Series, detector_of, wrong_detector
from tfclusters.data.times import LAST_GPS
from tfclusters.errors import InputError
from tfclusters.intervals import Intervals

_GRID_TOLERANCE = 0.02  # of a sample; float64 resolves a GPS time to 0.004 samples at 16384 Hz
_AGREEMENT = 1e-6  # relative, so that a single-precision copy agrees with its original
#: Seconds either side of a stretch that interpolation may need.
MARGIN = 1
_MARKS = {HDF5_MARK: "hdf5", b"IGWD": "gwf", b"\x93NUMPY": "npy"}


class _FileSpan(NamedTuple):
    """One of a file's spans."""

    series: Series
    span: int
    start: float
    end: float


def _module(name: str) -> ModuleType:
    """The reader of a format. Each has `channels`, `describe` and `read`, and imports its own library."""
    return import_module(f"tfclusters.data.strain.in_{name}")


def _format(path: str) -> ModuleType:
    mark = first_bytes(path)
    if readers.claiming("TimeSeries", path):
        return _module("gwpy")
    name = next((name for start, name in _MARKS.items() if mark.startswith(start)), None)
    if not mark or (name is None and path.lower().endswith((".gwf", ".hdf5", ".hdf", ".h5", ".npy"))):
        raise damaged(path, "it does not begin as its format must" if mark else "it is empty")
    return _module(name or ("gwpy" if is_binary(path) else "text"))


def list_channels(path: str | Path) -> list[str]:
    """The names of the time series in a file. Text files name none."""
    return _format(str(path)).channels(os.path.abspath(path))


def _in_any_format(path: str, detector: str | None, channel: str | None) -> Series:
    try:
        series: Series = _format(path).describe(path, detector, channel)
    except InputError as error:
        if not readers.registered("TimeSeries") or readers.claiming("TimeSeries", path):
            raise
        try:  # a format that was registered without an identifier
            series = _module("gwpy").describe(path, detector, channel)
        except InputError:
            raise error from None
    return series


@lru_cache(maxsize=1024)
def _describe(path: str, version: tuple[int, int], detector: str | None, channel: str | None) -> Series:
    if detector and channel and detector_of(channel) not in (detector, None):
        raise InputError(f"The channel {channel} is not one of {detector}. Check `channel` for each detector.")
    series = _in_any_format(path, detector, channel)
    if detector and series.detector and series.detector != detector:
        raise wrong_detector(path, series.detector, detector)
    if not 0 <= series.start <= series.end < LAST_GPS:
        raise InputError(
            f"{path} runs from {series.start:.12g} to {series.end:.12g} s, which are not GPS times. "
            "Add the GPS time from which they are counted, the same at every detector."
        )
    return series


def describe(path: str | Path, detector: str | None = None, channel: str | None = None) -> Series:
    """What a file holds of one channel. Without `channel`, that is the only one that can be the detector's strain."""
    with reading(path):
        status = os.stat(path)
    return _describe(os.path.abspath(path), (status.st_size, status.st_mtime_ns), detector, channel)


def _is_on_grid(time: float, origin: float, rate: float) -> bool:
    position = (time - origin) * rate
    return abs(position - round(position)) <= _GRID_TOLERANCE


def _by_grid(stretches: Sequence[_FileSpan]) -> list[list[_FileSpan]]:
    """Groups whose samples fall on one grid. Only those may overlap, since only they can be compared."""
    groups: list[list[_FileSpan]] = []
    for stretch in sorted(stretches, key=lambda each: each.start):
        rate, home = stretch.series.sample_rate, None
        for group in groups:
            if math.isclose(group[0].series.sample_rate, rate) and _is_on_grid(stretch.start, group[-1].start, rate):
                home = group
            elif (other := max(group, key=lambda each: each.end)).end - stretch.start > 1.5 / other.series.sample_rate:
                raise InputError(
                    f"{other.series.path} ({other.series.sample_rate:g} Hz) and {stretch.series.path} ({rate:g} Hz) "
                    f"overlap from GPS {stretch.start:.3f}, with samples at different times. List only one."
                )
        if home is None:
            groups.append(home := [])
        home.append(stretch)
    return groups


def _stretches(files: Iterable[Series]) -> list[_FileSpan]:
    return [_FileSpan(series, span, *times) for series in files for span, times in enumerate(series.spans)]


def check_overlaps(files: Sequence[Series]) -> None:
    """Refuse files that cover the same time with different samples."""
    connected: list[_FileSpan] = []
    reached = -math.inf
    for stretch in sorted(_stretches(files), key=lambda each: each.start):
        if stretch.start >= reached:
            _by_grid(connected)
            connected = []
        connected.append(stretch)
        reached = max(reached, stretch.end)
    _by_grid(connected)


def present(files: Sequence[Series]) -> Intervals:
    """The GPS intervals in which files have data. Ends that miss each other by a fraction of a sample are joined."""
    times = intervals.union(*(intervals.subtract(each.spans, each.unset_bits.get("DATA", [])) for each in files))
    rate = max(series.sample_rate for series in files)
    joined = intervals.pad(intervals.pad(times, 0.4 / rate), -0.4 / rate)
    on_samples = np.round(joined) + np.round((joined - np.round(joined)) * rate) / rate
    return intervals.union(np.where(np.abs(joined - on_samples) * rate <= _GRID_TOLERANCE, on_samples, joined))


def _as_stored(group: Sequence[_FileSpan], start: int, offset: float, length: int) -> NDArray[np.float64]:
    """`length` samples of a group, of which the first lies `offset` samples after GPS `start`."""
    rate, pieces = group[0].series.sample_rate, []
    for series, span, *times in group:
        begins, ends = (round((time - start) * rate - offset) for time in times)
        first, count = max(begins, 0), min(ends, length) - max(begins, 0)
        if count <= 0:
            continue
        with np.errstate(invalid="ignore"):  # a signalling NaN is a gap like any other
            piece = np.asarray(_module(series.format).read(series, span, first - begins, count), dtype=np.float64)
        if len(piece) != count:
            raise damaged(series.path, f"samples are missing after GPS {times[0]:.0f}")
        pieces.append((first, piece, series))
    if len(pieces) == 1 and len(piece) == length:  # as nearly always, which spares a copy
        return np.ascontiguousarray(piece)
    values, reached = np.full(length, np.nan), 0
    for first, piece, series in pieces:
        target = values[first : first + len(piece)]
        if first >= reached:
            target[:] = piece
        else:
            for clash in np.flatnonzero(np.abs(target - piece) > _AGREEMENT * np.abs(piece))[:1]:
                raise _disagreement(group, series, start + (offset + first + clash) / rate)
            np.copyto(target, piece, where=np.isnan(target))
        reached = max(reached, first + len(piece))
    return values


def _on_whole_seconds(group: Sequence[_FileSpan], start: int, end: int, rate: int) -> NDArray[np.float64]:
    stored, length = group[0].series.sample_rate, round((end - start) * rate)
    if stored == rate and _is_on_grid(group[0].start, start, rate):
        return _as_stored(group, start, 0, length)

    from tfclusters.data.strain import resampling  # which is slow to import

    step, margin = stored / rate, resampling.reach(stored / rate) + 1
    offset = (group[0].start - start) * stored % 1 - margin
    samples = _as_stored(group, start, offset, math.ceil(length * step) + 2 * margin)
    return resampling.resample(samples, -offset, step, length)


def read_strain(
    files: Iterable[str | Path],
    start: int,
    end: int,
    channel: str | None = None,
    detector: str | None = None,
    rate: int | None = None,
) -> tuple[NDArray[np.float64], int]:
    """Read strain, or any named channel, from files that may abut, overlap or leave gaps.

    Parameters
    ----------
    start, end
        Whole GPS seconds.
    rate
        Hz. By default the lowest among the files of that time, rounded up.

    Returns
    -------
    values
        With a sample on each whole second, by interpolation if need be. NaN where no file has data.
    sample_rate
        Hz.
    """
    described = [describe(path, detector, channel) for path in files]
    if not described:
        raise InputError(f"No file is given for GPS {start} to {end}.")
    stretches = _stretches(described)
    touching = [each.series for each in stretches if each.start < end and each.end > start]
    rate = rate or min(series.whole_rate for series in touching or described[:1])
    values = None
    for group in _by_grid([each for each in stretches if each.start < end + MARGIN and each.end > start - MARGIN]):
        if any(each.start < end and each.end > start for each in group):
            own = _on_whole_seconds(group, start, end, rate)
            values = own if values is None else np.where(np.isnan(values), own, values)
    return np.full(round((end - start) * rate), np.nan) if values is None else values, rate


def _disagreement(group: Sequence[_FileSpan], series: Series, time: float) -> InputError:
    others = [each.series.path for each in group if each.series is not series and each.start <= time + 1e-6 < each.end]
    return InputError(
        f"{' and '.join([*others, series.path])} overlap, and differ at GPS {time:.3f}. "
        "They may be different calibrations or channels: list only one."
    )
