"""Choose one site's auxiliary vetoes over the whole run."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tfclusters import intervals
from tfclusters.config.data_sections import FixedVeto
from tfclusters.errors import InputError, listed
from tfclusters.intervals import Intervals
from tfclusters.pipeline.rules.auxiliary import read_channels
from tfclusters.pipeline.rules.detect import blocks, events_in, read_live
from tfclusters.pipeline.task import Cost, Rule, Task
from tfclusters.vetoes.settings import VetoSettings
from tfclusters.vetoes.spool import Spool, spool
from tfclusters.vetoes.triggers import Triggers

logger = logging.getLogger(__name__)

_ENOUGH_COVERAGE = 0.9


@dataclass(frozen=True, kw_only=True)
class VetoesTask(Task):
    """Writes `ChosenVetoes`. `injections` are those of the hardware, and `excluded` is vetoed already."""

    rule = Rule(
        "vetoes",
        ["work/vetoes/{detector}-{job}.json"],
        {"events": "detect", "auxiliary_triggers": "auxiliary"},
        local=True,  # it reads a little of every detect job's output, which would all have to be sent
    )
    costs = Cost(0.1, 1000, 0.1), Cost(0.05, 0.2, 0)  # an hour of one detector

    detector: str
    settings: VetoSettings
    unsafe: list[str]
    fixed: list[FixedVeto]
    injections: Intervals
    excluded: Intervals
    events: list[str]
    auxiliary: list[str]


def _loud_events(paths: Sequence[str], least_snr: float) -> Triggers:
    parts = [np.empty((2, 0))]
    for block in blocks(paths):  # one at a time: the events of Gaussian noise in a whole run would not fit in memory
        events = events_in(*block)
        parts.append(np.array([events["time"], events["snr"]])[:, events["snr"] >= least_snr])
    rows = np.hstack(parts)
    return Triggers(*rows[:, np.lexsort(rows[::-1])])


def _input_warnings(channels: Spool, searched: Mapping[str, float], livetime: float) -> list[str]:
    remarks = {
        "have no trigger in the time searched; check that their files cover it": [
            name for name in channels if np.isnan(searched[name]) and not len(channels[name].time)
        ],
        f"are missing or constant for over {1 - _ENOUGH_COVERAGE:.0%} of the live time": [
            name for name in channels if searched[name] < _ENOUGH_COVERAGE * livetime
        ],
        "have too many triggers, and only those above the SNR in brackets were used": [
            f"{name} ({channels.floor(name):.3g})" for name in channels if channels.floor(name)
        ],
    }
    return [f"These auxiliary channels {remark}: {listed(names)}." for remark, names in remarks.items() if names]


def run(task: VetoesTask) -> None:
    """Write the dead time to apply, with the rounds and the safety tests behind it."""
    from tfclusters.vetoes.choice import choose_vetoes
    from tfclusters.vetoes.rounds import Veto

    detector, settings = task.detector, task.settings
    live = read_live(task.events)
    searched: dict[str, float] = defaultdict(float)
    with spool(task.output) as channels:
        for path in task.auxiliary:
            for name, triggers, seconds in read_channels(path):
                channels.append(name, *triggers)
                searched[name] += seconds
        if task.auxiliary and not channels:
            raise InputError(
                f"The files in detectors.{detector}.auxiliary hold no channel of {detector} in the time searched. "
                "Check that they are this detector's, and the names under `channels`."
            )
        result = choose_vetoes(
            _loud_events(task.events, settings.least_event_snr),
            channels,
            live,
            settings,
            injections=task.injections,
            excluded=task.excluded,
            unsafe=task.unsafe,
            fixed=[Veto(each.channel, each.threshold, each.window) for each in task.fixed],
        )
        result.warnings.extend(_input_warnings(channels, searched, intervals.duration(live)))
    for barred in result.safety.barred:
        logger.info("%s is barred: %s", barred.channel, barred.reason)
    for each in result.rounds:
        logger.info("Round %(round)d: %(channel)s, SNR %(threshold)g, %(window)g s, in %(folds)d folds", each._asdict())
    for warning in result.warnings:
        logger.warning("%s", warning)
    result.save(task.output)
