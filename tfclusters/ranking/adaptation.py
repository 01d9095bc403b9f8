"""Fit the ranking to a run's own noise, in folds, so that nothing is ranked by trees that were trained on its time."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tfclusters.network.coincidences import Coincidences
from tfclusters.ranking import examples, features
from tfclusters.ranking.examples import Examples, Reservoir
from tfclusters.ranking.ranker import Ranker
from tfclusters.ranking.trees import ADAPTING, Recipe, Trees
from tfclusters.seeds import generator

FOLDS = 4
_MOST_NOISE = 40_000
_FEWEST = 20  # of either kind, from which to learn


class Lesson(NamedTuple):
    """One chunk's slides with their live time, and its training injections. Zero lag has no place here."""

    chunk: int
    slides: Coincidences
    background_seconds: float
    injections: Coincidences


def adapt(ranker: Ranker, chunks: list[int], lessons: Iterable[Lesson], recipe: Recipe = ADAPTING) -> Ranker:
    """The ranker with trees for each fold of the `chunks`, grown on the other folds' lessons."""
    ranker = replace(ranker, folds={chunk: index % FOLDS for index, chunk in enumerate(chunks)})
    folds = sorted(set(ranker.folds.values()))
    reservoirs, seconds, signals = [Reservoir(_MOST_NOISE // FOLDS) for _ in folds], np.zeros(len(folds)), []
    for lesson in lessons:
        fold = ranker.folds[lesson.chunk]
        reservoirs[fold].add(ranker.examples(lesson.slides, lesson.chunk, False), generator(0, "sample", lesson.chunk))
        signals.append(ranker.examples(lesson.injections, lesson.chunk, True))
        seconds[fold] += lesson.background_seconds
    both = Examples.join(signals), Examples.join([each.sample() for each in reservoirs])
    adapted = {}
    for fold in folds:
        signal, noise = (each.select(each.fold != fold) for each in both)
        if min(len(signal.score), len(noise.score)) >= _FEWEST:
            weighted = examples.balanced(signal, noise, float(np.delete(seconds, fold).sum()))
            adapted[fold] = Trees.grow(weighted, features.listed(), recipe)
    return replace(ranker, adapted=adapted)
