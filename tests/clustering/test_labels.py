import itertools
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tfclusters import InputError, label_clusters


def groups(labels):
    return sorted(np.argwhere(labels == label).tolist() for label in range(1, labels.max(initial=0) + 1))


def merged(sets, belong_together):
    sets = list(sets)
    for a, b in itertools.combinations(range(len(sets)), 2):
        if belong_together(a, b):
            joint = sets[a] | sets[b]
            sets = [joint if each & joint else each for each in sets]
    return sets


def by_definition(black, sigma, delta):
    pixels = [tuple(pixel) for pixel in np.argwhere(black).tolist()]

    def distance(one, other):
        return min(abs(a[0] - b[0]) + abs(a[1] - b[1]) for a in one for b in other)

    clusters = set(merged((frozenset([p]) for p in pixels), lambda a, b: distance([pixels[a]], [pixels[b]]) == 1))
    small = [each for each in clusters if len(each) < sigma]
    limit = dict(zip(itertools.combinations_with_replacement(range(1, sigma), 2), delta, strict=True))
    linked = merged(small, lambda a, b: distance(small[a], small[b]) <= limit[*sorted([len(small[a]), len(small[b])])])
    events = (clusters | set(linked)) - set(small)
    return sorted(sorted(map(list, each)) for each in events)


def test_reference_cases(public_data):
    cases = json.loads((public_data.parent / "reference" / "cluster_cases.json").read_text())
    assert len(cases) > 5
    for case in cases:
        black = np.array([[mark == "#" for mark in row] for row in case["black"]])
        assert groups(label_clusters(black, case["sigma"], case["delta"])) == sorted(map(sorted, case["events"]))


@settings(max_examples=300)
@given(st.integers(0, 2**32), st.integers(1, 18), st.integers(1, 18), st.floats(0, 0.6), st.integers(1, 6))
def test_random_maps_against_the_definition(seed, columns, rows, p, sigma):
    random = np.random.default_rng(seed)
    black = random.random((columns, rows)) < p
    delta = (random.integers(0, 7, sigma * (sigma - 1) // 2) * (random.random(sigma * (sigma - 1) // 2) < 0.6)).tolist()
    assert groups(label_clusters(black, sigma, delta)) == by_definition(black, sigma, delta)


@pytest.mark.parametrize("shape", [(0, 5), (5, 0), (3, 3)])
def test_nothing_black(shape):
    assert label_clusters(np.zeros(shape, bool), 2, [2]).tolist() == np.zeros(shape).tolist()


@pytest.mark.parametrize(
    ("black", "sigma", "delta", "message"),
    [
        ([[True]], 3, [1], "needs a list of 3"),
        ([[True]], 0, [], "at least 1"),
        ([[True]], 2, [-1], "whole numbers"),
        ([True], 1, [], "two-dimensional"),
        ([[0.5]], 1, [], "True and False"),
    ],
)
def test_bad_arguments(black, sigma, delta, message):
    with pytest.raises(InputError, match=message):
        label_clusters(black, sigma, delta)
