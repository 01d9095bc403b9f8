"""The followup rule: condition the strain again around the loudest candidates, for the report's figures."""

import functools
from collections.abc import Mapping
from typing import Any

from tfclusters import intervals
from tfclusters.data.store import read_json, write_json
from tfclusters.network.settings import MARGIN
from tfclusters.site.pipeline import SiteSearch
from tfclusters.site.views import view
from tfclusters.workfiles.site_files import site_search


def run(task: Mapping[str, Any]) -> None:
    """Write a view of each site's data for the first candidates of zero lag and of the slides."""
    result = read_json(task["significance"])
    spans = {name: {path: read_json(path)["spans"] for path in paths} for name, paths in task["sites"].items()}

    @functools.lru_cache(maxsize=5)
    def site(path: str) -> SiteSearch:
        return site_search(read_json(path))

    def site_at(detector: str, time: float) -> SiteSearch:
        return site(
            next(path for path, own in spans[detector].items() if intervals.contains(intervals.pad(own, MARGIN), time))
        )

    def views(candidate: Mapping[str, Any]) -> dict[str, Any]:
        sites = {
            name: view(site_at(name, event["time"]), candidate, name) for name, event in candidate["events"].items()
        }
        return {"gps": candidate["gps"], "sites": sites}

    lists = {"candidates": result["candidates"], "background": result["loudest_background"]}
    write_json(
        task["output"], {name: [views(each) for each in found[: task["count"]]] for name, found in lists.items()}
    )
