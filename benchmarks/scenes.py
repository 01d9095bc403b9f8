"""Strain with signals in it, made with numpy and lalsuite alone, so that it shares nothing with the injections.

A scene is one signal and what lies beside it. audit.py searches them.
"""

import functools
import itertools
from dataclasses import dataclass, field, replace
from pathlib import Path

import h5py
import lal
import lalsimulation
import numpy as np
from scipy import fft, signal

RATE, WAVE_RATE, START = 2048, 8192, 1_300_000_000 // 2048 * 2048
DETECTORS = "H1", "L1"
LOWEST, BELOW_NYQUIST = 24, 8  # Hz, between which an SNR is counted
SHORTEST, LONGEST = 1e-3, 30.0
SNRS = 5, 1e5
SURROUNDINGS = "nothing", "glitch", "gate", "gap", "veto", "end"
GLITCHES_HZ = 20 / 3600
DEAD = 1.5  # s that the filters take beside a gate or a gap; an end takes 2
_PIECE = 1024  # s of noise that are made at once


def log_uniform(random, low, high):
    return float(low * (high / low) ** random.random())


def _times(seconds):
    return np.arange(-round(seconds * WAVE_RATE / 2), round(seconds * WAVE_RATE / 2) + 1) / WAVE_RATE


def _elliptical(rotating, cosine):
    return np.array([(1 + cosine**2) / 2 * rotating.real, cosine * rotating.imag])


def chirp(start, end, seconds, cosine=1.0):
    """A tone that glides evenly, and fades over 5 % of its length at each end."""
    times = _times(seconds) + seconds / 2
    phase = 2 * np.pi * times * (start + (end - start) * times / (2 * seconds))
    return _elliptical(signal.windows.tukey(len(times), 0.1) * np.exp(1j * phase), cosine)


def sine_gaussian(frequency, tau, cosine):
    times = _times(8 * tau)
    return _elliptical(np.exp(-((times / tau) ** 2) + 2j * np.pi * frequency * times), cosine)


def noise_burst(random, low, high, seconds):
    """Two independent polarizations, flat in band and time."""
    count = len(_times(seconds))
    length = fft.next_fast_len(count + WAVE_RATE)
    frequencies = fft.rfftfreq(length, 1 / WAVE_RATE)
    white = fft.rfft(random.standard_normal((2, length))) * ((frequencies >= low) & (frequencies <= high))
    return fft.irfft(white, length)[:, :count] * signal.windows.tukey(count, 0.1 if seconds > 0.1 else 1)


def merger(mass1, mass2, inclination):
    masses, still = (mass1 * lal.MSUN_SI, mass2 * lal.MSUN_SI), (0,) * 6
    view = 1e6 * lal.PC_SI, inclination, 0, 0, 0, 0
    made = lalsimulation.SimInspiralTD(*masses, *still, *view, 1 / WAVE_RATE, 25, 25, None, lalsimulation.IMRPhenomXAS)
    return np.array([each.data.data for each in made])


def draw_wave(random):
    """A kind, its length in seconds, and its polarizations. The length is log-uniform, and limits the kinds."""
    seconds, cosine = log_uniform(random, SHORTEST, LONGEST), random.uniform(-1, 1)
    frequency = log_uniform(random, min(max(40, 1.5 / seconds), 900), 900)
    kinds = {"pulse": seconds < 0.02, "sine-Gaussian": 0.004 < seconds < 2, "ringdown": 0.004 < seconds < 2}
    kinds |= {"noise": seconds > 0.01, "merger": 0.2 < seconds < 5, "chirp": seconds > 0.1, "tone": seconds > 0.5}
    kind = str(random.choice([name for name, fits in kinds.items() if fits]))
    if kind == "pulse":
        shape = np.exp(-((_times(2 * seconds + 0.01) / (seconds / 4)) ** 2))
        return kind, seconds, np.array([shape, 0 * shape])
    if kind == "sine-Gaussian":
        return kind, seconds, sine_gaussian(frequency, seconds / 4, cosine)
    if kind == "ringdown":
        times = _times(2 * seconds) + seconds
        onset = np.sin(np.pi / 2 * np.minimum(times * frequency, 1)) ** 2
        return kind, seconds, _elliptical(onset * np.exp(times * (2j * np.pi * frequency - 4 / seconds)), cosine)
    if kind == "noise":
        width = log_uniform(random, max(10, 2 / seconds), 900)
        low = log_uniform(random, 40, 1000 - width)
        return kind, seconds, noise_burst(random, low, low + width, seconds)
    if kind == "merger":  # whose inspiral from 25 Hz lasts about that long
        mass = 28 * (seconds / 0.6) ** -0.6
        return kind, seconds, merger(mass * random.uniform(1, 1.5), mass * random.uniform(0.7, 1), np.arccos(cosine))
    end = frequency if kind == "tone" else log_uniform(random, 40, 900)
    return kind, seconds, chirp(frequency, end, seconds, cosine)


