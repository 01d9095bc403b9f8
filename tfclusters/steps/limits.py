"""Turn the run's significance and injections into limits, and write the summary, the tables and the fits."""

import logging
import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tfclusters import intervals
from tfclusters.config.search_sections import LimitsSection
from tfclusters.contracts.results import Bands, Followups, Limits, ListedCandidate, Summary
from tfclusters.contracts.tasks import Findings, LimitsTask
from tfclusters.data import export
from tfclusters.data.records import Cell
from tfclusters.data.store import write_text
from tfclusters.declaring import part_of
from tfclusters.reconstruction.files import write_skymap, write_waveforms
from tfclusters.report import latex, statements, tables, target_tables
from tfclusters.report.results import Results
from tfclusters.statistics import rows
from tfclusters.statistics.limits import count_limit
from tfclusters.statistics.settings import LimitSettings
from tfclusters.workfiles.fits import read_fits
from tfclusters.workfiles.injections import PARAMETERS, Parameters, read_injections, unranked
from tfclusters.workfiles.results import read_results

if TYPE_CHECKING:
    import pandas

logger = logging.getLogger(__name__)

_FITS = "reconstructions"
_OURS = re.compile(r"(\.partial-\w+-)?candidate-\d+(\.multiorder\.fits|-waveforms\.h5)")


def _from_count(results: Results, section: LimitsSection) -> Limits:
    significance = results.significance
    if significance.threshold is None:
        count = rows.CountLimit(section.confidence, reason=significance.why_no_threshold)
    else:
        observed = significance.zero_lag.observed if significance.zero_lag else None
        count = count_limit(significance.threshold, observed, section.confidence)
    settings = part_of(section, LimitSettings)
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


def _publish_fits(folder: Path, findings: Findings, results: Results) -> list[ListedCandidate]:
    """Write each fit's files in place of any earlier run's, and give the candidates their fits."""
    for path in folder.glob(f"{_FITS}/*"):
        if _OURS.fullmatch(path.name):
            path.unlink()
    failures = Followups.load(findings.followup).failures if findings.followup else []
    listed = [ListedCandidate(**vars(each), why_no_fit=why) for each, why in zip_longest(results.candidates, failures)]
    for place, fitted in read_fits(findings.fits):
        fit, stem = fitted.fit, f"{_FITS}/candidate-{place}"
        skymap, waveforms = f"{stem}.multiorder.fits", f"{stem}-waveforms.h5"
        write_skymap(folder / skymap, fitted, f"candidate {place}")
        write_waveforms(folder / waveforms, fitted)
        numbers = {name: getattr(fit, name) for name in tables.FIT_NUMBERS}
        listed[place - 1] = replace(listed[place - 1], skymap=skymap, waveform_file=waveforms, fit=fit, **numbers)
    return listed


def _write_search(folder: Path, results: Results, candidates: list[ListedCandidate]) -> None:
    export.write_rows(folder / "candidates.csv", tables.candidate_columns(results), tables.candidate_rows(candidates))
    export.write_sngl_burst(folder / "candidates.xml", tables.burst_rows(results))
    export.write_records(folder / "tables/vetoes.csv", tables.VetoRow, tables.veto_rows(results))
    for detector in results.diagnostics:
        dead = intervals.union(*results.dead(detector).values())
        export.write_segments(folder / f"segments/{detector}-vetoed.txt", dead)


def _write_targets(folder: Path, summary: Summary, limits: Limits) -> None:
    targets = summary.targets
    export.write_rows(folder / "tables/targets.csv", target_tables.TARGET_COLUMNS, target_tables.target_rows(targets))
    export.write_rows(
        folder / "tables/target_limits.csv", target_tables.LIMIT_COLUMNS, target_tables.limit_rows(targets)
    )
    write_text(folder / "tables/targets.tex", target_tables.paper_tables(targets, limits))


def _summary(results: Results, limits: Limits, candidates: list[ListedCandidate]) -> Summary:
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
        targets=results.targets.targets if results.targets else [],
        target_list=results.targets.list_test if results.targets else None,
        candidates=candidates,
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
    candidates = _publish_fits(folder, task.findings, results)
    _write_search(folder, results, candidates)
    summary = _summary(results, limits, candidates)
    _write_targets(folder, summary, limits)
    summary.save(folder / "summary.json", indent=2)
    for sentence in summary.statements:
        logger.info("%s", sentence)
    for sentence in summary.warnings:
        logger.warning("%s", sentence)
