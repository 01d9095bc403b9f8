"""The figure of one candidate or background event: what each site recorded."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.patches import Patch
from numpy.typing import ArrayLike, NDArray

from tfclusters import intervals
from tfclusters.intervals import Intervals
from tfclusters.report import canvas
from tfclusters.report.canvas import GREY, Drawing, Plot, Row, colour, log_axis, panels, rows_of
from tfclusters.report.formats import number
from tfclusters.report.results import Results
from tfclusters.site.behaviour import View

NEARBY_SECONDS = 10
_COLUMNS = ("detector", "series", "time_s", "frequency_hz", "value", "end_time_s", "end_frequency_hz")
_CAPTION = (
    "Whitened spectrograms, with each site's cluster outlined in white. Below, the whitened strain in the event's "
    "band, shifted by the measured delay and matched in sign. A signal looks alike at every site, "
    "and its traces overlap."
)
_LONG_CAPTION = (
    "Whitened spectrograms, with the track or patch outlined in white. A signal has the same shape at every site. "
    "A faint one may not show in single pixels."
)


def outline(pixels: ArrayLike) -> NDArray[np.float64]:
    """The edges [edge, end, (time, frequency)] around the union of rectangles (start, end, low, high)."""
    pixels = np.round(np.asarray(pixels, dtype=float).reshape(-1, 4), 5)
    times, frequencies = np.unique(pixels[:, :2]), np.unique(pixels[:, 2:])
    inside = np.zeros((len(times) + 1, len(frequencies) + 1), dtype=bool)
    columns, rows = np.searchsorted(times, pixels[:, :2]) + 1, np.searchsorted(frequencies, pixels[:, 2:]) + 1
    for (start, end), (low, high) in zip(columns, rows, strict=True):
        inside[start:end, low:high] = True
    t, f = np.nonzero(np.diff(inside, axis=0))
    upright = np.column_stack([times[t], frequencies[f - 1], times[t], frequencies[f]])
    t, f = np.nonzero(np.diff(inside, axis=1))
    level = np.column_stack([times[t - 1], frequencies[f], times[t], frequencies[f]])
    return np.concatenate([upright, level]).reshape(-1, 2, 2)


def nearby_vetoes(results: Results, views: Mapping[str, View]) -> Iterator[str]:
    """For each site and reason, the nearest dead time within `NEARBY_SECONDS` of the site's event."""
    for detector, site in sorted(views.items()):
        for reason, times in results.dead(detector).items():
            offsets = np.clip(site.time, times[:, 0], times[:, 1]) - site.time
            offset = offsets[np.argmin(np.abs(offsets))]
            if abs(offset) <= NEARBY_SECONDS:
                yield f"{detector} {reason}, {number(abs(offset), 2)}\xa0s {'before' if offset < 0 else 'after'}"


def event_plot(name: str, title: str, views: Mapping[str, View], dead: Mapping[str, Intervals]) -> Plot:
    """Each site's spectrogram with its cluster and its `dead` time, over the aligned traces."""
    sites = dict(sorted(views.items()))
    is_long = not any(len(site.trace) for site in sites.values())
    heights = [1.5] * len(sites) if is_long else [*[1.05] * len(sites), 0.9]
    figure, stack = panels(*heights, colour_bar=True, last_apart=not is_long)
    maps, below = stack[: len(sites)], stack[-1]
    loudest = max(np.max(site.power) for site in sites.values())
    # A glitch beside a long signal must not take up the whole scale.
    typical = max(min(np.quantile(site.power, 0.99) for site in sites.values()), 2)
    scale = LogNorm(1, min(max(loudest, 20), 10 * typical) if is_long else max(loudest, 20), clip=True)
    entries: dict[str, Artist] = {}
    rows: list[Row] = []
    for axes, (detector, site) in zip(maps, sites.items(), strict=True):
        times, frequencies, power = site.times, site.frequencies, site.power
        mesh = axes.pcolormesh(times, frequencies, np.maximum(power.T, 1), norm=scale, rasterized=True)
        axes.add_collection(
            LineCollection(list(outline(site.pixels)), colors="white", linewidths=0.8, capstyle="projecting")
        )
        if frequencies[-1] > 8 * frequencies[0]:
            log_axis(axes, "y", frequencies, "Frequency [Hz]", margin=1)
        axes.grid(False)
        axes.set(xlim=times[[0, -1]], ylim=frequencies[[0, -1]], ylabel="Frequency [Hz]")
        canvas.tag(axes, detector, colour(detector))
        if not is_long:
            ink = colour(detector)
            (entries[detector],) = below.plot(site.trace_times, site.trace, color=ink, linewidth=0.9, alpha=0.85)

        for start, end in intervals.intersect(dead[detector] - site.time, [times[0], times[-1]]):
            axes.axvspan(start, end, facecolor="none", edgecolor=GREY, hatch="////", linewidth=0)
            entries["Vetoed"] = Patch(facecolor="none", edgecolor=GREY, hatch="////")

        grid = {
            "time_s": np.repeat(times.round(5), len(frequencies)),
            "frequency_hz": np.tile(frequencies.round(2), len(times)),
        }
        rows += rows_of(grid | {"value": power.ravel()}, detector=detector, series="spectrogram")
        corners = zip(
            ("time_s", "end_time_s", "frequency_hz", "end_frequency_hz"),
            np.reshape(site.pixels, (-1, 4)).T,
            strict=True,
        )
        rows += rows_of(dict(corners), detector=detector, series="cluster")
        rows += rows_of({"time_s": site.trace_times, "value": site.trace}, detector=detector, series="trace")
    canvas.colour_bar(maps, mesh, "Power [mean of the noise]")
    maps[-1].set_xlabel("Time from its middle [s]" if is_long else "Time from each site's peak [s]")
    if not is_long:
        below.margins(x=0)
        below.set(xlabel="Time from the arrival [s]", ylabel="Whitened [\N{GREEK SMALL LETTER SIGMA}]")
    for axes in (maps[-1], below):
        axes.locator_params(axis="x", nbins=5)
    if entries:
        by_length = sorted(entries.items(), key=lambda entry: len(entry[0]))
        canvas.legend(figure, [(handle, label) for label, handle in by_length])
    return Plot(name, title, _LONG_CAPTION if is_long else _CAPTION, figure, _COLUMNS, rows)


def event_drawing(results: Results, name: str, title: str, views: Mapping[str, View]) -> Drawing:
    """That of an event of a run."""
    return Drawing(name, event_plot, title, views, {detector: results.vetoed(detector) for detector in views})
