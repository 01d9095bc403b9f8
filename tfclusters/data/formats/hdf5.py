"""Opening the HDF5 files that users bring."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from tfclusters.data.formats.text import damaged, reading
from tfclusters.data.store import open_for_reading


@contextmanager
def open_hdf5(path: str | Path) -> Iterator[h5py.File]:
    """Open a user's HDF5 file."""
    try:
        with reading(path), open_for_reading(path) as file:
            yield file
    except (KeyError, RuntimeError, TypeError, UnicodeDecodeError) as error:  # as h5py raises them
        raise damaged(path, error) from None


def as_text(value: Any) -> str:
    """An HDF5 string, which h5py gives as bytes or as text according to how it was stored."""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def datasets(file: h5py.Group) -> dict[str, h5py.Dataset]:
    """Every dataset of a file, by its path."""
    found: dict[str, h5py.Dataset] = {}
    file.visititems(lambda name, item: found.update({as_text(name): item}) if isinstance(item, h5py.Dataset) else None)
    return found
