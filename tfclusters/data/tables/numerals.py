"""Numbers as people and spreadsheets write them: with decimal commas, groups of thousands, or Fortran's exponents."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from tfclusters.errors import InputError

_LONGEST = 64  # characters
_NUMBER = re.compile(r"'?[-+]?((\d+([.,' ]\d{3})*([.,]\d*)?|[.,]\d+)([ed][-+]?\d+)?|nan|inf)", re.I | re.ASCII)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}' ]\d{{3}})+") for mark in ",."}


def is_number(cell: str) -> bool:
    return len(cell) <= _LONGEST and bool(_NUMBER.fullmatch(cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, from the first cell that can be read in one way only."""
    for cell in cells:
        if ("," in cell or "." in cell) and is_number(cell):
            last = max(",.", key=cell.rfind)
            if cell.count(last) > 1:
                return "." if last == "," else ","
            if not _GROUPED[last].fullmatch(cell):
                return last
    return None


def number(cell: str, decimal: str | None) -> float:
    """A cell's value, given the decimal mark of the numbers around it if they show one."""
    if not is_number(cell):
        raise InputError(f"{cell[:_LONGEST]!r} is not a number. Mend the line, or start it with # to skip it.")
    if "," in cell and (decimal := decimal or decimal_mark([cell])) is None:
        raise InputError(f"the comma in {cell!r} may mark decimals or thousands. Write it without a comma.")
    mark, group = ",." if decimal == "," else ".,"
    whole, _, fraction = cell.lstrip("'").lower().replace("d", "e").partition(mark)
    if _GROUPED[group].fullmatch(whole):
        whole = re.sub(r"[.,' ]", "", whole)
    try:
        return float(f"{whole}.{fraction}" if fraction else whole)
    except ValueError:
        raise InputError(f"{cell!r} does not use the decimal mark of the other numbers.") from None


def other_rows(cells: Sequence[str]) -> list[int]:
    """The rows that hold something else than a number."""
    try:
        np.array(cells, dtype=float)
    except ValueError:
        return [row for row, cell in enumerate(cells) if cell and not is_number(cell)]
    return []


def blanked(cells: Sequence[str], rows: Iterable[int]) -> list[str]:
    """The cells, with those of some rows emptied."""
    emptied = set(rows)
    return ["" if row in emptied else cell for row, cell in enumerate(cells)]


def shortened_rows(cells: Sequence[str], values: NDArray[np.float64]) -> Iterator[int]:
    """The rows in which a spreadsheet has cut a time short, as to 1.12607E+09."""
    for row in np.flatnonzero((values % 10 == 0) & (values > 1e8)).tolist():
        digits, exponent, _ = cells[row].lower().partition("e")
        if exponent and sum(map(str.isdigit, digits)) < len(str(int(values[row]))):
            yield row
