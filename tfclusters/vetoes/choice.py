"""Choose one site's vetoes so that no stretch of data has a say in its own.

Time is dealt into interleaved folds, and each fold gets the vetoes that won on the other folds. The efficiency and
dead time of what is applied are therefore free of selection bias, and a real signal cannot help to veto itself.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from tfclusters import intervals
from tfclusters.intervals import Intervals
from tfclusters.vetoes import safety
from tfclusters.vetoes.names import matches
from tfclusters.vetoes.outcome import Barred, ChosenVetoes, Removed, Round, Safety
from tfclusters.vetoes.rounds import Channels, Veto, during, loudest_within, run_rounds
from tfclusters.vetoes.settings import VetoSettings
from tfclusters.vetoes.triggers import Triggers

#: Seconds of each turn that a fold gets: long beside a glitch, short beside the instrument's changes.
TURN = 50
#: Seconds about an injection in which the strain's events may be its own.
INJECTION_MARGIN = 1


@dataclass
class Applied:
    """A veto, with the folds that get it, and its round and significance in each."""

    veto: Veto
    folds: list[int] = field(default_factory=list)
    rounds: list[int] = field(default_factory=list)
    significances: list[float] = field(default_factory=list)


class _Only(Channels):
    def __init__(self, channels: Channels, names: list[str]) -> None:
        self._channels, self._names = channels, names

    def __getitem__(self, name: str) -> Triggers:
        return self._channels[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def deal_folds(live: Intervals, folds: int) -> list[Intervals]:
    """Split `live` by turns on a fixed grid of GPS time."""
    turns = np.unique(np.concatenate([[], *(np.arange(start // TURN, end // TURN + 1) for start, end in live)]))
    return [intervals.intersect(live, TURN * (turns[turns % folds == fold, None] + [0, 1])) for fold in range(folds)]


def cross_fit(events: Triggers, channels: Channels, folds: list[Intervals], settings: VetoSettings) -> list[Applied]:
    """The vetoes that each fold gets from rounds on the others, the earliest rounds first."""
    # The Poisson model needs independent events: the pieces of one glitch must not count as several coincidences.
    events = loudest_within(events, max(settings.windows))
    won = defaultdict(list)
    for fold in range(len(folds)):
        others = intervals.union(*folds[:fold], *folds[fold + 1 :])
        for number, winner in enumerate(run_rounds(events, channels, others, settings), start=1):
            won[winner.veto].append((fold, number, winner.significance))
    applied = [Applied(veto, *map(list, zip(*wins, strict=True))) for veto, wins in won.items()]
    return sorted(applied, key=lambda each: (min(each.rounds), -len(each.folds), -max(each.significances)))


def screen(channels: Channels, test: safety.SafetyTest, unsafe: Sequence[str]) -> Safety:
    """The channels that are `barred`, each with its evidence, and those that the `injections` left `untested`."""
    barred = []
    untested = []
    for name in sorted(channels):
        if matches(name, [*unsafe, *safety.ALWAYS_UNSAFE]):
            barred.append(Barred(name, "listed"))
            continue
        found = test.response(channels[name])
        if found.unsafe:
            barred.append(Barred(name, "responds to injections", found.hits, found.expected, found.significance))
        elif not found.tested:
            untested.append(name)
    return Safety(len(test.injections), barred, untested)


def choose_vetoes(
    events: Triggers,
    channels: Channels,
    live: Intervals,
    settings: VetoSettings,
    *,
    injections: Intervals | None = None,
    excluded: Intervals | None = None,
    unsafe: Sequence[str] = (),
    fixed: Sequence[Veto] = (),
) -> ChosenVetoes:
    """Screen the channels, choose the vetoes, and measure them.

    Parameters
    ----------
    events
        One site's strain events. The other sites are never looked at, so coincidence cannot steer the choice.
    channels
        The auxiliary triggers, by channel.
    live
        The time in which both were searched.
    injections
        When hardware injections were made.
    excluded
        Time that is vetoed already. It tests safety, and takes no part in the choice or the figures.
    unsafe
        Names or patterns of channels never to use.
    fixed
        Vetoes applied before the first round, unless their channel is barred.
    """
    injections = intervals.union([] if injections is None else injections)
    screened = screen(channels, safety.SafetyTest(injections, live, settings), unsafe)
    safe = sorted(set(channels) - {each.channel for each in screened.barred})

    searched = intervals.subtract(live, [] if excluded is None else excluded)
    counted = intervals.subtract(searched, intervals.pad(injections, INJECTION_MARGIN))
    events = during(events.where(events.snr >= settings.least_event_snr), counted)
    by_hand = [
        Applied(veto._replace(channel=name), list(range(settings.folds)), [0])
        for veto in fixed
        for name in safe
        if matches(name, [veto.channel])
    ]
    left = intervals.subtract(counted, intervals.union(*(each.veto.segments(channels) for each in by_hand)))
    applied = by_hand + cross_fit(events, _Only(channels, safe), deal_folds(left, settings.folds), settings)

    events = events.where(events.snr >= settings.event_snr)
    folds = deal_folds(live, settings.folds)
    dead, rounds = intervals.union(), []
    so_far = _figures(events, counted, dead)
    for each in applied:
        its_folds = intervals.union(*(folds[fold] for fold in each.folds))
        dead = intervals.union(dead, intervals.intersect(each.veto.segments(channels), its_folds))
        before, so_far = so_far, _figures(events, counted, dead)
        rounds.append(
            Round(
                min(each.rounds),
                *each.veto,
                len(each.folds),
                float(np.mean(each.significances)) if each.significances else None,
                so_far.vetoed - before.vetoed,
                _gain(so_far.efficiency, before.efficiency),
                so_far.dead_s - before.dead_s,
                _gain(so_far.dead_fraction, before.dead_fraction),
                so_far.efficiency,
                so_far.dead_fraction,
            )
        )

    vetoed = intervals.contains(dead, events.time)
    result = ChosenVetoes(
        dead,
        *so_far,
        livetime_s=intervals.duration(counted),
        event_snr=settings.event_snr,
        events=len(events.time),
        channels=len(channels),
        folds=settings.folds,
        trials=settings.trials(len(safe)),
        significance_threshold=settings.significance_threshold(len(safe)),
        rounds=rounds,
        efficiency_by_snr=[
            Removed(snr, int(np.sum(events.snr >= snr)), int(np.sum(vetoed[events.snr >= snr])))
            for snr in [settings.event_snr, *(snr for snr in (10, 20, 50, 100) if snr > settings.event_snr)]
        ],
        safety=screened,
        warnings=[],
    )
    return replace(result, warnings=_warnings(result, list(channels), unsafe, fixed, settings))


class _Figures(NamedTuple):
    vetoed: int
    efficiency: float | None
    dead_s: float
    dead_fraction: float | None


def _gain(now: float | None, before: float | None) -> float | None:
    return None if now is None or before is None else now - before


def _figures(events: Triggers, live: Intervals, dead: Intervals) -> _Figures:
    vetoed = int(np.sum(intervals.contains(dead, events.time)))
    seconds = intervals.duration(intervals.intersect(dead, live))
    efficiency = vetoed / len(events.time) if len(events.time) else None
    return _Figures(vetoed, efficiency, seconds, seconds / intervals.duration(live) if len(live) else None)


def _warnings(
    result: ChosenVetoes, names: list[str], unsafe: Sequence[str], fixed: Sequence[Veto], settings: VetoSettings
) -> list[str]:
    warnings = []
    barred = {each.channel for each in result.safety.barred}
    for name in dict.fromkeys(veto.channel for veto in fixed):
        if any(matches(each, [name]) for each in barred):
            warnings.append(f"The veto fixed by hand on {name} was not applied, because that channel is unsafe.")
        elif not any(matches(each, [name]) for each in names):
            warnings.append(f"The veto fixed by hand on {name} was not applied, because that channel was not found.")
    if unknown := [pattern for pattern in unsafe if not any(matches(name, [pattern]) for name in names)]:
        warnings.append(
            f"Of the channels listed as unsafe, {len(unknown)} match none in the data, such as {unknown[0]}."
        )
    if used := sorted({each.channel for each in result.rounds} & set(result.safety.untested)):
        warnings.append(
            f"Too few hardware injections fell in the time searched to show that {', '.join(used)} "
            f"{'is' if len(used) == 1 else 'are'} safe. A channel that picks up the strain vetoes real signals, "
            "and the efficiency from software injections does not show that loss."
        )
    if settings.max_rounds and result.livetime_s < settings.folds * TURN:
        warnings.append(f"Under {settings.folds * TURN} s of live time is too little to choose auxiliary vetoes on.")
    if any(each.round == settings.max_rounds > 0 for each in result.rounds):
        warnings.append(f"The choice of vetoes stopped at vetoes.max_rounds ({settings.max_rounds}); more may help.")
    return warnings
