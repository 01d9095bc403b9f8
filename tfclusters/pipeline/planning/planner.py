"""From a config to a run's tasks, and a summary of what they will give and cost."""

import copy
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tfclusters import intervals, searches
from tfclusters.checks import level
from tfclusters.config.loading import Resolved, fill_sources
from tfclusters.config.sections import Config
from tfclusters.data.paths import one_file
from tfclusters.data.records import build
from tfclusters.data.tables import choices
from tfclusters.errors import InputError, collected_notes, note
from tfclusters.intervals import YEAR
from tfclusters.network.slides import count_sites
from tfclusters.pipeline.cluster import transfer
from tfclusters.pipeline.planning import availability, chunks, effects, repeat
from tfclusters.pipeline.planning.contents import Contents
from tfclusters.pipeline.planning.injections import PlannedInjections, with_count_that_fits
from tfclusters.pipeline.planning.sites import Site
from tfclusters.pipeline.planning.stages import Stages, background_seconds
from tfclusters.pipeline.planning.target_chunks import TargetChunks
from tfclusters.pipeline.planning.targets import PlannedTargets, TargetPlan, needed
from tfclusters.pipeline.planning.tasks import TaskList
from tfclusters.pipeline.planning.timeline import Timeline, lay_out
from tfclusters.pipeline.planning.training import PlannedTraining
from tfclusters.products.plan import Coverage, InjectionCount, Origin, PlannedChunk, PlanSummary, RunPlan

MAX_JOBS = 10_000
MAX_CHUNKS = 200_000
_WORTH_A_JOB = 1500  # s of data. A run of more is dealt to two jobs at least, so that two cores share each rule.


@dataclass(frozen=True)
class Plan:
    """A config as it was `written` and as a record with absolute paths, its tasks, and what they will give."""

    written: Resolved
    config: Config
    tasks: TaskList
    summary: PlanSummary


def _output_folder(config: Resolved) -> Path:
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


def _with_absolute_paths(config: Resolved, folder: Path) -> Resolved:
    config = copy.deepcopy(config) | {"output": str(folder)}
    simulated = any(str(own["strain"]).lower() == "simulate" for own in config["detectors"].values())
    if simulated and not config["simulation"]["sample_rate"]:
        config["simulation"]["sample_rate"] = max(config["conditioning"]["sample_rate"], 2048)
    fill_sources(config)
    injections = config["injections"]
    waveforms = [*(injections["waveforms"] if injections["count"] else []), *injections["populations"]]
    waveforms += config["training"]["populations"]
    for waveform in [*waveforms, *(config["simulation"]["bursts"] if simulated else [])]:
        if "file" in waveform:
            waveform["file"] = one_file(waveform["file"], "A waveform's `file`")
    for part in [config["simulation"], *config["simulation"]["detectors"].values()] if simulated else []:
        if part.get("spectrum"):
            part["spectrum"] = one_file(part["spectrum"], "The simulation's `spectrum`")
    config["searches"] = sorted(set(config["searches"]))
    config["readers"] = [one_file(each, "`readers`") if each.endswith(".py") else each for each in config["readers"]]
    if injections["table"]:
        injections["table"] = one_file(injections["table"], "`injections.table`")
    return config


def absolute_config(written: Resolved) -> Config:
    """A resolved config as a record, with absolute paths."""
    folder = _output_folder(written)
    searches.durations(written["searches"])  # refuses an unknown one
    choices.declare(written["columns"])
    if len(written["detectors"]) == 1:
        effects.refuse_network_settings(written)
    elif count_sites(written["detectors"]) < 2:
        raise InputError(
            f"{' and '.join(written['detectors'])} share a site, and time slides cannot measure the noise that they "
            "have in common. Add a detector at another site."
        )
    return build(Config, _with_absolute_paths(written, folder))


def refuse_shared_files(found: Mapping[str, availability.Availability]) -> None:
    """Refuse two detectors that would read the same samples."""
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


