"""Write the report's page, and each of its figures as PDF and CSV."""

from __future__ import annotations

import csv
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from tfclusters.pipeline.task import Cost, Rule, Task

if TYPE_CHECKING:
    from tfclusters.report.page import RuleCost


@dataclass(frozen=True, kw_only=True)
class ReportTask(Task):
    """It reads the `tables` and the `record`.

    `benchmarks` are Snakemake's files by rule. The page gives the cost of those jobs that have one.
    """

    rule = Rule(
        "report", ["report.html", "figures/"], {"tables": "limits", "record": "record"}, local=True, spreads=True
    )
    costs = Cost(2, 1000, 2), Cost(0.8, 0, 1.2)  # a candidate that is followed up
    unhashed = ("benchmarks",)

    tables: list[str]
    record: str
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
    from tfclusters.report.finished import FinishedRun

    page.write(FinishedRun.read(Path(task.output).parent), rule_costs(task.benchmarks))
