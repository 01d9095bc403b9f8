"""When a detector has data, what is flagged in it, and where jobs find it."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from tfclusters import intervals
from tfclusters.config.sections import Config
from tfclusters.data.formats import readers
from tfclusters.data.paths import FileSpec, MissingFilesError, expand
from tfclusters.data.quality.segments import Flag, read_flags, read_gates, read_segments
from tfclusters.data.quality.veto_definer import read_veto_definer
from tfclusters.data.strain.series import detector_in_name
from tfclusters.data.times import to_gps
from tfclusters.errors import InputError, listed
from tfclusters.intervals import Intervals
from tfclusters.pipeline.planning.inventory import Inventory, NoDataError, find_inventory
from tfclusters.pipeline.planning.timeline import MARGIN
from tfclusters.pipeline.sources import FileSource
from tfclusters.vetoes import flags


@dataclass
class Availability(Inventory):
    """A detector's inventory with its data quality. All times are GPS intervals.

    Attributes
    ----------
    category1
        Removed before the analysis.
    vetoes
        Removed from events and live time, by reason.
    gates
        From gating files, tapers included.
    hardware_injections
        Transient injections, whether vetoed or not.
    provisional
        The strain could not be looked at, so `data` is only what the segment lists promise.
    """

    category1: Intervals = field(default_factory=intervals.union)
    vetoes: dict[str, Intervals] = field(default_factory=dict)
    gates: Intervals = field(default_factory=intervals.union)
    hardware_injections: Intervals = field(default_factory=intervals.union)
    provisional: bool = False


def requested_span(config: Config) -> tuple[float, float]:
    """The GPS start and end that the config asks for, infinite where it sets no bound."""
    start, end = -math.inf, math.inf
    if config.event and None in (config.start, config.end):
        from tfclusters.data.remote.open_data import OpenData

        centre = round(OpenData(config.gwosc).event_time(config.event))
        start, end = centre - config.gwosc.event_window, centre + config.gwosc.event_window
    if config.start is not None:
        start = to_gps(config.start, "start")
    if config.end is not None:
        end = to_gps(config.end, "end")
    if end <= start:
        raise InputError(f"`end` (GPS {end:.12g}) must be later than `start` (GPS {start:.12g}).")
    return float(start), float(end)


def _own_files(spec: FileSpec, detector: str, found: Availability) -> list[str]:
    """Expand one of a detector's settings, and note the files among its inputs."""
    paths = expand(spec)
    found.small_inputs += paths
    for path in paths:
        if not Path(path).stat().st_size:
            found.warnings.append(f"{path} is empty.")
        if (owner := detector_in_name(path)) not in (detector, None):
            found.warnings.append(f"{path} is named for {owner}, but is listed under {detector}.")
    return paths


def _listed_times(config: Config, detector: str, key: str, found: Availability, data: Intervals) -> Intervals:
    """The times in the files under one of a detector's keys, with a warning for each entry that misses the `data`."""
    parts = []
    for entry in getattr(config.detectors[detector], key):
        paths = _own_files(entry, detector, found)
        times = intervals.union(
            *(
                read_gates(path) if key == "gates" else read_segments(path, detector, merge=key == "vetoes")
                for path in paths
            )
        )
        if len(data) and not len(intervals.intersect(times, data)):
            cause = (
                f"its times, GPS {times[0, 0]:.0f} to {times[-1, 1]:.0f}, miss the data"
                if len(times)
                else "it lists no time"
            )
            found.warnings.append(f"{entry} in `detectors.{detector}.{key}` has no effect: {cause}.")
        parts.append(times)
    return intervals.union(*parts)


def _named_flags(paths: list[str]) -> Iterator[Flag]:
    for path in paths:
        for flag in read_flags(path):
            if flag.combines:
                raise InputError(
                    f"{path} holds one result for several flags ({listed(flag.combines)}), so their times cannot be "
                    "told apart. Query each flag into a file of its own, or list this file under `vetoes`."
                )
            yield flag if flag.detector else replace(flag, name=re.sub(r"(-\d{9,10}-\d+)?\..*", "", Path(path).name))


