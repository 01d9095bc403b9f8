"""The work files that the workflow wrote, and that a plan does not need."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from tfclusters.contracts.jobs import JobIndex
from tfclusters.errors import InputError
from tfclusters.fingerprint import source_digest
from tfclusters.planning.planner import Plan
from tfclusters.planning.saving import index_of

_COPIED_FROM = ("detect", "coincide")  # a job of these takes its finished pieces from the files of other plans
_STRAIN_INDEX = re.compile(r"[0-9a-f]{12}-[0-9a-f]{16}\.json")


def saved_indexes(folder: Path) -> Iterator[tuple[Path, JobIndex]]:
    """Every plan that was run in a folder."""
    for path in sorted(folder.glob(f"work/plans/{'[0-9a-f]' * 12}.json")):
        try:
            yield path, JobIndex.load(path)
        except InputError:  # not one of ours
            continue


def files_of(index: JobIndex, rule: str) -> Iterator[str]:
    """The work files and logs of a rule's jobs, from the output folder. Results are not among them."""
    for name, job in index.jobs.get(rule, {}).items():
        paths = [job.task, *job.outputs, *job.inputs.get("plan", [])]
        paths += [f"work/benchmarks/{rule}/{name or 'run'}.tsv", f"logs/{rule}/{name or 'run'}.log"]
        yield from (path for path in paths if path.startswith(("work/", "logs/")) and ".." not in Path(path).parts)


def unfinished(plan: Plan) -> list[str]:
    """The rules whose earlier files are kept, since jobs that have yet to run may copy from them."""
    return [rule for rule in _COPIED_FROM if not all(os.path.exists(task.output) for task in plan.tasks.of(rule))]


def leftovers(plan: Plan) -> list[Path]:
    """The files that other plans list. Users keep files in these folders too, so no other is touched."""
    folder, kept, (own_path, own) = plan.tasks.folder, unfinished(plan), index_of(plan)
    needed = {folder / path for rule in own.jobs for path in files_of(own, rule)}
    found = [path for path in folder.glob("work/index/*") if _STRAIN_INDEX.fullmatch(path.name)]
    found, indexes = [path for path in found if not path.name.startswith(source_digest())], []
    for path, index in saved_indexes(folder):
        files = {folder / each for rule in index.jobs for each in files_of(index, rule)} - needed
        staying = {each for each in files if each.parent in [folder / "work" / rule for rule in kept] and each.exists()}
        found += files - staying
        indexes += [path] if path != own_path and not staying else []
    # The indexes go last, so that an interrupted cleaning can be finished.
    return [*sorted({path for path in found if path.is_file()}), *indexes]
