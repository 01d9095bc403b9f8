"""Run the workflow as its users do."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import yaml
from strain_files import write_gwosc_hdf5

from tfclusters.config import loading, reading
from tfclusters.pipeline.planning.planner import make_plan
from tfclusters.pipeline.planning.saving import save
from tfclusters.simulation.strain import SimulatedStrain
from tfclusters.steps import perform

CHECKOUT = Path(__file__).resolve().parents[1]
START = 1_400_000_000

# Three chunks, one burst: the least on which jobs can be dealt in several ways.
SMALL = {
    "output": "out",
    "start": START,
    "end": START + 192,
    "seed": 3,
    "detectors": {"H1": {"strain": "simulate"}, "L1": {"strain": "simulate"}},
    "network": {"chunk": 64, "min_strength": 20},
    "simulation": {
        "bursts": [{"kind": "sine_gaussian", "frequency": 153, "q": 9, "hrss": 1e-21, "times": [START + 100.5]}]
    },
    "injections": {"count": 6, "hrss": [3e-22, 3e-21], "waveforms": [{"kind": "gaussian", "duration": 0.0025}]},
}

# A burst at the first target. Half of the third's window is vetoed, and the last has no data.
TARGETED = {
    "seed": 5,
    "start": START,
    "end": START + 400,
    "detectors": {"H1": {"strain": "simulate"}, "L1": {"strain": "simulate"}},
    "simulation": {
        "bursts": [
            {"kind": "sine_gaussian", "frequency": 153, "q": 9, "hrss": 2e-22, "polarization": "circular"}
            | {"times": [START + 100.5], "ra": 2.0, "dec": 0.7}
        ]
    },
    "targets": [
        {"name": "<script>", "time": START + 101, "window": [-5, 1], "ra_deg": 114.59, "dec_deg": 40.11},
        {
            "name": "=1+1",
            "time": START + 200,
            "window": [-10, 10],
            "ra": "07:38:00",
            "dec": "+40:00:00",
            "distance_mpc": 40,
        },
        {"name": "../x", "time": START + 300, "window": [-5, 5]},
        {"name": "a_b%c", "time": "2019-05-21 03:02:29"},
    ],
    "targeted": {"trials": 2000},
    "injections": {
        "count": 120,
        "hrss": [1e-23, 1e-21],
        "waveforms": [{"kind": "sine_gaussian", "frequency": 153, "q": 9, "polarization": "circular"}],
    },
    "network": {"slides": 400},
    "report": {"followups": 1},
}


def targeted(folder, **changes):
    (folder / "vetoes.txt").write_text(f"{START + 300} {START + 305}\n")
    own = {"output": str(folder / "out"), "detectors": {"L1": {"vetoes": str(folder / "vetoes.txt")}}}
    return reading.merge(reading.merge(TARGETED, own), changes)


def every_kind_of_input(folder):
    """A config that uses each rule but `fetch`, with the user's files by relative paths."""
    strain, rate = SimulatedStrain("L1", 5, {}).read(START - 8, START + 408)
    write_gwosc_hdf5(folder / "L1.hdf5", strain, START - 8, rate, "L1")
    (folder / "wave.txt").write_text("".join(f"{i / 4096} {(i % 20 - 9.5) * i * (400 - i)} 0\n" for i in range(400)))
    settings = targeted(
        folder,
        output="out",
        detectors={"H1": {"auxiliary": {"triggers": "simulate"}}, "L1": {"strain": "L1.hdf5", "vetoes": "vetoes.txt"}},
        network={"chunk": 200},
        training={"injections": 100},
        injections={"count": 12, "waveforms": [{"kind": "file", "file": "wave.txt"}]},
    )
    return settings | {"targets": settings["targets"][:1]}


FOUR_LINES = """\
output: results/gw150914
detectors:
  H1: {strain: "data/H-H1_*-1126259446-32.hdf5"}
  L1: {strain: "data/L-L1_*-1126259446-32.hdf5"}
"""


def small(**changes):
    return reading.merge(SMALL, changes)


def write_config(folder, settings, name="config.yaml"):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(settings if isinstance(settings, str) else yaml.safe_dump(settings, sort_keys=False))
    return folder / name


def start(folder, *command, **options):
    """Start a command with this environment's programs first on the path."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = {key: value for key, value in os.environ.items() if key != "SNAKEMAKE_PROFILE"} | {"PATH": path}
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.Popen(list(map(str, command)), cwd=folder, env=environment, text=True, **streams, **options)


def finish(process, fails=False):
    """Wait for a command, check its exit status, and return all that it printed."""
    printed, _ = process.communicate()
    assert bool(process.returncode) == fails, printed
    return printed


def tfclusters(folder, *arguments, fails=False):
    return finish(start(folder, "tfclusters", *arguments), fails)


def snakemake(folder, *arguments, fails=False):
    """Run the checkout's Snakefile with `folder` as the working directory."""
    return finish(start(folder, "snakemake", *arguments, "--snakefile", CHECKOUT / "Snakefile"), fails)


def rules_run(printed):
    """The rule of each job that Snakemake reports as finished, without the targets."""
    return sorted(rule for rule in re.findall(r"Finished jobid: \d+ \(Rule: (\w+)\)", printed) if "all" not in rule)


def run_here(settings, until="report"):
    """Run the missing tasks in this process, which spares each its imports. `output` must be absolute."""
    plan = make_plan(loading.resolve(settings))
    save(plan)
    last = plan.tasks.tasks.index(plan.tasks.of(until)[-1])
    for task in plan.tasks.tasks[: last + 1]:
        if task.rule.published or not os.path.exists(task.output):
            perform(task.path)
    return plan


def summary_of(folder, settings, until="limits"):
    """Run here, with `output` under `folder`, and give the summary."""
    output = folder / settings.get("output", "out")
    run_here(settings | {"output": str(output)}, until)
    return json.loads((output / "summary.json").read_text())


def copy_run(output, destination):
    """Copy a finished run, with the times of its files, so that a test may go on from it."""
    return Path(shutil.copytree(output, destination))


def copy_package(folder):
    """Copy the code, for a test that changes it, with its files' times, which numba's cache goes by."""
    for name in ("tfclusters", "workflow", "config", "envs"):
        shutil.copytree(CHECKOUT / name, folder / name)
    return folder / "tfclusters"


def tables(output):
    """The bytes of every table that a run has written."""
    import h5py

    names = ["candidates.csv", "summary.json", *(f"tables/{path.name}" for path in output.glob("tables/*.csv"))]
    found = {name: (output / name).read_text() for name in names if (output / name).exists()}
    for path in output.glob("triggers/*.h5"):
        with h5py.File(path) as file:
            assert len(file["triggers"]) > 10
            found[path.name] = file["triggers"][()].tobytes()
    return found


def text_of(path):
    """All that a file says, also in the compressed records of `results.h5`."""
    if path.name != "results.h5":
        return path.read_text()
    import h5py

    with h5py.File(path) as file:
        assert not len(file["fits"])
        return "".join(file[name][:].tobytes().decode() for name in file if name != "fits")


def triggers(output):
    return {name: table for name, table in tables(output).items() if name.endswith(".h5")}
