"""The record rule: the resolved config, the versions and the inputs' checksums, in a file that repeats the run."""

import json
import os

import yaml

from tfclusters.config.search_sections import RecordSection
from tfclusters.contracts.tasks import RecordTask
from tfclusters.data.paths import checksum
from tfclusters.data.records import plain
from tfclusters.data.store import FORMAT_VERSION, read_hdf5, write_text
from tfclusters.planning import repeat

_HEADING = "# Every setting of this run. To repeat it: tfclusters run record.yaml --config output=ANOTHER_FOLDER\n"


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
        format_version=FORMAT_VERSION, directory=os.getcwd(), versions=repeat.versions(), checksums=checksums
    )
    text = yaml.safe_dump({**task.config, "record": plain(record)}, sort_keys=False, allow_unicode=True, width=120)
    write_text(task.output, _HEADING + text)
