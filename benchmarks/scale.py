"""What whole runs cost through `tfclusters run`, start-up included.

    python benchmarks/scale.py [files] [injections] [days] [table]

`files` searches a day of two sites from GWOSC-format files (6 GB in the temporary folder). `injections` adds 10,000
injections to it. `days` sets one simulated day beside ten. `table` tries a table of 100,000 injections. All four
take about an hour of one core.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np
import whole_run

from tfclusters.intervals import YEAR
from tfclusters.simulation.strain import SimulatedStrain

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import injection_files
from strain_files import write_gwosc_hdf5

START, DAY, FILE_SECONDS = 1_200_001_024, 86400, 4096
ROWS = 100_000
SIMULATED = {"H1": {"strain": "simulate"}, "L1": {"strain": "simulate"}}
SIMULATION = {"glitches": [{"rate": 1 / 60}]}


def write_day(folder: Path) -> dict:
    """Each site's files are copies of one, at successive times: that costs the search as much as new noise would."""
    detectors = {}
    for name in ("H1", "L1"):
        strain, rate = SimulatedStrain(name, 1, SIMULATION | {"sample_rate": 4096}).read(START, START + FILE_SECONDS)
        first = write_gwosc_hdf5(folder / f"{name}-{START}.hdf5", strain, START, rate, name)
        for start in range(START + FILE_SECONDS, START + DAY, FILE_SECONDS):
            with h5py.File(shutil.copy(first, folder / f"{name}-{start}.hdf5"), "r+") as file:
                for dataset in ("strain/Strain", "quality/simple/DQmask", "quality/injections/Injmask"):
                    file[dataset].attrs["Xstart"] = start
        detectors[name] = {"strain": str(folder / f"{name}-*.hdf5")}
    return {"start": START, "end": START + DAY, "detectors": detectors}


def decompress(folder: Path) -> None:
    """The floor under any search of these files."""
    before = time.process_time()
    for path in folder.glob("*.hdf5"):
        with h5py.File(path) as file:
            file["strain/Strain"][()]
    print(f"| only decompressing its files | | {(time.process_time() - before) / 60:.2f} | | | | |", flush=True)


def measure(label: str, folder: Path, config: dict) -> None:
    command = [*whole_run.COMMAND, "plan", whole_run.write(folder, config), "--json"]
    plan = json.loads(subprocess.check_output(command, cwd=folder))
    summary, cost = whole_run.run(folder, config)
    disk = sum(each.stat().st_size for each in (folder / config["output"]).rglob("*") if each.is_file()) / 1e9
    print(
        f"| {label} | {summary['background_livetime_s'] / YEAR:.1f} | {cost.core_minutes:.1f} "
        f"| {plan['core_hours'] * 60:.1f} | {cost.peak_mb:.0f} | {disk:.2f} | {plan['disk_gb']:.2f} |",
        flush=True,
    )


def large_table(folder: Path) -> None:
    """Plan mergers in each format. Then run short bursts, all in one job, which is the worst case for memory."""
    mergers = injection_files.mergers(ROWS, start=START, step=DAY / ROWS)
    day = {"output": "table", "start": START, "end": START + DAY, "detectors": SIMULATED}
    for name in ("set.csv", "set.hdf", "set.xml"):
        write = injection_files.write_csv if name.endswith("csv") else injection_files.write_with_pycbc
        config = whole_run.write(folder, day | {"injections": {"table": write(folder / name, mergers)}})
        cost = whole_run.cost_of(folder, "plan", config)
        print(f"| planning {ROWS:,} mergers from {name} | | {cost.core_minutes:.2f} | | {cost.peak_mb:.0f} | | |")

    times = np.arange(-0.05, 0.05, 1 / 2048)
    wave = np.exp(-((times / 0.01) ** 2) + 2j * np.pi * 150 * times)
    np.savetxt(folder / "wave.txt", np.column_stack([times, wave.real, wave.imag]))
    rows = [
        {key: row[key] for key in ("ra", "dec", "polarization")}
        | {"tc": START + (row["tc"] - START) / 24, "file": "wave.txt", "hrss": 5e-20 / row["distance"]}
        for row in mergers
    ]
    table = injection_files.write_csv(folder / "bursts.csv", rows)
    hour = day | {"end": START + 3600, "conditioning": {"sample_rate": 1024}, "search": {"band": [32, 480]}}
    measure(f"{ROWS:,} rows in an hour, at 1024 Hz", folder, hour | {"injections": {"table": table}})


def main() -> None:
    parts = {"files", "injections", "days", "table"}
    chosen = set(sys.argv[1:]) or parts
    if not chosen <= parts:
        sys.exit(__doc__)
    print("| run | years of slides | core-minutes | planned | peak MB | disk GB | planned |\n" + "|---" * 7 + "|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if "files" in chosen or "injections" in chosen:
            day = write_day(folder) | {"output": "files"}
            measure("a day from files", folder, day)
            measure("the same without the long search", folder, day | {"output": "short", "searches": ["short"]})
            decompress(folder)
            if "injections" in chosen:
                measure("10,000 injections added to it", folder, day | {"injections": {"count": 10_000}})
        for days in (1, 10) if "days" in chosen else ():
            span = {"output": f"days{days}", "start": START, "end": START + days * DAY, "simulation": SIMULATION}
            measure(f"simulated, {days} day{'s' * (days > 1)}", folder, span | {"detectors": SIMULATED})
        if "table" in chosen:
            large_table(folder)


if __name__ == "__main__":
    main()
