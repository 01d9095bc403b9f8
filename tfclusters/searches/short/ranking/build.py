"""Rebuild the shipped model from simulations alone: `python -m tfclusters.searches.short.ranking.build`."""

import argparse
import functools
import json
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

from tfclusters import intervals
from tfclusters.clustering.settings import SearchSettings
from tfclusters.conditioning.settings import ConditioningSettings
from tfclusters.data.records import Section
from tfclusters.network.background import SlidTime
from tfclusters.network.chunk import Chunk, Data
from tfclusters.network.search import ChunkNoise, RunNoise
from tfclusters.network.settings import NetworkSettings
from tfclusters.searches.short import DURATIONS
from tfclusters.searches.short.coincidences import Coincidences
from tfclusters.searches.short.ranking import examples, features, ranker, training_injections
from tfclusters.searches.short.ranking.examples import Examples, Reservoir
from tfclusters.searches.short.ranking.glitch_rates import GlitchRates
from tfclusters.searches.short.ranking.trees import FROM_SCRATCH, SHIPPED, Trees
from tfclusters.searches.short.search import ShortSearch
from tfclusters.seeds import generator
from tfclusters.simulation.strain import SimulatedStrain
from tfclusters.site.pipeline import SiteSearch
from tfclusters.site.whitened import WhitenedData

_SEED = 910_000  # and the next few; no benchmark or test uses them
_START, _CHUNK, _APART = 1_100_000_256, 2048, 4 * 2048  # chunks lie hours apart, to meet different storms
_MOST_NOISE = 40_000  # of each scenario
_SHORT_SHARE = 0.35  # of examples that are seen as a short run would see them
_SHORTEST_RUN, _SHORT_RUNS = 25, 6  # s, as in a 32 s file; and how many lengths each chunk tries
_WITH_EVERY_FEATURE, _SAMPLE_SECONDS = 6, 256  # a scenario with glitches and three sites
#: The `feature_means` for which the shipped model is right.
TRAINED_ON = SHIPPED.with_name("feature_means.json")


class Scenario(NamedTuple):
    """A run on which to train."""

    chunks: int
    simulation: Section
    detectors: tuple[str, ...] = ("H1", "L1")


_ROUGHER = [
    {"rate": 1 / 200},
    {"kind": "o3_blip", "rate": 1 / 400},
    {"kind": "o3_blip", "rate": 1 / 400, "snr": [4.5, 8]},
    {"kind": "koi_fish", "rate": 1 / 1000},
    {"kind": "whistle", "rate": 1 / 1500},
]
_UNEQUAL = {"L1": {"noise": "aligo_o3"}, "H1": {"noise": "aligo_o3", "scale": 1.4}}
SCENARIOS = (
    Scenario(22, {"noise": "aligo_o3a", "lines": []}),
    Scenario(6, {"noise": "aligo_design"}),
    Scenario(4, {"noise": "aligo_early"}),
    Scenario(26, {"preset": "o3"}),
    Scenario(12, {"preset": "o3", "glitches": _ROUGHER, "detectors": _UNEQUAL}),
    Scenario(6, {"glitches": [{"rate": 1 / 100}]}),
    Scenario(8, {"preset": "o3"}, ("H1", "L1", "V1")),
    Scenario(3, {"preset": "o3"}, ("L1", "V1")),
    Scenario(3, {"detectors": {"V1": {"noise": "virgo_design"}}}, ("H1", "L1", "V1")),
    # Glitches like the signals teach the trees to heed the glitch rates for any shape.
    Scenario(14, {"preset": "o3", "glitches": [{"kind": "crackle", "rate": 1 / 400}]}),
)


