"""Do a target's p-value and limit mean what they say, what does its position gain, and what does it cost?

    python benchmarks/targets.py [calibration] [gain] [position] [cost]

Prints the tables of docs/benchmarks.md, which has the definitions.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import whole_run
from scipy import stats

from tfclusters import intervals
from tfclusters.data.records import build
from tfclusters.pipeline.rules import recover
from tfclusters.pipeline.rules.recover import RecoverTask, read_of_target
from tfclusters.pipeline.rules.search_targets import holding, read_searched
from tfclusters.pipeline.task import read_task
from tfclusters.statistics.efficiency import EfficiencyCurve
from tfclusters.statistics.targets import TargetResults
from tfclusters.statistics.trials import loudest_in_trials

START = 1_250_000_000
SITES = "H1", "L1", "V1"
NETWORKS = {"".join(names): {name: {"strain": "simulate"} for name in names} for names in (SITES[:2], SITES)}
O3_LIKE = {"detectors": NETWORKS["H1L1"], "simulation": {"preset": "o3"}}
CIRCULAR = {"kind": "sine_gaussian", "frequency": 150, "q": 9, "polarization": "circular"}
NOISE_BURST = {"kind": "white_noise_burst", "band": [100, 200], "duration": 0.1}
BLIND = {"blind": True, "report": {"followups": 0}, "jobs": {"hours": 1.6}}
TARGETS, SPACING, WINDOWS = 200, 256, ([-5, 1], [-30, 30])
WEAK = 0.9  # of the hrss that is found half of the time


def _row(*cells) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def _list(seed: int) -> list[dict]:
    """Neighbours share a position, since the simulator takes a hundred kinds of burst."""
    random = np.random.default_rng(seed)
    places = zip(
        random.uniform(0, 360, TARGETS // 2), np.degrees(np.arcsin(random.uniform(-1, 1, TARGETS // 2))), strict=True
    )
    return [
        {
            "time": START + SPACING * (2 * pair + each),
            "window": WINDOWS[pair % 2],
            "ra_deg": float(ra),
            "dec_deg": float(dec),
        }
        for pair, (ra, dec) in enumerate(places)
        for each in (0, 1)
    ]


def _bursts(targets: list[dict], hrss: float, random) -> dict:
    times = [each["time"] + float(random.uniform(*each["window"])) for each in targets]
    ra, dec = np.radians([targets[0]["ra_deg"], targets[0]["dec_deg"]]).tolist()
    return CIRCULAR | {"hrss": hrss, "times": times, "ra": ra, "dec": dec}


def calibration(folder: Path, seed: int) -> None:
    """Noise alone; weak bursts at a fifth of the targets; and at each a burst of the hrss that noise had excluded."""
    targets, random = _list(seed), np.random.default_rng([seed, 1])
    config = O3_LIKE | {"seed": seed, "targets": targets, "targeted": {"off_source": SPACING, "trials": 2000}}
    config |= {"network": {"slides": 400}, "jobs": {"hours": 3.6}, "report": {"followups": 0}}
    injections = {"count": 120, "hrss": [1e-23, 2e-21], "waveforms": [CIRCULAR]}

    def run(name: str, bursts: list[dict], count: int) -> dict:
        own = {
            "output": name,
            "simulation": config["simulation"] | {"bursts": bursts},
            "injections": injections | {"count": count},
        }
        return whole_run.run(folder, config | own)[0]

    def describe(name: str, summary: dict) -> None:
        chances = np.array([each["p_value"] for each in summary["targets"] if each["p_value"]])
        counts = (np.sum(chances <= level) for level in (0.01, 0.1, 0.5))
        _row(
            name,
            len(chances),
            *counts,
            f"{stats.kstest(chances, 'uniform').pvalue:.2g}",
            f"{summary['target_list']['p_value']:.2g}",
        )

    def amplitudes(summary: dict, key: str) -> np.ndarray:
        return np.array(
            [each["waveforms"][0][key] if each["waveforms"] else None for each in summary["targets"]], float
        )

    print("| data | targets | p under 0.01 | 0.1 | 0.5 | Kolmogorov-Smirnov p | the list's p |\n" + "|---" * 7 + "|")
    describe("noise alone", noise := run("noise", [], injections["count"]))
    half = amplitudes(noise, "hrss50")
    weak = [_bursts([each], WEAK * float(h), random) for each, h in zip(targets[::5], half[::5], strict=True) if h > 0]
    describe(f"weak bursts at {len(weak)}", run("weak", weak, 0))

    limits = np.fmax.reduce(amplitudes(noise, "hrss90").reshape(-1, 2), axis=1)
    bursts = [_bursts(targets[2 * pair : 2 * pair + 2], float(h), random) for pair, h in enumerate(limits) if h > 0]
    found, truth = run("limits", bursts, injections["count"]), np.repeat(limits, 2)
    wrong = (np.sum(amplitudes(found, key) < truth) for key in ("hrss90", "hrss_limit"))
    print(
        "\nOf {} bursts at the limit, `hrss90` wrongly excludes {} and `hrss_limit` {}.\n".format(
            np.sum(truth > 0), *wrong
        )
    )


def _half(curves: list, waveform: str) -> float:
    """The hrss at which half are found, over these targets together."""
    grid = np.geomspace(1e-23, 1e-21, 400)
    mean = np.mean([np.interp(grid, each.fitted[waveform][0], each.fitted[waveform][2]) for each in curves], axis=0)
    return float(np.interp(0.5, mean, grid))


def _median_trials(run: Path) -> dict[int, float]:
    """Against the network that searches most of the window."""
    medians = {}
    for number, paths in holding(list(run.glob("work/aim/*.h5"))).items():
        searched = read_searched(paths, number, blind=True)
        seconds, network = max((intervals.duration(live), name) for name, live in searched.live.items())
        medians[number] = np.median(loudest_in_trials(searched.off[network], seconds))
    return medians


def _same_bursts(folder: Path) -> None:
    """Search the twelve targets' injections again without their positions, so that directions and noise cancel."""
    (path,) = folder.glob("known/work/tasks/recover/*.json")
    task = build(RecoverTask, read_task(path))
    recover.run(again := replace(task, data=replace(task.data, directions={}), outputs=[str(folder / "again.h5")]))
    medians, (anywhere,) = _median_trials(folder / "known"), _median_trials(folder / "anywhere").values()
    targeted, plain = ([read_of_target([each.output], number) for number in medians] for each in (task, again))
    with_position = np.concatenate(
        [own["rank"] > median for own, median in zip(targeted, medians.values(), strict=True)]
    )
    table = np.concatenate(plain)
    without = table["rank"] > anywhere
    print("| the same bursts | with the position | with none | only with it | only without |\n" + "|---" * 5 + "|")
    for name in np.unique(table["waveform"]):
        own = table["live"] & (table["waveform"] == name)
        first, second = with_position[own], without[own]
        known, none = (EfficiencyCurve.fit(table["hrss"][own], found).hrss_at(0.5).value for found in (first, second))
        only = np.sum(first & ~second), np.sum(second & ~first)
        _row(name.decode(), f"{known:.2e}", f"{none:.2e} ({none / known:.2f} times)", *only)
    print()


