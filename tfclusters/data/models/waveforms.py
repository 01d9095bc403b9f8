"""Users' waveforms: time and the two polarizations, in text or HDF5."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tfclusters.data.formats.tables import column_name, read_table
from tfclusters.data.formats.text import HDF5_MARK, first_bytes
from tfclusters.errors import InputError

Array = NDArray[np.float64]

_COLUMNS = (("time", "t", "times", "seconds"), ("hplus", "hp", "plus"), ("hcross", "hc", "hx", "cross"))
_SECONDS = {"ms": 1e-3, "us": 1e-6, "\N{MICRO SIGN}s": 1e-6, "s": 1.0, "sec": 1.0, "seconds": 1.0, "": 1.0}
_LAYOUT = "time in seconds, hplus and hcross"


def _from_text(path: str | Path) -> list[Array]:
    table = read_table(path)
    named = [table.find(*names) for names in _COLUMNS]
    columns = [column for column in named if column is not None]
    if len(columns) < min(table.width, 3) or None in named[:2]:
        if table.width not in (2, 3) or any(column not in (None, place) for place, column in enumerate(named)):
            raise InputError(
                f"{path} has {table.width} columns, and no header that tells them apart. It needs {_LAYOUT}, "
                "or only the first two for a linear polarization."
            )
        columns = list(range(table.width))
    times, plus, cross = (*map(table.numbers, columns), np.zeros(len(table.rows)))[:3]
    unit = table.unit(columns[0])
    if unit not in _SECONDS:
        raise InputError(f"{path} gives time in {unit!r}. Convert it to seconds.")
    return [times * _SECONDS[unit], plus, cross]


def _from_hdf5(path: str | Path) -> list[Array]:
    from tfclusters.data.formats.hdf5 import datasets, open_hdf5

    with open_hdf5(str(path)) as file:
        found = {column_name(location): dataset for location, dataset in datasets(file).items()}
        times, plus, cross = (next((found[name] for name in names if name in found), None) for names in _COLUMNS)
        if plus is None or cross is None or (times is None and "dx" not in plus.attrs):
            raise InputError(f"{path} needs the datasets {_LAYOUT}, or hplus and hcross as gwpy time series.")
        if times is None:
            if any(plus.attrs.get(name) != cross.attrs.get(name) for name in ("x0", "dx")):
                raise InputError(f"{path}: hplus and hcross must have the same start and sample rate.")
            times = plus.attrs.get("x0", 0) + plus.attrs["dx"] * np.arange(len(plus))
        if any(each.dtype.kind not in "fiu" or each.shape != (plus.size,) for each in (times, plus, cross)):
            raise InputError(f"{path}: {_LAYOUT} must be lists of real numbers, all of one length.")
        return [np.array(each, dtype=float) for each in (times, plus, cross)]


def read_waveform(path: str | Path) -> tuple[Array, Array, Array]:
    """The times in seconds, increasing but not always evenly, and the plus and cross polarizations."""
    times, plus, cross = _from_hdf5(path) if first_bytes(path).startswith(HDF5_MARK) else _from_text(path)
    if len(times) < 2 or not np.isfinite([times, plus, cross]).all():
        raise InputError(f"{path} needs two or more rows of finite numbers: {_LAYOUT}.")
    order = np.argsort(times, kind="stable")
    times, plus, cross = times[order], plus[order], cross[order]
    for time in times[1:][np.diff(times) == 0]:
        raise InputError(f"{path} has two rows for the time {time:.15g} s. Write times with more digits.")
    if not (plus.any() or cross.any()):
        raise InputError(f"{path} is zero throughout. Write the strain with an exponent, as in 1.5e-21.")
    return times, plus, cross
