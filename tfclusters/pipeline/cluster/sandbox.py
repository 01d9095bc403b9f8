"""One HTCondor job's folder on the submit host: all that goes to a node that shares no disk, and all that comes back.

HTCondor puts files side by side, and misreads commas and more in their names. So each travels under a plain name, and
`node.py` lays them out again as they lay here.
"""

import os
import re
import shlex
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from tfclusters.data.paths import TimedFile, is_address
from tfclusters.data.records import plain
from tfclusters.data.store import versioned_json
from tfclusters.pipeline.cluster.node import LAID_OUT, LISTING, RETURNED, Arrival, Listing
from tfclusters.pipeline.cluster.software import Software
from tfclusters.pipeline.cluster.transfer import Visible, likely_bytes, needed_files
from tfclusters.pipeline.index import SANDBOXES, Job
from tfclusters.pipeline.rules import load_task
from tfclusters.pipeline.task import PATH, with_leaves

_SCRIPT = """\
#!/bin/sh
mkdir {returned} tmp || exit
export HOME="$PWD" TMPDIR="$PWD/tmp" PATH="${{PATH:-/usr/bin:/bin}}"
{unpack}exec {python} -P -m tfclusters.pipeline.cluster.node
"""


@dataclass(frozen=True)
class Placed:
    """A job in the output `folder`, with the paths of its `log` and `benchmark` from there."""

    folder: Path
    job: Job
    log: str
    benchmark: str

    @property
    def results(self) -> list[str]:
        """What it reads of other rules' outputs. The receipts of downloads only order the jobs."""
        return list(chain(*(paths for rule, paths in self.job.inputs.items() if rule != "fetch")))


class Sandbox:
    """For these jobs of one run, which a node does in turn.

    Attributes
    ----------
    inputs
        What HTCondor is to transfer: names in the `folder`, and addresses.
    input_bytes
        Their size, roughly.
    """

    def __init__(self, jobs: Sequence[Placed], software: Software, visible: Visible) -> None:
        self._jobs, self._visible = jobs, visible
        self._output = Path(os.path.realpath(jobs[0].folder))
        (self._output / SANDBOXES).mkdir(parents=True, exist_ok=True)
        self.folder = Path(tempfile.mkdtemp(prefix=f"{Path(jobs[0].log).parent.name}-", dir=self._output / SANDBOXES))
        self.inputs: list[str] = []
        self.input_bytes = 0
        self._arrivals: dict[str, Arrival] = {}
        tasks = [self._task(number, each) for number, each in enumerate(jobs)]
        Listing(list(self._arrivals.values()), tasks).save(self.folder / LISTING)
        self.inputs.append(LISTING)
        self.script = self.folder / "job.sh"
        self.script.write_text(self._script(software), encoding="utf-8")
        self.script.chmod(0o755)

    def _link(self, path: str) -> str:
        name = f"{len(self.inputs)}-{re.sub(r'[^A-Za-z0-9_.-]', '_', os.path.basename(path))[-100:]}"
        (self.folder / name).symlink_to(path)
        self.inputs.append(name)
        return name

    def _address(self, address: str) -> str:
        self.inputs.append(address.replace(",", "%2C").replace(" ", "%20"))
        return self.inputs[-1].rpartition("/")[2]

    def _send(self, path: str, strain: TimedFile | None = None) -> object:
        """Have a file reach the node, and give what stands for its path in a task."""
        if path not in self._arrivals:
            if strain and strain.url and self._visible.fetches(strain.url):
                self._arrivals[path] = Arrival(self._address(strain.url), path, None)
                self.input_bytes += likely_bytes(strain)
            elif seen := self._visible.place_of(path):
                return seen
            else:
                status = os.stat(path)
                self._arrivals[path] = Arrival(self._link(path), path, status.st_mtime_ns)
                self.input_bytes += status.st_size
        return {PATH: LAID_OUT + path}

    def _task(self, number: int, placed: Placed) -> str:
        task = load_task(self._output / placed.job.task)
        places: dict[object, object] = {}
        places |= {path: self._send(path) for path in (str(self._output / each) for each in placed.results)}
        places |= {file.path: self._send(file.path, file) for file in needed_files(task)}
        places |= {path: {PATH: f"{RETURNED}/{number}/{os.path.basename(path)}"} for path in task.outputs}
        content = task.heading() | plain(task)
        return versioned_json(
            {key: with_leaves(each, lambda leaf: places.get(leaf, leaf)) for key, each in content.items()}
        )

    def _script(self, software: Software) -> str:
        unpack = ""
        if pack := software.pack:
            name = shlex.quote(self._address(pack) if is_address(pack) else self._link(pack))
            unpack = f"tar -xzf {name} && rm {name} || exit\n"
        return _SCRIPT.format(returned=RETURNED, unpack=unpack, python=shlex.quote(software.python))

    def collect(self, whole: bool) -> list[bool]:
        """Put what came back in its place, and say which jobs are done. Unless it came `whole`, only logs count."""
        done = []
        for number, placed in enumerate(self._jobs):
            returned = self.folder / RETURNED / str(number)
            moves = {returned / os.path.basename(path): path for path in placed.job.outputs}
            moves[returned / "benchmark.tsv"] = placed.benchmark  # which a node writes last, and only after success
            done.append(whole and all(path.is_file() for path in moves))
            for source, target in ((moves if done[-1] else {}) | {returned / "log": placed.log}).items():
                if source.is_file():
                    (self._output / target).parent.mkdir(parents=True, exist_ok=True)
                    shutil.move(source, self._output / target)
                    os.utime(self._output / target)  # by this host's clock
        return done

    def last_words(self) -> str:
        """What the job printed outside its logs, as when the software would not start."""
        path = self.folder / "stderr"
        return " ".join(path.read_text(errors="replace").strip().splitlines()[-3:]) if path.is_file() else ""

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
