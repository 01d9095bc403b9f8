"""The two polarizations of each family of burst.

Every generator takes a sample rate in Hz and returns an array of shape (2, samples), plus then cross. Except for a
table's, hrss = sqrt(integral of h+^2 + hx^2 over time) = 1.
"""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from tfclusters.errors import InputError

Samples = NDArray[np.float64]

#: Seconds over which a waveform that does not begin or end at zero is led there.
RAMP = 0.1
#: The longest waveform, in seconds.
LONGEST = 300
_FADE = 0.05  # of a lasting waveform's length, at each end
SOLAR_MASS_SECONDS = 4.9255e-6
_HIGHPASS_ORDER, _SETTLING_CYCLES = 4, 4
_SILENT = 1e-10  # of a wave's energy, at each end

Mass = TypeVar("Mass", float, Samples)


class SampleRates(NamedTuple):
    """Sample rates in Hz: of the strain that a wave is for, and after conditioning, which bounds what is needed."""

    strain: int
    searched: int


FULL_RATES = SampleRates(16384, 16384)


class Wave(NamedTuple):
    """Strain [(plus, cross), sample] at `rate` Hz. The injection's time falls `origin` seconds after its start."""

    polarizations: Samples
    rate: int
    origin: float

    @property
    def hrss(self) -> float:
        return float(np.linalg.norm(self.polarizations) / np.sqrt(self.rate))

    def trimmed(self) -> "Wave":
        """The wave without the silence at its ends."""
        if not 0 < self.hrss < np.inf:
            raise InputError("the waveform is zero throughout, or not finite. Check its parameters.")
        energy = np.cumsum(np.sum((self.polarizations / self.hrss) ** 2, axis=0))
        first, last = np.searchsorted(energy, np.multiply(energy[-1], [_SILENT, 1 - _SILENT])).tolist()
        return Wave(self.polarizations[:, first : last + 1], self.rate, self.origin - first / self.rate)


def chirp_mass(first: Mass, second: Mass) -> Mass:
    """The chirp mass of a binary, in the unit of its masses."""
    return (first * second) ** 0.6 / (first + second) ** 0.2


def chirp_time(mass: float, frequency: float) -> float:
    """Seconds to the merger from `frequency` Hz, to leading order, for a chirp `mass` in solar masses."""
    return float(5 / 256 * (SOLAR_MASS_SECONDS * mass) ** (-5 / 3) * (np.pi * frequency) ** (-8 / 3))


def unit_hrss(polarizations: Samples, sample_rate: float) -> Samples:
    """Scale the polarizations to an hrss of 1."""
    polarizations = polarizations / np.abs(polarizations).max()
    return polarizations / np.sqrt(np.sum(polarizations**2) / sample_rate)


def centred_times(half_width: float, sample_rate: float) -> Samples:
    """Sample times from -`half_width` to `half_width` seconds, zero among them."""
    half = int(np.ceil(half_width * sample_rate))
    return np.arange(-half, half + 1) / sample_rate


def _polarize(rotating: NDArray[np.complex128], sample_rate: float, inclination: float, phase: float) -> Samples:
    """A rotating quadrupole seen from `inclination`: circular at 0, linear at pi/2."""
    cosine = np.cos(inclination)
    rotating = rotating * np.exp(1j * phase)
    return unit_hrss(np.array([(1 + cosine**2) / 2 * rotating.real, cosine * rotating.imag]), sample_rate)


def _fading(count: int) -> Samples:
    """1, but for half a cosine at each end."""
    return (
        np.sin(np.pi / 2 * np.minimum(np.minimum(np.arange(count), np.arange(count)[::-1]) / (_FADE * count), 1)) ** 2
    )


def power_law(ends: tuple[float, float], index: float, shares: Samples) -> Samples:
    """The frequency at these shares of the time in which it goes between its `ends`, with df/dt ∝ f^index."""
    if index == 1:
        return np.asarray(ends[0] * (ends[1] / ends[0]) ** shares)
    return np.asarray(ends[0] * (1 + ((ends[1] / ends[0]) ** (1 - index) - 1) * shares) ** (1 / (1 - index)))


