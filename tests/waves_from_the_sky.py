"""Bursts that lalsuite projects onto white noise, with nothing of the package's own geometry."""

import lal
import lalsimulation
import numpy as np
from gwpy.timeseries import TimeSeries
from noise_and_bursts import RATE, SIGMA, T0, white

SECONDS = 32
GPS = T0 + 16.3
TIMES = np.arange(-RATE // 2, RATE // 2) / RATE


def sine_gaussian(frequency=150, q=9, ellipticity=0.6):
    turning = np.exp(2j * np.pi * frequency * TIMES - (np.sqrt(2) * np.pi * frequency * TIMES / q) ** 2)
    return np.array([turning.real, ellipticity * turning.imag])


def noise_burst(random):
    """Two independent polarizations, from 100 to 200 Hz for about 0.1 s."""
    inside = np.abs(np.fft.rfftfreq(RATE, 1 / RATE) - 150) < 50
    return np.fft.irfft(np.fft.rfft(random.standard_normal((2, RATE))) * inside) * np.exp(-((TIMES / 0.05) ** 2))


def projected(wave, detector, ra_deg, dec_deg, angle):
    parts = [lal.CreateREAL8TimeSeries("", GPS + TIMES[0], 0, 1 / RATE, lal.StrainUnit, RATE) for _ in wave]
    for part, values in zip(parts, wave, strict=True):
        part.data.data = values
    site = lal.cached_detector_by_prefix[detector]
    arriving = lalsimulation.SimDetectorStrainREAL8TimeSeries(*parts, *np.radians([ra_deg, dec_deg]), angle, site)
    whole = lal.CreateREAL8TimeSeries("", T0, 0, 1 / RATE, lal.StrainUnit, SECONDS * RATE)
    whole.data.data[:] = 0
    lalsimulation.SimAddInjectionREAL8TimeSeries(whole, arriving, None)
    return whole.data.data.copy()


def observed(wave, snr, detectors=("H1", "L1", "V1"), place=(40, -30), angle=0, label=0):
    """Each detector's series, the signal alone in it, and the wave at the amplitude that gives this network SNR."""
    signals = {name: projected(wave, name, *place, angle) for name in detectors}
    scale = snr * SIGMA / np.linalg.norm(list(signals.values()))
    signals, strain = (
        {
            name: TimeSeries(scale * signal + noisy * white(SECONDS, name, "sky", label), t0=T0, sample_rate=RATE)
            for name, signal in signals.items()
        }
        for noisy in (0, 1)
    )
    return strain, signals, scale * wave


def beside(series, truth):
    """The samples of `truth` at the times of `series`."""
    return truth.value[round((series.t0.value - truth.t0.value) * RATE) :][: len(series)]


def overlap(first, second):
    return np.vdot(first, second) / np.linalg.norm(first) / np.linalg.norm(second)
