"""Figures of what the search can see, and of the rates that it rules out."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from tfclusters.data.records import plain
from tfclusters.products.limits import Limits, SampledInjection
from tfclusters.report import canvas
from tfclusters.report.canvas import INK, MARKERS, PALETTE, Drawing, Entry, Plot, log_axis, panels, short
from tfclusters.report.formats import level
from tfclusters.seeds import GOLDEN
from tfclusters.statistics.rows import EfficiencyRow, ExclusionRow

_HRSS = "hrss [1/√Hz]"
_EFFICIENCY = (
    "The fraction of injections in live time that pass the threshold, over all sky positions, with 68 % binomial "
    "errors. Lines are fits with their 68 % bands. A curve further left is a waveform that is easier to see."
)
_OUTCOMES = {
    "found": ("o", PALETTE[4]),
    "detector": ("x", "#555555"),
    "coincidence": ("+", PALETTE[2]),
    "threshold": ("v", PALETTE[1]),
    "veto": ("s", PALETTE[3]),
    "gate": ("D", PALETTE[5]),
}


def _columns(rows: Sequence[EfficiencyRow | ExclusionRow], waveform: str, *keys: str) -> list[NDArray[np.float64]]:
    own = [row for row in rows if row.waveform == waveform]
    return [np.array([getattr(row, key) for row in own], dtype=float) for key in keys]


def _groups(limits: Limits) -> Iterator[tuple[list[str], str]]:
    return canvas.colour_groups([row.waveform for row in limits.waveforms if row.injected])


def efficiency_drawings(limits: Limits) -> Iterator[Drawing]:
    """Efficiency and exclusion, for as many waveforms at a time as there are colours."""
    for group, suffix in _groups(limits):
        efficiency = [row for row in limits.efficiency if row.waveform in group]
        exclusion = [row for row in limits.exclusion if row.waveform in group]
        yield Drawing(f"efficiency{suffix}", efficiency_plot, group, efficiency, exclusion, _EFFICIENCY)
        if any(row.expected_rate_per_day for row in exclusion):
            yield Drawing(f"exclusion{suffix}", _exclusion, group, exclusion, limits)


def missed_drawings(limits: Limits) -> Iterator[Drawing]:
    """Found and missed injections, likewise."""
    for group, suffix in _groups(limits):
        sample = [row for row in limits.sample if row.waveform in group]
        is_sampled = len(limits.sample) < limits.injections["waveforms"].live
        yield Drawing(f"found-missed{suffix}", _found_and_missed, group, sample, is_sampled)


def draw_efficiency(
    waveforms: list[str],
    measured: list[EfficiencyRow],
    fitted: list[ExclusionRow],
    across: Callable[[str, NDArray[np.float64]], NDArray[np.float64]],
    label: str,
) -> Figure:
    """The measured and the fitted efficiency of a few waveforms. `across` gives the x of a waveform's hrss."""
    legend_rows = (len(waveforms) + 1) // 2
    figure, (axes,) = panels(2.4, legend_rows=legend_rows)
    entries, ends = list[Entry](), list[float]()
    for waveform, ink, marker in zip(waveforms, PALETTE, MARKERS, strict=False):
        hrss, fit, low, high = _columns(fitted, waveform, "hrss", "fit", "fit_low", "fit_high")
        axes.fill_between(x := across(waveform, hrss), low, high, color=ink, alpha=0.15, linewidth=0)
        axes.plot(x, fit, color=ink)
        hrss, found, low, high = _columns(measured, waveform, "hrss", "efficiency", "low", "high")
        axes.vlines(x := across(waveform, hrss), low, high, color=ink, linewidth=0.6, alpha=0.7)
        entries.append((axes.plot(x, found, marker, color=ink, markersize=3)[0], short(waveform)))
        ends += across(waveform, np.ravel(_columns(measured, waveform, "hrss_start", "hrss_end"))).tolist()
    axes.set(ylabel="Fraction found", ylim=(-0.03, 1.03), yticks=[0, 0.25, 0.5, 0.75, 0.9, 1])
    log_axis(axes, "x", ends, label, margin=1.1)
    canvas.legend(figure, entries, legend_rows)
    return figure


