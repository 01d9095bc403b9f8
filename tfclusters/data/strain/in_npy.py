"""PyCBC's `.npy` files, with the columns GPS time and strain. gwpy has no reader for them."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tfclusters.data.formats.text import damaged, reading
from tfclusters.data.strain.series import Series, detector_in_name, time_axis
from tfclusters.errors import InputError

_BLOCK_ROWS = 2**20


def _rows(path: str) -> NDArray:
    try:
        with reading(path):
            rows = np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        raise damaged(path, error) from None
    if rows.ndim != 2 or rows.shape[1] != 2 or rows.dtype.kind != "f":
        raise InputError(
            f"{path} holds an array of shape {rows.shape}. Strain in .npy needs two real columns, GPS time and strain, "
            "as PyCBC saves it."
        )
    return np.asarray(rows)


def channels(path: str) -> list[str]:
    return []


def describe(path: str, detector: str | None, channel: str | None) -> Series:
    def times() -> Iterator[NDArray]:
        for first in range(0, len(_rows(path)), _BLOCK_ROWS):
            yield np.asarray(_rows(path)[first : first + _BLOCK_ROWS, 0], dtype=np.float64)

    start, rate, length = time_axis(path, times)
    return Series(path, "npy", "column 2", detector_in_name(path), rate, [[start, start + length / rate]])


def read(series: Series, span: int, first: int, count: int) -> NDArray:
    return np.array(_rows(series.path)[first : first + count, 1])
