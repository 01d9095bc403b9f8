"""What the user's files hold, as short names that stay the same when a file is moved, copied or touched.

A small file is named by its checksum. Strain is too much to read at planning, so at first a few pieces of it name it.
Those can miss an edit. So if a file comes with another date than before, all of it is read, and compared with the
checksum that the jobs took.
"""

import functools
import hashlib
import json
import logging
import os
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from tfclusters.data.formats.text import reading
from tfclusters.data.paths import FileStamp, checksum, identity
from tfclusters.data.store import Stored, read_hdf5
from tfclusters.errors import InputError

_PIECES, _PIECE_BYTES = 8, 2**14
_WORTH_SAYING = 10**10  # bytes, which take about a minute to read
_NS = 10**9


class _Seen(NamedTuple):
    stamp: FileStamp
    pieces: str
    content: str


@dataclass(frozen=True)
class _Memory(Stored):
    files: list[_Seen]


def _named(path: str, summed: str) -> str:
    """A file's own name counts, since it may give a time, a channel or a waveform's label."""
    return f"{os.path.basename(path)} {summed[:24]}"


def _from_pieces(stamp: FileStamp) -> str:
    summed = hashlib.sha256(str(stamp.size).encode())
    with open(stamp.path, "rb", buffering=0) as stream:
        for number in range(_PIECES):
            summed.update(
                os.pread(stream.fileno(), _PIECE_BYTES, (stamp.size - _PIECE_BYTES) * number // (_PIECES - 1))
            )
    return _named(stamp.path, summed.hexdigest())


def summed_by_jobs(paths: Collection[str | Path]) -> dict[str, set[str]]:
    """From outputs of the rules that read strain and auxiliary channels, the checksums that they took, by content."""
    found = defaultdict(set)
    for path in paths:
        with suppress(InputError), read_hdf5(path) as file:
            for content, summed in json.loads(file.attrs.get("checksums", "{}")).items():
                found[content].add(summed)
    return dict(found)


class Contents:
    """For the run whose output is in `folder`. The `bulk` files are those of strain and auxiliary channels."""

    def __init__(self, folder: Path, bulk: Collection[str]) -> None:
        self._path, self._bulk = folder / "work" / "contents.json", set(bulk)
        self._named: dict[str, str] = {}
        self._by_pieces: dict[str, list[_Seen]] = defaultdict(list)
        self._by_stamp: dict[FileStamp, _Seen] = {}
        self._changed, self._bytes_read = False, 0
        with suppress(InputError):
            for seen in _Memory.load(self._path).files:
                self._remember(seen)

    def _remember(self, seen: _Seen) -> None:
        self._by_stamp[seen.stamp] = seen
        self._by_pieces[seen.pieces].append(seen)

    @functools.cached_property
    def _summed(self) -> dict[str, set[str]]:
        work = self._path.parent
        return summed_by_jobs([*work.glob("detect/[!.]*.h5"), *work.glob("auxiliary/[!.]*.h5")])

    def _recognised(self, stamp: FileStamp, pieces: str) -> str:
        earlier = self._by_pieces[pieces]
        for seen in earlier:
            if stamp.mtime_ns in (seen.stamp.mtime_ns, seen.stamp.mtime_ns // _NS * _NS):  # tar keeps whole seconds
                return seen.content
        if not earlier and pieces not in self._summed:
            return pieces
        if self._bytes_read < _WORTH_SAYING <= self._bytes_read + stamp.size:
            logging.getLogger(__name__).warning(
                "%s and other files have new dates, so they are read once to see if they have changed. "
                "`mv`, `cp -p` and `rsync -a` keep dates.",
                stamp.path,
            )
        self._bytes_read += stamp.size
        whole = checksum(stamp.path)
        return pieces if self._summed.get(pieces) == {whole} else _named(stamp.path, whole)

    def _examine(self, path: str) -> str:
        stamp = identity(path)
        if path not in self._bulk or stamp.size <= _PIECES * _PIECE_BYTES:
            return _named(path, checksum(path))
        if stamp not in self._by_stamp:
            pieces = _from_pieces(stamp)
            self._remember(_Seen(stamp, pieces, self._recognised(stamp, pieces)))
            self._changed = True
        return self._by_stamp[stamp].content

    def of(self, path: str) -> str:
        """The name of what a file holds."""
        if path not in self._named:
            with reading(path):
                self._named[path] = self._examine(path)
        return self._named[path]

    def save(self) -> None:
        """Remember the files, for the next plan."""
        if self._changed:
            _Memory(list(self._by_stamp.values())).save(self._path)
