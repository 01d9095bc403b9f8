import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tfclusters.network.histogram import Histogram, rounded
from tfclusters.statistics.significance import PooledBackground, background_error

ranks = st.lists(st.floats(-20, 5000), max_size=30).map(lambda values: rounded(np.array(values)))


@given(st.lists(ranks, min_size=1, max_size=4), ranks, st.integers(1, 40))
def test_equal_slides_give_the_plain_count(chunks, candidates, allowed):
    pool = PooledBackground()
    for number, each in enumerate(chunks):
        pool.add(100 + number, 7, 7 * (100 + number), Histogram.of(each))
    everything, seconds = np.concatenate(chunks), 7 * pool.livetime
    louder = np.array([np.sum(everything >= rank) for rank in candidates])
    assert pool.louder(candidates).tolist() == louder.tolist()
    assert pool.far(candidates) == pytest.approx((1 + louder) / seconds)
    threshold = pool.threshold(allowed / seconds)
    assert 1 + np.sum(everything >= threshold) <= allowed
    assert all(rank >= threshold for rank in everything if 1 + np.sum(everything >= rank) <= allowed)
    assert pool.threshold(0.99 / seconds) is None


def test_a_noisy_chunk_with_few_slides_counts_for_its_live_time():
    """Rates of 0.01 Hz for 1000 s and 1 Hz for 100 s give 110 candidates, however many slides measured each."""
    pool = PooledBackground()
    pool.add(1000, 4000, 4e6, Histogram.of([5], [40_000]))
    pool.add(100, 10, 1000, Histogram.of([5], [1000]))
    assert pool.expected(5) == pytest.approx(110)
    assert pool.far(5) * pool.livetime == pytest.approx(110, rel=1e-4)


def test_the_backgrounds_error_is_the_larger_of_counting_and_scatter():
    assert background_error([25, 25, 25, 25], [100] * 4, [1] * 4) == pytest.approx(0.1)
    assert background_error([100, 0, 0, 0], [100] * 4, [1] * 4) == pytest.approx(np.sqrt(0.75))
