"""Simulated signals: where they come from, and the strain that each detector records."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tfclusters.data.models.injection_rows import Binary, SimBurst
from tfclusters.data.records import Section
from tfclusters.network.geometry import lal_detector
from tfclusters.seeds import generator
from tfclusters.simulation import mergers, sim_bursts
from tfclusters.simulation.calibration import Miscalibration
from tfclusters.simulation.families import Family, families
from tfclusters.simulation.waveforms import FULL_RATES, SampleRates, Samples, Wave

#: Seconds of silence kept at each end of a projected waveform.
MARGIN = 0.25
#: Hz below the Nyquist frequency over which a waveform is faded out; a sharp cut would ring for seconds.
ROLL_OFF = 16
_RESPONSE_STEP = 32.0  # Hz, over which the response of an arm of 4 km is straight to a few parts in a million
_STILL = 16  # s for which the Earth is taken to stand still. Its turning changes a delay by up to 0.025 ms meanwhile.


@dataclass(frozen=True)
class Burst:
    """One member of a family. `hrss` (Hz^-1/2) is that of both polarizations at the Earth; angles are in radians."""

    family: Family
    hrss: float
    inclination: float = 0
    phase: float = 0
    realisation: int = 1


@dataclass(frozen=True)
class DistanceRange:
    """Where a population's source may lie: from `near` to `far` Mpc, and no farther than an SNR of `least_snr`.

    It lies at `fraction` of the way. `weight` undoes the preference with which it was drawn.
    """

    near: float
    far: float
    least_snr: float
    fraction: float
    weight: float

    def place(self, snr: float) -> tuple[float, float]:
        """The distance in Mpc of a source with this optimal SNR at 1 Mpc, and the Mpc^3 that it stands for."""
        depth = max(min(self.far, snr / self.least_snr) - self.near, 0)
        distance = self.near + self.fraction * depth or 1.0  # where nothing is heard, any distance will do
        return distance, self.weight * 4 * math.pi * distance**2 * depth


@dataclass(frozen=True)
class Injection:
    """One signal, whose peak or coalescence passes the Earth's centre at `gps`. Angles are in radians.

    One from a table has its `row`. One from a population has a `reach`, and its `source` is at 1 Mpc.
    `errors` are those of the detectors that record it wrongly.
    """

    number: int
    waveform: str
    source: Burst | Binary | SimBurst
    gps: float
    ra: float
    dec: float
    psi: float
    row: int | None = None
    reach: DistanceRange | None = None
    errors: Mapping[str, Miscalibration] = field(default_factory=dict)

    def wave(self, rates: SampleRates = FULL_RATES) -> Wave:
        """The strain that reaches the Earth."""
        source = self.source
        if isinstance(source, Binary):
            return mergers.wave(source, rates)
        if isinstance(source, SimBurst):
            return sim_bursts.wave(source)
        polarizations, peak = source.family.polarizations(source.inclination, source.phase, source.realisation)
        return Wave(source.hrss * polarizations, source.family.sample_rate, peak)

    def delay(self, detector: str) -> float:
        """Seconds from the Earth's centre to `detector`."""
        import lal

        travel = lal.TimeDelayFromEarthCenter(lal_detector(detector).location, self.ra, self.dec, self.gps)
        return float(travel) + self.errors.get(detector, Miscalibration()).delay

    def arrival(self, detector: str) -> float:
        """The GPS time of its peak at `detector`."""
        return self.gps + self.delay(detector)

    def antenna_pattern(self, detector: str) -> tuple[float, float]:
        """The response of `detector` to plus and to cross, for waves much longer than its arms."""
        import lal

        sidereal = lal.GreenwichMeanSiderealTime(self.gps)
        plus, cross = lal.ComputeDetAMResponse(lal_detector(detector).response, self.ra, self.dec, self.psi, sidereal)
        return plus, cross

    def response(self, detector: str, frequencies: Samples) -> NDArray[np.complex128]:
        """The antenna pattern at each frequency (Hz), [plus or cross, frequency], for arms of finite length.

        At 1 kHz it differs from `antenna_pattern` by a few per cent of the best response, which matters near a null.
        """
        import lal

        sidereal = lal.GreenwichMeanSiderealTime(self.gps)
        length, *parts = lal.ComputeDetAMResponseParts(lal_detector(detector), self.ra, self.dec, self.psi, sidereal)
        cosines, patterns = np.reshape(parts[:2], (2, 1)), np.reshape(parts[2:], (2, 2))
        # lal.ComputeDetArmTransferFunction, for both arms and all frequencies at once.
        out, back = (frequencies * length / lal.C_SI * (1 + sign * cosines) for sign in (1, -1))
        arms = (np.exp(1j * np.pi * back) * np.sinc(out) + np.exp(-1j * np.pi * out) * np.sinc(back)) / 2
        return (patterns[:, :1] * arms[0] + patterns[:, 1:] * arms[1]) * self.errors.get(
            detector, Miscalibration()
        ).gain


