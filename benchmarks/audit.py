"""Does a run tell the truth about signals that other code put into its strain?

    TFCLUSTERS_TEST_DATA=FOLDER python benchmarks/audit.py [loud] [targets] [halves] [crowding]

Draws the scenes of scenes.py at random, runs `tfclusters run` on them, and prints the tables of docs/benchmarks.md,
which has the definitions. It fails if a check does. Tune with another --seed, and never with the default one.
"""

import argparse
import shutil
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import scenes
import whole_run
from scenes import START, WAVE_RATE, Scene
from scipy import optimize, special

YEAR = 365.25 * 86400
LOUD, LONG = 50, 2.0
LOUD_SHARE, SNR_ERROR = 0.995, 0.1
WRONG_SHARE, WORST_FACTOR = 0.1, 2.0
HALF_ERROR = 0.05
WINDOWS = [-0.5, 0.5], [-5, 1], [-50, 10]
STANDARD = {"kind": "sine_gaussian", "name": "SG150", "frequency": 150, "q": 9, "polarization": "circular"}

#: Runs a config in a folder, and gives its summary.
Search = Callable[[Path, dict], dict]


def by_command(folder: Path, config: dict) -> dict:
    shutil.rmtree(folder / config["output"], ignore_errors=True)
    return whole_run.run(folder, config, 2, "all_tables")[0]


def beside(scene: Scene, candidates: list[dict]) -> list[dict]:
    """The candidates whose span meets the signal's."""
    return [each for each in candidates if each["start"] < scene.span[1] + 0.1 and each["end"] > scene.span[0] - 0.1]


def is_loud(scene: Scene) -> bool:
    least = min(scene.snr.values())
    return scene.is_live and scene.glitch_snr <= least and least >= LOUD


def loud_run(folder: Path, data: Path, random, count: int, search: Search = by_command, **network) -> pd.DataFrame:
    """A row for each of so many scenes. Their signals are listed as known, or they would be each other's background."""
    stage = scenes.random_scenes(data, random, count, 128)
    known = [each.gps for each in stage.scenes]
    config = {"output": "loud", "detectors": stage.write(folder / "strain"), "limits": {"known_detections": known}}
    summary = search(folder, config | {"network": network, "report": {"followups": 0, "candidates": 3 * count}})
    rows = []
    for scene in stage.finished():
        found = beside(scene, summary["candidates"])
        top = found[0] if found else {"far_clean_hz": np.inf, "network_snr": np.nan, "rank": np.nan}
        rows.append(
            vars(scene)
            | {"least_snr": min(scene.snr.values()), "live": scene.is_live, "loud": is_loud(scene), "rank": top["rank"]}
            | {"candidates": len(found), "per_year": top["far_clean_hz"] * YEAR}
            | {"snr_ratio": top["network_snr"] / scene.network_snr}
        )
    return pd.DataFrame(rows)


def loud(folder: Path, data: Path, random, size: float) -> bool:
    """Is a loud signal always one candidate, rarer than one a year, with its SNR?"""
    table = pd.concat([loud_run(folder, data, random, 400) for _ in range(max(round(5 * size), 1))])
    table.to_csv(folder / "loud.csv", index=False)
    table = table.assign(
        rare=table.per_year < 1, once=table.candidates == 1, measured=abs(table.snr_ratio - 1) < SNR_ERROR
    )
    table["all"] = table.rare & table.once & table.measured
    own = table[table.loud]
    others = table[~table.loud & (table.least_snr >= LOUD)]
    groups = {
        "under 2 s": own[own.seconds < LONG],
        "2 to 30 s": own[own.seconds >= LONG],
        "all of those": own,
        "others: a louder glitch within a second": others[others.live],
        "others: in dead time, or partly": others[~others.live],
    }
    print(
        "\n| signals | number | rarer than one a year | one candidate | SNR within 10 % | all three |\n"
        + "|---" * 6
        + "|"
    )
    for name, rows in groups.items():
        counts = " | ".join(str(rows[column].sum()) for column in ("rare", "once", "measured"))
        print(f"| {name} | {len(rows)} | {counts} | {rows['all'].sum()} ({rows['all'].mean():.1%}) |")
    return bool(own["all"].mean() >= LOUD_SHARE)


