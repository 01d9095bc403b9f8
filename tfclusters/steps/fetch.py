"""The fetch rule: fill the cache with the strain that one job reads.

The rule's output is a receipt, and not the strain, because Snakemake deletes the outputs of a job that fails.
"""

import logging
from concurrent.futures import ThreadPoolExecutor, as_completed

from tfclusters.contracts.results import Receipt
from tfclusters.contracts.tasks import FetchTask
from tfclusters.data.remote.download import download

_log = logging.getLogger(__name__)


def run(task: FetchTask) -> None:
    """Fetch the files that the cache lacks, a few at a time."""
    source, settings = task.source, task.settings
    # The frame library is not safe in threads, and gwpy holds a whole stretch in memory.
    pool = ThreadPoolExecutor(1 if source.channel else settings.downloads)
    try:
        transfers = {pool.submit(download, file, str(source.detector), settings): file for file in source.files}
        for count, transfer in enumerate(as_completed(transfers), 1):
            outcome = "fetched" if transfer.result() else "already cached"
            _log.info("%d of %d: %s %s", count, len(transfers), transfers[transfer].path, outcome)
    finally:
        pool.shutdown(cancel_futures=True)
    Receipt([file.path for file in source.files]).save(task.output)
