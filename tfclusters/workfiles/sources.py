"""Reading the time series that a task's source describes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tfclusters.contracts.sources import Source
from tfclusters.data.formats import readers
from tfclusters.data.formats.text import reading
from tfclusters.data.paths import FileStamp, TimedFile, identity
from tfclusters.data.strain.reading import MARGIN, read_strain
from tfclusters.errors import InputError
from tfclusters.site.blocks import Reader


def unchanged(files: Sequence[TimedFile]) -> list[FileStamp]:
    """The files' stamps, which must be those that they had when the run was planned."""
    found = []
    for planned in files:
        with reading(planned.path):
            found.append(identity(planned.path))
        if planned.stamp not in (None, found[-1]):
            raise InputError(f"{planned.path} has changed since the run was planned. Start the run again.")
    return found


def files_of(source: Source, start: float, end: float) -> list[FileStamp]:
    """The stamp of each file that is read for GPS `start` to `end`."""
    files = [] if source.kind == "simulate" else source.files
    return unchanged([file for file in files if file.start < end + MARGIN and file.end > start - MARGIN])


def _unscaled(source: Source) -> Reader:
    if source.kind == "simulate":
        from tfclusters.simulation.strain import SimulatedStrain

        return SimulatedStrain(source.detector, source.seed, source.simulation).read
    readers.load(source.readers)

    def read(start: int, end: int) -> tuple[NDArray[np.float64], int]:
        # In a gap, any file gives the sample rate.
        paths = [file.path for file in files_of(source, start, end)] or [source.files[0].path]
        return read_strain(paths, start, end, source.channel, source.detector, source.rate)

    return read


def reader(source: Source) -> Reader:
    """What reads the source."""
    read = _unscaled(source)

    def scaled(start: int, end: int) -> tuple[NDArray[np.float64], int]:
        samples, rate = read(start, end)
        return samples * source.scale, rate

    return read if source.scale == 1 else scaled
