"""The work files that a plan does not need."""

import os
from collections.abc import Iterator
from pathlib import Path

from tfclusters.fingerprint import source_digest
from tfclusters.planning.costs import RULES
from tfclusters.planning.planner import Plan
from tfclusters.planning.saving import index_of, stamp_of

_COPIED_FROM = ("detect", "coincide")  # a job of these takes its finished pieces from the files of other plans


def _needed(plan: Plan) -> Iterator[Path]:
    folder = plan.tasks.folder
    yield index_of(plan)[0]
    yield from folder.glob(f"work/index/{source_digest()}-*")
    for task in plan.tasks.tasks:
        yield from map(Path, [task.path, *task.outputs])
        yield stamp_of(task, folder)
        yield folder / "work" / "benchmarks" / task.rule / f"{task.name or 'run'}.tsv"
        yield folder / "logs" / task.rule / f"{task.name or 'run'}.log"


def unfinished(plan: Plan) -> list[str]:
    """The rules whose earlier files are kept, since jobs that have yet to run may copy from them."""
    return [rule for rule in _COPIED_FROM if not all(os.path.exists(task.output) for task in plan.tasks.of(rule))]


def leftovers(plan: Plan) -> list[Path]:
    """The files of other plans, in the folders that only the workflow writes to."""
    kept, needed = unfinished(plan), set(_needed(plan))
    folders = ["work/plans", "work/index", "work/current", *(f"work/{rule}" for rule in RULES if rule not in kept)]
    folders += [f"{parent}/{rule}" for parent in ("work/tasks", "work/benchmarks", "logs") for rule in RULES]
    found = (path for name in folders for path in plan.tasks.folder.glob(f"{name}/*"))
    return sorted(path for path in found if path.is_file() and path not in needed)
