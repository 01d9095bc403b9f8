"""Turn the run's significance and injections into limits, and write the summary and every table."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tfclusters import intervals
from tfclusters.config.sections import LimitsSection
from tfclusters.contracts.results import Bands, Limits, Summary
from tfclusters.contracts.tasks import LimitsTask
from tfclusters.data import export
from tfclusters.data.records import Cell
from tfclusters.data.store import write_text
from tfclusters.report import latex, statements, tables
from tfclusters.report.results import Results
from tfclusters.statistics import rows
from tfclusters.statistics.limits import count_limit
from tfclusters.workfiles.injections import PARAMETERS, Parameters, read_injections, unranked
from tfclusters.workfiles.results import read_results

if TYPE_CHECKING:
    import pandas

logger = logging.getLogger(__name__)


def _from_count(results: Results, section: LimitsSection) -> Limits:
    significance = results.significance
    if significance.threshold is None:
        count = rows.CountLimit(section.confidence, reason=significance.why_no_threshold)
    else:
        observed = significance.zero_lag.observed if significance.zero_lag else None
        count = count_limit(significance.threshold, observed, section.confidence)
    settings = rows.LimitSettings(section.calibration_error, section.candle_energy, section.distance_kpc)
    return Limits(results.blind, settings, count._replace(known_detections=len(section.known_detections)))


def _injections(task: LimitsTask) -> "pandas.DataFrame":
    """Those that were made, and the table's rows outside the searched time."""
    outside = [
        Parameters._make([task.injections.first_row + int(row), "table", *place, row, *[np.nan] * 6]).stored()
        for row, *place in task.outside
    ]
    return read_injections(task.recovered, [unranked(np.array(outside, PARAMETERS), (), "outside")])


def _write_limits(folder: Path, limits: Limits) -> None:
    limits.save(folder / "limits.json")
    export.write_records(folder / "tables/limits.csv", rows.WaveformRow, limits.waveforms)
    export.write_records(folder / "tables/efficiency.csv", rows.EfficiencyRow, limits.efficiency)
    export.write_records(folder / "tables/exclusion.csv", rows.ExclusionRow, limits.exclusion)
    export.write_records(folder / "tables/populations.csv", rows.PopulationRow, limits.populations)
    export.write_records(folder / "tables/volumes.csv", rows.VolumeRow, limits.volumes)
    write_text(folder / "tables/limits.tex", latex.limits_table(limits))


def _write_search(folder: Path, results: Results) -> None:
    export.write_rows(folder / "candidates.csv", tables.candidate_columns(results), tables.candidate_rows(results))
    export.write_sngl_burst(folder / "candidates.xml", tables.burst_rows(results))
    export.write_records(folder / "tables/vetoes.csv", tables.VetoRow, tables.veto_rows(results))
    for detector in results.diagnostics:
        dead = intervals.union(*results.dead(detector).values())
        export.write_segments(folder / f"segments/{detector}-vetoed.txt", dead)


def _summary(results: Results, limits: Limits) -> Summary:
    return Summary(
        blind=results.blind,
        data_warnings=statements.about_data(results),
        statements=statements.statements(results, limits),
        warnings=statements.warnings(results, limits),
        detectors=list(results.diagnostics),
        bands={name: Bands(site.band, site.restless) for name, site in results.diagnostics.items()},
        requested=results.plan.requested,
        livetime_s=results.significance.livetime_s,
        background_livetime_s=results.significance.background_livetime_s,
        losses=results.losses(),
        ranking=results.significance.ranking,
        upper_limit=limits.upper_limit,
        waveforms=limits.waveforms,
        populations=limits.populations,
        injections=limits.injections,
        candidates=results.candidates,
    )


def run(task: LimitsTask) -> None:
    """Write the `limits_outputs` in the task's `folder`."""
    results, folder = read_results(task.findings), Path(task.folder)
    limits = _from_count(results, task.section)
    injections: Iterable[dict[str, Cell]] = ()
    if task.recovered or task.outside:
        from tfclusters.report.sensitivity import with_sensitivity

        judged = tables.judge_injections(results, _injections(task))
        limits, injections = with_sensitivity(limits, results, judged, task.injections.section), tables.each_row(judged)

    _write_limits(folder, limits)
    export.write_rows(folder / "tables/missed.csv", tables.injection_columns(results), limits.missed)
    export.write_rows(folder / "tables/injections.csv", tables.injection_columns(results), injections)
    _write_search(folder, results)
    summary = _summary(results, limits)
    summary.save(folder / "summary.json", indent=2)
    for sentence in summary.statements:
        logger.info("%s", sentence)
    for sentence in summary.warnings:
        logger.warning("%s", sentence)