def _with_and_without(folder: Path, common: dict, injections: dict, count: int) -> list:
    """The curves of one window of 660 s, from twelve even directions and, with `count` injections, from anywhere."""
    places = [
        {"ra_deg": 137.5 * n % 360, "dec_deg": float(np.degrees(np.arcsin((2 * n + 1) / 12 - 1)))} for n in range(12)
    ]
    targets = [{"name": str(n), "time": START, **place} for n, place in enumerate(places)]
    curves = []
    for name, own, number in ("known", targets, 500), ("anywhere", [{"time": START}], count):
        whole_run.run(folder, common | {"output": name, "targets": own, "injections": injections | {"count": number}})
        curves.append(TargetResults.load(next(folder.glob(f"{name}/work/targets/*.json"))).curves)
    return curves


def gain(folder: Path, seed: int) -> None:
    """The limits that typical noise gives with a position, with none, and with no time either."""
    injections = {"hrss": [1e-23, 1e-21], "waveforms": [CIRCULAR, NOISE_BURST]}
    common = O3_LIKE | BLIND | {"seed": seed}
    curves = _with_and_without(folder, common, injections, 3000)
    span = {"start": START - 5880, "end": START + 5340, "limits": {"far_per_year": 1}, "network": {"slides": 12_000}}
    all_sky, _ = whole_run.run(
        folder, common | span | {"output": "all-sky", "injections": injections | {"count": 3000}}
    )
    print("| hrss at 50 % | with the position | with none | all sky, one false alarm a year |\n" + "|---" * 4 + "|")
    for row in all_sky["waveforms"]:
        known, *others = (*(_half(each, row["waveform"]) for each in curves), row["hrss50"])
        _row(row["waveform"], f"{known:.2e}", *(f"{each:.2e} ({each / known:.2f} times)" for each in others))
    print()
    _same_bursts(folder)


def position(folder: Path, seed: int) -> None:
    """The same bursts with and without a position, where it should matter more: at 554 Hz, and with three sites."""
    injections = {"hrss": [2e-23, 3e-22], "waveforms": [CIRCULAR, CIRCULAR | {"frequency": 554}]}
    for network, detectors in NETWORKS.items():
        (own := folder / network).mkdir(exist_ok=True)
        _with_and_without(own, O3_LIKE | BLIND | {"seed": seed, "detectors": detectors}, injections, 0)
        print(f"{network}:\n")
        _same_bursts(own)


def cost(folder: Path, seed: int) -> None:
    """One target with the default window and off-source time."""
    target = {"time": START, "ra_deg": 197.45, "dec_deg": -23.38}
    config = O3_LIKE | {"seed": seed, "targets": [target], "injections": {"count": 1000}}
    for network, detectors in NETWORKS.items():
        summary, spent = whole_run.run(folder, config | {"output": f"cost-{network}", "detectors": detectors})
        hours, trials = summary["livetime_s"] / 3600, summary["targets"][0]["trials"]
        print(f"{network}: {hours:.1f} hours, {trials:,} trials, 1,000 injections:", end=" ")
        print(f"{spent.core_minutes:.1f} core-minutes, {spent.peak_mb:.0f} MB.", flush=True)


def main() -> None:
    parts = {each.__name__: each for each in (calibration, gain, position, cost)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help="all if none is named")
    parser.add_argument("--seed", type=int, default=4004)
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the runs")
    arguments = parser.parse_args()
    with whole_run.workspace(arguments.keep) as folder:
        for name in arguments.parts or parts:
            parts[name](Path(folder), arguments.seed)


if __name__ == "__main__":
    main()
