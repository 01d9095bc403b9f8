"""A detector's auxiliary channels, and what the tasks that use them need to know."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from numpy.typing import ArrayLike

from tfclusters import intervals
from tfclusters.config.data_sections import AuxiliarySection
from tfclusters.config.sections import Config
from tfclusters.data.formats import readers
from tfclusters.data.paths import TimedFile, expand, expand_strain, identity, is_cache, span_in_name, touching
from tfclusters.data.quality.segments import read_segments
from tfclusters.data.quality.triggers import read_triggers
from tfclusters.data.strain.reading import list_channels as channels_in
from tfclusters.errors import InputError, listed
from tfclusters.intervals import Intervals
from tfclusters.pipeline.planning.availability import Availability, requested_span
from tfclusters.pipeline.rules.auxiliary import AuxiliaryTask
from tfclusters.pipeline.rules.vetoes import VetoesTask
from tfclusters.pipeline.sources import SimulatedSource
from tfclusters.vetoes.names import is_wanted, matches, series_names
from tfclusters.vetoes.settings import SERIES_REACH

_ALWAYS = (0, 2**40)  # the span of a file whose name gives none
_SUFFIXES = (".gwf", ".h5", ".hdf", ".hdf5", ".xml", ".xml.gz", ".csv", ".csv.gz", ".txt", ".txt.gz", ".root")


@dataclass(frozen=True)
class AuxiliaryChannels:
    """Where the channels are. `count` is exact for time series and the simulator, and an estimate for tables."""

    config: Config
    detector: str
    series: list[TimedFile]
    triggers: list[TimedFile]
    simulate: str | None
    count: int
    injections: Intervals
    small_inputs: list[str]

    @property
    def section(self) -> AuxiliarySection:
        """The detector's `auxiliary` settings."""
        return self.config.detectors[self.detector].auxiliary

    @property
    def files(self) -> list[str]:
        """The user's files of time series and triggers."""
        return [file.path for file in self.series + self.triggers]

    def core_seconds(self, seconds: float) -> float:
        """Roughly what the triggers of that much data cost, without start-up."""
        return self.count * seconds / (4000 if self.series or self.simulate == "series" else 100_000)

    def auxiliary_task(self, spans: ArrayLike, segments: ArrayLike) -> AuxiliaryTask:
        """The job that finds the triggers in `spans`. `segments` are the site's."""
        config, section, spans = self.config, self.section, intervals.union(spans)
        near = intervals.intersect(segments, intervals.pad(spans, SERIES_REACH))
        return AuxiliaryTask(
            detector=self.detector,
            spans=spans,
            segments=near if self.series or self.simulate == "series" else intervals.union(),
            series=touching(self.series, near),
            triggers=touching(self.triggers, intervals.pad(spans, section.cluster_window)),
            simulated=SimulatedSource(self.detector, config.seed, config.simulation) if self.simulate else None,
            simulate_series=self.simulate == "series",
            channels=section.channels,
            cluster_window=section.cluster_window,
            min_snr=min([*config.vetoes.thresholds, *(veto.threshold for veto in section.fixed)]),
            readers=readers.load(config.readers),
        )

    def vetoes_task(self, availability: Availability, events: list[str], auxiliary: list[str]) -> VetoesTask:
        """The job that chooses the vetoes, from the outputs of the detect and auxiliary jobs."""
        return VetoesTask(
            detector=self.detector,
            settings=self.config.vetoes,
            unsafe=self.section.unsafe,
            fixed=self.section.fixed,
            injections=intervals.union(self.injections, availability.hardware_injections),
            excluded=intervals.union(*availability.vetoes.values()),
            events=events,
            auxiliary=auxiliary,
        )


def _is_simulated(spec: list[str]) -> bool:
    return [each.lower() for each in spec] == ["simulate"]


