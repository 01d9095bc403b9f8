"""From a config to a run's tasks, and a summary of what they will give and cost."""

import copy
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tfclusters import intervals
from tfclusters.checks import level
from tfclusters.conditioning.settings import ConditioningSettings
from tfclusters.config.loading import Config
from tfclusters.data.paths import identity, one_file
from tfclusters.errors import InputError
from tfclusters.intervals import YEAR
from tfclusters.network.slides import site_of
from tfclusters.planning import availability, chunks, effects, repeat
from tfclusters.planning.injections import PlannedInjections
from tfclusters.planning.sites import Site, search_sections
from tfclusters.planning.stages import Stages, background_seconds
from tfclusters.planning.tasks import TaskList
from tfclusters.planning.timeline import Timeline, lay_out
from tfclusters.planning.training import PlannedTraining

MAX_JOBS = 10_000
MAX_CHUNKS = 200_000


@dataclass(frozen=True)
class Plan:
    """A resolved config, its tasks, and the summary that `tfclusters plan --json` prints."""

    config: Config
    tasks: TaskList
    summary: dict[str, Any]


def _output_folder(config: Config) -> Path:
    folder = Path(os.path.abspath(os.path.expanduser(config["output"])))
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"`output` must be a folder, but {existing} is a file. Choose another name.")
    ours = (folder / "work" / "plans").is_dir() or (folder / "record.yaml").is_file()
    for name in () if ours else ("figures", "tables", "report.html", "summary.json", "candidates.csv"):
        if (folder / name).exists():
            raise InputError(
                f"A run would replace {folder / name}, which tfclusters did not write. Choose another `output`."
            )
    return folder


def _with_absolute_paths(config: Config, folder: Path) -> Config:
    config = copy.deepcopy(config) | {"output": str(folder)}
    simulated = any(str(own["strain"]).lower() == "simulate" for own in config["detectors"].values())
    injections = config["injections"]
    waveforms = [*(injections["waveforms"] if injections["count"] else []), *injections["populations"]]
    waveforms += config["training"]["populations"]
    for waveform in [*waveforms, *(config["simulation"]["bursts"] if simulated else [])]:
        if "file" in waveform:
            waveform["file"] = one_file(waveform["file"], "A waveform's `file`")
    for part in [config["simulation"], *config["simulation"]["detectors"].values()] if simulated else []:
        if part.get("spectrum"):
            part["spectrum"] = one_file(part["spectrum"], "The simulation's `spectrum`")
    for population in [*injections["populations"], *config["training"]["populations"]]:
        if population["kind"] not in ("merger", "file"):
            population.setdefault("energy", config["limits"]["candle_energy"])
    config["readers"] = [one_file(each, "`readers`") if each.endswith(".py") else each for each in config["readers"]]
    if injections["table"]:
        injections["table"] = one_file(injections["table"], "`injections.table`")
    return config


def _refuse_shared_files(found: Mapping[str, availability.Availability]) -> None:
    users: dict[tuple[int, int, str], str] = {}
    for detector, own in found.items():
        for series in own.series:
            status = os.stat(series.path)
            if (other := users.setdefault((status.st_dev, status.st_ino, series.channel), detector)) != detector:
                raise InputError(
                    f"{other} and {detector} would read the same samples of {series.path}, so every fluctuation would "
                    "look like a signal. Give each detector its own `strain` or `channel`."
                )


def _span(config: Config, found: Mapping[str, availability.Availability]) -> tuple[float, float]:
    start, end = availability.requested_span(config)
    covered = intervals.union(*(each.data for each in found.values()))
    if not len(covered):
        raise InputError("No detector has any data. Check `start`, `end`, and each detector's `strain` and `segments`.")
    return (
        start if math.isfinite(start) else float(covered[0, 0]),
        end if math.isfinite(end) else float(covered[-1, 1]),
    )


def _deal(config: Config, timeline: Timeline) -> list[list[chunks.Chunk]]:
    length, hours = config["network"]["chunk"], config["jobs"]["hours"]
    seconds = sum(map(intervals.duration, chunks.searchable(timeline.usable).values()))
    if seconds / length > MAX_CHUNKS:
        raise InputError(
            f"{seconds / 86400:,.0f} days in chunks of {length} s are over the limit of {MAX_CHUNKS:,} chunks. "
            "Check `start` and `end`, or raise `network.chunk`."
        )
    jobs = chunks.deal(chunks.cut(timeline.usable, length), hours)
    _check_job_count(3 * len(jobs), hours)
    return jobs


def _check_job_count(count: int, hours: float) -> None:
    if count > MAX_JOBS:
        raise InputError(
            f"This run needs {count:,} jobs or more, over the limit of {MAX_JOBS:,}: starting them would cost more "
            f"than the search. Raise `jobs.hours` from {hours:g}, or search a shorter time."
        )


