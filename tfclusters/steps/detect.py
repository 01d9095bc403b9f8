"""The detect rule: condition one detector's strain, and find its events."""

import logging
from contextlib import ExitStack
from dataclasses import replace

from tfclusters import intervals
from tfclusters.contracts.tasks import DetectTask
from tfclusters.data.paths import checksum
from tfclusters.data.records import dumps
from tfclusters.data.store import write_hdf5
from tfclusters.network.settings import MARGIN
from tfclusters.site.blocks import Block
from tfclusters.site.pipeline import SiteSearch
from tfclusters.workfiles import reuse, site_checks, site_files
from tfclusters.workfiles.sources import files_of

logger = logging.getLogger(__name__)


def _read_span(site: SiteSearch, block: Block) -> tuple[int, int]:
    around = site.neighbourhood(block)
    return around[0].read_start, around[-1].read_end


def _key(task: DetectTask, site: SiteSearch, block: Block) -> str:
    span, data = _read_span(site, block), task.site
    near = replace(
        data,
        source=data.source.within([]),
        segments=intervals.union(),
        gates=intervals.intersect(site.gates, span),
        conditioning=replace(data.conditioning, keep_whitened=False),
    )
    return reuse.key(task, block.start, near, files_of(data.source, *span), site.neighbourhood(block))


def run(task: DetectTask) -> None:
    """Write the events of every block that the task's spans touch."""
    site, detector = site_files.site_search(task.site), task.site.detector
    wanted = sorted({block for span in intervals.pad(task.spans, MARGIN) for block in site.overlapping(*span)})
    finished = reuse.Finished(task.output, task.spans[-1, 1])
    levels = site_checks.LevelWatch(task.site, len(wanted))
    paths: set[str] = set()
    keep = task.site.conditioning.keep_whitened
    with ExitStack() as stack:
        file = stack.enter_context(write_hdf5(task.output))
        whitened = stack.enter_context(write_hdf5(task.whitened_output)) if keep else None
        for block in wanted:
            name = _key(task, site, block)
            if not finished.copy(name, file):
                site_checks.write_block(task.site, file.create_group(name), site.analyse(block))
            levels.see(file[name])
            for start, end in site_files.block_times(file[name]).dead["gaps"]:
                logger.warning(
                    "%s: GPS %.3f to %.3f is not searched: the strain in or next to it is missing, NaN or constant",
                    *(detector, start, end),
                )
            if whitened is not None:
                series = whitened.create_dataset(str(block.start), data=site.whitened(block.start, block.end))
                series.attrs.update(x0=float(block.start), dx=1 / site.rate, xunit="s", name=f"{detector}:WHITENED")
            paths.update(each.path for each in files_of(task.site.source, *_read_span(site, block)))
        file.attrs["spans"] = dumps(task.spans)
        file.attrs["checksums"] = dumps({path: checksum(path) for path in sorted(paths)})
    logger.info("%s: %d blocks, reused %d", detector, len(wanted), finished.reused)
