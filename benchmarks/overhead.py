"""What small runs cost: GW150914's 32 s, and the 16 scattered minutes of real_events.py.

    TFCLUSTERS_TEST_DATA=FOLDER python benchmarks/overhead.py [--against CHECKOUT]

Each is the least CPU time of three runs, taken in turns. With --against, another checkout does the 32 s too.
"""

import argparse
import os
import shutil
from pathlib import Path

import real_events
import whole_run

ROUNDS = 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--against", type=Path, help="a checkout of another version")
    arguments, data, here = parser.parse_args(), whole_run.public_data(), Path(__file__).resolve().parents[1]
    files = {name: {"strain": f"{data}/strain/?-{name}_LOSC_4_V2-1126259446-32.hdf5"} for name in ("H1", "L1")}
    short, scattered = {"detectors": files}, real_events.config(data / "events")
    runs = {"32 s": (here, short), "16 scattered minutes": (here, scattered)}
    runs |= {"32 s, the other checkout": (arguments.against.resolve(), short)} if arguments.against else {}
    seconds = {name: [] for name in runs}
    with whole_run.workspace(None) as folder:
        for _ in range(ROUNDS):
            for name, (checkout, config) in runs.items():
                os.environ["PYTHONPATH"] = str(checkout)
                _, cost = whole_run.run(Path(folder), config | {"output": "out"}, cores=1)
                seconds[name].append(60 * cost.core_minutes)
                shutil.rmtree(Path(folder) / "out")
    print("| run | CPU seconds | over the first |\n|---|---|---|")
    for name, own in seconds.items():
        print(f"| {name} | {min(own):.1f} | {min(own) / min(seconds['32 s']):.2f} |")


if __name__ == "__main__":
    main()
