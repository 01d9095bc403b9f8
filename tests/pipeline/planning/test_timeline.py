import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tfclusters import intervals
from tfclusters.conditioning.settings import ConditioningSettings
from tfclusters.errors import InputError
from tfclusters.pipeline.planning import chunks
from tfclusters.pipeline.planning.timeline import lay_out
from tfclusters.products.plan import PlannedChunk

CONDITIONING = ConditioningSettings()
SEGMENTS = st.lists(st.tuples(st.integers(0, 900), st.integers(1, 500)), max_size=4).map(
    lambda rows: intervals.union([(start, start + length) for start, length in rows])
)
NETWORKS = st.dictionaries(st.sampled_from(["V1", "H2", "L1", "K1", "H1"]), st.tuples(SEGMENTS, SEGMENTS), min_size=2)


def seconds(segments):
    return {second for start, end in np.asarray(segments, int).reshape(-1, 2) for second in range(start, end)}


def usable_by_counting(data, vetoed, start, end):
    good = (seconds(data) - seconds(vetoed)) & set(range(start - 64, end + 64))
    usable = set()
    for first in (second for second in good if second - 1 not in good):
        last = next(second for second in range(first, 2000) if second not in good)
        if last - first >= CONDITIONING.minimum_duration:
            usable |= set(range(first + CONDITIONING.edge, last - CONDITIONING.edge))
    return usable & set(range(start, end))


@given(NETWORKS, st.integers(0, 300), st.integers(600, 1400), st.integers(64, 200))
def test_every_second_is_searched_once_or_lost_for_a_reason(network, start, end, length):
    data = {name: intervals.union(pair[0], [400, 500]) for name, pair in network.items()}
    category1 = {name: intervals.intersect(pair[1], [0, 450]) for name, pair in network.items()}
    usable = {name: usable_by_counting(data[name], category1[name], start, end) for name in data}
    on = {second: sorted(name for name in usable if second in usable[name]) for second in range(start, end)}
    expected = [(second, names) for second, names in on.items() if len({name[0] for name in names}) > 1]
    if not expected:
        with pytest.raises(InputError, match="No two sites"):
            lay_out((start, end), data, category1, CONDITIONING)
        return
    timeline = lay_out((start, end), data, category1, CONDITIONING)
    cut = chunks.cut(timeline.usable, length)
    assert [(second, each.detectors) for each in cut for second in range(each.start, each.end)] == expected
    assert all(each.end - each.start < 1.5 * length for each in cut)
    assert len(expected) + sum(timeline.losses.values()) == end - start
    assert min(timeline.losses.values()) >= 0


def test_each_loss_is_charged_to_its_own_reason():
    data = {"H1": intervals.union([[0, 1000]]), "L1": intervals.union([[100, 500], [600, 610]])}
    timeline = lay_out((0.5, 1000), data, {"H1": intervals.union([200, 230]), "L1": intervals.union()}, CONDITIONING)
    assert timeline.coincident_s == {"H1L1": 410}
    assert timeline.losses == {
        "fewer than two sites had data": 589.5,
        "category 1 vetoes": 30,
        "segments too short": 10,
        "filter edges": 4 * CONDITIONING.edge,
    }


def test_a_short_coincident_stretch_is_padded_from_each_sites_own_data():
    data = {"H1": intervals.union([0, 1010]), "L1": intervals.union([1000, 2000])}
    timeline = lay_out((0, 2000), data, dict.fromkeys(data, intervals.union()), CONDITIONING)
    assert chunks.spans(chunks.cut(timeline.usable, 2048)).tolist() == [[1002, 1008]]


@pytest.mark.parametrize(("duration", "lengths"), [(10, [10]), (149, [149]), (150, [100, 50]), (249, [100, 149])])
def test_the_last_chunk_takes_a_remainder_under_half_a_chunk(duration, lengths):
    cut = chunks.cut(dict.fromkeys(["H1", "L1"], intervals.union([7, 7 + duration])), 100)
    assert [each.end - each.start for each in cut] == lengths


def chunks_of(lengths):
    return [PlannedChunk(10**6 * index, 10**6 * index + length, []) for index, length in enumerate(lengths)]


@given(st.lists(st.integers(1, 3000), min_size=1, max_size=30), st.integers(1, 30))
def test_jobs_are_filled_by_work_and_a_longer_run_keeps_the_earlier_ones(lengths, kept):
    jobs, earlier = chunks.deal(chunks_of(lengths), 1), chunks.deal(chunks_of(lengths[:kept]), 1)
    assert [chunk for job in jobs for chunk in job] == chunks_of(lengths)
    assert all(3600 <= sum(chunk.seconds for chunk in job) < 3600 + 3000 for job in jobs[:-1])
    assert jobs[: len(earlier) - 1] == earlier[:-1]


@given(st.lists(st.integers(1, 3000), min_size=1, max_size=30), st.integers(0, 10**6))
def test_injections_are_numbered_once_and_dealt_in_proportion(lengths, total):
    dealt = chunks.shares(chunks_of(lengths), total).values()
    counts = [each.count for each in dealt]
    assert [each.first for each in dealt] == [sum(counts[:index]) for index in range(len(counts))]
    assert sum(counts) == total
    assert np.abs(counts - total * np.array(lengths) / sum(lengths)).max() <= 1
