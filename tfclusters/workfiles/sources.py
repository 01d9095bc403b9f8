"""Reading the time series that a task's `source` describes.

A source is one of

- `{"kind": "files", "detector", "channel", "files": [{path, size, mtime_ns, start, end}]}`
- `{"kind": "download", "detector", "channel", "files": [{path, start, end, url or channel}]}`, after the fetch rule
- `{"kind": "simulate", "detector", "seed", "simulation"}`

It may also have a `scale` for the samples, the `readers` that register its format, and a `rate` to read it at.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tfclusters.data.formats import readers
from tfclusters.data.formats.text import reading
from tfclusters.data.paths import identity
from tfclusters.data.strain.reading import MARGIN, read_strain
from tfclusters.errors import InputError

Reader = Callable[[int, int], tuple[NDArray[np.float64], int]]


def files_of(source: Mapping[str, Any], start: float, end: float) -> list[dict[str, Any]]:
    """The `path`, `size` and `mtime_ns` of each file with data from GPS `start` to `end`."""
    found = []
    for planned in source.get("files", []):
        if planned["start"] < end and planned["end"] > start:
            with reading(planned["path"]):
                found.append(identity(planned["path"]))
            if any(planned.get(key, value) != value for key, value in found[-1].items()):
                raise InputError(f"{planned['path']} has changed since the run was planned. Start the run again.")
    return found


def _unscaled(source: Mapping[str, Any]) -> Reader:
    if source["kind"] == "simulate":
        from tfclusters.simulation.strain import SimulatedStrain

        return SimulatedStrain(source["detector"], source["seed"], source["simulation"]).read
    readers.load(source.get("readers", ()))

    def read(start: int, end: int) -> tuple[NDArray[np.float64], int]:
        # In a gap, any file gives the sample rate.
        paths = [file["path"] for file in files_of(source, start - MARGIN, end + MARGIN) or source["files"][:1]]
        return read_strain(paths, start, end, source["channel"], source["detector"], source.get("rate"))

    return read


def reader(source: Mapping[str, Any]) -> Reader:
    """A function from whole GPS seconds `start` and `end` to the samples, NaN in gaps, and their rate in Hz."""
    read = _unscaled(source)

    def scaled(start: int, end: int) -> tuple[NDArray[np.float64], int]:
        samples, rate = read(start, end)
        return samples * source["scale"], rate

    return scaled if "scale" in source else read
