"""Figures of a target's trials and efficiency, and of the list's p-values."""

from collections.abc import Iterator

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy import special

from tfclusters.report import canvas
from tfclusters.report.canvas import GREY, INK, PALE, PALETTE, Drawing, Entry, Plot, log_axis, panels, rows_of
from tfclusters.report.injection_figures import efficiency_plot
from tfclusters.statistics.rows import ExclusionRow
from tfclusters.statistics.targets import TargetCurves, TargetResult, TargetResults


def _trials(name: str, target: TargetResult, curves: TargetCurves) -> Plot:
    figure, (axes,) = panels(2.4)
    axes.step(curves.ranks, curves.share, where="post", color=INK)
    entries: list[Entry] = [(Line2D([], [], color=INK), "Off-source trials")]
    rows = list(rows_of({"rank": curves.ranks, "share": curves.share}, series="trials"))
    if target.candidate and target.p_value:
        marker = "v" if target.louder == 0 else "o"
        entries.append(
            (axes.plot(target.candidate.rank, target.p_value, marker, color=PALETTE[5], ms=7)[0], "On source")
        )
        rows.append({"series": "on source", "rank": target.candidate.rank, "share": target.p_value})
    axes.set_xlabel("Rank of the loudest candidate")
    log_axis(axes, "y", [1 / (1 + target.trials), 1], "Share of trials as loud")
    canvas.legend(figure, entries)
    caption = (
        f"The loudest candidate in each of {target.trials:,} off-source trials, which have the window's live time and "
        "detectors."
    )
    if target.candidate:
        caption += " The curve's height at the on-source candidate's rank is the p-value; a triangle is a bound."
    return Plot(name, "Trials", caption, figure, ("series", "rank", "share"), rows)


def target_drawings(stem: str, target: TargetResult, curves: TargetCurves) -> Iterator[Drawing]:
    """Its trials, and its efficiency for as many waveforms at a time as there are colours."""
    if curves.ranks:
        yield Drawing(f"{stem}-trials", _trials, target, curves)
    names = list(dict.fromkeys(row.waveform for row in curves.measured))
    outranked = "the median trial" if target.expected else "its loudest candidate"
    caption = (
        f"The share of bursts from the target that outrank {outranked}, with 68 % binomial errors. Time that was not "
        "searched counts as missed. Lines are fits with their 68 % bands."
    )
    for group, suffix in canvas.colour_groups(names):
        fitted = [
            ExclusionRow(name, hrss, fit, low, high, None, None, None, None)
            for name in group
            for hrss, low, fit, high in zip(*curves.fitted[name], strict=True)
        ]
        measured = [row for row in curves.measured if row.waveform in group]
        yield Drawing(f"{stem}-efficiency{suffix}", efficiency_plot, group, measured, fitted, caption)


def list_drawings(found: TargetResults) -> Iterator[Drawing]:
    """The p-values beside what noise would give."""
    if len(judged := sorted((each.p_value, each.name) for each in found.targets if each.p_value)) > 1:
        yield Drawing("target-p-values", _list, judged)


def _list(name: str, judged: list[tuple[float, str]]) -> Plot:
    p_values, places = [p_value for p_value, _ in judged], np.arange(1, len(judged) + 1)
    low, median, high = (special.betaincinv(places, places[::-1], each) for each in (0.025, 0.5, 0.975))
    figure, (axes,) = panels(2.4)
    axes.fill_betweenx(places, low, high, color=PALE, linewidth=0)
    axes.plot(median, places, "--", color=GREY)
    (points,) = axes.plot(p_values, places, "o", color=PALETTE[0], markersize=3)
    log_axis(axes, "x", [*p_values, low[0], 1], "p-value")
    log_axis(axes, "y", places, "Targets with at most that")
    noise = [(Line2D([], [], ls="--", color=GREY), "Noise"), (Patch(color=PALE), "95 % of noise")]
    canvas.legend(figure, [(points, "Targets"), *noise])
    caption = (
        "Each target's p-value against its place in the sorted list. Bursts that are too weak to stand out one by one "
        "would put a run of points to the left of the band that noise fills."
    )
    columns = {"name": [name for _, name in judged], "p_value": p_values, "place": places, "noise_median": median}
    return Plot(name, "The list", caption, figure, tuple(columns), rows_of(columns))
