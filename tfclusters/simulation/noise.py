"""Stationary Gaussian noise that is a function of GPS time."""

import functools
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from tfclusters import intervals
from tfclusters.caching import keeps_last
from tfclusters.data.tables import choices
from tfclusters.errors import InputError
from tfclusters.seeds import generator
from tfclusters.simulation.waveforms import Samples

if TYPE_CHECKING:
    from tfclusters.data.models.spectra import Spectra

#: Seconds between the starts of the blocks that noise is made of. Each is twice as long.
STRIDE = 16
#: The amplitude spectral density of the "white" curve, in Hz^-1/2.
WHITE = 4e-24

#: lalsuite's function for each curve, after "SimNoisePSD".
CURVES = {
    "aligo_design": "aLIGODesignSensitivityT1800044",
    "aligo_early": "aLIGOEarlyHighSensitivityP1200087",
    "aligo_o3": "aLIGOO3LowT1800545",
    "aligo_plus": "aLIGOAPlusDesignSensitivityT1800042",
    "virgo_design": "AdVDesignSensitivityP1200087",
    "virgo_o3": "AdVO3LowT1800545",
    "kagra_design": "KAGRADesignSensitivityT1600593",
}

#: Hz, and the amplitude spectral density in Hz^-1/2, between the lines of H1's and L1's spectra as measured in O3a.
_O3A = {
    **{14: 1.2e-21, 18: 4e-22, 22: 1.3e-22, 26: 3.8e-23, 30: 2.5e-23, 35: 1.65e-23, 40: 1.27e-23, 50: 9e-24},
    **{70: 6.2e-24, 100: 5.3e-24, 150: 4.9e-24, 200: 4.8e-24, 300: 5e-24, 450: 5.5e-24, 700: 6.9e-24, 950: 8.6e-24},
    8192: 7e-23,
}


@functools.cache
def _table(curve: str) -> tuple[Samples, Samples]:
    if curve == "aligo_o3a":
        frequencies = np.geomspace(min(_O3A), max(_O3A), 4096)
        return frequencies, np.exp(2 * np.interp(np.log(frequencies), np.log([*_O3A]), np.log([*_O3A.values()])))
    import lal
    import lalsimulation

    if curve not in CURVES:
        raise InputError(f"simulation.noise: there is no curve {curve!r}. Use white, aligo_o3a, {', '.join(CURVES)}.")
    step = 0.25
    series = lal.CreateREAL8FrequencySeries(curve, 0, 0, step, lal.DimensionlessUnit, int(8192 / step) + 2)
    getattr(lalsimulation, f"SimNoisePSD{CURVES[curve]}")(series, 10)
    known = np.flatnonzero(np.isfinite(series.data.data) & (series.data.data > 0))
    return known.astype(np.float64) * step, series.data.data[known]


def curve_psd(curve: str, frequencies: ArrayLike) -> Samples:
    """The one-sided power spectral density (1/Hz) of a named curve, level below 10 Hz and beyond its table."""
    frequencies = np.asarray(frequencies, dtype=float)
    return np.full(frequencies.shape, WHITE**2) if curve == "white" else np.interp(frequencies, *_table(curve))


@functools.lru_cache(maxsize=8)
def _measured(path: str, version: object) -> "Spectra":
    from tfclusters.data.models.spectra import read_spectra

    return read_spectra(path)


class NoiseSpectra:
    """A detector's spectrum: a named `curve`, or one of those in the file at `path`, drawn anew every `seconds`."""

    def __init__(self, curve: str, path: str | None, scale: float, seconds: int, seed: int, name: str) -> None:
        self._curve, self._scale, self._seconds, self._labels = curve, scale, seconds, (seed, "spectrum", name)
        self._measured = _measured(path, choices.version(path)) if path else None
        self._count = len(self._measured.psds) if self._measured else 1

    def at(self, gps: float) -> int:
        """The number of the spectrum in force."""
        return int(generator(*self._labels, int(gps // self._seconds)).integers(self._count)) if self._count > 1 else 0

    def psd(self, frequencies: ArrayLike, spectrum: int = 0) -> Samples:
        """The one-sided power spectral density in 1/Hz. A file's is level beyond its ends."""
        if self._measured is None:
            return self._scale**2 * curve_psd(self._curve, frequencies)
        return self._scale**2 * np.interp(
            np.asarray(frequencies), self._measured.frequencies, self._measured.psds[spectrum]
        )

    def changes(self, start: float, end: float) -> intervals.Intervals:
        """The GPS times near this span in which one spectrum gives way to the next."""
        turns = range(int(start // self._seconds), int(end // self._seconds) + 2) if self._count > 1 else ()
        return intervals.union([(turn * self._seconds - STRIDE, turn * self._seconds) for turn in turns])


class Noise:
    """Independent blocks of noise at `rate` Hz, faded into one another.

    The squares of overlapping sine windows sum to one, and so the result is stationary.
    """

    def __init__(self, spectra: NoiseSpectra, rate: int, seed: int, name: str) -> None:
        self._spectra, self._seed, self._name = spectra, seed, name
        length = 2 * STRIDE * rate
        self._window = np.sin(np.pi * (np.arange(length) + 0.5) / length)

    @keeps_last(2)
    def _amplitude(self, spectrum: int) -> Samples:
        length = len(self._window)
        return np.sqrt(
            self._spectra.psd(np.arange(length // 2 + 1) / (2 * STRIDE), spectrum) * length**2 / (8 * STRIDE)
        )

    @keeps_last(2)
    def _block(self, number: int) -> Samples:
        from scipy import fft

        amplitude = self._amplitude(self._spectra.at((number + 1) * STRIDE))
        normal = generator(self._seed, "noise", self._name, number).standard_normal(2 * len(amplitude))
        return fft.irfft(normal.view(complex) * amplitude, overwrite_x=True) * self._window

    def stride(self, number: int) -> Samples:
        """The `STRIDE` seconds from GPS `number * STRIDE`."""
        half = len(self._window) // 2
        return self._block(number - 1)[half:] + self._block(number)[:half]


def add(data: Samples, start: int, sample_rate: int, second: int, transient: Samples) -> None:
    """Add to `data`, which begins at GPS `start`, its share of `transient`, which begins at GPS `second`."""
    first = (second - start) * sample_rate
    low, high = max(first, 0), min(first + len(transient), len(data))
    if low < high:
        data[low:high] += transient[low - first : high - first]
