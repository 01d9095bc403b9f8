"""Users' waveforms: time and the two polarizations."""

import re
from pathlib import Path

import numpy as np

from tfclusters.data.formats.text import HDF5_MARK, first_bytes
from tfclusters.data.tables.reading import read_table
from tfclusters.data.tables.table import Array, Table
from tfclusters.data.tables.titles import Title
from tfclusters.errors import InputError

_KEYS = {
    "time": ("time", "t", "times", "seconds", "tpb", "ttb", "timeafterbounce"),
    "hplus": ("hplus", "hp", "plus"),
    "hcross": ("hcross", "hc", "hx", "cross"),
}
_LAYOUT = "time in seconds, hplus and hcross"
_POLARIZATIONS = {"hplus": r"plus|\b[a-z]?hp\b", "hcross": r"cross|\b[a-z]?h ?[cx]\b|\bh times\b"}
_NO_NAME = re.compile(r"(col(umn)?|field|var|v|unnamed)?\d+")
_SLOWEST = 10  # Hz. No detector hears below, so a waveform that lies there probably has its times in another unit.
_LOUDER_CROSS = 1e4  # times hplus. A third column that is so much larger is some other quantity.
_FEWEST_TO_JUDGE = 16  # rows


def _gwpy_series(path: str | Path) -> list[Array] | None:
    """The times and polarizations of an HDF5 file in which those are gwpy's time series."""
    from tfclusters.data.formats.hdf5 import as_text, datasets, open_hdf5

    with open_hdf5(str(path)) as file:
        found = {Title(location).name: dataset for location, dataset in datasets(file).items()}
        times, plus, cross = (next((found[name] for name in names if name in found), None) for names in _KEYS.values())
        if times is not None or plus is None or "dx" not in plus.attrs:
            return None
        if cross is None or any(plus.attrs.get(name) != cross.attrs.get(name) for name in ("x0", "dx", "xunit")):
            raise InputError(f"{path}: hplus and hcross must be time series with the same start and sample rate.")
        if as_text(plus.attrs.get("xunit", "s")) != "s":
            raise InputError(f"{path} gives time in {as_text(plus.attrs['xunit'])!r}. Convert it to seconds.")
        if any(each.dtype.kind not in "fiu" or each.shape != (plus.size,) for each in (plus, cross)):
            raise InputError(f"{path}: hplus and hcross must be lists of real numbers, both of one length.")
        times = plus.attrs.get("x0", 0) + plus.attrs["dx"] * np.arange(len(plus))
        return [np.array(each, dtype=float) for each in (times, plus, cross)]


def _polarization(table: Table, key: str) -> int | None:
    """The column whose title says that it is this one, among other words as in `D h+ (cm)`."""
    if key in table.chosen or table.named(key):
        return table.find(key)
    found = [each for each in table.unread if re.search(_POLARIZATIONS[key], " ".join(table.titles[each].words))]
    if found[1:]:
        raise table.doubt(f"several columns may be {key}.", *({key: table.name_of(each)} for each in found))
    return table.use(found[0], key) if found else None


def _is_nameless(title: Title) -> bool:
    return title.is_numbered or bool(_NO_NAME.fullmatch(title.name))


def _columns(table: Table) -> tuple[int, int, int | None]:
    """Those of time, hplus and hcross. Columns without names are in that order."""
    time, plus, cross = table.find("time"), _polarization(table, "hplus"), _polarization(table, "hcross")
    if time is None and 0 in table.unread:
        time = table.use(0, "time")
    left = table.unread
    nameless = all(_is_nameless(table.titles[column]) for column in left)
    if plus is None and left and (len(left) == 1 or (nameless and table.width == 3)):
        plus = table.use(left.pop(0), "hplus")
    if cross is None and left and nameless and table.width == 3 and "hcross" not in table.chosen:
        cross = table.use(left[0], "hcross")
    if time is None or plus is None:
        problem = f"it has {table.width} columns, and no header that tells them apart. It needs {_LAYOUT}"
        if len(left) < 2:
            raise InputError(f"{table.path}: {problem}, or only the first two for a linear polarization.")
        if any("phase" in table.titles[column].words for column in left):
            raise InputError(f"{table.path}: {problem}, which are the amplitude times the phase's cosine and sine.")
        first, second = map(table.name_of, left[:2])
        raise table.doubt(
            f"{problem}. {table.listing}", {"hplus": first, "hcross": None}, {"hplus": first, "hcross": second}
        )
    return time, plus, cross


