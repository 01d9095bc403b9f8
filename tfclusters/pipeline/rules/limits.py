"""Write the candidates, the efficiencies and the upper limits."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tfclusters import intervals
from tfclusters.config.search_sections import LimitsSection
from tfclusters.data import export
from tfclusters.data.burst_tables import write_candidates
from tfclusters.data.models.injection_rows import PackedRow
from tfclusters.data.records import Cell
from tfclusters.data.store import write_text
from tfclusters.declaring import part_of
from tfclusters.pipeline.rules.followup import read_fits
from tfclusters.pipeline.rules.inject import InjectionSet
from tfclusters.pipeline.rules.recover import read_injections, unranked
from tfclusters.pipeline.task import Cost, Rule, Task
from tfclusters.products.limits import Limits
from tfclusters.products.plan import RunPlan
from tfclusters.products.significance import Followups, Significance
from tfclusters.products.summary import Bands, ListedCandidate, Summary
from tfclusters.reconstruction.results import Located
from tfclusters.simulation.parameters import PARAMETERS, Parameters
from tfclusters.site.behaviour import Behaviour
from tfclusters.statistics import rows
from tfclusters.statistics.settings import LimitSettings
from tfclusters.statistics.targets import TargetResults
from tfclusters.vetoes.outcome import ChosenVetoes

if TYPE_CHECKING:
    import pandas

    from tfclusters.report.results import Results

logger = logging.getLogger(__name__)

_TABLES = (
    *("limits.csv", "limits.tex", "efficiency.csv", "exclusion.csv", "populations.csv", "volumes.csv"),
    *("injections.csv", "missed.csv", "vetoes.csv", "targets.csv", "target_limits.csv", "targets.tex"),
)
_FITS = "reconstructions"  # Snakemake is not told of it, since it would delete the files that users keep there
_OURS = re.compile(r"(\.partial-\w+-)?candidate-\d+(\.multiorder\.fits|-waveforms\.h5)")


@dataclass(frozen=True)
class Findings:
    """What the tables and the report are both made from."""

    blind: bool
    plan: RunPlan
    significance: str
    behaviour: dict[str, str]
    vetoes: dict[str, str]
    followup: str | None
    fits: str | None
    targets: str | None = None

    def read(self) -> Results:
        """What the earlier rules measured."""
        from tfclusters.report.results import Results

        return Results.gather(
            self.blind,
            self.plan,
            Significance.load(self.significance),
            {name: Behaviour.load(path) for name, path in self.behaviour.items()},
            {name: ChosenVetoes.load(path) for name, path in self.vetoes.items()},
            TargetResults.load(self.targets) if self.targets else None,
        )


#: The named inputs that hold `Findings`.
FINDINGS = {
    "significance": "significance",
    "behaviour": "triggers",
    "vetoes": "vetoes",
    "fits": "followup",
    "targets": "targets",
}


@dataclass(frozen=True, kw_only=True)
class LimitsTask(Task):
    """Writes the `Summary`, the `Limits`, the tables and the fits. Rows that lie `outside` were not injected."""

    rule = Rule(
        "limits",
        ["summary.json", "limits.json", "candidates.csv", "candidates.xml", *(f"tables/{name}" for name in _TABLES)],
        FINDINGS | {"injections": "recover"},
        local=True,
    )
    costs = Cost(3, 1000, 0.2), Cost(0.0001, 0.001, 0.0002)  # an injection

    findings: Findings
    recovered: list[str]
    section: LimitsSection
    injections: InjectionSet
    outside: list[PackedRow]

    def further_outputs(self) -> list[str]:
        return [f"segments/{detector}-vetoed.txt" for detector in self.findings.behaviour]

    def user_files(self) -> list[str]:
        return self.injections.waveform_files


def _from_count(results: Results, section: LimitsSection) -> Limits:
    from tfclusters.statistics.limits import count_limit

    significance = results.significance
    if significance.threshold is None:
        count = rows.CountLimit(section.confidence, reason=significance.why_no_threshold)
    else:
        observed = significance.zero_lag.observed if significance.zero_lag else None
        count = count_limit(significance.threshold, observed, section.confidence)
    settings = part_of(section, LimitSettings)
    return Limits(results.blind, settings, count._replace(known_detections=len(section.known_detections)))


def _injections(task: LimitsTask) -> pandas.DataFrame:
    """Those that were made, and the table's rows outside the searched time."""
    outside = [
        Parameters._make([task.injections.first_row + int(row), "table", *place, row, *[np.nan] * 6]).stored()
        for row, *place in task.outside
    ]
    return read_injections(task.recovered, [unranked(np.array(outside, PARAMETERS), (), "outside")])