class Noise:
    """Gaussian noise with measured spectra: the first of each site's in the public data."""

    def __init__(self, public_data: Path, rate: int = RATE, highest: float = np.inf):
        tables = {name: np.loadtxt(public_data / f"psd/o3a_{name}.txt.gz", usecols=(0, 1)) for name in DETECTORS}
        self.rate, self.spectra = rate, {name: own[own[:, 0] <= highest].T for name, own in tables.items()}

    def psd(self, name, frequencies):
        known, density = self.spectra[name]
        return np.interp(frequencies, known, density) * np.maximum(frequencies / known[-1], 1) ** 2

    def snr(self, name, strain):
        length = fft.next_fast_len(len(strain) + 4 * self.rate)
        frequencies = fft.rfftfreq(length, 1 / self.rate)
        inside = (frequencies >= LOWEST) & (frequencies <= self.rate / 2 - BELOW_NYQUIST)
        power = np.abs(fft.rfft(strain, length)[inside] / self.rate) ** 2
        return float(np.sqrt(4 * np.sum(power / self.psd(name, frequencies[inside])) * self.rate / length))

    def samples(self, name, seconds, random):
        """Pieces that overlap by 16 s fade into each other at a constant power."""
        strain, overlap = np.zeros((seconds + 2 * _PIECE) * self.rate, np.float32), 16 * self.rate
        frequencies = fft.rfftfreq(_PIECE * self.rate, 1 / self.rate)
        amplitude = np.sqrt(self.psd(name, np.maximum(frequencies, 15)) * self.rate / 2) * np.clip(
            frequencies / 5 - 2, 0, 1
        )
        fade = np.sqrt(signal.windows.tukey(_PIECE * self.rate, 2 * overlap / (_PIECE * self.rate)))
        for first in range(0, seconds * self.rate + overlap, _PIECE * self.rate - overlap):
            strain[first:][: len(fade)] += fade * fft.irfft(amplitude * fft.rfft(random.standard_normal(len(fade))))
        return strain[overlap:][: seconds * self.rate]

    def glitch(self, name, random, snr):
        """4 s with a blip, an arch of scattered light or a burst of noise in their middle."""
        times, kind = np.arange(-2 * self.rate, 2 * self.rate) / self.rate, random.random()
        if kind < 0.65:
            logs = np.log(np.maximum(fft.rfftfreq(len(times), 1 / self.rate), 0.1) / log_uniform(random, 25, 250))
            spectrum = np.exp(-log_uniform(random, 1, 8) * logs**2 + 2j * np.pi * random.random())
            strain = fft.fftshift(fft.irfft(spectrum))
        elif kind < 0.9:
            half, top = random.uniform(0.2, 1.5), random.uniform(28, 60)
            arch = np.cos(np.pi / 2 * np.clip(times / half, -1, 1))
            strain = arch**2 * np.sin(2 * np.pi * top * np.cumsum(arch) / self.rate)
        else:
            band = log_uniform(random, 40, 400) * np.array([1, random.uniform(1.2, 2.4)])
            white = signal.sosfilt(
                signal.butter(4, band, "band", fs=self.rate, output="sos"), random.normal(size=len(times))
            )
            strain = white * np.exp(-((times / log_uniform(random, 0.01, 0.3)) ** 2))
        strain *= signal.windows.tukey(len(strain), 0.25)
        return strain * snr / self.snr(name, strain)


def peak_of(wave):
    """Seconds from a wave's first sample to where its strain changes fastest."""
    return float(np.argmax(np.sum(np.gradient(wave, axis=1) ** 2, axis=0))) / WAVE_RATE


