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
from pycbc.events.coinc import time_coincidence

import tfclusters
from tfclusters.conditioning.settings import ConditioningSettings
from tfclusters.detector.settings import SearchSettings
from tfclusters.network.coincidence import Boxes, find_pairs
from tfclusters.simulation.strain import SimulatedStrain
from tfclusters.site.patches import EventSet
from tfclusters.site.pipeline import SiteSearch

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


def site_rows(seconds=1024, q_seconds=64):
    strain, rate = SimulatedStrain("H1", 0, {"sample_rate": 4096}).read(START, START + seconds)
    series = TimeSeries(strain, sample_rate=rate, t0=START, copy=False)

    def site():
        def read(start, end):
            return strain[(start - START) * rate : (end - START) * rate], rate

        return SiteSearch(read, [START, START + seconds], *DEFAULTS)

    def conditioning():
        search = site()
        return [search.conditioned(block) for block in search.blocks]

    def everything():
        search = site()
        return [search.analyse(block) for block in search.blocks]

    def q_gram():
        whitened = series[: q_seconds * rate].resample(2048).whiten(2, 1)
        return whitened.q_gram()

    ours, theirs, whole, q = cpu_seconds(
        conditioning, lambda: series.resample(2048).whiten(2, 1), everything, q_gram, repeats=3
    )
    yield "conditioning from 4096 Hz", "gwpy's `resample` and `whiten`", seconds / ours, seconds / theirs, 3
    yield "conditioning and the default detector", "gwpy's `q_gram`", seconds / whole, q_seconds / q, 100


def coincidence_row(seconds=2048, step=0.25):
    """The default search's events in every slide. PyCBC gets the mean window, and ours also tests frequency."""
    events = []
    for name in ("H1", "L1"):
        search = SiteSearch(SimulatedStrain(name, 0, {}).read, [START, START + seconds], *DEFAULTS)
        events.append(EventSet.join([search.analyse(block).events for block in search.blocks]).events)
    window = sum(np.mean(each["tend"] - each["tstart"]) / 2 for each in events) + 0.01
    # It finds a pair in one slide only, so its step is widened to hold the window.
    times, wide_step = [each["time"] - START for each in events], max(step, 2.001 * window)

    def ours():
        a, b = (Boxes.of(each, START) for each in events)
        return find_pairs(a, b, 0.01, 0, seconds, step, (0, round(seconds / step) - 1))

    spent = cpu_seconds(ours, lambda: time_coincidence(*times, window, wide_step))
    in_time = len(times[0]) * len(times[1]) * 2 * window / step, len(time_coincidence(*times, window, wide_step)[0])
    rates = (pairs / cpu for pairs, cpu in zip(in_time, spent, strict=True))
    return "coincidence over all slides (pairs in time a second)", "PyCBC's `time_coincidence`", *rates, 1


def veto_row(seconds=21_600):
    spent = vetoes.measure(seconds)
    rates = (seconds / spent[name] for name in ("whole_choice", "hveto"))
    return "choosing vetoes among 200 channels", "`hveto.core`", *rates, 20


def main() -> None:
    print("| work | yardstick | tfclusters | the yardstick | ratio | required |\n|---|---|---|---|---|---|")
    for work, yardstick, ours, theirs, required in [*detector_rows(), *site_rows(), coincidence_row(), veto_row()]:
        speeds = " | ".join(f"{float(f'{speed:.2g}'):,.0f}" for speed in (ours, theirs))
        verdict = "" if ours / theirs >= required else ", missed"
        print(f"| {work} | {yardstick} | {speeds} | {ours / theirs:.3g} | {required:.3g}{verdict} |")


if __name__ == "__main__":
    main()
