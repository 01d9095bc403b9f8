"""The inject rule: what each detector makes of each injection."""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from tfclusters.checks.level import no_injections
from tfclusters.contracts.tasks import AimedChunk, InjectedChunk, InjectTask
from tfclusters.data.models.injection_rows import Binary, Row
from tfclusters.data.models.places import Directions
from tfclusters.data.store import write_hdf5
from tfclusters.errors import InputError
from tfclusters.seeds import generator
from tfclusters.simulation import tabled
from tfclusters.simulation.injections import Burst, Injection, draw, listed_families, project
from tfclusters.simulation.populations import Population, populations
from tfclusters.simulation.waveforms import Rates
from tfclusters.site.injection import Stretch, add, search, whiten_signal
from tfclusters.site.pipeline import SiteSearch
from tfclusters.workfiles import site_files
from tfclusters.workfiles.injections import PARAMETERS, Parameters, origin_of
from tfclusters.workfiles.site_checks import is_whitened

if TYPE_CHECKING:
    import h5py

logger = logging.getLogger(__name__)

BATCH = 250  # injections to a group, which bounds memory


@dataclass(frozen=True)
class _Trial:
    """An injection, and each detector's data with it. There are none if its waveform could not be made."""

    injection: Injection
    parameters: Parameters
    stretches: dict[str, Stretch]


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
    found += [tabled.from_row(Row.unpack(row), task.injections.first_row) for row in chunk.rows]
    return sorted(found, key=lambda injection: injection.gps)


def _of_target(task: InjectTask, chunk: AimedChunk, place: Directions) -> list[Injection]:
    section, share = task.injections.section, chunk.injections
    found = draw(
        listed_families(section.waveforms, section.hrss), task.seed, chunk.start, chunk.end, share.first, share.count
    )
    if place:
        picks = generator(task.seed, "directions", chunk.start).integers(len(place), size=len(found))
        found = [replace(each, ra=place[pick][0], dec=place[pick][1]) for each, pick in zip(found, picks, strict=True)]
    return sorted(found, key=lambda injection: injection.gps)


def _planned(task: InjectTask) -> Iterator[tuple[str, list[str], list[Injection]]]:
    """Each chunk's name in the file, its detectors and its injections."""
    if task.targets:
        for aimed in task.targets.chunks:
            yield aimed.key, aimed.detectors, _of_target(task, aimed, task.targets.directions[str(aimed.target)])
    else:
        drawn_from = populations(task.injections.section.populations)
        for chunk in task.chunks:
            yield str(chunk.start), chunk.detectors, _in_chunk(task, chunk, drawn_from)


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


def _try(injection: Injection, sites: Mapping[str, SiteSearch]) -> _Trial:
    parameters = _parameters(injection)
    blocks = {name: site.block_at(injection.gps) for name, site in sites.items()}
    rates = {name: site.strain_rate(blocks[name]) for name, site in sites.items()}
    try:
        wave = injection.wave(Rates(max(rates.values()), max(site.rate for site in sites.values())))
    except InputError as error:
        if isinstance(injection.source, Burst):  # a file has gone
            raise
        logger.warning("Injection %d (%s): %s", injection.number, injection.source, error)
        return _Trial(injection, parameters, {})
    if math.isnan(parameters.hrss):
        parameters = parameters._replace(hrss=wave.hrss)
    signals = {
        name: whiten_signal(site, blocks[name], *project(injection, name, rates[name], wave))
        for name, site in sites.items()
    }
    scale = 1.0
    if injection.reach:
        snr = math.hypot(*(np.linalg.norm(signal.astype(np.float64)) for _, signal in signals.values()))
        distance, volume = injection.reach.place(snr)
        scale = 1 / distance
        parameters = parameters._replace(hrss=scale * parameters.hrss, distance_mpc=distance, volume_mpc3=volume)
    stretches = {
        name: add(sites[name], blocks[name], injection.gps, start, np.float32(scale) * signal)
        for name, (start, signal) in signals.items()
    }
    return _Trial(injection, parameters, stretches)


def _write(group: "h5py.Group", trials: Sequence[_Trial], sites: Mapping[str, SiteSearch]) -> None:
    made = [trial for trial in trials if trial.stretches]
    group["made"] = np.array([trial.parameters.stored() for trial in made], PARAMETERS)
    group["failed"] = np.array([trial.parameters.stored() for trial in trials if not trial.stretches], PARAMETERS)
    for name in sites if made else ():
        stretches, own = [trial.stretches[name] for trial in made], group.create_group(name)
        site_files.write_recording(own, search(sites[name].finder, stretches))
        own["snr"], own["gated"] = [each.snr for each in stretches], [each.gated for each in stretches]
        own["arrival"] = np.array([trial.injection.arrival(name) for trial in made])


def _batches(injections: Sequence[Injection]) -> Iterator[tuple[str, Sequence[Injection]]]:
    for first in range(0, len(injections), BATCH):
        yield f"{first:07d}", injections[first : first + BATCH]


def run(task: InjectTask) -> None:
    """Write each chunk's injections, with the data and events near them, their optimal SNRs, and which were gated."""
    sites = {name: site_files.site_search(settings) for name, settings in task.sites.items()}
    with write_hdf5(task.output) as file:
        for key, detectors, planned in _planned(task):
            own = {name: sites[name] for name in detectors}
            for name, injections in _batches(planned):
                for detector, site in own.items():
                    if is_whitened(task.sites[detector], site.inverse_asd(site.block_at(injections[0].gps))):
                        raise no_injections(detector)
                _write(file.create_group(f"{key}/{name}"), [_try(each, own) for each in injections], own)
                logger.info("%d injections from GPS %d", len(injections), injections[0].gps)
