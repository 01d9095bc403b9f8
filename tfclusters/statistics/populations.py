"""What a run says of each population: its volume against the false-alarm rate, and the limit on its rate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tfclusters.intervals import DAY, YEAR
from tfclusters.statistics.efficiency import Array
from tfclusters.statistics.rows import CountLimit, PopulationRow, Threshold, VolumeRow
from tfclusters.statistics.volume import FEWEST_FOUND, Volume, Weighted, notes_on_redshift

_MUCH_FAINT = 0.05  # of the volume, which is about its usual error


@dataclass(frozen=True)
class PopulationResult:
    """One population's injections in live time. `rank` and `far` (Hz) are NaN where there was no candidate."""

    name: str
    injections: Weighted
    rank: Array
    far: Array

    def _row(self, far: float, found: NDArray[np.bool_], livetime: float) -> tuple[VolumeRow, Volume | None]:
        counts = self.name, far, len(found), int(found.sum())
        if (volume := self.injections.volume(found)) is None:
            return VolumeRow(*counts), None
        sizes = volume.distance, volume.distance_error, volume.mpc3, volume.error
        volume_time = volume.mpc3 * livetime / YEAR, volume.error * livetime / YEAR
        cut = volume.effective_snr, volume.effective_snr_error
        return VolumeRow(*counts, *sizes, *volume_time, *cut, volume.comoving_share), volume

    def curve(self, rates: Sequence[float], livetime: float) -> list[VolumeRow]:
        """A row for each false-alarm rate in Hz, for `livetime` seconds of search."""
        return [self._row(far, self.far <= far * (1 + 1e-9), livetime)[0] for far in rates]

    def at_threshold(self, threshold: Threshold | None, count: CountLimit, calibration_error: float) -> PopulationRow:
        """The volume above the run's threshold, and the limit that follows."""
        if threshold is None:
            return PopulationRow(self.name, None, len(self.rank), None)
        row, volume = self._row(threshold.far_hz, self.rank >= threshold.rank, threshold.livetime_s)
        if volume is None:
            return PopulationRow(**vars(row), note=f"fewer than {FEWEST_FOUND} were found, too few to measure a volume")
        notes = []
        if volume.faint_share > _MUCH_FAINT:
            notes.append("the faintest are still found, so the volume is understated; lower `least_snr`")
        notes += notes_on_redshift(volume.comoving_share)
        bound = volume.lower_bound(count.confidence, calibration_error)
        counted, expected = (
            None if rate is None else rate * YEAR / DAY / bound
            for rate in (count.rate_per_day, count.expected_rate_per_day)
        )
        return PopulationRow(
            **vars(row), rate_per_mpc3_year=counted, expected_rate_per_mpc3_year=expected, note="; ".join(notes) or None
        )