def _timeline(config: Config, found: Mapping[str, availability.Availability], plans: list[TargetPlan]) -> Timeline:
    data = {detector: each.data for detector, each in found.items()}
    category1 = {detector: each.category1 for detector, each in found.items()}
    if not plans:
        return lay_out(_span(config, found), data, category1, config.conditioning)
    times = needed(plans, list(found))
    start, end = intervals.union(*times.values()).flat[[0, -1]].tolist()
    return lay_out((start, end), data, category1, config.conditioning, times)


def _deal(config: Config, timeline: Timeline) -> list[list[PlannedChunk]]:
    length, hours = config.network.chunk, config.jobs.hours
    seconds = sum(map(intervals.duration, chunks.searchable(timeline.usable).values()))
    if seconds / length > MAX_CHUNKS:
        raise InputError(
            f"{seconds / 86400:,.0f} days in chunks of {length} s are over the limit of {MAX_CHUNKS:,} chunks. "
            "Check `start` and `end`, or raise `network.chunk`."
        )
    half = max((seconds - length) / 2, _WORTH_A_JOB)  # a job ends with the chunk that fills it
    jobs = chunks.deal(chunks.cut(timeline.usable, length), min(hours, half / 3600))
    _check_job_count(3 * len(jobs), hours)
    return jobs


def _check_job_count(count: int, hours: float) -> None:
    if count > MAX_JOBS:
        raise InputError(
            f"This run needs {count:,} jobs or more, over the limit of {MAX_JOBS:,}: starting them would cost more "
            f"than the search. Raise `jobs.hours` from {hours:g}, or search a shorter time."
        )


def _warnings(config: Config, timeline: Timeline, planned: Sequence[PlannedChunk], background: float) -> list[str]:
    found = [
        f"{detector} shares no usable time with another site, so it is not searched."
        for detector in timeline.usable
        if not len(chunks.spans(planned, detector))
    ]
    far = config.limits.far_per_year
    if far is not None and 0 < background * far < YEAR:
        found.append(
            f"The slides give {background / YEAR:.3g} years of background, too little to measure "
            f"{far:g} false alarms a year (`limits.far_per_year`), so there will be no limit."
        )
    return found


def _run_plan(
    config: Config,
    sites: Mapping[str, Site],
    timeline: Timeline,
    planned: list[PlannedChunk],
    injections: PlannedInjections,
) -> RunPlan:
    background = sum(background_seconds(chunk, config) for chunk in planned if len(chunk.detectors) > 1)
    if not background and len(sites) > 1:
        longest = max(chunk.seconds for chunk in planned)
        raise InputError(
            f"No time slide fits: the longest chunk lasts {longest} s, and "
            f"`network.slide_step` is {config.network.slide_step:g} s. Lower it, or search a longer time."
        )
    return RunPlan(
        requested=timeline.requested,
        coincident_s=timeline.coincident_s,
        livetime_s=sum(chunk.seconds for chunk in planned),
        losses=timeline.losses,
        background_livetime_s=background,
        lowest_far_hz=1 / background if background else None,
        chunks=len(planned),
        segments={name: Coverage(timeline.data[name], timeline.usable[name]) for name in sites},
        bands={name: site.band for name, site in sites.items()},
        sources={
            name: Origin(site.availability.kind, site.availability.credit, site.channel) for name, site in sites.items()
        },
        warnings=[*_warnings(config, timeline, planned, background), *injections.warnings],
        injections=InjectionCount(injections.count, len(injections.outside)),
        waveforms=injections.waveforms,
    )


def _input_files(stages: Stages, others: list[str]) -> tuple[list[str], list[str]]:
    """The files that are at hand, given those that are not strain, and those that will be fetched."""
    strain = [file for own in stages.detections.values() for task in own.values() for file in task.content.site.files]
    present = {*(file.path for file in strain if file.stamp), *others}
    return sorted(present), sorted({file.path for file in strain if not file.stamp})


