"""Candidates, background, periods and sensitivity as LaTeX tables."""

from collections.abc import Sequence

from tfclusters.intervals import DAY, YEAR
from tfclusters.network.candidates import Coincidence
from tfclusters.products.limits import Limits
from tfclusters.products.summary import Period
from tfclusters.report.formats import distance_unit, utc
from tfclusters.report.latex import VERSION, escape, number, table
from tfclusters.report.results import Results
from tfclusters.statistics.volume import ROUND_TIMES

_FEWEST_ROWS, _MOST_ROWS = 10, 40  # which fill a page
_EVENT = ["Sites", "Rank", "SNR", "$f$", "Length"], ["", "", "", "(Hz)", "(s)"]


def _event(each: Coincidence) -> list[str]:
    measures = number(each.network_snr, 3), number(each.frequency_hz, 3), number(each.duration_s)
    return ["".join(name[0] for name in each.detectors), f"${each.rank:.1f}$", *measures]


def candidates(results: Results) -> str:
    """The best few, and all that are not plainly noise."""
    if results.blind or not results.candidates:
        why = "The run is blind, so its candidates are withheld." if results.blind else "There is no candidate."
        return VERSION + table(why, [], [])
    notable = results.notable
    listed = [each for place, each in enumerate(results.candidates) if place < _FEWEST_ROWS or each in notable]
    rows = []
    for each in listed[:_MOST_ROWS]:
        at_least, at_most = (r"$\geq$", r"$\leq$") if each.above_all_clean else ("", "")
        chances = at_least + number(1 / each.far_clean_hz / YEAR), at_most + number(each.p_value_clean)
        rows.append([utc(each.gps, 2) + r"$^\dagger$" * each.known, *_event(each), *chances])
    caption = (
        f"The {len(rows)} most significant candidates. Noise gives one as loud once in the inverse false-alarm rate "
        "(IFAR), and with the chance $p$ anywhere in the search. Each is judged against the background without the "
        "known detections and the confident candidates above it. SNR is that of the network."
    )
    caption += " A dagger marks a known detection." * any(each.known for each in listed)
    return VERSION + table(caption, [["Time", *_EVENT[0], "IFAR", "$p$"], ["(UTC)", *_EVENT[1], "(yr)", ""]], rows, 2)


def background(results: Results) -> str:
    """The loudest events of the slides."""
    if not results.loudest_background:
        why = "The run is blind, so its loudest background is withheld." if results.blind else "No event is listed."
        return VERSION + table(why, [], [])
    rows = []
    for each in results.loudest_background[:_FEWEST_ROWS]:
        places = ", ".join(map(str, sorted({place for place, _ in results.parts_of_confident(each)})))
        rows.append([utc(each.events[each.leader].time, 2), *_event(each), places or "---"])
    years = number(results.significance.background_livetime_s / YEAR, 3)
    caption = (
        f"The loudest events in {years} years of time slides, each at the time of its strongest site. The last column "
        "names the confident candidates that supply a part of it."
    )
    return VERSION + table(caption, [["Time", *_EVENT[0], "Candidate"], ["(UTC)", *_EVENT[1], ""]], rows, 2)


def periods(listed: Sequence[Period]) -> str:
    """A row for each period of a combination."""
    rows = [
        [
            *(escape(each.period), utc(each.start)[:-3], utc(each.end)[:-3]),
            *(number(each.livetime_s / DAY, 3), number(each.background_livetime_s / YEAR, 3), number(each.background)),
            "blind" if each.blind else "---" if each.observed is None else f"${each.observed}$",
        ]
        for each in listed
    ]
    caption = "The periods, and the candidates above the common threshold: expected from noise, and observed."
    names = ["Period", "Start", "End", "Live time", "Background", "Expected", "Observed"]
    return VERSION + table(caption, [names, ["", "(UTC)", "(UTC)", "(days)", "(yr)", "", ""]], rows, 3)


def _amplitudes(limits: Limits) -> str:
    hrss = {(row.waveform, row.far_hz): row.hrss50 for row in limits.sensitivity}
    rates = {name: 1 / seconds for name, seconds in ROUND_TIMES.items() if any(key[1] == 1 / seconds for key in hrss)}
    rows = [
        [escape(row.waveform), *(number(hrss[row.waveform, far]) for far in rates.values())] for row in limits.waveforms
    ]
    caption = (
        r"$h_\mathrm{rss}$ in Hz$^{-1/2}$ at which half of the injections are found, for one false alarm in each time. "
        "A dash marks what the injections do not measure."
    )
    return table(caption, [["Waveform", *rates]], rows) if rates else ""


def _distances(limits: Limits) -> str:
    reached = {row.waveform: [row.distance50_mpc, row.distance90_mpc] for row in limits.waveforms if row.distance50_mpc}
    if not reached:
        return ""
    factor, unit = distance_unit(max(own[0] or 0 for own in reached.values()))
    rows = [[escape(name), *(number(each and factor * each) for each in own)] for name, own in reached.items()]
    caption = r"The distances at which 50 and 90\,\% of sources pass the threshold, over all sky positions."
    return table(caption, [["Source", r"50\,\%", r"90\,\%"], ["", f"({unit})", f"({unit})"]], rows)


def _populations(limits: Limits) -> str:
    rate = "expected_rate_per_mpc3_year" if limits.blind else "rate_per_mpc3_year"
    rows = [
        [
            escape(row.population),
            number(row.distance_mpc, 3),
            *map(number, (row.volume_time_mpc3_year, getattr(row, rate))),
        ]
        for row in limits.populations
    ]
    confidence = rf"{100 * limits.upper_limit.confidence:g}\,\%"
    caption = f"Populations that fill Euclidean space, at the threshold. Limits are at {confidence} confidence."
    names = ["Population", "Sensitive distance", "Volume-time", "Expected limit" if limits.blind else "Rate limit"]
    return table(caption, [names, ["", "(Mpc)", r"(Mpc$^3$\,yr)", r"(Mpc$^{-3}$\,yr$^{-1}$)"]], rows) if rows else ""


def sensitivity(limits: Limits) -> str:
    """Those that the injections give: hrss by false-alarm rate, sources' distances, and populations."""
    return VERSION + _amplitudes(limits) + _distances(limits) + _populations(limits)
