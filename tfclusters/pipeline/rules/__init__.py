"""One module for each rule, with its task, its files and its `run`.

The planner imports them all, so each imports what is slow to load only where it runs it.
"""

import pkgutil
from importlib import import_module
from typing import get_type_hints

from tfclusters.pipeline.task import Task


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
