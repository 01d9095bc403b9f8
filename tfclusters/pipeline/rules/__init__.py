"""One module for each rule, with its task, its files and its `run`.

The planner imports them all, so each imports what is slow to load only where it runs it.
"""

import pkgutil
from importlib import import_module
from pathlib import Path
from typing import get_type_hints

from tfclusters.data.records import build
from tfclusters.errors import InputError
from tfclusters.fingerprint import version_of
from tfclusters.pipeline.task import Task, read_task


def names() -> list[str]:
    """Of the modules."""
    return [each.name for each in pkgutil.iter_modules(__path__)]


def task_of(module: str) -> type[Task]:
    """The kind of task that one of them runs."""
    kind: type[Task] = get_type_hints(import_module(f"{__name__}.{module}").run)["task"]
    return kind


def tasks() -> list[type[Task]]:
    """The kind of task of each rule of a search."""
    return [task_of(name) for name in names() if name != "paper"]


def load_task(path: str | Path) -> Task:
    """The task in this file, if this install would give the result that was planned."""
    content = read_task(path)
    changed = InputError(
        "tfclusters has changed since the run was planned, or this node has another version of it. "
        "Start the run again; if `jobs.software` is set, first make that anew with `tfclusters pack`."
    )
    if content.get("module") not in names():
        raise changed
    try:
        task = build(task_of(content["module"]), content)
    except (TypeError, KeyError):
        raise changed from None
    if task.code != task.code_now():
        raise changed
    for name, planned in task.libraries.items():
        if version_of(name) != planned:
            raise InputError(
                f"The run was planned with {name} {planned}, but this job has {version_of(name)}, which may give other "
                "results. Give the nodes the same install as the submit host, and start the run again."
            )
    return task
