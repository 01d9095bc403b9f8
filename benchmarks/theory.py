"""The false-alarm model against the detector's clustering on random maps: `python benchmarks/theory.py`."""

import argparse
import math
import time

import numpy as np

from tfclusters import label_clusters
from tfclusters.clustering.settings import PAPER_DELTA
from tfclusters.theory import false_alarm_rate, published_rate

VETOED = np.isin(np.arange(31), [1, 9, 10, 11, 12, 24])
CASES = {
    "31 rows, p 0.135, the paper's links": (np.full(31, math.exp(-2)), 5, PAPER_DELTA),
    "7 rows, p 0.08, the paper's links": (np.full(7, 0.08), 5, PAPER_DELTA),
    "127 rows, p 0.08, the paper's links": (np.full(127, 0.08), 5, PAPER_DELTA),
    "7 rows, p 0.02, sigma 2, delta [2]": (np.full(7, 0.02), 2, [2]),
    "255 rows, p 0.05, sigma 2, delta [0]": (np.full(255, 0.05), 2, [0]),
    "15 rows, p 0.03, sigma 3, delta [3, 4, 6]": (np.full(15, 0.03), 3, [3, 4, 6]),
    "6 of 31 rows vetoed, p 0.05, sigma 4": (np.where(VETOED, 0, 0.05), 4, [0, 2, 3, 3, 3, 4]),
    "63 rows, p from 0.01 to 0.15, sigma 4": (np.geomspace(0.01, 0.15, 63), 4, [0, 0, 2, 2, 3, 3]),
}


def main() -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, default=100_000, help="to simulate for each case")
    wanted = parser.parse_args().events
    random = np.random.default_rng(0)
    print(f"Counting error: {100 / math.sqrt(wanted):.1f} %\n")
    print(
        "| settings | model / simulation | paper's formula / simulation | CPU, simulation / model |\n|---|---|---|---|"
    )
    for name, (p, sigma, delta) in CASES.items():
        false_alarm_rate(p, sigma, delta)
        label_clusters([[True]], sigma, delta)
        before = time.process_time()
        model = false_alarm_rate(p, sigma, delta, resolution=1)
        between = time.process_time()
        count = steps = 0
        while count < wanted:
            black = random.random((2_000_000 // len(p), len(p)), np.float32) < p
            count, steps = count + int(label_clusters(black, sigma, delta).max()), steps + len(black)
        cost = (time.process_time() - between) / (between - before)
        published = sum(published_rate(each, sigma, delta, 1, 1) for each in p)
        print(f"| {name} | {model * steps / count:.3f} | {published * steps / count:.3f} | {cost:.0f} |")


if __name__ == "__main__":
    main()
