"""Tables I to IV, enumerated and compared with the printed ones."""

# ruff: noqa: RUF001  (Greek letters are the paper's symbols)

import ast
import functools
import itertools
import json
import operator
import re
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tfclusters.report.paper.result import ComparedTable, Finding, Result
from tfclusters.theory.colourings import SIZE_PAIRS, Outlines, every_colouring, outlines
from tfclusters.theory.tables import pair_counts

_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Pow: operator.pow}
# Two polynomials of degree 7 in p, and linear in r and s, are the same if they agree at these points.
_POINTS = [(Fraction(k, 9), r, s) for k in range(1, 9) for r in (0, 1) for s in (0, 1)]
_LINE = (
    "Every colouring of a line of 6 pixels, each black with probability p, and of a line of 7 whose end pixels have "
    "the probabilities r and s; q = 1 - p, u = 1 - r and v = 1 - s. Polynomials are compared in exact arithmetic. "
)


@functools.cache
def printed(table: str) -> list[list[Any]]:
    """Return the rows of the paper's table "I", "II", "III" or "IV"."""
    return list(json.loads(Path(__file__).with_name("printed.json").read_text(encoding="utf-8"))[table])


def evaluate(polynomial: str, **values: Any) -> Any:
    """Return the value of a polynomial that is written as in print, such as ``2p^3q(1+q)``."""

    def value(node: Any) -> Any:
        if isinstance(node, ast.BinOp):
            return _OPERATORS[type(node.op)](value(node.left), value(node.right))
        return values[node.id] if isinstance(node, ast.Name) else node.value

    products = re.sub(r"(?<=[a-z)])(?=[a-z(\d])|(?<=\d)(?=[a-z(])", "*", polynomial.replace(" ", ""))
    return value(ast.parse(products.replace("^", "**") or "0", mode="eval").body)


def same_on_line(one: str, other: str) -> bool:
    """Return whether two polynomials in the pixels' probabilities are identical."""
    points = ({"p": p, "q": 1 - p, "r": r, "u": 1 - r, "s": s, "v": 1 - s} for p, r, s in _POINTS)
    return all(evaluate(one, **point) == evaluate(other, **point) for point in points)


def _power(symbol: str, exponent: int) -> str:
    return {0: "", 1: symbol}.get(exponent, f"{symbol}^{exponent}")


def line_polynomial(length: int, counted: Callable[[Outlines], NDArray[np.bool_]]) -> str:
    """Return the probability of the `counted` colourings of a line of 6 or 7 pixels."""
    black = every_colouring(length)
    line = np.column_stack([np.arange(length), np.zeros(length, int)])
    terms: Counter[str] = Counter()
    for colouring in sorted(black[counted(outlines(black, line))].tolist(), key=sum, reverse=True):
        middle = colouring if length == 6 else colouring[1:-1]
        ends = "" if length == 6 else "ur"[colouring[0]] + "vs"[colouring[-1]]
        terms[_power("p", sum(middle)) + _power("q", len(middle) - sum(middle)) + ends] += 1
    return " + ".join(f"{count if count > 1 else ''}{term}" for term, count in terms.items())


def largest_is(size: int) -> Callable[[Outlines], NDArray[np.bool_]]:
    """Select the colourings of a row of Table III."""
    return lambda found: found.largest == size


def nearest_pair_is(size1: int, size2: int, distance: int) -> Callable[[Outlines], NDArray[np.bool_]]:
    """Select the colourings of a row of Table IV."""
    return lambda found: (found.largest == size2) & (found.nearest[:, SIZE_PAIRS.index((size1, size2))] == distance)


def _tally(table: ComparedTable, paper: str) -> Finding:
    different = sum(differs for _, differs in table.rows)
    ours = f"{len(table.rows) - different} of {len(table.rows)} entries are identical."
    return Finding(paper, ours + (" The table marks the others." if different else ""), not different)


def table_i() -> Result:
    """The counts of pairs by perimeter."""

    def text(counts: dict[int, int]) -> str:
        return " + ".join(f"{count}q^{perimeter}" for perimeter, count in counts.items())

    rows = []
    for size1, size2, distance, counts in printed("I"):
        theirs = {int(perimeter): count for perimeter, count in counts.items()}
        ours = {perimeter: count * (size1 + size2) for perimeter, count in pair_counts(size1, size2, distance).items()}
        rows.append(([str(size1), str(size2), str(distance), text(theirs), text(ours)], ours != theirs))
    table = ComparedTable(["S₁", "S₂", "d", "paper", "enumerated"], rows)
    method = "The arrangements of two clusters a distance d apart, times S₁ + S₂. The power of q is their perimeter."
    return Result("Table I", "Pairs of clusters", method, [_tally(table, "Counts for sizes up to 4.")], table=table)


def table_ii() -> Result:
    """The counts of pairs as a function of their distance."""
    rows = []
    for size1, size2, theirs in printed("II"):
        near, far = (pair_counts(size1, size2, distance) for distance in (3, 4))
        ours = " + ".join(
            f"({far[edge] - near[edge]}d + {4 * near[edge] - 3 * far[edge]})p^{size1 + size2}q^{edge}" for edge in near
        ).replace(" + 0)", ")")
        same = all(
            evaluate(theirs, p=p, q=q, d=d)
            == sum(count * p ** (size1 + size2) * q**edge for edge, count in counts.items())
            for d, counts in ((d, pair_counts(size1, size2, d)) for d in range(3, 7))
            for p, q in itertools.product((2, 3), range(1, 8))
        )
        rows.append(([str(size1), str(size2), theirs, ours], not same))
    table = ComparedTable(["S₁", "S₂", "paper", "enumerated"], rows)
    method = "Pairs for each pixel of the map at a distance d above 2, checked against the counts at d = 3 to 6."
    return Result("Table II", "Pairs at any distance", method, [_tally(table, "Formulae linear in d.")], table=table)


def _line_table(
    name: str, header: list[str], select: Callable[..., Callable[[Outlines], NDArray[np.bool_]]]
) -> ComparedTable:
    rows = []
    for *keys, six, seven in printed(name):
        for length, theirs in ((6, six), (7, seven)):
            ours = line_polynomial(length, select(*keys))
            if ours or theirs:
                rows.append(
                    ([*map(str, keys), str(length), theirs or "0", ours or "0"], not same_on_line(ours, theirs))
                )
    return ComparedTable([*header, "pixels", "paper", "enumerated"], rows)


def table_iii() -> Result:
    """The probability of each largest cluster on a line."""
    table = _line_table("III", ["σ"], largest_is)
    method = _LINE + "An entry is the probability that the largest cluster has σ pixels."
    return Result("Table III", "Detection by size", method, [_tally(table, "A polynomial for each σ.")], table=table)


def table_iv() -> Result:
    """The probability of each nearest pair on a line."""
    table = _line_table("IV", ["S₁", "S₂", "δ"], nearest_pair_is)
    method = _LINE + (
        "An entry is the probability that the largest cluster has S₂ pixels and that the nearest pair of sizes S₁ and "
        "S₂ lies δ apart. The paper states no rule for a colouring that fits two rows; here it counts in both, which "
        "may explain some differences. Others are misprints, such as r and s in the column for 6 pixels, and entries "
        "that change when the line is reversed."
    )
    finding = _tally(table, "A polynomial for each pair of sizes and distance.")
    return Result("Table IV", "Detection by distance", method, [finding], table=table)
