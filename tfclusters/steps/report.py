"""Write the report's page, and each of its figures as PDF and CSV."""

import csv
import math
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from tfclusters.data.store import atomic, read_json
from tfclusters.report import page
from tfclusters.report.canvas import Plot
from tfclusters.workfiles.results import read_results, write_table


def _measurements(paths: Sequence[str]) -> Iterator[dict[str, float]]:
    """The rows of Snakemake's benchmark files, less what it could not measure."""
    for path in paths:
        if Path(path).exists():
            for row in csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines(), delimiter="\t"):
                cells = {key: row.get(key) or "" for key in ("s", "cpu_time", "max_rss")}
                yield {key: float(cell) for key, cell in cells.items() if cell.replace(".", "", 1).isdigit()}


def rule_costs(benchmarks: Mapping[str, Sequence[str]]) -> list[dict[str, Any]]:
    """For each rule that was measured: its jobs, their total CPU and wall time, and the largest one's memory."""
    costs = []
    for rule, paths in benchmarks.items():
        if rows := list(_measurements(paths)):
            wall, cpu, memory = ([row[key] for row in rows if key in row] for key in ("s", "cpu_time", "max_rss"))
            totals = {
                "wall_s": math.fsum(wall),
                "cpu_s": math.fsum(cpu) or None,
                "memory_mb": max(memory, default=None),
            }
            costs.append({"rule": rule, "jobs": len(rows), **totals})
    return costs


def run(task: Mapping[str, Any]) -> None:
    """Write the task's `output`, and replace its `figures` folder."""
    figures = Path(task["figures"])
    shown = page.Run(
        title=task["report"]["title"],
        results=read_results(task),
        summary=read_json(task["summary"]),
        limits=read_json(task["limits"]),
        followup=read_json(task["followup"]) if task["followup"] else None,
        record=yaml.load(
            Path(task["record"]).read_text(encoding="utf-8"), getattr(yaml, "CSafeLoader", yaml.SafeLoader)
        ),
        costs=rule_costs(task["benchmarks"]),
    )

    def save(plot: Plot) -> None:
        with atomic(figures / f"{plot.name}.pdf") as scratch:
            scratch.write_bytes(plot.draw("pdf"))
        write_table(figures / f"{plot.name}.csv", plot.columns, plot.rows)

    # An open run's figures must not outlive it in a blind one.
    if figures.exists():
        shutil.rmtree(figures)
    text = page.render(shown, save)
    with atomic(task["output"]) as scratch:
        scratch.write_text(text, encoding="utf-8")
