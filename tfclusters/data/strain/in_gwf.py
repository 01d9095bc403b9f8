"""Time series in GWF frames. gwpy reads the samples, except in long frames.

It cannot tell what a file holds without reading it, nor the names of GWOSC's bits, so those come from lalframe.
"""

import math
import os
import re
import struct
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import lal
import lalframe
import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.data.formats.text import damaged, first_bytes, reading
from tfclusters.data.paths import identity
from tfclusters.data.strain import gwosc_bits, long_frames
from tfclusters.data.strain.series import Series, choose_channel, detector_in_name, detector_of, rate_of
from tfclusters.data.strain.unpacked import read_unpacked
from tfclusters.errors import InputError

LONG_FRAME = 256  # seconds; longer frames are streamed
_END_OF_FILE_BYTES = 46
_TYPE_NAMES = {
    lal.D_TYPE_CODE: "REAL8",
    lal.S_TYPE_CODE: "REAL4",
    lal.I2_TYPE_CODE: "INT2",
    lal.I4_TYPE_CODE: "INT4",
    lal.I8_TYPE_CODE: "INT8",
    lal.U2_TYPE_CODE: "UINT2",
    lal.U4_TYPE_CODE: "UINT4",
    lal.U8_TYPE_CODE: "UINT8",
}


def _check_whole(path: str) -> None:
    """Look for the closing structure, since the frame library can crash on a file without one."""
    header = first_bytes(path, 14)
    with reading(path), open(path, "rb") as stream:
        stream.seek(max(0, os.path.getsize(path) - _END_OF_FILE_BYTES))
        tail = stream.read(8)
    length = struct.pack("<Q" if header[12:] == b"\x34\x12" else ">Q", _END_OF_FILE_BYTES)
    if len(header) < 14 or (header[5] == 8 and tail != length):
        raise damaged(path, "it has no end-of-file record")


@contextmanager
def _lalframe_errors(path: str) -> Iterator[None]:
    level = lal.GetDebugLevel()
    lal.ClobberDebugLevel(0)  # its errors arrive as exceptions too
    try:
        yield
    except RuntimeError as error:
        raise damaged(path, f"lalframe reports: {error}") from None
    finally:
        lal.ClobberDebugLevel(level)


@contextmanager
def _plainly_named(path: str) -> Iterator[str]:
    """A link to the file, since the frame library splits a name at spaces, and takes it for a pattern or a URL."""
    with tempfile.TemporaryDirectory() as folder:
        os.symlink(path, link := os.path.join(folder, "frames.gwf"))
        yield link


class _Frames:
    """An open file: its `channels`, and the GPS start and end of each frame in `times`."""

    def __init__(self, path: str) -> None:
        _check_whole(path)
        self.path = path
        with _plainly_named(path) as link:
            self.raw, self.file = lalframe.FrameUFrFileOpen(link, "r"), lalframe.FrFileOpenURL(link)
            contents = lalframe.FrameUFrTOCRead(self.raw)
        self.channels = [
            getattr(lalframe, f"FrameUFrTOCQuery{kind}Name")(contents, index)
            for kind in ("Proc", "Adc", "Sim")
            for index in range(getattr(lalframe, f"FrameUFrTOCQuery{kind}N")(contents))
        ]
        frames = range(lalframe.FrameUFrTOCQueryNFrame(contents))
        starts = np.array([sum(lalframe.FrameUFrTOCQueryGTimeModf(contents, frame)) for frame in frames])
        durations = np.array([lalframe.FrameUFrTOCQueryDt(contents, frame) for frame in frames])
        self.times = np.column_stack([starts, starts + durations])

    def series(self, channel: str, frame: int) -> Any:
        kind = _TYPE_NAMES.get(lalframe.FrFileQueryChanType(self.file, channel, frame))
        if kind is None:
            raise InputError(f"{self.path}: {channel} does not hold real numbers. Choose another `channel`.")
        return getattr(lalframe, f"FrFileRead{kind}TimeSeries")(self.file, channel, frame)

    def bits(self, mask: str) -> gwosc_bits.Unset:
        """GWOSC names the bits of a mask in its unit, as `0:DATA 1:CBC_CAT1`."""
        unit = lalframe.FrameUFrChanVectorQueryUnitY(lalframe.FrameUFrChanRead(self.raw, mask, 0))
        bits = {int(bit): label for bit, label in re.findall(r"(\d+):(\w+)", unit or "")}
        found: gwosc_bits.Unset = {}
        for frame in range(len(self.times) if bits else 0):
            state = self.series(mask, frame)
            for label, times in gwosc_bits.read_mask(state.data.data, bits, float(state.epoch), state.deltaT).items():
                found.setdefault(label, []).extend(times)
        return found


@lru_cache(maxsize=8)
def _kept_open(path: str, size: int, mtime_ns: int) -> _Frames:
    return _Frames(path)


@contextmanager
def _opened(path: str) -> Iterator[_Frames]:
    """The file, kept open since its table of contents may list thousands of frames or channels."""
    with _lalframe_errors(path):
        yield _kept_open(*identity(path))


def channels(path: str) -> list[str]:
    with _opened(path) as frames:
        return list(frames.channels)


def describe(path: str, detector: str | None, channel: str | None) -> Series:
    with _opened(path) as frames:
        channel = choose_channel(path, frames.channels, detector, channel)
        starts, ends = frames.times.T
        vectors = long_frames.find_vectors(path, channel) if ends[0] - starts[0] > LONG_FRAME else []
        if len(vectors) == len(starts):
            kind, rate = "long gwf", rate_of(path, vectors[0].spacing)
            starts = starts + [vector.delay for vector in vectors]
            spans = np.column_stack([starts, starts + [vector.length / rate for vector in vectors]])
        else:
            first = frames.series(channel, 0)
            kind, rate = "gwf", rate_of(path, first.deltaT)
            covered = float(first.epoch) + np.array([0, first.data.length / rate])
            spans = intervals.union(frames.times + (covered - frames.times[0]))
        masks = [name for name in frames.channels if name[:3] == channel[:3] and name.endswith(("DQMASK", "INJMASK"))]
        named = {mask: frames.bits(mask) for mask in masks}
    bits = {name: times for own in named.values() for name, times in own.items()}
    owner, unknown = detector_of(channel) or detector_in_name(path), [mask for mask in masks if not named[mask]]
    return Series(path, kind, channel, owner, rate, spans.tolist(), bits, unknown)


def _whole_frames(path: str, channel: str, start: float, end: float) -> Any:
    from gwpy.timeseries import TimeSeries

    with _opened(path) as frames, _plainly_named(path) as link:
        times = frames.times[(frames.times[:, 0] < end) & (frames.times[:, 1] > start)]
        try:
            return TimeSeries.read(Path(link), channel, times.min(), times.max(), format="gwf", backend="lalframe")
        except ValueError as error:
            raise damaged(path, error) from None


def read(series: Series, span: int, first: int, count: int) -> NDArray:
    path, channel, rate = series.path, series.channel, series.sample_rate

    def decode() -> Iterator[NDArray]:
        return long_frames.blocks(path, long_frames.find_vectors(path, channel)[span])

    if series.format == "long gwf":
        return read_unpacked(path, (channel, span), decode, first, count)
    start = series.spans[span][0] + first / rate
    part = _whole_frames(path, channel, start + 0.5 / rate, start + (count - 0.5) / rate)
    if not math.isclose(part.sample_rate.value, rate, rel_tol=1e-6):
        raise InputError(f"{path}: the sample rate of {channel} changes within the file. Split it there.")
    return np.asarray(part.value[max(round((start - part.t0.value) * rate), 0) :][:count])
