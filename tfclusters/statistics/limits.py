"""Limits on the rate of bursts: of those the search can see, and of each injected waveform."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.intervals import DAY, YEAR
from tfclusters.statistics import astrophysics
from tfclusters.statistics.astrophysics import KILOPARSEC, MEGAPARSEC, Candle
from tfclusters.statistics.counting import (
    binomial_interval,
    chance_of_count,
    feldman_cousins,
    loudest_event,
    poisson_quantile,
)
from tfclusters.statistics.efficiency import (
    Array,
    EfficiencyCurve,
    Estimate,
    InjectedAmplitudes,
    count_in_bins,
    too_few,
)
from tfclusters.statistics.rows import (
    MOSTLY_IN_BAND,
    CountLimit,
    EfficiencyRow,
    ExclusionRow,
    Loudest,
    SensitivityRow,
    Threshold,
    WaveformRow,
)
from tfclusters.statistics.settings import LimitSettings
from tfclusters.statistics.volume import comoving_share, notes_on_redshift

# A rate is divided by the efficiency, so none is given where the efficiency may be less than this.
LEAST_EFFICIENCY = 0.01
_BINS_FOR_HALF = 40  # place a curve's middle as well as more would, in a third of the time
_STILL_FOUND = 0.05  # an efficiency at the least hrss, from which much of the volume lies beyond the injections


def count_limit(threshold: Threshold, observed: int | None, confidence: float) -> CountLimit:
    """The Feldman-Cousins interval on the rate of bursts that pass the threshold. A blind run has observed None."""
    background, error, days = threshold.background, threshold.background_error, threshold.livetime_s / DAY
    typical = int(poisson_quantile(0.5, background))
    limit = CountLimit(
        confidence,
        background=background,
        background_error=error,
        expected_rate_per_day=feldman_cousins(typical, background, confidence, background_error=error)[1] / days,
        threshold_rank=threshold.rank,
        threshold_far_hz=threshold.far_hz,
        livetime_s=threshold.livetime_s,
    )
    if observed is None:
        return limit._replace(reason="The run is blind.")
    low, high = feldman_cousins(observed, background, confidence, background_error=error)
    return limit._replace(
        observed=observed,
        rate_per_day=high / days,
        low_per_day=low / days,
        excess=bool(low > 0),
        p_value=chance_of_count(observed, background, error),
    )


def signal_odds(hrss: Array, rank: Array, loudest: Loudest) -> float:
    """Lambda of the loudest-event limit: how fast the sensitive volume falls with rank, over how fast noise does.

    Raising the threshold slides the efficiency curve along log hrss. Injections are uniform in log hrss, so the number
    lost for each unit of rank measures that slide, and the volume goes as hrss to the power -3.
    """
    distances = np.sort(np.abs(rank[~np.isnan(rank)] - loudest.rank))
    near = min(math.ceil(math.sqrt(len(distances))), len(distances) - 1)
    if loudest.background_slope <= 0 or near < 2 or distances[near] == 0:
        return math.inf  # the weakest limit of all
    per_rank = near / (2 * distances[near])
    per_log_hrss = len(hrss) / max(math.log(hrss.max() / hrss.min()), 1e-9)
    return 3 * per_rank / per_log_hrss / loudest.background_slope


def measured_efficiency(name: str, hrss: Array, found: NDArray[np.bool_]) -> list[EfficiencyRow]:
    """The share that is found, in bins of hrss."""
    if not len(hrss):
        return []
    bins = count_in_bins(hrss, found)
    columns = (bins.hrss, bins.start, bins.end, bins.total, bins.found, bins.found / bins.total)
    rows = zip(*(each.tolist() for each in (*columns, *binomial_interval(bins.found, bins.total))), strict=True)
    return [EfficiencyRow(name, *row) for row in rows]


def sensitivity(name: str, hrss: Array, far: Array, rates: Iterable[float]) -> Iterator[SensitivityRow]:
    """The hrss at 50 % for each of these false-alarm `rates`. `far` is each injection's, in Hz, or NaN."""
    for rate in rates:
        found = far <= rate * (1 + 1e-9)
        row = SensitivityRow(name, rate, len(hrss), int(found.sum()))
        curve = EfficiencyCurve.fit(hrss, found, _BINS_FOR_HALF)
        half = curve.hrss_at(0.5) if curve else too_few(hrss) or "no injection was found"
        if isinstance(half, str):
            yield row._replace(note=half)
        else:
            yield row._replace(hrss50=half.value, hrss50_low=half.low, hrss50_high=half.high)


def notes_on_band(source: Candle) -> list[str]:
    """A note, if most of a waveform lies where nothing is searched."""
    outside = f"{math.floor(1000 * (1 - source.in_band)) / 10:g} %"
    return [f"{outside} of its energy lies outside the searched band, and counts in its hrss"] * (
        source.in_band < MOSTLY_IN_BAND
    )


class _RateLimit(NamedTuple):
    """A limit on the daily rate of bursts that are seen, the efficiency that goes with it, and its volume in Mpc^3."""

    per_day: float
    curve: EfficiencyCurve
    volume: float


