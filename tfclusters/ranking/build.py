"""Rebuild the shipped model from simulations alone: `python -m tfclusters.ranking.build [--cores N]`."""

import argparse
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

from tfclusters import intervals
from tfclusters.conditioning.settings import ConditioningSettings
from tfclusters.data.records import Section
from tfclusters.detector.settings import SearchSettings
from tfclusters.intervals import Intervals
from tfclusters.network.background import SlidTime
from tfclusters.network.chunk import Chunk, Data
from tfclusters.network.coincidences import Coincidences
from tfclusters.network.settings import NetworkSettings
from tfclusters.ranking import examples, features, rehearsal
from tfclusters.ranking.adaptation import Lesson
from tfclusters.ranking.census import Census, sightings_at
from tfclusters.ranking.examples import Examples, Reservoir
from tfclusters.ranking.trees import FROM_SCRATCH, SHIPPED, Trees
from tfclusters.seeds import generator
from tfclusters.simulation.strain import SimulatedStrain
from tfclusters.site.pipeline import SiteSearch
from tfclusters.site.recording import Recording

_SEED = 910_000  # and the next few; no benchmark or test uses them
_START, _CHUNK, _APART = 1_100_000_256, 2048, 4 * 2048  # chunks lie hours apart, to meet different storms
_MOST_NOISE = 40_000  # of each scenario
_SHORT_SHARE = 0.35  # of examples that are seen as a short run would see them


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
    # Glitches like the signals teach the trees to heed the census for any shape.
    Scenario(14, {"preset": "o3", "glitches": [{"kind": "crackle", "rate": 1 / 400}]}),
)


class Simulated(NamedTuple):
    """A chunk's lesson, and what it adds to the census."""

    lesson: Lesson
    notable: np.ndarray
    live: Mapping[str, Intervals]


def simulate(number: int, index: int) -> Simulated:
    """Search one chunk of one of the `SCENARIOS` with the default settings."""
    scenario, start, seed = SCENARIOS[number], _START + index * _APART, _SEED + number
    conditioning, span = ConditioningSettings(), (start, start + _CHUNK)
    segment = [[span[0] - conditioning.edge, span[1] + conditioning.edge]]
    recordings, dead, finders = {}, {}, {}
    for name in scenario.detectors:
        strain = SimulatedStrain(name, seed, scenario.simulation)
        site = SiteSearch(strain.read, segment, conditioning, SearchSettings.from_section({}))
        blocks = [site.analyse(block) for block in site.blocks]
        recordings[name], finders[name] = Recording.join([each.recording for each in blocks]), site.finder
        dead[name] = intervals.union(*(times for each in blocks for times in each.dead.values()))
    chunk = Chunk(*span, Data(recordings, dead), NetworkSettings())
    searched, live = chunk.search(), {name: intervals.subtract(span, times) for name, times in dead.items()}
    seconds = SlidTime(start, chunk.slides, live).seconds()[1]
    injections = rehearsal.rehearse(chunk, finders, rehearsal.MOST, seed)
    return Simulated(Lesson(start, searched.slides, seconds, injections), searched.notable, live)


def _censuses(run: Sequence[Simulated]) -> dict[str, Census]:
    notable = np.concatenate([each.notable for each in run])
    return {
        name: Census.of(sightings_at(notable, index), intervals.union(*(each.live[name] for each in run)))
        for index, name in enumerate(sorted(run[0].live))
    }


def _views(censuses: Mapping[str, Census], random: np.random.Generator) -> list[dict[str, Census]]:
    """The whole run's census, and then some that shorter runs might have taken."""
    longest = min(each.seconds for each in censuses.values())
    lengths = 25 * (longest / 25) ** random.random(6)
    return [dict(censuses), *({name: each.shortened(s, random) for name, each in censuses.items()} for s in lengths)]


def _examples(
    found: Coincidences, views: Sequence[Mapping[str, Census]], signal: bool, random: np.random.Generator
) -> Iterator[Examples]:
    chosen = random.integers(1, len(views), len(found.rows)) * (random.random(len(found.rows)) < _SHORT_SHARE)
    for index, censuses in enumerate(views):
        own = found.select((chosen == index) & ~found.loud)
        described = features.describe(own, censuses)
        yield Examples.of(own, described, described.formula, signal)


def examples_of(run: Sequence[Simulated]) -> Examples:
    """One scenario's weighted examples."""
    censuses, reservoir = _censuses(run), Reservoir(_MOST_NOISE)
    signals: list[Examples] = []
    for lesson in (each.lesson for each in run):
        random = generator(_SEED, "views", lesson.chunk)
        views = _views(censuses, random)
        signals += _examples(lesson.injections, views, True, random)
        reservoir.add(Examples.join(list(_examples(lesson.slides, views, False, random))), random)
    seconds = sum(each.lesson.background_seconds for each in run)
    return examples.balanced(Examples.join(signals), reservoir.sample(), seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cores", type=int, default=2)
    parts = []
    with ProcessPoolExecutor(parser.parse_args().cores) as pool:
        for number, scenario in enumerate(SCENARIOS):
            parts.append(examples_of(list(pool.map(simulate, [number] * scenario.chunks, range(scenario.chunks)))))
            print(f"Scenario {number + 1} of {len(SCENARIOS)}: {parts[-1].signal.sum()} signals", flush=True)
    SHIPPED.write_text(Trees.grow(Examples.join(parts), features.listed(), FROM_SCRATCH).text, encoding="utf-8")
    print(f"Wrote {SHIPPED}")


if __name__ == "__main__":
    main()
