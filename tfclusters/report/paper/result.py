"""One table or figure of the page, and what it shows."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.figure import Figure

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00")


class Finding(NamedTuple):
    """A statement of the paper beside ours. `agrees` is None where there is no number, or too few events, to judge."""

    paper: str
    ours: str
    agrees: bool | None


class ComparedTable(NamedTuple):
    """Rows of text, each with whether it differs from the paper."""

    header: Sequence[str]
    rows: Sequence[tuple[Sequence[str], bool]]


class Result(NamedTuple):
    """`name` is the paper's, such as "Figure 5"."""

    name: str
    title: str
    method: str
    findings: Sequence[Finding]
    figure: Figure | None = None
    table: ComparedTable | None = None


def panels(rows: int = 1, columns: int = 1, height: float = 3.8, **options: Any) -> tuple[Figure, Any]:
    """Return a figure of the page's width, and its axes."""
    figure = Figure(figsize=(8, height), layout="constrained")
    axes = figure.subplots(rows, columns, **options)
    for each in figure.axes:
        each.grid(alpha=0.25)
    return figure, axes