def write_wave(path: Path, wave) -> str:
    np.savetxt(path, np.column_stack([np.arange(wave.shape[1]) / WAVE_RATE, *wave]), "%.9g")
    return str(path)


def snr_of_unit_hrss(data: Path, wave) -> float:
    """At the network's best place on the sky, about."""
    strain = wave[0, :: WAVE_RATE // scenes.RATE] / np.linalg.norm(wave) * np.sqrt(WAVE_RATE)
    return 2 * scenes.noise(data).snr("L1", strain)


def stated_limit(row: dict) -> float:
    """The lower of the two figures that a reader would take as a limit, or NaN."""
    return min(filter(None, (row["hrss_limit"], row["hrss90"])), default=np.nan)


def target_run(
    folder: Path, data: Path, random, count: int, search: Search = by_command, injections: int = 120, wave=None
) -> pd.DataFrame:
    """A row for each of so many targets, whose windows hold one wave. The limits are on that wave, and on SG150."""
    wave = wave or scenes.draw_wave(random)
    stage, targets = scenes.random_scenes(data, random, count, 256, wave, faintness=2), []
    for number, scene in enumerate(stage.scenes):
        window = WINDOWS[random.integers(len(WINDOWS))]
        place = dict(zip(("ra_deg", "dec_deg"), np.degrees(scene.sky[:2]).tolist(), strict=True))
        target = {"name": str(number), "time": scene.gps - random.uniform(*window), "window": window}
        targets.append(target | (place if random.random() < 0.75 else {}))
    unit = 1 / snr_of_unit_hrss(data, wave[2])
    own = {
        "kind": "file",
        "name": "own",
        "file": write_wave(folder / "wave.txt", wave[2]),
        "hrss": [5 * unit, 500 * unit],
    }
    config = {"output": "targets", "detectors": stage.write(folder / "strain"), "targets": targets}
    config["injections"] = {"count": injections, "waveforms": [own, STANDARD | {"hrss": [1.5e-23, 1.5e-21]}]}
    config |= {"targeted": {"off_source": 96, "trials": 500}, "network": {"slides": 200}, "report": {"followups": 0}}
    summary = search(folder, config)
    return pd.DataFrame(
        vars(scene)
        | {"network_snr": scene.network_snr, "window": np.ptp(target["window"]), "p_value": target["p_value"]}
        | {"searched": target["searched"], "own": np.nan, "SG150": np.nan}
        | {row["waveform"]: stated_limit(row) / scene.hrss for row in target["waveforms"]}
        for scene, target in zip(stage.finished(), summary["targets"], strict=True)
    )


def targets(folder: Path, data: Path, random, size: float) -> bool:
    """Is a target's limit ever below the burst in its window?"""
    runs = []
    for _ in range(max(round(30 * size), 1)):
        runs.append(target_run(folder, data, random, 10))
        pd.concat(runs).to_csv(folder / "targets.csv", index=False)
    table = pd.concat(runs)
    print(
        f"\n| limit on | stated, of {len(table)} | below the burst | by over 2 times | at worst |\n" + "|---" * 5 + "|"
    )
    for name, words in ("own", "the burst's own waveform"), ("SG150", "SG150, whatever the burst"):
        ratios = table[name].dropna()
        counts = f"{len(ratios)} | {np.sum(ratios < 1)} | {np.sum(ratios < 1 / WORST_FACTOR)}"
        print(f"| {words} | {counts} | {1 / ratios.min():.1f} times |")
    return bool(np.mean(table.own < 1) <= WRONG_SHARE and not (table.own < 1 / WORST_FACTOR).any())


def both_ways(
    folder: Path, data: Path, random, name: str, wave, snrs, spacing: int, search: Search = by_command, known=True
):
    """The same signals in the same noise, once in the strain and once from a table: each one's rank and rate."""
    stage = scenes.Stage(scenes.noise(data), spacing * (len(snrs) + 1), random, glitches_hz=0)
    config = {"output": "table", "detectors": stage.write(folder / "noise"), "report": {"followups": 0}}
    for number, snr in enumerate(snrs, 1):
        stage.add(name, 0, wave, START + spacing * number + random.random(), scenes.draw_sky(random), snr=snr)
    made = pd.DataFrame(
        [(each.gps, *each.sky, each.hrss) for each in stage.scenes], columns=["tc", "ra", "dec", "polarization", "hrss"]
    )
    made.assign(file=write_wave(folder / "wave.txt", wave)).to_csv(folder / "table.csv", index=False)
    search(folder, config | {"injections": {"table": str(folder / "table.csv")}})
    injected = pd.read_csv(folder / "table/tables/injections.csv").sort_values("row")
    config |= {"output": "signals", "detectors": stage.write(folder / "strain")}
    # Unless all of each signal is known, they count as each other's glitches.
    times = [float(time) for each in stage.scenes for time in np.arange(each.span[0], each.span[1] + 0.5)]
    config |= {"limits": {"known_detections": times * known}, "report": {"followups": 0, "candidates": 2000}}
    candidates = search(folder, config)["candidates"]
    in_strain = [max((each["rank"] for each in beside(scene, candidates)), default=np.nan) for scene in stage.scenes]
    return pd.DataFrame(
        {"snr": snrs, "table": injected["rank"].to_numpy(), "strain": in_strain, "far_hz": injected.far_hz.to_numpy()}
    )


def threshold_of(rows: pd.DataFrame, far_hz: float) -> float:
    """A rank that is so rare in the noise without any signal. It lies between two injections', to favour neither."""
    return (rows.table[rows.far_hz <= far_hz].min() + rows.table[rows.far_hz > far_hz].max()) / 2


def half_found(snrs, found, share: float = 0.5) -> float:
    """The SNR at which a logistic curve in ln SNR reaches a half, or another `share`."""

    def cost(parameters):
        odds = (np.log(snrs) - parameters[0]) * np.exp(parameters[1])
        return -np.sum(special.log_expit(np.where(found, odds, -odds))) + (parameters[1] - 2) ** 2 / 2

    middle, steepness = optimize.minimize(cost, [np.mean(np.log(snrs)), 2], method="Nelder-Mead").x
    return float(np.exp(middle + special.logit(share) / np.exp(steepness)))


class Model(NamedTuple):
    name: str
    wave: np.ndarray
    snrs: tuple[float, float]
    spacing: int


def from_file(path: Path, highest: float = 1500) -> np.ndarray:
    """A supernova, from 10 Hz since many end on an offset, to 1500 Hz so that its peak is the same at any rate."""
    from scipy import interpolate, signal

    times, *polarizations = np.loadtxt(path).T
    polarizations = [*polarizations, 0 * times][:2]
    times, first = np.unique(times, return_index=True)
    fine = np.arange(times[0], times[-1], 1 / (8 * WAVE_RATE))
    wave = interpolate.CubicSpline(times, np.array(polarizations)[:, first], axis=1)(fine)
    wave = signal.resample_poly(np.pad(wave, [(0, 0), (4 * WAVE_RATE,) * 2], "edge"), 1, 8, axis=1, padtype="line")
    wave = signal.sosfiltfilt(signal.butter(4, [10, highest], "band", fs=WAVE_RATE, output="sos"), wave)
    return wave * signal.windows.tukey(wave.shape[1], 0.4 * WAVE_RATE / wave.shape[1])


def models(data: Path) -> Iterator[Model]:
    for path in sorted(data.glob("supernovae/*.txt.gz")):
        yield Model(path.name.removesuffix(".txt.gz"), from_file(path), (6, 40), 64)
    yield Model("merger, 30 + 20", scenes.merger(30, 20, 0.5), (5, 16), 64)
    yield Model("chirp, 200 to 900 Hz in 1 s", scenes.chirp(200, 900, 1), (10, 40), 64)
    tone = scenes.chirp(92.5, 92.5, 10)
    # A table gives the time of a wave's peak, so it must have one.
    yield Model("tone, 92.5 Hz, 10 s", tone * (1 + 0.02 * np.hanning(tone.shape[1])), (6, 24), 300)


def halves(folder: Path, data: Path, random, size: float) -> bool:
    """Are half found at the same SNR from injections as from the strain, at one false alarm a month?"""
    print(
        "\n| signal | injected | in the strain | ratio | found only injected | only in the strain |\n"
        + "|---" * 6
        + "|"
    )
    passed = True
    for model in models(data):
        snrs = np.geomspace(*model.snrs, round(120 * size))
        rows = both_ways(folder, data, random, model.name, model.wave, random.permutation(snrs), model.spacing)
        found = rows[["table", "strain"]].to_numpy() >= threshold_of(rows, 12 / YEAR)
        first, second = (half_found(rows.snr, each) for each in found.T)
        resampled = [random.integers(len(rows), size=len(rows)) for _ in range(50)]
        ratios = [
            half_found(rows.snr.to_numpy()[some], found[some, 0])
            / half_found(rows.snr.to_numpy()[some], found[some, 1])
            for some in resampled
        ]
        only = np.sum(found & ~found[:, ::-1], axis=0)
        ratio = f"{first / second:.3f} ± {np.std(ratios):.3f}"
        print(f"| {model.name} | {first:.1f} | {second:.1f} | {ratio} | {only[0]} | {only[1]} |", flush=True)
        passed &= abs(first / second - 1) <= max(HALF_ERROR, 2 * np.std(ratios))
    return bool(passed)


def crowding(folder: Path, data: Path, random, size: float) -> bool:
    """How much do signals 20 s apart lower each other's ranks in the strain?"""
    print(
        "\n| in the strain | signals | found one way only | rank, less the injection's | scatter |\n" + "|---" * 5 + "|"
    )
    wave, seed = scenes.noise_burst(random, 100, 300, 0.05), random.integers(2**32)
    for words, spacing, known in (
        ("20 s apart", 20, False),
        ("20 s apart, known", 20, True),
        ("128 s apart, known", 128, True),
    ):
        snrs = np.random.default_rng(seed).permutation(np.geomspace(6, 30, round(360 * size)))
        rows = both_ways(folder, data, np.random.default_rng(seed), "noise", wave, snrs, spacing, known=known)
        found, change = rows[["table", "strain"]].to_numpy() >= threshold_of(rows, 12 / YEAR), rows.strain - rows.table
        one_way = np.sum(found[:, 0] != found[:, 1])
        print(f"| {words} | {len(rows)} | {one_way} | {change.mean():.1f} | {change.std():.1f} |", flush=True)
    return bool(abs(change.mean()) < 0.5)


def main() -> None:
    parts = {each.__name__: each for each in (loud, targets, halves, crowding)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help="all if none is named")
    parser.add_argument("--seed", type=int, default=1987)
    parser.add_argument("--size", type=float, default=1, help="a share of the usual number of scenes")
    parser.add_argument("--keep", type=Path, help="a folder in which to leave a row for each scene, and the last run")
    arguments = parser.parse_args()
    if not set(arguments.parts) <= set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    with whole_run.workspace(arguments.keep) as folder:
        failed = [
            name
            for number, (name, part) in enumerate(parts.items())
            if name in (arguments.parts or parts)
            and not part(
                Path(folder), whole_run.public_data(), np.random.default_rng([arguments.seed, number]), arguments.size
            )
        ]
    sys.exit(f"\nFailed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
