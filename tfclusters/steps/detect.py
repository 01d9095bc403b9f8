"""The detect rule: condition one detector's strain, and find its events."""

import json
import logging
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from tfclusters import intervals
from tfclusters.data.store import write_hdf5
from tfclusters.network.settings import MARGIN
from tfclusters.planning.repeat import checksum
from tfclusters.site.blocks import Block
from tfclusters.site.pipeline import SiteSearch
from tfclusters.workfiles import reuse, site_checks, site_files
from tfclusters.workfiles.sources import files_of

logger = logging.getLogger(__name__)


def _files(task: Mapping[str, Any], site: SiteSearch, block: Block) -> list[dict[str, Any]]:
    around = site.neighbourhood(block)
    return files_of(task["source"], around[0].read_start, around[-1].read_end)


def _key(task: Mapping[str, Any], site: SiteSearch, block: Block) -> str:
    around = site.neighbourhood(block)
    return reuse.key(
        block.start,
        [task[name] for name in ("detector", "search", "p", "band_vetoes", "simulation_files", "units")],
        task["conditioning"] | {"keep_whitened": None},
        task["source"] | {"files": _files(task, site, block)},
        intervals.intersect(site.gates, [around[0].read_start, around[-1].read_end]),
        around,
    )


def run(task: Mapping[str, Any]) -> None:
    """Write the events of every block that the task's spans touch."""
    site, detector = site_files.site_search(task), task["detector"]
    wanted = sorted({block for span in intervals.pad(task["spans"], MARGIN) for block in site.overlapping(*span)})
    finished = reuse.Finished(task["output"])
    levels = site_checks.LevelWatch(task, len(wanted))
    paths: set[str] = set()
    with ExitStack() as stack:
        file = stack.enter_context(write_hdf5(task["output"]))
        whitened = stack.enter_context(write_hdf5(task["whitened_output"])) if "whitened_output" in task else None
        for block in wanted:
            name = _key(task, site, block)
            if not finished.copy(name, file):
                site_checks.write_block(task, file.create_group(name), site.analyse(block))
            levels.see(file[name])
            for start, end in site_files.block_times(file[name])[0]["gaps"]:
                logger.warning(
                    "%s: GPS %.3f to %.3f is not searched: the strain in or next to it is missing, NaN or constant",
                    *(detector, start, end),
                )
            if whitened is not None:
                series = whitened.create_dataset(str(block.start), data=site.whitened(block.start, block.end))
                series.attrs.update(x0=float(block.start), dx=1 / site.rate, xunit="s", name=f"{detector}:WHITENED")
            paths.update(each["path"] for each in _files(task, site, block))
        file.attrs["spans"] = json.dumps(task["spans"])
        file.attrs["checksums"] = json.dumps({path: checksum(path) for path in sorted(paths)})
    logger.info("%s: %d blocks, reused %d", detector, len(wanted), finished.reused)
