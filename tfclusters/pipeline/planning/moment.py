"""Each detector's data around one time, for a fit without a search."""

from dataclasses import dataclass, replace

from tfclusters import intervals
from tfclusters.config.loading import Resolved
from tfclusters.config.sections import Config
from tfclusters.errors import InputError
from tfclusters.intervals import Intervals
from tfclusters.pipeline.planning import availability, timeline
from tfclusters.pipeline.planning.planner import absolute_config, refuse_shared_files
from tfclusters.pipeline.planning.sites import Site
from tfclusters.pipeline.sources import SiteData
from tfclusters.reconstruction.settings import READ_AROUND
from tfclusters.site import blocks


@dataclass(frozen=True)
class Moment:
    """By detector: the data, and the vetoed time by reason."""

    config: Config
    sites: dict[str, SiteData]
    vetoes: dict[str, dict[str, Intervals]]


def _span(config: Config, time: float) -> tuple[float, float]:
    """Within the config's own span, the data ends where a run's does, so that both give the same spectra."""
    (start, end), reach = availability.requested_span(config), config.conditioning.reach
    low, high = max(round(time) - reach, 0), round(time) + reach
    return (max(start, low), min(end, high)) if start <= time < end else (low, high)


def _needed(data: SiteData, time: float) -> SiteData:
    """With only the files of the blocks that a fit reads."""
    near = [
        block[2:]
        for block in blocks.cut(data.segments, data.conditioning)
        if block.start < time + READ_AROUND and block.end > time - READ_AROUND
    ]
    return replace(data, source=data.source.within(near)) if data.source.kind == "download" else data


def plan_moment(written: Resolved, time: float) -> Moment:
    """Find the data and flags near a GPS time, which need not lie between the config's `start` and `end`."""
    if len(written["detectors"]) < 2:
        raise InputError("A fit needs detectors at two sites, and the config has one. Add another.")
    config = absolute_config(written)
    start, end = _span(config, time)
    config = replace(config, start=start, end=end, event=None)
    found = {detector: availability.survey(config, detector) for detector in sorted(config.detectors)}
    refuse_shared_files(found)
    near, sites = intervals.around([time], READ_AROUND), {}
    for name, own in found.items():
        segments = timeline.conditioned((start, end), own.data, own.category1, config.conditioning)
        sites[name] = Site(name, config, own, segments)
    return Moment(
        config,
        {name: _needed(site.data(near), time) for name, site in sites.items()},
        {name: site.vetoes(near) | {"category 1": site.availability.category1} for name, site in sites.items()},
    )
