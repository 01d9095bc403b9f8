"""The followup rule: condition the strain again around the loudest candidates, for the report's figures."""

import functools

from tfclusters import intervals
from tfclusters.contracts.results import Followups, Significance
from tfclusters.contracts.tasks import DetectTask, FollowupTask
from tfclusters.network.candidates import Coincidence
from tfclusters.network.settings import MARGIN
from tfclusters.network.views import view
from tfclusters.site.behaviour import View
from tfclusters.site.pipeline import SiteSearch
from tfclusters.workfiles.site_files import site_search


def run(task: FollowupTask) -> None:
    """Write a view of each site's data for the first candidates of zero lag and of the slides."""
    spans = {name: {path: DetectTask.load(path).spans for path in paths} for name, paths in task.sites.items()}

    @functools.lru_cache(maxsize=5)
    def site(path: str) -> SiteSearch:
        return site_search(DetectTask.load(path).site)

    def site_at(detector: str, time: float) -> SiteSearch:
        return site(
            next(path for path, own in spans[detector].items() if intervals.contains(intervals.pad(own, MARGIN), time))
        )

    def views(found: Coincidence) -> dict[str, View]:
        return {name: view(site_at(name, event.time), found, name) for name, event in found.events.items()}

    box = Significance.load(task.significance).zero_lag
    lists = (box.candidates, box.loudest_background) if box else ([], [])
    Followups(*([views(each) for each in found[: task.count]] for found in lists)).save(task.output)
