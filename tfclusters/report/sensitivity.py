"""What the injections show, as entries of `limits.json`.

Injections in dead time count neither as found nor as missed, like that time itself.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

from tfclusters.data.records import build
from tfclusters.products.limits import NOT_SEARCHED, FoundCount, InjectionTally, Limits, SampledInjection
from tfclusters.report import tables
from tfclusters.report.injected import InjectedSources
from tfclusters.report.results import Results
from tfclusters.statistics.efficiency import InjectedAmplitudes
from tfclusters.statistics.limits import Interpreter, measured_efficiency, sensitivity
from tfclusters.statistics.populations import PopulationResult
from tfclusters.statistics.rows import SensitivityRow
from tfclusters.statistics.volume import ROUND_TIMES, Weighted, false_alarm_rates

if TYPE_CHECKING:
    import pandas

INJECTIONS_DRAWN = 3000
_FAILURES_NAMED = 5


def _tally(own: "pandas.DataFrame") -> InjectionTally:
    outcome = own["outcome"]
    failed = own.loc[outcome == "no waveform", "number" if own["row"].isna().all() else "row"]
    return InjectionTally(
        listed=len(own),
        outside=int((outcome == "outside").sum()),
        no_waveform=len(failed),
        dead_time=int((outcome == "dead time").sum()),
        live=int((~outcome.isin(NOT_SEARCHED)).sum()),
        first_without_waveform=failed[:_FAILURES_NAMED].tolist(),
    )


def _with_waveforms(
    limits: Limits,
    interpreter: Interpreter,
    live: "pandas.DataFrame",
    sources: InjectedSources,
    rates: list[float],
) -> Limits:
    waveforms, efficiency, exclusion, by_rate = [], [], [], list[SensitivityRow]()
    for name, (shape, source) in sources.waveforms.items():
        own = live[live["waveform"] == name]
        columns = "hrss", "inclination", "rank", "far_hz"
        hrss, inclination, rank, far = (own[column].to_numpy(dtype=float) for column in columns)
        row, excluded = interpreter.waveform(name, source, InjectedAmplitudes(hrss, inclination), rank)
        waveforms.append(row._replace(kind=shape["kind"]))
        by_rate += sensitivity(name, hrss, far, rates)
        exclusion += excluded
        efficiency += measured_efficiency(name, hrss, (own["outcome"] == "found").to_numpy())
    drawn = live.sample(min(len(live), INJECTIONS_DRAWN), random_state=0).index.union(tables.loudest_missed(live).index)
    sample = [build(SampledInjection, row) for row in tables.each_row(live.loc[drawn])]
    limits = replace(limits, waveforms=waveforms, efficiency=efficiency, exclusion=exclusion)
    return replace(limits, sample=sample, sensitivity=by_rate)


def _with_populations(
    limits: Limits, results: Results, live: "pandas.DataFrame", sources: InjectedSources, rates: list[float]
) -> Limits:
    significance, rows, volumes = results.significance, [], []
    for name, population in sources.populations.items():
        own = live[live["waveform"] == name]
        weight, snr, distance, rank, far = (
            own[column].to_numpy(dtype=float)
            for column in ("volume_mpc3", "network_snr", "distance_mpc", "rank", "far_hz")
        )
        result = PopulationResult(name, Weighted(weight, snr, distance, population.least_snr), rank, far)
        row = result.at_threshold(significance.threshold, limits.upper_limit, limits.settings.calibration_error)
        rows.append(replace(row, sources=population.description))
        volumes += result.curve(rates, significance.pools.without_known.livetime)
    return replace(limits, populations=rows, volumes=volumes)


def with_sensitivity(limits: Limits, results: Results, judged: "pandas.DataFrame", sources: InjectedSources) -> Limits:
    """Add the counts of the `judged` injections, and the efficiencies, volumes and limits that they give."""
    significance, live = results.significance, judged[~judged["outcome"].isin(NOT_SEARCHED)]
    counted, pool = live[live["counted"]] if "counted" in live else live, significance.pools.without_known
    waveforms, drawn, tabled = (counted[counted["origin"] == each] for each in ("waveforms", "populations", "table"))
    rates = false_alarm_rates(pool.livetime, pool.background_livetime)
    limits = replace(limits, injections={origin: _tally(own) for origin, own in judged.groupby("origin")})
    limits = _with_populations(limits, results, drawn, sources, rates)
    if len(tabled):
        found = [FoundCount(far, int((tabled["far_hz"] <= far * (1 + 1e-9)).sum())) for far in rates]
        limits = replace(limits, table=found)
    if significance.threshold is None:
        return limits
    if "waveforms" in limits.injections:
        loudest = significance.zero_lag.loudest if significance.zero_lag else None
        interpreter = Interpreter(significance.threshold, limits.upper_limit, loudest, limits.settings)
        named = [1 / seconds for seconds in ROUND_TIMES.values() if 1 / seconds in rates]
        limits = _with_waveforms(limits, interpreter, waveforms, sources, named)
    return replace(limits, missed=list(tables.each_row(tables.loudest_missed(live))))
