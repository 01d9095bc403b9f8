"""How much louder must a signal be for us than for the ideal power detector?

    TFCLUSTERS_TEST_DATA=FOLDER python benchmarks/long.py [long] [between] [unseen] [maps]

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
from audit import YEAR, beside, by_command, half_found
from scenes import RATE, START, WAVE_RATE
from scipy import fft, signal, stats

from tfclusters.reconstruction.skymap import SkyMap

SNRS = 0.75, 2.0  # times the ideal SNR
MAPPED_SNRS = 1.2, 8.0
MAP_RUNS, MAPPED = 3, 7  # of each signal in a run, which follows up 50 at most
QUIET = 64  # s between signals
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


def ideal_snr(noise: scenes.Noise, wave) -> float:
    """That of a detector which knows in which pixels, of the best resolution, the whitened h+ has its power."""
    strain = np.pad(signal.resample_poly(wave[0], RATE, WAVE_RATE), 8 * RATE)
    frequencies = fft.rfftfreq(length := fft.next_fast_len(len(strain)), 1 / RATE)
    gains = (frequencies >= 20) / np.sqrt(noise.psd("H1", frequencies))
    whitened, best = fft.irfft(fft.rfft(strain, length) * gains, length), math.inf
    for size in RATE * 2.0 ** np.arange(-9, 3):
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


def staged(data: Path, random, signals: dict, ideal: dict, count: int, snrs=SNRS) -> scenes.Stage:
    """So many of each signal in turn, at SNRs that are evenly spread in their logarithm."""
    seconds = {name: make(random).shape[1] / WAVE_RATE for name, make in signals.items()}
    stage = scenes.Stage(
        scenes.noise(data), math.ceil(count * sum(QUIET + each for each in seconds.values())) + QUIET, random, 0
    )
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
            start += QUIET + seconds[name]
    return stage


def searched(folder: Path, stage: scenes.Stage, searches: list[str], followups: int = 0) -> pd.DataFrame:
    """A row for each signal."""
    known = [sum(each.span) / 2 for each in stage.scenes]
    config = {"output": "long", "detectors": stage.write(folder / "strain"), "limits": {"known_detections": known}}
    report = {"followups": followups, "candidates": len(known)}
    summary, rows = by_command(folder, config | {"searches": searches, "report": report}), []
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help="all if none is named")
    parser.add_argument("--seed", type=int, default=1708)
    parser.add_argument("--count", type=int, default=60, help="of each signal")
    parser.add_argument("--searches", nargs="+", default=["short", "long"])
    parser.add_argument("--keep", type=Path, help="a folder in which to leave a row for each signal, and the last run")
    arguments, data = parser.parse_args(), whole_run.public_data()
    if not set(arguments.parts) <= set(parts := groups(data) | {"maps": groups(data)["long"]}):
        parser.error(f"the parts are {', '.join(parts)}")
    with whole_run.workspace(arguments.keep) as folder:
        for number, (part, signals) in enumerate(parts.items()):
            if part in (arguments.parts or parts):
                random = np.random.default_rng([arguments.seed, number])
                ideal = {name: ideal_snr(scenes.noise(data), make(random)) for name, make in signals.items()}
                if part == "maps":
                    stages = (staged(data, random, signals, ideal, MAPPED, MAPPED_SNRS) for _ in range(MAP_RUNS))
                    show_maps(table := pd.concat([searched(Path(folder), s, arguments.searches, 50) for s in stages]))
                else:
                    stage = staged(data, random, signals, ideal, arguments.count)
                    show(table := searched(Path(folder), stage, arguments.searches), ideal, random)
                table.to_csv(Path(folder, f"{part}.csv"), index=False)


if __name__ == "__main__":
    main()
