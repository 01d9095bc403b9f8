"""Do the sky maps hold the source as often as they say, how large are they, and how true are the waveforms?

    python benchmarks/sky.py [coverage] [timing] [overlap]

Prints the tables of docs/benchmarks.md, which has the definitions, and draws docs/images/sky.png. Tune with another
--seed, and never with the default one.
"""

import argparse
import os
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import scipy.fft
from matplotlib.figure import Figure
from scipy import stats
from sky_sources import KINDS, Trial, trial

from tfclusters import InputError
from tfclusters.network.geometry import towards
from tfclusters.reconstruction import fit, skymap
from tfclusters.reconstruction.settings import CALIBRATION_ERROR, Sought
from tfclusters.reconstruction.streams import Offered
from tfclusters.report import canvas

SEED = 3003
FIGURE = Path(__file__).parents[1] / "docs/images/sky.png"
TWO, THREE = ["H1", "L1"], ["H1", "L1", "V1"]
SNR_EDGES = 10, 15, 22, 33, 50


class Outcome(NamedTuple):
    """`level` is the source's credible level, and `residual` is in standard deviations."""

    kind: str
    snr: float
    level: float
    area: float
    timing_area: float
    overlap: float
    band_coverage: float
    hrss_ratio: float
    hrss_covered: bool
    residual: float
    seconds: float


def whitened_signal(made: Trial, detector: str, start: float, count: int) -> np.ndarray:
    """The injected signal alone through the site's own filter, from GPS `start`."""
    site, (first, samples) = made.sites[detector], made.strain[detector]
    whitener = site.mapped(site.block_at(made.injection.gps)).conditioned.whitener
    padding = 8 * whitener.strain_rate
    whitened = whitener(np.pad(samples, (padding, padding + -len(samples) % whitener.strain_rate)))
    return whitened[round((start - first + 8 + site.conditioning.edge) * site.rate) :][:count].astype(float)


def timing_area(made: Trial, signals: dict[str, np.ndarray], rate: int, random) -> float:
    """The 90 % area from arrival times with the errors of a perfect template: 1 / (2 pi bandwidth SNR)."""
    power = np.abs(scipy.fft.rfft(list(signals.values()))) ** 2
    power /= power.sum(axis=1, keepdims=True)
    frequencies = np.linspace(0, rate / 2, power.shape[1])
    bandwidth = np.sqrt(power @ frequencies**2 - (power @ frequencies) ** 2)
    weights = (2 * np.pi * bandwidth * np.array(list(made.snr.values()))) ** 2
    source = made.injection

    def delays(ra, dec):
        return towards(list(signals), ra, dec, source.gps).delays

    measured = (
        delays(np.array([source.ra]), np.array([source.dec])) + random.standard_normal(len(weights)) / weights**0.5
    )

    def log_density(ra, dec):
        left = measured - delays(ra, dec)
        return -((left - (left @ weights / weights.sum())[:, None]) ** 2) @ weights / 2

    return skymap.refine(log_density, 1 / (0.03 * np.sqrt(np.sort(weights)[-2]))).area(0.9)


def true_hrss(made: Trial, band: tuple[float, float]) -> float:
    """The injected wave's, within the band that the fit states."""
    wave = made.injection.wave(made.rates)
    length = max(wave.polarizations.shape[1], 4 * wave.rate)
    frequencies = scipy.fft.rfftfreq(length, 1 / wave.rate)
    inside = scipy.fft.rfft(wave.polarizations, length)[:, (frequencies >= band[0]) & (frequencies <= band[1])]
    return made.scale * np.sqrt(2 * np.sum(np.abs(inside) ** 2) / length / wave.rate)


def measure(number: int, seed: int, detectors: list[str], **options) -> Outcome:
    """Fit one injection, as `tfclusters follow` would with its defaults."""
    made = trial(seed, number, detectors, calibration_error=CALIBRATION_ERROR, **options)
    source, began = made.injection, time.process_time()
    fitted = fit.reconstruct(
        {name: Offered(site) for name, site in made.sites.items()}, Sought(source.gps), CALIBRATION_ERROR
    )
    seconds, found, place = time.process_time() - began, fitted.fit, np.degrees([source.ra, source.dec])
    traces = {name: site.whitened for name, site in fitted.sites.items()}
    signals = {name: whitened_signal(made, name, each.start, len(each.mean)) for name, each in traces.items()}
    truth, mean, error = np.ravel(list(signals.values())), *np.hstack([each[2:] for each in traces.values()])
    strong = np.abs(truth) > 0.1 * np.abs(truth).max()
    left = np.array(list(found.residual.values()))
    hrss, rate = true_hrss(made, found.band_hz), next(iter(traces.values())).rate
    return Outcome(
        kind=KINDS[number % len(KINDS)],
        snr=np.linalg.norm(list(made.snr.values())),
        level=float(fitted.skymap.credible_level(*place)),
        area=found.area90_deg2,
        timing_area=timing_area(made, signals, rate, np.random.default_rng([seed, number, 1]))
        if "snr" in options
        else 0,
        overlap=truth @ mean / np.linalg.norm(truth) / np.linalg.norm(mean),
        band_coverage=np.mean(np.abs(truth - mean)[strong] < error[strong]),
        hrss_ratio=found.hrss_earth / hrss,
        hrss_covered=found.hrss_earth_low < hrss < found.hrss_earth_high,
        residual=np.sum(left[:, 0] - left[:, 1]) / np.linalg.norm(left[:, 2]),
        seconds=seconds,
    )


