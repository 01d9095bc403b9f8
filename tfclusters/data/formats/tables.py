"""Tables of numbers in text, as scripts, spreadsheets and people write them."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tfclusters.data.formats.text import UNDECODED, read_text
from tfclusters.data.times import LAST_GPS, to_gps
from tfclusters.errors import InputError

_LOOKALIKES = str.maketrans(
    dict.fromkeys("\xa0\u2009\u202f\u3000", " ") | dict.fromkeys("\u2212\u2013", "-") | {"\u200b": ""}
)
_NUMBER = re.compile(r"'?[-+]?((\d+([.,' ]\d{3})*([.,]\d*)?|[.,]\d+)([ed][-+]?\d+)?|nan|inf)", re.IGNORECASE)
_DATE = re.compile(r"(\d{1,4}[-/. ](\d\d?|[a-z]{3,9})[-/. ]|[a-z]{3,9} \d\d?,? )\d{1,4}([T ].*)?", re.IGNORECASE)
_WORD = re.compile(r'"[^"]*"|\d{4}-\d\d-\d\d \d\d?:[\d:.+Z-]+(?: UTC)?(?!\S)|\S+')
_HASH = r"#(?!N/A|[A-Z/0]+[!?]|#{3,}[,;\t])"  # a spreadsheet's errors, such as #REF!, are no comments
_COMMENT = re.compile(rf"""["']?({_HASH}|%|//|;(?![\s;]*[-+"\d]))""")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}' ]\d{{3}})+") for mark in ",."}
_UNIT = re.compile(r"\(.*?\)|\[.*?\]")
_OPEN_CELL = re.compile(r'(^|[,;\t|]) *"([^"]|"")*$')
_CLOSED_CELL = re.compile(r'([^"]|"")*" *([,;\t|]|$)')
_PLAIN_COMMENT = re.compile(r"\s*(#|%|//)")
_LINES_IN_CELL = 200
_SAMPLED_LINES = 50
_SPREADSHEET_DAYS = 36526, 73051  # the years 2000 to 2100; as GPS seconds, hours of 6 January 1980


def _is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _DATE.fullmatch(cell))


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [word.strip('"').strip() for word in _WORD.findall(line)]
    cells = (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if '"' in line else line.split(delimiter)
    )
    return [cell.strip() for cell in cells]


def _delimiter(lines: Sequence[str]) -> str:
    """The delimiter that turns the largest share of the cells into values."""

    def merit(delimiter: str) -> tuple[float, int, int]:
        rows = [_split(line, delimiter) for line in lines]
        rows = [row for row in rows if len(row) > 1 and any(map(_is_value, row))]
        values = sum(_is_value(cell) for row in rows for cell in row)
        filled = sum(bool(cell) for row in rows for cell in row)
        # Commas also split decimal numbers, so semicolons win wherever they work as well.
        share = 1.0 if delimiter == ";" else values / max(filled, 1)
        return share * len(rows), values, -len({len(row) for row in rows})

    return max(";\t ,|", key=merit)


def column_name(title: str) -> str:
    """A title without its unit, case or punctuation: `GPS Start (s)` gives `gpsstart`."""
    title = _UNIT.sub("", title.lower()).replace("+", "plus").replace("\xd7", "cross")
    return re.sub(r"[^a-z0-9]", "", title)


@dataclass(frozen=True)
class Table:
    """The cells of a text table. `titles` is empty when it has no header, and `lines` numbers the rows."""

    path: str | Path
    titles: list[str]
    rows: list[list[str]]
    lines: list[int]

    @property
    def names(self) -> list[str]:
        return [column_name(title) for title in self.titles]

    def unit(self, column: int) -> str:
        """What a column's title has in brackets."""
        match = _UNIT.search(self.titles[column]) if self.titles else None
        return match[0][1:-1].strip() if match else ""

    @property
    def width(self) -> int:
        return len(self.rows[0]) if self.rows else len(self.names)

    def find(self, *names: str) -> int | None:
        """The column with the first of `names` (lower case, letters and digits only) that the header has."""
        for name in names:
            if self.names.count(name) > 1:
                raise InputError(f"{self.path} has more than one column named {name!r}. Keep one.")
            if name in self.names:
                return self.names.index(name)
        return None

    def error(self, row: int | np.integer, problem: str) -> InputError:
        """An error that points at a row."""
        return InputError(f"{self.path}, line {self.lines[row]}: {problem}")

    def labels(self, column: int) -> list[str]:
        """A column of names."""
        for row, cell in enumerate(cells := self.cells(column)):
            if UNDECODED in cell:
                raise self.error(row, f"the encoding of {cell!r} is unknown. Save the file as UTF-8.")
        return cells

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The decimal mark, from the first cell that can be read in one way only."""
        for cell in (cell for row in self.rows for cell in row if "," in cell or "." in cell):
            if _NUMBER.fullmatch(cell):
                last = max(",.", key=cell.rfind)
                if cell.count(last) > 1:
                    return "." if last == "," else ","
                if not _GROUPED[last].fullmatch(cell):
                    return last
        return None

    def _number(self, row: int, cell: str) -> float:
        if not _NUMBER.fullmatch(cell):
            raise self.error(row, f"{cell!r} is not a number. Mend the line, or start it with # to skip it.")
        if "," in cell and self._decimal_mark is None:
            raise self.error(row, f"the comma in {cell!r} may mark decimals or thousands. Write it without a comma.")
        mark, group = ",." if self._decimal_mark == "," else ".,"
        whole, _, fraction = cell.lstrip("'").lower().replace("d", "e").partition(mark)
        if _GROUPED[group].fullmatch(whole):
            whole = re.sub(r"[.,' ]", "", whole)
        try:
            return float(f"{whole}.{fraction}" if fraction else whole)
        except ValueError:
            raise self.error(row, f"{cell!r} does not use the decimal mark of the other numbers.") from None

    def numbers(self, column: int, *, optional: bool = False) -> NDArray[np.float64]:
        """A column of finite numbers. If it is `optional`, empty cells are NaN."""
        cells = [cell or "nan" for cell in self.cells(column)] if optional else self.cells(column)
        try:
            if self._decimal_mark == ",":
                raise ValueError
            values = np.array(cells, dtype=float)
        except ValueError:
            values = np.array([self._number(row, cell) for row, cell in enumerate(cells)])
        for row in np.flatnonzero(np.isinf(values) if optional else ~np.isfinite(values)):
            raise self.error(row, f"{cells[row]!r} is not a finite number. Mend or remove the line.")
        return values

    def times(self, column: int) -> NDArray[np.float64]:
        """A column of GPS seconds or UTC dates, as GPS seconds."""
        cells = self.cells(column)
        if cells and not _NUMBER.fullmatch(cells[0]):
            return np.array([to_gps(c, f"{self.path}, line {n}") for n, c in zip(self.lines, cells, strict=True)])
        values = self.numbers(column)
        for row in np.flatnonzero((values < 0) | (values >= LAST_GPS)):
            raise self.error(row, f"{cells[row]} is not a GPS time in seconds.")
        if cells and _SPREADSHEET_DAYS[0] < values.min() and values.max() < _SPREADSHEET_DAYS[1]:
            raise self.error(0, f"{cells[0]} looks like a spreadsheet's day number. Save times as GPS or as dates.")
        for row in np.flatnonzero((values % 10 == 0) & (values > 1e8)):
            digits, exponent, _ = cells[row].lower().partition("e")
            if exponent and sum(map(str.isdigit, digits)) < len(str(int(values[row]))):
                raise self.error(row, f"{cells[row]} has lost digits, as in a spreadsheet. Save times in full.")
        return values


def _titles(line: str, delimiter: str) -> list[str]:
    line = line.lstrip("#%/ ")
    return _split(re.sub(r" +(?=[(\[])", "", line) if delimiter in " \t" else line, delimiter)


def _header(preamble: Sequence[str], delimiter: str, width: int) -> list[str]:
    """The titles in the last line above the data that has one for each column."""
    for line in reversed(preamble):
        for each in delimiter, ",", " ":
            titles = _titles(line, each)
            if len(titles) >= width and not any(titles[width:]) and any(title[:1].isalpha() for title in titles):
                return titles[:width]
    return []


def _first_row(rows: Sequence[list[str]]) -> int:
    """Where titles end. A line that is half values counts as data, so that a typing error is not skipped as a title."""
    model = max(rows, key=lambda row: sum(map(_is_value, row)))
    columns = [column for column, cell in enumerate(model) if _is_value(cell)]
    for index, row in enumerate(rows if columns else []):
        filled = [cell for cell in row if cell]
        values = sum(_is_value(row[column]) for column in columns if column < len(row))
        if all(map(_is_value, filled)) or (
            2 * values >= len(columns) and (len(row) == len(model) or _is_value(row[0]))
        ):
            return index
    return len(rows)


def _below_titles(path: str | Path, lines: Sequence[str], content: Mapping[int, str], title: str) -> Table:
    """The table under the header that has `title`. Every line below that is a row, however few numbers it holds."""
    headers = (
        (number, delimiter, titles)
        for number, line in enumerate(lines[: 20 * _SAMPLED_LINES], 1)
        for delimiter in ";\t,| "
        if title in map(column_name, titles := _titles(line, delimiter)) and len(titles) > 1
    )
    # A comment may speak of the title too. The header is the last such line before the first number.
    data = (number for number, line in content.items() if any(map(_NUMBER.fullmatch, re.split(r'[\s,;|"]', line))))
    first = next(headers, None)
    if first is None:
        raise InputError(f"{path} has no header with a column called `{title}`. Check the path, or add the header.")
    above = next((number for number in data if number > first[0]), len(lines) + 1)
    start, delimiter, titles = max([first, *(each for each in headers if each[0] < above)], key=lambda each: each[0])
    # Files joined end to end repeat their header.
    rows = {number: _split(line, delimiter) for number, line in content.items() if number > start}
    rows = {number: row for number, row in rows.items() if row != titles}
    for number, row in rows.items():
        if any(row[len(titles) :]) or (delimiter == " " and len(row) < len(titles)):
            raise InputError(
                f"{path}, line {number}: it has {len(row)} cells, and the header {len(titles)}. "
                "Separate cells with commas, and quote one that holds a comma."
            )
    return Table(path, titles, [(row + [""] * len(titles))[: len(titles)] for row in rows.values()], list(rows))


def _unbroken(text: str) -> str:
    """Join the lines of each quoted cell. Blank lines follow its row, so that the later ones keep their numbers."""
    lines, parts, skip = text.split("\n"), [], 0
    for number, line in enumerate(lines):
        if skip:
            line, skip = "", skip - 1
        elif line.count('"') % 2 and _OPEN_CELL.search(line) and not _PLAIN_COMMENT.match(line):
            for last in range(number + 1, min(number + _LINES_IN_CELL, len(lines))):
                if lines[last].count('"') % 2:
                    if _CLOSED_CELL.match(lines[last]):
                        line, skip = " ".join(lines[number : last + 1]), last - number
                    break
        parts.append(line)
    return "\n".join(parts)


def _parse_table(path: str | Path, text: str, titled: str | None) -> Table:
    text = _unbroken(text) if '"' in text else text
    lines = (text if text.isascii() else text.translate(_LOOKALIKES)).split("\n")
    content = {
        number: re.split(rf'\s{_HASH}(?=[^"]*$)', line)[0] if "#" in line else line
        for number, line in enumerate(lines, 1)
        if line.strip(' \t,;|"') and not _COMMENT.match(line.lstrip())
    }
    if titled:
        return _below_titles(path, lines, content, titled)
    if not content:
        return Table(path, [], [], [])
    numbers, body = list(content), list(content.values())
    delimiter = _delimiter(body[:_SAMPLED_LINES] + body[_SAMPLED_LINES:][-_SAMPLED_LINES:])
    rows = [_split(line, delimiter) for line in body]
    first = _first_row(rows[: 20 * _SAMPLED_LINES])
    if first == len(rows):
        titles = re.split(r"[,;\t|]", body[-1]) if re.search(r"[,;\t|]", body[-1]) else body[-1].split()
        return Table(path, titles, [], [])

    # Files joined end to end repeat their header.
    kept = [index for index in range(first, len(rows)) if not first or rows[index] != rows[first - 1]]
    width = max(len(rows[index]) for index in kept)
    table = Table(
        path,
        _header([line for line in lines[: numbers[first] - 1] if line.strip()], delimiter, width),
        [rows[index] + [""] * (width - len(rows[index])) for index in kept],
        [numbers[index] for index in kept],
    )
    used = [column for column in range(width) if any(row[column] for row in table.rows)]
    if len(used) == width:
        return table
    titles = table.titles or _header(body[:first], delimiter, used[-1] + 1)
    rows = [[row[column] for column in used] for row in table.rows]
    return Table(path, [titles[column] for column in used] if titles else [], rows, table.lines)


def read_table(path: str | Path, *, titled: str | None = None) -> Table:
    """Read a table whatever its encoding and delimiter, past any comments, titles, and empty rows or columns.

    Rows are told from what precedes them by their numbers. Where they may be mostly text or empty, name a column that
    the header must have, as `titled`.
    """
    try:
        return _parse_table(path, read_text(path, exact=False), titled)
    except csv.Error as error:
        raise InputError(f"{path} is not a table of text ({error}). Check the path.") from None