def projected(wave, name, start, sky, rate=RATE):
    """The first GPS second, and the strain, of a wave whose first sample passes the Earth's centre at `start`."""
    wave = np.pad(wave, [(0, 0), (WAVE_RATE // 4, WAVE_RATE // 4)])
    epoch = lal.LIGOTimeGPS(start) - 0.25
    parts = [lal.CreateREAL8TimeSeries("", epoch, 0, 1 / WAVE_RATE, lal.StrainUnit, wave.shape[1]) for _ in wave]
    for part, values in zip(parts, wave, strict=True):
        part.data.data = values
    arriving = lalsimulation.SimDetectorStrainREAL8TimeSeries(*parts, *sky, lal.cached_detector_by_prefix[name])
    first, seconds = int(start) - 1, wave.shape[1] // WAVE_RATE + 4
    whole = lal.CreateREAL8TimeSeries("", first, 0, 1 / WAVE_RATE, lal.StrainUnit, seconds * WAVE_RATE)
    whole.data.data[:] = 0
    lalsimulation.SimAddInjectionREAL8TimeSeries(whole, arriving, None)
    spectrum = fft.rfft(whole.data.data)[: seconds * rate // 2 + 1]
    spectrum[-8 * seconds :] *= np.cos(np.linspace(0, np.pi / 2, 8 * seconds)) ** 2
    return first, fft.irfft(spectrum) * rate / WAVE_RATE


def draw_sky(random):
    """Right ascension, declination and the angle of polarization, in radians."""
    return random.uniform(0, 2 * np.pi), float(np.arcsin(random.uniform(-1, 1))), random.uniform(0, np.pi)


@dataclass(frozen=True)
class Scene:
    """A signal, with the GPS `span` of 99 % of it, and what lies beside it: at one `site`, in the GPS span `there`."""

    kind: str
    seconds: float
    gps: float
    span: tuple[float, float]
    sky: tuple[float, float, float]
    hrss: float
    snr: dict[str, float]
    beside: str = "nothing"
    site: str = ""
    there: tuple[float, float] = (0, 0)
    glitch_snr: float = 0  # of the loudest within a second

    @property
    def network_snr(self):
        return float(np.linalg.norm(list(self.snr.values())))

    @property
    def is_live(self):
        """Whether all of it lies in time that is searched."""
        reach = {"gate": DEAD, "gap": DEAD, "end": DEAD + 1.5, "veto": 0.03}.get(self.beside)
        return reach is None or self.span[1] < self.there[0] - reach or self.span[0] > self.there[1] + reach


@dataclass
class Stage:
    """So many seconds of each site's strain, to which scenes are added, and which `write` turns into files."""

    noise: Noise
    seconds: int
    random: np.random.Generator
    glitches_hz: float = GLITCHES_HZ
    scenes: list[Scene] = field(default_factory=list)
    glitches: list[tuple[float, float]] = field(default_factory=list)

    def __post_init__(self):
        self.strain = {name: self.noise.samples(name, self.seconds, self.random) for name in DETECTORS}
        for name in DETECTORS:
            for time in self.random.uniform(2, self.seconds - 2, self.random.poisson(self.glitches_hz * self.seconds)):
                # A tenth are above 50, as in O3.
                self.add_glitch(name, START + time, min(6 / self.random.random() ** 0.9, 1e4))

    def _add(self, name, gps, samples):
        part = self.strain[name][round((gps - START) * self.noise.rate) :][: len(samples)]
        part += samples[: len(part)]

    def add_glitch(self, name, gps, snr):
        """One of a random kind, at one site."""
        self._add(name, gps - 2, self.noise.glitch(name, self.random, snr))
        self.glitches.append((gps, snr))

    def add(self, kind, seconds, wave, gps, sky, snr=None, hrss=None):
        """A signal that peaks at `gps`, with this network SNR or this hrss."""
        start, own = gps - peak_of(wave), np.linalg.norm(wave) / np.sqrt(WAVE_RATE)
        strains = {name: projected(wave / own, name, start, sky, self.noise.rate) for name in DETECTORS}
        snrs = {name: self.noise.snr(name, strain) for name, (_, strain) in strains.items()}
        hrss = hrss or snr / np.linalg.norm(list(snrs.values()))
        for name, (first, strain) in strains.items():
            self._add(name, first, hrss * strain)
        below = np.cumsum(np.sum(np.gradient(wave / own, axis=1) ** 2, axis=0))
        span = start + np.searchsorted(below, below[-1] * np.array([0.005, 0.995])) / WAVE_RATE
        snrs = {name: float(hrss * each) for name, each in snrs.items()}
        self.scenes.append(Scene(kind, seconds, gps, tuple(span.tolist()), sky, float(hrss), snrs))

    def surround(self):
        """Put one of the `SURROUNDINGS` in the last signal, or up to 6 s from it."""
        scene, random = self.scenes[-1], self.random
        beside, site = str(random.choice(SURROUNDINGS)), str(random.choice(DETECTORS))
        length = {"glitch": 0, "end": 8}.get(beside, log_uniform(random, 0.1, 2))
        away = log_uniform(random, 0.1, 6) + (2 if beside == "end" else 0)
        start = random.choice([scene.span[0] - away - length, scene.span[1] + away])
        if beside != "end" and random.random() < 0.2:
            start = random.uniform(*scene.span) - length / 2
        if beside == "glitch":
            self.add_glitch(site, start, log_uniform(random, 8, 1e4))
        self.scenes[-1] = replace(scene, beside=beside, site=site, there=(float(start), float(start + length)))

    def finished(self):
        """The scenes, each with the loudest glitch within a second of it."""
        times, snrs = np.reshape(self.glitches, (-1, 2)).T
        return [
            replace(
                each, glitch_snr=float(snrs[(times > each.span[0] - 1) & (times < each.span[1] + 1)].max(initial=0))
            )
            for each in self.scenes
        ]

    def write(self, folder: Path):
        """The files, and the `detectors` of a config that reads them from `folder`."""
        folder.mkdir(parents=True, exist_ok=True)
        for old in folder.glob("*_SCENES-*.hdf5"):
            old.unlink()
        detectors = {}
        for name, strain in self.strain.items():
            spans = {
                kind: [each.there for each in self.scenes if (each.beside, each.site) == (kind, name)]
                for kind in SURROUNDINGS
            }
            for start, end in spans["gap"]:
                strain[round((start - START) * self.noise.rate) : round((end - START) * self.noise.rate)] = np.nan
            for first in range(0, self.seconds, 4096):
                part = strain[first * self.noise.rate :][: 4096 * self.noise.rate]
                with h5py.File(
                    folder / f"{name[0]}-{name}_SCENES-{START + first}-{len(part) // self.noise.rate}.hdf5", "w"
                ) as file:
                    stored = file.create_dataset(f"{name}:STRAIN", data=part)
                    stored.attrs.update(
                        x0=float(START + first), dx=1 / self.noise.rate, xunit="s", name=f"{name}:STRAIN"
                    )
            edges = [START, *itertools.chain(*spans["end"]), START + self.seconds]
            gates = [((start + end) / 2, (end - start) / 2, 0) for start, end in spans["gate"]]
            detectors[name] = {"strain": str(folder / f"*-{name}_SCENES-*.hdf5")}
            for key, rows in ("segments", np.reshape(edges, (-1, 2))), ("vetoes", spans["veto"]), ("gates", gates):
                if len(rows):
                    np.savetxt(path := folder / f"{name}-{key}.txt", rows, "%.4f")
                    detectors[name][key] = [str(path)]
        return detectors


@functools.cache
def noise(public_data: Path) -> Noise:
    return Noise(public_data)


def random_scenes(public_data: Path, random, count: int, spacing: int, wave=None, faintness: float = 1) -> Stage:
    """A scene every `spacing` seconds. Each has its own wave, unless a kind, a length and a `wave` are given.

    SNRs are log-uniform. With a `faintness` of 2, about half are under 50.
    """
    stage = Stage(noise(public_data), spacing * (count + 1), random)
    for number in range(1, count + 1):
        gps = START + spacing * number + random.uniform(-20, 20)
        drawn, sky = wave or draw_wave(random), draw_sky(random)
        stage.add(*drawn, gps, sky, snr=SNRS[0] * (SNRS[1] / SNRS[0]) ** random.random() ** faintness)
        stage.surround()
    return stage