def _summary(run_plan: RunPlan, tasks: TaskList, nodes_see: list[str]) -> PlanSummary:
    return PlanSummary(
        **vars(run_plan),
        jobs=len(tasks.tasks),
        core_hours=sum(task.cost.seconds for task in tasks.tasks) / 3600,
        disk_gb=sum(task.cost.disk_mb for task in tasks.tasks) / 1000,
        transfer=transfer.estimate(tasks, transfer.Visible(nodes_see)),
    )


def make_plan(written: Resolved, preview: bool = False) -> Plan:
    """Plan the run that a resolved config describes.

    Parameters
    ----------
    preview
        The plan will not be run. Segment lists may then stand in for strain, and a record's checksums are not checked.
    """
    with collected_notes() as notes:
        return _plan(written, preview, notes)


def _columns_for_jobs(
    config: Config, of_jobs: Sequence[str], others: Sequence[str]
) -> dict[str, dict[str, str | None]]:
    """The entries of `columns` for the files that jobs read. Those of the others must not make jobs run again."""
    for pattern in config.columns:
        if not any(choices.names(pattern, path) for path in (*of_jobs, *others)):
            note(f"`{pattern}` under `columns` has no effect, since no table that is read has that name.")
    return {key: own for key, own in config.columns.items() if any(choices.names(key, path) for path in of_jobs)}


def _plan(written: Resolved, preview: bool, notes: list[str]) -> Plan:
    config = absolute_config(written)
    targets = PlannedTargets(config) if config.targets else None
    near = targets.wanted if targets else None
    found = {detector: availability.survey(config, detector, preview, near) for detector in config.detectors}
    refuse_shared_files(found)
    plans = targets.plans(found) if targets else []
    config = with_count_that_fits(config, searched := sum(bool(plan.on) for plan in plans))
    timeline = _timeline(config, found, plans)
    jobs = _deal(config, timeline)
    sites = {name: Site(name, config, found[name], timeline.segments[name]) for name in found}

    planned = [chunk for job in jobs for chunk in job]
    bands = {name: intervals.subtract(site.band, site.search.band_vetoes) for name, site in sites.items()}
    band = intervals.union(*chunks.searchable(bands).values())
    injections, training = PlannedInjections(config, planned, band, searched), PlannedTraining(config, planned)
    for name in (name for name, site in sites.items() if site.units == "whitened" and injections.count):
        raise level.no_injections(name)

    of_jobs = [*injections.files, *training.files, *(path for site in sites.values() for path in site.other_inputs)]
    others = [*(targets.files if targets else []), *filter(None, [config.injections.table])]
    folder, bulk = Path(config.output), [path for site in sites.values() for path in site.bulk_inputs]
    tasks = TaskList(folder, _columns_for_jobs(config, of_jobs, others), None if preview else Contents(folder, bulk))
    stages = Stages(config, sites, injections, training, tasks)
    stages.search(jobs)
    if targets:
        stages.search_targets([plan.target for plan in plans], TargetChunks(config, plans, targets.removed, planned))
    run_plan = _run_plan(config, sites, timeline, planned, injections)
    warnings = [warning for each in found.values() for warning in each.warnings]
    warnings += [*effects.warnings(config, written, sites), *run_plan.warnings, *notes]
    files, fetched = _input_files(stages, [*of_jobs, *others])
    if config.record and not preview:
        warnings += repeat.check(config.record, files, fetched)
    run_plan = replace(run_plan, warnings=list(dict.fromkeys(warnings)), targets=[plan.target for plan in plans])
    stages.conclude(run_plan, files, fetched, written)
    _check_job_count(len(stages.tasks.tasks), config.jobs.hours)
    return Plan(written, config, stages.tasks, _summary(run_plan, stages.tasks, config.jobs.nodes_see))
