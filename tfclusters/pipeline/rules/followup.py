"""Fit the sky position and the waveform of the top candidates, and view their data."""

from __future__ import annotations

import functools
import logging
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from tfclusters import intervals, parallel
from tfclusters.data.store import write_hdf5
from tfclusters.errors import InputError
from tfclusters.intervals import Intervals
from tfclusters.network.candidates import Coincidence
from tfclusters.pipeline.sources import SiteData, StrainTask
from tfclusters.pipeline.task import Cost, Rule
from tfclusters.products.significance import Followups, Significance
from tfclusters.reconstruction.results import Fitted, Located
from tfclusters.reconstruction.settings import ReconstructionSettings
from tfclusters.reconstruction.stored import write_fits
from tfclusters.site.behaviour import View

if TYPE_CHECKING:
    from tfclusters.site.pipeline import SiteSearch


logger = logging.getLogger(__name__)

_NEARBY = 32  # s either side of a short candidate, which hold all that its fit and its view read


class DetectedSpans(NamedTuple):
    """The GPS time of one detect job, margins included, and its data."""

    spans: Intervals
    site: SiteData


@dataclass(frozen=True, kw_only=True)
class FollowupTask(StrainTask):
    """Writes `Followups` of the first `count`, and their fits' arrays in groups named by their places from 1."""

    rule = Rule(
        "followup",
        ["work/followup/{job}.json", "work/followup/{job}.h5"],
        {"candidates": "significance", "downloads": "fetch"},
        spreads=True,
    )
    costs = Cost(0.2, 1000, 0), Cost(0.4, 0, 2.5)  # a candidate and a background event

    significance: str
    sites: dict[str, list[DetectedSpans]]
    count: int
    settings: ReconstructionSettings

    def site_data(self) -> list[SiteData]:
        return [job.site for jobs in self.sites.values() for job in jobs]

    def times(self) -> Intervals:
        box = Significance.load(self.significance).zero_lag
        return needed_for([*box.candidates[: self.count], *box.loudest_background[: self.count]] if box else [])


def needed_for(shown: list[Coincidence]) -> Intervals:
    """The GPS time that their views and fits read. A long one's view reaches beyond its span."""
    reaches = ((event.time, 1.5 * (each.end - each.start)) for each in shown for event in each.events.values())
    return intervals.union([[time - reach - _NEARBY, time + reach + _NEARBY] for time, reach in reaches])


class RunSites:
    """Each detector's data, as its detect jobs saw it."""

    def __init__(self, task: FollowupTask) -> None:
        self._jobs = task.sites
        self._search = functools.lru_cache(maxsize=5)(lambda name, number: task.sites[name][number].site.site_search())

    def at(self, detector: str, time: float) -> SiteSearch | None:
        holding = (number for number, job in enumerate(self._jobs[detector]) if intervals.contains(job.spans, time))
        return next((self._search(detector, number) for number in holding), None)

    def units(self, detector: str) -> str | None:
        return self._jobs[detector][0].site.units

    def views(self, found: Coincidence) -> dict[str, View]:
        from tfclusters.network.views import view

        sites = {name: self.at(name, event.time) for name, event in found.events.items()}
        return {name: view(site, found, name) for name, site in sites.items() if site}


def fit(task: FollowupTask, sites: RunSites, significance: Significance, candidate: Coincidence) -> Fitted | Located:
    from tfclusters.reconstruction.fit import around, reconstruct
    from tfclusters.reconstruction.long import locate
    from tfclusters.reconstruction.streams import Offered

    sought = around(candidate)
    vetoed = {
        name: dead for name, dead in significance.dead.items() if candidate.track or name not in candidate.detectors
    }
    offered = {
        name: Offered(site, vetoed.get(name, {}), sites.units(name))
        for name in sorted(task.sites)
        if (site := sites.at(name, sought.time))
    }
    if candidate.track:
        return locate(offered, candidate, task.settings.calibration_error)
    return reconstruct(offered, sought, task.settings.calibration_error)


def _why(error: Exception, place: int) -> str:
    if isinstance(error, InputError | OSError):
        return str(error)
    logger.exception("The fit of candidate %d failed", place)
    return f"{type(error).__name__}: {error}. This is a bug in tfclusters; logs/followup has the traceback."


def run(task: FollowupTask) -> None:
    """Write views of the first candidates of zero lag and of the slides, and fits of the former."""
    sites, significance = RunSites(task), Significance.load(task.significance)
    box = significance.zero_lag
    candidates, background = (box.candidates, box.loudest_background) if box else ([], [])
    candidates, background = candidates[: task.count], background[: task.count]

    def followed(placed: tuple[int, Coincidence]) -> tuple[dict[str, View], Fitted | Located | str | None]:
        """Its views, and for a candidate its fit or why it has none."""
        place, event = placed
        views = sites.views(event)
        try:
            return views, fit(task, sites, significance, event) if place <= len(candidates) else None
        except Exception as error:  # the search's result does not rest on a fit
            return views, _why(error, place)

    done = list(parallel.mapped(followed, list(enumerate([*candidates, *background], 1))))
    views, fits = [own for own, _ in done], [own for _, own in done[: len(candidates)]]
    with write_hdf5(task.outputs[1]) as file:
        write_fits(file, {place: each for place, each in enumerate(fits, 1) if isinstance(each, Fitted | Located)})
    failures = [each if isinstance(each, str) else None for each in fits]
    Followups(views[: len(candidates)], views[len(candidates) :], failures).save(task.output)
