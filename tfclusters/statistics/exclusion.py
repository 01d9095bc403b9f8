"""What a target's loudest candidate rules out."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.statistics.astrophysics import MEGAPARSEC, Candle, isotropic_energy
from tfclusters.statistics.efficiency import CHANCE_RECOVERY, Array, EfficiencyCurve, too_few
from tfclusters.statistics.limits import measured_efficiency
from tfclusters.statistics.rows import EfficiencyRow, LimitSettings, TargetLimit

_EUCLIDEAN = 500  # Mpc


class Excluded(NamedTuple):
    """One waveform's limits, and its efficiency in the window. `fitted` is [(hrss, low, median, high), point]."""

    limit: TargetLimit
    measured: list[EfficiencyRow]
    fitted: list[list[float]]


@dataclass(frozen=True)
class Window:
    """`searched` is the share that was live, and `chance` how often noise alone outranks beside an injection."""

    searched: float
    chance: float
    distance_mpc: float | None
    confidence: float
    settings: LimitSettings

    def exclude(self, name: str, source: Candle, hrss: Array, found: NDArray[np.bool_]) -> Excluded:
        """From the hrss of the injections in live time, and whether each outranks the loudest candidate."""
        row = TargetLimit(
            name, source.frequency, len(hrss), int(found.sum()), own_amplitude=source.strength is not None
        )
        measured = [
            each._replace(**{key: getattr(each, key) * self.searched for key in ("efficiency", "low", "high")})
            for each in measured_efficiency(name, hrss, found)
        ]
        curve = EfficiencyCurve.fit(hrss, found, max(self.chance, CHANCE_RECOVERY))
        if curve is None:
            note = too_few(hrss) or "no injection outranks the loudest candidate"
            return Excluded(row._replace(note=note), measured, [])
        row, notes = self._with_amplitudes(row, curve)
        needed = self.confidence / self.searched
        is_pinned = needed < 1 and not isinstance(curve.hrss_at(needed), str)
        if is_pinned and (limit := curve.sure_hrss(needed, self.settings.calibration_error)):
            distance = source.hrss_times_distance(self.settings.candle_energy) / limit / MEGAPARSEC
            energy = self.distance_mpc and isotropic_energy(
                limit, self.distance_mpc * MEGAPARSEC, source.mean_square_frequency
            )
            row = row._replace(hrss_limit=limit, distance_mpc=distance, energy_msun=energy)
            if max(distance, self.distance_mpc or 0) > _EUCLIDEAN:
                notes.append("distance and energy ignore redshift, which matters this far")
        elif self.searched > self.confidence and not notes:
            notes.append("the injected range holds no limit once the calibration is allowed for")
        grid = np.geomspace(*curve.span, 61)
        fitted = np.vstack([grid, self.searched * curve.band(grid)]).tolist()
        return Excluded(row._replace(note="; ".join(notes) or None), measured, fitted)

    def _with_amplitudes(self, row: TargetLimit, curve: EfficiencyCurve) -> tuple[TargetLimit, list[str]]:
        notes = curve.doubts()
        for percent in (50, 90):
            share = percent / 100 / self.searched
            hrss = curve.hrss_at(share) if share < 1 else "beyond the share of the window that was searched"
            if isinstance(hrss, str):
                notes.append(f"efficiency of {percent} % is {hrss}")
            elif percent == 50:
                row = row._replace(hrss50=hrss.value, hrss50_low=hrss.low, hrss50_high=hrss.high)
            else:
                row = row._replace(hrss90=hrss.value, hrss90_low=hrss.low, hrss90_high=hrss.high)
        return row, notes