def _strain(table: Table, column: int) -> Array:
    """Its scale is set elsewhere: by an hrss, or by the entry's `at_kpc` or `unit`."""
    is_plain = table.titles[column].remarks.get("unit", "cm") == "cm" and not table.titles[column].unknown
    return table.parse(table.columns[column]) if is_plain else table.numbers(column)


def _is_slow(times: Array, plus: Array, cross: Array) -> bool:
    """Whether, if the times are seconds, nearly all that changes in it does so too slowly for a detector."""
    steps, changes = np.diff(times), np.diff([plus, cross]) / np.abs([plus, cross]).max()
    slopes = changes / steps
    turns = np.diff(slopes) / (steps[1:] + steps[:-1]) * 2
    squared = np.sum(turns**2 * steps[1:]) / max(np.sum(slopes**2 * steps), 1e-300)
    return bool(np.sqrt(squared) / (2 * np.pi) < _SLOWEST or np.median(steps) > 0.25 / _SLOWEST)


def _in_order(path: str | Path, times: Array, plus: Array, cross: Array) -> tuple[Array, Array, Array]:
    if len(times) < 2 or not np.isfinite([times, plus, cross]).all():
        raise InputError(f"{path} needs two or more rows of finite numbers: {_LAYOUT}.")
    rows = np.array([times, plus, cross])[:, np.argsort(times, kind="stable")]
    times, plus, cross = rows[:, np.r_[True, np.diff(rows).any(axis=0)]]  # a restarted simulation repeats a row
    for time in times[1:][np.diff(times) == 0]:
        raise InputError(f"{path} has two rows for the time {time:.15g} s. Write times with more digits.")
    if not (plus.any() or cross.any()):
        raise InputError(f"{path} is zero throughout. Write the strain with an exponent, as in 1.5e-21.")
    return times, plus, cross


def read_waveform(path: str | Path) -> tuple[Array, Array, Array]:
    """The times in seconds, increasing but not always evenly, and the plus and cross polarizations."""
    if first_bytes(path).startswith(HDF5_MARK) and (series := _gwpy_series(path)):
        return _in_order(path, *series)
    table = read_table(path, _KEYS)
    time, first, second = _columns(table)
    plus, cross = _strain(table, first), np.zeros(len(table)) if second is None else _strain(table, second)
    times, plus, cross = _in_order(path, table.quantities(time, "s", kinds=["format"]), plus, cross)
    if second is not None:
        one, other = table.titles[first], table.titles[second]
        if len({each.remarks.get("unit") for each in (one, other)} - {None}) > 1:
            raise InputError(f"{path}: `{one.text}` and `{other.text}` differ in their units. Give both in one.")
        if _is_nameless(other) and "hcross" not in table.chosen and np.ptp(cross) > _LOUDER_CROSS * np.ptp(plus) > 0:
            problem = f"`{other.text}` is far larger than `{one.text}`, so it may not be hcross."
            raise table.doubt(problem, {"hcross": None}, {"hcross": table.name_of(second)})
    if "unit" not in table.titles[time].remarks and len(times) >= _FEWEST_TO_JUDGE and times[-1] - times[0] > 1:
        said = re.search(r"(?i)\bt(ime)?\W{1,3}(is )?(in )?(ms|msec|milliseconds?)\b", table.comments)
        if said or _is_slow(times, plus, cross):
            sign = "a comment speaks of ms" if said else f"in seconds the waveform would lie below {_SLOWEST} Hz"
            raise table.doubt_about(time, f"has no unit, and {sign}", "ms", "s")
    table.name_unread()
    return times, plus, cross
