"""Candidates, injections and vetoes as flat rows."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

from tfclusters.data.burst_tables import MultiBurst, SnglBurst
from tfclusters.data.records import Cell
from tfclusters.network.candidates import Coincidence
from tfclusters.products.limits import NOT_SEARCHED
from tfclusters.report.formats import utc
from tfclusters.report.results import Results

if TYPE_CHECKING:
    import pandas

MISSED_PER_WAVEFORM = 10
FIT_NUMBERS = ("ra_deg", "dec_deg", "area50_deg2", "area90_deg2", "hrss_earth")
_ROWS_AT_ONCE = 10_000
_CANDIDATE_COLUMNS = (
    *("gps", "utc", "detectors", "network", "rank", "louder", "far_hz", "p_value"),
    *(
        "louder_clean",
        "far_clean_hz",
        "p_value_clean",
        "network_far_hz",
        "removed",
        "known",
        "network_snr",
        "correlation",
    ),
    *("duration_s", "frequency_hz", "fstart_hz", "fend_hz"),
)
_LATER_COLUMNS = (
    *("start", "end", "partial", "far_low_hz", "far_high_hz", "glitches"),
    *("far_clean_low_hz", "far_clean_high_hz", "glitches_clean", "search"),
)
_BACKGROUND_COLUMNS = (
    *("gps", "utc", "slide", "detectors", "network", "search", "rank", "louder", "candidates", "network_snr"),
    *("correlation", "duration_s", "frequency_hz", "fstart_hz", "fend_hz"),
)
_BY_SITE = ("time", "delay_s", "snr", "hrss")
_INJECTION_COLUMNS = ("number", "waveform", "gps", "hrss", "ra", "dec", "psi", "network_snr")
_SOURCE_COLUMNS = ("origin", "row", "distance_mpc", "volume_mpc3", "mass1", "mass2", "inclination")


class VetoRow(NamedTuple):
    """Dead time, in GPS seconds."""

    detector: str
    reason: str
    start: float
    end: float


def candidate_columns(results: Results) -> list[str]:
    """The columns of `candidate_rows`."""
    by_site = (f"{name}_{detector}" for name in _BY_SITE for detector in results.detectors)
    return [*_CANDIDATE_COLUMNS, *by_site, *FIT_NUMBERS, "skymap", "waveform_file", "why_no_fit", *_LATER_COLUMNS]


def candidate_rows(candidates: Iterable[Coincidence]) -> Iterator[dict[str, Cell]]:
    """Each candidate, with a column for each site's time, delay, SNR and hrss."""
    for candidate in candidates:
        times = {detector: event.time for detector, event in candidate.events.items()}
        by_site: list[Mapping[str, Cell]] = [times, candidate.delay_s, candidate.snr, candidate.hrss]
        yield {
            **vars(candidate),
            "utc": utc(candidate.gps, 3).replace(" ", "T") + "Z",
            "detectors": "".join(candidate.detectors),
            **{
                f"{name}_{detector}": value
                for name, values in zip(_BY_SITE, by_site, strict=True)
                for detector, value in values.items()
            },
        }


def background_columns(results: Results) -> list[str]:
    """The columns of `background_rows`."""
    return [*_BACKGROUND_COLUMNS, *(f"{name}_{detector}" for name in _BY_SITE for detector in results.detectors)]


def background_rows(results: Results) -> Iterator[dict[str, Cell]]:
    """The loudest events of the slides, each with the places of the confident candidates that it is a part of."""
    for event, row in zip(results.loudest_background, candidate_rows(results.loudest_background), strict=True):
        places = sorted({place for place, _ in results.parts_of_confident(event)})
        yield row | {"louder": int(results.louder(event.rank)), "candidates": " ".join(map(str, places))}


def burst_rows(results: Results) -> Iterator[MultiBurst]:
    """Each candidate, with each site's event. `confidence` is the candidate's rank, and `amplitude` the hrss."""
    for each in results.candidates:
        events = []
        for detector, event in sorted(each.events.items()):
            place = event.time, event.tstart, event.tend, event.frequency, event.fstart, event.fend
            channel = (results.plan.sources[detector].channel or "STRAIN").rpartition(":")[2]
            events.append(SnglBurst(detector, *place, event.snr, each.hrss[detector] or 0, each.rank, channel))
        place = each.gps, each.start, each.end, each.frequency_hz, each.fstart_hz, each.fend_hz
        hrss = math.hypot(*(event.amplitude for event in events))
        whole = SnglBurst(",".join(sorted(each.events)), *place, each.network_snr, hrss, each.rank)
        yield MultiBurst(whole, events, each.far_hz)


def veto_rows(results: Results) -> Iterator[VetoRow]:
    """Each interval of each detector's dead time."""
    for detector in results.detectors:
        for reason, times in results.dead(detector).items():
            yield from (VetoRow(detector, reason, start, end) for start, end in times.tolist())


def injection_columns(results: Results) -> list[str]:
    """The columns of `judge_injections`."""
    optimal, measured = ([f"{kind}_{detector}" for detector in results.detectors] for kind in ("snr", "event_snr"))
    combined = ["period", "counted"] if results.periods else []
    return [*_INJECTION_COLUMNS, *optimal, "rank", "outcome", "far_hz", *measured, *_SOURCE_COLUMNS, *combined]


def judge_injections(results: Results, injections: "pandas.DataFrame") -> "pandas.DataFrame":
    """The injections in order, each with its `outcome`: "found", one of `NOT_SEARCHED`, or the stage that lost it.

    One with a rank has no outcome if the run has no threshold. When blind the times are left out, since those of the
    injections lost to a gate would show where the gates are.
    """
    threshold = results.significance.threshold
    outcome = injections["stage"].astype(object)
    if threshold is not None:
        outcome = outcome.mask(injections["rank"] < threshold.rank, "threshold").mask(
            injections["rank"] >= threshold.rank, "found"
        )
    judged = injections.assign(
        outcome=outcome.where(injections["live"] | outcome.isin(NOT_SEARCHED), "dead time"),
        far_hz=results.injections_far(
            injections["rank"].to_numpy(dtype=float), injections["gps"].to_numpy(dtype=float)
        ),
    )
    if results.blind:
        judged = judged.drop(columns="gps")
    return judged.reindex(columns=injection_columns(results)).sort_values("number", ignore_index=True)


def loudest_missed(judged: "pandas.DataFrame") -> "pandas.DataFrame":
    """Each waveform's missed injections of highest optimal SNR, loudest first."""
    missed = judged[~judged["outcome"].isin(["found", "", *NOT_SEARCHED])]
    return (
        missed.sort_values("network_snr", ascending=False, kind="stable").groupby("waveform").head(MISSED_PER_WAVEFORM)
    )


def each_row(table: "pandas.DataFrame") -> Iterator[dict[str, Cell]]:
    """The rows of `table`, with None for what is missing. Only some of them are in memory at a time."""
    for first in range(0, len(table), _ROWS_AT_ONCE):
        part = table.iloc[first : first + _ROWS_AT_ONCE]
        yield from part.astype(object).where(part.notna(), None).to_dict("records")
