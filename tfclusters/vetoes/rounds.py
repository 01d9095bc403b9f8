"""The hierarchical veto of Smith et al. 2011, Class. Quantum Grav. 28, 235005.

Each round finds the channel, SNR threshold and window whose triggers coincide most significantly with the strain's
events, and takes the time about those triggers out of the rounds that follow.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tfclusters import intervals
from tfclusters.intervals import Intervals
from tfclusters.jit import compiled
from tfclusters.vetoes.settings import VetoSettings
from tfclusters.vetoes.triggers import Floats, Triggers


def during(triggers: Triggers, times: Intervals) -> Triggers:
    """Those in `times`, which are already sorted and disjoint."""
    return triggers.where(_inside(triggers.time, times.ravel()))


@compiled
def _inside(times: Floats, edges: Floats) -> NDArray[np.bool_]:
    inside = np.empty(len(times), dtype=np.bool_)
    passed = 0
    for index, time in enumerate(times):
        while passed < len(edges) and edges[passed] <= time:
            passed += 1
        inside[index] = passed % 2 == 1
    return inside


#: Channels are asked for one at a time and not kept, so a mapping that reads from disk bounds the memory.
Channels = Mapping[str, Triggers]


class Veto(NamedTuple):
    """The time within half of `window` seconds of each trigger of `channel` whose SNR reaches `threshold`."""

    channel: str
    threshold: float
    window: float

    def segments(self, channels: Channels) -> Intervals:
        """The time that it vetoes."""
        triggers = channels[self.channel]
        return intervals.around(triggers.time[triggers.snr >= self.threshold], self.window / 2)


@dataclass(frozen=True)
class Winner:
    """The best veto of a round, with the coincidences that it had and that chance would give."""

    veto: Veto
    significance: float
    coincidences: int
    expected: float


def significance(count: ArrayLike, expected: ArrayLike) -> Floats:
    """-log10 of the Poisson probability of `count` or more."""
    from scipy import special

    count, expected = np.broadcast_arrays(np.asarray(count, dtype=float), np.asarray(expected, dtype=float))
    with np.errstate(divide="ignore"):
        logarithm = np.array(np.log(np.where(count > 0, special.gammainc(np.maximum(count, 1), expected), 1)))
    tiny = logarithm < -600
    n, mu = count[tiny], expected[tiny]
    # Where the probability underflows, the tail is its first term times a geometric series.
    logarithm[tiny] = special.xlogy(n, mu) - mu - special.gammaln(n + 1) - np.log1p(-mu / (n + 1))
    return np.abs(logarithm) / np.log(10)


def count_coincidences(
    events: Triggers, triggers: Triggers, event_thresholds: Floats, thresholds: Floats, windows: Floats
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Count the events that have a trigger in their window, and the triggers that reach each threshold.

    The first is indexed [event threshold, threshold, window]. `windows` are in ascending order.
    """
    return _count(*events, *triggers, event_thresholds, thresholds, windows)


@compiled
def _count(
    event_time: Floats,
    event_snr: Floats,
    time: Floats,
    snr: Floats,
    event_thresholds: Floats,
    thresholds: Floats,
    windows: Floats,
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    coincidences = np.zeros((len(event_thresholds), len(thresholds), len(windows)), dtype=np.int64)
    loud = np.zeros(len(thresholds), dtype=np.int64)
    for level, threshold in enumerate(thresholds):
        for value in snr:
            loud[level] += value >= threshold
    reach, first = windows[-1] / 2, 0
    for number, event in enumerate(event_time):
        while first < len(time) and event - time[first] > reach:
            first += 1
        last = first
        while last < len(time) and time[last] - event <= reach:
            last += 1
        for level in range(len(thresholds) if last > first else 0):
            nearest = np.inf
            for index in range(first, last):
                if snr[index] >= thresholds[level]:
                    nearest = min(nearest, abs(time[index] - event))
            for row in range(len(event_thresholds) if nearest <= reach else 0):
                for column, window in enumerate(windows):
                    coincidences[row, level, column] += (
                        event_snr[number] >= event_thresholds[row] and nearest <= window / 2
                    )
    return coincidences, loud


def best_veto(
    events: Triggers, channels: Channels, live: Intervals, settings: VetoSettings, spare: float = np.inf
) -> Winner | None:
    """One round on the events and triggers in `live`, among the vetoes that cost at most `spare` seconds.

    Each is tried on the events above each of `settings.event_thresholds`: loud events show a witness most plainly, and
    weak ones show how far down its triggers still help. A veto must remove `settings.min_gain` times the events that
    chance would. Of equals, the first channel, the highest threshold and the shortest window win.
    """
    live = intervals.union(live)
    events = during(events, live)
    if not (len(events.time) and len(channels)):
        return None
    grid = [
        np.array(each, dtype=float) for each in (settings.event_thresholds, settings.thresholds[::-1], settings.windows)
    ]
    counted = [count_coincidences(events, during(channels[name], live), *grid) for name in channels]
    coincidences, loud = map(np.array, zip(*counted, strict=True))
    cost = loud[:, None, :, None] * grid[2]
    expected = np.sum(events.snr >= grid[0][:, None], axis=1)[:, None, None] * cost / intervals.duration(live)
    worthwhile = (cost <= spare) & (coincidences >= settings.min_gain * expected)
    scores = np.zeros(expected.shape)
    scores[worthwhile] = significance(coincidences[worthwhile], expected[worthwhile])
    best = channel, _, threshold, window = np.unravel_index(np.argmax(scores), scores.shape)
    if scores[best] == 0:
        return None
    veto = Veto(list(channels)[channel], settings.thresholds[::-1][threshold], settings.windows[window])
    return Winner(veto, float(scores[best]), int(coincidences[best]), float(expected[best]))


def run_rounds(events: Triggers, channels: Channels, live: Intervals, settings: VetoSettings) -> list[Winner]:
    """The winner of each round, until none is significant after the trials or the dead time allowed is spent."""
    needed = settings.significance_threshold(len(channels))
    least_live = (1 - settings.max_dead_fraction) * intervals.duration(live)
    winners: list[Winner] = []
    while len(winners) < settings.max_rounds:
        winner = best_veto(events, channels, live, settings, spare=intervals.duration(live) - least_live)
        if winner is None or winner.significance < needed:
            break
        winners.append(winner)
        live = intervals.subtract(live, winner.veto.segments(channels))
    return winners


def loudest_within(events: Triggers, seconds: float) -> Triggers:
    """The events that have no louder one within `seconds`. Of equals, the first stays."""
    keep = np.ones(len(events.time), dtype=bool)
    first = np.arange(len(events.time))
    step = 1
    while len(first := first[first + step < len(keep)]):
        first = first[events.time[first + step] - events.time[first] <= seconds]
        keep[np.where(events.snr[first + step] > events.snr[first], first, first + step)] = False
        step += 1
    return events.where(keep)
