"""Finished pieces of work, found again in the outputs of earlier jobs.

A job's name changes when its span does. Its blocks and chunks are HDF5 groups named by a hash of all that decides
them, the code included, so those that are unchanged are copied instead of computed.
"""

import hashlib
import json
from pathlib import Path
from typing import TYPE_CHECKING

from tfclusters.data.store import read_hdf5
from tfclusters.errors import InputError
from tfclusters.pipeline.task import Task

if TYPE_CHECKING:
    import h5py

_EARLIER_JOBS = 8  # of those that start before this one, the last may reach into it, in each of several plans


def key(task: Task, start: int, *decided_by: object) -> str:
    """A group's name. Names sort by time."""
    text = json.dumps(task.by_content([task.code, task.libraries, *decided_by]), sort_keys=True)
    return f"{start:010d}-{hashlib.sha256(text.encode()).hexdigest()[:16]}"


class Finished:
    """The groups in the files beside `output` that are for the same detector, if any, and start before GPS `end`."""

    def __init__(self, output: str, end: float) -> None:
        self.reused = 0
        self._files: dict[str, Path] = {}
        *label, start, _ = Path(output).name.split("-")
        paths = sorted(Path(output).parent.glob("-".join([*label, "[0-9]*", "[0-9a-f]" * 12 + ".h5"])))
        starts = {path: int(path.name.split("-")[-2]) for path in paths}
        earliest = min(sorted({each for each in starts.values() if each < int(start)})[-_EARLIER_JOBS:], default=0)
        for path in (path for path in paths if earliest <= starts[path] <= end):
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
