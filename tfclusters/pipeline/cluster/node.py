"""What a node that shares no disk runs, in the folder that HTCondor gave it. `sandbox.py` is the other end."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from tfclusters.data.store import Stored, write_text
from tfclusters.parallel import ONE_THREAD
from tfclusters.pipeline.task import benchmark_text

LISTING, RETURNED = "listing.json", "returned"
#: The folder that stands for the submit host's root. Files keep their paths below it, since `columns` may name those.
LAID_OUT = "submit-host"


class Arrival(NamedTuple):
    """A file's `name` in the job's folder, and its `path` and date on the submit host."""

    name: str
    path: str
    mtime_ns: int | None


@dataclass(frozen=True)
class Listing(Stored):
    """The files that HTCondor brings, and the text of each task."""

    arrivals: list[Arrival]
    tasks: list[str]


def _lay_out(arrival: Arrival) -> None:
    place = Path(LAID_OUT + arrival.path)
    place.parent.mkdir(parents=True, exist_ok=True)
    os.rename(arrival.name if os.path.exists(arrival.name) else unquote(arrival.name.partition("?")[0]), place)
    if arrival.mtime_ns is not None:  # the task checks it against the plan
        os.utime(place, ns=(arrival.mtime_ns, arrival.mtime_ns))


def _perform(text: str, number: int) -> bool:
    task, folder = Path(f"work/tasks/node/{number}.json"), Path(RETURNED, str(number))
    write_text(task, text)
    folder.mkdir()
    log, began = folder / "log", time.monotonic()
    process = subprocess.Popen([sys.executable, "-P", "-m", "tfclusters.steps", task, log], stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode < 0:
        print(f"It was killed by signal {-process.returncode}, perhaps for want of memory.", file=sys.stderr)
    if log.exists():  # with the paths that the user knows
        log.write_bytes(log.read_bytes().replace(os.fsencode(os.path.realpath(LAID_OUT)), b""))
    if not process.returncode:
        cost = time.monotonic() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
        write_text(folder / "benchmark.tsv", benchmark_text(*cost))
    return not process.returncode


def main() -> int:
    """Return the exit status."""
    os.environ.update(ONE_THREAD)
    listing = Listing.load(LISTING)
    for arrival in listing.arrivals:
        _lay_out(arrival)
    done = [_perform(text, number) for number, text in enumerate(listing.tasks)]
    return 0 if all(done) else 1


if __name__ == "__main__":
    sys.exit(main())
