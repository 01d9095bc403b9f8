"""Figures of how far the search sees, and how much of a table it finds, against the false-alarm rate."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

from tfclusters.data.records import field_names, plain
from tfclusters.intervals import YEAR
from tfclusters.products.limits import FoundCount, Limits
from tfclusters.report import canvas
from tfclusters.report.canvas import GREY, MARKERS, PALETTE, Drawing, Entry, Plot, log_axis, panels, short
from tfclusters.statistics.rows import SensitivityRow, VolumeRow

_FAR = "False-alarm rate [per year]"


def volume_drawings(limits: Limits) -> Iterator[Drawing]:
    """Distance and volume-time, for as many populations at a time as there are colours."""
    measured = [row for row in limits.volumes if row.distance_mpc]
    names = list(dict.fromkeys(row.population for row in measured))
    for group, suffix in canvas.colour_groups(names):
        rows = [row for row in measured if row.population in group]
        caption = (
            "The radius of a sphere as large as the volume in which each population is found. Bands are one standard "
            "error from the number of injections. Towards the left the threshold itself rests on few background events."
        )
        columns = "distance_mpc", "distance_error_mpc"
        words = "Sensitive distance", caption, "Distance [Mpc]"
        yield Drawing(f"distance{suffix}", _against_far, *words, columns, rows, limits)
        caption = "That volume times the live time. A rate per volume, multiplied by this, is the number found."
        columns = "volume_time_mpc3_year", "volume_time_error_mpc3_year"
        words = "Sensitive volume-time", caption, "Volume-time [Mpc³ yr]"
        yield Drawing(f"volume-time{suffix}", _against_far, *words, columns, rows, limits)


def far_axis(axes: Axes, rows: Sequence[VolumeRow | FoundCount | SensitivityRow], limits: Limits) -> list[Entry]:
    """Label the axis, and mark the run's threshold. Returns the mark's entry for the legend."""
    threshold = limits.upper_limit.threshold_far_hz
    log_axis(axes, "x", [YEAR * far for far in (threshold or 0, *(row.far_hz or 0 for row in rows))], _FAR)
    return [(axes.axvline(threshold * YEAR, color=GREY, linestyle=":"), "Threshold")] if threshold else []


def _against_far(
    name: str, title: str, caption: str, label: str, columns: tuple[str, str], rows: Sequence[VolumeRow], limits: Limits
) -> Plot:
    populations = list(dict.fromkeys(row.population for row in rows))
    legend_rows = len(populations) // 2 + 1
    figure, (axes,) = panels(2.4, legend_rows=legend_rows)
    entries: list[Entry] = []
    for population, ink, marker in zip(populations, PALETTE, MARKERS, strict=False):
        own = [row for row in rows if row.population == population]
        far, value, error = (np.array([getattr(row, key) for row in own]) for key in ("far_hz", *columns))
        axes.fill_between(far * YEAR, value - error, value + error, color=ink, alpha=0.2, linewidth=0)
        entries.append((axes.plot(far * YEAR, value, marker=marker, markersize=2.5, color=ink)[0], short(population)))
    log_axis(axes, "y", [getattr(row, columns[0]) for row in rows], label)
    canvas.legend(figure, entries + far_axis(axes, rows, limits), legend_rows)
    return Plot(name, title, caption, figure, field_names(VolumeRow), plain(rows))


def table_drawings(limits: Limits) -> Iterator[Drawing]:
    """How many of the table's rows are found."""
    if limits.table:
        yield Drawing("table-found", _found_from_table, limits)


def _found_from_table(name: str, limits: Limits) -> Plot:
    figure, (axes,) = panels(2.0)
    rows = limits.table
    found = [row.found for row in rows]
    (line,) = axes.plot([row.far_hz * YEAR for row in rows], found, "o-", markersize=2.5, color=PALETTE[0])
    axes.set(ylabel="Injections found", ylim=(0, 1.1 * max(*found, 1)))
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    live = limits.injections["table"].live
    canvas.legend(figure, [(line, f"Of {live:,} in live time"), *far_axis(axes, rows, limits)])
    caption = "The rows of the injection table whose candidates have at most that false-alarm rate."
    return Plot(name, "Found from the table", caption, figure, FoundCount._fields, plain(rows))
