"""Where a GWF file keeps each channel's samples, by versions 6 to 9 of the frame specification (LIGO-T970130).

lalframe is not used, since it knows neither version 9 nor the flags of bad data, crashes on damaged files, and keeps
several copies of a whole frame: over 1 GB for one of GWOSC's. The tests compare the two.
"""

import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.data.formats.text import damaged, reading
from tfclusters.errors import InputError

BLOCK_BYTES = 2**22
_FILE_HEADER_BYTES = 40
_HEADER_BYTES = 14  # of a structure
_DICTIONARY_CLASS = 1
# By version: the length of the closing structure, and where in it the distance to the table of contents stands.
_ENDS = {6: (42, 34), 7: (42, 34), 8: (46, 26), 9: (50, 26)}
_CHANNELS = ("FrProcData", "FrAdcData", "FrSimData")
_NUMBER_TYPES = {0: "i1", 1: "i2", 2: "f8", 3: "f4", 4: "i4", 5: "i8", 9: "u2", 10: "u4", 11: "u8", 12: "u1"}
_SCHEMES = {0: "raw", 1: "gzip", 3: "diff gzip", 5: "zeros", 8: "zeros", 10: "zeros"}
_SCHEMES_OF_9 = {0: "raw", 1: "zeros", 2: "gzip", 4: "diff gzip", 8: "zstd", 16: "zstd"}
_MOST_SAMPLES = 2**29  # in one frame: twice 4096 s at 65536 Hz
_MOST_BETWEEN = 1000  # structures, from a channel's to that of its samples
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
CONVERSION = (
    "`framecpp_compressor --compression-mode gzip --output NEW.gwf OLD.gwf`, from conda-forge's ldas-tools-framecpp"
)


class Packed(NamedTuple):
    """`length` numbers of numpy's `dtype`, in `size` bytes from `position`."""

    position: int
    size: int
    scheme: str
    dtype: str
    length: int


@dataclass(frozen=True)
class Vector:
    """One frame's samples of a channel, from GPS `start`. Each of the `flags` that is not 0 marks a part as bad."""

    structure: int
    samples: Packed
    flags: Packed | None
    start: float
    spacing: float
    unit: str
    is_valid: bool


class _Structure(NamedTuple):
    position: int
    end: int
    number: int
    instance: int
    has_checksum: bool


