"""What a target's loudest candidate rules out."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.statistics.astrophysics import MEGAPARSEC, Candle, beaming, isotropic_energy
from tfclusters.statistics.efficiency import Array, EfficiencyCurve, InjectedAmplitudes, too_few
from tfclusters.statistics.limits import measured_efficiency, notes_on_band
from tfclusters.statistics.rows import EfficiencyRow, TargetLimit
from tfclusters.statistics.settings import LimitSettings

_EUCLIDEAN = 500  # Mpc
_COSINES = (np.arange(64) + 0.5) / 64


class Excluded(NamedTuple):
    """One waveform's limits, and its efficiency in the window. `fitted` is [(hrss, low, median, high), point]."""

    limit: TargetLimit
    measured: list[EfficiencyRow]
    fitted: list[list[float]]


@dataclass(frozen=True)
class Window:
    """`searched` is the share that was live. `present` is the hrss at the Earth of a burst that it may hold, or 0."""

    searched: float
    present: float
    distance_mpc: float | None
    confidence: float
    settings: LimitSettings

    def exclude(self, name: str, source: Candle, injected: InjectedAmplitudes, found: NDArray[np.bool_]) -> Excluded:
        """From the injections in live time, and whether each outranks the loudest candidate."""
        hrss, own_amplitude = injected.hrss, source.strength is not None
        row = TargetLimit(name, source.frequency, len(hrss), int(found.sum()), own_amplitude=own_amplitude)
        row = row._replace(in_band=source.in_band, emission=source.emission)
        measured = [
            each._replace(**{key: getattr(each, key) * self.searched for key in ("efficiency", "low", "high")})
            for each in measured_efficiency(name, hrss, found)
        ]
        curve = EfficiencyCurve.fit(hrss, found)
        if curve is None:
            note = too_few(hrss) or "no injection outranks the loudest candidate"
            return Excluded(row._replace(note=note), measured, [])
        measures, notes = self._with_amplitudes(row, curve)
        if limit := self._limit(curve):
            distance, energy = self._reach(source, limit)
            measures = measures._replace(hrss_limit=limit, distance_mpc=distance, energy_msun=energy)
            if beamed := self._beamed_limit(source, curve, injected, found):
                distance, energy = self._reach(source, beamed)
                measures = measures._replace(beamed_distance_mpc=distance, beamed_energy_msun=energy)
            if max(distance, self.distance_mpc or 0) > _EUCLIDEAN:
                notes.append("distance and energy ignore redshift, which matters this far")
        elif self.searched > self.confidence and not notes:
            notes.append("the injected range holds no limit once the calibration is allowed for")
        if self._is_contradicted(measures):
            note = "the window may hold a burst that is louder than the limit would allow, so none is given"
            return Excluded(row._replace(note=note, withheld=True), measured, [])
        grid = np.geomspace(*curve.span, 61)
        fitted = np.vstack([grid, self.searched * curve.band(grid)]).tolist()
        return Excluded(measures._replace(note="; ".join([*notes_on_band(source), *notes]) or None), measured, fitted)

    def _is_contradicted(self, row: TargetLimit) -> bool:
        """Without a limit, the highest amplitude that is given would be read as one."""
        return min([each for each in (row.hrss_limit, row.hrss90) if each] or [row.hrss50 or np.inf]) < self.present

    def _limit(self, curve: EfficiencyCurve, amplitudes: Array | None = None) -> float | None:
        needed = self.confidence / self.searched
        is_pinned = needed < 1 and not isinstance(curve.hrss_at(needed), str)
        return curve.sure_hrss(needed, self.settings.calibration_error, amplitudes) if is_pinned else None

    def _beamed_limit(
        self, source: Candle, curve: EfficiencyCurve, injected: InjectedAmplitudes, found: NDArray[np.bool_]
    ) -> float | None:
        """The limit on the hrss that an isotropic source of the same energy would give."""
        if source.emission == "face-on":
            return self._limit(curve, beaming("rotating", np.ones(1)))
        if source.emission == "axisymmetric":  # whose waveform is the same from every side
            return self._limit(curve, beaming("linear", _COSINES))
        own = injected.isotropic_curve(found) if source.emission == "rotating" else None
        return self._limit(own) if own else None

    def _reach(self, source: Candle, hrss: float) -> tuple[float, float | None]:
        """The Mpc at which an isotropic standard candle gives this hrss, and the energy that does at the target."""
        energy = self.distance_mpc and isotropic_energy(
            hrss, self.distance_mpc * MEGAPARSEC, source.mean_square_frequency
        )
        return source.hrss_times_distance(self.settings.candle_energy) / hrss / MEGAPARSEC, energy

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