def _write_limits(folder: Path, limits: Limits) -> None:
    from tfclusters.report import latex

    limits.save(folder / "limits.json")
    export.write_records(folder / "tables/limits.csv", rows.WaveformRow, limits.waveforms)
    export.write_records(folder / "tables/efficiency.csv", rows.EfficiencyRow, limits.efficiency)
    export.write_records(folder / "tables/exclusion.csv", rows.ExclusionRow, limits.exclusion)
    export.write_records(folder / "tables/populations.csv", rows.PopulationRow, limits.populations)
    export.write_records(folder / "tables/volumes.csv", rows.VolumeRow, limits.volumes)
    write_text(folder / "tables/limits.tex", latex.limits_table(limits))


def _publish_fits(folder: Path, findings: Findings, results: Results) -> list[ListedCandidate]:
    """Write each fit's files in place of any earlier run's, and give the candidates their fits."""
    from tfclusters.reconstruction.files import write_skymap, write_waveforms

    for path in folder.glob(f"{_FITS}/*"):
        if _OURS.fullmatch(path.name):
            path.unlink()
    failures = Followups.load(findings.followup).failures if findings.followup else []
    listed = [ListedCandidate(**vars(each), why_no_fit=why) for each, why in zip_longest(results.candidates, failures)]
    for place, fitted in read_fits(findings.fits):
        stem, sky = f"{_FITS}/candidate-{place}", fitted.skymap
        skymap, waveforms = f"{stem}.multiorder.fits", f"{stem}-waveforms.h5"
        write_skymap(folder / skymap, fitted if isinstance(fitted, Located) else fitted.located, f"candidate {place}")
        own = replace(listed[place - 1], skymap=skymap, ra_deg=sky.best[0], dec_deg=sky.best[1])
        own = replace(own, area50_deg2=sky.area(0.5), area90_deg2=sky.area(0.9))
        if not isinstance(fitted, Located):
            write_waveforms(folder / waveforms, fitted)
            own = replace(own, waveform_file=waveforms, fit=fitted.fit, hrss_earth=fitted.fit.hrss_earth)
        listed[place - 1] = own
    return listed


def _write_search(folder: Path, results: Results, candidates: list[ListedCandidate]) -> None:
    from tfclusters.report import tables

    export.write_rows(folder / "candidates.csv", tables.candidate_columns(results), tables.candidate_rows(candidates))
    write_candidates(folder / "candidates.xml", list(tables.burst_rows(results)), sorted(results.plan.sources))
    export.write_records(folder / "tables/vetoes.csv", tables.VetoRow, tables.veto_rows(results))
    for detector in results.diagnostics:
        dead = intervals.union(*results.dead(detector).values())
        export.write_segments(folder / f"segments/{detector}-vetoed.txt", dead)


def _write_targets(folder: Path, summary: Summary, limits: Limits) -> None:
    from tfclusters.report import target_tables

    targets = summary.targets
    export.write_rows(folder / "tables/targets.csv", target_tables.TARGET_COLUMNS, target_tables.target_rows(targets))
    export.write_rows(
        folder / "tables/target_limits.csv", target_tables.LIMIT_COLUMNS, target_tables.limit_rows(targets)
    )
    write_text(folder / "tables/targets.tex", target_tables.paper_tables(targets, limits))


def _summary(results: Results, limits: Limits, candidates: list[ListedCandidate]) -> Summary:
    from tfclusters.report import statements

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
    """Write every output, so that none can be left from another run."""
    from tfclusters.report import tables
    from tfclusters.report.sensitivity import with_sensitivity

    results, folder = task.findings.read(), Path(task.output).parent
    limits = _from_count(results, task.section)
    injections: Iterable[dict[str, Cell]] = ()
    if task.recovered or task.outside:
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
