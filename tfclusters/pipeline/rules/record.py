"""Write the settings, versions and checksums that repeat the run."""

from dataclasses import dataclass
from pathlib import Path

import yaml

from tfclusters.config.search_sections import RecordSection
from tfclusters.data.paths import checksum
from tfclusters.data.records import Section, plain
from tfclusters.data.store import FORMAT_VERSION, write_text
from tfclusters.pipeline.planning import repeat
from tfclusters.pipeline.planning.contents import summed_by_jobs
from tfclusters.pipeline.task import Cost, Rule, Task

_HEADING = "# Every setting of this run. To repeat it: tfclusters run record.yaml --config output=ANOTHER_FOLDER\n"


@dataclass(frozen=True, kw_only=True)
class RecordTask(Task):
    """Writes `record.yaml`. The jobs' outputs in `summed` have checksums, and a repeat has `expected` ones."""

    rule = Rule("record", ["record.yaml"], {"checksums": "detect", "auxiliary_checksums": "auxiliary"}, local=True)
    costs = Cost(1, 500, 0.01), Cost(0, 0, 0)  # with the planning
    unhashed = ("expected", "directory")

    config: Section
    files: list[str]
    fetched: list[str]
    summed: list[str]
    expected: dict[str, str]
    directory: str

    def user_files(self) -> list[str]:
        return self.files

    def downloads(self) -> list[str]:
        return self.fetched


def _checksums(task: RecordTask) -> dict[str, str]:
    summed = summed_by_jobs(task.summed)
    return {
        path: min(summed[content]) if content in summed else checksum(path)
        for path, content in sorted(task.named_files)
    }


def run(task: RecordTask) -> None:
    """Write `record.yaml`."""
    checksums = _checksums(task)
    if task.expected:
        # A record may lack a download that its jobs never opened.
        recorded = {Path(path).name for path in task.expected}
        unread = {path for path in task.fetched if Path(path).name not in recorded}
        repeat.compare(task.expected, {path: each for path, each in checksums.items() if path not in unread})
    record = RecordSection(
        format_version=FORMAT_VERSION, directory=task.directory, versions=repeat.versions(), checksums=checksums
    )
    text = yaml.safe_dump({**task.config, "record": plain(record)}, sort_keys=False, allow_unicode=True, width=120)
    write_text(task.output, _HEADING + text)
