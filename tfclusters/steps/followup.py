"""The followup rule: condition the strain again around the loudest candidates, to view them and to fit them."""

import functools
import logging

from tfclusters import intervals
from tfclusters.contracts.results import Followups, Significance
from tfclusters.contracts.tasks import DetectTask, FollowupTask
from tfclusters.data.store import write_hdf5
from tfclusters.errors import InputError
from tfclusters.network.candidates import Coincidence
from tfclusters.network.settings import MARGIN
from tfclusters.network.views import view
from tfclusters.reconstruction.fit import around, reconstruct
from tfclusters.reconstruction.results import Fitted
from tfclusters.reconstruction.streams import Offered
from tfclusters.site.behaviour import View
from tfclusters.site.pipeline import SiteSearch
from tfclusters.workfiles.fits import write_fitted
from tfclusters.workfiles.site_files import site_search

logger = logging.getLogger(__name__)


class _Sites:
    """Each detector's data, as its detect jobs saw it."""

    def __init__(self, task: FollowupTask) -> None:
        self.tasks = {name: {path: DetectTask.load(path) for path in paths} for name, paths in task.sites.items()}
        self._search = functools.lru_cache(maxsize=5)(lambda name, path: site_search(self.tasks[name][path].site))

    def at(self, detector: str, time: float) -> SiteSearch | None:
        for path, task in self.tasks[detector].items():
            if intervals.contains(intervals.pad(task.spans, MARGIN), time):
                return self._search(detector, path)
        return None

    def units(self, detector: str) -> str | None:
        return next(iter(self.tasks[detector].values())).site.units

    def views(self, found: Coincidence) -> dict[str, View]:
        sites = {name: self.at(name, event.time) for name, event in found.events.items()}
        return {name: view(site, found, name) for name, site in sites.items() if site}


def _fit(task: FollowupTask, sites: _Sites, significance: Significance, candidate: Coincidence) -> Fitted:
    sought = around(candidate)
    vetoed = {name: dead for name, dead in significance.dead.items() if name not in candidate.detectors}
    offered = {
        name: Offered(site, vetoed.get(name, {}), sites.units(name))
        for name in sorted(task.sites)
        if (site := sites.at(name, sought.time))
    }
    return reconstruct(offered, sought, task.settings.calibration_error)


def _why(error: Exception, place: int) -> str:
    if isinstance(error, InputError | OSError):
        return str(error)
    logger.exception("The fit of candidate %d failed", place)
    return f"{type(error).__name__}: {error}. This is a bug in tfclusters; logs/followup has the traceback."


def run(task: FollowupTask) -> None:
    """Write views of the first candidates of zero lag and of the slides, and fits of the former."""
    sites, significance = _Sites(task), Significance.load(task.significance)
    box = significance.zero_lag
    candidates, background = (box.candidates, box.loudest_background) if box else ([], [])
    views = []
    failures: list[str | None] = []
    with write_hdf5(task.fits) as file:
        for place, candidate in enumerate(candidates[: task.count], 1):
            views.append(sites.views(candidate))
            try:
                fitted = _fit(task, sites, significance, candidate)
            except Exception as error:  # the search's result does not rest on a fit
                failures.append(_why(error, place))
            else:
                failures.append(None)
                write_fitted(file.create_group(str(place)), fitted)
    Followups(views, [sites.views(each) for each in background[: task.count]], failures).save(task.output)
