"""A simulated detector's strain: noise, lines, swells, glitches and hidden bursts."""

import functools
import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from tfclusters import intervals
from tfclusters.data.records import Section
from tfclusters.seeds import generator
from tfclusters.simulation import schedule
from tfclusters.simulation.glitches import Glitch
from tfclusters.simulation.injections import optimal_snr, place, project
from tfclusters.simulation.noise import STRIDE, Noise, NoiseSpectra, add
from tfclusters.simulation.restless import LONGEST_SWELL
from tfclusters.simulation.settings import SimulationSettings
from tfclusters.simulation.waveforms import Samples

#: Seconds from its centre beyond which a glitch adds nothing.
GLITCH_REACH = 16
#: The SNR of a glitch that is shaped in the strain counts from this frequency in Hz.
GLITCH_SNR_FROM = 20


class SimulatedStrain:
    """Strain that depends on the seed, the detector and GPS time alone: spans that overlap agree bit for bit."""

    def __init__(self, detector: str, seed: int, section: Section) -> None:
        self.detector, self.seed = detector, seed
        self.settings = settings = SimulationSettings.from_section(section, detector)
        self.sample_rate = rate = self.settings.sample_rate
        self.spectra = NoiseSpectra(
            settings.noise, settings.spectrum, settings.scale, settings.spectrum_seconds, seed, detector
        )
        self._noise = Noise(self.spectra, rate, seed, detector)
        self._drift_phase = generator(seed, "drift", detector).random()
        lines = settings.lines
        self._lines = [(Fraction(f), generator(seed, "line", detector, repr(float(f))).random()) for f, _ in lines]
        tones = [
            np.sqrt(2 * power * self.psd(f)) * np.exp(2j * np.pi * f * np.arange(rate) / rate) for f, power in lines
        ]
        self._first_second = np.reshape([(each.real, -each.imag) for each in tones], (-1, rate))

    def psd(self, frequencies: ArrayLike, gps: float = 0) -> Samples:
        """The one-sided power spectral density (1/Hz) of the Gaussian noise, without lines, drift or swells."""
        return self.spectra.psd(frequencies, self.spectra.at(gps))

    def glitches(self, start: float, end: float) -> list[Glitch]:
        """The glitches centred in [`start`, `end`), in order of time."""
        sources = range(len(self.settings.glitches))
        found = (schedule.glitches(self.seed, self.settings, self.detector, index, start, end) for index in sources)
        return sorted((glitch for source in found for glitch in source), key=lambda glitch: glitch.gps)

    def read(self, start: int, end: int) -> tuple[Samples, int]:
        """The strain between two whole GPS seconds, and its sample rate."""
        start, end, rate = int(start), int(end), self.sample_rate
        data = np.zeros((end - start) * rate)
        for number in range(start // STRIDE, -(-end // STRIDE)):
            add(data, start, rate, number * STRIDE, self._stride(number))
        for second, transient in self._transients(start, end):
            add(data, start, rate, second, transient)
        return data, rate

    def _stride(self, number: int) -> Samples:
        data, gps, settings = self._noise.stride(number), number * STRIDE, self.settings
        if settings.drift:
            times = gps % settings.drift_period + np.arange(STRIDE + 1)
            gain = 1 + settings.drift * np.sin(2 * np.pi * (times / settings.drift_period + self._drift_phase))
            data *= np.interp(np.arange(len(data)) / self.sample_rate, np.arange(STRIDE + 1), gain)
        if self._lines:
            # In exact arithmetic: float64 would lose 1e-4 of a cycle in frequency times GPS, and that is phase noise.
            cycles = [float(f * gps % 1) + phase + float(f % 1) * np.arange(STRIDE) for f, phase in self._lines]
            data += (np.exp(2j * np.pi * np.column_stack(cycles)).view(float) @ self._first_second).ravel()
        for line in settings.wandering_lines:
            level = float(self.psd(line.frequency, gps))
            data += line.strain(self.seed, self.detector, gps, STRIDE, self.sample_rate, level)
        return data

    def _transients(self, start: int, end: int) -> Iterator[tuple[int, Samples]]:
        near = start - GLITCH_REACH, end + GLITCH_REACH
        for glitch in self.glitches(*near) + schedule.hardware_injections(
            self.seed, self.settings, self.detector, *near
        ):
            yield self.coloured(glitch)
        for swell in schedule.swells(
            self.seed, self.settings, self.detector, start - 2 * LONGEST_SWELL, end + 2 * LONGEST_SWELL
        ):
            if swell.span[0] < end and swell.span[1] > start:
                yield swell.span[0], swell.strain(self.sample_rate, functools.partial(self.psd, gps=swell.gps))
        # lalsuite starts a merger well before the frequency asked for.
        reach = max((3 * each.family.seconds + GLITCH_REACH for each in self.settings.bursts), default=0)
        for burst in schedule.bursts(self.seed, self.settings, start - reach, end + reach):
            yield project(burst, self.detector, self.sample_rate)

    def coloured(self, glitch: Glitch) -> tuple[int, Samples]:
        """The strain of `glitch`: the GPS second of its first sample, and whole seconds of samples."""
        from scipy import fft

        rate, second = self.sample_rate, math.floor(glitch.gps)
        if glitch.is_in_strain:
            shape = glitch.strain(rate)
            first, strain = place(shape, rate, second, glitch.gps - second - len(shape) // 2 / rate, rate)
            heard = np.arange(GLITCH_SNR_FROM, rate / 2, 0.25)
            snr = optimal_snr(strain, rate, heard, self.psd(heard, glitch.gps))
            return first, strain * (glitch.snr / snr if snr else 0)  # a whistle may stay above the Nyquist frequency
        shape = np.pad(glitch.whitened(rate), rate)
        first, white = place(shape, rate, second, glitch.gps - second - len(shape) // 2 / rate, rate)
        amplitude = np.sqrt(self.psd(fft.rfftfreq(len(white), 1 / rate), glitch.gps) * rate / 2)
        strain = fft.irfft(fft.rfft(white) * amplitude)
        # The curve's narrow features ring on, and a step where the ringing is cut would be a second glitch.
        fade = np.sin(np.linspace(0, np.pi / 2, rate)) ** 2
        strain[:rate] *= fade
        strain[-rate:] *= fade[::-1]
        return first, strain


def hardware_injections(seed: int, section: Section, detector: str, start: float, end: float) -> intervals.Intervals:
    """The seconds in [`start`, `end`) that hold a simulated hardware injection."""
    made = schedule.hardware_injections(seed, SimulationSettings.from_section(section, detector), detector, start, end)
    return intervals.around([injection.gps for injection in made], 0.5)
