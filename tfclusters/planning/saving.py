"""Write a plan where jobs will find it."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from tfclusters.contracts.base import Task
from tfclusters.contracts.jobs import Job, JobIndex
from tfclusters.contracts.tasks import FetchTask
from tfclusters.data.store import write_text
from tfclusters.fingerprint import digest
from tfclusters.planning import lock
from tfclusters.planning.closing import close_box
from tfclusters.planning.planner import Plan
from tfclusters.planning.tasks import Planned


def _holds(path: Path, text: str) -> bool:
    return path.is_file() and path.read_bytes() == text.encode()


def _update(path: Path, text: str) -> None:
    """Leave a file that is already right untouched, since Snakemake goes by its time."""
    if not _holds(path, text):
        write_text(path, text)


def stamp_of(task: Planned[Task], folder: Path) -> Path:
    """A fixed name cannot tell which settings made the file. This input of its job changes whenever they do."""
    return folder / "work" / "current" / f"{task.rule}-{task.name or 'run'}"


def _job(task: Planned[Task], folder: Path, stamps: Mapping[Path, Path]) -> Job:
    skipped, stamp = len(os.path.join(folder, "")), stamp_of(task, folder)
    inputs: dict[str, list[str]] = {"plan": [str(stamps.get(stamp, str(stamp)[skipped:]))]} if task.published else {}
    for path, rule in task.inputs.items():
        inputs.setdefault(rule, []).append(path[skipped:])
    outputs = [path[skipped:] for path in task.outputs]
    return Job(task.path[skipped:], inputs, outputs, task.cost.minutes_requested, round(task.cost.memory_mb))


def _index(plan: Plan, stamps: Mapping[Path, Path]) -> JobIndex:
    jobs: dict[str, dict[str, Job]] = {}
    for task in plan.tasks.tasks:
        jobs.setdefault(task.rule, {})[task.name] = _job(task, plan.tasks.folder, stamps)
    return JobIndex(plan.written["output"], plan.config.conditioning.keep_whitened, plan.written["paper"], jobs)


def index_of(plan: Plan) -> tuple[Path, JobIndex]:
    """The plan's index of jobs, and its path."""
    index = _index(plan, {})
    return plan.tasks.folder / "work" / "plans" / f"{digest(index.as_json())}.json", index


def save(plan: Plan) -> Path:
    """Write the tasks and their index, and return the index's path. Earlier plans stay, for jobs that still wait."""
    for task in plan.tasks.tasks:
        _update(Path(task.path), task.content.as_json())
        if task.published:
            _update(stamp_of(task, plan.tasks.folder), task.digest)
        fetched = task.content.source.files if isinstance(task.content, FetchTask) else []
        if not all(os.path.exists(file.path) for file in fetched):
            Path(task.output).unlink(missing_ok=True)  # the cache was cleared
    path, index = index_of(plan)
    _update(path, index.as_json())
    return path


def save_aside(plan: Plan) -> Path:
    """For a dry run, write the index and the stamps that would change to a folder that lasts as long as the process."""
    aside, stamps = Path(tempfile.mkdtemp(prefix="tfclusters-")), {}
    atexit.register(shutil.rmtree, aside, ignore_errors=True)
    for task in plan.tasks.tasks:
        if task.published and not _holds(stamp := stamp_of(task, plan.tasks.folder), task.digest):
            stamps[stamp] = aside / stamp.name
            write_text(stamps[stamp], task.digest)
    replace(_index(plan, stamps), folder=str(plan.tasks.folder)).save(aside / "index.json")
    return aside / "index.json"


def prepare(plan: Plan, dry_run: bool) -> tuple[Path, list[int]]:
    """Ready the output folder, which a dry run leaves as it is. Returns the index, and the locks to pass on."""
    if dry_run:
        return save_aside(plan), []
    held = lock.hold(plan.tasks.folder)
    close_box(plan)
    return save(plan), [held]
