"""Time series in GWF frames."""

import functools
import math
import re

import numpy as np
from numpy.typing import NDArray

from tfclusters.data.formats.text import damaged
from tfclusters.data.paths import FileStamp, identity
from tfclusters.data.strain import gwosc_bits
from tfclusters.data.strain.frame_files import FrameFile, Vector
from tfclusters.data.strain.frame_vectors import blocks
from tfclusters.data.strain.series import Series, choose_channel, detector_in_name, detector_of, rate_of
from tfclusters.data.strain.unpacked import read_unpacked
from tfclusters.errors import InputError

LONG_FRAME = 256  # seconds. A longer frame is unpacked once, and kept.
_ABUTTING = 0.02  # of a sample
_MOST_IN_MASK = 2**24  # samples


@functools.lru_cache(maxsize=8)
def _file(stamp: FileStamp) -> FrameFile:
    """Kept, since its table of contents may list thousands of frames or channels."""
    return FrameFile(stamp.path)


@functools.lru_cache(maxsize=64)
def _stretches(stamp: FileStamp, channel: str) -> tuple[float, list[list[Vector]]]:
    """A channel's rate, and its good vectors in runs that leave no gap."""
    if not (vectors := _file(stamp).vectors(channel)):
        raise InputError(f"{stamp.path}: {channel} has no samples. Choose another `channel`, or leave the file out.")
    if not all(math.isfinite(each.start) for each in vectors):
        raise damaged(stamp.path, "a frame has no time")
    rate, runs = rate_of(stamp.path, vectors[0].spacing), list[list[Vector]]()
    if not all(math.isclose(each.spacing * rate, 1, rel_tol=1e-6) for each in vectors):
        raise InputError(f"{stamp.path}: the sample rate of {channel} changes within the file. Split it there.")
    length = 0
    for vector in sorted((each for each in vectors if each.is_valid), key=lambda each: each.start):
        if not runs or abs((vector.start - runs[-1][0].start) * rate - length) > _ABUTTING:
            runs.append([])
            length = 0
        runs[-1].append(vector)
        length += vector.samples.length
    return rate, runs


def _bits(path: str, mask: str) -> gwosc_bits.Unset:
    """GWOSC names the bits of a mask in its unit, as `0:DATA 1:CBC_CAT1`."""
    found: gwosc_bits.Unset = {}
    for vector in _file(identity(path)).vectors(mask):
        if bits := {int(bit): label for bit, label in re.findall(r"\b(\d\d?):(\w+)", vector.unit) if int(bit) < 32}:
            if vector.samples.length > _MOST_IN_MASK or not math.isfinite(vector.start):
                raise damaged(path, f"{mask} has an impossible length or time")
            state = np.nan_to_num(np.concatenate(list(blocks(path, vector))), posinf=0, neginf=0) * vector.is_valid
            for label, times in gwosc_bits.read_mask(
                state, bits, vector.start, 1 / rate_of(path, vector.spacing)
            ).items():
                found.setdefault(label, []).extend(times)
    return found


def channels(path: str) -> list[str]:
    return list(_file(identity(path)).channels)


def describe(path: str, detector: str | None, channel: str | None) -> Series:
    names = channels(path)
    channel = choose_channel(path, names, detector, channel)
    rate, runs = _stretches(identity(path), channel)
    spans = [[run[0].start, run[0].start + sum(each.samples.length for each in run) / rate] for run in runs]
    masks = [name for name in names if name[:3] == channel[:3] and name.endswith(("DQMASK", "INJMASK"))]
    named = {mask: _bits(path, mask) for mask in masks}
    bits = {name: times for own in named.values() for name, times in own.items()}
    owner, unknown = detector_of(channel) or detector_in_name(path), [mask for mask in masks if not named[mask]]
    return Series(path, "gwf", channel, owner, rate, spans or [[_file(identity(path)).starts[0]] * 2], bits, unknown)


def read(series: Series, span: int, first: int, count: int) -> NDArray:
    path, parts, start = series.path, [], 0
    for vector in _stretches(identity(path), series.channel)[1][span]:
        begin, end = max(first - start, 0), min(first + count - start, vector.samples.length)
        start += vector.samples.length
        if begin < end and vector.samples.length > LONG_FRAME * series.sample_rate:
            parts.append(read_unpacked(path, vector, functools.partial(blocks, path, vector), begin, end - begin))
        elif begin < end:
            parts.append(np.concatenate(list(blocks(path, vector)))[begin:end])
    return parts[0] if len(parts) == 1 else np.concatenate(parts or [np.zeros(0)])