def simulate(number: int, index: int, seconds: int = _CHUNK) -> ChunkNoise:
    """Search one chunk of one of the `SCENARIOS` with the default settings."""
    scenario, start, seed = SCENARIOS[number], _START + index * _APART, _SEED + number
    conditioning, span = ConditioningSettings(), (start, start + seconds)
    segment = [[span[0] - conditioning.edge, span[1] + conditioning.edge]]
    whitened, dead, finders = {}, {}, {}
    for name in scenario.detectors:
        strain = SimulatedStrain(name, seed, scenario.simulation)
        site = SiteSearch(strain.read, segment, conditioning, SearchSettings.from_section({}))
        blocks = [site.analyse(block) for block in site.blocks]
        whitened[name], finders[name] = WhitenedData.join([each.whitened for each in blocks]), site.finder
        dead[name] = intervals.union(*(times for each in blocks for times in each.dead.values()))
    search = ShortSearch(chunk := Chunk(*span, Data(whitened, dead), NetworkSettings(), DURATIONS))
    slid_seconds = SlidTime(start, chunk.slides, chunk.live()).seconds()[1]
    injections = search.training_injections(finders, training_injections.MOST, seed, [])
    gates = dict.fromkeys(dead, intervals.union())
    return ChunkNoise(start, chunk.live(), gates, search.zero_lag_and_slides()[1], slid_seconds, injections)


def _views(glitch_rates: Mapping[str, GlitchRates], random: np.random.Generator) -> list[dict[str, GlitchRates]]:
    """The whole run's rates, and then some that shorter runs might have measured."""
    longest = min(each.seconds for each in glitch_rates.values())
    lengths = _SHORTEST_RUN * (longest / _SHORTEST_RUN) ** random.random(_SHORT_RUNS)
    return [
        dict(glitch_rates),
        *({name: each.shortened(s, random) for name, each in glitch_rates.items()} for s in lengths),
    ]


def _examples(
    found: Coincidences, views: Sequence[Mapping[str, GlitchRates]], signal: bool, random: np.random.Generator
) -> Iterator[Examples]:
    chosen = random.integers(1, len(views), len(found.rows)) * (random.random(len(found.rows)) < _SHORT_SHARE)
    for index, glitch_rates in enumerate(views):
        own = found.select((chosen == index) & ~found.loud)
        described = features.describe(own, glitch_rates)
        yield Examples.of(own, described, described.formula, signal)


def examples_of(chunks: Sequence[ChunkNoise]) -> Examples:
    """One scenario's weighted examples."""
    run = RunNoise(lambda: iter(chunks), intervals.union(), coherent=True, trains=True, tuned_for=[])
    glitch_rates, reservoir = ranker.glitch_rates(run)[0], Reservoir(_MOST_NOISE)
    signals: list[Examples] = []
    for training_set in ranker.training_sets(run):
        random = generator(_SEED, "views", training_set.chunk)
        views = _views(glitch_rates, random)
        signals += _examples(training_set.injections, views, True, random)
        reservoir.add(Examples.join(list(_examples(training_set.slides, views, False, random))), random)
    seconds = sum(each.background_seconds for each in chunks)
    return examples.balanced(Examples.join(signals), reservoir.sample(), seconds)


def feature_means() -> dict[str, float]:
    """The formula's and each feature's mean over a small fixed set of examples. The model is right only for these."""
    chunk = simulate(_WITH_EVERY_FEATURE, 0, _SAMPLE_SECONDS)
    found = examples_of([chunk])
    means = np.column_stack([found.score, found.features]).mean(axis=0, dtype=np.float64)
    return dict(zip(["formula", *(each.name for each in features.listed())], means.tolist(), strict=True))


def _rebuild(cores: int) -> None:
    parts = []
    with ProcessPoolExecutor(cores) as pool:
        for number, scenario in enumerate(SCENARIOS):
            chunks = pool.map(functools.partial(simulate, number, seconds=_CHUNK), range(scenario.chunks))
            parts.append(examples_of(list(chunks)))
            print(f"Scenario {number + 1} of {len(SCENARIOS)}: {parts[-1].signal.sum()} signals", flush=True)
    SHIPPED.write_text(Trees.grow(Examples.join(parts), features.listed(), FROM_SCRATCH).text, encoding="utf-8")
    print(f"Wrote {SHIPPED}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--means", action="store_true", help="keep the model, and only record the features' means")
    if not (arguments := parser.parse_args()).means:
        _rebuild(arguments.cores)
    TRAINED_ON.write_text(json.dumps(feature_means(), indent=1) + "\n", encoding="utf-8")
    print(f"Wrote {TRAINED_ON}")


if __name__ == "__main__":
    main()
