"""Write the usual outputs for several runs together."""

import os
import shutil
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from tfclusters import intervals
from tfclusters.config.search_sections import LimitsSection, RecordSection
from tfclusters.data import export
from tfclusters.data.paths import checksum
from tfclusters.data.records import build, field_names, plain
from tfclusters.data.store import FORMAT_VERSION, read_hdf5, write_hdf5, write_text
from tfclusters.errors import InputError, collected_notes, note
from tfclusters.pipeline.combining import periods, pooling
from tfclusters.pipeline.combining.injections import pooled_injections
from tfclusters.pipeline.combining.periods import Runs
from tfclusters.pipeline.planning import repeat
from tfclusters.products.plan import Coverage, RunPlan
from tfclusters.products.significance import Followups, Significance
from tfclusters.products.summary import Bands, Period, Summary
from tfclusters.report import page, paper_tables
from tfclusters.report.archive import Archive
from tfclusters.report.finished import FinishedRun
from tfclusters.report.formats import duration, listing, number
from tfclusters.report.injected import InjectedSources
from tfclusters.report.publishing import publish
from tfclusters.report.results import Results
from tfclusters.site.behaviour import BurstRange
from tfclusters.statistics.limits import count_limit
from tfclusters.statistics.rows import Threshold

_HEADING = "# A combination of finished runs. To repeat it: tfclusters combine FOLDER... --output ANOTHER_FOLDER\n"
_ROUNDING = 1e-3  # s


def _output_folder(output: str | Path) -> Path:
    folder = Path(os.path.abspath(os.path.expanduser(output)))
    if not (existing := next(path for path in (folder, *folder.parents) if path.exists())).is_dir():
        raise InputError(f"--output must be a folder, but {existing} is a file. Choose another name.")
    record = folder / "record.yaml"
    if not (record.is_file() and record.read_text(encoding="utf-8", errors="replace").startswith(_HEADING)):
        for name in "record.yaml", "summary.json", "report.html", "candidates.csv", "figures", "tables", "triggers":
            if (folder / name).exists():
                raise InputError(f"The combination would replace {folder / name}. Choose another --output.")
    return folder


def _plan(runs: Runs, counted: Runs) -> RunPlan:
    plans = [run.results.plan for run in counted.values()]
    spans = intervals.union([run.summary.requested for run in runs.values()])
    requested = float(spans[0, 0]), float(spans[-1, 1])
    closed = sum(np.ptp(run.summary.requested) for name, run in runs.items() if name not in counted)
    losses = {"still blind": float(closed), **pooling.summed(plan.losses for plan in plans)}
    live = sum(run.summary.livetime_s + sum(run.results.significance.losses.values()) for run in counted.values())
    if sum(np.ptp(run.summary.requested) for run in runs.values()) > intervals.duration(spans) + _ROUNDING:
        losses = {"not searched by any counted period": np.ptp(requested) - live}  # their own losses overlap
    else:
        losses = {"between the periods": np.ptp(requested) - intervals.duration(spans), **losses}
    names = sorted({name for plan in plans for name in plan.segments})
    segments = {name: [plan.segments[name] for plan in plans if name in plan.segments] for name in names}
    return replace(
        plans[0],
        requested=requested,
        losses={reason: float(seconds) for reason, seconds in losses.items()},
        segments={
            name: Coverage(*(intervals.union(*kind) for kind in zip(*own, strict=True)))
            for name, own in segments.items()
        },
        sources={name: origin for plan in plans for name, origin in plan.sources.items()},
        warnings=[],
    )


def _period(name: str, run: FinishedRun, is_counted: bool, threshold: Threshold | None) -> Period:
    summary, pool = run.summary, run.results.significance.pools.without_known
    observed = threshold and not summary.blind and sum(rank >= threshold.rank for rank in pooling.unknown_ranks(run))
    return Period(
        period=name,
        folder=str(run.folder),
        start=summary.requested[0],
        end=summary.requested[1],
        detectors=summary.detectors,
        blind=summary.blind,
        counted=is_counted,
        livetime_s=summary.livetime_s,
        background_livetime_s=summary.background_livetime_s,
        background=pool.expected(threshold.rank) if threshold and pool.background_livetime > 0 else None,
        observed=None if summary.blind else observed,
        rate_per_day=summary.upper_limit.rate_per_day,
        warnings=summary.warnings,
    )


def _results(runs: Runs, counted: Runs, significance: Significance) -> Results:
    own = [run.results for run in counted.values()]
    names = sorted({name for each in own for name in each.bands})
    bands = {name: np.array([each.bands[name].searched for each in own if name in each.bands]) for name in names}
    ranges = {name: [each.ranges[name] for each in own if name in each.ranges] for name in names}
    return Results(
        blind=own[0].blind,
        plan=_plan(runs, counted),
        significance=significance,
        diagnostics={},
        vetoes={},
        bands={name: Bands((float(each.min()), float(each.max())), []) for name, each in bands.items()},
        band=intervals.union(*(each.band for each in own)),
        ranges={name: BurstRange(*np.hstack(parts)) for name, parts in ranges.items() if parts},
        periods=[_period(name, run, name in counted, significance.threshold) for name, run in runs.items()],
    )


