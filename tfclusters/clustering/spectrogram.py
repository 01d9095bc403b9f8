"""Step (i): the power in each pixel."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from tfclusters import fourier
from tfclusters.clustering.settings import SearchSettings
from tfclusters.errors import InputError

_TILE_SAMPLES = 1 << 16  # a tile and its transform stay in the processor's cache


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
    frames = sliding_window_view(samples[grid.offset :], grid.length)[:: grid.step]
    power = np.empty((len(frames), len(grid.p)), dtype=np.float32)
    columns = max(_TILE_SAMPLES // grid.length, 1)
    for first in range(0, len(frames), columns):
        tile = frames[first : first + columns]
        tile = (tile if gain == 1 else tile * gain).astype(np.float32, copy=False)
        fourier.power(fourier.rfft(tile, window=grid.window), grid.first_bin, 1.0, power[first : first + columns])
    return power
