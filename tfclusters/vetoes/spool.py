"""Hold the triggers of many channels on disk, so that only one channel is ever in memory."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from tfclusters.vetoes.triggers import Triggers

#: The most triggers of one channel that are held at once: 64 MB, and a few times that while they are counted.
MOST_TRIGGERS = 4_000_000

_LADDER = 2 ** (np.arange(-16, 400) / 8)  # the SNRs at which a busy channel can be cut


class Spool(Mapping[str, Triggers]):
    """Triggers by channel. They go in piece by piece, and come out in order of time."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._pieces: dict[str, list[tuple[int, int]]] = {}
        self._histograms: dict[str, np.ndarray] = {}

    def append(self, name: str, time: ArrayLike, snr: ArrayLike) -> None:
        """Add triggers to a channel, which exists from now on even if there are none."""
        rows = np.array([time, snr], dtype=np.float64)
        pieces = self._pieces.setdefault(name, [])
        histogram = self._histograms.setdefault(name, np.zeros(len(_LADDER) + 1, dtype=int))
        if rows.size:
            pieces.append((self._file.seek(0, 2), rows.nbytes))
            self._file.write(rows.tobytes())
            histogram += np.bincount(np.searchsorted(_LADDER, rows[1], side="right"), minlength=len(histogram))

    def floor(self, name: str) -> float:
        """The SNR below which the channel's triggers are left out for being too many; 0 if none are."""
        at_or_above = np.cumsum(self._histograms[name][::-1])[::-1]
        return float(np.r_[0, _LADDER, np.inf][np.count_nonzero(at_or_above > MOST_TRIGGERS)])

    def __getitem__(self, name: str) -> Triggers:
        floor, parts = self.floor(name), [np.empty((2, 0))]
        for offset, size in self._pieces[name]:
            self._file.seek(offset)
            rows = np.frombuffer(self._file.read(size)).reshape(2, -1)
            parts.append(rows[:, rows[1] >= floor] if floor else rows)
        rows = np.hstack(parts)
        del parts
        if np.any(rows[0, 1:] <= rows[0, :-1]):
            # Files may overlap, and then list a trigger twice.
            rows = rows[:, np.lexsort((-rows[1], rows[0]))]
            rows = rows[:, np.diff(rows[0], prepend=-np.inf) > 0]
        return Triggers(*rows)

    def __contains__(self, name: object) -> bool:
        return name in self._pieces

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self._pieces))

    def __len__(self) -> int:
        return len(self._pieces)


@contextmanager
def spool(beside: str | Path) -> Iterator[Spool]:
    """An empty spool next to the file `beside`, since a node's temporary folder is often small or in memory."""
    folder = Path(beside).parent
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryFile(dir=folder) as file:
        yield Spool(file)
