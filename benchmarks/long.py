"""How much louder must a signal be for us than for the ideal power detector?

    TFCLUSTERS_TEST_DATA=FOLDER python benchmarks/long.py [long] [between] [unseen] [maps] [supernovae] [rough]

Adds signals to the strain with scenes.py, runs `tfclusters run` on it, and prints the tables of docs/benchmarks.md,
which has the definitions. Tune with another --seed, never with the default one, and never on `unseen`.
"""

import argparse
import math
from pathlib import Path

import lal
import numpy as np
import pandas as pd
import scenes
import whole_run
from astropy.table import Table
from audit import YEAR, beside, by_command, from_file, half_found
from scenes import START, WAVE_RATE
from scipy import fft, signal, stats

from tfclusters.reconstruction.skymap import SkyMap
from tfclusters.simulation.strain import SimulatedStrain

SNRS = 0.75, 2.0  # times the ideal SNR
MAPPED_SNRS, ROUGH_SNRS = (1.2, 8.0), (0.9, 3.0)
SUPERNOVA_RATE, SMOOTH_FROM = 4096, 950  # Hz. Above the second, their noise rises as f^2.
MAP_RUNS, MAPPED = 3, 7  # of each signal in a run, which follows up 50 at most
QUIET, ROUGH_QUIET = 64, 256  # s between signals. Glitches are counted only away from the known ones.
BRIEF = 4  # s
CHANCE = 1e-11


def track(frequency, seconds, amplitude=np.ones_like):
    """A circularly polarized tone that follows a function of time, and fades over 5 % of its length at each end."""
    times = np.arange(round(seconds * WAVE_RATE)) / WAVE_RATE
    wave = amplitude(times) * np.exp(2j * np.pi * np.cumsum(frequency(times)) / WAVE_RATE)
    return np.array([wave.real, wave.imag]) * signal.windows.tukey(len(times), 0.1)


def spin_down(times):
    return 900 * (1 + times / 30) ** -0.25


def inspiral(times):
    return 40 * (1 - times / 25 * (1 - 0.1 ** (8 / 3))) ** (-3 / 8)


def disk(data: Path):
    stored = np.load(data / "waveforms/adi_a.npz")
    return signal.resample_poly([stored["hp"], stored["hc"]], WAVE_RATE, int(stored["fs"]), axis=1)


def groups(data: Path):
    """Each signal is a function of a random generator."""
    return {
        "long": {
            "tone, 92.5 Hz, 10 s": lambda _: scenes.chirp(92.5, 92.5, 10),
            "tone, 625 Hz, 30 s": lambda _: scenes.chirp(625, 625, 30),
            "chirp, 210 to 110 Hz in 9 s": lambda _: scenes.chirp(210, 110, 9),
            "chirp, 166 to 135 Hz in 39 s": lambda _: scenes.chirp(166, 135, 39),
            "spin-down from 900 Hz, 90 s": lambda _: track(spin_down, 90, lambda times: spin_down(times) ** 2),
            "inspiral, 40 to 400 Hz in 25 s": lambda _: track(inspiral, 25, lambda times: inspiral(times) ** (2 / 3)),
            "noise, 100 to 200 Hz, 10 s": lambda random: scenes.noise_burst(random, 100, 200, 10),
        },
        "between": {
            "noise, 100 to 400 Hz, 1 s": lambda random: scenes.noise_burst(random, 100, 400, 1),
            "chirp, 600 to 200 Hz in 0.5 s": lambda _: scenes.chirp(600, 200, 0.5),
            "chirp, 200 to 900 Hz in 1 s": lambda _: scenes.chirp(200, 900, 1),
        },
        "unseen": {
            "an unstable disk, 39 s": lambda _: disk(data),
            "300 Hz, swinging by 15 Hz every 8 s, 24 s": lambda _: track(
                lambda t: 300 + 15 * np.sin(np.pi * t / 4), 24
            ),
            "a tone of 430 Hz with three pauses, 28 s": lambda _: track(
                lambda t: 430 + 0 * t, 28, lambda t: np.clip(8 * np.sin(np.pi * t / 4), 0, 1)
            ),
            "ringdown, 150 Hz, 5 s": lambda _: track(lambda t: 150 + 0 * t, 20, lambda t: np.exp(-t / 5)),
            "noise, 500 to 520 Hz, 20 s": lambda random: scenes.noise_burst(random, 500, 520, 20),
            "chirp, 700 to 640 Hz in 300 s": lambda _: scenes.chirp(700, 640, 300),
        },
    }


def supernovae(data: Path):
    waves = {path.name.removesuffix(".txt.gz"): from_file(path, 3000) for path in sorted(data.glob("supernovae/*.gz"))}
    return {name: lambda _, wave=wave: wave for name, wave in waves.items()}


