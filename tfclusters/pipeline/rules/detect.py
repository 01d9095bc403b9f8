"""Condition one detector's strain, and find its events."""

from __future__ import annotations

import json
import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.checks import level
from tfclusters.conditioning.holes import Gates
from tfclusters.data.records import dumps, field_names, loads
from tfclusters.data.store import read_hdf5, write_hdf5
from tfclusters.intervals import Intervals
from tfclusters.pipeline import reuse
from tfclusters.pipeline.sources import SiteData, StrainTask, checksums, files_of
from tfclusters.pipeline.task import Cost, Rule

if TYPE_CHECKING:
    import h5py

    from tfclusters.clustering.events import Events
    from tfclusters.site.blocks import Block
    from tfclusters.site.pipeline import BlockResult, SiteSearch
    from tfclusters.site.whitened import WhitenedData


logger = logging.getLogger(__name__)

_SPARSE = "noise_rise", "tracks"  # nearly all zeros. The samples are noise, which does not compress.


@dataclass(frozen=True, kw_only=True)
class DetectTask(StrainTask):
    """Writes a group for each block within `margin` seconds of the `spans`."""

    rule = Rule("detect", ["work/detect/{detector}-{job}.h5"], {"downloads": "fetch"})
    costs = Cost(0.3, 1000, 0.05), Cost(2.1, 0, 10.2)  # an hour of one detector, with the default rate and resolutions

    site: SiteData
    spans: Intervals
    margin: int

    def further_outputs(self) -> list[str]:
        return ["work/detect/{detector}-{job}.whitened.h5"] * self.site.conditioning.keep_whitened

    def site_data(self) -> list[SiteData]:
        return [self.site]

    def times(self) -> Intervals:
        return intervals.pad(self.spans, self.margin)


class BlockTimes(NamedTuple):
    """A block's dead time by reason, its automatic gates, and the bands in Hz that a filter had emptied."""

    dead: dict[str, Intervals]
    gates: Gates
    filtered: Intervals


def write_whitened(group: h5py.Group, whitened: WhitenedData) -> None:
    """Store a site's data with its events."""
    from tfclusters.data.formats import deflated

    group.attrs["start"], group.attrs["end"] = whitened.start, whitened.end
    arrays = {name: getattr(whitened, name) for name in field_names(type(whitened))[1:]}
    arrays["loud_codes"] = whitened.loud_codes.reshape(len(whitened.loud_steps), -1)[whitened.loud_steps > 0]
    for name, values in arrays.items():
        if name in _SPARSE:
            deflated.write(group, name, values)
        else:
            group[name] = values


def read_whitened(group: h5py.Group) -> WhitenedData:
    """Read what `write_whitened` stored."""
    from tfclusters.data.formats import deflated
    from tfclusters.site.whitened import WhitenedData

    arrays = {name: deflated.read(group[name]) for name in field_names(WhitenedData)[1:]}
    kept, arrays["loud_codes"] = arrays["loud_codes"], np.zeros(len(arrays["codes"]), np.int8)
    arrays["loud_codes"].reshape(len(arrays["loud_steps"]), -1)[arrays["loud_steps"] > 0] = kept
    return WhitenedData(int(group.attrs["start"]), **arrays)


def _write_block(site: SiteData, group: h5py.Group, result: BlockResult) -> None:
    """If its data came whitened, the network is given a stand-in for its spectrum."""
    whitened, [measured] = result.whitened, result.whitened.inverse_asd
    if level.is_whitened(site.units, measured):
        group["whitened_inverse_asd"] = measured
        whitened = replace(whitened, inverse_asd=level.stand_in(measured)[None])
    write_whitened(group, whitened)
    group["counts"], group["rows"] = result.counts, result.rows.astype(np.float32)
    group["times"] = dumps(BlockTimes(result.dead, result.gates, result.filtered))


def spectrum_of(group: h5py.Group) -> tuple[NDArray[np.float64], bool]:
    """A stored block's own inverse ASD, and whether its data came whitened."""
    if "whitened_inverse_asd" in group:
        return group["whitened_inverse_asd"][:], True
    return group["inverse_asd"][0], False


def block_span(group: h5py.Group) -> tuple[int, int]:
    """A block's GPS start and end."""
    return int(group.attrs["start"]), int(group.attrs["end"])


def block_times(group: h5py.Group) -> BlockTimes:
    """A block's dead time."""
    return loads(BlockTimes, group["times"][()])


def block_live(group: h5py.Group) -> Intervals:
    """A block's time less its gaps and gates."""
    return intervals.subtract(block_span(group), intervals.union(*block_times(group).dead.values()))


def blocks(paths: Sequence[str]) -> Iterator[tuple[h5py.Group, Intervals]]:
    """Each block of these files, and the time that its job was asked for. A block on two jobs' border comes twice."""
    for path in paths:
        with read_hdf5(path) as file:
            spans = intervals.union(json.loads(file.attrs["spans"]))
            for name in sorted(file):
                yield file[name], spans


def events_in(group: h5py.Group, spans: Intervals) -> Events:
    """A block's events that peak in `spans`."""
    events: Events = group["events"][:]
    return events[intervals.contains(spans, events["time"])]


def read_live(paths: Sequence[str]) -> Intervals:
    """The time that these files' jobs were asked for, less gaps and gates."""
    return intervals.union(*(intervals.intersect(block_live(group), spans) for group, spans in blocks(paths)))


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
    site, detector = task.site.site_search(), task.site.detector
    wanted = sorted({block for span in task.times() for block in site.overlapping(*span)})
    finished = reuse.Finished(task.output, task.spans[-1, 1])
    levels = level.LevelWatch(detector, task.site.units, len(wanted))
    keep = task.site.conditioning.keep_whitened
    with ExitStack() as stack:
        file = stack.enter_context(write_hdf5(task.output))
        whitened = stack.enter_context(write_hdf5(task.outputs[1])) if keep else None
        for block in wanted:
            name = _key(task, site, block)
            if not finished.copy(name, file):
                _write_block(task.site, file.create_group(name), site.analyse(block))
            levels.see(*spectrum_of(file[name]), block.end)
            for start, end in block_times(file[name]).dead["gaps"]:
                logger.warning(
                    "%s: GPS %.3f to %.3f is not searched: the strain in or next to it is missing, NaN or constant",
                    *(detector, start, end),
                )
            if whitened is not None:
                series = whitened.create_dataset(str(block.start), data=site.whitened(block.start, block.end))
                series.attrs.update(x0=float(block.start), dx=1 / site.rate, xunit="s", name=f"{detector}:WHITENED")
        file.attrs["spans"] = dumps(task.spans)
        file.attrs["checksums"] = checksums(task, task.site.files)
    logger.info("%s: %d blocks, reused %d", detector, len(wanted), finished.reused)