class _Reader:
    """A cursor that cannot leave the structure that it has entered."""

    def __init__(self, path: str, stream: BinaryIO) -> None:
        self.stream, self.size = stream, os.fstat(stream.fileno()).st_size
        header, self._end = stream.read(_FILE_HEADER_BYTES), 0
        if len(header) < _FILE_HEADER_BYTES or header[12:14] not in (b"\x34\x12", b"\x12\x34"):
            raise ValueError("it has no header")
        self.version, self.order = header[5], "<" if header[12] == 0x34 else ">"
        if self.version not in _ENDS:
            raise InputError(
                f"{path} is in version {self.version} of the frame format, and versions {min(_ENDS)} to {max(_ENDS)} "
                f"are read. Convert it with {CONVERSION}."
            )

    def enter(self, position: int) -> _Structure:
        if not _FILE_HEADER_BYTES <= position <= self.size - _HEADER_BYTES:
            raise ValueError("a structure lies outside the file")
        self.stream.seek(position)
        self._end = self.size
        if self.version < 8:
            (length, number, instance), checksum = self.take("QHI"), 0
        else:
            length, checksum, number, instance = self.take("QBBI")
        if not _HEADER_BYTES <= length <= self.size - position:
            raise ValueError("a structure has an impossible length")
        self._end = position + length
        return _Structure(position, self._end, number, instance, checksum == 1)

    def skip(self, count: int) -> int:
        """Pass so many bytes, and return where they begin."""
        if (position := self.stream.tell()) + count > self._end:
            raise ValueError("a structure ends early")
        self.stream.seek(position + count)
        return position

    def bytes(self, count: int) -> bytes:
        if self.stream.tell() + count > self._end:
            raise ValueError("a structure ends early")
        return self.stream.read(count)

    def take(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack(self.order + layout, self.bytes(struct.calcsize(self.order + layout)))

    def count(self) -> int:
        """The length of a list. Some writers mark an empty one with the largest number."""
        return int(self.take("I")[0]) % 0xFFFFFFFF

    def array(self, dtype: str, count: int) -> NDArray[Any]:
        return np.frombuffer(self.bytes(count * np.dtype(dtype).itemsize), self.order + dtype)

    def strings(self, count: int) -> list[str]:
        return [self.bytes(self.take("H")[0]).rstrip(b"\0").decode(errors="replace") for _ in range(count)]

    def check(self, position: int) -> None:
        """Enter a structure, and test its checksum. That is POSIX's, which is zlib's with the bits mirrored."""
        structure = self.enter(position)
        if not structure.has_checksum:
            return
        length, summed = structure.end - position - 4, 0xFFFFFFFF
        self.stream.seek(position)
        for offset in range(0, length, BLOCK_BYTES):
            summed = zlib.crc32(self.bytes(min(BLOCK_BYTES, length - offset)).translate(_MIRRORED), summed)
        summed = zlib.crc32(length.to_bytes(8, "little").rstrip(b"\0").translate(_MIRRORED), summed)
        if self.take("I")[0] != int.from_bytes(summed.to_bytes(4, "little").translate(_MIRRORED), "big"):
            raise ValueError("a checksum is wrong")
        self.enter(position)


@contextmanager
def _opened(path: str) -> Iterator[_Reader]:
    with reading(path), open(path, "rb") as stream:
        try:
            yield _Reader(path, stream)
        except InputError:
            raise
        except (ValueError, struct.error) as error:
            raise damaged(path, error) from None


def check_structure(path: str, position: int) -> None:
    """Refuse a structure whose checksum is wrong."""
    with _opened(path) as reader:
        reader.check(position)


class FrameFile:
    """A file's `channels`, and the GPS `starts` of its frames."""

    def __init__(self, path: str) -> None:
        self.path, self.starts = path, list[float]()
        # The kind of each channel's structure, and its position in each frame, which is 0 in one that lacks it.
        self.channels: dict[str, tuple[str, Any]] = {}
        with _opened(path) as reader:
            length, offset = _ENDS[reader.version]
            reader.stream.seek(max(reader.size - length, 0))
            closing = reader.stream.read(length)
            stated, _, _, size = struct.unpack_from(f"{reader.order}Q6sIQ", closing)
            if stated != length or size not in (0, reader.size):
                raise ValueError("it has no end-of-file record" if stated != length else "it is not of its stated size")
            [back] = struct.unpack_from(f"{reader.order}Q", closing, offset)
            if back and reader.version >= 8:
                self._read_contents(reader, reader.size - back)
            else:
                self._walk(reader)

    def _read_contents(self, reader: _Reader, position: int) -> None:
        """The table of contents spares reading a file of raw data, which has 200,000 channels."""
        reader.check(position)
        is_8 = reader.version == 8
        _ = reader.skip(2) if is_8 else reader.strings(1)
        frames = reader.count()
        _, seconds, nanoseconds = reader.array("u4", 3 * frames).reshape(3, frames)
        self.starts = (seconds + 1e-9 * nanoseconds).tolist()
        reader.skip(frames * (56 if is_8 else 16))
        reader.skip(2 * (classes := reader.count()))
        reader.strings(classes)
        reader.skip(8 * len(reader.strings(reader.count())))  # the detectors
        if is_8:  # and static data
            reader.skip(2 * len(reader.strings(2 * reader.count())))
            reader.skip(20 * reader.count())
        found = {}
        for kind in "FrAdcData", "FrProcData", "FrSimData":
            names = reader.strings(reader.count())
            reader.skip(8 * len(names) * (is_8 and kind == "FrAdcData"))
            found[kind] = zip(names, reader.array("u8", len(names) * frames).reshape(len(names), frames), strict=True)
        for kind in _CHANNELS:
            for name, positions in found[kind]:
                self.channels.setdefault(name, (kind, positions))

    def _walk(self, reader: _Reader) -> None:
        classes: dict[int, str] = {}
        found: dict[tuple[str, str], dict[int, int]] = {}
        position = _FILE_HEADER_BYTES
        while position < reader.size:
            structure = reader.enter(position)
            kind = classes.get(structure.number)
            if structure.number == _DICTIONARY_CLASS:
                [name] = reader.strings(1)
                classes[reader.take("H")[0]] = name
            elif kind == "FrameH":
                reader.strings(1)
                *_, seconds, nanoseconds = reader.take("iIIII")
                self.starts.append(seconds + 1e-9 * nanoseconds)
            elif kind in _CHANNELS and self.starts:
                found.setdefault((kind, reader.strings(1)[0]), {})[len(self.starts) - 1] = position
            position = structure.end
        for (kind, name), own in sorted(found.items(), key=lambda each: _CHANNELS.index(each[0][0])):
            self.channels.setdefault(name, (kind, own))

    def vectors(self, channel: str) -> list[Vector]:
        """A channel's samples in each frame that has some."""
        kind, positions = self.channels[channel]
        places = positions.items() if isinstance(positions, dict) else enumerate(positions.tolist())
        with _opened(self.path) as reader:
            found = (self._vector(reader, channel, kind, self.starts[frame], at) for frame, at in places if at)
            return [each for each in found if each and each.samples.length]

    def _vector(self, reader: _Reader, channel: str, kind: str, start: float, position: int) -> Vector | None:
        reader.check(position)
        end, flag = reader.enter(position).end, 0
        if reader.strings(2)[0] != channel:
            raise ValueError("its table of contents is wrong")
        if kind == "FrAdcData":
            reader.skip(20)
            reader.strings(1)
            _, delay, _, _, flag = reader.take("dddfH")
        elif kind == "FrSimData":
            _, delay, _, _ = reader.take("dddf" if reader.version >= 7 else "fddf")
        else:
            domain, _, delay, *_, parameters = reader.take("HHdddfddH")
            reader.skip(8 * parameters)
            reader.strings(parameters)
            if domain > 1:
                raise InputError(f"{self.path}: {channel} is not a time series. Choose another `channel`.")
        number, instance = reader.take("HI")
        for _ in range(_MOST_BETWEEN if number else 0):
            structure = reader.enter(end)
            if (structure.number, structure.instance) == (number, instance):
                return self._samples(reader, channel, structure, start + delay, not flag)
            reader.check(end)  # or a damaged one would be passed over, for that of the next frame
            end = structure.end
        if number:
            raise ValueError(f"{channel} has lost its samples")
        return None

    def _packed(self, reader: _Reader, code: int, dtype: str, length: int, size: int) -> Packed:
        schemes, little = (_SCHEMES_OF_9, 0x8000) if reader.version == 9 else (_SCHEMES, 0x100)
        scheme = schemes.get(code & 0xFF)
        if scheme is None or length > _MOST_SAMPLES:
            raise ValueError("a vector has an unknown compression, or an impossible length")
        if scheme == "zstd":
            raise InputError(f"{self.path} is compressed with zstd, which is not read. Convert it with {CONVERSION}.")
        # Plain numbers are in the order of the file, whatever the writer has put in the code.
        order = reader.order if scheme == "raw" else "<" if code & little else ">"
        return Packed(reader.skip(size), size, scheme, order + dtype, length)

    def _samples(self, reader: _Reader, channel: str, structure: _Structure, start: float, is_valid: bool) -> Vector:
        reader.strings(1)
        code, number_type, length, size = reader.take("HHQQ")
        if number_type not in _NUMBER_TYPES:
            raise InputError(f"{self.path}: {channel} does not hold real numbers. Choose another `channel`.")
        samples = self._packed(reader, code, _NUMBER_TYPES[number_type], length, size)
        if reader.take("I")[0] != 1:
            raise InputError(f"{self.path}: {channel} is not a time series. Choose another `channel`.")
        _, spacing, origin = reader.take("Qdd")
        unit, flags = reader.strings(2)[1], None
        if reader.version == 9 and (parts := reader.take("QHQ"))[0]:
            flags = self._packed(reader, parts[1], "u1", parts[0], parts[2])
            if flags.length > length or length % flags.length:
                raise ValueError("a vector's flags do not divide it")
        return Vector(structure.position, samples, flags, start + origin, spacing, unit, is_valid)
