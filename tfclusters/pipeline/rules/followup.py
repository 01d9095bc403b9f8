"""Fit the sky position and the waveform of the top candidates, and view their data."""

from __future__ import annotations

import functools
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from tfclusters import intervals
from tfclusters.data.records import dumps, loads
from tfclusters.data.store import read_hdf5, write_hdf5
from tfclusters.errors import InputError
from tfclusters.intervals import Intervals
from tfclusters.network.candidates import Coincidence
from tfclusters.pipeline.sources import SiteData, StrainTask
from tfclusters.pipeline.task import Cost, Rule
from tfclusters.products.significance import Followups, Significance
from tfclusters.reconstruction.results import Fit, Fitted, Located, SiteTraces, Trace
from tfclusters.reconstruction.settings import ReconstructionSettings
from tfclusters.reconstruction.skymap import SkyMap
from tfclusters.site.behaviour import View

if TYPE_CHECKING:
    import h5py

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
    )
    costs = Cost(2, 1000, 0), Cost(1, 0, 2.5)  # a candidate and a background event

    significance: str
    sites: dict[str, list[DetectedSpans]]
    count: int
    settings: ReconstructionSettings

    def site_data(self) -> list[SiteData]:
        return [job.site for jobs in self.sites.values() for job in jobs]

    def times(self) -> Intervals:
        box = Significance.load(self.significance).zero_lag
        shown = [*box.candidates[: self.count], *box.loudest_background[: self.count]] if box else []
        # A long candidate's view reaches beyond its span.
        reaches = ((event.time, 1.5 * (each.end - each.start)) for each in shown for event in each.events.values())
        return intervals.union([[time - reach - _NEARBY, time + reach + _NEARBY] for time, reach in reaches])


def _write_trace(group: h5py.Group, name: str, trace: Trace) -> None:
    group.create_dataset(name, data=[trace.mean, trace.error]).attrs.update(start=trace.start, rate=trace.rate)


def _read_trace(stored: h5py.Dataset) -> Trace:
    return Trace(float(stored.attrs["start"]), int(stored.attrs["rate"]), *stored[:])


def _write_fitted(group: h5py.Group, fitted: Fitted | Located) -> None:
    group["uniq"], group["probdensity"] = fitted.skymap.uniq, fitted.skymap.probdensity
    if isinstance(fitted, Located):
        group.attrs.update(gps=fitted.gps, detectors=" ".join(fitted.detectors))
        return
    group["fit"] = dumps(fitted.fit)
    for detector, site in fitted.sites.items():
        group[f"sites/{detector}/data"] = site.data
        _write_trace(group, f"sites/{detector}/whitened", site.whitened)
        _write_trace(group, f"sites/{detector}/strain", site.strain)
    polarizations = group.create_group("polarizations", track_order=True)
    for name, trace in fitted.polarizations.items():
        _write_trace(polarizations, name, trace)


def _read_fitted(group: h5py.Group) -> Fitted | Located:
    sky = SkyMap(group["uniq"][:], group["probdensity"][:])
    if "fit" not in group:
        return Located(float(group.attrs["gps"]), group.attrs["detectors"].split(), sky)
    return Fitted(
        loads(Fit, group["fit"][()]),
        sky,
        {
            detector: SiteTraces(site["data"][:], _read_trace(site["whitened"]), _read_trace(site["strain"]))
            for detector, site in group["sites"].items()
        },
        {name: _read_trace(stored) for name, stored in group["polarizations"].items()},
    )


def read_fits(path: str | None) -> Iterator[tuple[int, Fitted | Located]]:
    """Each fit with its candidate's place. A blind run has no file, and no fit."""
    if path:
        with read_hdf5(path) as file:
            yield from ((int(place), _read_fitted(group)) for place, group in file.items())


class _Sites:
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


def _fit(task: FollowupTask, sites: _Sites, significance: Significance, candidate: Coincidence) -> Fitted | Located:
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
    sites, significance = _Sites(task), Significance.load(task.significance)
    box = significance.zero_lag
    candidates, background = (box.candidates, box.loudest_background) if box else ([], [])
    views = []
    failures: list[str | None] = []
    with write_hdf5(task.outputs[1]) as file:
        for place, candidate in enumerate(candidates[: task.count], 1):
            views.append(sites.views(candidate))
            try:
                fitted = _fit(task, sites, significance, candidate)
            except Exception as error:  # the search's result does not rest on a fit
                failures.append(_why(error, place))
            else:
                failures.append(None)
                _write_fitted(file.create_group(str(place)), fitted)
    Followups(views, [sites.views(each) for each in background[: task.count]], failures).save(task.output)
