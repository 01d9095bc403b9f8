"""How auxiliary vetoes are chosen. The settings are described in the schema of the `vetoes` section."""

import math
from dataclasses import dataclass

#: Seconds either side of a span that the search of an auxiliary time series may read, at any sample rate.
SERIES_REACH = 1200


@dataclass(frozen=True)
class VetoSettings:
    """The `vetoes` section."""

    event_snr: float = 8
    event_thresholds: tuple[float, ...] = (6, 8)
    thresholds: tuple[float, ...] = (7, 8, 10, 15, 25, 50, 100, 300)
    windows: tuple[float, ...] = (0.1, 0.2, 0.4, 0.8, 1.6)
    false_veto_probability: float = 0.01
    unsafe_probability: float = 0.01
    min_gain: float = 3
    max_dead_fraction: float = 0.1
    max_rounds: int = 20
    folds: int = 5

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
