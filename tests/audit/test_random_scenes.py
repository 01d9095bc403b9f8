"""A small part of benchmarks/audit.py, through the command."""

import audit
import numpy as np
import pytest


def test_loud_signals_are_each_one_candidate_with_their_snr(tmp_path, public_data):
    table = audit.loud_run(tmp_path, public_data, np.random.default_rng(0), 24, slides=2000)
    loud = table[table.loud]
    assert len(loud) >= 8
    assert list(loud.candidates) == [1] * len(loud)
    assert (abs(loud.snr_ratio - 1) < audit.SNR_ERROR).all()
    # So few slides reach only once in two months. With more, this rank comes about three times a year.
    assert (loud.per_year < 12).all() and (loud["rank"] > 20).all()


@pytest.mark.long
def test_no_limit_is_far_below_the_burst_in_its_window(tmp_path, public_data):
    table = audit.target_run(tmp_path, public_data, np.random.default_rng(0), 8)
    assert table.own.notna().any() and table.own.isna().any()
    assert np.sum(table.own < 1) <= 3  # of 8 at 10 %, more has a chance of 0.005
    assert not (table.own < 1 / audit.WORST_FACTOR).any()
