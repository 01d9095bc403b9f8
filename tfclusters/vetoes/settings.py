"""How auxiliary vetoes are chosen."""

import math
from dataclasses import dataclass

from tfclusters.declaring import setting

#: Seconds either side of a span that the search of an auxiliary time series may read, at any sample rate.
SERIES_REACH = 1200


@dataclass(frozen=True)
class VetoSettings:
    """The `vetoes` section."""

    event_snr: float = setting(
        "Efficiency is quoted on strain events of at least this SNR. Keep it above the events of Gaussian noise, "
        "which no channel can witness. The dead time applies to all events.",
        8,
        ge=0,
    )
    event_thresholds: tuple[float, ...] = setting(
        "Each veto is tried on the strain events that reach each of these SNRs.",
        (6, 8),
        ge=0,
        min_length=1,
        max_length=5,
    )
    thresholds: tuple[float, ...] = setting(
        "The auxiliary SNR thresholds to try. Triggers below the lowest are not kept.",
        (7, 8, 10, 15, 25, 50, 100, 300),
        ge=0,
        min_length=1,
        max_length=30,
    )
    windows: tuple[float, ...] = setting(
        "The full widths to try for the time vetoed about each trigger, in seconds.",
        (0.1, 0.2, 0.4, 0.8, 1.6),
        ge=0.001,
        le=10,
        min_length=1,
        max_length=30,
    )
    false_veto_probability: float = setting(
        "The most that the chance may be of any veto at a site whose channels are all unrelated to its strain.",
        0.01,
        gt=0,
        le=0.5,
    )
    unsafe_probability: float = setting(
        "A channel is barred when chance would give its triggers during hardware injections less often than this.",
        0.01,
        gt=0,
        le=0.5,
    )
    min_gain: float = setting("The least ratio of efficiency to dead time for which a veto is chosen.", 3, ge=1)
    max_dead_fraction: float = setting(
        "The most of the live time that the chosen vetoes may take, on the data that chooses them.", 0.1, gt=0, le=0.9
    )
    max_rounds: int = setting("The most rounds. With 0, only the vetoes fixed by hand are applied.", 20, ge=0, le=100)
    folds: int = setting(
        "The interleaved parts that time is dealt into. Each gets the vetoes chosen on the others.", 5, ge=2, le=20
    )

    def __post_init__(self) -> None:
        for name in ("event_thresholds", "thresholds", "windows"):  # the rounds take them in ascending order
            object.__setattr__(self, name, tuple(sorted(set(getattr(self, name)))))

    @property
    def least_event_snr(self) -> float:
        """The SNR below which a strain event plays no part."""
        return min(self.event_snr, *self.event_thresholds)

    def trials(self, channels: int) -> int:
        """The chances that channels unrelated to the strain have of winning a first round."""
        return max(channels, 1) * len(self.event_thresholds) * len(self.thresholds) * len(self.windows) * self.folds

    def significance_threshold(self, channels: int) -> float:
        """The significance that keeps the chance of any false veto below `false_veto_probability` (Bonferroni)."""
        return math.log10(self.trials(channels) / self.false_veto_probability)
