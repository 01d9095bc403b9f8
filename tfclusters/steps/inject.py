"""The inject rule: what each detector makes of each injection."""

import functools
import logging
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from tfclusters.checks.level import no_injections
from tfclusters.contracts.plan import PlannedChunk
from tfclusters.contracts.tasks import AimedChunk, InjectedChunk, InjectTask
from tfclusters.data.models.injection_rows import Binary, Row
from tfclusters.data.models.places import Directions
from tfclusters.data.store import write_hdf5
from tfclusters.errors import InputError
from tfclusters.network.settings import MARGIN
from tfclusters.seeds import generator
from tfclusters.simulation import tabled
from tfclusters.simulation.injections import Burst, Injection, draw, listed_families, project
from tfclusters.simulation.populations import Population, populations
from tfclusters.simulation.waveforms import Rates
from tfclusters.site.injection import Signal, Stretch, add, search
from tfclusters.site.pipeline import SiteSearch
from tfclusters.workfiles import site_files
from tfclusters.workfiles.injections import PARAMETERS, Parameters, origin_of
from tfclusters.workfiles.site_checks import is_whitened

if TYPE_CHECKING:
    import h5py

logger = logging.getLogger(__name__)

_BATCH_SECONDS = 1000  # of injections' data to a group, which bounds memory
_BLOCKS_READ = 3


@dataclass(frozen=True)
class _Trial:
    """An injection, and each detector's data with it. There are none if its waveform could not be made."""

    injection: Injection
    parameters: Parameters
    stretches: dict[str, Stretch]
    snr: dict[str, float]

    @property
    def span(self) -> tuple[int, int]:
        """The GPS start and end of that data."""
        return next(((each.start, each.start + len(each.inverse_asd)) for each in self.stretches.values()), (0, 0))


def _in_chunk(task: InjectTask, chunk: InjectedChunk, drawn_from: Sequence[Population]) -> list[Injection]:
    """A chunk's injections, in time order."""
    seed, span = task.seed, (chunk.start, chunk.end)
    section, listed = task.injections.section, chunk.waveforms
    found = (
        draw(listed_families(section.waveforms, section.hrss), seed, *span, listed.first, listed.count)
        if listed.count
        else []
    )
    for population, share in zip(drawn_from, chunk.populations, strict=True):
        found += population.draw(seed, span, chunk.detectors, share.first, share.count)
    found += [tabled.from_row(Row.unpack(row), task.injections.first_row, section.highpass) for row in chunk.rows]
    return sorted(found, key=lambda injection: injection.gps)


def _of_target(task: InjectTask, chunk: AimedChunk, place: Directions) -> list[Injection]:
    section, share = task.injections.section, chunk.injections
    found = draw(listed_families(section.waveforms, section.hrss), task.seed, *chunk.injected, share.first, share.count)
    if place:
        picks = generator(task.seed, "directions", chunk.start).integers(len(place), size=len(found))
        found = [replace(each, ra=place[pick][0], dec=place[pick][1]) for each, pick in zip(found, picks, strict=True)]
    return sorted(found, key=lambda injection: injection.gps)


def _planned(task: InjectTask) -> Iterator[tuple[str, PlannedChunk, list[Injection]]]:
    """Each chunk's name in the file, itself, and its injections."""
    if task.targets:
        for aimed in task.targets.chunks:
            yield aimed.key, aimed, _of_target(task, aimed, task.targets.directions[str(aimed.target)])
    else:
        drawn_from = populations(task.injections.section.populations)
        for chunk in task.chunks:
            yield str(chunk.start), chunk, _in_chunk(task, chunk, drawn_from)


def _parameters(injection: Injection) -> Parameters:
    source = injection.source
    known = Parameters(
        injection.number,
        origin_of(injection.row, injection.reach is not None),
        injection.waveform,
        injection.gps,
        injection.ra,
        injection.dec,
        injection.psi,
        row=math.nan if injection.row is None else injection.row,
    )
    if isinstance(source, Binary):
        return known._replace(
            distance_mpc=source.distance, inclination=source.inclination, mass1=source.mass1, mass2=source.mass2
        )
    if isinstance(source, Burst):
        matters = source.family.pattern == "rotating" or (injection.reach and source.family.pattern == "linear")
        return known._replace(hrss=source.hrss, inclination=source.inclination if matters else math.nan)
    return known


def _try(injection: Injection, sites: Mapping[str, SiteSearch], searched: tuple[int, int]) -> _Trial:
    parameters = _parameters(injection)
    blocks = {name: site.block_at(injection.gps) for name, site in sites.items()}
    rates = {name: site.strain_rate(blocks[name]) for name, site in sites.items()}
    try:
        wave = injection.wave(Rates(max(rates.values()), max(site.rate for site in sites.values())))
    except InputError as error:
        if isinstance(injection.source, Burst):  # a file has gone
            raise
        logger.warning("Injection %d (%s): %s", injection.number, injection.source, error)
        return _Trial(injection, parameters, {}, {})
    if math.isnan(parameters.hrss):
        parameters = parameters._replace(hrss=wave.hrss)
    signals = {
        name: Signal.of(site, blocks[name], *project(injection, name, rates[name], wave))
        for name, site in sites.items()
    }
    if injection.reach:
        distance, volume = injection.reach.place(math.hypot(*(each.snr for each in signals.values())))
        signals = {name: each.times(1 / distance) for name, each in signals.items()}
        parameters = parameters._replace(hrss=parameters.hrss / distance, distance_mpc=distance, volume_mpc3=volume)
    snr = {name: each.snr for name, each in signals.items()}
    return _Trial(injection, parameters, add(sites, signals, injection.gps, searched), snr)


def _write(group: "h5py.Group", trials: Sequence[_Trial], sites: Mapping[str, SiteSearch]) -> None:
    made = [trial for trial in trials if trial.stretches]
    group["made"] = np.array([trial.parameters.stored() for trial in made], PARAMETERS)
    group["failed"] = np.array([trial.parameters.stored() for trial in trials if not trial.stretches], PARAMETERS)
    group["spans"] = np.array([trial.span for trial in made], np.int64)
    for name in sites if made else ():
        own = group.create_group(name)
        site_files.write_injected(own, search(sites[name].finder, [trial.stretches[name] for trial in made]))
        own["snr"] = [trial.snr[name] for trial in made]
        own["arrival"] = [trial.injection.arrival(name) for trial in made]


def _batches(trials: Iterable[_Trial]) -> Iterator[list[_Trial]]:
    batch: list[_Trial] = []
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
    """Write each chunk's injections, with the data and events near them, and their optimal SNRs."""
    sites = {name: site_files.site_search(settings) for name, settings in task.sites.items()}
    for site in sites.values():  # a long signal has its blocks conditioned again
        site.read = functools.lru_cache(maxsize=_BLOCKS_READ)(site.read)
    with write_hdf5(task.output) as file:
        for key, chunk, planned in _planned(task):
            own, searched = {name: sites[name] for name in chunk.detectors}, (chunk.start - MARGIN, chunk.end + MARGIN)
            for name, site in own.items() if planned else ():
                if is_whitened(task.sites[name], site.inverse_asd(site.block_at(planned[0].gps))):
                    raise no_injections(name)
            for number, trials in enumerate(_batches(_try(each, own, searched) for each in planned)):
                _write(file.create_group(f"{key}/{number:07d}"), trials, own)
                logger.info("%d injections from GPS %d", len(trials), trials[0].injection.gps)
