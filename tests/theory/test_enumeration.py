import itertools

import numpy as np
import pytest

from tfclusters import InputError, theory
from tfclusters.cli import main
from tfclusters.report.paper import tables as paper_tables
from tfclusters.theory import enumeration, tables

# OEIS A001168
FIXED_POLYOMINOES = [1, 2, 6, 19, 63, 216, 760, 2725, 9910, 36446, 135268, 505861]


def border(shape):
    return {(t + dt, f + df) for t, f in shape for dt, df in ((0, 1), (1, 0), (0, -1), (-1, 0))} - shape


def grown(size):
    """Shapes by adding a pixel to every smaller one, and removing the repeats."""
    shapes = {frozenset({(0, 0)})}
    for _ in range(size - 1):
        larger = (shape | {pixel} for shape in shapes for pixel in border(shape))
        shapes = {frozenset((t - min(s)[0], f - min(s)[1]) for t, f in s) for s in larger}
    return shapes


def tally(values):
    return dict(zip(*(each.tolist() for each in np.unique(values, return_counts=True)), strict=True))


def test_the_number_of_shapes_is_the_known_one():
    assert [sum(theory.perimeter_polynomial(size).values()) for size in range(1, 13)] == FIXED_POLYOMINOES


@pytest.mark.parametrize("size", range(1, 8))
def test_perimeters_match_brute_force(size):
    assert theory.perimeter_polynomial(size) == tally([len(border(shape)) for shape in grown(size)])


def test_every_black_pixel_is_in_a_cluster():
    # The sum of size * density is p, so its series has no other term up to the last size enumerated.
    total = np.zeros(13, dtype=object)
    for size in range(1, 13):
        for perimeter, count in theory.perimeter_polynomial(size).items():
            white = np.polynomial.polynomial.polypow([1, -1], perimeter, maxpower=30)[: 13 - size]
            total[size : size + len(white)] += size * count * white.astype(np.int64)
    assert total.tolist() == [0, 1] + [0] * 11


@pytest.mark.parametrize(("sizes", "distance"), [((1, 5), 2), ((3, 5), 2), ((2, 5), 3), ((5, 1), 9), ((3, 3), 2)])
def test_pairs_match_brute_force(sizes, distance):
    span = range(-distance - sum(sizes), distance + sum(sizes) + 1)
    perimeters = []
    for one, other, dt, df in itertools.product(*map(grown, sizes), span, span):
        if min(abs(t - u - dt) + abs(f - g - df) for t, f in one for u, g in other) == distance:
            perimeters.append(len(border(one | {(t + dt, f + df) for t, f in other})))
    orders = 2 if sizes[0] == sizes[1] else 1
    assert theory.pair_counts(*sizes, distance) == {edge: n // orders for edge, n in tally(perimeters).items()}


def test_pairs_grow_linearly_past_the_stored_distances():
    counts = enumeration.count_pairs(9)
    for a, b in itertools.combinations_with_replacement(range(1, 6), 2):
        assert theory.pair_counts(a, b, 9) == {edge: n for edge, n in enumerate(counts[a, b, 9]) if n}


@pytest.mark.parametrize(("table", "rows"), [(paper_tables.table_i, 44), (paper_tables.table_ii, 10)])
def test_the_papers_tables_of_pairs_are_reproduced_exactly(table, rows):
    assert [differs for _, differs in table().table.rows] == [False] * rows


def test_the_command_regenerates_the_package_data(tmp_path):
    assert main(["theory", "enumerate", "--output", str(tmp_path / "again.npz")]) == 0
    with np.load(tables.PATH) as stored, np.load(tmp_path / "again.npz") as again:
        assert stored.files == again.files
        for name in stored.files:
            np.testing.assert_array_equal(stored[name], again[name])


@pytest.mark.parametrize(
    "call",
    [
        lambda: theory.perimeter_polynomial(13),
        lambda: theory.perimeter_polynomial(0),
        lambda: theory.perimeter_polynomial(2.5),
        lambda: theory.perimeter_polynomial(10**400),
        lambda: theory.pair_counts(6, 1, 2),
        lambda: theory.pair_counts(1, 1, 1),
        lambda: enumeration.shapes_of_size(40),
    ],
)
def test_sizes_past_the_limit_are_refused(call):
    with pytest.raises(InputError, match="whole number from"):
        call()