def random_injection(family: Family, number: int, gps: float, random: np.random.Generator) -> Injection:
    """A burst from anywhere on the sky, at any orientation, with an hrss log-uniform in the family's range."""
    low, high = family.hrss
    hrss = low * (high / low) ** random.random()
    sky = random.uniform(0, 2 * math.pi), math.asin(random.uniform(-1, 1)), random.uniform(0, math.pi)
    view = math.acos(random.uniform(-1, 1)), random.uniform(0, 2 * math.pi)
    return Injection(number, family.name, Burst(family, hrss, *view, int(random.integers(1, 2**31))), gps, *sky)


def listed_families(waveforms: Sequence[Section], hrss: Sequence[float] | None) -> list[Family]:
    """The `waveforms` of the config's `injections`, with that range of `hrss` unless they have their own."""
    entries = [{"hrss": hrss} | {key: value for key, value in each.items() if value is not None} for each in waveforms]
    return families(entries, "injections.waveforms")


def draw(choices: Sequence[Family], seed: int, start: float, end: float, first: int, count: int) -> list[Injection]:
    """Injections `first` to `first + count - 1`, at times uniform in [`start`, `end`), the waveforms taking turns."""
    random = generator(seed, "injections", int(start))
    return [
        random_injection(choices[number % len(choices)], number, random.uniform(start, end), random)
        for number in range(first, first + count)
    ]


def place(
    series: Samples,
    rate: int,
    second: int,
    offset: float,
    sample_rate: int,
    response: Callable[[Samples], NDArray[np.complex128]] | None = None,
) -> tuple[int, Samples]:
    """Resample `series` from `rate` onto a detector's grid, its first sample at GPS `second + offset`.

    With a `response` at each frequency, the rows of `series` pass through it and are summed.
    Returns the GPS second of the result's first sample, and whole seconds of samples.
    """
    from scipy import fft

    first = math.floor(offset - MARGIN)
    seconds = math.ceil(offset + series.shape[-1] / rate + MARGIN) - first
    shared = min(rate, sample_rate) * seconds // 2 + 1
    frequencies = np.arange(shared) / seconds
    spectrum = fft.rfft(series, rate * seconds)[..., :shared]
    if response:
        coarse = np.arange(0, frequencies[-1] + _RESPONSE_STEP, _RESPONSE_STEP)
        spectrum = np.sum(spectrum * [np.interp(frequencies, coarse, each) for each in response(coarse)], axis=0)
    spectrum *= np.exp(-2j * np.pi * frequencies * (offset - first))
    fade = ROLL_OFF * seconds
    spectrum[-fade:] *= np.cos(np.linspace(0, np.pi / 2, fade)) ** 2
    return second + first, fft.irfft(spectrum, sample_rate * seconds) * (sample_rate / rate)


def project(injection: Injection, detector: str, sample_rate: float, wave: Wave | None = None) -> tuple[int, Samples]:
    """The strain in `detector`: the GPS second of its first sample, and whole seconds of samples.

    Give the injection's `wave` if it is made already.
    """
    wave, rate, second = wave or injection.wave(), int(sample_rate), math.floor(injection.gps)
    start, count = injection.gps - second - wave.origin, wave.polarizations.shape[1]
    if count <= _STILL * wave.rate:
        response = functools.partial(injection.response, detector)
        return place(wave.polarizations, wave.rate, second, start + injection.delay(detector), rate, response)
    # The Earth turns. Pieces that overlap by half each get the delay and the response of their own moment.
    hop, first = _STILL * wave.rate // 4, second + math.floor(start) - 2
    window, strain = np.sin(np.pi * np.arange(2 * hop) / (2 * hop)) ** 2, np.zeros((count // wave.rate + 7) * rate)
    for middle in range(0, count + hop, hop):
        begin, then = max(middle - hop, 0), replace(injection, gps=second + start + middle / wave.rate)
        piece = wave.polarizations[:, begin : middle + hop]
        offset, response = start + begin / wave.rate + then.delay(detector), functools.partial(then.response, detector)
        faded = piece * window[begin - middle + hop :][: piece.shape[1]]
        at, samples = place(faded, wave.rate, second, offset, rate, response)
        strain[(at - first) * rate :][: len(samples)] += samples
    return first, strain


def optimal_snr(strain: Samples, sample_rate: float, frequencies: ArrayLike, psd: ArrayLike) -> float:
    """sqrt(4 integral of |h(f)|^2 / S(f) df), the SNR of a matched filter.

    `psd` is one-sided, in 1/Hz. Frequencies outside `frequencies`, or where it is zero or not finite, add nothing.
    """
    from scipy import fft

    frequencies, psd = np.asarray(frequencies, dtype=float), np.asarray(psd, dtype=float)
    weight = np.divide(1, psd, out=np.zeros_like(psd), where=np.isfinite(psd) & (psd > 0))
    # A short series is padded, so that its spectrum is sampled finely enough to meet the noise's lines.
    length = max(len(strain), int(4 * sample_rate))
    power = np.abs(fft.rfft(strain, length) / sample_rate) ** 2
    weight = np.interp(fft.rfftfreq(length, 1 / sample_rate), frequencies, weight, left=0, right=0)
    return float(np.sqrt(4 * np.sum(power * weight) * sample_rate / length))
