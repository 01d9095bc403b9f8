"""Fifteen catalogued mergers of O2 and O3, with their real noise and glitches, searched as one run.

    TFCLUSTERS_TEST_DATA=FOLDER python benchmarks/real_events.py

Prints the table of docs/benchmarks.md. These data are for diagnosis: never tune or train on them.
"""

import argparse
from pathlib import Path

import pandas as pd
import whole_run

from tfclusters.intervals import DAY

WINDOW = 0.25  # seconds from a catalogued time within which a candidate is that merger


def config(events: Path) -> dict:
    return {
        "output": "events",
        "detectors": {name: {"strain": str(events / f"*_{name}.hdf5")} for name in ("H1", "L1", "V1")},
        "conditioning": {"sample_rate": 1024},
        "search": {"band": [32, 480]},
        "report": {"candidates": 1000},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the run")
    arguments = parser.parse_args()
    events = whole_run.public_data() / "events"
    with whole_run.workspace(arguments.keep) as folder:
        summary, cost = whole_run.run(Path(folder), config(events))

    others, rare = list(summary["candidates"]), 0
    print("| merger | sites | network SNR | false alarms a day |\n|---|---|---|---|")
    for name, gps in pd.read_csv(events / "events.csv").itertuples(index=False):
        own = [each for each in others if abs(each["gps"] - gps) < WINDOW]
        others = [each for each in others if each not in own]
        if not own:
            print(f"| {name} | | | no candidate |")
            continue
        best = own[0]
        per_day = best["far_hz"] * DAY
        rare += per_day < 1
        rate = ("" if best["louder"] else "under ") + f"{float(f'{per_day:.2g}'):g}"
        print(f"| {name} | {' '.join(best['detectors'])} | {best['network_snr']:.1f} | {rate} |")
    print(
        f"\nRarer than one a day: {rare} of the mergers, and {sum(each['far_hz'] * DAY < 1 for each in others)} other "
        f"candidates. {summary['livetime_s'] / 60:.0f} minutes of live time, "
        f"{summary['background_livetime_s'] / DAY:.1f} days of slides, {cost.core_minutes:.1f} core-minutes."
    )


if __name__ == "__main__":
    main()
