"""Which files a job on a node needs, which of them the submit host must send, and how much that is."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from tfclusters.data.paths import TimedFile, absolute, is_address
from tfclusters.pipeline.planning.tasks import TaskList
from tfclusters.pipeline.rules.followup import FollowupTask
from tfclusters.pipeline.sources import StrainTask
from tfclusters.pipeline.task import Task
from tfclusters.products.plan import Transfer

# Rules whose jobs for one stretch are ready together and read the same large files, so that a node does both.
_TOGETHER = ("coincide", "rehearse"), ("aim", "recover")
_FILES_OF_A_FOLLOWUP = 3  # at each detector, for a candidate and a background event


@dataclass(frozen=True)
class Visible:
    """What nodes reach without the submit host: `prefixes` are folders, and the starts of addresses."""

    prefixes: Sequence[str]

    def fetches(self, address: str) -> bool:
        scheme, _, rest = address.partition("://")
        without_token = f"{scheme.rpartition('+')[2]}://{rest}"
        return any(each.startswith(prefix) for each in (address, without_token) for prefix in self.prefixes)

    def place_of(self, path: str) -> str | None:
        """The path by which nodes read a file, if they can. A link into such a folder leads there."""
        folders = tuple(os.path.join(absolute(each), "") for each in self.prefixes if not is_address(each))
        return next((each for each in (path, os.path.realpath(path)) if each.startswith(folders)), None)


def _besides_strain(task: Task) -> list[TimedFile]:
    strain = {file.path for site in task.site_data() for file in site.files} if isinstance(task, StrainTask) else ()
    return [TimedFile(path, 0, 0) for path in task.user_files() if path not in strain]


def needed_files(task: Task) -> list[TimedFile]:
    """The user's files and the downloads that a task reads. Its inputs must exist."""
    return [*(task.needed_strain() if isinstance(task, StrainTask) else []), *_besides_strain(task)]


def _expected_strain(task: Task) -> list[TimedFile]:
    if isinstance(task, FollowupTask):  # its candidates are not known yet
        own = ({file.path: file for job in jobs for file in job.site.files} for jobs in task.sites.values())
        return [file for files in own for file in list(files.values())[: _FILES_OF_A_FOLLOWUP * task.count]]
    return task.needed_strain() if isinstance(task, StrainTask) else []


def likely_bytes(file: TimedFile) -> int:
    """Of strain that is yet to be fetched. GWOSC's names say which files are at 4096 Hz."""
    return round((file.end - file.start) * 8 * (4096 if re.search("_4(KHZ)?_", file.path) else 16384))


def _sent_mb(files: Iterable[TimedFile], visible: Visible) -> float:
    sent = (file for file in files if not (file.url and visible.fetches(file.url)) and not visible.place_of(file.path))
    return sum(os.path.getsize(file.path) if os.path.exists(file.path) else likely_bytes(file) for file in sent) / 1e6


def company(rule: str, events: Iterable[str]) -> object:
    """What jobs that go to a node together have in common, given their `events` from detect. None for other rules."""
    return next(((rules, *sorted(events)) for rules in _TOGETHER if rule in rules), None)


def estimate(tasks: TaskList, visible: Visible) -> Transfer:
    """What a whole run moves between the submit host and nodes that share no disk with it."""
    made = {task.output: task for task in tasks.tasks}
    remote = [task for task in tasks.tasks if not task.rule.local]
    inputs: dict[object, set[str]] = {}
    for task in remote:
        events = (path for path, rule in task.inputs.items() if rule == "detect")
        inputs.setdefault(company(task.rule.name, events) or task.path, set()).update(
            path for path, rule in task.inputs.items() if rule != "fetch" and path in made
        )
    other = sum(task.cost.disk_mb for task in remote)
    other += sum(made[path].cost.disk_mb for paths in inputs.values() for path in paths)
    strain = 0.0
    for task in remote:
        strain += _sent_mb(_expected_strain(task.content), visible)
        other += _sent_mb(_besides_strain(task.content), visible)
    return Transfer(strain / 1000, other / 1000, len(inputs))