def _inside(path: str) -> list[str]:
    """The files at any depth in a folder, as Omicron lays them out; any other path as it is.

    Omicron may write the same triggers in several formats, of which ROOT is then left out.
    """
    if not os.path.isdir(path):
        return [path]
    found = sorted(str(each) for each in Path(path).rglob("[!.]*") if each.name.lower().endswith(_SUFFIXES))
    if not found:
        raise InputError(f"{path} holds no file that ends in {', '.join(_SUFFIXES)}. Check the path.")
    others = {re.sub(r"(\.[a-z]\w*)+$", "", each) for each in found if not each.endswith(".root")}
    return [each for each in found if each.removesuffix(".root") not in others]


def _files(spec: list[str], span: tuple[float, float], where: str) -> list[TimedFile]:
    if not spec or _is_simulated(spec):
        return []
    paths = expand_strain([each for path in expand(spec) for each in _inside(path)])
    spans = [span_in_name(path) or _ALWAYS for path in paths]
    files = [
        TimedFile(path, start, end, identity(path))
        for path, (start, end) in zip(paths, spans, strict=True)
        if start < span[1] + SERIES_REACH and end > span[0] - SERIES_REACH
    ]
    if not files:
        raise InputError(f"No file in {where}, such as {paths[0]}, lies between `start` and `end`. Check those times.")
    return files


def _one_of_each(files: list[TimedFile]) -> list[str]:
    """A path for each set of files whose names differ only in their times."""
    return list({re.sub(r"-\d{9,10}-\d+", "", os.path.basename(file.path)): file.path for file in files}.values())


def _check_names(section: AuxiliarySection, names: list[str], detector: str, where: str) -> None:
    wanted = [name for name in names if is_wanted(name, detector, section.channels)]
    asked = [("channels", each) for each in section.channels] + [("fixed", each.channel) for each in section.fixed]
    for key, pattern in asked:
        choices = names if key == "channels" else wanted
        if not any(matches(name, [pattern]) for name in choices):
            raise InputError(f"{where}.{key}: there is no channel {pattern}. The channels are {listed(choices)}.")
    if not wanted:
        raise InputError(f"{where} has no channel of {detector}. It has {listed(names) or 'none at all'}.")


def survey(config: Config, detector: str) -> AuxiliaryChannels | None:
    """Find and check the detector's auxiliary channels; None if it has none."""
    own, where = config.detectors[detector], f"detectors.{detector}.auxiliary"
    section = own.auxiliary
    if not (section.series or section.triggers):
        if section.channels or section.fixed or section.injections:
            raise InputError(f"{where} needs `series` or `triggers`, to say where the channels are.")
        return None
    for veto in section.fixed:
        if matches(veto.channel, section.unsafe):
            raise InputError(f"{where}: {veto.channel} is under both `fixed` and `unsafe`. Remove it from one.")
    given = {"series": section.series, "triggers": section.triggers}
    simulated = [key for key, spec in given.items() if _is_simulated(spec)]
    if simulated[1:]:
        raise InputError(f"{where}: set either `series` or `triggers` to `simulate`, not both.")
    if simulated and not own.is_simulated:
        raise InputError(f"{where}: simulated channels know nothing of real strain. They need `strain: simulate`.")

    span = requested_span(config)
    series, triggers = (_files(spec, span, f"{where}.{key}") for key, spec in given.items())
    for path in {Path(file.path).suffix: file.path for file in triggers}.values():
        read_triggers(path)  # so that a format which cannot be read stops the plan, not a job
    names: list[str] = []
    if series:
        names += {name: None for path in _one_of_each(series) for name in series_names(path, channels_in(path))}
    if simulated:
        from tfclusters.simulation.channels import list_channels

        names += [channel.name for channel in list_channels(detector, config.simulation)]
    if not triggers:  # a table does not name the channels that had no trigger
        _check_names(section, names, detector, where)
    count = sum(is_wanted(name, detector, section.channels) for name in names) + len(_one_of_each(triggers))

    lists = expand(section.injections)
    injections = intervals.union(*(read_segments(path, detector, merge=True) for path in lists))
    named = [path for key, spec in given.items() if key not in simulated for path in expand(spec)]
    small_inputs = lists + [path for path in named if is_cache(path)]
    return AuxiliaryChannels(
        config, detector, series, triggers, simulated[0] if simulated else None, count, injections, small_inputs
    )
