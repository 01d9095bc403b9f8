"""Does a combination say what one run of all its time would?

    python benchmarks/combining.py [noise] [bursts] [halves]

Prints the tables of docs/benchmarks.md, and exits with 1 if a check fails.
"""

import argparse
import logging
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

from tfclusters.config.reading import merge
from tfclusters.pipeline.combining.combination import combine
from tfclusters.products.summary import Summary

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from running import run_here

START, DAY = 1_238_112_000, 86400
COMMON = {"detectors": {name: {"strain": "simulate"} for name in ("H1", "L1")}, "report": {"followups": 0}}
# A brief period of O3-like noise with few slides and one search, and a longer, quiet and more sensitive one with both.
# Weak pairs are ranked too, so that nearly every pair has a loudest candidate.
UNLIKE = {
    "glitchy": {
        **{"start": START, "end": START + 80, "searches": ["short"], "simulation": {"preset": "o3"}},
        **{"network": {"slides": 100, "min_strength": 17}},
    },
    "quiet": {"start": START + DAY, "end": START + DAY + 160, "network": {"slides": 600, "min_strength": 19}},
}
BURST = {"kind": "sine_gaussian", "frequency": 153, "q": 9, "hrss": [2e-23, 5e-22]}
RATE = 4 / 240  # Hz
# The brief period has twice as many injections, so an efficiency that ignored the live times would be wrong.
INJECTIONS = {"glitchy": 8, "quiet": 4}


def finished(folder: Path, settings: dict) -> Path:
    run_here(merge(COMMON, settings) | {"output": str(folder)}, "record")
    return folder


def pair(with_bursts: bool, seed: int) -> Summary:
    with tempfile.TemporaryDirectory() as scratch:
        folders = []
        for name, settings in UNLIKE.items():
            added = {"simulation": {"bursts": [BURST | {"rate": RATE}]}}
            added |= {"injections": {"count": INJECTIONS[name], "waveforms": [BURST]}}
            folders.append(
                finished(Path(scratch, name), merge(settings, added if with_bursts else {}) | {"seed": seed})
            )
        return combine(folders, Path(scratch, "both"), report=False)


def noise(count: int, cores: int) -> bool:
    with ProcessPoolExecutor(cores) as pool:
        quiet = list(pool.map(partial(pair, False), range(count)))
    p = np.array([each.candidates[0].p_value if each.candidates else 1 for each in quiet])
    test = stats.kstest(p, "uniform").pvalue
    shares = ", ".join(f"{np.sum(p <= level)} under {level}" for level in (0.01, 0.1, 0.5))
    print(f"| noise alone | {count} | the loudest candidate's p-value: {shares}; Kolmogorov-Smirnov p = {test:.2f} |")
    return bool(test > 0.01)


def bursts(count: int, cores: int) -> bool:
    with ProcessPoolExecutor(cores) as pool:
        loud = list(pool.map(partial(pair, True), range(count, 2 * count)))
    efficiency = sum(each.waveforms[0].found for each in loud) / sum(each.waveforms[0].injected for each in loud)
    limits, truth = [each.upper_limit for each in loud], RATE * DAY * efficiency
    below = sum(truth <= each.rate_per_day for each in limits)
    within = sum(each.low_per_day <= truth <= each.rate_per_day for each in limits)
    counted, expected = (
        np.array([each.observed for each in limits]),
        np.mean([truth * each.livetime_s / DAY + each.background for each in limits]),
    )
    print(
        f"| a Poisson rate of 4 bursts a pair | {count} | the truth is under the 90 % limit in {below}, in the "
        f"interval in {within}; {counted.mean():.2f} ± {stats.sem(counted):.2f} counted for {expected:.2f} expected |"
    )
    return stats.binomtest(within, count, 0.9, alternative="less").pvalue > 0.01


def halves(hours: int) -> bool:
    settings = {"simulation": {"preset": "o3"}, "injections": {"waveforms": ["SG235Q9", "WNB100"]}}
    edges = START + np.array([0, 1800 * hours, 3600 * hours])
    spans = {"first": edges[:2], "second": edges[1:], "whole": edges[::2]}
    with tempfile.TemporaryDirectory() as scratch:
        for name, (start, end) in spans.items():
            own = {"start": int(start), "end": int(end), "injections": {"count": 1200 if name == "whole" else 600}}
            finished(Path(scratch, name), merge(settings, own))
        both = combine([Path(scratch, "first"), Path(scratch, "second")], Path(scratch, "both"), report=False)
        whole = Summary.load(Path(scratch, "whole/summary.json"))
    print("| | the whole | its halves, combined |\n|---|---|---|")
    print(f"| live time, s | {whole.livetime_s:.4f} | {both.livetime_s:.4f} |")
    limits = whole.upper_limit, both.upper_limit
    print(f"| threshold rank | {limits[0].threshold_rank} | {limits[1].threshold_rank} |")
    print("| observed; limit, per day |", *(f"{each.observed}; {each.rate_per_day:.2f} |" for each in limits))
    agree = abs(whole.livetime_s - both.livetime_s) < 1e-6
    for rows in zip(whole.waveforms, both.waveforms, strict=True):
        hrss, errors = np.transpose([(row.hrss50, (row.hrss50_high - row.hrss50_low) / 2) for row in rows]) * 1e23
        print(
            f"| hrss50 of {rows[0].waveform}, 10⁻²³ |",
            *(f"{a:.2f} ± {b:.2f} |" for a, b in zip(hrss, errors, strict=True)),
        )
        agree &= bool(np.ptp(hrss) < 2 * np.hypot(*errors))
    return agree and limits[0].low_per_day <= limits[1].rate_per_day and limits[1].low_per_day <= limits[0].rate_per_day


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help="all if none is named")
    parser.add_argument("--pairs", type=int, default=200)
    parser.add_argument("--hours", type=int, default=24)
    parser.add_argument("--cores", type=int, default=2)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)  # each pair is told that its periods differ
    parts = {each.__name__: partial(each, arguments.pairs, arguments.cores) for each in (noise, bursts)}
    parts["halves"] = partial(halves, arguments.hours)
    if not set(arguments.parts) <= set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    if arguments.parts != ["halves"]:
        print("| data | pairs | result |\n|---|---|---|")
    passed = [parts[name]() for name in arguments.parts or parts]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
