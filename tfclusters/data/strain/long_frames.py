"""Streaming from GWF files whose frames are too long to hold in memory.

GWOSC stores 4096 s as one frame, and lalframe keeps several copies of a whole frame: over 1 GB at 16384 Hz. This
module finds a channel's bytes by version 8 of the frame specification (LIGO-T970130), and unpacks them in blocks.
It knows only the plain and the gzipped floating-point vectors that strain is stored in.
"""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from tfclusters.data.formats.text import damaged, reading

_FILE_HEADER_BYTES = 40
_STRUCTURE_HEADER = "<QBBI"  # length, checksum type, class, instance
_DICTIONARY_CLASS = 1
_PLAIN, _GZIP = 256, 257  # little-endian
_FLOAT_TYPES = {2: "<f8", 3: "<f4"}
_BLOCK_BYTES = 2**22


@dataclass(frozen=True)
class Vector:
    """Where one frame's samples lie. `delay` is the seconds from the frame's start to the first of them."""

    position: int
    size: int
    gzipped: bool
    dtype: str
    length: int
    spacing: float
    delay: float


def _take(stream: BinaryIO, layout: str) -> tuple[Any, ...]:
    return struct.unpack(layout, stream.read(struct.calcsize(layout)))


def _string(stream: BinaryIO) -> str:
    return stream.read(_take(stream, "<H")[0]).rstrip(b"\0").decode(errors="replace")


def _structures(stream: BinaryIO) -> Iterator[str]:
    """The type of each structure in turn, with the stream at the start of its content."""
    classes: dict[int, str] = {}
    position, kind = _FILE_HEADER_BYTES, ""
    while kind != "FrEndOfFile":
        stream.seek(position)
        length, _, number, _ = _take(stream, _STRUCTURE_HEADER)
        if length < struct.calcsize(_STRUCTURE_HEADER):
            raise struct.error("a structure has no length")
        position += length
        if number == _DICTIONARY_CLASS:
            name = _string(stream)
            classes[_take(stream, "<H")[0]] = name
        kind = classes.get(number, "")
        yield kind


def _vector(stream: BinaryIO, delay: float) -> Vector | None:
    compression, number_type, length, size = _take(stream, "<HHQQ")
    position = stream.tell()
    stream.seek(position + size)
    dimensions, _, spacing, origin = _take(stream, "<IQdd")
    if dimensions != 1 or compression not in (0, _PLAIN, _GZIP) or number_type not in _FLOAT_TYPES:
        return None
    return Vector(position, size, compression == _GZIP, _FLOAT_TYPES[number_type], length, spacing, delay + origin)


def find_vectors(path: str, channel: str) -> list[Vector]:
    """The channel's vector in each frame, or none if they are stored in a way that is left to lalframe."""
    vectors, delay = [], None
    with reading(path), open(path, "rb") as stream:
        header = stream.read(_FILE_HEADER_BYTES)
        if header[5] != 8 or header[12:14] != b"\x34\x12":
            return []
        try:
            for kind in _structures(stream):
                if kind == "FrProcData" and _string(stream) == channel:
                    _string(stream)  # the comment
                    delay = _take(stream, "<HHd")[2]
                elif kind == "FrVect" and delay is not None and _string(stream) == channel:
                    if (vector := _vector(stream, delay)) is None:
                        return []
                    vectors.append(vector)
                    delay = None
        except (struct.error, OverflowError, ValueError) as error:
            raise damaged(path, error) from None
    return vectors


def _bytes(path: str, vector: Vector) -> Iterator[bytes]:
    inflater = zlib.decompressobj()
    with reading(path), open(path, "rb") as stream:
        stream.seek(vector.position)
        for offset in range(0, vector.size, _BLOCK_BYTES):
            block = stream.read(min(_BLOCK_BYTES, vector.size - offset))
            if not vector.gzipped:
                yield block
            while vector.gzipped and block and not inflater.eof:
                yield inflater.decompress(block, _BLOCK_BYTES)  # bounded, since a gap shrinks a thousandfold
                block = inflater.unconsumed_tail
        yield inflater.flush()
    if vector.gzipped and not inflater.eof:
        raise damaged(path, "its compressed samples end early")


def blocks(path: str, vector: Vector) -> Iterator[NDArray]:
    """The samples of a vector, some megabytes at a time."""
    width, left = np.dtype(vector.dtype).itemsize, b""
    for block in _bytes(path, vector):
        block = left + block
        whole = len(block) // width
        left = block[whole * width :]
        yield np.frombuffer(block, vector.dtype, whole)
