"""Our figures for the signals of three published searches, in Gaussian noise with the spectra of their runs.

    TFCLUSTERS_TEST_DATA=FOLDER python benchmarks/published.py [remnants] [magnetars] [bursts]

Prints the table of docs/benchmarks.md, which says how the conditions differ.
"""

import argparse
import math
from pathlib import Path

import lal
import long
import numpy as np
import scenes
import whole_run
from audit import beside, by_command, half_found
from scenes import START, WAVE_RATE
from scipy import fft, interpolate, stats

GW170817 = 1187008882.43, math.radians(197.45), math.radians(-23.38)
ENERGY = 0.01 * lal.MSUN_SI * lal.C_SI**2
MPC = 1e6 * lal.PC_SI


class Measured(scenes.Noise):
    """Gaussian noise with the spectra of an observing run."""

    def __init__(self, data: Path, run: str, rate: int):
        tables = {name: np.loadtxt(data / f"asd/{run}_{name}.txt.gz").T for name in scenes.DETECTORS}
        self.rate, self.spectra = rate, {name: (own[0], own[1] ** 2) for name, own in tables.items()}


def as_gw170817(random, gps: float):
    """The direction that lies over the detectors as that source did."""
    turned = lal.GreenwichMeanSiderealTime(gps) - lal.GreenwichMeanSiderealTime(GW170817[0])
    return (GW170817[1] + turned) % (2 * np.pi), GW170817[2], random.uniform(0, np.pi)


def searched(folder: Path, noise, random, waves: dict, snrs, spacing: int, sky, far_hz: float, **settings):
    """For each wave: its scenes, and whether each is so rare."""
    order = [(name, snr) for snr in random.permutation(snrs) for name in waves]
    stage = scenes.Stage(noise, spacing * (len(order) + 1), random, 0)
    for number, (name, snr) in enumerate(order):
        start = START + spacing * (number + 0.5) + 4 * random.random()
        stage.add(name, 0, waves[name], start + scenes.peak_of(waves[name]), sky(random, start), snr)
    config = {"output": "published", "detectors": stage.write(folder / "strain")} | settings
    config["limits"] = {"known_detections": [sum(each.span) / 2 for each in stage.scenes]}
    config |= {"conditioning": {"sample_rate": noise.rate}, "report": {"followups": 0, "candidates": 3 * len(order)}}
    rare = [each for each in by_command(folder, config)["candidates"] if each["far_clean_hz"] < far_hz]
    for name in waves:
        own = [each for each in stage.scenes if each.kind == name]
        yield name, own, np.array([bool(beside(each, rare)) for each in own])


def show(name: str, random, figure, *columns) -> None:
    """A figure of some columns, with its error from resampling their rows."""
    rows = random.integers(len(columns[0]), size=(50, len(columns[0])))
    error = stats.iqr([figure(*(np.array(each)[some] for each in columns)) for some in rows], scale="normal")
    print(f"| {name} | {figure(*map(np.array, columns)):.3g} ± {error:.1g} |", flush=True)


def remnants(folder: Path, data: Path, random) -> None:
    """hrss50 from 1024 to 4096 Hz, at a chance of 10^-4 in 2 s."""
    waves, shares = {}, {}
    for path in sorted(data.glob("postmerger/*.txt.gz")):
        times, *polarizations = np.loadtxt(path).T
        fine = interpolate.CubicSpline(times, polarizations, axis=1)(np.arange(0, times[-1], 1 / (4 * WAVE_RATE)))
        spectrum = fft.rfft(np.pad(fine, [(0, 0), (WAVE_RATE, 0)]), 4 * WAVE_RATE)[:, : WAVE_RATE // 2 + 1]  # of 1 s
        name, power = path.name.removesuffix(".txt.gz"), np.abs(spectrum) ** 2
        waves[name], shares[name] = fft.irfft(spectrum), math.sqrt(power[:, 1024:].sum() / power.sum())
    noise, snrs = Measured(data, "O2", WAVE_RATE), np.geomspace(8, 40, 60)
    settings = {"network": {"chunk": 1024}, "search": {"band": [1024, 4000]}}  # half of their power lies lower
    for name, own, found in searched(folder, noise, random, waves, snrs, 24, as_gw170817, 5e-5, **settings):
        show(f"{name}, hrss50", random, half_found, [each.hrss * shares[name] for each in own], found)


def magnetars(folder: Path, data: Path, random) -> None:
    """hrss50 of spin-downs that last 500 s, at one false alarm a year."""

    def spin_down(index):
        def frequency(times):
            return 1000 * (1 + times / 100) ** (1 / (1 - index))

        return long.track(frequency, 500, lambda times: frequency(times) ** 2)

    waves, noise = {f"n = {index}": spin_down(index) for index in (2.5, 5)}, Measured(data, "O2", scenes.RATE)
    snrs = np.geomspace(18, 50, 20)
    for name, own, found in searched(
        folder, noise, random, waves, snrs, 1100, as_gw170817, 1 / long.YEAR, network={"slides": 12000}
    ):
        show(f"spin-down, {name}, hrss50", random, half_found, [each.hrss for each in own], found)


def bursts(folder: Path, data: Path, random) -> None:
    """The median over the sky of the Mpc within which 90 % outrank the median loudest noise of 660 s."""
    waves, at_one_mpc = {"adi_a": long.disk(data)}, {}
    at_one_mpc["adi_a"] = np.linalg.norm(waves["adi_a"]) / math.sqrt(WAVE_RATE)
    for frequency in 70, 100, 150, 300:
        waves[name := f"SG{frequency}"] = scenes.sine_gaussian(frequency, 9 / (math.sqrt(2) * np.pi * frequency), 1)
        at_one_mpc[name] = math.sqrt(2.5 * lal.G_SI * ENERGY / lal.C_SI**3) / (np.pi * frequency * MPC)
    noise, snrs = Measured(data, "O3b", scenes.RATE), np.geomspace(5, 18, 80)

    def anywhere(random, _):
        return scenes.draw_sky(random)

    def reach(snrs, found, snrs_at_one_mpc):
        return np.median(snrs_at_one_mpc) / half_found(snrs, found, 0.9)

    for name, own, found in searched(folder, noise, random, waves, snrs, 64, anywhere, math.log(2) / 660):
        snrs, hrss = np.transpose([(each.network_snr, each.hrss) for each in own])
        show(f"{name}, Mpc", random, reach, snrs, found, snrs * at_one_mpc[name] / hrss)


def main() -> None:
    parts = {each.__name__: each for each in (remnants, magnetars, bursts)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help="all if none is named")
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the last run")
    arguments = parser.parse_args()
    if not set(arguments.parts) <= set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    print("| signal | ours |\n|---|---|")
    with whole_run.workspace(arguments.keep) as folder:
        for number, (name, part) in enumerate(parts.items()):
            if name in (arguments.parts or parts):
                part(Path(folder), whole_run.public_data(), np.random.default_rng([851, number]))


if __name__ == "__main__":
    main()
