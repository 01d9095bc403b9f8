"""Gather one detector's events into a table, and sum up how its search behaved."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.lib.recfunctions import repack_fields

from tfclusters import intervals
from tfclusters.checks import deafness, level
from tfclusters.clustering.settings import SearchSettings
from tfclusters.data.store import write_hdf5
from tfclusters.pipeline.rules import detect
from tfclusters.pipeline.task import Cost, Rule, Task

_THROUGHOUT = 0.9  # of a block. What is loud for so long is its noise, such as a line that wanders.
_GATE = 4  # s, which do not end a storm
_RANGES = 1000  # the most that are kept, which fill a figure


@dataclass(frozen=True, kw_only=True)
class TriggersTask(Task):
    """Writes a detector's table of events, and its `Behaviour`. The rate and the planned band are in Hz."""

    rule = Rule(
        "triggers", ["triggers/{detector}.h5", "work/triggers/{detector}.json"], {"events": "detect"}, local=True
    )
    costs = Cost(0.1, 1000, 0.1), Cost(0.085, 0, 0.2)  # an hour of one detector

    detector: str
    events: list[str]
    search: SearchSettings
    sample_rate: int
    band: tuple[float, float]
    simulated: bool


def run(task: TriggersTask) -> None:
    """Write `triggers/<detector>.h5` a block at a time, and the diagnostics for the report."""
    from tfclusters.clustering.events import EVENT
    from tfclusters.conditioning.frames import FRAMES_HZ
    from tfclusters.conditioning.settings import ASD_STEP
    from tfclusters.data.formats import deflated
    from tfclusters.site.behaviour import BurstRange
    from tfclusters.site.diagnostics import Diagnostics
    from tfclusters.statistics.astrophysics import burst_range
    from tfclusters.theory.predictions import predicted

    columns = np.dtype([*EVENT.descr, ("strength", "f8")])
    diagnostics = Diagnostics(task.search, task.sample_rate)
    live, levels, whitened, previous = [], {}, False, None
    loud, emptied, ranges = [], [], []
    with write_hdf5(task.output) as file:
        table = file.create_dataset(
            "triggers",
            (0,),
            columns,
            maxshape=(None,),
            chunks=(4096,),
            compression="gzip",
            compression_opts=1,
            shuffle=True,
        )
        for group, spans in detect.blocks(task.events):
            events = repack_fields(detect.events_in(group, spans)[list(columns.names or ())])
            table.resize((len(table) + len(events),))
            table[len(table) - len(events) :] = events
            diagnostics.add_events(events)
            block_live = detect.block_live(group)
            live.append(intervals.intersect(block_live, spans))
            if group.name != previous:
                inverse_asd, came_whitened = detect.spectrum_of(group)
                diagnostics.add_block(intervals.duration(block_live), group["counts"][:], group["rows"][:], inverse_asd)
                span, frames = detect.block_span(group), group["loud"][:] > 0
                frames &= frames.sum() < _THROUGHOUT * FRAMES_HZ * intervals.duration(block_live)
                rises = deflated.read(group["noise_rise"])
                diagnostics.add_noise_rise(rises[~frames])  # those in loud frames could be a signal's
                loud.append(span[0] + intervals.runs(frames) / FRAMES_HZ)
                emptied.append(detect.block_times(group).filtered)
                whitened |= came_whitened
                if not came_whitened and (asd := level.level(inverse_asd)):
                    levels[span] = asd
                    frequencies = (np.arange(len(inverse_asd)) + 0.5) * ASD_STEP
                    ranges += [
                        (own.mean(), burst_range(frequencies, inverse_asd)) for own in intervals.intersect(span, spans)
                    ]
            previous = group.name
        file["segments"] = searched = intervals.union(*live)
        file.attrs["detector"] = task.detector
    summary = diagnostics.summary(
        intervals.duration(searched), task.band, partial(predicted, sample_rate=task.sample_rate)
    )
    checked = [] if task.simulated else list(levels.values())
    deaf = deafness.deafened(intervals.union(*loud), list(levels), np.array(list(levels.values())))
    filtered = intervals.union(*emptied)
    replace(
        summary,
        whitened=whitened,
        level=float(np.median(checked)) if checked else None,
        warnings=[*level.unusual(task.detector, checked), *deafness.about_filters(task.detector, filtered, task.band)],
        emptied=filtered.tolist() if all(map(len, emptied)) else [],
        burst_range=BurstRange(*np.reshape(ranges, (-1, 2)).T).in_groups(len(ranges) // _RANGES + 1),
        deafened=intervals.intersect(deaf, intervals.pad(intervals.pad(searched, _GATE), -_GATE)).tolist(),
    ).save(task.outputs[1])
