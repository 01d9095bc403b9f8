"""Where a detector's strain is: in files, at addresses, at GWOSC, behind a channel name, or in the simulator."""

import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote, urlsplit

import numpy as np

from tfclusters import intervals
from tfclusters.config.data_sections import DetectorSection
from tfclusters.config.sections import Config
from tfclusters.data.formats import readers
from tfclusters.data.paths import (
    MissingFilesError,
    TimedFile,
    absolute,
    expand,
    expand_strain,
    identity,
    is_address,
    is_cache,
    span_in_name,
    touching,
)
from tfclusters.data.remote.settings import FetchSettings
from tfclusters.data.strain import gwosc_bits
from tfclusters.data.strain.index import index_files
from tfclusters.data.strain.reading import check_overlaps, present
from tfclusters.data.strain.series import Series
from tfclusters.errors import InputError, listed
from tfclusters.fingerprint import digest
from tfclusters.intervals import Intervals
from tfclusters.pipeline.planning import lock
from tfclusters.pipeline.sources import FileSource, SimulatedSource, Source
from tfclusters.vetoes import flags

if TYPE_CHECKING:
    from tfclusters.data.remote.open_data import OpenData

GWOSC_CREDIT = (
    "Gravitational Wave Open Science Center (gwosc.org), "
    "a service of the LIGO, Virgo and KAGRA collaborations; CC BY 4.0"
)
_CHANNEL_NAME = re.compile(r"[A-Z]\d:[\w-]+")
_CHANNEL_FILE_SECONDS = 512  # 67 MB at 16384 Hz
_FAR_APART = 7 * intervals.DAY
_START_OF_S5 = 815155213  # GWOSC has nothing earlier, and a catalogue may have thousands of bursts from then
_END_OF_S6 = 971622015

Span = tuple[float, float]


class NoDataError(InputError):
    """A detector has files, but none for the time asked."""


@dataclass
class Inventory:
    """The strain that there is.

    Attributes
    ----------
    kind
        `files`, `addresses`, `gwosc`, `channel` or `simulate`.
    data
        GPS intervals with strain.
    source
        What a job needs to read any of it.
    sample_rates
        Hz, each once, if they are known before the strain is read.
    unset_bits
        For each of GWOSC's bits, the GPS intervals of data in which it is not set.
    small_inputs
        The lists and tables that were read to find this out.
    series
        What the user's files hold.
    """

    kind: str
    data: Intervals
    source: Source
    sample_rates: Sequence[float] = ()
    credit: str | None = None
    unset_bits: dict[str, Intervals] = field(default_factory=dict)
    small_inputs: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    series: Sequence[Series] = ()


def _about_files(files: Sequence[Series], detector: str, own: DetectorSection) -> Iterator[str]:
    for pattern in own.strain if isinstance(own.strain, list) else []:
        if {series.path for series in files}.isdisjoint(expand_strain(pattern)):
            yield f"{pattern} in `detectors.{detector}.strain` has no effect: it has no data between `start` and `end`."
    if masked := [series for series in files if series.unknown_masks]:
        yield (
            f"No bit of {listed(masked[0].unknown_masks)} in {masked[0].path} has a known name, so the injections or "
            f"bad data that it marks are not vetoed. List their times under `detectors.{detector}.vetoes`."
        )
    if own.channel and all(series.format in ("text", "npy") for series in files):
        yield f"`detectors.{detector}.channel` has no effect, since its files name no channels."


def _none_in(span: Span, names: Sequence[str], of: str) -> NoDataError:
    return NoDataError(
        f"None of the {len(names)} files of {of}, such as {names[0]}, has data between "
        f"GPS {span[0]:.0f} and {span[1]:.0f}. Check the time asked for, as in `start` and `end`."
    )


def _in_files(config: Config, detector: str, span: Span, paths: Sequence[str]) -> Inventory:
    own, registering = config.detectors[detector], readers.load(config.readers)
    channel = own.channel
    folder, save = Path(config.output) / "work" / "index", not lock.is_anothers(Path(config.output))
    files = index_files(paths, detector, channel, folder, span, registering, save=save)
    if not files:
        raise _none_in(span, paths, channel or detector)
    check_overlaps(files)
    own_times = [intervals.subtract(series.spans, series.unset_bits.get("DATA", [])) for series in files]
    unset: dict[str, list[Intervals]] = {}
    for series, times in zip(files, own_times, strict=True):
        for bit, rows in series.unset_bits.items():
            unset.setdefault(bit, []).extend([intervals.intersect(rows, times)] if rows else [])
    entries = [TimedFile(series.path, series.start, series.end, identity(series.path)) for series in files]
    found = Inventory(
        "files",
        present(files),
        FileSource("files", detector, channel, entries, registering),
        sorted({series.sample_rate for series in files}),
        GWOSC_CREDIT if unset or any("OSC_" in os.path.basename(path) for path in paths) else None,
        {bit: intervals.union(*rows) for bit, rows in unset.items()},
        warnings=list(_about_files(files, detector, own)),
        series=files,
    )
    flagged = intervals.union(*(times for series, times in zip(files, own_times, strict=True) if series.unset_bits))
    if unset and (seconds := round(intervals.duration(intervals.subtract(found.data, flagged)))):
        found.warnings.append(f"{seconds} s of {detector}'s strain are in files without quality flags.")
    return found


