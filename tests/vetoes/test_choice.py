import json

import numpy as np
import pytest
from scipy import stats

from tfclusters import intervals
from tfclusters.vetoes import safety
from tfclusters.vetoes.choice import choose_vetoes, deal_folds
from tfclusters.vetoes.rounds import Veto, during
from tfclusters.vetoes.settings import VetoSettings
from tfclusters.vetoes.triggers import Triggers

WITNESSES = {f"H1:SIM-WITNESS_{number}" for number in (1, 2, 3)}
LIVE = intervals.union([0, 10_000])


def poisson_triggers(random, rate):
    count = random.poisson(rate * 10_000)
    return Triggers(np.sort(random.uniform(0, 10_000, count)), 7 / random.random(count))


def loud(times):
    return Triggers(np.sort(times), np.full(len(times), 20.0))


@pytest.fixture(scope="module")
def site(simulated_site):
    return simulated_site(seed=1, seconds=10_000)


@pytest.fixture(scope="module")
def chosen(site):
    return choose_vetoes(site.events, site.channels, site.live, VetoSettings(), injections=site.injections)


def test_three_witnesses_are_chosen_from_a_hundred_channels_and_the_unsafe_one_is_barred(site, chosen):
    assert len(site.channels) == chosen.channels == 100
    assert {each.channel for each in chosen.rounds} == WITNESSES
    assert np.mean(intervals.contains(chosen.segments, site.witnessed)) >= 0.9
    assert intervals.duration(chosen.segments) < 0.02 * 10_000
    barred = {each.channel: each for each in chosen.safety.barred}
    assert barred["H1:SIM-UNSAFE_1"].hits >= 19 and chosen.safety.injections == 20
    assert len(barred) <= 1 + stats.binom.isf(1e-3, 99, VetoSettings.unsafe_probability)
    assert not chosen.warnings


def test_the_figures_are_those_of_the_segments_applied(site, chosen):
    counted = intervals.subtract(site.live, intervals.pad(site.injections, 1))
    events = site.events.time[
        (site.events.snr >= VetoSettings.event_snr) & intervals.contains(counted, site.events.time)
    ]
    vetoed = sum(any(start <= time < end for start, end in chosen.segments) for time in events)
    assert (chosen.events, chosen.vetoed, chosen.efficiency) == (len(events), vetoed, vetoed / len(events))
    assert chosen.dead_s == pytest.approx(intervals.duration(intervals.intersect(chosen.segments, counted)))
    for key in "vetoed", "efficiency", "dead_s", "dead_fraction":
        assert sum(getattr(each, key) for each in chosen.rounds) == pytest.approx(getattr(chosen, key))


def test_without_injections_the_unsafe_channel_wins_and_the_result_says_it_is_untested(site):
    few = {name: triggers for name, triggers in site.channels.items() if "USELESS" not in name}
    result = choose_vetoes(site.events, few, site.live, VetoSettings())
    assert result.rounds[0].channel == "H1:SIM-UNSAFE_1"
    assert "H1:SIM-UNSAFE_1" in result.warnings[0]
    result = choose_vetoes(site.events, few, site.live, VetoSettings(), unsafe=["sim-unsafe*", "H1:TYPO"])
    assert {each.channel for each in result.rounds} == WITNESSES
    assert [(each.channel, each.reason) for each in result.safety.barred] == [("H1:SIM-UNSAFE_1", "listed")]
    assert "H1:TYPO" in result.warnings[0]


@pytest.mark.parametrize("pieces", [1, 4], ids=["single events", "glitches in pieces"])
def test_useless_channels_alone_give_no_veto_in_95_percent_of_trials(pieces):
    trials, false = 60, 0
    for seed in range(trials):
        random = np.random.default_rng([pieces, seed])
        glitches = poisson_triggers(random, 0.03).time
        events = loud(np.concatenate([glitches + 0.02 * piece for piece in range(pieces)]))
        channels = {f"useless {n}": poisson_triggers(random, 10 ** random.uniform(-3, -1)) for n in range(100)}
        false += bool(choose_vetoes(events, channels, LIVE, VetoSettings()).rounds)
    assert false <= 0.05 * trials


def test_a_fold_has_no_say_in_its_own_vetoes():
    random = np.random.default_rng(2)
    events = poisson_triggers(random, 0.05)
    first, *others = deal_folds(LIVE, 5)
    assert intervals.duration(first) == 2000 and np.array_equal(intervals.union(first, *others), LIVE)
    # A perfect witness in one fold only: judged on the data that chose it, it would veto a fifth of the events.
    channels = {"fluke": loud(during(events, first).time)}
    result = choose_vetoes(events, channels, LIVE, VetoSettings())
    assert [each.folds for each in result.rounds] == [4]
    assert result.vetoed == 0


def test_safe_channels_are_rarely_barred_and_a_partial_response_is_found():
    random, settings = np.random.default_rng(3), VetoSettings()
    starts = np.arange(100, 10_000, 250.0)
    injections = np.column_stack([starts, starts + random.choice([1, 1, 30], len(starts))])
    test = safety.SafetyTest(injections, LIVE, settings)
    found = [test.response(poisson_triggers(random, 10 ** random.uniform(-3, -0.5))) for _ in range(500)]
    assert sum(each.unsafe for each in found) <= stats.binom.isf(1e-3, 500, settings.unsafe_probability)
    partial = loud(np.r_[starts[::4] + 0.5, poisson_triggers(random, 0.002).time])
    assert test.response(partial).unsafe
    assert not safety.SafetyTest(injections + 20_000, LIVE, settings).response(partial).tested


def test_vetoes_fixed_by_hand_come_first_unless_unsafe():
    channels = {"H1:A": Triggers(np.array([10.0, 20, 9999.5]), np.array([5.0, 9, 9])), "H1:CALIB_STRAIN": loud([30.0])}
    fixed = [Veto("A", 6, 3), Veto("H1:CALIB_STRAIN", 6, 1), Veto("H1:ABSENT", 6, 1)]
    result = choose_vetoes(loud([10.0, 21, 30, 50]), channels, LIVE, VetoSettings(), fixed=fixed, excluded=[[40, 60]])
    assert result.segments.tolist() == [[18.5, 21.5], [9998, 10_000]]
    assert (result.events, result.vetoed, result.livetime_s) == (3, 1, 9980)
    assert [(each.round, each.channel, each.significance) for each in result.rounds] == [(0, "H1:A", None)]
    assert "unsafe" in result.warnings[0] and "not found" in result.warnings[1]


@pytest.mark.parametrize("live", [[], [0, 30]])
def test_no_events_and_little_time_give_no_figure_that_is_not_a_number(live):
    result = choose_vetoes(loud([]), {"A": loud([5.0])}, intervals.union(live), VetoSettings(), fixed=[Veto("A", 6, 1)])
    assert result.efficiency is None and "too little" in result.warnings[-1]
    assert json.loads(result.as_json())["efficiency"] is None
