"""What small runs cost: GW150914's 32 s, and the 16 scattered minutes of real_events.py.

    TFCLUSTERS_TEST_DATA=FOLDER python benchmarks/overhead.py

Each is the least CPU time of three runs, taken in turns.
"""

import shutil
from pathlib import Path

import real_events
import whole_run

ROUNDS = 3


def main() -> None:
    data = whole_run.public_data()
    files = {name: {"strain": f"{data}/strain/?-{name}_LOSC_4_V2-1126259446-32.hdf5"} for name in ("H1", "L1")}
    runs = {"32 s": {"detectors": files}, "16 scattered minutes": real_events.config(data / "events")}
    seconds = {name: [] for name in runs}
    with whole_run.workspace(None) as folder:
        for _ in range(ROUNDS):
            for name, config in runs.items():
                _, cost = whole_run.run(Path(folder), config | {"output": "out"}, cores=1)
                seconds[name].append(60 * cost.core_minutes)
                shutil.rmtree(Path(folder) / "out")
    print("| run | CPU seconds | over the first |\n|---|---|---|")
    for name, own in seconds.items():
        print(f"| {name} | {min(own):.1f} | {min(own) / min(seconds['32 s']):.2f} |")


if __name__ == "__main__":
    main()
