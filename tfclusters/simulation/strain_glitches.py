"""Glitches shaped as they are in the strain, so that what is left of them after whitening depends on the spectrum.

Each shape has its centre at its middle sample, and any amplitude.
"""

from collections.abc import Callable

import numpy as np

from tfclusters.simulation.waveforms import Samples, centred_times

#: From a sample rate, a frequency (both Hz), a width, a phase and a stream for whatever else varies.
Shape = Callable[[int, float, float, float, np.random.Generator], Samples]


def pulse(rate: int, frequency: float, width: float, phase: float, random: np.random.Generator) -> Samples:
    """A blip, tomte or koi fish; see `pulses`."""
    frequencies = np.fft.rfftfreq(2 * rate, 1 / rate)[1:]
    spectrum = np.exp(-width / 2 * np.log(frequencies / frequency) ** 2 + 1j * phase)
    shape = np.fft.fftshift(np.fft.irfft(np.r_[0, spectrum * (1 - (frequencies / frequencies[-1]) ** 8)]))[1:]
    return np.asarray(shape * np.hanning(len(shape)))


def extremely_loud(rate: int, frequency: float, width: float, phase: float, random: np.random.Generator) -> Samples:
    """A pulse, and `width` seconds of rumbling as the detector recovers, a tenth as strong or less."""
    times = centred_times(4, rate)
    first = pulse(rate, frequency, 1.5, phase, random)
    first = np.pad(first, (len(times) - len(first)) // 2)
    rumble = np.fft.irfft(np.fft.rfft(first) * np.fft.rfft(random.standard_normal(len(times))), len(times))
    rumble *= np.maximum(times, 0) ** 2 * np.exp(-5 * np.abs(times) / width) * np.hanning(len(times))
    return np.asarray(first / np.linalg.norm(first) + random.uniform(0.01, 0.1) * rumble / np.linalg.norm(rumble))


def whistle(rate: int, frequency: float, width: float, phase: float, random: np.random.Generator) -> Samples:
    """The beat of two oscillators as they pass: a V that falls from `frequency` to zero in `width` s, and rises.

    They do not always meet, and then the V has a round bottom.
    """
    times = centred_times(2 * width, rate)
    nearest = max(random.uniform(-0.3, 0.5), 0)
    beat = frequency * np.hypot(times / width, nearest)
    envelope = np.cos(np.pi * times / (4 * width)) ** 2 * np.exp(-((beat / (0.42 * rate)) ** 16))
    return np.asarray(envelope * np.cos(2 * np.pi * np.cumsum(beat) / rate + phase))


def _arches(times: Samples, rate: int, tops: Samples, spacing: float, phase: float, second: float) -> Samples:
    """Fringes from a surface that swings, so that their frequency rises to `tops` every `spacing` seconds."""
    fringes = 2 * np.pi * np.cumsum(tops * np.cos(np.pi * times / spacing)) / rate + phase
    return np.asarray(np.cos(fringes) + second * np.cos(2 * fringes))


def slow_scattering(rate: int, frequency: float, width: float, phase: float, random: np.random.Generator) -> Samples:
    """Arches `width` seconds apart, from the microseism. The middle one reaches `frequency`, and the rest less.

    Light that goes round twice adds weaker arches at twice the frequency.
    """
    times = centred_times(3.5 * width, rate)
    tops = frequency * np.exp(-((times / (random.uniform(1.5, 5) * width)) ** 2) / 2)
    fringes = _arches(times, rate, tops, width, phase, 10 ** random.uniform(-3, -1.3))
    return np.asarray(fringes * np.hanning(len(times)))


def fast_scattering(rate: int, frequency: float, width: float, phase: float, random: np.random.Generator) -> Samples:
    """Two to four arches a second, from human activity, for about `width` seconds."""
    times = centred_times(1.5 * width, rate)
    swell = np.cos(np.pi * times / (3 * width)) ** 2
    return np.asarray(swell * _arches(times, rate, frequency * swell**0.5, random.uniform(0.22, 0.5), phase, 0.02))
