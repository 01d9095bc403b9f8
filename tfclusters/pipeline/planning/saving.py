"""Write a plan where jobs will find it."""

import atexit
import os
import shutil
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from tfclusters.data.records import plain
from tfclusters.data.store import versioned_json, write_text
from tfclusters.fingerprint import digest
from tfclusters.pipeline import rules
from tfclusters.pipeline.cluster.transfer import Visible
from tfclusters.pipeline.index import Job, JobIndex, RuleJobs
from tfclusters.pipeline.planning import lock
from tfclusters.pipeline.planning.closing import close_box
from tfclusters.pipeline.planning.planner import Plan
from tfclusters.pipeline.planning.tasks import Planned
from tfclusters.pipeline.rules.fetch import FetchTask
from tfclusters.pipeline.sources import StrainTask
from tfclusters.pipeline.task import PATH, Task, with_leaves


def _near(path: str) -> str:
    """From the working directory, if it lies within that."""
    return os.path.relpath(path) if path.startswith(os.path.join(os.getcwd(), "")) else path


def _text(task: Planned[Task], folder: Path) -> str:
    """A task's file. Its paths start at the output folder, so that it runs wherever its inputs are laid out alike.

    The user's files that lie outside the working directory, as an archive of strain does, keep their absolute paths.
    """
    real, work = os.path.realpath(folder), os.path.join(folder, "work", "")
    near = [path for path, _ in task.content.named_files if _near(path) != path and _near(real + "/") != real + "/"]
    paths = {path: os.path.relpath(path, real) for path in near}
    paths |= {path: os.path.relpath(path, folder) for path in (*task.inputs, *task.outputs)}

    def marked(value: object) -> object:
        if isinstance(value, str) and (value in paths or value.startswith(work)):
            return {PATH: paths.get(value) or os.path.relpath(value, folder)}
        return value

    content = task.content.heading() | plain(task.content)
    return versioned_json({key: with_leaves(each, marked) for key, each in content.items()})


def _update(path: Path, text: str) -> None:
    if not path.is_file() or path.read_bytes() != text.encode():
        write_text(path, text)


def _job(task: Planned[Task], folder: Path, stand_in: Path | None, visible: Visible) -> Job:
    skipped, inputs = len(os.path.join(folder, "")), dict[str, list[str]]()
    for path, rule in task.inputs.items():
        inputs.setdefault(rule, []).append(path[skipped:])
    sites = task.content.site_data() if isinstance(task.content, StrainTask) else []
    fetched = (file for site in sites for file in site.files if not file.stamp)
    return Job(
        str(stand_in) if stand_in and (task.is_stale or not os.path.exists(task.path)) else task.path[skipped:],
        task.content.digest,
        inputs,
        sorted(set(map(_near, task.content.user_files()))),
        all(file.url and visible.fetches(file.url) for file in fetched),
        [path[skipped:] for path in task.outputs],
        task.cost.minutes_requested,
        round(task.cost.memory_mb),
    )


def _index(plan: Plan, stand_in: Path | None = None) -> JobIndex:
    listed, jobs = {}, plan.config.jobs
    visible = Visible(jobs.nodes_see)
    for kind in rules.tasks():
        tasks = plan.tasks.of(name := kind.rule.name)
        rule = replace(kind.rule, outputs=kind.rule.outputs + (tasks[0].content.further_outputs() if tasks else []))
        purpose = str(sys.modules[kind.__module__].__doc__).partition("\n")[0]
        listed[name] = RuleJobs(
            rule, purpose, {task.name: _job(task, plan.tasks.folder, stand_in, visible) for task in tasks}
        )
    return JobIndex(plan.written["output"], plan.written["paper"], listed, None, jobs.nodes_see, jobs.software)


def index_of(plan: Plan) -> tuple[Path, JobIndex]:
    """The plan's index of jobs, and its path."""
    index = _index(plan)
    return plan.tasks.folder / "work" / "plans" / f"{digest(index.as_json())}.json", index


def save(plan: Plan) -> tuple[Path, JobIndex]:
    """Write the tasks and their index, and return `index_of`. Earlier plans stay, for jobs that still wait."""
    for task in plan.tasks.tasks:
        _update(Path(task.path), _text(task, plan.tasks.folder))
        if task.is_stale:
            os.utime(task.path)  # Snakemake goes by its time
        fetched = task.content.source.files if isinstance(task.content, FetchTask) else []
        if not all(os.path.exists(file.path) for file in fetched):
            Path(task.output).unlink(missing_ok=True)  # the cache was cleared
    if plan.tasks.contents:
        plan.tasks.contents.save()
    path, index = index_of(plan)
    _update(path, index.as_json())
    return path, index


def save_aside(plan: Plan) -> tuple[Path, JobIndex]:
    """For a dry run, write the index to a folder that lasts as long as the process. It stands in for new tasks too."""
    path = Path(tempfile.mkdtemp(prefix="tfclusters-"), "index.json")
    atexit.register(shutil.rmtree, path.parent, ignore_errors=True)
    index = replace(_index(plan, path), folder=str(plan.tasks.folder))
    index.save(path)
    return path, index


def prepare(plan: Plan, dry_run: bool) -> tuple[Path, JobIndex, list[int]]:
    """Ready the output folder, which a dry run leaves as it is. Returns `index_of`, and the locks to pass on."""
    if dry_run:
        return *save_aside(plan), []
    held = lock.hold(plan.tasks.folder)
    close_box(plan)
    return *save(plan), [held]
