"""What each rule costs, for the plan's estimates and the resources that jobs ask for."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Cost:
    """One job's expected CPU time, peak memory and output."""

    seconds: float
    memory_mb: float
    disk_mb: float

    @property
    def minutes_requested(self) -> int:
        """With room for a slow node, a slow file system, and compiling the loops."""
        return math.ceil(10 + 4 * self.seconds / 60)


# Rule: the cost of starting a job, and of each unit of its work. From benchmarks/scale.py.
_RATES = {
    # an hour of one detector, at the default sample rate and resolutions
    "detect": (Cost(4, 1000, 0.05), Cost(2.2, 0, 8.3)),
    "triggers": (Cost(2, 1000, 0.1), Cost(0.03, 0, 0.2)),
    "vetoes": (Cost(3, 1000, 0.1), Cost(0.05, 0.2, 0)),
    # an hour of one auxiliary channel
    "auxiliary": (Cost(4, 1000, 0.05), Cost(0.5, 0, 0.02)),
    # an hour of one pair of detectors, in 1000 slides
    "coincide": (Cost(3, 1000, 0.1), Cost(0.4, 0, 0.1)),
    "rank": (Cost(4, 1000, 0.1), Cost(0.1, 0.001, 0.04)),
    # an injection at one detector
    "rehearse": (Cost(4, 1000, 0.05), Cost(0.004, 0, 0.0002)),
    "inject": (Cost(2, 1000, 0.05), Cost(0.008, 0, 0.017)),
    "recover": (Cost(3, 1000, 0.05), Cost(0.002, 0, 0.0001)),
    # an hour of one pair of detectors, for one target
    "aim": (Cost(4, 1000, 0.05), Cost(4, 0, 0.3)),
    # a waveform of a target
    "targets": (Cost(3, 1000, 0.01), Cost(0.2, 0, 0.01)),
    # a coincidence job
    "significance": (Cost(2, 1000, 0.3), Cost(0.2, 0.2, 0)),
    # a candidate that is followed up, and a background event
    "followup": (Cost(2, 1000, 0), Cost(1, 0, 2.5)),
    "report": (Cost(7, 1000, 2), Cost(1.5, 0, 1.2)),
    # an injection
    "limits": (Cost(3, 1000, 0.2), Cost(0.0001, 0.001, 0.0002)),
    "record": (Cost(1, 500, 0.01), Cost(0, 0, 0)),
    # an hour of one detector's open data at 4096 Hz
    "fetch": (Cost(1, 500, 0), Cost(1, 0, 115)),
}
RULES = tuple(_RATES)


def waveform_seconds(approximant: str) -> float:
    """Roughly what a merger's waveform costs. The effective-one-body models integrate each orbit."""
    return 3.0 if "EOB" in approximant.upper() and "ROM" not in approximant.upper() else 0.1


def length_seconds(seconds: float) -> float:
    """Roughly what its length adds to an injection's cost. A long one has its blocks conditioned again."""
    return 0.3 + 0.012 * seconds if seconds > 4 else 0.0


def estimate(rule: str, units: float = 0, extra_disk_mb: float = 0) -> Cost:
    """The cost of a job that does so many units of its rule's work."""
    start, unit = _RATES[rule]
    return Cost(
        start.seconds + units * unit.seconds,
        start.memory_mb + units * unit.memory_mb,
        start.disk_mb + units * unit.disk_mb + extra_disk_mb,
    )
