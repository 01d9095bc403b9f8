"""For the other scripts: run a config as users do, and count what that costs."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import NamedTuple

import yaml

COMMAND = [sys.executable, "-m", "tfclusters.cli"]
# A process inherits its parent's peak memory, so a small one in between does the counting.
_COUNTER = (
    "import resource, subprocess, sys; status = subprocess.call(sys.argv[1:], stdout=sys.stderr); "
    "used = resource.getrusage(resource.RUSAGE_CHILDREN); print(used.ru_utime + used.ru_stime, used.ru_maxrss); "
    "sys.exit(status)"
)


class Cost(NamedTuple):
    """The CPU time of a command and all that it starts, and the memory of the largest of them."""

    core_minutes: float
    peak_mb: float


def public_data() -> Path:
    if not os.environ.get("TFCLUSTERS_TEST_DATA"):
        sys.exit("TFCLUSTERS_TEST_DATA must name the folder of public data; see docs/architecture.md")
    return Path(os.environ["TFCLUSTERS_TEST_DATA"]).resolve()


def gw150914(data: Path) -> dict:
    """The config of its 32 s."""
    files = {name: {"strain": f"{data}/strain/?-{name}_LOSC_4_V2-1126259446-32.hdf5"} for name in ("H1", "L1")}
    return {"detectors": files}


def workspace(keep: Path | None) -> AbstractContextManager:
    """The folder `keep`, or a temporary one."""
    if keep is None:
        return tempfile.TemporaryDirectory()
    keep.mkdir(parents=True, exist_ok=True)
    return nullcontext(keep.resolve())


def write(folder: Path, config: dict) -> Path:
    path = folder / f"{config['output']}.yaml"
    path.write_text(yaml.safe_dump(config, sort_keys=False))
    return path


def cost_of(folder: Path, *arguments, checkout: Path | None = None) -> Cost:
    """Run `tfclusters` with these arguments: the installed one, or that of a checkout."""
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    environment |= {"PYTHONPATH": str(checkout)} if checkout else {}
    command = [sys.executable, "-c", _COUNTER, *COMMAND, *map(str, arguments)]
    finished = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    if finished.returncode:
        sys.exit(finished.stderr)
    seconds, kilobytes = map(float, finished.stdout.split())
    return Cost(seconds / 60, kilobytes / 1024)


def run(folder: Path, config: dict, cores: int = 2, *targets: str) -> tuple[dict, Cost]:
    """The summary of a run in `folder`, and its cost."""
    cost = cost_of(folder, "run", write(folder, config), *targets, "--cores", cores)
    return json.loads((folder / config["output"] / "summary.json").read_text()), cost
