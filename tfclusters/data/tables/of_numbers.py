"""Typed tables of numbers, whose rows are told by those from what precedes them. They need no header."""

import re
import statistics
from collections.abc import Sequence
from pathlib import Path

from tfclusters.data.tables.titles import Title
from tfclusters.data.tables.typed import (
    BY,
    BY_GAPS,
    COMMENT,
    LINES_ABOVE,
    SAMPLED_LINES,
    Cells,
    IsKey,
    Split,
    as_columns,
    cells_of,
    is_blank,
    is_value,
    title_cells,
    titles_of,
    units_beneath,
    without_remark,
)
from tfclusters.errors import InputError


def _delimiter(lines: Sequence[str]) -> Split:
    """The delimiter that turns the largest share of the cells into values."""

    def merit(delimiter: str) -> tuple[float, int, int]:
        rows = [BY[delimiter](line) for line in lines]
        rows = [row for row in rows if len(row) > 1 and any(map(is_value, row))]
        values = sum(is_value(cell) for row in rows for cell in row)
        filled = sum(bool(cell) for row in rows for cell in row)
        # Commas also split decimal numbers, so semicolons win wherever they work as well.
        share = 1.0 if delimiter == ";" else values / max(filled, 1)
        return share * len(rows), values, -len({len(row) for row in rows})

    return BY[max(";\t ,|", key=merit)]


def _first_row(rows: Sequence[list[str]]) -> int:
    """Where titles end. A line that is half values counts as data, so that a typing error is not skipped as a title."""
    model = max(rows, key=lambda row: sum(map(is_value, row)))
    columns = [column for column, cell in enumerate(model) if is_value(cell)]
    for index, row in enumerate(rows if columns else []):
        filled = [cell for cell in row if cell]
        values = sum(is_value(row[column]) for column in columns if column < len(row))
        if all(map(is_value, filled)) or (2 * values >= len(columns) and (len(row) == len(model) or is_value(row[0]))):
            return index
    return len(rows)


def _header_above(preamble: Sequence[str], split: Split, width: int, is_key: IsKey) -> list[Title]:
    """The titles of the last line above the data that has one for each column, with any units beneath them.

    A comment that names none of the table's quantities is only a comment.
    """
    found = []
    for at in reversed(range(len(preamble))):
        for each in split, BY[","], BY[" "], BY_GAPS:
            texts = title_cells(preamble[at], each)
            if len(texts) >= width and not any(texts[width:]) and any(text[:1].isalpha() for text in texts):
                units = (
                    units_beneath(line, preamble[at], each, could_be_row=False) for line in preamble[at + 1 : at + 2]
                )
                titles = titles_of(texts[:width], next(units, None))
                if any(map(is_key, titles)) or not COMMENT.match(preamble[at]):
                    found.append(titles)
                    break
    return max(found, key=lambda titles: sum(map(is_key, titles)), default=[])


def parse(path: str | Path, lines: Sequence[str], is_key: IsKey) -> Cells:
    """A table whose cells are mostly numbers, with a header or without."""
    numbers = [at for at, line in enumerate(lines, 1) if not (is_blank(line) or COMMENT.match(line))]
    if not numbers:
        return Cells([], [], [], "")
    sample = numbers[:SAMPLED_LINES] + numbers[SAMPLED_LINES:][-SAMPLED_LINES:]
    plain = [lines[at - 1] for at in sample if without_remark(lines[at - 1]) == lines[at - 1]]
    split = _delimiter(
        [line for at in sample for line in dict.fromkeys([without_remark(lines[at - 1]), lines[at - 1]])]
    )
    # The width of the lines that have no `#` tells whether one in the others is text.
    widths = [len(split(line)) for line in plain or [without_remark(lines[at - 1]) for at in sample]]
    usual = statistics.mode(reversed(widths))
    rows = [cells_of(lines[at - 1], split, usual) for at in numbers]
    top = rows[:LINES_ABOVE]
    if (first := _first_row(top)) == len(top):
        if len(numbers) > len(top):
            raise InputError(f"{path} has no row of numbers in its first {LINES_ABOVE} lines. Check the path.")
        last = lines[numbers[-1] - 1]
        texts = re.split(r"[,;\t|]", last) if re.search(r"[,;\t|]", last) else last.split()
        return Cells(titles_of(texts), as_columns(path, [], len(texts)), [], "")

    preamble = [line for line in lines[: numbers[first] - 1] if not is_blank(line)][-SAMPLED_LINES:]
    # Files joined end to end repeat their header.
    kept = [
        (at, row) for at, row in zip(numbers[first:], rows[first:], strict=True) if lines[at - 1] not in preamble[-2:]
    ]
    numbers, rows = [at for at, _ in kept], [row for _, row in kept]
    columns = as_columns(path, rows, max(map(len, rows)))
    used = [at for at, column in enumerate(columns) if any(column)]
    titles = _header_above(preamble, split, len(columns), is_key)
    titles = titles or _header_above(preamble, split, max(used, default=0) + 1, is_key)
    return Cells(
        [titles[at] for at in used] if titles else [], [columns[at] for at in used], numbers, "\n".join(preamble)
    )
