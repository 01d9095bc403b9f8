"""Go back to a finished run's strain, for any one of its events."""

import contextlib
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.fft

from tfclusters import intervals
from tfclusters.config import loading
from tfclusters.data.paths import checksum, touching
from tfclusters.data.remote.download import download
from tfclusters.errors import InputError
from tfclusters.intervals import Intervals
from tfclusters.network.candidates import Coincidence, SiteEvent
from tfclusters.network.views import LEAST_SECONDS, Subject, energy_quantiles, site_event, view
from tfclusters.pipeline.planning.planner import Plan, make_plan
from tfclusters.pipeline.rules import followup, inject
from tfclusters.pipeline.rules.followup import FollowupTask, RunSites
from tfclusters.pipeline.rules.inject import InjectTask
from tfclusters.pipeline.sources import SiteData
from tfclusters.reconstruction.results import Fitted, Located
from tfclusters.report.finished import FinishedRun
from tfclusters.simulation.injections import Injection
from tfclusters.simulation.populations import populations
from tfclusters.simulation.trials import signals_at
from tfclusters.simulation.waveforms import LONGEST
from tfclusters.site.behaviour import View
from tfclusters.site.injection import Signal
from tfclusters.site.pipeline import SiteSearch

_LONG, _PIECES = 2.0, 24  # s, from which it is drawn as a track; and the boxes that outline one
_LEAST_HZ = 4
_BESIDE, _GLITCH_SNR = 2.0, 8  # s, within which an event of that SNR may have spoilt an injection


class Inspected(NamedTuple):
    """Each site's view; and the fit of a candidate, or why there is none.

    `beside` an injection is each site's loudest glitch, if it has one near.
    """

    views: dict[str, View]
    fitted: Fitted | Located | None = None
    why_no_fit: str | None = None
    beside: Mapping[str, SiteEvent] = {}


@contextlib.contextmanager
def _planned(run: FinishedRun) -> Iterator[Plan]:
    """Its plan again, in the working directory that it had, if that is still there."""
    settings = {key: each for key, each in run.config.items() if key != "record"} | {"output": str(run.folder)}
    with contextlib.chdir(run.record.directory if os.path.isdir(run.record.directory) else "."):
        try:
            plan = make_plan(loading.resolve(settings))
        except InputError as error:
            raise InputError(
                f"To show an event, the inputs that {run.folder}/record.yaml names are needed. {error}"
            ) from None
        yield plan


def _ready(run: FinishedRun, plan: Plan, sites: Iterable[SiteData], times: Intervals) -> None:
    """Fetch the strain around these times if need be, and refuse any that is not what the run searched."""
    for site in sites:
        for file in touching(site.files, intervals.pad(times, site.conditioning.reach)):
            if site.source.kind == "download":
                download(file, site.detector, plan.config.gwosc)
            recorded = {own for path, own in run.record.checksums.items() if Path(path).name == Path(file.path).name}
            if recorded and checksum(file.path) not in recorded:
                raise InputError(f"{file.path} has changed since the run searched it. Restore it, or run again.")


def inspect(run: FinishedRun, event: Coincidence) -> Inspected:
    """A candidate or a background event of an open run."""
    with _planned(run) as plan:
        [task] = (each.content for each in plan.tasks.tasks if isinstance(each.content, FollowupTask))
        _ready(run, plan, task.site_data(), followup.needed_for([event]))
        views = (sites := RunSites(task)).views(event)
        if event.slide:
            return Inspected(views)
        try:
            return Inspected(views, followup.fit(task, sites, run.results.significance, event))
        except InputError as error:
            return Inspected(views, why_no_fit=str(error))


def _band(samples: np.ndarray, rate: int) -> list[float]:
    return energy_quantiles(scipy.fft.rfftfreq(len(samples), 1 / rate), np.abs(scipy.fft.rfft(samples)) ** 2)


def _subject(signals: Mapping[str, Signal], sites: Mapping[str, SiteSearch], delays: Mapping[str, float]) -> Subject:
    """Where an injection lies, as the site that hears it best has it, with the event that each site made of it."""
    best = max(signals, key=lambda name: signals[name].snr)
    samples, rate, origin = signals[best].whitened.astype(float), signals[best].rate, signals[best].whitened_start
    if not samples.any():
        raise InputError("No detector recorded anything of this injection, so there is nothing to show.")
    start, middle, end = energy_quantiles(origin + np.arange(len(samples)) / rate, samples**2)
    low, frequency, high = _band(samples, rate)
    seconds, high, track = max(end - start, LEAST_SECONDS), max(high, low + _LEAST_HZ), []
    if seconds > _LONG:
        edges = np.linspace(start, end, _PIECES + 1)
        pieces = np.split(samples, np.rint((edges - origin) * rate).astype(int))[1:-1]
        bands = (_band(piece * np.hanning(len(piece)), rate)[::2] for piece in pieces)
        track = [[*edges[k : k + 2].tolist(), *band] for k, band in enumerate(bands)]
    resolution = 2.0 ** np.clip(round(math.log2(seconds / (high - low)) / 2), -5, 2) if track else 0
    events, peak = {}, int(np.argmax(np.abs(samples)))
    for name, site in sites.items():
        late, own = delays[name] - delays[best], signals[name].whitened
        phase = math.pi * (own[min(max(peak + round(late * rate), 0), len(own) - 1)] * samples[peak] < 0)
        events[name] = SiteEvent(
            middle + late, frequency, 0, start + late, end + late, low, high, resolution, phase, middle + late
        )
        found = site.events(start + late - seconds, end + late + seconds) if not track else ()
        for row in sorted(
            (row for row in found if row["fstart"] < high and row["fend"] > low), key=lambda row: row["snr"]
        )[-1:]:
            events[name] = site_event(row, middle + late, phase)
    return Subject(middle, seconds, frequency, low, high, events, track)


def _with_injection(injection: Injection, sites: Mapping[str, SiteSearch]) -> Inspected:
    signals, added, beside = signals_at(injection, sites)[1], {}, {}
    for name, signal in signals.items():
        added[name] = sites[name].with_signal(signal.start, signal.strain, sites[name].strain_rate(signal.block))
        near = sites[name].events(injection.gps - _BESIDE, injection.gps + _BESIDE)
        if near["snr"].max(initial=0) >= _GLITCH_SNR:
            beside[name] = site_event(row := near[near["snr"].argmax()], float(row["time"]))
    subject = _subject(signals, added, {name: injection.delay(name) for name in sites})
    return Inspected({name: view(site, subject, name) for name, site in added.items()}, beside=beside)


def inspect_injection(run: FinishedRun, number: int, gps: float) -> Inspected:
    """The data of an open run with the injection of that number and GPS time in it."""
    with _planned(run) as plan:
        tasks = [each.content for each in plan.tasks.tasks if isinstance(each.content, InjectTask)]
        held = [
            (task, chunk)
            for task in tasks
            for chunk in task.chunks
            if chunk.target is None and chunk.start <= gps < chunk.end
        ]
        for task, chunk in held:
            families = inject.families_of(task, run.results.diagnostics.values())
            drawn = inject.drawn(task, chunk, families, populations(task.injections.section.populations))
            for injection in (each for each in drawn if each.number == number and abs(each.gps - gps) < 1e-3):
                _ready(run, plan, task.sites.values(), intervals.around(gps, LONGEST))
                return _with_injection(injection, {name: task.sites[name].site_search() for name in chunk.detectors})
    raise InputError(f"This release, or today's inputs, do not give injection {number} again. Run the search again.")
