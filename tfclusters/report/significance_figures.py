"""Figures of zero lag against the background."""

from collections.abc import Iterator

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy import special

from tfclusters.report import canvas
from tfclusters.report.canvas import GREY, INK, PALETTE, Drawing, Entry, Plot, Row, log_axis, panels, rows_of
from tfclusters.report.formats import time_unit
from tfclusters.report.results import Results
from tfclusters.statistics.counting import poisson_quantile

_BANDS = {3: "#ededed", 2: "#dadada", 1: "#c2c2c2"}
_MARKED = 200  # candidates drawn as points; the rest are a line


def significance_drawings(results: Results) -> Iterator[Drawing]:
    """The figures that the run has the data for."""
    if not results.blind and results.significance.background_livetime_s:
        yield Drawing("ifar", _inverse_false_alarm_rate, results)
    if len(results.significance.background.rank):
        yield Drawing("ranks", _ranks, results)


def _inverse_false_alarm_rate(name: str, results: Results) -> Plot:
    livetime, background = results.significance.livetime_s, results.significance.background_livetime_s
    unit, unit_name = time_unit(np.sqrt(livetime * background))
    louder = results.louder(results.zero_lag_ranks)
    inverse, count = background / (1 + louder), np.arange(1, len(louder) + 1)
    cleaned = results.candidates[len(results.confident) :] if results.confident else []
    cleaned_inverse = np.sort([1 / each.far_clean_hz for each in cleaned])[::-1]

    figure, (axes,) = panels(2.6, legend_rows=2)
    grid = np.geomspace(min(inverse.min(initial=np.inf), livetime / 10), max(4 * background, livetime), 300)
    expected = {"ifar_s": grid, "count": livetime / grid}
    for sigma, ink in _BANDS.items():
        low, high = (poisson_quantile(special.ndtr(side * sigma), livetime / grid) for side in (-1, 1))
        axes.fill_between(
            grid / unit, np.maximum(low, 1e-3), np.maximum(high, 1e-3), step="mid", color=ink, linewidth=0
        )
        expected |= {f"low_{sigma}_sigma": low, f"high_{sigma}_sigma": high}
    (line,) = axes.plot(grid / unit, livetime / grid, "--", color=INK, linewidth=0.9)
    entries: list[Entry] = [
        (line, "Expected from noise"),
        (Patch(color=_BANDS[1]), "1, 2 and 3 \N{GREEK SMALL LETTER SIGMA}"),
    ]
    rows = list(rows_of(expected, series="expected"))

    if len(count):
        axes.step(inverse / unit, count, where="post", color=PALETTE[0], linewidth=0.9)
        for bound, marker in ((False, "o"), (True, ">")):
            chosen = ((louder == 0) == bound) & (count <= _MARKED)
            axes.plot(inverse[chosen] / unit, count[chosen], marker, color=PALETTE[0], markersize=3 + 3 * bound)
        entries.append((Line2D([], [], marker="o", color=PALETTE[0]), "Candidates"))
        rows += rows_of({"ifar_s": inverse, "count": count}, series="candidates")
    if len(cleaned_inverse):
        (line,) = axes.step(
            cleaned_inverse / unit, count[: len(cleaned_inverse)], ".-", where="post", color=PALETTE[1], linewidth=0.9
        )
        entries.append((line, "Confident ones removed"))
        rows += rows_of({"ifar_s": cleaned_inverse, "count": count[: len(cleaned_inverse)]}, series="confident removed")
    log_axis(axes, "x", grid / unit, f"Inverse false-alarm rate [{unit_name}]", margin=1)
    log_axis(axes, "y", [0.6, 20, len(count), livetime / grid[0]], "Candidates at least this rare", margin=1.4)
    canvas.legend(figure, entries, 2)
    caption = (
        "The further right a candidate lies, the longer one would wait for noise to give its like. Noise follows the "
        "dashed line, within the grey bands, and signals stand out to their right. A triangle may lie further out."
    )
    if not len(count):
        caption += " This run has no candidate to draw."
    return Plot(name, "Candidates against noise", caption, figure, ["series", *expected], rows)


def _ranks(name: str, results: Results) -> Plot:
    significance = results.significance
    livetime, ranks = significance.livetime_s, results.zero_lag_ranks
    curves = [("Background", significance.background, INK)]
    if significance.zero_lag and significance.zero_lag.background_clean and results.confident:
        curves.append(("Confident ones removed", significance.zero_lag.background_clean, PALETTE[1]))

    figure, (axes,) = panels(2.6, legend_rows=2)
    entries: list[Entry] = []
    rows: list[Row] = []
    for label, curve, ink in curves:
        if curve.background_livetime_s > 0:
            expected = curve.louder * livetime / curve.background_livetime_s
            entries.append((axes.step(curve.rank, expected, where="pre", color=ink)[0], label))
            rows += rows_of({"rank": curve.rank, "count": expected}, series=label.lower())
    if len(ranks):
        count = np.arange(1, len(ranks) + 1)
        axes.step(ranks, count, where="post", color=PALETTE[0], linewidth=0.9)
        axes.plot(ranks[:_MARKED], count[:_MARKED], "o", color=PALETTE[0], markersize=3)
        entries.append((Line2D([], [], marker="o", color=PALETTE[0]), "Candidates"))
        rows += rows_of({"rank": ranks, "count": count}, series="candidates")
    if threshold := significance.threshold:
        entries.append((axes.axvline(threshold.rank, color=GREY, linestyle=":"), "Threshold of the limit"))
    axes.set_xlabel("Rank")
    if axes.get_xlim()[1] > 100:  # a loud signal must not squeeze the background into a corner
        axes.set_xscale("asinh", linear_width=20)
        ticks = [
            tick
            for tick in (-100, -10, 0, 10, 30, *(10**n for n in range(2, 9)))
            if axes.get_xlim()[0] <= tick <= axes.get_xlim()[1]
        ]
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.set_xticks([], minor=True)
    log_axis(
        axes,
        "y",
        np.array([row["count"] for row in rows], dtype=float),
        "Events per run at or above this rank",
        margin=2,
    )
    canvas.legend(figure, entries, 2)
    caption = (
        "The background from time slides, scaled to the run's live time. Its height at a rank is the number of "
        "candidates that noise alone would put at or above it. A loud signal also pairs with noise in the slides, "
        "and so lengthens their tail."
    )
    return Plot(name, "Background against rank", caption, figure, ("series", "rank", "count"), rows)
