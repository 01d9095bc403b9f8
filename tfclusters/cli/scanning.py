"""The search and the figure behind `tfclusters scan`."""

import math
import os
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.clustering.settings import SearchSettings
from tfclusters.conditioning.settings import ConditioningSettings, working_rate
from tfclusters.data.paths import expand_strain, is_cache, span_in_name
from tfclusters.data.store import atomic
from tfclusters.data.strain.reading import MARGIN, check_overlaps, describe, present, read_strain
from tfclusters.data.strain.series import Series
from tfclusters.data.times import utc_text
from tfclusters.errors import InputError, listed
from tfclusters.intervals import Intervals
from tfclusters.vetoes.flags import from_gwosc_bits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from tfclusters.site.pipeline import SiteSearch

_LOWEST_RATE = 256  # Hz; below it the default band holds nothing
_PLOTTED_EVENTS = 5000
_DRAWN, _APART = 3, 0.5  # events that are drawn close up, and the seconds that make two of them different glitches


@dataclass(frozen=True)
class Scan:
    """A file's events, loudest first. `live` and `marked` (gates, gaps and injections) are GPS intervals."""

    title: str
    detector: str
    site: "SiteSearch"
    span: tuple[float, float]
    events: NDArray[np.void]
    live: Intervals
    marked: dict[str, Intervals]


def _segments(path: str, files: list[Series], conditioning: ConditioningSettings) -> Intervals:
    whole = intervals.whole_seconds(present(files))
    lengths = whole[:, 1] - whole[:, 0]
    if lengths.max(initial=0) < conditioning.minimum_duration:
        raise InputError(
            f"{path} is too short: it holds {lengths.max(initial=0):.0f} s of unbroken data, and a search "
            f"needs at least {conditioning.minimum_duration} s."
        )
    return whole[lengths >= conditioning.minimum_duration]


def _described(path: str, channel: str | None, start: float, end: float) -> list[Series]:
    paths = expand_strain(path) if is_cache(path) or os.path.isdir(path) else [path]
    reach = ConditioningSettings().reach
    spans = [span_in_name(each) or (start, end) for each in paths]
    near = [each for each, span in zip(paths, spans, strict=True) if span[0] < end + reach and span[1] > start - reach]
    files = [describe(each, channel=channel) for each in near or paths[:1]]
    if len(owners := {series.detector for series in files if series.detector}) > 1:
        raise InputError(f"{path} lists files of {listed(owners)}, and a scan takes one detector. List only its files.")
    check_overlaps(files)
    return files


def scan_file(path: str, channel: str | None, start: float, end: float) -> Scan:
    """Search a file, or those in a cache or a folder, from GPS `start` to `end` with the default settings."""
    files, conditioning = _described(path, channel, start, end), ConditioningSettings()
    segments = _segments(path, files, conditioning)
    searched = intervals.intersect(intervals.pad(segments, -conditioning.edge), [start, end])
    if not len(searched):
        raise InputError(
            f"{path} covers GPS {segments[0, 0]:.0f} to {segments[-1, 1]:.0f}. Keep --start and --end within it."
        )
    rate = max(series.sample_rate for series in files)
    if rate < _LOWEST_RATE:
        raise InputError(f"{path} is sampled at {rate:g} Hz, and a scan needs at least {_LOWEST_RATE} Hz.")
    conditioning = replace(conditioning, sample_rate=min(conditioning.sample_rate, working_rate(rate)))

    from tfclusters.site.pipeline import SiteSearch  # slow to import, so after the checks

    def read(first: int, last: int) -> tuple[NDArray[np.float64], int]:
        near = [series.path for series in files if series.start < last + MARGIN and series.end > first - MARGIN]
        return read_strain(near, first, last, channel)

    search = SearchSettings.from_section({})
    search = replace(search, resolutions=[each for each in search.resolutions if each * conditioning.sample_rate >= 8])
    site = SiteSearch(read, segments, conditioning, search, name=path)
    span = float(searched[0, 0]), float(searched[-1, 1])
    blocks, found, dead = site.overlapping(*span), [], []
    for count, block in enumerate(blocks, 1):
        found.append(site.events(max(block.start, span[0]), min(block.end, span[1])))
        dead.append(site.dead(block))
        if sys.stderr.isatty():
            print(f"\r{count / len(blocks):4.0%}", end="\r     \r" if count == len(blocks) else "", file=sys.stderr)
    gates, gaps = (intervals.union(*(each[reason] for each in dead)) for reason in ("gates", "gaps"))
    live = intervals.subtract(searched, intervals.union(gates, gaps))
    if not len(live):
        raise InputError(f"{path} has no usable data from GPS {span[0]:.0f} to {span[1]:.0f}: it is NaN or constant.")
    injections = intervals.union(*(from_gwosc_bits(each.unset_bits, "none", 0).transient_injections for each in files))
    marked = {
        "gates": intervals.intersect(gates, span),
        "gaps": intervals.subtract(span, intervals.union(live, gates)),
        "injections": intervals.intersect(injections, span),
    }
    events = np.concatenate(found)
    events = events[np.argsort(-events["snr"], kind="stable")]
    return Scan(channel or Path(path).name, files[0].detector or "", site, span, events, live, marked)


