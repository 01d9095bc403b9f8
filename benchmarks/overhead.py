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
    runs = {"32 s": whole_run.gw150914(data), "16 scattered minutes": real_events.config(data / "events")}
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
