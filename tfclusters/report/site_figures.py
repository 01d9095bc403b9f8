"""Figures of each detector: when it was on, its noise, its events and its vetoes."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike, NDArray

from tfclusters import intervals
from tfclusters.report import canvas
from tfclusters.report.canvas import GREY, INK, PALE, Drawing, Entry, Plot, Row, colour, log_axis, panels, rows_of
from tfclusters.report.results import Results
from tfclusters.report.time_axis import TimeAxis
from tfclusters.site.behaviour import Behaviour, BurstRange, EventSample
from tfclusters.statistics.counting import binomial_interval
from tfclusters.vetoes.outcome import ChosenVetoes

TIMELINE_BINS = 600


def _resolution(seconds: float) -> str:
    return str(Fraction(seconds).limit_denominator(16384))


def coverage(times: ArrayLike, edges: NDArray[np.float64]) -> NDArray[np.float64]:
    """The fraction of each bin that lies in the intervals `times`."""
    times = intervals.union(times)
    if not len(times):
        return np.zeros(len(edges) - 1)
    elapsed = np.r_[0, np.repeat(np.cumsum(np.diff(times)), 2)[:-1]]
    return np.diff(np.interp(edges, times.ravel(), elapsed)) / np.diff(edges)


def time_drawings(results: Results) -> Iterator[Drawing]:
    """When each detector was live, and how far it saw."""
    yield Drawing("timeline", _timeline, results)
    if ranges := {name: own for name, own in results.ranges.items() if own.mpc.any()}:
        yield Drawing("range", _range, ranges, results)


def _range(name: str, ranges: dict[str, BurstRange], results: Results) -> Plot:
    figure, (axes,) = panels(2.0)
    unit, entries, rows = (axis := TimeAxis(results.plan)).draw(axes), list[Entry](), list[Row]()
    for detector, (time, mpc) in ranges.items():
        size = 4 if len(time) < 100 else 1.5
        (points,) = axes.plot(axis.place(time) / unit, mpc, "o", color=colour(detector), markersize=size)
        entries.append((points, detector))
        rows += rows_of({"gps": time, "range_mpc": mpc}, detector=detector)
    axes.set(ylabel="Burst range [Mpc]", ylim=(0, 1.15 * max(own.mpc.max() for own in ranges.values())))
    canvas.legend(figure, entries)
    caption = (
        "How far one detector would see a burst of 0.01 M☉c² between 100 and 500 Hz at an SNR of 8, on average over "
        "the sky. It follows from the spectrum alone, and takes no account of glitches."
    )
    return Plot(name, "Sensitivity against time", caption, figure, ("detector", "gps", "range_mpc"), rows)


def _timeline(name: str, results: Results) -> Plot:
    """Binned, so that its size is fixed."""
    detectors, axis = results.detectors, TimeAxis(results.plan)
    figure, stack = panels(*[0.5] * len(detectors))
    places = np.linspace(0, axis.length, TIMELINE_BINS + 1)
    across, edges, rows = places / axis.draw(*stack), axis.time_at(places), list[Row]()
    for axes, detector in zip(stack, detectors, strict=True):
        segments = results.plan.segments[detector]
        live = intervals.subtract(segments.usable, results.vetoed(detector))
        shares = {"data": segments.data, "usable": segments.usable, "live": live}
        shares = {f"{state}_fraction": coverage(axis.place(times), places) for state, times in shares.items()}
        for share, ink in zip(shares.values(), (PALE, INK, colour(detector)), strict=True):
            axes.fill_between(across, np.r_[share, share[-1]], step="post", color=ink, linewidth=0)
        axes.set(ylim=(0, 1), yticks=[], ylabel=detector)
        axes.yaxis.set_label_coords(-0.03, 0.5)
        rows += rows_of({"gps_start": edges[:-1], "gps_end": edges[1:], **shares}, detector=detector)
    entries = [(Patch(color=colour(detector)), detector) for detector in detectors]
    canvas.legend(figure, [*entries, (Patch(color=INK), "Vetoed"), (Patch(color=PALE), "Not usable")])
    caption = (
        "The height of each colour is the fraction of the time in that state: live in the detector's colour, vetoed "
        "in black, recorded but not usable in grey, and no data in white."
    )
    if len(results.detectors) > 1:
        caption += " Only time with two sites live is analysed."
    if results.blind:
        caption += " Gates and gaps found in the strain are not drawn, because the run is blind."
    return Plot(name, "When each detector was live", caption, figure, list(rows[0]), rows)


def site_drawings(results: Results) -> Iterator[Drawing]:
    """Each detector's noise and events, and all their rates against theory."""
    searched = {detector: site for detector, site in results.diagnostics.items() if site.livetime_s > 0}
    for detector, site in searched.items():
        yield Drawing(f"noise-{detector}", _noise, detector, site)
    for detector, site in searched.items():
        if site.sample and len(site.sample.time):
            yield Drawing(f"events-{detector}", _events, results, detector, site, site.sample)
    if searched:
        yield Drawing("rates", _rates, searched)


