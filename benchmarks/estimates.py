"""How near `tfclusters plan` comes to the CPU time of runs of several kinds. It fails if one is off by over 30 %.

    TFCLUSTERS_TEST_DATA=FOLDER python benchmarks/estimates.py [NAME...]

With --rules it gives each rule's planned and measured seconds, from which to set the rules' `costs`.
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

import whole_run
import yaml

from tfclusters.config.loading import resolve
from tfclusters.config.locations import EXAMPLES
from tfclusters.pipeline.planning.planner import make_plan
from tfclusters.pipeline.rules.report import rule_costs

START, TOLERANCE = 1_200_001_024, 0.3
TWO, THREE = ({"detectors": {name: {"strain": "simulate"} for name in ("H1", "L1", "V1")[:count]}} for count in (2, 3))
HOUR, TARGET = {"start": START, "end": START + 3600}, {"time": START, "ra_deg": 197.45, "dec_deg": -23.38}
MERGERS = {"kind": "merger", "name": "mergers", "mass1": [10, 50], "mass2": [10, 50], "count": 300}
RUNS = {
    "demo": yaml.safe_load(Path(EXAMPLES["demo"]).read_text(encoding="utf-8")),
    "hour": TWO | HOUR | {"simulation": {"preset": "o3"}, "injections": {"count": 400}},
    "4096-Hz": TWO | HOUR | {"conditioning": {"sample_rate": 4096}},
    "mergers-HLV": THREE | HOUR | {"injections": {"populations": [MERGERS]}},
    "long-waveforms": TWO | HOUR | {"injections": {"count": 40, "waveforms": ["long"]}},
    "target": TWO | {"simulation": {"preset": "o3"}, "targets": [TARGET], "injections": {"count": 1000}},
    "target-6-s": TWO | {"targets": [TARGET | {"window": [-5, 1]}], "injections": {"count": 500}},
    "target-HLV": THREE | {"targets": [TARGET | {"window": [-50, 10]}], "injections": {"count": 200}},
}


def is_near(folder: Path, name: str, config: dict, by_rule: bool) -> bool:
    _, cost = whole_run.run(folder, config | {"output": name}, 1)
    plan = make_plan(resolve(config | {"output": str(folder / name)}), preview=True)
    planned, took = 3600 * plan.summary.core_hours, 60 * cost.core_minutes
    print(f"| {name} | {planned:.0f} | {took:.0f} | {planned / took:.2f} |", flush=True)
    seconds = Counter()
    for task in plan.tasks.tasks if by_rule else ():
        seconds[task.rule.name] += task.cost.seconds
    for each in rule_costs({rule: list(folder.glob(f"{name}/work/benchmarks/{rule}/*.tsv")) for rule in seconds}):
        print(f"| - {each.rule} | {seconds[each.rule]:.1f} | {each.cpu_s or 0:.1f} | |")
    return abs(planned / took - 1) <= TOLERANCE


def main() -> None:
    runs = {"GW150914": whole_run.gw150914(whole_run.public_data()), **RUNS}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(runs)}; all if none is named")
    parser.add_argument("--rules", action="store_true")
    arguments = parser.parse_args()
    if not set(arguments.names) <= set(runs):
        parser.error(f"the runs are {', '.join(runs)}")
    print("| run | planned CPU seconds | measured | ratio |\n|---|---|---|---|")
    with whole_run.workspace(None) as folder:
        near = [is_near(Path(folder), name, runs[name], arguments.rules) for name in arguments.names or runs]
    sys.exit(not all(near))


if __name__ == "__main__":
    main()
