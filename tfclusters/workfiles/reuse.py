"""Finished pieces of work, found again in the outputs of earlier jobs.

A job's name changes when its span does. Its blocks and chunks are HDF5 groups named by a hash of all that decides
them, so those that are unchanged are copied instead of computed.
"""

import hashlib
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tfclusters import __version__
from tfclusters.data.store import read_hdf5
from tfclusters.errors import InputError

if TYPE_CHECKING:
    import h5py

_NEARBY_SECONDS = 14 * 86400


def key(start: int, *decided_by: Any) -> str:
    """A group's name. Names sort by time."""
    text = json.dumps([__version__, *decided_by], sort_keys=True, default=np.ndarray.tolist)
    return f"{start:010d}-{hashlib.sha256(text.encode()).hexdigest()[:16]}"


class Finished:
    """The groups in the files beside `output` that are for the same detector, if any, and about the same time."""

    def __init__(self, output: str) -> None:
        self.reused = 0
        self._files: dict[str, Path] = {}
        *label, start, _ = Path(output).name.split("-")
        for path in sorted(Path(output).parent.glob("-".join([*label, "[0-9]*", "[0-9a-f]" * 12 + ".h5"]))):
            if abs(int(path.name.split("-")[-2]) - int(start)) < _NEARBY_SECONDS:
                try:
                    with read_hdf5(path) as file:
                        self._files |= dict.fromkeys(file, path)
                except InputError:
                    continue  # what cannot be read is computed again

    def copy(self, name: str, target: "h5py.File") -> bool:
        """Copy the group if it is there."""
        if name not in self._files or not self._files[name].exists():
            return False
        with read_hdf5(self._files[name]) as file:
            file.copy(name, target)
        self.reused += 1
        return True
