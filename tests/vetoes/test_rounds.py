import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from tfclusters import intervals
from tfclusters.vetoes import rounds
from tfclusters.vetoes.names import is_wanted, matches
from tfclusters.vetoes.settings import VetoSettings
from tfclusters.vetoes.triggers import Triggers

# Eighths of a second are exact in binary, so ties and the windows' edges are met.
TRIGGERS = st.lists(st.tuples(st.integers(0, 200).map(lambda tick: tick / 8), st.integers(5, 12)), max_size=30)


def triggers_of(pairs):
    return Triggers(*np.array(sorted(pairs), dtype=float).reshape(-1, 2).T.copy())


@pytest.mark.parametrize(("count", "expected"), [(0, 0), (0, 3), (1, 0.1), (20, 2.5), (3, 30), (300, 1), (9000, 3000)])
def test_significance_is_the_poisson_tail_even_where_it_underflows(count, expected):
    tail = special.logsumexp(stats.poisson.logpmf(np.arange(count, count + 500), expected))
    assert rounds.significance(count, expected) == pytest.approx(-tail / np.log(10), rel=1e-6, abs=1e-12)


@given(TRIGGERS, TRIGGERS)
def test_coincidences_match_brute_force(events, triggers):
    thresholds, windows = np.array([6.0, 8, 11]), np.array([0.25, 1, 3])
    levels = np.array([5.0, 9])
    counts, loud = rounds.count_coincidences(triggers_of(events), triggers_of(triggers), levels, thresholds, windows)
    assert loud.tolist() == [sum(snr >= least for _, snr in triggers) for least in thresholds]
    for (row, level, column), count in np.ndenumerate(counts):
        vetoing = [time for time, snr in triggers if snr >= thresholds[level]]
        counted = [time for time, snr in events if snr >= levels[row]]
        assert count == sum(any(abs(time - event) <= windows[column] / 2 for time in vetoing) for event in counted)


@given(TRIGGERS)
def test_clustering_matches_brute_force(pairs):
    pairs = sorted(pairs)
    kept = [
        time
        for i, (time, snr) in enumerate(pairs)
        if not any(abs(other - time) <= 1 and (louder, -k) > (snr, -i) for k, (other, louder) in enumerate(pairs))
    ]
    assert rounds.loudest_within(triggers_of(pairs), 1).time.tolist() == kept


@given(TRIGGERS, st.lists(st.tuples(st.integers(0, 25), st.integers(0, 25)), max_size=6))
def test_triggers_during_segments(pairs, segments):
    inside = [time for time, _ in sorted(pairs) if any(start <= time < end for start, end in segments)]
    assert rounds.during(triggers_of(pairs), intervals.union(segments)).time.tolist() == inside


def test_a_veto_must_be_worth_its_dead_time():
    random, live = np.random.default_rng(1), intervals.union([0, 10_000])
    events = np.sort(random.uniform(0, 10_000, 3000))
    busy = np.sort(np.r_[events[::2], random.uniform(0, 10_000, 30_000)])
    events = Triggers(events, np.full(len(events), 9.0))
    channels = {"busy": Triggers(busy, np.full(len(busy), 9.0))}
    (winner,) = rounds.run_rounds(events, channels, live, VetoSettings(min_gain=1, max_dead_fraction=0.5))
    assert winner.veto == ("busy", 8, 0.1)
    assert not rounds.run_rounds(events, channels, live, VetoSettings(min_gain=3, max_dead_fraction=0.5))
    assert not rounds.run_rounds(events, channels, live, VetoSettings(min_gain=1, max_dead_fraction=0.2))


def test_the_first_round_agrees_with_hveto(simulated_site):
    if not os.environ.get("TFCLUSTERS_REQUIRE_ALL_TESTS"):
        pytest.importorskip("hveto.core")
    from astropy.table import Table
    from hveto.core import find_max_significance

    def table(name, triggers):
        return Table({"time": triggers.time, "snr": triggers.snr, "channel": [name] * len(triggers.time)})

    site, settings = simulated_site(seed=1, seconds=4000), VetoSettings(event_thresholds=(6,))
    channels = {name: triggers for name, triggers in site.channels.items() if "UNSAFE" not in name}
    events = rounds.loudest_within(site.events, max(settings.windows))
    theirs, by_channel = find_max_significance(
        table("strain", events),
        {name: table(name, triggers) for name, triggers in channels.items()},
        "strain",
        settings.thresholds,
        settings.windows,
        4000,
    )
    ours = rounds.best_veto(events, channels, site.live, settings)
    assert ours.veto == (theirs.name, theirs.snr, theirs.window)
    assert (ours.significance, ours.expected) == pytest.approx((theirs.significance, theirs.mu), rel=1e-9)
    grid = np.array([6.0]), np.array(settings.thresholds, dtype=float), np.array(settings.windows)
    for name, triggers in channels.items():
        counts, loud = rounds.count_coincidences(events, rounds.during(triggers, site.live), *grid)
        expected = len(events.time) * np.outer(loud, settings.windows) / 4000
        assert rounds.significance(counts, expected).max() == pytest.approx(by_channel[name], rel=1e-9)


@pytest.mark.parametrize(
    ("channel", "pattern", "same"),
    [
        ("H1:PEM-EX_MIC", "h1:pem-ex_mic ", True),
        ("H1:PEM-EX_MIC", "PEM-*", True),
        ("H1:PEM-EX_MIC-X", "H1:PEM-EX_MIC_X", True),
        ("PEM_EX_MIC", "H1:PEM-EX_MIC", True),
        ("H1:MIC[1]", "H1:MIC[1]", True),
        ("H1:PEM-EX_MIC", "L1:PEM-EX_MIC", False),
        ("H1:PEM-EX_MIC_2", "H1:PEM-EX_MIC", False),
    ],
)
def test_names_match_as_people_write_them(channel, pattern, same):
    assert matches(channel, [pattern]) == same


def test_another_detectors_channels_are_not_used():
    assert [is_wanted(name, "H1", []) for name in ("H1:A", "H0:PEM-A", "A", "L1:A")] == [True, True, True, False]