def _or_none(number, *arguments, **options):
    try:
        return measure(number, *arguments, **options)
    except InputError:  # a gate, at one of two sites
        return None


def outcomes(pool, count: int, seed: int, detectors: list[str], **options) -> Outcome:
    """Each field is an array over the injections."""
    found = pool.map(partial(_or_none, seed=seed, detectors=detectors, **options), range(count), chunksize=5)
    return Outcome(*map(np.array, zip(*filter(None, found), strict=True)))


def _row(*cells) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def _heading(*cells) -> None:
    print()
    _row(*cells)
    print("|---" * len(cells) + "|")


def _medians(found: Outcome) -> list[float]:
    bins = np.digitize(found.snr, SNR_EDGES[1:-1])
    return [np.median(found.area[bins == each]) for each in range(len(SNR_EDGES) - 1)]


def draw(results: dict[str, Outcome]) -> None:
    """The share of sources inside each region, and the median area against SNR."""
    with canvas.style():
        figure = Figure((8, 3.6), layout="constrained")
        left, right = figure.subplots(1, 2)
        grid, count = np.linspace(0, 1, 101), min(len(each.level) for each in results.values())
        left.fill_between(
            grid, *(stats.binom.ppf(each, count, grid) / count for each in (0.025, 0.975)), color=canvas.PALE
        )
        middles = np.sqrt(np.multiply(SNR_EDGES[:-1], SNR_EDGES[1:]))
        for (name, found), ink in zip(results.items(), canvas.PALETTE, strict=False):
            left.ecdf(found.level, color=ink, label=name)
            right.plot(middles, _medians(found), "o-", color=ink)
        left.set(xlim=(0, 1), xlabel="Probability of the region", ylabel="Share of sources inside it")
        left.legend()
        canvas.log_axis(right, "x", SNR_EDGES, "Network SNR", margin=1)
        canvas.log_axis(right, "y", [_medians(each) for each in results.values()], "Median 90 % area [deg²]")
        figure.savefig(FIGURE, dpi=120)


def coverage(run, arguments) -> None:
    """Mixed waveforms at SNR 10 to 50."""
    cases = {
        "HL": (TWO, {}),
        "HLV": (THREE, {}),
        "HL, even on the sky": (TWO, {"by_volume": False}),
        "HLV, even on the sky": (THREE, {"by_volume": False}),
        "HLV, O3-like noise": (THREE, {"noise": "O3-like"}),
    }
    results = {name: run(arguments.count, detectors, **options) for name, (detectors, options) in cases.items()}
    ranges = (f"SNR {low} to {high}" for low, high in pairwise(SNR_EDGES))
    _heading("network", "fits", "in the 50 % region", "in the 90 % region", *ranges)
    for name, found in results.items():
        held = (f"{np.mean(found.level < each):.1%}" for each in (0.5, 0.9))
        _row(name, len(found.level), *held, *(f"{each:.0f}" for each in _medians(found)))
    _heading(
        "network", "samples in the 90 % band", "hrss over the truth", "hrss in its 90 % interval", "residual", "CPU s"
    )
    for name, found in results.items():
        _row(
            name,
            f"{found.band_coverage.mean():.0%}",
            f"{np.median(found.hrss_ratio):.2f}",
            f"{found.hrss_covered.mean():.0%}",
            f"{np.median(found.residual):.1f} ± {stats.iqr(found.residual, scale='normal'):.1f}",
            f"{np.median(found.seconds):.2f}, at most {found.seconds.max():.1f}",
        )
    if arguments.seed == SEED:
        draw(results)


def timing(run, arguments) -> None:
    """Three sites at SNR 30."""
    found = run(arguments.count // 2, THREE, snr=30)
    _heading("median 90 % area", "all", *KINDS)
    for name, areas in ("the fit", found.area), ("arrival times alone", found.timing_area):
        _row(name, f"{np.median(areas):.0f}", *(f"{np.median(areas[found.kind == kind]):.0f}" for kind in KINDS))


def overlap(run, arguments) -> None:
    """SNR 20."""
    _heading("median overlap", *KINDS)
    for name, detectors in ("HL", TWO), ("HLV", THREE):
        found = run(arguments.count // 2, detectors, snr=20)
        _row(name, *(f"{np.median(found.overlap[found.kind == kind]):.3f}" for kind in KINDS))


def main() -> None:
    parts = {each.__name__: each for each in (coverage, timing, overlap)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help="all if none is named")
    parser.add_argument("--count", type=int, default=400, help="injections for each row of the coverage")
    parser.add_argument("--seed", type=int, default=SEED, help="with another, no figure is drawn")
    parser.add_argument("--cores", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.cores) as pool:

        def run(count, detectors, **options):
            return outcomes(pool, count, arguments.seed, detectors, **options)

        for name in arguments.parts or parts:
            parts[name](run, arguments)


if __name__ == "__main__":
    main()
