import json
from dataclasses import replace

import numpy as np
import pytest
from noise_and_bursts import T0, AsRun, add_burst, chunk_of, recorded, site_of_array, white

from tfclusters.searches.short.ranking import adaptation, build, features, training_injections
from tfclusters.searches.short.ranking.adaptation import TrainingSet
from tfclusters.searches.short.ranking.examples import Examples, Reservoir
from tfclusters.searches.short.ranking.trees import SHIPPED, Recipe, Trees

EAGER = Recipe(30, 8, 0.3, 0.1, 1)


@pytest.fixture(scope="module")
def run():
    """The model and training sets of four chunks, in noise where both sites glitch at 300 Hz."""
    made, random = {}, np.random.default_rng(5)
    for name in ("H1", "L1"):
        strain = white(1040, name, "training")
        for time in random.uniform(5, 1035, 40):
            add_burst(strain, time, random.uniform(7, 12), 300, q=30, phase=time)
        made[name] = recorded(strain)
    finders, training_sets = dict.fromkeys(made, site_of_array(strain).finder), []
    for start in range(8, 1032, 256):
        chunk = chunk_of(made, start, start + 256, slides=1000)
        found = AsRun(chunk)
        injections = training_injections.inject(found.search, finders, 80, 0)
        training_sets.append(TrainingSet(chunk.start, found.slides, found.seconds, injections))
    return AsRun(chunk_of(made, 8, 1032, slides=1)).ranker.model, training_sets


def adapted(ranker, training_sets):
    return adaptation.adapt(ranker, [each.chunk for each in training_sets], training_sets, EAGER)


def changed_features():
    then, now = json.loads(build.TRAINED_ON.read_text()), build.feature_means()
    assert list(now) == list(then) == ["formula", *Trees.shipped().names]
    # Another processor's rounding may move one of some thousand examples across a threshold. That has moved means
    # near 0 by 0.009.
    return {name for name in now if now[name] != pytest.approx(then[name], rel=0.01, abs=0.02)}


def test_the_shipped_model_was_trained_on_todays_features():
    assert SHIPPED.read_bytes().isascii()
    assert not changed_features(), "Rebuild the model: see docs/ranking.md"


def test_that_check_notices_a_feature_that_keeps_its_name(monkeypatch):
    monkeypatch.setattr(features, "_LOUD_LEADER", 30)
    assert "leader_strength" in changed_features()


def test_no_chunk_has_a_part_in_the_trees_that_rank_it(run):
    ranker, training_sets = run
    before = adapted(ranker, training_sets)
    assert before.adapted == adapted(ranker, training_sets).adapted
    own = training_sets[1]
    swapped = own._replace(slides=own.injections, injections=own.slides, background_seconds=1e9)
    after = adapted(ranker, [training_sets[0], swapped, *training_sets[2:]])
    same = [np.array_equal(*(r.ranks(each.slides, each.chunk) for r in (before, after))) for each in training_sets]
    assert same == [False, True, False, False]


def test_adapting_lowers_a_runs_own_glitches_against_signals(run):
    ranker, training_sets = run

    def gap(ranker):
        noise = np.concatenate([ranker.ranks(each.slides, each.chunk) for each in training_sets])
        signals = np.concatenate([ranker.ranks(each.injections, each.chunk) for each in training_sets])
        return np.median(signals) - np.sort(noise)[-100]

    assert gap(adapted(ranker, training_sets)) > gap(ranker) + 1


def test_too_few_examples_leave_the_shipped_model(run):
    ranker, training_sets = run
    few = [each._replace(injections=each.injections.select(np.arange(3))) for each in training_sets]
    assert not adapted(ranker, few).adapted


@pytest.mark.parametrize("coherent", [True, False])
def test_the_terms_add_up_to_the_rank(run, coherent):
    ranker, training_sets = run
    ranker, (chunk, _, _, found) = replace(adapted(ranker, training_sets), coherent=coherent), training_sets[0]
    assert ranker.terms(found, chunk).sum(axis=1) == pytest.approx(ranker.ranks(found, chunk), rel=1e-3, abs=0.006)


def test_training_injections_are_many_shapes_and_mostly_faint(run):
    rows = np.concatenate([each.injections.rows for each in run[1]])
    assert len(set(np.rint((rows["time"] - T0 - 0.7) / training_injections.SPACING))) > 0.9 * len(rows) > 100
    assert np.median(rows["joint"]["strength"]) < 100 < np.quantile(rows["joint"]["strength"], 0.8)
    for name, ratio in ("frequency", 4), ("time_spread", 8):
        low, high = np.quantile(rows["joint"][name], [0.05, 0.95])
        assert high > ratio * low


def test_a_reservoir_is_bounded_and_its_weights_give_the_true_counts():
    random, reservoir = np.random.default_rng(0), Reservoir(4000)
    scores = 5 + random.exponential(size=(20, 10_000))
    for part in scores:
        reservoir.add(Examples(part[:, None], part, part < 0, np.ones(len(part)), np.zeros(len(part), int)), random)
    kept = reservoir.sample()
    assert len(kept.score) == 4000
    for level in (5, 8, 11, 14):
        above = kept.weight[kept.score > level]
        assert above.sum() == pytest.approx(np.sum(scores > level), abs=4 * np.sqrt(np.sum(above * (above - 1))) + 1e-6)


def test_the_command_that_rebuilds_the_model_gives_the_same_one_on_any_number_of_cores(tmp_path, monkeypatch):
    monkeypatch.setattr(build, "SCENARIOS", (build.Scenario(2, {}),))
    monkeypatch.setattr(build, "_CHUNK", 256)
    monkeypatch.setattr(build, "FROM_SCRATCH", EAGER)
    monkeypatch.setattr(build, "_WITH_EVERY_FEATURE", 0)
    monkeypatch.setattr(build, "TRAINED_ON", tmp_path / "means.json")
    texts = []
    for cores in "12":
        monkeypatch.setattr(build, "SHIPPED", tmp_path / cores)
        monkeypatch.setattr("sys.argv", ["build", "--cores", cores])
        build.main()
        texts.append((tmp_path / cores).read_text())
    assert texts[0] == texts[1]
    assert Trees(texts[0]).names == Trees.shipped().names
