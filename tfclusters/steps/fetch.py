"""The fetch rule: fill the cache with the strain that one job reads.

The rule's output is a receipt, and not the strain, because Snakemake deletes the outputs of a job that fails.
"""

import logging
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any

from tfclusters.data.remote.download import download
from tfclusters.data.store import write_json

_log = logging.getLogger(__name__)


def run(task: Mapping[str, Any]) -> None:
    """Fetch the files of `task["source"]` that the cache lacks, `task["gwosc"]["downloads"]` at a time."""
    source, settings = task["source"], task["gwosc"]
    # The frame library is not safe in threads, and gwpy holds a whole stretch in memory.
    pool = ThreadPoolExecutor(1 if source["channel"] else settings["downloads"])
    try:
        transfers = {pool.submit(download, file, source["detector"], settings): file for file in source["files"]}
        for count, transfer in enumerate(as_completed(transfers), 1):
            outcome = "fetched" if transfer.result() else "already cached"
            _log.info("%d of %d: %s %s", count, len(transfers), transfers[transfer]["path"], outcome)
    finally:
        pool.shutdown(cancel_futures=True)
    write_json(task["output"], {"files": [file["path"] for file in source["files"]]})