def track(
    sample_rate: float,
    ends: tuple[float, float],
    duration: float,
    index: float,
    amplitude_index: float,
    inclination: float = np.pi / 2,
    phase: float = -np.pi / 2,
) -> Samples:
    """A tone that follows a `power_law`, with an amplitude that goes as f^amplitude_index."""
    frequency = power_law(ends, index, np.linspace(0, 1, count := round(duration * sample_rate) + 1))
    cycles = (np.cumsum(frequency) - (frequency + frequency[0]) / 2) / sample_rate
    rotating = _fading(count) * (frequency / max(ends)) ** amplitude_index * np.exp(2j * np.pi * cycles)
    return _polarize(rotating, sample_rate, inclination, phase)


def flat_noise(sample_rate: float, band: tuple[float, float], duration: float, seed: int) -> Samples:
    """Two independent polarizations of noise that is flat within `band` (Hz), and for `duration` seconds."""
    count = round(duration * sample_rate) + 1
    length = 1 << (count + round(sample_rate)).bit_length()
    frequencies = np.fft.rfftfreq(length, 1 / sample_rate)
    inside, spectra = (frequencies >= band[0]) & (frequencies <= band[1]), np.zeros((2, len(frequencies)), complex)
    spectra[:, inside] = np.random.default_rng(seed).standard_normal((2, 2 * inside.sum())).view(complex)
    return unit_hrss(np.fft.irfft(spectra)[:, :count] * _fading(count), sample_rate)


def sine_gaussian(
    sample_rate: float, frequency: float, q: float, inclination: float = np.pi / 2, phase: float = -np.pi / 2
) -> Samples:
    """exp(-t^2 / tau^2) cos(2 pi f t + phase), with tau = q / (sqrt(2) pi f). The defaults give a linear sine."""
    tau = q / (np.sqrt(2) * np.pi * frequency)
    times = centred_times(4 * tau, sample_rate)
    return _polarize(np.exp(-((times / tau) ** 2) + 2j * np.pi * frequency * times), sample_rate, inclination, phase)


def gaussian(sample_rate: float, duration: float) -> Samples:
    """exp(-t^2 / duration^2), linearly polarized."""
    times = centred_times(4 * duration, sample_rate)
    return unit_hrss(np.array([np.exp(-((times / duration) ** 2)), np.zeros_like(times)]), sample_rate)


