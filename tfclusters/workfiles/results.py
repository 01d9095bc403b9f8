"""Reading and writing that the limits and the report share."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from tfclusters.data import export
from tfclusters.data.store import FORMAT_VERSION, read_json
from tfclusters.report.results import Results


def read_results(task: Mapping[str, Any]) -> Results:
    """What the task's earlier steps measured."""
    diagnostics, vetoes = (
        {name: read_json(path) for name, path in task[key].items()} for key in ("diagnostics", "vetoes")
    )
    return Results.gather(task["blind"], task["plan"], read_json(task["significance"]), diagnostics, vetoes)


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    """Write CSV. The format version is a last column, because spreadsheets know no comments."""
    export.write_csv(path, [*columns, "format_version"], ([*map(row.get, columns), FORMAT_VERSION] for row in rows))