def efficiency_plot(
    name: str, waveforms: list[str], measured: list[EfficiencyRow], fitted: list[ExclusionRow], caption: str
) -> Plot:
    """That against hrss."""
    figure = draw_efficiency(waveforms, measured, fitted, lambda _, hrss: hrss, _HRSS)
    columns = (*EfficiencyRow._fields, "fit", "fit_low", "fit_high")
    return Plot(name, "Efficiency", caption, figure, columns, plain([*measured, *fitted]))


def _found_and_missed(name: str, waveforms: list[str], injections: list[SampledInjection], sampled: bool) -> Plot:
    figure, (axes,) = panels(max(0.55 * len(waveforms), 2.2), legend_rows=2)
    entries: list[Entry] = []
    for outcome in dict.fromkeys([*_OUTCOMES, *(row.outcome for row in injections)]):
        if own := [row for row in injections if row.outcome == outcome]:
            marker, ink = _OUTCOMES.get(outcome, ("*", INK))
            # Steps of the golden ratio spread the points evenly over their waveform's strip.
            height = [waveforms.index(row.waveform) + 0.4 + 0.52 * (row.number * GOLDEN % 1) for row in own]
            snr = [max(row.network_snr or 0, 0.1) for row in own]
            (points,) = axes.plot(snr, height, marker, color=ink, markersize=3, markeredgewidth=0.7, rasterized=True)
            entries.append((points, "Found" if outcome == "found" else f"Lost: {outcome}"))
    for strip, waveform in enumerate(waveforms):
        axes.text(0.012, strip + 0.07, short(waveform, 50), va="top", size=8.5, transform=axes.get_yaxis_transform())
    axes.set(ylim=(len(waveforms), 0), ylabel="Waveform")
    axes.set_yticks(range(len(waveforms)), [])
    log_axis(axes, "x", [max(row.network_snr or 0, 0.1) for row in injections], "Optimal network SNR")
    canvas.legend(figure, entries, 2)
    caption = (
        f"{'A sample of the injections' if sampled else 'Each injection'} in live time, marked by the stage that lost "
        "it. Height within a strip means nothing. Quiet ones are expected to be lost; a loss far to the right needs "
        "an explanation."
    )
    return Plot(
        name,
        "Found and missed injections",
        caption,
        figure,
        ("waveform", "hrss", "network_snr", "outcome"),
        plain(injections),
    )


def _exclusion(name: str, waveforms: list[str], rows: list[ExclusionRow], limits: Limits) -> Plot:
    limit = "expected_rate_per_day" if limits.blind else "rate_per_day"
    drawn = {row.waveform for row in rows if getattr(row, limit)}
    with_loudest = any(row.loudest_event_rate_per_day for row in rows)
    legend_rows = (len(drawn) + with_loudest + 1) // 2
    figure, (axes,) = panels(2.4, legend_rows=legend_rows)
    entries: list[Entry] = []
    for waveform, ink in zip(waveforms, PALETTE, strict=False):
        if waveform in drawn:
            hrss, rate, loudest = _columns(rows, waveform, "hrss", limit, "loudest_event_rate_per_day")
            entries.append((axes.plot(hrss, rate, color=ink)[0], short(waveform)))
            axes.plot(hrss, loudest, ":", color=ink)
    if with_loudest:
        entries.append((Line2D([], [], color=INK, linestyle=":"), "Loudest-event limit"))
    rates = [getattr(row, key) for row in rows for key in (limit, "loudest_event_rate_per_day")]
    log_axis(axes, "x", [row.hrss for row in rows if getattr(row, limit)], _HRSS)
    log_axis(axes, "y", rates, "Rate [per day]", margin=1.6)
    canvas.legend(figure, entries, legend_rows)
    confidence = level(limits.upper_limit.confidence)
    caption = (
        f"Rates above a curve {'would be' if limits.blind else 'are'} ruled out at {confidence} confidence, for "
        f"bursts of that waveform and hrss{', if the box holds only noise' if limits.blind else ''}. The curves "
        "allow for the errors of background, efficiency and calibration, and end where the injections do."
    )
    title = "Expected exclusion" if limits.blind else "Excluded rates"
    return Plot(name, title, caption, figure, ExclusionRow._fields, plain(rows))