class Simulated(scenes.Noise):
    """The simulator's noise. With one seed, the Gaussian part is the same for any `section`."""

    def __init__(self, seed: int, section: dict):
        self.rate, self.sites = scenes.RATE, {name: SimulatedStrain(name, seed, section) for name in scenes.DETECTORS}

    def psd(self, name, frequencies):
        return self.sites[name].psd(np.maximum(frequencies, 15))

    def samples(self, name, seconds, random):
        starts = range(START, START + seconds, 1024)
        pieces = [self.sites[name].read(start, start + 1024)[0].astype(np.float32) for start in starts]
        return np.concatenate(pieces)[: seconds * self.rate]


def ideal_snr(noise: scenes.Noise, wave) -> float:
    """That of a detector which knows in which pixels, of the best resolution, the whitened h+ has its power."""
    strain = np.pad(signal.resample_poly(wave[0], noise.rate, WAVE_RATE), 8 * noise.rate)
    frequencies = fft.rfftfreq(length := fft.next_fast_len(len(strain)), 1 / noise.rate)
    gains = (frequencies >= 20) / np.sqrt(noise.psd("H1", frequencies))
    whitened, best = fft.irfft(fft.rfft(strain, length) * gains, length), math.inf
    for size in noise.rate * 2.0 ** np.arange(-9, 3):
        window = np.sin(np.pi * (np.arange(size := int(size)) + 0.5) / size)
        frames = np.lib.stride_tricks.sliding_window_view(whitened, size)[:: size // 2]
        shares = np.cumsum(np.sort(np.abs(fft.rfft(frames * window)).ravel() ** 2)[::-1])
        counts = np.unique(np.geomspace(1, len(shares) // 2, 200).astype(int))
        needed = 2 * (stats.gamma.isf(CHANCE, counts) - counts + 0.5) / (shares[2 * counts - 1] / shares[-1])
        best = min(best, math.sqrt(needed.min()))
    return best


def sky_in_volume(random, gps: float):
    """Directions that the two sites hear better hold more sources, as the cube of their response."""
    while True:
        sky, angle = scenes.draw_sky(random), lal.GreenwichMeanSiderealTime(gps)
        responses = [lal.cached_detector_by_prefix[name].response for name in scenes.DETECTORS]
        if (
            random.random()
            < (np.linalg.norm([lal.ComputeDetAMResponse(each, *sky, angle) for each in responses]) ** 2 / 2) ** 1.5
        ):
            return sky


def staged(noise: scenes.Noise, random, signals: dict, ideal: dict, count: int, snrs=SNRS, quiet=QUIET) -> scenes.Stage:
    """So many of each signal in turn, at SNRs that are evenly spread in their logarithm."""
    seconds = {name: make(random).shape[1] / WAVE_RATE for name, make in signals.items()}
    stage = scenes.Stage(noise, math.ceil(count * sum(quiet + each for each in seconds.values())) + QUIET, random, 0)
    factors, start = {name: random.permutation(np.geomspace(*snrs, count)) for name in signals}, START + QUIET
    for number in range(count):
        for name, make in signals.items():
            wave, snr = make(random), ideal[name] * factors[name][number]
            stage.add(
                name,
                seconds[name],
                wave,
                start + scenes.peak_of(wave) - 4 * random.random(),
                sky_in_volume(random, start),
                snr,
            )
            start += quiet + seconds[name]
    return stage


def times_of(scene: scenes.Scene) -> list[float]:
    """Those to list as known. A supernova's loudest moment may lie seconds from its middle, and pass for a glitch."""
    start, end = scene.span
    return np.arange(start, end + 0.5).tolist() if end - start < BRIEF else [(start + end) / 2]


def searched(folder: Path, stage: scenes.Stage, searches: list[str], followups: int = 0) -> pd.DataFrame:
    """A row for each signal."""
    known = [time for each in stage.scenes for time in times_of(each)]
    config = {"output": "long", "detectors": stage.write(folder / "strain"), "limits": {"known_detections": known}}
    report = {"followups": followups, "candidates": len(known)}
    config |= {"searches": searches, "report": report, "conditioning": {"sample_rate": stage.noise.rate}}
    summary, rows = by_command(folder, config), []
    for scene in stage.scenes:
        row = {"name": scene.kind, "snr": scene.network_snr, "per_year": np.inf, "level": np.nan}
        for top in beside(scene, summary["candidates"])[:1]:
            row |= {key: top[key] for key in ("network_snr", "rank", "search", "area90_deg2")}
            row["per_year"] = top["far_clean_hz"] * YEAR
            if top["skymap"]:
                table = Table.read(folder / "long" / top["skymap"])
                sky = SkyMap(np.array(table["UNIQ"], np.int64), np.array(table["PROBDENSITY"], float))
                row["level"] = float(sky.credible_level(*np.degrees(scene.sky[:2])))
        rows.append(row)
    return pd.DataFrame(rows)


def show_maps(table: pd.DataFrame) -> None:
    print("\n| signal | maps | in the 50 % region | in the 90 % region | median 90 % area, deg² |\n" + "|---" * 5 + "|")
    table = table[(table.per_year < 12) & table.level.notna()]
    for name, rows in (*table.groupby("name", sort=False), ("all", table)):
        inside = f"{sum(rows.level < 0.5)} | {sum(rows.level < 0.9)}"
        print(f"| {name} | {len(rows)} | {inside} | {rows.area90_deg2.median():.0f} |")


def show(table: pd.DataFrame, ideal: dict, random) -> None:
    print("\n| signal | ideal SNR | ours | ratio |\n" + "|---" * 4 + "|")
    ratios = []
    for name, rows in table.groupby("name", sort=False):
        snrs, found = rows.snr.to_numpy(), rows.per_year.to_numpy() < YEAR / (30 * 86400)
        again = [half_found(snrs[some], found[some]) for some in random.integers(len(rows), size=(50, len(rows)))]
        ratios.append((half := half_found(snrs, found)) / ideal[name])
        error = stats.iqr(again, scale="normal") / ideal[name]
        print(f"| {name} | {ideal[name]:.1f} | {half:.1f} | {ratios[-1]:.2f} ± {error:.2f} |")
    print(f"| geometric mean | | | {stats.gmean(ratios):.2f} |", flush=True)


def show_volumes(smooth: pd.DataFrame, rough: pd.DataFrame, random) -> None:
    """The SNRs are even in their logarithm, so a source stands for a volume that goes as its SNR^-3."""
    print("\n| signal | half found, Gaussian | O3-like | volume kept |\n" + "|---" * 4 + "|")
    for name, rows in smooth.groupby("name", sort=False):
        snrs, found = rows.snr.to_numpy(), np.array([rows.per_year, rough.per_year[rows.index]]) < 1
        volumes = found / snrs**3
        again = volumes[:, random.integers(len(rows), size=(200, len(rows)))].sum(axis=2)
        kept = f"{100 * volumes[1].sum() / volumes[0].sum():.0f} ± {100 * np.std(again[1] / again[0]):.0f} %"
        print(f"| {name} | {half_found(snrs, found[0]):.1f} | {half_found(snrs, found[1]):.1f} | {kept} |", flush=True)


def measure(part: str, signals: dict, folder: Path, data: Path, seed: list[int], arguments) -> pd.DataFrame:
    """Print a part's table, and give a row for each signal."""
    random, searches = np.random.default_rng(seed), arguments.searches
    noise = scenes.Noise(data, SUPERNOVA_RATE, SMOOTH_FROM) if part == "supernovae" else scenes.noise(data)
    ideal = {name: ideal_snr(noise, make(random)) for name, make in signals.items()}
    if part == "maps":
        stages = (staged(noise, random, signals, ideal, MAPPED, MAPPED_SNRS) for _ in range(MAP_RUNS))
        show_maps(table := pd.concat([searched(folder, stage, searches, 50) for stage in stages]))
    elif part == "rough":
        noises = (Simulated(arguments.seed, each) for each in ({"noise": "aligo_o3a", "lines": []}, {"preset": "o3"}))
        stages = (
            staged(own, np.random.default_rng(seed), signals, ideal, arguments.count, ROUGH_SNRS, ROUGH_QUIET)
            for own in noises
        )
        show_volumes(*(tables := [searched(folder, stage, searches) for stage in stages]), random)
        table = pd.concat(tables)
    else:
        show(table := searched(folder, staged(noise, random, signals, ideal, arguments.count), searches), ideal, random)
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help="all if none is named")
    parser.add_argument("--seed", type=int, default=1708)
    parser.add_argument("--count", type=int, default=40, help="of each signal")
    parser.add_argument("--searches", nargs="+", default=["short", "long"])
    parser.add_argument("--keep", type=Path, help="a folder in which to leave a row for each signal, and the last run")
    arguments, data = parser.parse_args(), whole_run.public_data()
    parts = groups(data)
    parts |= {"maps": parts["long"], "supernovae": supernovae(data), "rough": parts["long"]}
    if not set(arguments.parts) <= set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    with whole_run.workspace(arguments.keep) as folder:
        for number, (part, signals) in enumerate(parts.items()):
            if part in (arguments.parts or parts):
                table = measure(part, signals, Path(folder), data, [arguments.seed, number], arguments)
                table.to_csv(Path(folder, f"{part}.csv"), index=False)


if __name__ == "__main__":
    main()