def ringdown(
    sample_rate: float, frequency: float, duration: float, inclination: float = np.pi / 2, phase: float = -np.pi / 2
) -> Samples:
    """exp(-t / duration) cos(2 pi f t + phase), switched on over half a cycle, since a step has power everywhere."""
    times = (
        np.arange(-np.ceil(sample_rate / frequency / 4), min(12 * duration, LONGEST) * sample_rate + 1) / sample_rate
    )
    onset = (1 + np.sin(2 * np.pi * np.clip(times * frequency, -0.25, 0.25))) / 2
    rotating = onset * np.exp(times * (2j * np.pi * frequency - 1 / duration))
    if 12 * duration > LONGEST:
        rotating[len(times) // 2 :] *= _fading(len(times))[len(times) // 2 :]
    return _polarize(rotating, sample_rate, inclination, phase)


def white_noise_burst(sample_rate: float, band: tuple[float, float], duration: float, seed: int) -> Samples:
    """lalsuite's unpolarized noise burst, a new one for each `seed`.

    Both envelopes are Gaussian: the amplitude is exp(-1/2) of its peak at the edges of `band` (Hz) and at half of
    `duration` (s) from the centre.
    """
    import lal
    import lalsimulation

    low, high = band
    plus, cross = lalsimulation.GenerateBandAndTimeLimitedWhiteNoiseBurst(
        duration, (low + high) / 2, high - low, 0, 0, 1, 1 / sample_rate, lal.gsl_rng("mt19937", seed)
    )
    centre = plus.data.length // 2
    half = min(centre, int(np.ceil(3 * duration * sample_rate + 4 * sample_rate / (high - low))))
    return unit_hrss(np.array([plus.data.data, cross.data.data])[:, centre - half : centre + half + 1], sample_rate)


def band_limited_burst(sample_rate: float, band: tuple[float, float], duration: float, seed: int) -> Samples:
    """Two independent polarizations of noise that is flat within `band` (Hz), under exp(-2 t^2 / `duration`^2)."""
    times = centred_times(3 * duration, sample_rate)
    length = 1 << (2 * len(times)).bit_length()
    frequencies = np.fft.rfftfreq(length, 1 / sample_rate)
    spectra = np.fft.rfft(np.random.default_rng(seed).standard_normal((2, length)))
    noise = np.fft.irfft(spectra * ((frequencies >= band[0]) & (frequencies <= band[1])))[:, : len(times)]
    return unit_hrss(noise * np.exp(-2 * (times / duration) ** 2), sample_rate)


def merger(
    sample_rate: float,
    masses: tuple[float, float],
    spins: tuple[float, float] = (0, 0),
    low_frequency: float = 20,
    inclination: float = 0,
    phase: float = 0,
) -> Samples:
    """Two black holes with aligned spins, from lalsuite's IMRPhenomD. Masses are redshifted, in solar masses."""
    import lal
    import lalsimulation

    first, second = np.multiply(masses, lal.MSUN_SI)
    binary = (first, second, 0, 0, spins[0], 0, 0, spins[1])
    face_on = (1e6 * lal.PC_SI, 0, 0, 0, 0, 0)
    try:
        plus, cross = lalsimulation.SimInspiralTD(
            *binary, *face_on, 1 / sample_rate, low_frequency, low_frequency, None, lalsimulation.IMRPhenomD
        )
    except RuntimeError as error:
        raise InputError(
            f"lalsuite cannot make a merger of masses {list(masses)} from {low_frequency} Hz ({error}). "
            "Lower `low_frequency` or the masses."
        ) from None
    rotating = plus.data.data + 1j * cross.data.data
    audible = np.flatnonzero(np.abs(rotating) > 1e-4 * np.abs(rotating).max())
    return _polarize(rotating[audible[0] : audible[-1] + 1], sample_rate, inclination, phase)


def tabulated(sample_rate: float, times: Samples, plus: Samples, cross: Samples, highpass: float = 0) -> Samples:
    """A waveform given at increasing `times` (s), which need not be evenly spaced, in its own unit.

    Simulations of supernovae stop while the strain is still on, so each end is led to zero over `RAMP` seconds. With a
    `highpass` in Hz, the ends are held instead, and the filter leads them there.
    """
    from scipy.interpolate import CubicSpline
    from scipy.signal import butter, resample_poly, sosfiltfilt

    # Interpolating straight to a lower rate would alias.
    finer = int(np.clip(np.ceil(1 / (np.median(np.diff(times)) * sample_rate) - 1e-6), 1, 16))
    rate = finer * sample_rate
    even = CubicSpline(times - times[0], [plus, cross], axis=1)(
        np.arange(int((times[-1] - times[0]) * rate) + 1) / rate
    )
    if highpass:
        held = np.pad(even, [(0, 0), (int(_SETTLING_CYCLES / highpass * sample_rate) * finer,) * 2], mode="edge")
        even = sosfiltfilt(butter(_HIGHPASS_ORDER, highpass, "highpass", fs=rate, output="sos"), held)
    ramp = np.sin(np.linspace(0, np.pi / 2, int(RAMP * sample_rate) * finer, endpoint=False)) ** 2
    whole = np.hstack([even[:, :1] * ramp, even, even[:, -1:] * ramp[::-1]])
    return np.asarray(resample_poly(whole, 1, finer, axis=1))
