"""Fit the ranking to a run's own noise, in folds, so that nothing is ranked by trees that were trained on its time."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tfclusters.searches.short.coincidences import Coincidences
from tfclusters.searches.short.ranking import examples, features
from tfclusters.searches.short.ranking.examples import Examples, Reservoir
from tfclusters.searches.short.ranking.model import RankingModel
from tfclusters.searches.short.ranking.trees import ADAPTING, Recipe, Trees
from tfclusters.seeds import generator

FOLDS = 4  # each is ranked by trees from three quarters of the run
_MOST_NOISE = 40_000  # slid coincidences to learn from, which bounds memory
_FEWEST = 20  # of either kind, from which to learn


class TrainingSet(NamedTuple):
    """One chunk's slides with their live time, and its training injections. Zero lag has no place here."""

    chunk: int
    slides: Coincidences
    background_seconds: float
    injections: Coincidences


def adapt(
    model: RankingModel, chunks: list[int], training_sets: Iterable[TrainingSet], recipe: Recipe = ADAPTING
) -> RankingModel:
    """The model with trees for each fold of the `chunks`, grown on the other folds' training_sets."""
    model = replace(model, folds={chunk: index % FOLDS for index, chunk in enumerate(chunks)})
    folds = sorted(set(model.folds.values()))
    reservoirs, seconds, signals = [Reservoir(_MOST_NOISE // FOLDS) for _ in folds], np.zeros(len(folds)), []
    for training_set in training_sets:
        fold = model.folds[training_set.chunk]
        reservoirs[fold].add(
            model.examples(training_set.slides, training_set.chunk, False), generator(0, "sample", training_set.chunk)
        )
        signals.append(model.examples(training_set.injections, training_set.chunk, True))
        seconds[fold] += training_set.background_seconds
    both = Examples.join(signals), Examples.join([each.sample() for each in reservoirs])
    adapted = {}
    for fold in folds:
        signal, noise = (each.select(each.fold != fold) for each in both)
        if min(len(signal.score), len(noise.score)) >= _FEWEST:
            weighted = examples.balanced(signal, noise, float(np.delete(seconds, fold).sum()))
            adapted[fold] = Trees.grow(weighted, features.listed(), recipe)
    return replace(model, adapted=adapted)
