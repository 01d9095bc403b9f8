"""What the injections show, as entries of `limits.json`.

Injections in dead time count neither as found nor as missed, like that time itself.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

from tfclusters.config.search_sections import InjectionsSection
from tfclusters.data.records import build
from tfclusters.intervals import Intervals
from tfclusters.products.limits import NOT_SEARCHED, FoundCount, InjectionTally, Limits, SampledInjection
from tfclusters.report import tables
from tfclusters.report.results import Results
from tfclusters.simulation.candles import candle
from tfclusters.simulation.injections import listed_families
from tfclusters.simulation.populations import populations
from tfclusters.statistics.efficiency import InjectedAmplitudes
from tfclusters.statistics.limits import Interpreter, measured_efficiency
from tfclusters.statistics.populations import PopulationResult
from tfclusters.statistics.volume import Weighted, false_alarm_rates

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
    limits: Limits, interpreter: Interpreter, live: "pandas.DataFrame", section: InjectionsSection, band: Intervals
) -> Limits:
    waveforms, efficiency, exclusion = [], [], []
    for family in listed_families(section.waveforms, section.hrss):
        own = live[live["waveform"] == family.name]
        hrss, inclination, rank = (own[column].to_numpy(dtype=float) for column in ("hrss", "inclination", "rank"))
        row, excluded = interpreter.waveform(
            family.name, candle(family, band), InjectedAmplitudes(hrss, inclination), rank
        )
        waveforms.append(row)
        exclusion += excluded
        efficiency += measured_efficiency(family.name, hrss, (own["outcome"] == "found").to_numpy())
    drawn = live.sample(min(len(live), INJECTIONS_DRAWN), random_state=0).index.union(tables.loudest_missed(live).index)
    sample = [build(SampledInjection, row) for row in tables.each_row(live.loc[drawn])]
    return replace(limits, waveforms=waveforms, efficiency=efficiency, exclusion=exclusion, sample=sample)


def _with_populations(
    limits: Limits, results: Results, live: "pandas.DataFrame", section: InjectionsSection, rates: list[float]
) -> Limits:
    significance, rows, volumes = results.significance, [], []
    for population in populations(section.populations):
        own = live[live["waveform"] == population.name]
        weight, snr, distance, rank, far = (
            own[column].to_numpy(dtype=float)
            for column in ("volume_mpc3", "network_snr", "distance_mpc", "rank", "far_hz")
        )
        result = PopulationResult(population.name, Weighted(weight, snr, distance, population.least_snr), rank, far)
        row = result.at_threshold(significance.threshold, limits.upper_limit, limits.settings.calibration_error)
        rows.append(replace(row, sources=population.description))
        volumes += result.curve(rates, significance.background_without_known.livetime_s)
    return replace(limits, populations=rows, volumes=volumes)


def with_sensitivity(
    limits: Limits, results: Results, judged: "pandas.DataFrame", section: InjectionsSection
) -> Limits:
    """Add the counts of the `judged` injections, and the efficiencies, volumes and limits that they give."""
    significance, live = results.significance, judged[~judged["outcome"].isin(NOT_SEARCHED)]
    waveforms, drawn, tabled = (live[live["origin"] == origin] for origin in ("waveforms", "populations", "table"))
    background = significance.background_without_known
    rates = false_alarm_rates(background.livetime_s, background.background_livetime_s)
    limits = replace(limits, injections={origin: _tally(own) for origin, own in judged.groupby("origin")})
    limits = _with_populations(limits, results, drawn, section, rates)
    if len(tabled):
        found = [FoundCount(far, int((tabled["far_hz"] <= far * (1 + 1e-9)).sum())) for far in rates]
        limits = replace(limits, table=found)
    if significance.threshold is None:
        return limits
    if "waveforms" in limits.injections:
        loudest = significance.zero_lag.loudest if significance.zero_lag else None
        interpreter = Interpreter(significance.threshold, limits.upper_limit, loudest, limits.settings)
        limits = _with_waveforms(limits, interpreter, waveforms, section, results.band)
    return replace(limits, missed=list(tables.each_row(tables.loudest_missed(live))))