def _definer_quality(config: Config, detector: str, found: Availability, data: Intervals) -> flags.Quality:
    settings, flag_files = config.data_quality, config.detectors[detector].flags
    if not settings.veto_definer:
        if flag_files:
            raise InputError(
                f"detectors.{detector}.flags needs data_quality.veto_definer to say what each flag means. "
                "To veto their time outright, list the files under `vetoes`."
            )
        return flags.Quality()
    definers, paths = expand(settings.veto_definer), expand(flag_files)
    found.small_inputs += definers + paths
    rows = [row for path in definers for row in read_veto_definer(path) if row.detector == detector]
    if not rows:
        found.warnings.append(f"The veto definer has no flag for {detector}.")
    elif len(data) and not len(intervals.intersect([[row.start, row.end] for row in rows], data)):
        found.warnings.append(f"The veto definer has no effect on {detector}: none of its rows holds at this time.")
    named = [flag for flag in _named_flags(paths) if flag.detector in (detector, None)]
    if paths and not named:
        found.warnings.append(f"`detectors.{detector}.flags` has no effect: its files hold no flag of {detector}.")
    quality = flags.from_veto_definer(rows, named, settings.category, data, settings.hardware_injections == "veto")
    if quality.unused and len(data):
        found.warnings.append(
            f"These flags in `detectors.{detector}.flags` have no effect, since the veto definer does not apply them "
            f"at this time up to category {settings.category}: {listed(quality.unused)}."
        )
    if quality.missing:
        problem = (
            f"No file in detectors.{detector}.flags holds these flags of the veto definer: {listed(quality.missing)}."
        )
        if settings.missing_flags == "error":
            raise InputError(f"{problem} Add them, or set data_quality.missing_flags to `warn` to go on without.")
        found.warnings.append(f"{problem} They were not applied.")
    if quality.unknown:
        names = listed(f"{name} ({seconds:.0f} s)" for name, seconds in quality.unknown.items())
        found.warnings.append(f"The state of these flags is unknown for part of the data, and taken as off: {names}.")
    return quality


def _apply_quality(config: Config, detector: str, found: Availability, searched: Intervals) -> None:
    settings, own = config.data_quality, config.detectors[detector]
    bits = flags.from_gwosc_bits(found.unset_bits, settings.gwosc_flags, settings.category)
    definer = _definer_quality(config, detector, found, searched)
    other_flags = settings.veto_definer or own.vetoes
    if (
        bits.missing
        and len(searched)
        and found.kind not in ("simulate", "addresses")
        and not (found.provisional or other_flags)
    ):
        found.warnings.append(f"{detector}'s strain comes without the quality flags {listed(bits.missing)}.")
    if found.unset_bits and settings.category > flags.GWOSC_CATEGORIES and not settings.veto_definer:
        found.warnings.append(f"GWOSC's flags end at category {flags.GWOSC_CATEGORIES}, so no higher one is applied.")
    for category, times in definer.categories.items():
        bits.add(category, times)
    found.category1 = bits.categories.pop(1, intervals.union())
    found.hardware_injections = intervals.union(bits.transient_injections, definer.transient_injections)
    if found.kind == "simulate" and len(found.data):
        from tfclusters.simulation.strain import hardware_injections

        simulated = hardware_injections(config.seed, config.simulation, detector, *found.data.flat[[0, -1]])
        found.hardware_injections = intervals.union(found.hardware_injections, simulated)

    vetoes = {f"category {category}": times for category, times in sorted(bits.categories.items())}
    if settings.hardware_injections == "veto":
        vetoes["hardware injections"] = intervals.union(found.hardware_injections, bits.stochastic_injections)
    vetoes["veto files"] = _listed_times(config, detector, "vetoes", found, searched)
    analysed = intervals.subtract(found.data, found.category1)
    vetoes = {reason: intervals.intersect(times, analysed) for reason, times in vetoes.items()}
    found.vetoes = {reason: times for reason, times in vetoes.items() if len(times)}
    found.gates = _listed_times(config, detector, "gates", found, searched)


def survey(config: Config, detector: str, preview: bool = False, near: Intervals | None = None) -> Availability:
    """Find a detector's data and flags, without reading or fetching any strain.

    Parameters
    ----------
    preview
        Where the strain is out of reach, fall back on the detector's segment lists and say so.
    near
        The time around the targets, if there are any. Nothing else is asked for.
    """
    readers.load(config.readers)
    start, end = requested_span(config) if near is None else near.flat[[0, -1]].tolist()
    lists = expand(config.detectors[detector].segments)
    wanted = intervals.union(*(read_segments(path, detector) for path in lists)) if lists else None
    if wanted is not None and not len(wanted):
        raise InputError(f"detectors.{detector}.segments lists no time: {listed(lists)} holds no segment.")
    asked = wanted
    if near is not None:
        asked = intervals.intersect(intervals.pad(near, MARGIN), *([] if wanted is None else [wanted]))
    try:
        found = Availability(**vars(find_inventory(config, detector, (start - MARGIN, end + MARGIN), asked, preview)))
    except NoDataError as error:
        if near is None:
            raise
        found = Availability("files", intervals.union(), FileSource("files", detector, None, []), warnings=[str(error)])
    except MissingFilesError as error:
        if not preview or wanted is None:
            raise
        warning = f"{error} For {detector} this plan rests on the segment lists alone; a run needs the strain."
        found = Availability(
            "files", wanted, FileSource("files", detector, None, []), warnings=[warning], provisional=True
        )
    if wanted is not None:
        _listed_times(config, detector, "segments", found, intervals.intersect(found.data, [start, end]))
        found.data = intervals.intersect(found.data, wanted)
    found.source = replace(found.source, scale=config.detectors[detector].scale)
    _apply_quality(config, detector, found, intervals.intersect(found.data, [start, end]))
    return found
