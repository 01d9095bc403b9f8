"""Run a plan's jobs on this machine, in processes that each take one job after another.

Under Snakemake each job starts a process and imports its libraries again, which is half of the cost of a short run.
"""

import json
import os
import select
import shutil
import signal
import subprocess
import sys
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from pathlib import Path

from tfclusters.config.locations import PACKAGE
from tfclusters.parallel import ONE_THREAD
from tfclusters.pipeline.events import JobEvent
from tfclusters.pipeline.planning.planner import Plan
from tfclusters.pipeline.planning.tasks import Planned
from tfclusters.pipeline.task import Order, Task

#: The rules whose outputs a whole run leaves.
PUBLISHING = "triggers", "limits", "record", "report"
_PATIENCE = 20  # s for which a worker may tidy up


def due(plan: Plan, rules: Collection[str] = PUBLISHING) -> list[Planned[Task]]:
    """The unfinished tasks of these rules, and those that they wait for, in an order in which they can run."""
    wanted, found = set[str](), []
    for task in reversed(plan.tasks.tasks):
        is_kept = task.rule.name in rules or task.content.further_outputs()
        if (is_kept or wanted.intersection(task.outputs)) and not task.is_done:
            found.append(task)
            wanted.update(task.inputs)
    return found[::-1]


class _Worker:
    """A process of `tfclusters.steps`, with the `job` that it is doing and that job's `cores`."""

    def __init__(self, locks: Sequence[int]) -> None:
        paths = os.pathsep.join(filter(None, [str(PACKAGE.parent), os.getenv("PYTHONPATH")]))
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # it unblocks that once it can handle it
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "tfclusters.steps", "-"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                bufsize=0,
                env=os.environ | ONE_THREAD | {"PYTHONPATH": paths},
                pass_fds=locks,
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
        assert self._process.stdin and self._process.stdout
        self._orders, self._answers = self._process.stdin, self._process.stdout
        self.fileno = self._answers.fileno

    def start(self, job: Planned[Task], folder: Path, cores: int) -> None:
        self.job, self.cores = job, cores
        for path in map(Path, job.outputs):  # if it fails, those of another config must not pass for its own
            shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
        log, cost = (str(folder / each.replace(job.rule.job, job.name)) for each in (job.rule.log, job.rule.benchmark))
        with suppress(BrokenPipeError):  # it was killed while it waited, which `failure` will say
            self._orders.write(json.dumps(Order(job.path, log, cost, cores)).encode() + b"\n")

    def failure(self) -> str:
        """Wait for the job, and give the cause if it failed."""
        if answer := self._answers.readline():
            return str(json.loads(answer))
        return (
            f"A job was killed ({self.job.rule.name}), by hand or for want of memory. "
            "Fewer cores, or a lower `network.chunk`, need less."
        )

    def interrupt(self) -> None:
        self._process.send_signal(signal.SIGINT)

    def close(self) -> None:
        try:
            self._process.communicate(timeout=_PATIENCE)
        except subprocess.TimeoutExpired:  # a library may swallow an interrupt
            self._process.kill()
            self._process.communicate()


def _ready(waiting: Sequence[Planned[Task]], running: Sequence[Planned[Task]]) -> list[Planned[Task]]:
    """The longest first, so that cores finish together. An archive is asked for one stretch at a time."""
    unmade = {path for job in (*waiting, *running) for path in job.outputs}
    ready = [job for job in waiting if unmade.isdisjoint(job.inputs)]
    fetches = [job for job in ready if job.rule.name == "fetch" and all(each.rule != job.rule for each in running)]
    return [
        *fetches[:1],
        *sorted((job for job in ready if job.rule.name != "fetch"), key=lambda job: -job.cost.seconds),
    ]


def carry_out(
    jobs: Sequence[Planned[Task]], folder: Path, cores: int, locks: Sequence[int], tell: Callable[[JobEvent], None]
) -> list[str]:
    """Run these, and give the causes of any failures. After one, the running jobs end and no other starts."""
    waiting, idle, busy, causes = list(jobs), list[_Worker](), list[_Worker](), list[str]()
    tell(JobEvent("run_info", Counter(job.rule.name for job in jobs)))
    try:
        while busy or (waiting and not causes):
            ready = [] if causes else _ready(waiting, [each.job for each in busy])
            while ready and (free := cores - sum(each.cores for each in busy)):
                waiting.remove(job := ready.pop(0))
                busy.append(idle.pop() if idle else _Worker(locks))
                busy[-1].start(job, folder, max(free - len(ready), 1) if job.rule.spreads else 1)
                tell(JobEvent("job_started", {}))
            for worker in select.select(busy, [], [])[0]:
                causes += filter(None, [cause := worker.failure()])
                idle.append(busy.pop(busy.index(worker)))
                tell(JobEvent("job_error" if cause else "job_finished", {worker.job.rule.name: 1}))
    finally:
        for worker in busy:
            worker.interrupt()
        for worker in (*busy, *idle):
            worker.close()
    return causes
