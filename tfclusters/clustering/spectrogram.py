"""Step (i): the power in each pixel."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tfclusters import fourier
from tfclusters.clustering.settings import SearchSettings
from tfclusters.errors import InputError


@dataclass(frozen=True)
class Grid:
    """Where one map's pixels lie. Column `i` covers `length` samples from `offset + i * step`."""

    sample_rate: float
    length: int
    step: int
    offset: int
    first_bin: int
    p: NDArray[np.float64]
    window: NDArray[np.float32] | None

    @property
    def resolution(self) -> float:
        """A pixel's duration in seconds."""
        return self.length / self.sample_rate

    @property
    def frequencies(self) -> NDArray[np.float64]:
        """The centre of each row in Hz."""
        return (self.first_bin + np.arange(len(self.p))) / self.resolution


def _window(name: str | tuple[Any, ...], length: int) -> NDArray[np.float32] | None:
    if name == "boxcar":
        return None
    from scipy.signal import get_window

    try:
        return np.asarray(get_window(("tukey", 0.5) if name == "tukey" else name, length), dtype=np.float32)
    except ValueError as error:
        raise InputError(f"window is {name!r} ({error}). Use a name that scipy.signal.get_window knows.") from None


def grids(settings: SearchSettings, sample_rate: float) -> list[Grid]:
    """The maps that have a row to search at this sample rate."""
    found = []
    for resolution, offset in settings.maps:
        length = round(resolution * sample_rate)
        p = settings.row_probabilities(resolution, sample_rate)
        if p.any():
            step = max(round(length * (1 - settings.overlap)), 1)
            first_bin = int(settings.rows(resolution, sample_rate)[0])
            window = _window(settings.window, length)
            found.append(Grid(sample_rate, length, step, round(offset * sample_rate), first_bin, p, window))
    if not found:
        raise InputError(
            f"No frequency row is left to search at {sample_rate:g} Hz. Widen the band, veto less of it, "
            "or use a longer resolution."
        )
    return found


def spectrogram(samples: NDArray[np.floating], grid: Grid, gain: float = 1.0) -> NDArray[np.float32]:
    """The power [column, row] of `gain * samples`, for each whole column. The gain is applied before float32."""
    if len(samples) < grid.offset + grid.length:
        return np.empty((0, len(grid.p)), dtype=np.float32)
    samples = samples[grid.offset :] if gain == 1 else samples[grid.offset :] * gain
    frames = sliding_window_view(samples.astype(np.float32, copy=False), grid.length)[:: grid.step]
    return fourier.rfft_power(frames, (grid.first_bin, len(grid.p)), window=grid.window)
