"""Write a plan where jobs will find it."""

import os
from pathlib import Path

from tfclusters.contracts.base import Task
from tfclusters.contracts.jobs import Job, JobIndex
from tfclusters.contracts.tasks import FetchTask
from tfclusters.data.store import write_text
from tfclusters.fingerprint import digest
from tfclusters.planning.planner import Plan
from tfclusters.planning.tasks import Planned


def _update(path: Path, text: str) -> None:
    """Leave a file that is already right untouched, since Snakemake goes by its time."""
    if not path.is_file() or path.read_bytes() != text.encode():
        write_text(path, text)


def stamp_of(task: Planned[Task], folder: Path) -> Path:
    """A fixed name cannot tell which settings made the file. This input of its job changes whenever they do."""
    return folder / "work" / "current" / f"{task.rule}-{task.name or 'run'}"


def _job(task: Planned[Task], folder: Path) -> Job:
    skipped = len(os.path.join(folder, ""))
    inputs: dict[str, list[str]] = {"plan": [str(stamp_of(task, folder))[skipped:]]} if task.published else {}
    for path, rule in task.inputs.items():
        inputs.setdefault(rule, []).append(path[skipped:])
    outputs = [path[skipped:] for path in task.outputs]
    return Job(task.path[skipped:], inputs, outputs, task.cost.minutes_requested, round(task.cost.memory_mb))


def index_of(plan: Plan) -> tuple[Path, str]:
    """The path and the text of the plan's index of jobs."""
    config, folder = plan.config, plan.tasks.folder
    jobs: dict[str, dict[str, Job]] = {}
    for task in plan.tasks.tasks:
        jobs.setdefault(task.rule, {})[task.name] = _job(task, folder)
    text = JobIndex(plan.written["output"], config.conditioning.keep_whitened, plan.written["paper"], jobs).as_json()
    return folder / "work" / "plans" / f"{digest(text)}.json", text


def save(plan: Plan) -> Path:
    """Write the tasks and their index, and return the index's path. Earlier plans stay, for jobs that still wait."""
    for task in plan.tasks.tasks:
        _update(Path(task.path), task.content.as_json())
        if task.published:
            _update(stamp_of(task, plan.tasks.folder), task.digest)
        fetched = task.content.source.files if isinstance(task.content, FetchTask) else []
        if not all(os.path.exists(file.path) for file in fetched):
            Path(task.output).unlink(missing_ok=True)  # the cache was cleared
    path, text = index_of(plan)
    _update(path, text)
    return path