def _at_addresses(config: Config, detector: str, span: Span, addresses: Sequence[str]) -> Inventory:
    """No file is opened, so all that is known of one is in its name."""
    files: dict[str, TimedFile] = {}
    for address in addresses:
        name = unquote(urlsplit(address).path.rpartition("/")[2])
        if "/" in name or not (times := span_in_name(name)):
            raise InputError(
                f"The name of {address} does not end in its GPS start and its length, as in "
                "H-H1_HOFT-1238163456-4096.gwf. Download the file, and give its path."
            )
        if name in files:
            raise InputError(f"{files[name].url} and {address} have the same name. List only one.")
        folder = absolute(config.gwosc.cache) / detector / digest(address.rpartition("/")[0])
        files[name] = TimedFile(str(folder / name), *times, url=address, channel=config.detectors[detector].channel)
    wanted = sorted(touching(list(files.values()), intervals.union(span)), key=lambda file: file.start)
    if not wanted:
        raise _none_in(span, addresses, detector)
    source = FileSource("download", detector, wanted[0].channel, wanted, readers.load(config.readers))
    credit = GWOSC_CREDIT if any("OSC_" in name for name in files) else None
    found = Inventory("addresses", intervals.union([[file.start, file.end] for file in wanted]), source, credit=credit)
    found.warnings.append(
        f"{detector}'s strain is given by address, so any flags and hardware injections that its files mark are not "
        f"read. Give `segments` and `vetoes` for {detector}, or use `strain: gwosc`."
    )
    return found


def _listed(config: Config, detector: str, span: Span) -> Inventory:
    strain = config.detectors[detector].strain
    names = expand_strain(strain, addresses=True)
    addresses = list(filter(is_address, names))
    if 0 < len(addresses) < len(names):
        raise InputError(
            f"`detectors.{detector}.strain` has both addresses, such as {addresses[0]}, and files, such as "
            f"{next(name for name in names if not is_address(name))}. Give one kind."
        )
    found = (_at_addresses if addresses else _in_files)(config, detector, span, names)
    entries = [each for each in ([strain] if isinstance(strain, str) else strain or []) if not is_address(each)]
    found.small_inputs = [path for path in expand(entries) if is_cache(path)]
    return found


def _unset_at_gwosc(
    archive: "OpenData", detector: str, bit: str, data: Intervals, span: tuple[int, int]
) -> Intervals | None:
    """The data in which a bit is not set, from its timeline or from those of S5 and S6. None if there is neither."""

    def timeline(name: str) -> Intervals | None:
        on = archive.timeline(f"{detector}_{name}", *span)
        return on if len(on) or archive.publishes(f"{detector}_{name}", *span) else None

    if (passing := timeline(bit)) is not None:
        return intervals.subtract(data, passing)
    if span[0] > _END_OF_S6:
        return None
    found = [
        intervals.subtract(data, on) for old in gwosc_bits.old_quality_bits(bit) if (on := timeline(old)) is not None
    ]
    for old, new in gwosc_bits.OLD_INJECTION_BITS.items():
        if new == bit and (on := timeline(old)) is not None:
            found.append(intervals.intersect(data, on))
    return intervals.union(*found) if found else None