@dataclass(frozen=True)
class Interpreter:
    """Turns a run's count into statements about each waveform. `loudest` is None without a candidate, or if blind."""

    threshold: Threshold
    count: CountLimit
    loudest: Loudest | None
    settings: LimitSettings

    def waveform(
        self, name: str, source: Candle, injected: InjectedAmplitudes, rank: Array
    ) -> tuple[WaveformRow, list[ExclusionRow]]:
        """`rank` is that of each of the `injected`, or NaN for no candidate."""
        hrss, found = injected.hrss, rank >= self.threshold.rank
        row = WaveformRow(
            name, source.frequency, len(hrss), int(found.sum()), own_amplitude=source.strength is not None
        )
        row = row._replace(
            emission="isotropic" if source.emission == "face-on" else source.emission, in_band=source.in_band
        )
        row = row._replace(hrss_at_1mpc=source.strength and source.strength / MEGAPARSEC)
        curve = EfficiencyCurve.fit(hrss, found)
        if curve is None:
            return row._replace(note=too_few(hrss) or "no injection was found"), []

        row, notes = self._with_amplitudes(row, curve, source)
        volume, share = self._volume(curve, source, injected, found)
        grid, rates = np.unique(np.geomspace(*curve.span, 61)), self._rates(curve, volume, source, injected, rank)
        counted, expected, loudest = (
            rate.per_day * YEAR / DAY / rate.volume if rate and rate.volume else None for rate in rates
        )
        row = row._replace(
            rate_per_mpc3_year=counted, expected_rate_per_mpc3_year=expected, loudest_event_rate_per_mpc3_year=loudest
        )
        if self.count.observed is not None and loudest is None:
            row = row._replace(loudest_event_note="too few injections outrank the loudest candidate")
        low, median, high = curve.band(grid)
        if volume:
            row = row._replace(range_mpc=(3 * volume / (4 * math.pi)) ** (1 / 3), comoving_share=share)
            if low[0] > _STILL_FOUND:
                notes.append("the quietest are still found, so the range is understated; lower injections.hrss")
            notes += notes_on_redshift(share)
        else:
            notes.append("too few were found to measure a volume")
        columns = [grid, median, low, high, self._bound(curve, grid), *(self._excluded(rate, grid) for rate in rates)]
        exclusion = [
            ExclusionRow._make([name, *(None if math.isnan(each) else each for each in values)])
            for values in np.transpose(columns).tolist()
        ]
        return row._replace(note="; ".join(notes) or None), exclusion

    def _with_amplitudes(
        self, row: WaveformRow, curve: EfficiencyCurve, source: Candle
    ) -> tuple[WaveformRow, list[str]]:
        """Add the hrss at 50 % and 90 %, and the energy and distances that follow. Also gives notes on them."""
        notes = [*notes_on_band(source), *curve.doubts()]
        unmeasured: dict[str, list[str]] = {}
        for percent in (50, 90):
            hrss = curve.hrss_at(percent / 100)
            if isinstance(hrss, str):
                unmeasured.setdefault(hrss, []).append(f"{percent} %")
                continue
            if row.hrss_at_1mpc:
                far, middle, near = (row.hrss_at_1mpc / each for each in hrss.widened(self.settings.calibration_error))
                key = f"distance{percent}_mpc"
                row = WaveformRow._make(
                    (row._asdict() | {key: middle, f"{key}_low": near, f"{key}_high": far}).values()
                )
            if percent == 90:
                row = row._replace(hrss90=hrss.value, hrss90_low=hrss.low, hrss90_high=hrss.high)
            else:
                distance = self.settings.distance_kpc * KILOPARSEC
                energy = Estimate._make(
                    astrophysics.isotropic_energy(each, distance, source.mean_square_frequency)
                    for each in hrss.widened(self.settings.calibration_error)
                )
                row = row._replace(hrss50=hrss.value, hrss50_low=hrss.low, hrss50_high=hrss.high)
                row = row._replace(energy_msun=energy.value, energy_msun_low=energy.low, energy_msun_high=energy.high)
        return row, notes + [f"efficiency of {' and '.join(levels)} is {why}" for why, levels in unmeasured.items()]

    def _rates(
        self, curve: EfficiencyCurve, volume: float, source: Candle, injected: InjectedAmplitudes, rank: Array
    ) -> list[_RateLimit | None]:
        """The limits from the count, from noise alone, and from the loudest event."""
        count = self.count
        rates = [
            None if each is None else _RateLimit(each, curve, volume)
            for each in (count.rate_per_day, count.expected_rate_per_day)
        ]
        louder = rank > (self.loudest.rank if self.loudest else -np.inf)
        if count.observed is None or not (above := EfficiencyCurve.fit(injected.hrss, louder)):
            return [*rates, None]
        events = loudest_event(count.confidence, signal_odds(injected.hrss, rank, self.loudest) if self.loudest else 0)
        volume = self._volume(above, source, injected, louder)[0]
        return [*rates, _RateLimit(events * DAY / self.threshold.livetime_s, above, volume)]

    def _bound(self, curve: EfficiencyCurve, hrss: Array) -> Array:
        return curve.lower_bound(hrss, self.count.confidence, self.settings.calibration_error)

    def _excluded(self, rate: _RateLimit | None, hrss: Array) -> Array:
        if rate is None:
            return np.full(len(hrss), np.nan)
        efficiency = self._bound(rate.curve, hrss)
        return rate.per_day / np.where(efficiency >= LEAST_EFFICIENCY, efficiency, np.nan)

    def _volume(
        self, curve: EfficiencyCurve, source: Candle, injected: InjectedAmplitudes, found: NDArray[np.bool_]
    ) -> tuple[float, float]:
        """Lower bound on the volume in which the standard candle is seen, in Mpc^3, and its mean comoving share."""
        own = injected.isotropic_curve(found) if source.emission == "rotating" else curve
        if own is None:
            return 0, 1
        factor = astrophysics.volume_factor("linear" if source.emission == "axisymmetric" else "isotropic")
        strength = factor ** (1 / 3) * source.hrss_times_distance(self.settings.candle_energy) / MEGAPARSEC
        hrss, shares = own.shells()
        volume = strength**3 * own.volume(self.count.confidence, self.settings.calibration_error)
        return volume, float(shares @ comoving_share(strength / hrss))
