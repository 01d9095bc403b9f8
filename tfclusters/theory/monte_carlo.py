"""The probability of detecting any waveform, measured by running the detector on it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tfclusters.clustering.settings import SearchSettings
from tfclusters.clustering.spectrogram import grids, spectrogram
from tfclusters.errors import InputError
from tfclusters.seeds import generator
from tfclusters.theory import checks
from tfclusters.theory.white_noise import known_events

MAX_SECONDS = 60
MAX_SAMPLES = 10**9  # over all trials: about half a minute
_BATCH_SAMPLES = 1 << 21
_FAINT_PIXEL = 0.3  # of the mean noise power: less than this hardly changes the odds of being black
_SIGNAL_SHARE = 0.05  # of the strongest pixel: weaker ones are not taken as part of the signal


class Efficiency(NamedTuple):
    """A measured probability and its binomial standard error."""

    probability: float
    error: float


def _unit_norm(waveform: ArrayLike) -> NDArray[np.float32]:
    shape = checks.array("waveform", waveform)
    if shape.ndim != 1 or not shape.any():
        raise InputError("waveform must be one series of samples, not all of them 0.")
    shape = shape / np.abs(shape).max()
    return np.asarray(shape / np.linalg.norm(shape), np.float32)


def _step_samples(resolution: float, sample_rate: float) -> int:
    length = checks.number("resolution", resolution) * checks.number("sample_rate", sample_rate)
    if length < 3 or abs(length - round(length)) > 1e-6:
        raise InputError(f"resolution is {length:g} samples at {sample_rate:g} Hz. Use a whole number, at least 3.")
    return round(length)


def resampled(
    times: NDArray[np.float64], plus: NDArray[np.float64], cross: NDArray[np.float64], sample_rate: float
) -> NDArray[np.float64]:
    """Return the stronger polarization of a waveform, given at any rising `times` in seconds, at `sample_rate`."""
    from scipy.interpolate import CubicSpline
    from scipy.signal import resample_poly

    duration = times[-1] - times[0]
    if duration > MAX_SECONDS:
        raise InputError(
            f"The waveform lasts {duration:g} s, and the limit is {MAX_SECONDS} s. Is its time in seconds?"
        )
    factor = int(np.clip(np.ceil(1 / (np.median(np.diff(times)) * sample_rate)), 1, 32))
    fine = times[0] + np.arange(int(duration * sample_rate * factor) + 1) / (sample_rate * factor)
    strain = max(plus, cross, key=np.linalg.norm)
    return np.asarray(resample_poly(CubicSpline(times, strain)(fine), 1, factor, window=("kaiser", 8)))


def waveform_power(
    waveform: ArrayLike, sample_rate: float, snr: float, resolution: float, band: Sequence[float] | None, pixels: int
) -> NDArray[np.float64]:
    """Return the power [arrival, time, frequency] of a whitened waveform's strongest `pixels`, at 8 arrival times."""
    shape, length = _unit_norm(waveform), _step_samples(resolution, sample_rate)
    (grid,) = grids(SearchSettings((resolution,), 0.1, 1, (), band=band), sample_rate)
    delays = np.arange(8) * length // 8
    maps = [spectrogram(np.pad(shape, (delay, 2 * length - delay)), grid) for delay in delays]
    power = np.array(maps, np.float64) * checks.number("snr", snr, 0, 1e6) ** 2 / length
    strongest = power.max(axis=0)
    kept = np.zeros(strongest.size, bool)
    kept[np.argsort(strongest, axis=None)[-pixels:]] = True
    power *= kept.reshape(strongest.shape) & (strongest > _FAINT_PIXEL)
    if not power.any():
        raise InputError(f"At SNR {snr:g}, no pixel in the band holds a measurable part of this waveform.")
    return power


def simulate_detection(
    waveform: ArrayLike,
    sample_rate: float,
    snr: float,
    p: float,
    sigma: int,
    delta: Sequence[int],
    resolution: float = 1 / 32,
    alpha: float = 0.0,
    band: Sequence[float] | None = None,
    *,
    trials: int = 1000,
    seed: int = 0,
) -> Efficiency:
    """Add a waveform to white noise at random arrival times, and return how often the detector finds it.

    It is found when an event's extent covers a pixel that holds at least 5 % of the power of its strongest pixel.

    Parameters
    ----------
    waveform : array
        Whitened samples, on any scale.
    sample_rate : float
        In Hz.
    snr : float
        The matched-filter SNR to which the waveform is scaled.
    p, sigma, delta, resolution, alpha, band
        As in `tfclusters.detect`.
    """
    shape, length = _unit_norm(waveform), _step_samples(resolution, sample_rate)
    snr = checks.number("snr", snr, 0, 1e6, low_allowed=True)
    trials = checks.whole("trials", trials, 1, MAX_SAMPLES)
    settings = SearchSettings((resolution,), p, sigma, delta, alpha=alpha, band=band)
    guard = sigma + max(delta, default=0)  # columns of noise on each side, so that trials do not meet
    columns = math.ceil(len(shape) / length) + 1 + 2 * int(guard)
    slot = columns * length
    if slot * trials > MAX_SAMPLES:
        raise InputError(
            f"{trials} trials of this waveform take {slot * trials:.2g} samples, and the limit is {MAX_SAMPLES:.0e}. "
            "Use fewer trials, or a shorter waveform."
        )
    (grid,) = grids(settings, sample_rate)

    random, found = generator(seed, "detection"), 0
    batch = max(_BATCH_SAMPLES // slot, 1)
    for done in range(0, trials, batch):
        count = min(batch, trials - done)
        signals = np.zeros((count, slot), np.float32)
        for signal, start in zip(
            signals, int(guard) * grid.length + random.integers(grid.length, size=count), strict=True
        ):
            signal[start : start + len(shape)] = shape
        power = spectrogram(signals.ravel(), grid).reshape(count, -1)
        strong = (power > _SIGNAL_SHARE * power.max(axis=1, keepdims=True)).reshape(-1, len(grid.p))
        events = known_events(snr * signals.ravel() + random.standard_normal(signals.size, np.float32), grid, settings)
        times = np.rint([events["tstart"] / resolution, events["tend"] / resolution]).astype(int)
        rows = np.rint([events["fstart"] * resolution + 0.5, events["fend"] * resolution + 0.5]).astype(int)
        covered = np.zeros_like(strong)
        for (start, end), (low, high) in zip(times.T, rows.T - grid.first_bin, strict=True):
            covered[start:end, low:high] = True
        found += int((covered & strong).reshape(count, -1).any(axis=1).sum())
    # One success and one failure are added, so that the error does not vanish at 0 and 1.
    centre = (found + 1) / (trials + 2)
    return Efficiency(found / trials, math.sqrt(centre * (1 - centre) / trials))