def _overview(axes: "Axes", scan: Scan) -> None:
    from matplotlib.ticker import NullFormatter, ScalarFormatter

    origin, events = math.floor(scan.span[0]), scan.events[:_PLOTTED_EVENTS][::-1]
    for (reason, times), colour in zip(scan.marked.items(), ("tab:red", "grey", "tab:orange"), strict=True):
        for index, (start, end) in enumerate(times - origin):
            axes.axvspan(start, end, color=colour, alpha=0.3, label=None if index else reason)
    if any(map(len, scan.marked.values())):
        axes.legend(loc="upper right")
    size = np.clip(1.2 * events["snr"] ** 2 - 15, 3, 150)
    points = axes.scatter(events["time"] - origin, events["frequency"], size, events["snr"], cmap="viridis_r")
    axes.figure.colorbar(points, label="SNR", fraction=0.03, pad=0.01)
    shown = f"the loudest {len(events)} of {len(scan.events)}" if len(events) < len(scan.events) else len(events)
    axes.set_title(f"{scan.title}: {shown} events", parse_math=False)
    axes.set(xlim=(0, scan.span[1] - origin), yscale="log", ylim=(24, 0.55 * scan.site.rate), ylabel="Frequency (Hz)")
    axes.set_xlabel(f"Seconds from GPS {origin} ({utc_text(origin)} UTC)")
    axes.set_yticks([each for each in 2 ** np.arange(5, 11) if each <= scan.site.rate / 2])
    axes.yaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())


def _loudest(scan: Scan) -> list[np.void]:
    """The first events that are not parts of one glitch."""
    chosen: list[np.void] = []
    for event in scan.events[:_PLOTTED_EVENTS]:
        is_apart = all(
            event["tstart"] > each["tend"] + _APART or event["tend"] < each["tstart"] - _APART for each in chosen
        )
        chosen += [event] * (is_apart and len(chosen) < _DRAWN)
    return chosen


def plot(scan: Scan, path: str) -> None:
    """Save every event in time and frequency, above the loudest few as a report draws its candidates."""
    from matplotlib.figure import Figure

    from tfclusters.network.views import Subject, view
    from tfclusters.report import canvas
    from tfclusters.report.event_figures import event_plot

    loudest, name = _loudest(scan), scan.detector or "strain"
    with canvas.style():
        figure = Figure(figsize=(12, 7.5 if loudest else 4))
        margins = {"left": 0.06, "right": 0.93, "top": 0.95, "bottom": 0.07 if loudest else 0.13}
        grid = figure.add_gridspec(1 + bool(loudest), _DRAWN, hspace=0.3, wspace=0.62, **margins)
        _overview(figure.add_subplot(grid[0, :]), scan)
        for place, event in enumerate(loudest):
            axes, views = (
                figure.add_subplot(grid[1, place]),
                {name: view(scan.site, Subject.of_event(scan.site, name, event), name)},
            )
            canvas.Drawing("", event_plot, "", views, {name: scan.marked["gaps"]}).plot_on(axes)
            if legend := axes.get_legend():
                legend.remove()
            axes.set_title(f"SNR {event['snr']:.1f} at GPS {event['time']:.3f}")
        with atomic(path) as scratch:
            figure.savefig(scratch, dpi=130)
