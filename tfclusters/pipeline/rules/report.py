"""Write the report's page, and each of its figures as PDF and CSV."""

from __future__ import annotations

import csv
import math
import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import yaml

from tfclusters.config.search_sections import RecordSection, ReportSection
from tfclusters.data.export import write_rows
from tfclusters.data.records import build
from tfclusters.data.store import atomic, write_text
from tfclusters.pipeline.rules.followup import read_fits
from tfclusters.pipeline.rules.limits import FINDINGS, Findings
from tfclusters.pipeline.task import Cost, Rule, Task
from tfclusters.products.limits import Limits
from tfclusters.products.significance import Followups
from tfclusters.products.summary import Summary

if TYPE_CHECKING:
    from tfclusters.report.canvas import Plot
    from tfclusters.report.page import RuleCost


@dataclass(frozen=True, kw_only=True)
class ReportTask(Task):
    """`benchmarks` are Snakemake's files by rule. The page gives the cost of those jobs that have one."""

    rule = Rule("report", ["report.html", "figures/"], FINDINGS | {"tables": "limits", "record": "record"}, local=True)
    costs = Cost(7, 1000, 2), Cost(1.5, 0, 1.2)  # a candidate that is followed up
    unhashed = ("benchmarks",)

    findings: Findings
    summary: str
    limits: str
    record: str
    section: ReportSection
    benchmarks: dict[str, list[str]]


def _measurements(paths: Sequence[str]) -> Iterator[dict[str, float]]:
    """The rows of Snakemake's benchmark files, less what it could not measure."""
    for path in paths:
        if Path(path).exists():
            for row in csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines(), delimiter="\t"):
                cells = {key: row.get(key) or "" for key in ("s", "cpu_time", "max_rss")}
                yield {key: float(cell) for key, cell in cells.items() if cell.replace(".", "", 1).isdigit()}


def rule_costs(benchmarks: Mapping[str, Sequence[str]]) -> list[RuleCost]:
    """For each rule that was measured: its jobs, their total CPU and wall time, and the largest one's memory."""
    from tfclusters.report.page import RuleCost

    costs = []
    for rule, paths in benchmarks.items():
        if rows := list(_measurements(paths)):
            wall, cpu, memory = ([row[key] for row in rows if key in row] for key in ("s", "cpu_time", "max_rss"))
            costs.append(RuleCost(rule, len(rows), math.fsum(wall), math.fsum(cpu) or None, max(memory, default=None)))
    return costs


def run(task: ReportTask) -> None:
    """Write the page, and replace the folder of figures."""
    from tfclusters.report import page

    figures = Path(task.outputs[1])
    config = yaml.load(Path(task.record).read_text(encoding="utf-8"), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    shown = page.Run(
        title=task.section.title,
        results=task.findings.read(),
        summary=Summary.load(task.summary),
        limits=Limits.load(task.limits),
        followups=Followups.load(task.findings.followup) if task.findings.followup else Followups([], [], []),
        fits=dict(read_fits(task.findings.fits)),
        record=build(RecordSection, config.pop("record")),
        config=config,
        costs=rule_costs(task.benchmarks),
    )

    def save(plot: Plot) -> None:
        with atomic(figures / f"{plot.name}.pdf") as scratch:
            scratch.write_bytes(plot.draw("pdf"))
        write_rows(figures / f"{plot.name}.csv", plot.columns, plot.rows)

    # An open run's figures must not outlive it in a blind one.
    if figures.exists():
        shutil.rmtree(figures)
    write_text(task.output, page.render(shown, save))
