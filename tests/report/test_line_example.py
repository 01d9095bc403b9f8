"""The paper's narrow-band example: Tables III and IV, and Figure 5."""

import itertools
import math
import re

import pytest
from brute_force_clusters import colourings

from tfclusters.report.paper import narrow_band, tables

P, R, S = 0.3, 0.45, 0.8
VALUES = {"p": P, "q": 1 - P, "r": R, "u": 1 - R, "s": S, "v": 1 - S}


def brute_force(length, *keys):
    chances = [P] * 6 if length == 6 else [R, *[P] * 5, S]
    total = 0
    for colouring in colourings(length):
        runs = [run.span() for run in re.finditer("1+", "".join(map(str, colouring.astype(int))))]
        counted = max((end - start for start, end in runs), default=0) == keys[len(keys) // 2]
        if len(keys) == 3:
            pairs = itertools.combinations(runs, 2)
            apart = [c - b + 1 for (a, b), (c, d) in pairs if sorted([b - a, d - c]) == list(keys[:2])]
            counted &= min(apart, default=None) == keys[2]
        total += counted * math.prod(c if black else 1 - c for c, black in zip(chances, colouring, strict=True))
    return total


@pytest.mark.parametrize(("table", "entries", "different"), [(tables.table_iii, 11, 1), (tables.table_iv, 37, 9)])
def test_the_tables_match_brute_force_and_mark_where_the_paper_does_not(table, entries, different):
    rows = table().table.rows
    for (*keys, length, printed, ours), differs in rows:
        expected = pytest.approx(brute_force(int(length), *map(int, keys)))
        assert tables.evaluate(ours, **VALUES) == expected
        assert (tables.evaluate(printed, **VALUES) != expected) == differs
    assert (len(rows), sum(differs for _, differs in rows)) == (entries, different)


def test_the_misprint_in_table_iii():
    ((*_, printed, ours),) = (cells for cells, differs in tables.table_iii().table.rows if differs)
    assert tables.same_on_line(printed, ours + " + 3p^3q^2rs")


def test_the_papers_two_settings_come_in_its_order_and_lose_under_30_percent():
    faint, loud = narrow_band.FAINT, narrow_band.LOUD
    assert narrow_band.probability(faint, 2) > narrow_band.probability(loud, 2)
    assert narrow_band.probability(faint, 3) < narrow_band.probability(loud, 3)
    for level, arrivals in itertools.product((0.1, 0.5, 0.9), (1, 8)):
        assert 0.2 < narrow_band.loss(level, arrivals) < 0.3


def test_the_detector_confirms_that_more_links_beat_the_papers_settings():
    trials, rho = 10_000, 2.8
    best = narrow_band.simulated(narrow_band.best_rule(rho), rho, trials)
    for rule in (narrow_band.FAINT, narrow_band.LOUD):
        assert best > narrow_band.simulated(rule, rho, trials) + 3 * math.sqrt(2 * 0.9 * 0.1 / trials)


def test_the_tables_have_the_papers_names():
    named = tables.table_i, tables.table_ii, tables.table_iii, tables.table_iv
    assert [table().name for table in named] == ["Table I", "Table II", "Table III", "Table IV"]
