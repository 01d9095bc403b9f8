"""Write a result's tables, summary and limits."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING

from tfclusters.config.search_sections import LimitsSection
from tfclusters.data import export
from tfclusters.data.burst_tables import write_candidates
from tfclusters.data.records import Cell
from tfclusters.data.store import write_text
from tfclusters.declaring import part_of
from tfclusters.products.limits import Limits
from tfclusters.products.summary import ListedCandidate, Summary
from tfclusters.reconstruction.files import write_skymap, write_waveforms
from tfclusters.reconstruction.results import Fitted, Located
from tfclusters.report import latex, paper_tables, statements, tables, target_tables
from tfclusters.report.archive import Archive
from tfclusters.report.results import Results
from tfclusters.report.sensitivity import with_sensitivity
from tfclusters.statistics import rows
from tfclusters.statistics.limits import count_limit
from tfclusters.statistics.settings import LimitSettings

if TYPE_CHECKING:
    import pandas

_FITS = "reconstructions"  # Snakemake is not told of it, since it would delete the files that users keep there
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


def _write_limits(folder: Path, limits: Limits) -> None:
    limits.save(folder / "limits.json")
    export.write_records(folder / "tables/limits.csv", rows.WaveformRow, limits.waveforms)
    export.write_records(folder / "tables/efficiency.csv", rows.EfficiencyRow, limits.efficiency)
    export.write_records(folder / "tables/exclusion.csv", rows.ExclusionRow, limits.exclusion)
    export.write_records(folder / "tables/populations.csv", rows.PopulationRow, limits.populations)
    export.write_records(folder / "tables/volumes.csv", rows.VolumeRow, limits.volumes)
    write_text(folder / "tables/limits.tex", latex.limits_table(limits))
    export.write_records(folder / "tables/sensitivity.csv", rows.SensitivityRow, limits.sensitivity)
    write_text(folder / "tables/sensitivity.tex", paper_tables.sensitivity(limits))


def with_fit(folder: Path, candidate: ListedCandidate, place: int, fitted: Fitted | Located) -> ListedCandidate:
    """Write the fit's files, and give the candidate its numbers and their paths."""
    stem, sky = f"{_FITS}/candidate-{place}", fitted.skymap
    skymap, waveforms = f"{stem}.multiorder.fits", f"{stem}-waveforms.h5"
    write_skymap(folder / skymap, fitted if isinstance(fitted, Located) else fitted.located, f"candidate {place}")
    own = replace(candidate, skymap=skymap, ra_deg=sky.best[0], dec_deg=sky.best[1])
    own = replace(own, area50_deg2=sky.area(0.5), area90_deg2=sky.area(0.9))
    if isinstance(fitted, Located):
        return own
    write_waveforms(folder / waveforms, fitted)
    return replace(own, waveform_file=waveforms, fit=fitted.fit, hrss_earth=fitted.fit.hrss_earth)


def _publish_fits(folder: Path, archive: Archive) -> list[ListedCandidate]:
    """In place of any earlier run's."""
    for path in folder.glob(f"{_FITS}/*"):
        if _OURS.fullmatch(path.name):
            path.unlink()
    pairs = zip_longest(archive.results.candidates, archive.followups.failures)
    listed = [part_of(each, ListedCandidate, why_no_fit=why) for each, why in pairs]
    for place, fitted in archive.fits.items():
        listed[place - 1] = with_fit(folder, listed[place - 1], place, fitted)
    return listed


def _write_search(folder: Path, results: Results, candidates: list[ListedCandidate]) -> None:
    export.write_rows(folder / "candidates.csv", tables.candidate_columns(results), tables.candidate_rows(candidates))
    write_candidates(folder / "candidates.xml", list(tables.burst_rows(results)), sorted(results.plan.sources))
    export.write_records(folder / "tables/vetoes.csv", tables.VetoRow, tables.veto_rows(results))
    write_text(folder / "tables/candidates.tex", paper_tables.candidates(results))
    export.write_rows(
        folder / "tables/background.csv", tables.background_columns(results), tables.background_rows(results)
    )
    write_text(folder / "tables/background.tex", paper_tables.background(results))
    for detector in results.detectors:
        export.write_segments(folder / f"segments/{detector}-vetoed.txt", results.vetoed(detector))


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
        detectors=results.detectors,
        bands=results.bands,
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
        periods=results.periods,
        candidates=candidates,
    )


def publish(folder: Path, archive: Archive, section: LimitsSection, judged: "pandas.DataFrame | None") -> Summary:
    """Write every such output, so that none can be left from another run. `judged` is from `judge_injections`."""
    results = archive.results
    limits = _from_count(results, section)
    injections: Iterable[dict[str, Cell]] = ()
    if judged is not None:
        limits, injections = with_sensitivity(limits, results, judged, archive.injections), tables.each_row(judged)
    _write_limits(folder, limits)
    export.write_rows(folder / "tables/missed.csv", tables.injection_columns(results), limits.missed)
    export.write_rows(folder / "tables/injections.csv", tables.injection_columns(results), injections)
    candidates = _publish_fits(folder, archive)
    _write_search(folder, results, candidates)
    summary = _summary(results, limits, candidates)
    _write_targets(folder, summary, limits)
    archive.save(folder)
    summary.save(folder / "summary.json", indent=2)
    return summary
