"""Turn the run's significance and injections into limits, and write the summary and every table."""

import logging
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tfclusters import intervals
from tfclusters.data import export
from tfclusters.data.store import atomic, write_json
from tfclusters.report import latex, statements, tables
from tfclusters.report.results import Record, Results
from tfclusters.statistics.limits import EFFICIENCY_COLUMNS, EXCLUSION_COLUMNS, WAVEFORM_COLUMNS, count_limit
from tfclusters.statistics.populations import POPULATION_COLUMNS, VolumeRow
from tfclusters.workfiles.injections import PARAMETERS, Parameters, read_injections, unranked
from tfclusters.workfiles.results import read_results, write_table

if TYPE_CHECKING:
    import pandas

logger = logging.getLogger(__name__)

_TABLES = (
    *("limits.csv", "limits.tex", "efficiency.csv", "exclusion.csv", "populations.csv", "volumes.csv"),
    *("injections.csv", "missed.csv", "vetoes.csv"),
)


def outputs(detectors: Iterable[str]) -> list[str]:
    """The files that `run` writes in the output folder. It writes all of them, so none can be left from another run."""
    return [
        *("summary.json", "candidates.csv", "candidates.xml", "limits.json"),
        *(f"tables/{name}" for name in _TABLES),
        *(f"segments/{detector}-vetoed.txt" for detector in detectors),
    ]


def run(task: Mapping[str, Any]) -> None:
    """Write the `outputs` in the task's `folder`."""
    results, folder, section = read_results(task), Path(task["folder"]), task["limits"]
    count = count_limit(results.significance["threshold"], section["confidence"])
    limits: dict[str, Any] = {
        "blind": results.blind,
        "settings": {key: section[key] for key in ("calibration_error", "candle_energy", "distance_kpc")},
        "upper_limit": count | {"known_detections": len(section["known_detections"])},
        "injections": {},
        **{
            key: []
            for key in ("waveforms", "efficiency", "exclusion", "missed", "sample", "populations", "volumes", "table")
        },
    }
    injection_columns = tables.injection_columns(results)
    injection_rows: Iterable[Record] = ()
    if task["recovered"] or task["outside"]:
        from tfclusters.report.sensitivity import sensitivity

        judged = tables.judge_injections(results, _injections(task))
        limits |= sensitivity(results, limits, judged, task["injections"])
        injection_rows = tables.each_record(judged)

    write_json(folder / "limits.json", limits)
    write_table(folder / "tables/limits.csv", WAVEFORM_COLUMNS, limits["waveforms"])
    write_table(folder / "tables/efficiency.csv", EFFICIENCY_COLUMNS, limits["efficiency"])
    write_table(folder / "tables/exclusion.csv", EXCLUSION_COLUMNS, limits["exclusion"])
    write_table(folder / "tables/populations.csv", POPULATION_COLUMNS, limits["populations"])
    write_table(folder / "tables/volumes.csv", VolumeRow._fields, limits["volumes"])
    write_table(folder / "tables/missed.csv", injection_columns, limits["missed"])
    write_table(folder / "tables/injections.csv", injection_columns, injection_rows)
    with atomic(folder / "tables/limits.tex") as scratch:
        scratch.write_text(latex.limits_table(limits), encoding="utf-8")

    write_table(folder / "candidates.csv", tables.candidate_columns(results), tables.candidate_rows(results))
    export.write_sngl_burst(folder / "candidates.xml", tables.burst_rows(results))
    write_table(folder / "tables/vetoes.csv", tables.VETO_COLUMNS, tables.veto_rows(results))
    for detector in results.diagnostics:
        export.write_segments(
            folder / f"segments/{detector}-vetoed.txt", intervals.union(*results.dead(detector).values())
        )

    summary = _summary(results, limits)
    write_json(folder / "summary.json", summary, indent=2)
    for sentence in summary["statements"]:
        logger.info("%s", sentence)
    for sentence in summary["warnings"]:
        logger.warning("%s", sentence)


def _injections(task: Mapping[str, Any]) -> "pandas.DataFrame":
    """Those that were made, and the table's rows outside the searched time."""
    outside = [
        Parameters(task["first_row"] + row, "table", name, *place, row=row).stored()  # type: ignore[misc]
        for row, name, *place in task["outside"]
    ]
    return read_injections(task["recovered"], [unranked(np.array(outside, PARAMETERS), (), "outside")])


def _summary(results: Results, limits: Record) -> dict[str, Any]:
    significance = results.significance
    return {
        "blind": results.blind,
        "data_warnings": statements.about_data(results),
        "statements": statements.statements(results, limits),
        "warnings": statements.warnings(results, limits),
        "detectors": list(results.diagnostics),
        "bands": {
            name: {"searched": site["band"], "restless": site["restless"]} for name, site in results.diagnostics.items()
        },
        "requested": results.plan["requested"],
        "livetime_s": significance["livetime_s"],
        "background_livetime_s": significance["background_livetime_s"],
        "losses": [{"reason": reason, "seconds": seconds} for reason, seconds in results.losses()],
        "ranking": significance["ranking"],
        "upper_limit": limits["upper_limit"],
        "waveforms": limits["waveforms"],
        "populations": limits["populations"],
        "injections": limits["injections"],
        "candidates": results.candidates,
    }