def _noise(name: str, detector: str, site: Behaviour) -> Plot:
    resolutions = site.resolutions
    legend_rows = 1 + (len(resolutions) + bool(site.band_vetoes) > 5)
    figure, (above, below) = panels(1.6, 1.25, legend_rows=legend_rows)
    spectrum = site.spectrum
    low, high = max(site.band[0], 1), site.band[1]
    shown = (spectrum.frequency >= low) & (spectrum.frequency <= high)
    frequency, least, median, most = (column[shown] for column in spectrum)
    above.fill_between(frequency, least, most, color=colour(detector), alpha=0.25, linewidth=0, rasterized=True)
    above.plot(frequency, median, color=colour(detector), linewidth=0.8)
    log_axis(above, "y", median, "Strain noise [1/√Hz]")
    canvas.tag(above, detector, colour(detector))
    rows = list(rows_of({"frequency_hz": frequency, "asd": median, "asd_low": least, "asd_high": most}))

    entries: list[Entry] = []
    for each, ink in zip(resolutions, colormaps["viridis"](np.linspace(0, 0.85, len(resolutions))), strict=True):
        threshold = np.where(each.p > 0, np.asarray(each.threshold, dtype=float), np.nan)
        (line,) = below.plot(each.frequency, threshold, color=ink, linewidth=0.9)
        entries.append((line, f"{_resolution(each.resolution)} s"))
        columns = {"frequency_hz": each.frequency, "threshold": threshold, "p": each.p}
        rows += rows_of({**columns, "black_fraction": each.black_fraction}, resolution_s=each.resolution)
    for band in site.band_vetoes:
        for axes in (above, below):
            axes.axvspan(*band, color=GREY, alpha=0.35, linewidth=0)
    if site.band_vetoes:
        entries.append((Patch(color=GREY, alpha=0.35), "Vetoed"))
    below.set(ylabel="Threshold [\N{MULTIPLICATION SIGN} mean]", ylim=(0, 1.25 * below.get_ylim()[1]))
    log_axis(below, "x", [low, high], "Frequency [Hz]", margin=1)
    canvas.legend(figure, entries, legend_rows)
    caption = (
        "Top: the median amplitude spectrum, shaded by how it varied over the run. Bottom: the power above which a "
        "pixel is black, as a multiple of the mean noise power, for each time resolution in the legend. "
        "Gaussian noise gives one flat line at a fixed black-pixel probability; a bump marks unsteady noise."
    )
    caption += " Grey bands are vetoed." if site.band_vetoes else " No band is vetoed."
    names = ("frequency_hz", "asd", "asd_low", "asd_high", "resolution_s", "threshold", "p", "black_fraction")
    return Plot(name, f"{detector} spectrum and thresholds", caption, figure, names, rows)


def _events(name: str, results: Results, detector: str, site: Behaviour, sample: EventSample) -> Plot:
    order = np.argsort(sample.snr, kind="stable")
    time, frequency, snr = (column[order] for column in sample)
    figure, (axes,) = panels(2.3, legend_rows=0, colour_bar=True)
    axis = TimeAxis(results.plan)
    across = axis.place(time) / axis.draw(axes)
    scale = LogNorm(np.clip(snr[0], 1, 5), np.clip(snr[-1], 20, 100))
    shades = ListedColormap(colormaps["viridis"](np.linspace(0.85, 0, 64)))
    sizes = (12 if len(snr) < 300 else 3) + 30 * np.clip(scale(np.maximum(snr, 1)), 0, 1) ** 2
    dots = axes.scatter(across, frequency, sizes, snr, cmap=shades, norm=scale, linewidths=0, rasterized=True)
    canvas.colour_bar([axes], dots, "SNR" if snr[-1] <= 100 else "SNR, up to 100")
    log_axis(axes, "y", [max(site.band[0], 1), site.band[1], frequency.min()], "Frequency [Hz]", margin=1.15)
    canvas.tag(axes, detector, colour(detector))
    which = "every event" if len(snr) == site.events else f"the loudest and a sample of the {site.events:,} events"
    caption = (
        f"The peaks of {which}, before vetoes; louder ones are darker and larger. Gaussian noise is faint and even. "
        "A row points to a disturbed band, and a column to a bad stretch of time."
    )
    columns = {"gps": time, "frequency_hz": frequency, "snr": snr}
    return Plot(name, f"{detector} events", caption, figure, list(columns), rows_of(columns))


