"""When simulated transients happen. Whatever span is asked for, the same seed puts the same ones in it."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from tfclusters.seeds import generator
from tfclusters.simulation.glitches import Glitch, random_glitch
from tfclusters.simulation.injections import Injection, random_injection
from tfclusters.simulation.restless import Swell
from tfclusters.simulation.section import GlitchSource
from tfclusters.simulation.settings import SimulationSettings

#: Seconds of GPS time that share one random stream.
CELL = 512
#: The optimal SNR of a simulated hardware injection.
HARDWARE_SNR = 30
_STORM_CELLS = 8
_STORMIEST = 0.2  # Hz
_MOST_REPEATS = 20
_LONGEST_WAIT = 4  # for a repeat, over the usual

Drawn = TypeVar("Drawn")


def _storminess(labels: tuple[int | str, ...], cell: int, storms: float) -> float:
    """A log-normal factor with a mean of 1."""
    knot, part = divmod(cell, _STORM_CELLS)
    before, after = (generator(int(labels[0]), *labels[1:], "storm", knot + step).standard_normal() for step in (0, 1))
    angle = math.pi / 2 * part / _STORM_CELLS
    return math.exp(storms * (before * math.cos(angle) + after * math.sin(angle)) - storms**2 / 2)


def poisson(
    labels: tuple[int | str, ...],
    rate: float,
    start: float,
    end: float,
    make: Callable[[np.random.Generator, float], Drawn],
    storms: float = 0,
) -> list[Drawn]:
    """`make(stream, gps)` at each time in [`start`, `end`) of the Poisson process of `rate` Hz that `labels` name.

    With `storms`, that is the mean of a rate whose logarithm has this deviation, and changes over about an hour.
    """
    found = []
    for cell in range(math.floor(start / CELL), math.ceil(end / CELL)) if rate else ():
        random = generator(int(labels[0]), *labels[1:], cell)
        mean = CELL * (min(rate * _storminess(labels, cell, storms), max(rate, _STORMIEST)) if storms else rate)
        for gps in (CELL * (cell + np.sort(random.random(random.poisson(mean))))).tolist():
            if gps >= end:
                break
            made = make(random, gps)  # also before `start`, to keep the stream in step
            if gps >= start:
                found.append(made)
    return found


def _train(source: GlitchSource, random: np.random.Generator, gps: float) -> list[Glitch]:
    """A glitch and its repeats, which keep its frequency and width."""
    train = [first := random_glitch(random, gps, source.kind, source.snr)]
    while source.repeats and len(train) <= _MOST_REPEATS and random.random() < source.repeats:
        gps += source.repeat_seconds * min(random.lognormal(0, 0.5), _LONGEST_WAIT)
        repeat = random_glitch(random, gps, first.kind, source.snr)
        train.append(replace(repeat, frequency=first.frequency, width=first.width))
    return train


def glitches(
    seed: int, settings: SimulationSettings, detector: str, index: int, start: float, end: float
) -> list[Glitch]:
    """The glitches of source number `index`."""
    source = settings.glitches[index]
    earlier = _MOST_REPEATS * _LONGEST_WAIT * source.repeat_seconds if source.repeats else 0
    labels, rate = (seed, "glitches", detector, index), source.rate * (1 - source.repeats)
    trains = poisson(labels, rate, start - earlier, end, partial(_train, source), source.storms)
    return [glitch for train in trains for glitch in train if start <= glitch.gps < end]


def swells(seed: int, settings: SimulationSettings, detector: str, start: float, end: float) -> list[Swell]:
    """The swells centred in [`start`, `end`)."""
    return [
        swell
        for index, source in enumerate(settings.swells)
        for swell in poisson((seed, "swells", detector, index), source.rate, start, end, source.draw, source.storms)
    ]


def bursts(seed: int, settings: SimulationSettings, start: float, end: float) -> list[Injection]:
    """The hidden bursts that peak at the Earth's centre in [`start`, `end`), in order of time."""
    found = []
    for index, source in enumerate(settings.bursts):

        def make(random: np.random.Generator, gps: float, index: int = index) -> Injection:
            source = settings.bursts[index]
            return replace(random_injection(source.family, index, gps, random), **source.angles)  # type: ignore[arg-type]

        found += poisson((seed, "bursts", index), source.rate, start, end, make)
        for gps in map(float, source.times):
            if start <= gps < end:
                found.append(make(generator(seed, "burst", index, repr(gps)), gps))
    return sorted(found, key=lambda burst: burst.gps)


def hardware_injections(
    seed: int, settings: SimulationSettings, detector: str, start: float, end: float
) -> list[Glitch]:
    """Sine-Gaussians put into one detector at known times, to learn which auxiliary channels respond to strain.

    There is one in each interval, mid-second, and the second differs between detectors.
    """
    interval = settings.hardware_injection_interval
    found = []
    for turn in range(math.floor(start / interval) - 1, math.ceil(end / interval) + 1) if interval else ():
        random = generator(seed, "hardware injections", detector, turn)
        gps = math.floor(interval * (turn + random.uniform(0.2, 0.8))) + 0.5
        if start <= gps < end:
            found.append(Glitch("sine_gaussian", gps, HARDWARE_SNR, random.uniform(70, 400), 9, 0))
    return found
