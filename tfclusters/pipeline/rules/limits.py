"""Write the candidates, the efficiencies and the upper limits."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tfclusters.config.search_sections import InjectionsSection, LimitsSection
from tfclusters.data.models.injection_rows import PackedRow
from tfclusters.data.store import read_hdf5
from tfclusters.pipeline.rules.inject import InjectionSet
from tfclusters.pipeline.rules.recover import read_injections, unranked
from tfclusters.pipeline.task import Cost, Rule, Task
from tfclusters.products.plan import RunPlan
from tfclusters.products.significance import Followups, Significance
from tfclusters.reconstruction.stored import read_fits
from tfclusters.simulation.parameters import PARAMETERS, Parameters
from tfclusters.site.behaviour import Behaviour
from tfclusters.statistics.targets import TargetResults
from tfclusters.vetoes.outcome import ChosenVetoes

if TYPE_CHECKING:
    import pandas

    from tfclusters.report.archive import Archive

logger = logging.getLogger(__name__)

_FILES = "summary.json", "limits.json", "results.h5", "candidates.csv", "candidates.xml"
_TABLES = (
    *("limits.csv", "limits.tex", "efficiency.csv", "exclusion.csv", "populations.csv", "volumes.csv"),
    *("injections.csv", "missed.csv", "vetoes.csv", "targets.csv", "target_limits.csv", "targets.tex"),
    *("sensitivity.csv", "sensitivity.tex", "candidates.tex", "background.csv", "background.tex"),
)


@dataclass(frozen=True)
class Findings:
    """What the outputs are made from."""

    blind: bool
    plan: RunPlan
    significance: str
    behaviour: dict[str, str]
    vetoes: dict[str, str]
    followup: str | None
    fits: str | None
    targets: str | None = None

    def read(self, section: InjectionsSection) -> Archive:
        """What the earlier rules measured."""
        from tfclusters.report.archive import Archive
        from tfclusters.report.injected import InjectedSources
        from tfclusters.report.results import Results

        results = Results.gather(
            self.blind,
            self.plan,
            Significance.load(self.significance),
            {name: Behaviour.load(path) for name, path in self.behaviour.items()},
            {name: ChosenVetoes.load(path) for name, path in self.vetoes.items()},
            TargetResults.load(self.targets) if self.targets else None,
        )
        injections = InjectedSources.of(section, results.band)
        if not (self.followup and self.fits):
            return Archive(results, injections)
        with read_hdf5(self.fits) as file:
            return Archive(results, injections, Followups.load(self.followup), read_fits(file))


@dataclass(frozen=True, kw_only=True)
class LimitsTask(Task):
    """Writes the `Summary`, the `Limits`, the tables and the fits. Rows that lie `outside` were not injected."""

    rule = Rule(
        "limits",
        [*_FILES, *(f"tables/{name}" for name in _TABLES)],
        {
            **{"significance": "significance", "dead_time": "alone", "behaviour": "triggers", "vetoes": "vetoes"},
            **{"fits": "followup", "targets": "targets", "injections": "recover"},
        },
        local=True,
    )
    costs = Cost(0.6, 1000, 0.2), Cost(0.0001, 0.001, 0.0002)  # an injection

    findings: Findings
    recovered: list[str]
    section: LimitsSection
    injections: InjectionSet
    outside: list[PackedRow]

    def further_outputs(self) -> list[str]:
        return [f"segments/{detector}-vetoed.txt" for detector in self.findings.behaviour]

    def user_files(self) -> list[str]:
        return self.injections.waveform_files


def _injections(task: LimitsTask) -> pandas.DataFrame:
    """Those that were made, and the table's rows outside the searched time."""
    outside = [
        Parameters._make([task.injections.first_row + int(row), "table", *place, row, *[np.nan] * 6]).stored()
        for row, *place in task.outside
    ]
    return read_injections(task.recovered, [unranked(np.array(outside, PARAMETERS), (), "outside")])


def run(task: LimitsTask) -> None:
    """Judge the injections, and write the outputs."""
    from tfclusters.report import tables
    from tfclusters.report.publishing import publish

    archive, judged = task.findings.read(task.injections.section), None
    if task.recovered or task.outside:
        judged = tables.judge_injections(archive.results, _injections(task))
    summary = publish(Path(task.output).parent, archive, task.section, judged)
    for sentence in summary.statements:
        logger.info("%s", sentence)
    for sentence in summary.warnings:
        logger.warning("%s", sentence)