def _archive(results: Results, sources: InjectedSources, counted: Runs, count: int) -> Archive:
    """With the views and fits that the periods made of what are now the first candidates and background events."""
    followed, background = {}, {}
    for run in counted.values():
        own = run.archive.followups
        for place, (each, views, why) in enumerate(
            zip(run.results.candidates, own.candidates, own.failures, strict=False), 1
        ):
            followed[each.gps] = views, why, run.archive.fits.get(place)
        for event, views in zip(run.results.loudest_background, own.background, strict=False):
            background[event.gps, event.slide] = views
    last = max([count, *(place for place, each in enumerate(results.candidates, 1) if each.removed)])
    found = [followed.get(each.gps, ({}, None, None)) for each in results.candidates[:last]]
    slid = [background.get((each.gps, each.slide), {}) for each in results.loudest_background[:count]]
    fits = {place: fitted for place, (*_, fitted) in enumerate(found, 1) if fitted}
    return Archive(results, sources, Followups([each[0] for each in found], slid, [each[1] for each in found]), fits)


def _remark(runs: Runs, counted: Runs, section: LimitsSection) -> None:
    """On what the combination leaves out, or mixes."""
    if closed := [name for name in runs if name not in counted]:
        seconds = duration(sum(runs[name].summary.livetime_s for name in closed))
        text = (
            f"{listing(closed)} {'are' if closed[1:] else 'is'} still blind, so {seconds} of live time is not counted."
        )
        answer = pooling.pools_of(runs.values()).without_known.threshold_for_limit(
            section.far_per_year, section.expected_background
        )
        if isinstance(answer, Threshold):
            expected = number(count_limit(answer, None, section.confidence).expected_rate_per_day)
            text += f" With it, and only noise in the data, the limit would be near {expected} per day."
        note(text)
    for name, run in counted.items():
        if run.lacks:
            note(
                f"{name} was written by an earlier release, and lacks {'; '.join(run.lacks)}. "
                "To have those, run its record.yaml again."
            )
    searches = {name: listing(run.config["searches"]) for name, run in counted.items()}
    if len({frozenset(run.config["searches"]) for run in counted.values()}) > 1:
        each = "; ".join(f"{name} has {own}" for name, own in searches.items())
        note(f"The periods differ in `searches` ({each}). Efficiencies are their mean over the live time.")


def _write_triggers(folder: Path, counted: Runs, detectors: Sequence[str]) -> None:
    for path in (path for pattern in ("triggers/??.h5", "segments/??-vetoed.txt") for path in folder.glob(pattern)):
        path.unlink()
    for detector in detectors:
        name = f"triggers/{detector}.h5"
        held = {period: run.folder / name for period, run in counted.items() if detector in run.results.detectors}
        if missing := [period for period, path in held.items() if not path.is_file()]:
            note(f"{name} is not written, since it is missing from {listing(missing)}.")
            continue
        with ExitStack() as stack, write_hdf5(folder / name) as file:
            parts = [stack.enter_context(read_hdf5(path)) for path in held.values()]
            kind = parts[0]["triggers"].dtype
            table = file.create_dataset(
                "triggers", (0,), kind, maxshape=(None,), chunks=(4096,), compression="gzip", shuffle=True
            )
            for part in parts:
                table.resize((len(table) + len(part["triggers"]),))
                table[len(table) - len(part["triggers"]) :] = part["triggers"][:]
            file["segments"], file.attrs["detector"] = (
                intervals.union(*(part["segments"][:] for part in parts)),
                detector,
            )


def _write_record(folder: Path, runs: Runs, settings: Mapping[str, Any]) -> None:
    summaries = [run.folder / "summary.json" for run in runs.values()]
    checksums = {str(path): checksum(str(path)) for path in summaries}
    record = RecordSection(
        format_version=FORMAT_VERSION, directory=os.getcwd(), versions=repeat.versions(), checksums=checksums
    )
    content = {"combined": [str(run.folder) for run in runs.values()], **settings, "record": plain(record)}
    write_text(folder / "record.yaml", _HEADING + yaml.safe_dump(content, sort_keys=False, allow_unicode=True))


def combine(
    folders: Sequence[str | Path], output: str | Path, changes: Mapping[str, Any] | None = None, report: bool = True
) -> Summary:
    """Periods that are still blind are only listed, unless all are. `changes` are to `limits` and `report`."""
    runs = periods.open_runs(folders)
    settings, folder = periods.settings(runs, changes or {}), _output_folder(output)
    section = build(LimitsSection, settings["limits"])
    counted = {name: run for name, run in runs.items() if not run.summary.blind} or runs
    with collected_notes() as notes:
        _remark(runs, counted, section)
        results = _results(runs, counted, pooling.pooled(counted, section, settings["report"]["candidates"]))
        sources, judged = pooled_injections(counted, results)
        # From here on nothing is refused. Without its summary, a folder that is left half written is no result.
        for name in "summary.json", "report.html":
            (folder / name).unlink(missing_ok=True)
        for name in "figures", "shown":
            shutil.rmtree(folder / name, ignore_errors=True)
        _write_record(folder, runs, settings)
        _write_triggers(folder, counted, results.detectors)
    results = replace(results, plan=replace(results.plan, warnings=notes))
    columns = [name for name in field_names(Period) if name != "warnings"]
    rows = (vars(each) | {"detectors": "".join(each.detectors)} for each in results.periods)
    export.write_rows(folder / "tables/periods.csv", columns, rows)
    write_text(folder / "tables/periods.tex", paper_tables.periods(results.periods))
    summary = publish(folder, _archive(results, sources, counted, settings["report"]["followups"]), section, judged)
    if report:
        page.write(FinishedRun.read(folder))
    return summary
