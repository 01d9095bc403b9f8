"""The numbers of a GWF file's vector, unpacked some megabytes at a time."""

import zlib
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from tfclusters.data.formats.text import damaged, reading
from tfclusters.data.strain import frame_files
from tfclusters.data.strain.frame_files import Packed, Vector


def _stored(path: str, packed: Packed) -> Iterator[bytes]:
    with open(path, "rb") as stream:
        stream.seek(packed.position)
        for offset in range(0, packed.size, frame_files.BLOCK_BYTES):
            yield stream.read(min(frame_files.BLOCK_BYTES, packed.size - offset))


def _inflated(blocks: Iterable[bytes]) -> Iterator[bytes]:
    inflater = zlib.decompressobj()
    for block in blocks:
        while block and not inflater.eof:
            yield inflater.decompress(block, frame_files.BLOCK_BYTES)  # bounded, since a gap shrinks a thousandfold
            block = inflater.unconsumed_tail
    yield inflater.flush()
    if not inflater.eof:
        raise EOFError("its compressed samples end early")


def _whole_numbers(blocks: Iterable[bytes], dtype: np.dtype) -> Iterator[NDArray]:
    left = b""
    for block in blocks:
        block = left + block
        whole = len(block) // dtype.itemsize
        left = block[whole * dtype.itemsize :]
        yield np.frombuffer(block, dtype, whole)


def _summed(differences: Iterable[NDArray], dtype: np.dtype) -> Iterator[NDArray]:
    """The differences are those of whole numbers with the same bits, and wrap around."""
    last = np.zeros(1, f"u{dtype.itemsize}")
    for block in filter(len, differences):
        values = np.cumsum(block.astype(last.dtype), dtype=last.dtype) + last
        last = values[-1:]
        yield values.view(dtype.newbyteorder("="))


def _numbers(path: str, packed: Packed) -> Iterator[NDArray]:
    dtype, stored, count = np.dtype(packed.dtype), _stored(path, packed), 0
    if packed.scheme == "zeros":
        from tfclusters.data.strain.zero_suppression import differences  # numba is slow to import

        blocks = _summed(differences(b"".join(stored), dtype, packed.length), dtype)
    elif packed.scheme == "diff gzip":
        blocks = _summed(_whole_numbers(_inflated(stored), np.dtype(f"{packed.dtype[0]}u{dtype.itemsize}")), dtype)
    else:
        blocks = _whole_numbers(_inflated(stored) if packed.scheme == "gzip" else stored, dtype)
    with reading(path):
        for block in blocks:
            if (count := count + len(block)) > packed.length:
                break
            yield block
    if count != packed.length:
        raise damaged(path, f"a vector does not hold the {packed.length} samples that it should")


def blocks(path: str, vector: Vector) -> Iterator[NDArray]:
    """The samples of a vector, with NaN for those that are flagged as bad."""
    frame_files.check_structure(path, vector.structure)
    if vector.flags is None:
        yield from _numbers(path, vector.samples)
        return
    is_bad, first = np.concatenate(list(_numbers(path, vector.flags))) != 0, 0
    for block in _numbers(path, vector.samples):
        own = is_bad[(first + np.arange(len(block))) // (vector.samples.length // len(is_bad))]
        first += len(block)
        yield np.where(own, np.nan, block) if own.any() else block
