"""What a day of two sites moves on an HTCondor pool that shares no disk, and what each job costs besides its work.

    .ci/htcondor start POOL
    python benchmarks/transfer.py POOL

The day is that of scale.py, with 1,000 injections. It takes about 12 core-minutes.
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import whole_run
from scale import write_day


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    pool = Path(sys.argv[1]).resolve()
    os.environ["CONDOR_CONFIG"] = str(pool / "config")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        packing = whole_run.cost_of(folder, "pack", "software.tar.gz")
        software = (folder / "software.tar.gz").stat().st_size
        print(f"Packing took {packing.core_minutes:.1f} core-minutes, and made {software / 1e6:.0f} MB.\n")
        own = {"output": "day", "injections": {"count": 1000}, "jobs": {"software": "software.tar.gz"}}
        config = whole_run.write(folder, write_day(folder) | own)
        planned = json.loads(subprocess.check_output([*whole_run.COMMAND, "plan", config, "--json"], cwd=folder))
        whole_run.cost_of(folder, "run", config, "--profile", "grid")
        history = json.loads(subprocess.check_output([pool / "bin/condor_history", "-json"]))
        ads = [ad for ad in history if ad["Iwd"].startswith(name)]
        strain_bytes = {path.name: path.stat().st_size for path in folder.glob("*.hdf5")}
        rows = [
            row
            for path in folder.glob("day/work/benchmarks/*/*.tsv")
            for row in csv.DictReader(path.read_text().splitlines(), delimiter="\t")
            if "h:m:s" not in row  # which the submit host's jobs have
        ]

    totals = defaultdict(lambda: [0, 0, 0])
    for ad in ads:
        strain = sum(strain_bytes.get(each.strip().partition("-")[2], 0) for each in ad["TransferInput"].split(","))
        own = totals[ad["JobBatchName"].partition("-")[0]]
        own[:] = own[0] + 1, own[1] + strain, own[2] + ad["BytesSent"] + ad["BytesRecvd"] - software - strain
    totals["all"] = [sum(column) for column in zip(*totals.values(), strict=True)]
    print("| first rule | jobs | strain, GB | other files, GB |\n|---|---|---|---|")
    for rule, (jobs, strain, other) in totals.items():
        print(f"| {rule} | {jobs} | {strain / 1e9:.2f} | {other / 1e9:.2f} |")
    print("| planned | {jobs} | {strain_gb:.2f} | {other_gb:.2f} |".format(**planned["transfer"]))
    cpu = sum(ad["RemoteUserCpu"] + ad["RemoteSysCpu"] for ad in ads)
    work = sum(float(row["cpu_time"]) for row in rows)
    print(f"\nBesides its work, a job took {(cpu - work) / len(ads):.1f} CPU seconds.")
    print(f"The nodes' CPU time was {cpu / work:.2f} times that of the work.")


if __name__ == "__main__":
    main()
