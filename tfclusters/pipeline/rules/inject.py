"""Add simulated signals to the strain, and find their events at each site."""

from __future__ import annotations

import functools
import logging
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from tfclusters import intervals
from tfclusters.checks import level
from tfclusters.conditioning.holes import Gates
from tfclusters.config.search_sections import InjectionsSection
from tfclusters.data.models.injection_rows import PackedRow, Row
from tfclusters.data.models.places import Directions
from tfclusters.data.records import dumps, loads
from tfclusters.data.store import write_hdf5
from tfclusters.intervals import Intervals
from tfclusters.network.settings import Durations
from tfclusters.pipeline.rules.detect import read_whitened, write_whitened
from tfclusters.pipeline.sources import SiteData, StrainTask
from tfclusters.pipeline.task import Cost, Rule
from tfclusters.products.plan import PlannedChunk
from tfclusters.seeds import generator
from tfclusters.simulation.parameters import PARAMETERS
from tfclusters.site.behaviour import Behaviour

if TYPE_CHECKING:
    import h5py

    from tfclusters.simulation.families import Family
    from tfclusters.simulation.injections import Injection
    from tfclusters.simulation.populations import Population
    from tfclusters.simulation.trials import Trial
    from tfclusters.site.injection import Injected
    from tfclusters.site.pipeline import SiteSearch


logger = logging.getLogger(__name__)

_BATCH_SECONDS = 1000  # of injections' data to a group, which bounds memory
_BLOCKS_READ = 3


@dataclass(frozen=True)
class Draw:
    """The injections numbered from `first`."""

    first: int
    count: int


@dataclass(frozen=True)
class InjectedChunk(PlannedChunk):
    """A chunk's share of the `waveforms`, of each of the `populations`, and of the table's `rows`.

    They lie in the GPS `span`, and come from the directions of the `target`, if any. `key` is its `SearchedChunk`'s.
    """

    key: str
    span: tuple[float, float]
    waveforms: Draw
    populations: list[Draw] = field(default_factory=list)
    rows: list[PackedRow] = field(default_factory=list)
    target: int | None = None


@dataclass(frozen=True)
class InjectionSet:
    """The config's injections. Those of the table are numbered from `first_row`."""

    section: InjectionsSection
    first_row: int
    waveform_files: list[str]


@dataclass(frozen=True, kw_only=True)
class InjectTask(StrainTask):
    """Writes, for each chunk and batch, each detector's data and events around the injections, and their SNRs."""

    rule = Rule("inject", ["work/inject/{job}.h5"], {"downloads": "fetch", "behaviour": "triggers"})
    costs = Cost(0.2, 1000, 0.05), Cost(0.0048, 0, 0.017)  # an injection at one detector

    injections: InjectionSet
    seed: int
    durations: Durations
    sites: dict[str, SiteData]
    chunks: list[InjectedChunk]
    directions: dict[str, Directions]
    behaviour: dict[str, str] = field(default_factory=dict)  # only if the ranges of hrss are to be found

    def user_files(self) -> list[str]:
        return [*self.injections.waveform_files, *super().user_files()]

    def site_data(self) -> list[SiteData]:
        return list(self.sites.values())

    def times(self) -> Intervals:
        return intervals.pad([[each.start, each.end] for each in self.chunks], self.durations.margin)


def read_injected(group: h5py.Group) -> Injected:
    """One detector's part of a batch."""
    from tfclusters.site.injection import Injected

    return Injected(read_whitened(group), loads(Gates, group["gates"][()]), group["energy"][:])


def _write(group: h5py.Group, trials: Sequence[Trial], sites: Mapping[str, SiteSearch], near: float) -> None:
    from tfclusters.site.injection import search

    made = [trial for trial in trials if trial.stretches]
    group["made"] = np.array([trial.parameters.stored() for trial in made], PARAMETERS)
    group["failed"] = np.array([trial.parameters.stored() for trial in trials if not trial.stretches], PARAMETERS)
    group["spans"] = np.array([trial.span for trial in made], np.int64)
    for name in sites if made else ():
        injected = search(sites[name].finder, [trial.stretches[name] for trial in made], near)
        write_whitened(own := group.create_group(name), injected.whitened)
        own["gates"], own["energy"] = dumps(injected.gates), injected.energy
        own["snr"] = [trial.snr[name] for trial in made]
        own["arrival"] = [trial.injection.arrival(name) for trial in made]


