import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tfclusters.network.histogram import Tally, rounded
from tfclusters.statistics.significance import PooledBackground

ranks = st.lists(st.floats(-20, 5000), max_size=30).map(lambda values: rounded(np.array(values)))


@given(st.lists(ranks, min_size=1, max_size=4), ranks, st.integers(1, 40))
def test_equal_slides_give_the_plain_count(chunks, candidates, allowed):
    pool = PooledBackground()
    for number, each in enumerate(chunks):
        pool = pool.plus(PooledBackground.of(100 + number, 7, 7 * (100 + number), Tally.of(each)))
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
    pool = pool.plus(PooledBackground.of(1000, 4000, 4e6, Tally.of([5] * 40_000)))
    pool = pool.plus(PooledBackground.of(100, 10, 1000, Tally.of([5] * 1000)))
    assert pool.expected(5) == pytest.approx(110)
    assert pool.far(5) * pool.livetime == pytest.approx(110, rel=1e-4)


def test_the_backgrounds_error_is_the_larger_of_counting_and_scatter():
    def error(counts, glitches=None):
        chunks = (PooledBackground.of(1, 100, 100, Tally.of([5] * count, glitches)) for count in counts)
        return functools.reduce(PooledBackground.plus, chunks).expected_error(5)

    assert error([25] * 4) == pytest.approx(0.1)
    assert error([25] * 4, np.c_[[0] * 25, 1 + np.arange(25)]) == pytest.approx(0.5)  # one glitch leads them all
    assert error([100, 0, 0, 0]) == pytest.approx(np.sqrt(0.75))


@given(
    st.lists(st.tuples(st.integers(1, 2000), st.integers(1, 500), ranks), min_size=1, max_size=5), st.floats(-20, 50)
)
def test_the_error_by_brute_force_and_a_chunk_that_is_taken_out_again(chunks, rank):
    pools = [PooledBackground.of(seconds, slides, seconds * slides, Tally.of(own)) for seconds, slides, own in chunks]
    pool = functools.reduce(PooledBackground.plus, pools * 2)
    pool = functools.reduce(lambda whole, each: whole.plus(each, -1), pools, pool)
    seconds, slides, counts = np.transpose([(seconds, slides, np.sum(own >= rank)) for seconds, slides, own in chunks])
    scatter = np.sum((counts / slides - np.sum(counts / slides) * seconds / seconds.sum()) ** 2)
    assert pool.expected_error(rank) ** 2 == pytest.approx(
        max(scatter, np.sum(counts / slides**2), 1 / slides.max() ** 2)
    )


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(5, 9), st.integers(0, 5)), max_size=30), st.integers(0, 5))
def test_the_variance_and_the_glitches_by_brute_force(rows, rank):
    rows = np.reshape(rows, (-1, 3)).astype(int)
    tally, above = Tally.of(rows[:, 2], rows[:, :2]), rows[rows[:, 2] >= rank]
    assert tally.variance.at_least(rank) == np.sum(np.bincount(above[:, :2].ravel()) ** 2) - len(above)
    assert tally.glitches.at_least(rank) == len(set(above[:, 0]))


def test_p_values_are_uniform_down_to_1e_4_with_a_short_and_noisy_chunk():
    """A quiet chunk of 2048 s, and one of 32 s with 298 slides, whose ranks have a far longer tail.

    A count of louder events is Poisson, so a million runs are drawn at once. Each chunk's loudest is an exponential
    draw of its expected number of louder candidates.
    """
    random, runs, slides, seconds = np.random.default_rng(21), 1_000_000, (20_000, 298), (2048, 32)
    scales = np.array([1.0, 5.0])  # each chunk has exp(-rank / scale) candidates above a rank in a lag, times these:
    rates = np.array([30.0, 3.0])
    loudest = scales * np.log(rates / random.exponential(size=(runs, 2)))
    rank, own = loudest.max(axis=1), loudest.argmax(axis=1)
    counts = random.poisson(slides * rates * np.exp(-rank[:, None] / scales))
    p_values = np.ones(runs)
    for run in np.flatnonzero(counts @ np.reciprocal(np.array(slides, float)) < 0.03):
        p_values[run] = pooled_p_value(seconds, slides, tuple(counts[run]), own[run])
    for level in 1e-4, 3e-4, 1e-3, 3e-3, 1e-2:
        assert np.sum(p_values <= level) < stats.binom.ppf(0.999, runs, level)
    # The short chunk can give no p-value under 1 / 299. Above that, none is wasted.
    assert np.sum(p_values <= 2e-2) > 0.8 * runs * 2e-2


@functools.cache
def pooled_p_value(seconds, slides, counts, own):
    pool = PooledBackground()
    for livetime, lags, count in zip(seconds, slides, counts, strict=True):
        pool = pool.plus(PooledBackground.of(livetime, lags, lags * livetime, Tally.of(np.ones(count))))
    return pool.p_value(1, slides[own])


@pytest.mark.parametrize("spread", [0.0, 1.5])
@pytest.mark.parametrize("expected", [2, 30, 400])
def test_the_interval_of_a_false_alarm_rate_covers_though_glitches_repeat(expected, spread):
    """Each glitch gives a Poisson number of slid candidates, whose mean is log-normal over the glitches."""
    random, runs, glitches, held, poisson_held = np.random.default_rng(expected), 300, 200, 0, 0
    for _ in range(runs):
        means = expected / glitches * np.exp(spread * random.standard_normal(random.poisson(glitches)) - spread**2 / 2)
        leaders = np.repeat(np.arange(len(means)), random.poisson(means))
        pool = PooledBackground()
        pool = pool.plus(
            PooledBackground.of(
                1, 1000, 1000, Tally.of(np.ones(len(leaders)), np.c_[leaders, -1 - np.arange(len(leaders))])
            )
        )
        low, high = pool.far_interval(1)
        held += low <= expected / 1000 <= high
        poisson_held += abs(len(leaders) - expected) < 1.645 * np.sqrt(expected)
        assert pool.glitches(1) == len(set(leaders))
    assert held >= stats.binom.ppf(0.001, runs, 0.9)
    assert poisson_held < 0.6 * runs or expected < 400 or not spread