def _warnings(config: Config, timeline: Timeline, planned: Sequence[chunks.Chunk], background: float) -> list[str]:
    found = [
        f"{detector} shares no usable time with another site, so it is not searched."
        for detector in timeline.usable
        if not len(chunks.spans(planned, detector))
    ]
    far = config["limits"]["far_per_year"]
    if far is not None and background * far < YEAR:
        found.append(
            f"The slides give {background / YEAR:.3g} years of background, too little to measure "
            f"{far:g} false alarms a year (`limits.far_per_year`), so there will be no limit."
        )
    return found


def _summarise(config: Config, sites: Mapping[str, Site], timeline: Timeline, planned: list[chunks.Chunk]) -> Config:
    background = sum(background_seconds(chunk, config["network"]) for chunk in planned)
    if not background:
        longest = max(chunk["end"] - chunk["start"] for chunk in planned)
        raise InputError(
            f"No time slide fits: the longest chunk lasts {longest} s, and "
            f"`network.slide_step` is {config['network']['slide_step']:g} s. Lower it, or search a longer time."
        )
    noted = [warning for site in sites.values() for warning in site.availability.warnings]
    return {
        "requested": list(timeline.requested),
        "coincident_s": timeline.coincident_s,
        "livetime_s": sum(chunk["end"] - chunk["start"] for chunk in planned),
        "losses": timeline.losses,
        "background_livetime_s": background,
        "lowest_far_hz": 1 / background,
        "chunks": len(planned),
        "segments": {name: {"data": timeline.data[name], "usable": timeline.usable[name]} for name in sites},
        "bands": {name: site.band for name, site in sites.items()},
        "sources": {
            name: {"kind": site.availability.kind, "credit": site.availability.credit} for name, site in sites.items()
        },
        "warnings": list(
            dict.fromkeys([*noted, *effects.warnings(config, sites), *_warnings(config, timeline, planned, background)])
        ),
    }


def _input_files(
    injections: PlannedInjections, training: PlannedTraining, sites: Mapping[str, Site], tasks: TaskList
) -> list[dict[str, Any]]:
    strain = [file for task in tasks.of("detect") for file in task.content["source"].get("files", [])]
    others = [path for site in sites.values() for path in site.other_inputs]
    others += [*injections.files, *training.files, *([injections.table.path] if injections.table else [])]
    files = {file["path"]: file for file in [*strain, *map(identity, others)]}
    # Files that are yet to be fetched have no size.
    return [
        {key: files[path][key] for key in ("path", "size", "mtime_ns") if key in files[path]} for path in sorted(files)
    ]


def _totals(tasks: TaskList) -> dict[str, Any]:
    return {
        "jobs": len(tasks.tasks),
        "core_hours": sum(task.cost.seconds for task in tasks.tasks) / 3600,
        "disk_gb": sum(task.cost.disk_mb for task in tasks.tasks) / 1000,
    }


def make_plan(written: Config, preview: bool = False) -> Plan:
    """Plan the run that a resolved config describes.

    Parameters
    ----------
    preview
        The plan will not be run. Segment lists may then stand in for strain, and a record's checksums are not checked.
    """
    folder = _output_folder(written)
    if len(set(map(site_of, written["detectors"]))) < 2:
        raise InputError(
            f"{' and '.join(written['detectors'])} share a site, and time slides cannot measure the noise that they "
            "have in common. Add a detector at another site."
        )
    conditioning = ConditioningSettings(**written["conditioning"])
    config = _with_absolute_paths(written, folder)
    found = {detector: availability.survey(config, detector, preview) for detector in config["detectors"]}
    _refuse_shared_files(found)
    data = {detector: each.data for detector, each in found.items()}
    category1 = {detector: each.category1 for detector, each in found.items()}
    timeline = lay_out(_span(config, found), data, category1, conditioning)
    searches = search_sections(config, found)
    jobs = _deal(config, timeline)
    sites = {name: Site(name, config, found[name], timeline.segments[name], searches[name]) for name in found}

    planned = [chunk for job in jobs for chunk in job]
    injections, training = PlannedInjections(config, planned), PlannedTraining(config, planned)
    for name in (name for name, site in sites.items() if site.units == "whitened" and injections.count):
        raise level.no_injections(name)

    tasks = TaskList(folder)
    stages = Stages(config, sites, injections, training, tasks)
    stages.search(jobs)
    summary = _summarise(config, sites, timeline, planned)
    summary["injections"] = {"count": injections.count, "outside": len(injections.outside)}
    summary["warnings"] += injections.warnings
    files = _input_files(injections, training, sites, tasks)
    if config["record"] and not preview:
        summary["warnings"] += repeat.check(config["record"], files)
    stages.conclude(summary, files, written)
    _check_job_count(len(tasks.tasks), config["jobs"]["hours"])
    return Plan(written, tasks, summary | _totals(tasks))
