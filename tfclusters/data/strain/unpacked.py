"""Random access to series that can only be decoded from their start: text, and long compressed frames."""

import os
import tempfile
from collections.abc import Callable, Hashable, Iterable
from typing import IO

import numpy as np
from numpy.typing import NDArray

_IN_MEMORY_BYTES = 32 * 2**20
_KEPT = 2  # a read that crosses from one file to the next needs both
_SAMPLE_BYTES = 8

_stores: dict[Hashable, IO[bytes]] = {}


def _unpack(blocks: Iterable[NDArray]) -> IO[bytes]:
    store = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115 (closed when it leaves `_stores`)
    try:
        for block in blocks:
            try:
                store.write(np.ascontiguousarray(block, dtype=np.float64).data)
            except OSError as error:
                advice = f"No room to unpack strain in {tempfile.gettempdir()}; set TMPDIR to a larger disk"
                raise OSError(error.errno, advice) from None
    except BaseException:
        store.close()
        raise
    return store


def read_unpacked(
    path: str, part: Hashable, decode: Callable[[], Iterable[NDArray]], first: int, count: int
) -> NDArray[np.float64]:
    """`count` samples from index `first` of the blocks that `decode` yields for a `part` of a file.

    They are decoded once, into a temporary file, so that memory stays small and later reads are cheap.
    """
    status = os.stat(path)
    key = (path, status.st_size, status.st_mtime_ns, part)
    store = _stores[key] = _stores.pop(key) if key in _stores else _unpack(decode())
    while len(_stores) > _KEPT:
        _stores.pop(next(iter(_stores))).close()
    store.seek(first * _SAMPLE_BYTES)
    values = np.empty(count)
    return values[: store.readinto(values.data) // _SAMPLE_BYTES]  # type: ignore[attr-defined]
