"""Each stage beside its yardstick, in CPU time on one core.

    python benchmarks/speed.py

Prints the table of docs/benchmarks.md. It needs PyCBC and hveto, which `./run tests` installs.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import time

import numpy as np
import scipy.fft
import scipy.ndimage
import vetoes
from gwpy.timeseries import TimeSeries
from pycbc.filter import matched_filter_core
from pycbc.types import FrequencySeries

import tfclusters
from tfclusters import fourier
from tfclusters.clustering.settings import SearchSettings
from tfclusters.conditioning.settings import ConditioningSettings
from tfclusters.fourier import kernels
from tfclusters.searches.short.scan import Scanner
from tfclusters.simulation.strain import SimulatedStrain
from tfclusters.site import fitting
from tfclusters.site.pipeline import SiteSearch
from tfclusters.site.whitened import WhitenedData

START = 1_200_001_024
DEFAULTS = ConditioningSettings(), SearchSettings.from_section({})


def cpu_seconds(*works, repeats=7):
    """The least CPU time of each piece of work. They take turns, so that all meet the same machine."""
    best = [np.inf] * len(works)
    for _ in range(repeats):
        for index, work in enumerate(works):
            before = time.process_time()
            work()
            best[index] = min(best[index], time.process_time() - before)
    return best


def detector_rows(seconds=4096):
    samples = np.random.default_rng(0).standard_normal(seconds * 2048, dtype=np.float32)
    series = TimeSeries(samples, sample_rate=2048, copy=False)

    def plain():
        transform = scipy.fft.rfft(samples.reshape(-1, 64))[:, 1:-1]
        power = transform.real**2 + transform.imag**2
        labels, _ = scipy.ndimage.label(power > 64 * np.log(10))
        sizes, sums = np.bincount(labels.ravel()), np.bincount(labels.ravel(), power.ravel())
        return sums[sizes >= 5]

    ours, fft, numpy = cpu_seconds(
        lambda: tfclusters.detect(series), lambda: scipy.fft.rfft(samples.reshape(-1, 64)), plain, repeats=15
    )
    yield "`detect`, the paper's settings", "the float32 block FFT alone", seconds / ours, seconds / fft, 1 / 3
    yield "the same", "numpy with `scipy.ndimage.label`, no linking", seconds / ours, seconds / numpy, 2


def fourier_rows(seconds=64):
    samples = np.random.default_rng(0).standard_normal(seconds * 2048, dtype=np.float32)
    batches = [samples.reshape(-1, 1 << power) for power in range(6, 15)]
    ours, theirs = cpu_seconds(
        *(lambda own=own: list(map(own.rfft, batches)) for own in (fourier, scipy.fft)), repeats=30
    )
    yield "transforms of 64 to 16,384 samples", "`scipy.fft.rfft`", seconds / ours, seconds / theirs, 1.5

    spectra, plan, work = scipy.fft.rfft(samples.reshape(8, -1)), fourier.plan_for(2304), kernels.workspace(2304)
    filters = scipy.fft.fft(samples[: 32 * 2304].reshape(32, -1))

    def in_lanes():
        own = fourier.in_lanes(spectra, np.ones(2304, bool))
        for each in filters:
            kernels.correlate(own, 0, each, plan, work)

    def with_scipy():
        for each in spectra:
            scipy.fft.ifft(each[:2304] * filters, norm="forward", overwrite_x=True)

    ours, theirs = cpu_seconds(in_lanes, with_scipy, repeats=30)
    yield "a bank of 32 filters", "`scipy.fft.ifft`", seconds / ours, seconds / theirs, 2.5


def site_rows(seconds=1024):
    strain, rate = SimulatedStrain("H1", 0, {"sample_rate": 4096}).read(START, START + seconds)
    series = TimeSeries(strain, sample_rate=rate, t0=START, copy=False)

    def site():
        def read(start, end):
            return strain[(start - START) * rate : (end - START) * rate], rate

        return SiteSearch(read, [START, START + seconds], *DEFAULTS)

    def conditioning():
        search = site()
        return [search.conditioned(block) for block in search.blocks]

    ours, theirs = cpu_seconds(conditioning, lambda: series.resample(2048).whiten(2, 1), repeats=3)
    yield "conditioning from 4096 Hz", "gwpy's `resample` and `whiten`", seconds / ours, seconds / theirs, 3


def scan_row(seconds=512):
    """One leader's waveform along another site's data, with the transforms of the data made beforehand by both."""
    search = SiteSearch(SimulatedStrain("L1", 0, {}).read, [START - 2, START + seconds + 2], *DEFAULTS)
    whitened = WhitenedData.join([search.analyse(block).whitened for block in search.blocks])
    scanner, starts = Scanner(whitened), START + np.arange(0, seconds - 1, 0.1)
    template = fitting.spectrum(np.arange(1, 129) * 4.0, 150, 0.2, 0).astype(np.complex64)
    data = np.fft.rfft(whitened.frames(np.array([START]), seconds)[0])
    long = fitting.spectrum(np.maximum(np.arange(len(data)), 1) / seconds, 150, 0.2, 0)
    data, long = (FrequencySeries(each.astype(np.complex64), delta_f=1 / seconds) for each in (data, long))
    ours, theirs = cpu_seconds(
        lambda: scanner.powers(template, 1, 0.25, starts, 0.01), lambda: matched_filter_core(long, data, h_norm=1)
    )
    return "matching one event in every slide", "PyCBC's `matched_filter_core`", seconds / ours, seconds / theirs, 1


def veto_row(seconds=21_600):
    spent = vetoes.measure(seconds)
    rates = (seconds / spent[name] for name in ("whole_choice", "hveto"))
    return "choosing vetoes among 200 channels", "`hveto.core`", *rates, 20


def main() -> None:
    print("| work | yardstick | tfclusters | the yardstick | ratio | required |\n|---|---|---|---|---|---|")
    for work, yardstick, ours, theirs, required in [
        *detector_rows(),
        *fourier_rows(),
        *site_rows(),
        scan_row(),
        veto_row(),
    ]:
        speeds = " | ".join(f"{float(f'{speed:.2g}'):,.0f}" for speed in (ours, theirs))
        verdict = "" if ours / theirs >= required else ", missed"
        print(f"| {work} | {yardstick} | {speeds} | {ours / theirs:.3g} | {required:.3g}{verdict} |")


if __name__ == "__main__":
    main()
