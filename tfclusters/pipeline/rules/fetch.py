"""Download a job's strain into the cache.

The rule's output is a receipt, and not the strain, because Snakemake deletes the outputs of a job that fails.
"""

import logging
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass

from tfclusters.data.formats import readers
from tfclusters.data.remote.settings import FetchSettings
from tfclusters.data.store import Stored
from tfclusters.pipeline.sources import FileSource
from tfclusters.pipeline.task import Cost, Rule, Task

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class FetchTask(Task):
    """Fills the cache. Writes a `Receipt`."""

    rule = Rule("fetch", ["work/fetch/{detector}-{job}.json"], local=True)
    costs = Cost(0.1, 500, 0), Cost(1, 0, 115)  # an hour of one detector's open data at 4096 Hz
    unhashed = ("settings",)

    source: FileSource
    settings: FetchSettings

    def user_files(self) -> list[str]:
        return self.source.user_files()

    def downloads(self) -> list[str]:
        return [file.path for file in self.source.files]


@dataclass(frozen=True)
class Receipt(Stored):
    """The fetch rule's result: the paths that are now in the cache."""

    files: list[str]


def run(task: FetchTask) -> None:
    """Fetch the files that the cache lacks, a few at a time."""
    from tfclusters.data.remote.download import download

    source, settings = task.source, task.settings
    readers.load(each.name for each in source.readers)
    # The frame library is not safe in threads, and gwpy holds a whole stretch in memory.
    pool = ThreadPoolExecutor(
        1 if source.channel or any(each.path.endswith(".gwf") for each in source.files) else settings.downloads
    )
    try:
        transfers = {pool.submit(download, file, str(source.detector), settings): file for file in source.files}
        for count, transfer in enumerate(as_completed(transfers), 1):
            outcome = "fetched" if transfer.result() else "already cached"
            _log.info("%d of %d: %s %s", count, len(transfers), transfers[transfer].path, outcome)
    finally:
        pool.shutdown(cancel_futures=True)
    Receipt([file.path for file in source.files]).save(task.output)
