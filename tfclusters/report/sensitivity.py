"""What the injections show, as entries of `limits.json`.

Injections in dead time count neither as found nor as missed, like that time itself.
"""

from typing import TYPE_CHECKING, Any

from tfclusters.report import tables
from tfclusters.report.results import Record, Results
from tfclusters.simulation.candles import candle
from tfclusters.simulation.injections import listed_families
from tfclusters.simulation.populations import populations
from tfclusters.statistics.limits import Interpreter, measured_efficiency
from tfclusters.statistics.populations import PopulationResult
from tfclusters.statistics.volume import Weighted, false_alarm_rates

if TYPE_CHECKING:
    import pandas

INJECTIONS_DRAWN = 3000
_FAILURES_NAMED = 5


def _counts(own: "pandas.DataFrame") -> dict[str, Any]:
    outcome = own["outcome"]
    failed = own.loc[outcome == "no waveform", "number" if own["row"].isna().all() else "row"]
    return {
        "listed": len(own),
        "outside": int((outcome == "outside").sum()),
        "no_waveform": len(failed),
        "dead_time": int((outcome == "dead time").sum()),
        "live": int((~outcome.isin(tables.NOT_SEARCHED)).sum()),
        "first_without_waveform": failed[:_FAILURES_NAMED].tolist(),
    }


def _by_waveform(results: Results, limits: Record, live: "pandas.DataFrame", section: Record) -> dict[str, Any]:
    interpreter = Interpreter(limits["upper_limit"], results.significance.get("loudest"), **limits["settings"])
    shown: dict[str, Any] = {"waveforms": [], "efficiency": [], "exclusion": []}
    for family in listed_families(section):
        own = live[live["waveform"] == family.name]
        hrss, rank = (own[column].to_numpy(dtype=float) for column in ("hrss", "rank"))
        row, exclusion = interpreter.waveform(family.name, candle(family), hrss, rank)
        shown["waveforms"].append(row)
        shown["exclusion"] += exclusion
        shown["efficiency"] += measured_efficiency(family.name, hrss, (own["outcome"] == "found").to_numpy())
    loudest = tables.loudest_missed(live)
    sample = live.sample(min(len(live), INJECTIONS_DRAWN), random_state=0).index.union(loudest.index)
    drawn = live.loc[sample, ["number", "waveform", "hrss", "network_snr", "outcome"]]
    return shown | {"sample": list(tables.each_record(drawn))}


def _by_population(
    limits: Record, live: "pandas.DataFrame", section: Record, rates: list[float], livetime: float
) -> dict[str, Any]:
    shown: dict[str, Any] = {"populations": [], "volumes": []}
    for population in populations(section["populations"]):
        own = live[live["waveform"] == population.name]
        weight, snr, distance, rank, far = (
            own[column].to_numpy(dtype=float)
            for column in ("volume_mpc3", "network_snr", "distance_mpc", "rank", "far_hz")
        )
        result = PopulationResult(population.name, Weighted(weight, snr, distance, population.least_snr), rank, far)
        row, limit = result.at_threshold(limits["upper_limit"], limits["settings"]["calibration_error"])
        shown["populations"].append(row._asdict() | limit._asdict() | {"sources": population.description})
        shown["volumes"] += [each._asdict() for each in result.curve(rates, livetime)]
    return shown


def sensitivity(results: Results, limits: Record, judged: "pandas.DataFrame", section: Record) -> dict[str, Any]:
    """The counts of the `judged` injections, and the efficiencies, volumes and limits that they give."""
    live = judged[~judged["outcome"].isin(tables.NOT_SEARCHED)]
    waveforms, drawn, tabled = (live[live["origin"] == origin] for origin in ("waveforms", "populations", "table"))
    background = results.significance["background_without_known"]
    rates = false_alarm_rates(background["livetime_s"], background["background_livetime_s"])
    shown: dict[str, Any] = {"injections": {origin: _counts(own) for origin, own in judged.groupby("origin")}}
    shown |= _by_population(limits, drawn, section, rates, background["livetime_s"])
    if len(tabled):
        shown["table"] = [{"far_hz": far, "found": int((tabled["far_hz"] <= far * (1 + 1e-9)).sum())} for far in rates]
    if limits["upper_limit"]["threshold_rank"] is None:
        return shown
    if "waveforms" in shown["injections"]:
        shown |= _by_waveform(results, limits, waveforms, section)
    return shown | {"missed": list(tables.each_record(tables.loudest_missed(live)))}
