"""Boosted trees that correct a rank: LightGBM, kept deterministic, and stored as its own text."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.errors import InputError
from tfclusters.searches.short.ranking.examples import Examples
from tfclusters.searches.short.ranking.features import Feature

SHIPPED = Path(__file__).with_name("model.txt")
_TREES_AT_ONCE = 175  # which stay in the processor's cache while all coincidences pass through them
_ALWAYS = {"objective": "binary", "deterministic": True, "force_row_wise": True, "num_threads": 1, "verbosity": -1}


class Recipe(NamedTuple):
    """How many trees to grow and how finely. Hessians and `shrinkage` count training injections."""

    trees: int
    leaves: int
    learning_rate: float
    least_hessian: float
    shrinkage: float


FROM_SCRATCH = Recipe(700, 24, 0.07, 3, 10)
ADAPTING = Recipe(50, 8, 0.08, 6, 40)
TUNING = Recipe(80, 8, 0.15, 4, 15)


def _lightgbm() -> Any:
    try:
        import lightgbm
    except OSError as error:
        raise InputError(f"LightGBM cannot start ({error}). It needs OpenMP: install libgomp1, or libgomp.") from None
    return lightgbm


@dataclass(frozen=True)
class Trees:
    """A model, as LightGBM writes it."""

    text: str

    @classmethod
    @functools.cache
    def shipped(cls) -> "Trees":
        """The package's own."""
        return cls(SHIPPED.read_text(encoding="utf-8"))

    @classmethod
    def grow(cls, examples: Examples, features: Sequence[Feature], recipe: Recipe) -> "Trees":
        """Learn what to add to the examples' scores, which are log odds."""
        lightgbm = _lightgbm()
        settings = _ALWAYS | {
            "num_leaves": recipe.leaves,
            "learning_rate": recipe.learning_rate,
            "min_sum_hessian_in_leaf": recipe.least_hessian,
            "lambda_l2": recipe.shrinkage,
            "feature_fraction": 0.5,
            "max_bin": 63,
            "monotone_constraints": [each.trend for each in features],
            "monotone_constraints_method": "intermediate",
            "seed": 0,
        }
        data = lightgbm.Dataset(
            examples.features,
            examples.signal,
            weight=examples.weight,
            init_score=examples.score,
            feature_name=[each.name for each in features],
        )
        text = lightgbm.train(settings, data, recipe.trees).model_to_string()
        return cls(text[: text.index("end of trees")] + "end of trees\n")

    @functools.cached_property
    def _booster(self) -> Any:
        return _lightgbm().Booster(model_str=self.text)

    @property
    def names(self) -> list[str]:
        """Of the features that it takes."""
        return list(self._booster.feature_name())

    def correction(self, features: NDArray[np.float32]) -> NDArray[np.float64]:
        """What the trees add to each rank."""
        if not len(features):
            return np.zeros(0)
        predict = functools.partial(self._booster.predict, features, raw_score=True, num_threads=1)
        firsts = range(0, self._booster.num_trees(), _TREES_AT_ONCE)
        return np.asarray(sum(predict(start_iteration=first, num_iteration=_TREES_AT_ONCE) for first in firsts))

    def shares(self, features: NDArray[np.float32]) -> NDArray[np.float64]:
        """Each feature's share of the `correction` (its Shapley value), and last what every coincidence gets."""
        return np.asarray(self._booster.predict(features, pred_contrib=True, num_threads=1))
