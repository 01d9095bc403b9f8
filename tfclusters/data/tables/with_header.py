"""Typed tables with a header, whose rows may be mostly text or empty."""

import functools
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from tfclusters.data.tables.numerals import is_number
from tfclusters.data.tables.titles import Title, known_remark
from tfclusters.data.tables.typed import (
    BY,
    BY_GAPS,
    BY_SPACES,
    COMMENT,
    LINES_ABOVE,
    MOST_COLUMNS,
    SAMPLED_LINES,
    TYPES,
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
)
from tfclusters.errors import InputError, listed, note


def _splits(lines: Sequence[str], header: int) -> Iterator[Split]:
    """The ways in which a header may divide its table, the surest first."""
    yield from (BY[mark] for mark in ";\t|," if mark in lines[header])
    for rule in (line for line in lines[header + 1 : header + 3] if re.fullmatch(r" *[-=]+( +[-=]+)+ *", line)):
        starts = [0, *(each.start() for each in re.finditer(r"(?<=[-=] ) *[-=]", rule))]
        yield functools.partial(_cut, [start - 1 if start else 0 for start in starts])
    beneath = next(filter(_is_row, lines[header + 1 : header + LINES_ABOVE]), "")
    pairs = zip(title_cells(lines[header], BY_GAPS), BY_GAPS(beneath), strict=False)
    # Wide gaps divide titles such as `Trigger time`, unless a title has a number for each word, as `ra dec` would.
    if not any(
        1 < len(title.split()) == len(cell.split()) and all(map(is_number, cell.split())) for title, cell in pairs
    ):
        yield from [BY_GAPS] * (len(title_cells(lines[header], BY_GAPS)) > 1)
    yield from BY_SPACES[: 1 + ("date" in lines[header].lower())]
    yield _whole


def _cut(starts: Sequence[int], line: str) -> list[str]:
    return [line[start:end].strip() for start, end in itertools.pairwise([*starts, None])]


def _whole(line: str) -> list[str]:
    return [line.strip().strip('"')]


def _is_row(line: str) -> bool:
    return not (is_blank(line) or COMMENT.match(line))


def _fit(lines: Sequence[str], header: int, split: Split, titles: Sequence[Title], is_key: IsKey) -> float:
    """The share of the first rows beneath a header that have its width, and a value where they must."""
    keys = [column for column, title in enumerate(titles) if is_key(title)]
    beneath = (line for line in itertools.islice(lines, header + 1, header + LINES_ABOVE) if _is_row(line))
    sample = [line for line in itertools.islice(beneath, 20) if line != lines[header]]
    if sample and (units_beneath(sample[0], lines[header], split) or TYPES.fullmatch(sample[0])):
        sample = sample[1:]
    rows = [cells_of(line, split, len(titles)) for line in sample]
    fitting = [row for row in rows if len(row) >= len(titles) and not any(row[len(titles) :])]
    valued = sum(any(is_value(row[at]) for at in keys if at < len(row)) for row in (rows if titles[1:] else fitting))
    # Any line has the width of a single column.
    return ((len(fitting) if titles[1:] else valued) + valued) / (2 * len(rows)) if rows else 0


def _header(lines: Sequence[str], is_key: IsKey) -> tuple[int, Split] | None:
    """The line and the delimiter that best explain the rows. A comment may speak of a column too."""
    found, rows = [], 0
    for at, line in enumerate(lines[:LINES_ABOVE]):
        for place, split in enumerate(() if is_blank(line) else _splits(lines, at)):
            titles = titles_of(title_cells(line, split))
            if len(titles) > MOST_COLUMNS or any(is_value(title.text) for title in titles):
                continue
            if any(map(is_key, titles)):
                is_units = all(known_remark(title.text.strip("()[]")) for title in titles if title.text)
                merit = _fit(lines, at, split, titles, is_key), not is_units, _is_row(line), at, -place
                found.append((merit, (at, split)))
        rows += _is_row(line) and any(map(is_value, re.split(r'[\s,;|"]+', line)))
        if rows > SAMPLED_LINES // 5 or len(found) > LINES_ABOVE:
            break
    return max(found, key=lambda each: each[0])[1] if found else None


def _commented_rows(lines: Sequence[str], first: int, split: Split, width: int) -> dict[int, list[str]]:
    found = {at: split(line) for at, line in enumerate(lines[first:], first + 1) if COMMENT.match(line)}
    return {at: row for at, row in found.items() if len(row) == width > 1 and any(map(is_value, row[1:]))}


def parse(path: str | Path, lines: Sequence[str], is_key: IsKey) -> Cells:
    """The table under a header that has a title that `is_key`. Every line below is a row, however few values it has."""
    if not (found := _header(lines, is_key)):
        return Cells([], [], [], "")
    header, split = found
    texts, units, first = title_cells(lines[header], split), None, header + 1
    for at, line in enumerate(lines[first : first + 3], first):
        if TYPES.fullmatch(line) or (
            not units and not is_blank(line) and (units := units_beneath(line, lines[header], split))
        ):
            first = at + 1
        elif _is_row(line):
            break
    # Files joined end to end repeat their header.
    heading = set(lines[header:first])
    body = ((at, line) for at, line in enumerate(lines[first:], first + 1) if _is_row(line) and line not in heading)
    rows = {at: cells_of(line, split, len(texts)) for at, line in body}
    skipped = _commented_rows(lines, first, split, len(texts))
    if "name" in texts[0].lower() and not any(row and row[0].isdigit() for row in rows.values()):
        rows |= {at: skipped.pop(at) for at, row in list(skipped.items()) if re.fullmatch(r"#\d{1,4}", row[0])}
    if skipped:
        note(f"{path}: these lines are taken as comments: {listed(map(str, skipped))}.")
    for at, row in rows.items():
        if any(row[len(texts) :]) or (len(row) < len(texts) and split in (*BY_SPACES, BY_GAPS)):
            raise InputError(
                f"{path}, line {at}: it has {len(row)} cells, and the header {len(texts)}. "
                "Separate cells with commas, and quote one that holds a comma."
            )
    numbers = sorted(rows)
    comments = "\n".join([*lines[:header], *(line for line in lines[first:] if line.startswith("#"))])
    return Cells(titles_of(texts, units), as_columns(path, [rows[at] for at in numbers], len(texts)), numbers, comments)
