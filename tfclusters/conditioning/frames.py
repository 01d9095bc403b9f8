"""The coarse spectrogram on which the noise is followed, and on which loud and lasting transients are found."""

import functools

import numpy as np
from numpy.typing import NDArray

from tfclusters import fourier

#: Frame `i` is centred on `i / FRAMES_HZ` s. Frames overlap by half, so their bins are 2 Hz wide.
FRAMES_HZ = 4


@functools.lru_cache(maxsize=64)
def sine_window(length: int) -> NDArray[np.float32]:
    """Its squares add up to 1 when frames overlap by half."""
    return np.sin(np.pi * (np.arange(length) + 0.5) / length).astype(np.float32)


def overlapping(samples: NDArray[np.floating], length: int, step: int) -> NDArray[np.float32]:
    """A view [piece, sample] of contiguous samples. numpy's own takes as long as transforming a few seconds."""
    count, size = (len(samples) - length) // step + 1, samples.itemsize
    return np.ndarray((count, length), samples.dtype, samples, strides=(step * size, size))


class Frames:
    """Whitened samples, zero in dead time, cut into frames of two `hop`s.

    A bin's power is 1 in noise, and a signal adds its squared SNR to the sum over all frames and bins.
    """

    def __init__(self, samples: NDArray[np.float32], hop: int) -> None:
        self.samples, self.hop, self.window = samples, hop, sine_window(2 * hop)
        self._padded = np.concatenate([silence := np.zeros(hop, samples.dtype), samples, silence])
        self._frames = overlapping(self._padded, 2 * hop, hop)
        self.live = (self._frames[:, hop // 2] != 0) & (self._frames[:, -hop // 2] != 0)
        self.power = fourier.rfft_power(self._frames, (0, hop), 1 / hop, self.window)

    def spectra(self, which: slice | NDArray[np.intp]) -> NDArray[np.complex64]:
        """The transforms [frame, bin] of some of the frames."""
        return fourier.rfft(self._frames[which], window=self.window)[:, : self.hop]

    def scaled(self, which: NDArray[np.intp], gains: NDArray[np.floating]) -> NDArray[np.float32]:
        """The samples, with some frames' amplitudes multiplied by `gains` [frame, bin]."""
        if not len(which):
            return self.samples
        change = fourier.irfft(self.spectra(which) * (gains - 1), 2 * self.hop) * self.window
        padded = self._padded.copy()
        halves = padded.reshape(-1, self.hop)
        halves[which] += change[:, : self.hop]
        halves[which + 1] += change[:, self.hop :]
        result = padded[self.hop : -self.hop]
        result[self.samples == 0] = 0
        return result
