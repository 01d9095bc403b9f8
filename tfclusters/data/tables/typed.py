"""The lines and cells of a table in plain text, as scripts, spreadsheets and people write them."""

import csv
import functools
import itertools
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from tfclusters.data.tables.numerals import is_number
from tfclusters.data.tables.titles import LONGEST_TITLE, Title, known_remark
from tfclusters.errors import InputError

Split = Callable[[str], list[str]]
#: Whether a title names a quantity that the table should have.
IsKey = Callable[[Title], bool]

MOST_CELLS, MOST_COLUMNS = 50_000_000, 1500
_LONGEST_LINE = 100_000
_LOOKALIKES = str.maketrans(
    dict.fromkeys("\xa0\u2009\u202f\u3000", " ") | dict.fromkeys("\u2212\u2013", "-") | {"\u200b": ""}
)
_CLOCK = r"\d{1,4}:\d\d?[\d:]*([.,]\d+)?( ?[a-z(+-][a-z\d:+() -]{0,12})?"
_DAY = r"(\d{1,4}(\.\d+)?[-/. ](\d\d?|[a-z]{3,9}\.?)[-/. ]|[a-z]{3,9}\.? \d\d?(\.\d+)?,? )\d{1,4}(\.\d+)?"
_DATE = re.compile(rf"{_DAY}(,?[T ]+{_CLOCK}| [a-z]{{1,4}})?|{_CLOCK}|(MJD|JD|GPS) ?[\d.]{{5,}}( \w+)?", re.IGNORECASE)
_WORD = re.compile(r'"[^"]*"|\S+')
_WORD_OR_DATE = re.compile(r'"[^"]*"|\d{4}-\d\d-\d\d \d\d?:[\d:.+Z-]+(?: UTC?)?(?!\S)|\S+')
_TITLE = re.compile(r'"[^"]*"|[^\s(\[]+(?: ?[(\[][^()\[\]]*[)\]])+(?!\S)|\S+')
_UNIT = re.compile(r'[(\[][^()\[\]]*[)\]]|"[^"]*"|\S+')
TYPES = re.compile(r"\d*[SN](\t\d*[SN])+")  # the second line of an RDB table
_HASH = r"#(?!N/A|[A-Z/0]+[!?]|#{3,}[,;\t])"  # a spreadsheet's errors, such as #REF!, are no comments
COMMENT = re.compile(rf"""\s*["']?({_HASH}|%|//|;(?![\s;]*[-+"\d]))""")
_REMARK = re.compile(rf"(?<=\s){_HASH}")
_OPEN_CELL = re.compile(r'(^|[,;\t|]) *"([^"]|"")*+$')
_CLOSED_CELL = re.compile(r'([^"]|"")*" *([,;\t|]|$)')
_PLAIN_COMMENT = re.compile(r"\s*(#|%|//)")
_LINES_IN_CELL = 200
SAMPLED_LINES = 50
LINES_ABOVE = 1000


class Cells(NamedTuple):
    """`titles` is empty where there is no header, and `lines` numbers the rows."""

    titles: list[Title]
    columns: list[list[str]]
    lines: list[int]
    comments: str


def is_value(cell: str) -> bool:
    return is_number(cell) or (len(cell) < 100 and bool(_DATE.fullmatch(cell)))


def _words(word: re.Pattern[str], line: str) -> list[str]:
    return [each.strip('"').strip() for each in word.findall(line)]


def _split(delimiter: str, line: str) -> list[str]:
    cells = (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if '"' in line else line.split(delimiter)
    )
    return [cell.strip() for cell in cells]


BY_SPACES: tuple[Split, ...] = functools.partial(_words, _WORD_OR_DATE), functools.partial(_words, _WORD)
BY_GAPS: Split = functools.partial(_words, re.compile(r"\S+(?: \S+)*"))
BY: dict[str, Split] = {" ": BY_SPACES[0]} | {mark: functools.partial(_split, mark) for mark in ";\t,|"}


def is_blank(line: str) -> bool:
    """Rules, as in `+---+`, count as blank."""
    return not line.strip(' \t,;:|"+=-') or line.startswith("```")


def without_remark(line: str) -> str:
    """A line up to a `#` that follows a space, outside quotes."""
    found = _REMARK.search(line, line.rfind('"') + 1) if "#" in line else None
    return line[: found.start()] if found else line


