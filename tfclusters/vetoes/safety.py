"""Find the channels that respond to hardware injections: a veto from one would remove real signals."""

from dataclasses import dataclass

import numpy as np

from tfclusters import intervals
from tfclusters.intervals import Intervals
from tfclusters.vetoes.rounds import during, significance
from tfclusters.vetoes.settings import VetoSettings
from tfclusters.vetoes.triggers import Triggers

#: Seconds by which a channel's response may lead or lag an injection.
SLACK = 0.1
#: Channels that are the strain, or the signals from which it is made, at LIGO, Virgo, GEO and KAGRA.
ALWAYS_UNSAFE = (
    *("*STRAIN*", "*HOFT*", "*HREC*", "H_*HZ", "DER_DATA_H*", "DER_H_*", "*DELTAL*", "*DARM*"),
    *("*OMC*DCPD*", "*OMC_READOUT*", "OMC_TRANS_DC*", "LSC_AS_Q*", "*_B1_PD*", "*_B1_DC*", "PR_B1_AC*", "LSC_MID_EP*"),
)


@dataclass(frozen=True)
class Response:
    """A channel's triggers during injections, at the threshold where they are least like chance.

    `tested` is false if the channel would have passed even with a trigger in every injection.
    """

    hits: int
    expected: float
    significance: float
    unsafe: bool
    tested: bool


class SafetyTest:
    """Compare the injections in which a channel has a trigger with what its rate at other times predicts."""

    def __init__(self, injections: Intervals, live: Intervals, settings: VetoSettings) -> None:
        injections = intervals.pad(injections, SLACK)
        self._during, self._elsewhere = intervals.intersect(live, injections), intervals.subtract(live, injections)
        self._seconds_elsewhere = intervals.duration(self._elsewhere)
        owner = np.searchsorted(injections[:, 0], self._during[:, 0], side="right") - 1
        seconds = np.bincount(owner, np.diff(self._during).ravel(), minlength=len(injections))
        #: The injections that fall in live time, and their seconds in it.
        self.injections, self._seconds = injections[seconds > 0], seconds[seconds > 0]
        self._thresholds = np.array(settings.thresholds)[:, None]
        self._allowed = settings.unsafe_probability / len(settings.thresholds)

    def response(self, triggers: Triggers) -> Response:
        """Test one channel."""
        from scipy import special

        count = len(self.injections)
        if not (count and self._seconds_elsewhere):
            return Response(0, 0, 0, unsafe=False, tested=False)
        injected, loudest = during(triggers, self._during), np.full(count, -np.inf)
        np.maximum.at(loudest, np.searchsorted(self.injections[:, 0], injected.time, side="right") - 1, injected.snr)
        hits = np.sum(loudest >= self._thresholds, axis=1)
        elsewhere = np.sum(during(triggers, self._elsewhere).snr >= self._thresholds, axis=1)
        rate = (elsewhere + 1) / self._seconds_elsewhere  # never taken to be zero
        chance = np.mean(-np.expm1(-np.outer(rate, self._seconds)), axis=1)
        # The binomial of the mean chance bounds the tail for injections of unequal length (Hoeffding 1956).
        probability = special.bdtrc(hits - 1, count, chance)
        worst = int(np.argmin(probability))
        least, expected = probability[worst], float(count * chance[worst])
        score = abs(np.log10(least)) if least > 0 else significance(hits[worst], expected)
        unsafe = bool(least < self._allowed)
        tested = unsafe or bool(chance[0] ** count < self._allowed)
        return Response(int(hits[worst]), expected, float(score), unsafe, tested)
