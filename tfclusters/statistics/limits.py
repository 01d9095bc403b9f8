"""Limits on the rate of bursts: of those the search can see, and of each injected waveform."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tfclusters.statistics import astrophysics
from tfclusters.statistics.astrophysics import DAY, KILOPARSEC, MEGAPARSEC, YEAR, Candle
from tfclusters.statistics.counting import (
    binomial_interval,
    chance_of_count,
    feldman_cousins,
    loudest_event,
    poisson_quantile,
)
from tfclusters.statistics.efficiency import FEWEST_INJECTIONS, Array, EfficiencyCurve, Estimate, count_in_bins

# A rate is divided by the efficiency, so none is given where the efficiency may be less than this.
LEAST_EFFICIENCY = 0.01

Row = dict[str, Any]

WAVEFORM_COLUMNS = (
    *("waveform", "frequency_hz", "injected", "found"),
    *(f"{name}{end}" for name in ("hrss50", "hrss90", "energy_msun") for end in ("", "_low", "_high")),
    *("range_mpc", "rate_per_mpc3_year", "expected_rate_per_mpc3_year", "loudest_event_rate_per_mpc3_year"),
    *("note", "loudest_event_note", "own_amplitude"),
)
EFFICIENCY_COLUMNS = ("waveform", "hrss", "hrss_start", "hrss_end", "injected", "found", "efficiency", "low", "high")
EXCLUSION_COLUMNS = (
    *("waveform", "hrss", "fit", "fit_low", "fit_high", "efficiency_bound"),
    *("rate_per_day", "expected_rate_per_day", "loudest_event_rate_per_day"),
)


def count_limit(threshold: Mapping[str, Any], confidence: float) -> Row:
    """The Feldman-Cousins interval on the rate of bursts that pass the threshold.

    `threshold` holds the `rank`, the expected `background` with its error, the live time, and the `observed` count
    unless the run is blind. A number that cannot be given is None, and `reason` then says why.
    """
    limit: Row = {"confidence": confidence} | dict.fromkeys(
        (
            *("observed", "background", "background_error", "rate_per_day", "low_per_day", "expected_rate_per_day"),
            *("excess", "p_value", "threshold_rank", "threshold_far_hz", "livetime_s", "reason"),
        )
    )
    if threshold["rank"] is None:
        return limit | {"reason": threshold["reason"]}
    background, error = threshold["background"], threshold["background_error"]
    days = threshold["limit_livetime_s"] / DAY
    typical = int(poisson_quantile(0.5, background))
    limit |= {
        "background": background,
        "background_error": error,
        "expected_rate_per_day": feldman_cousins(typical, background, confidence, background_error=error)[1] / days,
        "threshold_rank": threshold["rank"],
        "threshold_far_hz": threshold["far_hz"],
        "livetime_s": threshold["limit_livetime_s"],
    }
    observed = threshold.get("observed")
    if observed is None:
        return limit | {"reason": "The run is blind."}
    low, high = feldman_cousins(observed, background, confidence, background_error=error)
    return limit | {
        "observed": observed,
        "rate_per_day": high / days,
        "low_per_day": low / days,
        "excess": low > 0,
        "p_value": chance_of_count(observed, background, error),
    }


def signal_odds(hrss: Array, rank: Array, loudest: Mapping[str, float]) -> float:
    """Lambda of the loudest-event limit: how fast the sensitive volume falls with rank, over how fast noise does.

    Raising the threshold slides the efficiency curve along log hrss. Injections are uniform in log hrss, so the number
    lost for each unit of rank measures that slide, and the volume goes as hrss to the power -3.
    """
    distances = np.sort(np.abs(rank[~np.isnan(rank)] - loudest["rank"]))
    near = min(math.ceil(math.sqrt(len(distances))), len(distances) - 1)
    if loudest["background_slope"] <= 0 or near < 2 or distances[near] == 0:
        return math.inf  # the weakest limit of all
    per_rank = near / (2 * distances[near])
    per_log_hrss = len(hrss) / max(math.log(hrss.max() / hrss.min()), 1e-9)
    return 3 * per_rank / per_log_hrss / loudest["background_slope"]


def measured_efficiency(name: str, hrss: Array, found: NDArray[np.bool_]) -> list[Row]:
    """Rows of `EFFICIENCY_COLUMNS`, with 68 % binomial intervals."""
    if not len(hrss):
        return []
    bins = count_in_bins(hrss, found)
    columns = (bins.hrss, bins.start, bins.end, bins.total, bins.found, bins.found / bins.total)
    rows = zip(*(each.tolist() for each in (*columns, *binomial_interval(bins.found, bins.total))), strict=True)
    return [dict(zip(EFFICIENCY_COLUMNS, (name, *row), strict=True)) for row in rows]


def _ends(name: str, estimate: Estimate) -> Row:
    return {name: estimate.value, f"{name}_low": estimate.low, f"{name}_high": estimate.high}


@dataclass(frozen=True)
class Interpreter:
    """Turns a run's count into statements about each waveform.

    Attributes
    ----------
    count
        What `count_limit` returned, with a threshold.
    loudest
        The loudest candidate's `rank` and `background_slope`, or None if there is no candidate or the run is blind.
    calibration_error, candle_energy, distance_kpc
        The fractional amplitude error, the standard candle's energy in solar masses, and where to quote the energy.
    """

    count: Mapping[str, Any]
    loudest: Mapping[str, float] | None
    calibration_error: float
    candle_energy: float
    distance_kpc: float

    def waveform(self, name: str, source: Candle, hrss: Array, rank: Array) -> tuple[Row, list[Row]]:
        """One row of `WAVEFORM_COLUMNS`, and the rows of `EXCLUSION_COLUMNS`.

        `hrss` and `rank` (NaN for no candidate) are those of the injections in live time.
        """
        found = rank >= self.count["threshold_rank"]
        row: Row = dict.fromkeys(WAVEFORM_COLUMNS) | {
            "waveform": name,
            "frequency_hz": source.frequency,
            "own_amplitude": source.strength is not None,
            "injected": len(hrss),
            "found": int(found.sum()),
        }
        curve = EfficiencyCurve.fit(hrss, found)
        if curve is None:
            few = f"fewer than {FEWEST_INJECTIONS} injections fell in live time"
            return row | {"note": few if len(hrss) < FEWEST_INJECTIONS else "no injection was found"}, []

        amplitudes, notes = self._amplitudes(curve, source)
        grid = np.unique(np.geomspace(*curve.span, 61))
        low, median, high = curve.band(grid)
        bound = curve.lower_bound(grid, self.count["confidence"], self.calibration_error)
        exclusion = {"hrss": grid, "fit": median, "fit_low": low, "fit_high": high, "efficiency_bound": bound}
        row |= amplitudes
        for prefix, (per_day, its_curve) in self._rates(curve, hrss, rank).items():
            efficiency = its_curve.lower_bound(grid, self.count["confidence"], self.calibration_error)
            exclusion[f"{prefix}rate_per_day"] = per_day / np.where(efficiency >= LEAST_EFFICIENCY, efficiency, np.nan)
            if volume := self._volume(its_curve, source):
                row[f"{prefix}rate_per_mpc3_year"] = per_day * YEAR / DAY / volume
        if self.count["observed"] is not None and row["loudest_event_rate_per_mpc3_year"] is None:
            row["loudest_event_note"] = "too few injections outrank the loudest candidate"
        if volume := self._volume(curve, source):
            row["range_mpc"] = (3 * volume / (4 * math.pi)) ** (1 / 3)
            if low[0] > 0.05:
                notes.append("the quietest are still found, so the range is understated; lower injections.hrss")
            if row["range_mpc"] > 500:
                notes.append("the range ignores redshift, which matters this far")
        else:
            notes.append("too few were found to measure a volume")
        rows = [
            dict.fromkeys(EXCLUSION_COLUMNS)
            | {"waveform": name}
            | {key: float(values[index]) for key, values in exclusion.items() if not np.isnan(values[index])}
            for index in range(len(grid))
        ]
        return row | {"note": "; ".join(notes) or None}, rows

    def _amplitudes(self, curve: EfficiencyCurve, source: Candle) -> tuple[Row, list[str]]:
        """The hrss at 50 % and 90 %, the energy at 50 %, and notes on what is missing or doubtful."""
        row: Row = {}
        notes = ["the fit misses some bins, so trust the measured points"] if curve.misfits().any() else []
        unmeasured: dict[str, list[str]] = {}
        for percent in (50, 90):
            hrss = curve.hrss_at(percent / 100)
            if isinstance(hrss, str):
                unmeasured.setdefault(hrss, []).append(f"{percent} %")
                continue
            row |= _ends(f"hrss{percent}", hrss)
            if percent == 50:
                energies = (
                    astrophysics.isotropic_energy(each, self.distance_kpc * KILOPARSEC, source.mean_square_frequency)
                    for each in hrss.widened(self.calibration_error)
                )
                row |= _ends("energy_msun", Estimate(*energies))
        return row, notes + [f"efficiency of {' and '.join(levels)} is {why}" for why, levels in unmeasured.items()]

    def _rates(self, curve: EfficiencyCurve, hrss: Array, rank: Array) -> dict[str, tuple[float, EfficiencyCurve]]:
        """By column prefix, each limit on the daily rate of bursts seen, with the efficiency that goes with it."""
        rates = {"expected_": (self.count["expected_rate_per_day"], curve)}
        if self.count["observed"] is None:
            return rates
        rates[""] = (self.count["rate_per_day"], curve)
        louder = rank > (self.loudest["rank"] if self.loudest else -np.inf)
        if above_loudest := EfficiencyCurve.fit(hrss, louder):
            events = loudest_event(
                self.count["confidence"], signal_odds(hrss, rank, self.loudest) if self.loudest else 0
            )
            rates["loudest_event_"] = (events * DAY / self.count["livetime_s"], above_loudest)
        return rates

    def _volume(self, curve: EfficiencyCurve, source: Candle) -> float:
        """Lower bound on the volume in which the standard candle is seen, in Mpc^3."""
        strength = source.hrss_times_distance(self.candle_energy) / MEGAPARSEC
        return source.volume_factor * strength**3 * curve.volume(self.count["confidence"], self.calibration_error)
