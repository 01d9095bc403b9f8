"""Choose one site's auxiliary vetoes over the whole run."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from tfclusters import intervals
from tfclusters.contracts.tasks import VetoesTask
from tfclusters.errors import InputError, listed
from tfclusters.vetoes.choice import choose_vetoes
from tfclusters.vetoes.rounds import Triggers, Veto
from tfclusters.workfiles.site_files import read_events, read_live
from tfclusters.workfiles.trigger_spool import Spool, read_channels, spool

logger = logging.getLogger(__name__)

_ENOUGH_COVERAGE = 0.9


def _loud_events(paths: Sequence[str], least_snr: float) -> Triggers:
    parts = [np.empty((2, 0))]
    for path in paths:  # one at a time: the events of Gaussian noise in a whole run would not fit in memory
        events = read_events([path])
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
