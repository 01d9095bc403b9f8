"""The frame format's own compression (LIGO-T970130, appendix B).

The differences between samples come in groups. Each group gives the number of bits that it needs, and then its
differences in so many bits, raised to be positive. The stream begins with the size of a group.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tfclusters.jit import compiled

_AT_A_TIME = 2**19  # samples


@compiled
def _bits(stream: NDArray[np.uint8], position: int, count: int) -> np.uint64:
    value, done = np.uint64(0), 0
    while done < count:
        at = position + done
        value |= np.uint64(stream[at >> 3] >> (at & 7)) << np.uint64(done)
        done += 8 - (at & 7)
    return value if count == 64 else value & ((np.uint64(1) << np.uint64(count)) - np.uint64(1))


@compiled
def _expand(stream: NDArray[np.uint8], position: int, group: int, width_bits: int, out: NDArray[np.uint64]) -> int:
    """Fill `out` from the bit at `position`. Returns that of the next group, or -1 if the stream ends first."""
    for first in range(0, len(out), group):
        if position + width_bits > 8 * len(stream):
            return -1
        width = int(_bits(stream, position, width_bits)) + 1
        position += width_bits
        last = min(first + group, len(out))
        if width == 1:  # all are zero, and none is stored
            continue
        if position + width * (last - first) > 8 * len(stream):
            return -1
        raised = (np.uint64(1) << np.uint64(width - 1)) - np.uint64(1)
        for index in range(first, last):
            out[index] = _bits(stream, position, width) - raised
            position += width
    return position


def differences(content: bytes, dtype: np.dtype, length: int) -> Iterator[NDArray[np.uint64]]:
    """The `length` differences between numbers of `dtype`, in blocks."""
    size = max(dtype.itemsize, 2)
    words = np.frombuffer(content + bytes(-len(content) % size), np.dtype(f"u{size}").newbyteorder(dtype.byteorder))
    stream, position = words.astype(f"<u{size}").view(np.uint8), 16
    if not (group := int.from_bytes(stream[:2].tobytes(), "little")):
        raise EOFError("its compressed samples have no groups")
    step = _AT_A_TIME // group * group
    for first in range(0, length, step):
        out = np.zeros(min(step, length - first), np.uint64)
        if (position := _expand(stream, position, group, (8 * dtype.itemsize).bit_length() - 1, out)) < 0:
            raise EOFError("its compressed samples end early")
        yield out
