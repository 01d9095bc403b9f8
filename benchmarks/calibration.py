"""Do p-values and limits mean what they say? Many short experiments, each through the workflow's own steps.

    python benchmarks/calibration.py

Prints the table of docs/benchmarks.md in about 40 core-minutes, and exits with 1 if a test fails at the 1 % level.
"""

import argparse
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

from tfclusters.config.reading import merge
from tfclusters.pipeline.rules.recover import read_injections
from tfclusters.products.significance import Significance
from tfclusters.statistics.limits import count_limit

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from running import run_here

START, SECONDS = 1_200_001_024, 512
# Amplitudes about the threshold, so that the limit has to allow for the bursts that it misses.
BURSTS = {"kind": "sine_gaussian", "frequency": 153, "q": 9, "hrss": [5e-23, 1e-21]}
MEAN_BURSTS = 6
# Four chunks, so that every experiment trains its ranking in four folds. Weak pairs are ranked too, so that nearly
# every experiment has a loudest candidate.
COMMON = {
    "detectors": {"H1": {"strain": "simulate"}, "L1": {"strain": "simulate"}},
    "simulation": {"preset": "o3"},
    "network": {"chunk": SECONDS // 4, "slides": 200, "min_strength": 19},
    "training": {"adapt": True},
}


def experiment(settings: dict, seed: int):
    """The significance rule's result, and whether each live injection passed its threshold."""
    with tempfile.TemporaryDirectory() as folder:
        span = {"output": folder, "start": START, "end": START + SECONDS, "seed": seed}
        plan = run_here(span | merge(COMMON, settings), "significance")
        result = Significance.load(plan.tasks.of("significance")[0].output)
        injections = read_injections([task.output for task in plan.tasks.of("recover")])
    if result.ranking.folds_trained != 4:
        raise RuntimeError(f"Experiment {seed} did not train every fold.")
    return result, (injections["rank"] >= result.threshold.rank)[injections["live"].astype(bool)].to_numpy()


def uniformity(name: str, results) -> bool:
    p = np.array([each.zero_lag.candidates[0].p_value if each.zero_lag.candidates else 1 for each, _ in results])
    test = stats.kstest(p, "uniform").pvalue
    shares = ", ".join(f"{np.sum(p <= level)} under {level}" for level in (0.01, 0.1, 0.5))
    print(f"| {name} | {len(p)} | the loudest candidate's p-value: {shares}; Kolmogorov-Smirnov p = {test:.2f} |")
    return test > 0.01


def coverage(name: str, results) -> bool:
    efficiency = np.concatenate([found for _, found in results]).mean()
    limits = [count_limit(each.threshold, each.zero_lag.observed, 0.9) for each, _ in results]
    truth = MEAN_BURSTS / SECONDS * 86400 * efficiency
    below = sum(truth <= each.rate_per_day for each in limits)
    within = sum(each.low_per_day <= truth <= each.rate_per_day for each in limits)
    counted = np.array([each.observed for each in limits])
    print(
        f"| {name} | {len(limits)} | the truth is under the 90 % limit in {below}, in the interval in {within}; "
        f"{counted.mean():.2f} ± {stats.sem(counted):.2f} counted for {MEAN_BURSTS * efficiency:.2f} detectable |"
    )
    return stats.binomtest(within, len(limits), 0.9, alternative="less").pvalue > 0.01


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--experiments", type=int, default=200)
    parser.add_argument("--cores", type=int, default=2)
    arguments = parser.parse_args()
    with_bursts = {
        "simulation": {"bursts": [BURSTS | {"rate": MEAN_BURSTS / SECONDS}]},
        "injections": {"count": 10, "waveforms": [BURSTS]},
    }
    studies = [
        ("noise alone", {}, uniformity),
        (f"a Poisson rate of {MEAN_BURSTS} bursts an experiment", with_bursts, coverage),
    ]
    print("| data | experiments | result |\n|---|---|---|")
    passed = True
    with ProcessPoolExecutor(arguments.cores) as pool:
        for number, (name, settings, judge) in enumerate(studies):
            seeds = range(number * arguments.experiments, (number + 1) * arguments.experiments)
            passed &= judge(name, list(pool.map(partial(experiment, settings), seeds)))
            sys.stdout.flush()
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
