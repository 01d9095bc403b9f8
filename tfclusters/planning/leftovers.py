"""The work files that the workflow wrote, and that a plan does not need."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from tfclusters.data.store import read_json
from tfclusters.errors import InputError
from tfclusters.fingerprint import source_digest
from tfclusters.planning.costs import RULES
from tfclusters.planning.planner import Plan
from tfclusters.planning.saving import index_of

_COPIED_FROM = ("detect", "coincide")  # a job of these takes its finished pieces from the files of other plans
_DIGEST = re.compile(r"(^|-)[0-9a-f]{12}(-[0-9a-f]{16})?$")


def _ours(folder: Path) -> Iterator[Path]:
    """The JSON files in a folder that are named by a hash, and have a format version."""
    for path in (path for path in sorted(folder.glob("*.json")) if _DIGEST.search(path.stem)):
        try:
            read_json(path)
        except (InputError, AttributeError):
            continue
        yield path


def _files_of(task: Path) -> list[Path]:
    """What the job of a task file writes besides results. A job with a fixed name has no hash in its log's."""
    folder, rule = task.parents[3], task.parent.name
    files = [f"work/{rule}/{task.stem}.h5", f"work/{rule}/{task.stem}.json"]
    is_fixed = not read_json(task).get("output", "").endswith(tuple(files))
    name = _DIGEST.sub("", task.stem) if is_fixed else task.stem
    files += [f"logs/{rule}/{name}.log", f"work/benchmarks/{rule}/{name}.tsv", f"work/current/{rule}-{name}"]
    return [folder / each for each in files]


def unfinished(plan: Plan) -> list[str]:
    """The rules whose earlier files are kept, since jobs that have yet to run may copy from them."""
    return [rule for rule in _COPIED_FROM if not all(os.path.exists(task.output) for task in plan.tasks.of(rule))]


def leftovers(plan: Plan) -> list[Path]:
    """The files of the tasks of other plans. Users keep files in these folders too, so no other is touched."""
    folder, kept, own = plan.tasks.folder, unfinished(plan), {Path(task.path) for task in plan.tasks.tasks}
    needed = {path for task in own if task.is_file() for path in _files_of(task)}
    tasks = [
        task for rule in RULES if rule not in kept for task in _ours(folder / "work/tasks" / rule) if task not in own
    ]
    files = {path for task in tasks for path in _files_of(task) if path.is_file()} - needed
    files |= {path for path in _ours(folder / "work/index") if not path.name.startswith(source_digest())}
    files |= set(_ours(folder / "work/plans")) - {index_of(plan)[0]}
    return [*sorted(files), *tasks]  # the tasks go last, so that an interrupted cleaning can be finished