def families_of(task: InjectTask, sites: Collection[Behaviour]) -> list[Family]:
    """The `waveforms`, each with its range of hrss. Where the config gives none, the `sites` decide it."""
    from tfclusters.simulation.amplitudes import hrss_range
    from tfclusters.simulation.injections import listed_families

    section = task.injections.section
    families = listed_families(section.entries, section.hrss) if section.count else []
    return [
        each if section.hrss or entry.get("hrss") else replace(each, hrss=hrss_range(each, sites))
        for each, entry in zip(families, section.entries, strict=False)
    ]


def _miscalibrated(injection: Injection, task: InjectTask) -> Injection:
    seeds = task.seed, "calibration", injection.number, int(injection.gps)
    errors = task.injections.section.errors
    return replace(injection, errors={name: own.draw(generator(*seeds, name)) for name, own in errors.items()})


def drawn(
    task: InjectTask, chunk: InjectedChunk, families: Sequence[Family], populations: Sequence[Population]
) -> list[Injection]:
    """A chunk's injections, in time order."""
    from tfclusters.simulation import tabled
    from tfclusters.simulation.injections import draw

    seed, section, share = task.seed, task.injections.section, chunk.waveforms
    found = draw(families, seed, *chunk.span, share.first, share.count) if share.count else []
    if place := task.directions.get(str(chunk.target)):
        picks = generator(seed, "directions", chunk.start).integers(len(place), size=len(found))
        found = [replace(each, ra=place[pick][0], dec=place[pick][1]) for each, pick in zip(found, picks, strict=True)]
    for population, share in zip(populations, chunk.populations, strict=False):  # a target's chunk has no share
        found += population.draw(seed, chunk.span, chunk.detectors, share.first, share.count)
    found += [tabled.from_row(Row.unpack(row), task.injections.first_row, section.highpass) for row in chunk.rows]
    return sorted((_miscalibrated(each, task) for each in found), key=lambda injection: injection.gps)


def _batches(trials: Iterable[Trial]) -> Iterator[list[Trial]]:
    batch: list[Trial] = []
    seconds = 0
    for trial in trials:
        batch.append(trial)
        seconds += trial.span[1] - trial.span[0]
        if seconds >= _BATCH_SECONDS:
            yield batch
            batch, seconds = [], 0
    if batch:
        yield batch


def run(task: InjectTask) -> None:
    """Make each chunk's injections."""
    from tfclusters.simulation.populations import populations
    from tfclusters.simulation.trials import add_to_sites

    sites, durations = {name: own.site_search() for name, own in task.sites.items()}, task.durations
    for site in sites.values():  # a long signal has its blocks conditioned again
        site.read = functools.lru_cache(maxsize=_BLOCKS_READ)(site.read)
    behaviour = [Behaviour.load(path) for path in task.behaviour.values()]
    sources = families_of(task, behaviour), populations(task.injections.section.populations)
    with write_hdf5(task.output) as file:
        for chunk in task.chunks:
            planned, own = drawn(task, chunk, *sources), {name: sites[name] for name in chunk.detectors}
            for name, site in own.items() if planned else ():
                if level.is_whitened(task.sites[name].units, site.inverse_asd(site.block_at(planned[0].gps))):
                    raise level.no_injections(name)
            searched = chunk.start - durations.margin, chunk.end + durations.margin
            for number, trials in enumerate(_batches(add_to_sites(each, own, searched, durations) for each in planned)):
                _write(file.create_group(f"{chunk.key}/{number:07d}"), trials, own, durations.near)
                logger.info("%d injections from GPS %d", len(trials), trials[0].injection.gps)