def _rates(name: str, sites: dict[str, Behaviour]) -> Plot:
    figure, (axes,) = panels(2.3)
    names = ("resolution", "count", "measured_hz", "predicted_hz")
    rows = [
        {
            "detector": detector,
            "error_hz": np.sqrt(each.count) / max(each.seconds, 1),
            **{key: getattr(each, key) for key in names},
        }
        for detector, site in sites.items()
        for each in site.resolutions
    ]
    resolutions, width = sorted({row["resolution"] for row in rows}), 0.7 / len(sites)
    entries: list[Entry] = []
    for index, detector in enumerate(sites):
        own = [row for row in rows if row["detector"] == detector]
        across = np.array([resolutions.index(row["resolution"]) for row in own]) + (index + 0.5) * width - 0.35
        measured, error, predicted = (
            np.array([row[key] for row in own], dtype=float) for key in ("measured_hz", "error_hz", "predicted_hz")
        )
        axes.hlines(predicted, across - width / 2, across + width / 2, color=INK)
        entries.append((axes.errorbar(across, measured, error, fmt="o", color=colour(detector))[0], detector))
    axes.set_xticks(range(len(resolutions)), map(_resolution, resolutions))
    axes.set(xlabel="Time resolution [s]", ylabel="Event rate [Hz]", xlim=(-0.6, len(resolutions) - 0.4))
    axes.set_ylim(0, 1.15 * axes.get_ylim()[1] if any(row["count"] or row["predicted_hz"] for row in rows) else 1)
    axes.ticklabel_format(axis="y", scilimits=(-2, 4))
    axes.grid(False, axis="x")
    caption = "The rate of events in one spectrogram of each resolution, with Poisson errors. "
    if any(row["predicted_hz"] is not None for row in rows):
        entries.append((Line2D([], [], color=INK), "Theory"))
        caption += "The bar is the rate computed for Gaussian noise; a point far above it means glitches or lines."
    else:
        caption += "The theory does not apply to these settings, so there is no prediction."
    canvas.legend(figure, entries)
    return Plot(name, "Event rate against theory", caption, figure, ("detector", *names, "error_hz"), rows)


def veto_drawings(results: Results) -> Iterator[Drawing]:
    """For each detector with an auxiliary veto, the fraction of its events removed against their SNR."""
    for detector, vetoes in results.vetoes.items():
        if vetoes.rounds and any(each.events for each in vetoes.efficiency_by_snr):
            yield Drawing(f"vetoes-{detector}", _veto_efficiency, detector, vetoes)


def _veto_efficiency(name: str, detector: str, vetoes: ChosenVetoes) -> Plot:
    counts = [each for each in vetoes.efficiency_by_snr if each.events]
    snr, events, vetoed = map(np.array, zip(*counts, strict=True))
    low, high = binomial_interval(vetoed, events)
    figure, (axes,) = panels(2.0)
    axes.fill_between(snr, 100 * low, 100 * high, color=colour(detector), alpha=0.2, linewidth=0)
    (removed,) = axes.plot(snr, 100 * vetoed / events, "o-", color=colour(detector))
    chance = axes.axhline(100 * (vetoes.dead_fraction or 0), color=INK, linestyle="--")
    axes.set(ylabel="Removed [%]", ylim=(-3, 103))
    log_axis(axes, "x", snr, "Least SNR of the events counted", margin=1.1)
    canvas.legend(figure, [(removed, f"{detector} events"), (chance, "Live time")])
    caption = (
        "The share of events that the auxiliary vetoes remove, with its 68 % interval. "
        "Vetoes placed at random would lie on the dashed line, which is the share of time that they cost."
    )
    columns = {"snr": snr, "events": events, "vetoed": vetoed, "low": low, "high": high}
    rows = rows_of(columns, dead_fraction=vetoes.dead_fraction)
    return Plot(name, f"{detector} veto efficiency", caption, figure, [*columns, "dead_fraction"], rows)
