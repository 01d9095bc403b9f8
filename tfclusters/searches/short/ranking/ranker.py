"""The short search's ranking, as a run learns, stores and applies it."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tfclusters import intervals
from tfclusters.network.candidates import Coincidence, Ranking
from tfclusters.network.found import Found
from tfclusters.network.search import Arrays, Ranker, RunNoise
from tfclusters.searches.short.coincidences import Coincidences
from tfclusters.searches.short.description import describe
from tfclusters.searches.short.ranking.adaptation import TrainingSet, adapt
from tfclusters.searches.short.ranking.formula import THEMES
from tfclusters.searches.short.ranking.glitch_rates import GlitchRates, glitch_features_at
from tfclusters.searches.short.ranking.model import RankingModel
from tfclusters.searches.short.ranking.trees import ADAPTING, TUNING, Trees

_RATES = "glitch_rates", "loud_rates"


def glitch_rates(run: RunNoise) -> tuple[dict[str, GlitchRates], dict[str, GlitchRates]]:
    """Each detector's, of its notable events and of its loud transients. The latter count even where gated."""
    seen, live = defaultdict(list), defaultdict[tuple[str, str], list[list[float]]](list)
    for chunk in run.chunks():
        for index, name in enumerate(chunk.slides.detectors):
            for kind, singles in chunk.slides.glitches.items():
                seen[kind, name].append(glitch_features_at(singles, index))
                live[kind, name] += chunk.live[name].tolist() + (chunk.gates[name].tolist() if kind == "loud" else [])
    rates: dict[str, dict[str, GlitchRates]] = {"notable": {}, "loud": {}}
    for (kind, name), own in seen.items():
        rates[kind][name] = GlitchRates.of(np.concatenate(own), intervals.subtract(live[kind, name], run.known))
    return rates["notable"], rates["loud"]


def training_sets(run: RunNoise) -> Iterator[TrainingSet]:
    """Each chunk's, less what touches a known detection."""

    def unknown(found: Found) -> Coincidences:
        touches = intervals.contains(run.known, found.places["times"]).any(axis=1)
        return Coincidences.of(found.select(np.flatnonzero(~touches)))

    for chunk in run.chunks():
        injections = unknown(chunk.injections) if chunk.injections else Coincidences.none(chunk.slides.detectors)
        yield TrainingSet(chunk.start, unknown(chunk.slides), chunk.background_seconds, injections)


@dataclass(frozen=True)
class ShortRanker(Ranker):
    """A `model`, and the names of the populations that it was tuned for."""

    model: RankingModel
    tuned_for: Sequence[str] = ()

    @classmethod
    def learn(cls, run: RunNoise) -> Self:
        model = RankingModel(*glitch_rates(run), run.coherent)
        if run.trains:
            starts = [chunk.start for chunk in run.chunks()]
            model = adapt(model, starts, training_sets(run), TUNING if run.tuned_for else ADAPTING)
        return cls(model, run.tuned_for)

    def ranks(self, found: Found, chunk: int) -> NDArray[np.float64]:
        return self.model.ranks(Coincidences.of(found), chunk)

    def describe(
        self, found: Found, chosen: NDArray[np.intp], ranks: NDArray[np.float64], chunk: int
    ) -> list[Coincidence]:
        own = Coincidences.of(found)
        terms = self.model.terms(own.select(chosen), chunk).round(2).tolist()
        return [
            replace(describe(own, index, rank), rank_terms=dict(zip(THEMES, each, strict=True)))
            for index, rank, each in zip(chosen, ranks, terms, strict=True)
        ]

    def having_seen(self, glitches: Mapping[str, NDArray[np.void]], detectors: Sequence[str], span: ArrayLike) -> Self:
        model = self.model.having_seen(glitches["notable"], detectors, span)
        return self if model is self.model else replace(self, model=model)

    def about(self) -> Ranking:
        model = self.model
        about = Ranking("shipped", list(self.tuned_for), len(set(model.folds.values())), len(model.adapted))
        if not model.coherent:
            return about._replace(model="incoherent")
        return about._replace(model="tuned" if self.tuned_for else "adapted") if model.adapted else about

    def arrays(self) -> Arrays:
        model, arrays = self.model, Arrays()
        for kind in _RATES:
            for name, own in getattr(model, kind).items():
                arrays |= {f"{kind}/{name}/notable": own.notable, f"{kind}/{name}/live": own.live}
        trees = [[fold, each.text] for fold, each in model.adapted.items()]
        return arrays | {
            "model": json.dumps([list(model.glitch_rates), model.coherent, list(model.folds.items()), trees])
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        detectors, coherent, folds, trees = json.loads(str(arrays["model"]))
        events, loud = (
            {
                name: GlitchRates.of(*(np.asarray(arrays[f"{kind}/{name}/{key}"]) for key in ("notable", "live")))
                for name in detectors
            }
            for kind in _RATES
        )
        return cls(RankingModel(events, loud, coherent, dict(folds), {fold: Trees(text) for fold, text in trees}))
