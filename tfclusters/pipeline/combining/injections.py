"""The periods' injections as one set, in which each period counts by its live time."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from tfclusters.errors import InputError, note
from tfclusters.pipeline.combining.periods import Runs
from tfclusters.products.limits import NOT_SEARCHED
from tfclusters.report import tables
from tfclusters.report.csv_tables import injections_of
from tfclusters.report.finished import FinishedRun
from tfclusters.report.formats import listing, percent
from tfclusters.report.injected import InjectedPopulation, InjectedSources, InjectedWaveform
from tfclusters.report.results import Results
from tfclusters.seeds import generator

_MUCH_LEFT_OUT = 0.2  # of the injections, from which the user is told
_ALIKE = 1e-3  # the relative difference between two measures of one waveform


class PooledInjections(NamedTuple):
    """What every period injected, and all their injections, with the `period` of each and whether it is `counted`."""

    sources: InjectedSources
    judged: pd.DataFrame | None


def _differ(one: InjectedWaveform | InjectedPopulation, other: InjectedWaveform | InjectedPopulation) -> bool:
    if isinstance(one, InjectedWaveform) and isinstance(other, InjectedWaveform):
        own, theirs = ([each.candle.mean_square_frequency, each.candle.strength or 0] for each in (one, other))
        return one.shape != other.shape or not np.allclose(own, theirs, rtol=_ALIKE, atol=0)
    return one != other


def _in_all(kind: str, by_run: Mapping[str, Mapping[str, InjectedWaveform | InjectedPopulation]]) -> list[str]:
    """The names of those that every period has."""
    common, missing = [], dict[str, list[str]]()
    for name in dict.fromkeys(name for own in by_run.values() for name in own):
        first, *others = having = [period for period, own in by_run.items() if name in own]
        for other in (other for other in others if _differ(by_run[first][name], by_run[other][name])):
            raise InputError(
                f"{name} in `injections.{kind}` is one thing in {first} and another in {other}, so their injections "
                "cannot be pooled. Give one of them another `name`, and run it again."
            )
        if len(having) == len(by_run):
            common.append(name)
        else:
            missing.setdefault(listing(period for period in by_run if period not in having), []).append(name)
    for periods, names in missing.items():
        note(f"There is no efficiency or limit for {listing(names)}, since {periods} had no such injections.")
    return common


def _judged(name: str, run: FinishedRun, results: Results) -> pd.DataFrame:
    """One period's, against the common background and threshold."""
    stored = injections_of(run.folder)
    outcome = stored["outcome"]
    unjudged = stored.assign(
        live=~outcome.isin(NOT_SEARCHED),
        stage=outcome.mask(stored["rank"].notna(), ""),
        origin=stored.get("origin", "waveforms"),
        gps=stored["gps"].fillna(float(np.mean(run.summary.requested))),  # a blind run has no times
        period=name,
    )
    return tables.judge_injections(results, unjudged).astype({"row": "Int64"})


def _even(own: pd.DataFrame, seconds: Mapping[str, float], by_amplitude: bool) -> pd.Index:
    """Of one waveform's or population's, as many as leave every period the same number for each live second.

    A waveform's are taken from the range of hrss that all periods share.
    """
    if by_amplitude:
        ends = own.groupby("period")["hrss"].agg(["min", "max"])
        own = own[own["hrss"].between(ends["min"].max(), ends["max"].min())]
    own = own[~own["outcome"].isin(NOT_SEARCHED)]
    rows = {period: own.index[own["period"] == period].to_numpy(copy=True) for period in seconds}
    # The half lets a period that is too brief for one injection have none.
    density = min((len(rows[period]) + 0.5) / time for period, time in seconds.items())
    picked = [
        generator(0, "combine", period_number).permutation(rows[period])[: math.floor(density * time + 0.5)]
        for period_number, (period, time) in enumerate(seconds.items())
    ]
    return pd.Index(np.concatenate(picked))


def pooled_injections(runs: Runs, results: Results) -> PooledInjections:
    """Those of the runs that make up the `results`."""
    injected = {name: run.archive.injections for name, run in runs.items()}
    first = next(iter(injected.values()))
    waveforms = _in_all("waveforms", {name: own.waveforms for name, own in injected.items()})
    populations = _in_all("populations", {name: own.populations for name, own in injected.items()})
    sources = InjectedSources(
        {
            name: min((own.waveforms[name] for own in injected.values()), key=lambda each: each.candle.in_band)
            for name in waveforms
        },
        {name: first.populations[name] for name in populations},
    )
    parts = [part for name, run in runs.items() if len(part := _judged(name, run, results))]
    if not parts:
        return PooledInjections(sources, None)
    judged = pd.concat(parts, ignore_index=True)
    # Periods that were given one table each list the others' rows as outside.
    is_outside = judged["outcome"] == "outside"
    again = judged.iloc[np.argsort(is_outside, kind="stable")].duplicated(["row", "ra", "dec", "psi"]).sort_index()
    judged = judged[~(again & is_outside)].reset_index(drop=True)
    is_live = ~judged["outcome"].isin(NOT_SEARCHED)
    judged["counted"] = is_live & (judged["origin"] == "table")
    seconds = {
        name: own for name, run in runs.items() if (own := run.results.significance.pools.without_known.livetime) > 0
    }
    pooled = pd.Series(False, judged.index)
    for origin, names in ("waveforms", waveforms), ("populations", populations):
        for name in names if seconds else ():
            is_own = (judged["origin"] == origin) & (judged["waveform"] == name)
            judged.loc[_even(judged[is_own], seconds, origin == "waveforms"), "counted"] = True
            pooled |= is_own & is_live
    if pooled.any() and (unused := 1 - judged["counted"][pooled].mean()) > _MUCH_LEFT_OUT:
        note(
            f"So that each period counts by its live time, {percent(unused)} of the injections are not counted. To use "
            "them all, give each period a number in proportion to its live time, and the same range of hrss."
        )
    return PooledInjections(sources, judged)