def _at_gwosc(config: Config, detector: str, times: Intervals, preview: bool) -> Inventory:
    from tfclusters.data.remote.open_data import OpenData

    settings, quality = config.gwosc, config.data_quality
    archive = OpenData(settings, preview)
    start, end = math.floor(times[0, 0]), math.ceil(times[-1, 1])
    files = archive.run_files(detector, start, end)
    data = intervals.intersect(
        archive.timeline(f"{detector}_DATA", start, end) if files else [],
        [[file.start, file.end] for file in files],
        times,
    )
    unset, warnings = {}, []
    event = config.event
    # Some events lie outside the time that GWOSC releases in bulk, and have files of their own.
    outside = event and intervals.contains(intervals.subtract(times, data), archive.event_time(event))
    if event and outside and (own := archive.event_files(event, detector)):
        files, data = own, intervals.intersect([own[0].start, own[0].end], times)
        warnings.append(f"{detector} is not in GWOSC's bulk release at {event}, so the event's own file is used.")
    elif len(data):
        bits = flags.category_bits(quality.gwosc_flags, quality.category).values()
        for bit in (*bits, *flags.TRANSIENT_INJECTION_BITS, flags.STOCHASTIC_INJECTION_BIT):
            if (failing := _unset_at_gwosc(archive, detector, bit, data, (start, end))) is not None:
                unset[bit] = failing
            elif bit not in bits:
                warnings.append(f"GWOSC has no timeline {detector}_{bit}, so such injections are not flagged.")
    if not len(data):
        warnings.append(f"GWOSC has no {detector} strain from GPS {start} to {end}.")
    source = FileSource("download", detector, None, touching(files, data))
    return Inventory("gwosc", data, source, [settings.sample_rate], GWOSC_CREDIT, unset, warnings=warnings)


def _in_groups(config: Config, detector: str, times: Intervals, preview: bool) -> Inventory:
    """Times that lie far apart are asked for separately, since GWOSC would list all the files between them."""
    groups = np.split(times, np.flatnonzero(times[1:, 0] - times[:-1, 1] > _FAR_APART) + 1)
    groups = [each for each in groups if each[-1, 1] > _START_OF_S5] or groups[-1:]
    parts = [_at_gwosc(config, detector, each, preview) for each in groups]
    files = [file for part in parts if isinstance(part.source, FileSource) for file in part.source.files]
    bits = dict.fromkeys(bit for part in parts for bit in part.unset_bits)
    return replace(
        parts[0],
        data=intervals.union(*(part.data for part in parts)),
        source=FileSource("download", detector, None, files),
        unset_bits={bit: intervals.union(*(part.unset_bits.get(bit, ()) for part in parts)) for bit in bits},
        warnings=[each for part in parts for each in part.warnings if len(part.data) or len(parts) == 1],
    )


def _behind_channel(settings: FetchSettings, detector: str, channel: str, times: Intervals) -> Inventory:
    if not channel.startswith(detector):
        raise InputError(f"detectors.{detector}.strain names {channel}, a channel of another detector.")
    data = intervals.union(np.column_stack([np.ceil(times[:, 0]), np.floor(times[:, 1])]))
    files = []
    for start, end in data.astype(int).tolist():
        # A fixed grid lets runs over other spans share the cached files.
        for cell in range(start - start % _CHANNEL_FILE_SECONDS, end, _CHANNEL_FILE_SECONDS):
            first, last = max(cell, start), min(cell + _CHANNEL_FILE_SECONDS, end)
            name = f"{detector[0]}-{re.sub('[:-]', '_', channel)}-{first}-{last - first}.h5"
            path = str(absolute(settings.cache) / detector / name)
            files.append(TimedFile(path, first, last, channel=channel))
    source = FileSource("download", detector, channel, files)
    return Inventory("channel", data, source)


def _simulated(config: Config, detector: str, times: Intervals) -> Inventory:
    """A simulated detector is off while its spectrum changes, as a real one is between two locks."""
    from tfclusters.simulation.strain import SimulatedStrain

    strain = SimulatedStrain(detector, config.seed, config.simulation)
    data = intervals.subtract(times, strain.spectra.changes(times[0, 0], times[-1, 1])) if len(times) else times
    source = SimulatedSource(detector, config.seed, config.simulation)
    return Inventory("simulate", data, source, [strain.sample_rate], small_inputs=source.user_files())


def find_inventory(config: Config, detector: str, span: Span, segments: Intervals | None, preview: bool) -> Inventory:
    """Interpret a detector's `strain`. Strain that is not in files is looked for in `span` and `segments` only."""
    own = config.detectors[detector]
    strain = own.strain
    if not strain:
        raise MissingFilesError(f"detectors.{detector}.strain is not set.")
    if isinstance(strain, list) and len(strain) == 1:
        strain = strain[0]
    if not isinstance(strain, str) or not (strain.lower() in ("gwosc", "simulate") or _CHANNEL_NAME.fullmatch(strain)):
        return _listed(config, detector, span)

    times = intervals.union(span) if segments is None else intervals.intersect(segments, span)
    if not np.isfinite(times).all():
        raise InputError(f"`strain: {strain}` needs `start` and `end`, an `event`, or `segments` for {detector}.")
    if strain.lower() == "simulate":
        return _simulated(config, detector, times)
    if strain.lower() != "gwosc":
        return _behind_channel(config.gwosc, detector, strain, times)
    if not len(times):
        return Inventory("gwosc", times, FileSource("download", detector, None, []))
    return _in_groups(config, detector, times, preview)
