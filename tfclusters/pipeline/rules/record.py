"""Write the settings, versions and checksums that repeat the run."""

import json
from dataclasses import dataclass

import yaml

from tfclusters.config.search_sections import RecordSection
from tfclusters.data.paths import FileStamp, checksum
from tfclusters.data.records import Section, plain
from tfclusters.data.store import FORMAT_VERSION, read_hdf5, write_text
from tfclusters.pipeline.planning import repeat
from tfclusters.pipeline.task import Cost, Rule, Task

_HEADING = "# Every setting of this run. To repeat it: tfclusters run record.yaml --config output=ANOTHER_FOLDER\n"


@dataclass(frozen=True, kw_only=True)
class RecordTask(Task):
    """Writes `record.yaml`. The detect jobs' `events` have the strain's checksums, and a repeat has `expected` ones."""

    rule = Rule("record", ["record.yaml"], {"checksums": "detect"}, local=True)
    costs = Cost(1, 500, 0.01), Cost(0, 0, 0)
    unhashed = ("expected", "directory")

    config: Section
    files: list[FileStamp]
    fetched: list[str]
    events: list[str]
    expected: dict[str, str]
    directory: str

    def user_files(self) -> list[str]:
        return [file.path for file in self.files]


def _checksums(task: RecordTask) -> dict[str, str]:
    # The strain was summed by the jobs that read it.
    summed: dict[str, str] = {}
    for path in task.events:
        with read_hdf5(path) as file:
            summed |= json.loads(file.attrs["checksums"])
    paths = [*(file.path for file in task.files), *(path for path in task.fetched if path in summed)]
    return {path: summed.get(path) or checksum(path) for path in sorted(paths)}


def run(task: RecordTask) -> None:
    """Write `record.yaml`."""
    checksums = _checksums(task)
    if task.expected:
        repeat.compare(task.expected, checksums)
    record = RecordSection(
        format_version=FORMAT_VERSION, directory=task.directory, versions=repeat.versions(), checksums=checksums
    )
    text = yaml.safe_dump({**task.config, "record": plain(record)}, sort_keys=False, allow_unicode=True, width=120)
    write_text(task.output, _HEADING + text)