def cells_of(line: str, split: Split, width: int) -> list[str]:
    """A row's cells. A `#` is text, as in `burst #2`, unless it follows the row's last number or overfills it."""
    cells = split(line)
    for mark in itertools.islice(_REMARK.finditer(line, line.rfind('"') + 1), 10) if "#" in line else ():
        if kept := split(line[: mark.start()]):
            is_overfilled = any(cells[width:]) and len(kept) >= width
            if is_overfilled or (is_value(kept[-1]) and (len(kept) >= width or len(cells) != width)):
                return kept
    return cells


def _unmarked(line: str) -> str:
    """A line with spaces for any mark that makes it a comment."""
    return re.sub(r"^\s*[#%/!]+", lambda mark: " " * len(mark[0]), line)


def title_cells(line: str, split: Split) -> list[str]:
    """The titles of a line, commented out or not. What stands in brackets belongs to the title before it."""
    if split in BY_SPACES:
        return [word.strip('"') for word in _TITLE.findall(_unmarked(line))]
    cells: list[str] = []
    for cell in split(_unmarked(line)):
        if cells and len(cells[-1]) < LONGEST_TITLE and cells[-1].count("(") > cells[-1].count(")"):
            cells[-1] += f", {cell}"
        else:
            cells.append(cell)
    return cells


def units_beneath(line: str, header: str, split: Split, could_be_row: bool = True) -> list[str] | None:
    """Each column's unit, if that is what a line beneath the header gives."""
    titles, spaced = title_cells(header, split), split in (*BY_SPACES, BY_GAPS)
    cells = _UNIT.findall(_unmarked(line)) if spaced else split(_unmarked(line))
    if max(len(cells), len(titles)) > MOST_COLUMNS:
        return None
    parts = [part for cell in cells for part in re.split("[,;]", cell.strip("()[]"))]
    is_evident = not (could_be_row or COMMENT.match(line)) and len(cells) == len(titles)
    if any(map(is_value, cells)) or not (is_evident or any(map(known_remark, parts))) or any(cells[len(titles) :]):
        return None
    if spaced and len(cells) < len(titles):  # each stands under its title
        starts = list(itertools.accumulate(titles, lambda at, title: header.find(title, at + 1), initial=-1))[1:]
        under = {
            min(range(len(starts)), key=lambda at: abs(starts[at] - each.start())): each[0]
            for each in _UNIT.finditer(_unmarked(line))
        }
        is_aligned = len(under) == len(cells) and "  " in _unmarked(line).strip() + _unmarked(header).strip()
        cells = [under.get(column, "") for column in range(len(titles))] if is_aligned else []
    elif COMMENT.match(line) and len(cells) < len(titles):
        return None
    return [cell.strip("()[]") for cell in cells] + [""] * (len(titles) - len(cells)) if cells else None


def titles_of(texts: Sequence[str], units: Sequence[str] | None = None) -> list[Title]:
    return [Title(text, (unit,) if unit else ()) for text, unit in zip(texts, units or [""] * len(texts), strict=False)]


def as_columns(path: str | Path, rows: Sequence[list[str]], width: int) -> list[list[str]]:
    if len(rows) * width > MOST_CELLS or width > MOST_COLUMNS:
        raise InputError(
            f"{path} has {len(rows):,} rows of {width:,} columns, over the limit of {MOST_COLUMNS:,} columns or "
            f"{MOST_CELLS:,} cells. Split it, or give each quantity a column and not a row."
        )
    return [[row[column] if column < len(row) else "" for row in rows] for column in range(width)]


def _unbroken(lines: list[str]) -> list[str]:
    """Join the lines of each quoted cell. Blank lines follow its row, so that the later ones keep their numbers."""
    parts, skip = [], 0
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
    return parts


def lines_of(path: str | Path, text: str) -> list[str]:
    """The lines of a table, with a row on each."""
    lines = (text if text.isascii() else text.translate(_LOOKALIKES)).split("\n")
    if max(map(len, lines)) > _LONGEST_LINE:
        raise InputError(f"{path} has a line of over {_LONGEST_LINE:,} characters, so it is no table. Check the path.")
    return _unbroken(lines) if '"' in text else lines
