"""What every format of time series has in common: a description of one channel in one file."""

import math
import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from tfclusters.errors import InputError, listed

_NOT_STRAIN = re.compile(r"MASK|STATE|DQ_?VECTOR|ODC|FLAG", re.IGNORECASE)
_STRAIN = re.compile(r"STRAIN|HOFT|HREC|:h_", re.IGNORECASE)
_FASTEST = 2**20  # Hz


@dataclass(frozen=True)
class Series:
    """One channel of one file.

    Attributes
    ----------
    channel
        The name by which the file knows it.
    sample_rate
        Hz, as stored.
    spans
        The GPS [start, end] of each stretch stored as one array.
    unset_bits
        For each of GWOSC's quality and injection bits, by name, the GPS intervals in which it is not set.
    unknown_masks
        The state vectors in which no bit has a known name.
    locations
        Where each span lies in the file, if they are not all in `channel`.
    """

    path: str
    format: str
    channel: str
    detector: str | None
    sample_rate: float
    spans: list[list[float]]
    unset_bits: dict[str, list[list[float]]] = field(default_factory=dict)
    unknown_masks: list[str] = field(default_factory=list)
    locations: list[str] = field(default_factory=list)

    @property
    def whole_rate(self) -> int:
        """The rate in Hz at which it is read."""
        return math.ceil(self.sample_rate)

    @property
    def start(self) -> float:
        return min(start for start, _ in self.spans)

    @property
    def end(self) -> float:
        return max(end for _, end in self.spans)


def rate_of(path: str, spacing: float) -> float:
    """The sample rate in Hz, given the seconds between samples. One that is whole but for rounding is made whole."""
    if not 1 / _FASTEST <= spacing <= 1:
        raise InputError(f"{path} has samples {spacing:.12g} s apart. Resample it to between 1 and {_FASTEST} Hz.")
    whole, spacing = round(1 / float(spacing)), float(spacing)
    return whole if abs(whole * spacing - 1) < 1e-9 or float(np.float32(1 / whole)) == spacing else 1 / spacing


def time_axis(path: str, times: Callable[[], Iterable[NDArray[np.float64]]]) -> tuple[float, float, int]:
    """The start, sample rate and length of a column of evenly spaced times, which `times` yields in blocks."""

    def follow(rate: float) -> tuple[float, float, float, int, bool]:
        start, last, length, even = 0.0, 0.0, 0, True
        for block in times():
            if not length:
                start, elapsed = float(block[0]), block[-1] - block[0]
                rate = rate or (round((len(block) - 1) / elapsed) if elapsed > 0 else 0)
            even &= bool(np.all(np.abs((block - start) * rate - np.arange(length, length + len(block))) < 0.1))
            last, length = float(block[-1]), length + len(block)
        return start, last, rate, length, even

    start, last, rate, length, even = follow(0)
    if not even and last > start:
        _, _, rate, _, even = follow((length - 1) / (last - start))
    if not even or not 1 <= rate <= _FASTEST:
        raise InputError(
            f"The times in the first column of {path} are not evenly spaced at 1 Hz or more. Write GPS time and then "
            "strain, in order and in full, with nan for missing strain."
        )
    # gwpy adds up a step that was rounded at the size of a GPS time, so that its times drift from the true ones.
    step, rounder = (last - start) / (length - 1), (round(rate, digits) for digits in (-3, -2, -1, 0))
    rate = next((each for each in rounder if each and math.isclose(start + 1 / each - start, step)), rate)
    return start, rate_of(path, 1 / rate), length


def detector_of(channel: str) -> str | None:
    """The detector in a channel's prefix."""
    return channel[:2] if re.match(r"[A-Z]\d:", channel) else None


def detector_in_name(path: str) -> str | None:
    """The detector in a file name such as `H-H1_HOFT-1126259446-32.gwf` or `H1-STRAIN.h5`."""
    match = re.match(r"(?:[A-Z]-)?([GHIKLV]\d)[-_.](?![A-Z]\d[-_.])", os.path.basename(path))
    return match[1] if match else None


def choose_channel(path: str, names: Sequence[str], detector: str | None, channel: str | None) -> str:
    """The channel that was asked for, or else the only one that can be the detector's strain."""
    if not names:
        raise InputError(f"{path} holds no time series. Check the path.")
    if channel is not None:
        for name in channel, f"{detector}:{channel}":
            if name in names:
                return name
        raise InputError(f"{path} has no channel {channel}. It has {listed(names)}.")
    own = [name for name in names if detector is None or detector_of(name) in (detector, None)]
    if not own:
        raise wrong_detector(path, listed({name[:2] for name in names}), detector)
    candidates = [name for name in own if not _NOT_STRAIN.search(name)]
    candidates = [name for name in candidates if _STRAIN.search(name)] or candidates
    if len(candidates) != 1:
        raise InputError(
            f"Cannot tell which channel of {path} is the strain. Set `channel`: {listed(candidates or own)}."
        )
    return candidates[0]


def wrong_detector(path: str, found: str, wanted: str | None) -> InputError:
    """The error for a file listed under another detector."""
    return InputError(f"{path} holds data of {found}, but is listed under {wanted}. Check the paths of each detector.")
