"""The work files that the workflow wrote, and that a plan does not need."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from tfclusters.data.store import read_json
from tfclusters.data.strain import index
from tfclusters.errors import InputError
from tfclusters.fingerprint import code_digest
from tfclusters.pipeline import rules
from tfclusters.pipeline.planning.planner import Plan
from tfclusters.pipeline.planning.saving import index_of
from tfclusters.pipeline.task import receipt_of

_COPIED_FROM = ("detect", "coincide")  # a job of these takes its finished pieces from the files of other plans
_DIGEST = re.compile(r"(^|-)[0-9a-f]{12}(-[0-9a-f]{16})?$")


def _ours(folder: Path) -> Iterator[Path]:
    """The JSON files in a folder that have a format version, and are named by a hash or hold one."""
    for path in sorted(folder.glob("*.json")):
        with suppress(InputError, AttributeError):
            if "digest" in read_json(path) or _DIGEST.search(path.stem):
                yield path


def _files_of(task: Path) -> list[Path]:
    """What the job of a task file writes besides results."""
    folder, rule, name = task.parents[3], task.parent.name, task.stem
    files = [f"work/{rule}/{name}{suffix}" for suffix in (".h5", ".json")]
    return [receipt_of(task)] + [
        folder / each for each in (*files, f"logs/{rule}/{name}.log", f"work/benchmarks/{rule}/{name}.tsv")
    ]


def unfinished(plan: Plan) -> list[str]:
    """The rules whose earlier files are kept, since jobs that have yet to run may copy from them."""
    return [rule for rule in _COPIED_FROM if not all(os.path.exists(task.output) for task in plan.tasks.of(rule))]


def leftovers(plan: Plan) -> list[Path]:
    """The files of the tasks of other plans. Users keep files in these folders too, so no other is touched."""
    folder, kept, own = plan.tasks.folder, unfinished(plan), {Path(task.path) for task in plan.tasks.tasks}
    names = [name for kind in rules.tasks() if (name := kind.rule.name) not in kept]
    tasks = [task for name in names for task in _ours(folder / "work/tasks" / name) if task not in own]
    files = {path for task in tasks for path in _files_of(task) if path.is_file()}
    files |= {path for path in _ours(folder / "work/index") if not path.name.startswith(code_digest(index.__name__))}
    files |= set(_ours(folder / "work/plans")) - {index_of(plan)[0]}
    return [*sorted(files), *tasks]  # the tasks go last, so that an interrupted cleaning can be finished
