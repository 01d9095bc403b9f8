"""What a run says of each population: its volume against the false-alarm rate, and the limit on its rate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.intervals import YEAR
from tfclusters.statistics.astrophysics import DAY
from tfclusters.statistics.efficiency import Array
from tfclusters.statistics.volume import FEWEST_FOUND, Volume, Weighted

#: Below this `comoving_share`, Euclidean space is not good enough.
EUCLIDEAN = 0.9
_MUCH_FAINT = 0.05


class VolumeRow(NamedTuple):
    """A population at one false-alarm rate. What too few injections measure is None."""

    population: str
    far_hz: float | None
    injected: int
    found: int | None
    distance_mpc: float | None = None
    distance_error_mpc: float | None = None
    volume_mpc3: float | None = None
    volume_error_mpc3: float | None = None
    volume_time_mpc3_year: float | None = None
    volume_time_error_mpc3_year: float | None = None
    effective_snr: float | None = None
    effective_snr_error: float | None = None
    comoving_share: float | None = None


class RateLimit(NamedTuple):
    """The rates per Mpc^3 and year that a population is limited to: as counted, and in noise alone."""

    rate_per_mpc3_year: float | None = None
    expected_rate_per_mpc3_year: float | None = None
    note: str | None = None


POPULATION_COLUMNS = (*VolumeRow._fields, *RateLimit._fields, "sources")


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

    def at_threshold(self, count: Mapping[str, Any], calibration_error: float) -> tuple[VolumeRow, RateLimit]:
        """The volume above the run's threshold, and the limit that follows. `count` is from `limits.count_limit`."""
        if count["threshold_rank"] is None:
            return VolumeRow(self.name, None, len(self.rank), None), RateLimit()
        row, volume = self._row(count["threshold_far_hz"], self.rank >= count["threshold_rank"], count["livetime_s"])
        if volume is None:
            return row, RateLimit(note=f"fewer than {FEWEST_FOUND} were found, too few to measure a volume")
        notes = []
        if volume.faint_share > _MUCH_FAINT:
            notes.append("the faintest are still found, so the volume is understated; lower `least_snr`")
        if volume.comoving_share < EUCLIDEAN:
            notes.append(
                "space is not Euclidean this far, and the limit per comoving volume is "
                f"{1 / volume.comoving_share:.2g} times the one given"
            )
        bound = volume.lower_bound(count["confidence"], calibration_error)
        counted, expected = (
            None if count[key] is None else count[key] * YEAR / DAY / bound
            for key in ("rate_per_day", "expected_rate_per_day")
        )
        return row, RateLimit(counted, expected, "; ".join(notes) or None)
