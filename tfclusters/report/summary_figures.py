"""The figures in which papers sum up a search: against frequency, false-alarm rate and distance."""

from collections.abc import Iterator

import numpy as np

from tfclusters.data.records import plain
from tfclusters.intervals import YEAR
from tfclusters.products.limits import Limits
from tfclusters.report import canvas
from tfclusters.report.canvas import MARKERS, PALETTE, Drawing, Entry, Plot, log_axis, panels, short
from tfclusters.report.formats import distance_unit, level
from tfclusters.report.injection_figures import draw_efficiency
from tfclusters.report.volume_figures import far_axis
from tfclusters.statistics.rows import EfficiencyRow, SensitivityRow, WaveformRow

_KINDS = {"white_noise_burst": "Noise burst", "sine_gaussian": "Sine-Gaussian", "spin_down": "Spin-down"}


def summary_drawings(limits: Limits) -> Iterator[Drawing]:
    """Those that the injections give enough points for."""
    if len(rows := [row for row in limits.waveforms if row.energy_msun]) > 1:
        caption = (
            f"The energy of a source at {limits.settings.distance_kpc:g} kpc that radiates equally in all directions, "
            "and is found half of the time. Each point is a waveform at its mean frequency, with its 68 % interval."
        )
        words = "Energy against frequency", caption, "Energy [M☉c²]"
        yield Drawing("energy", _against_frequency, *words, rows, "energy_msun")
    rate = "expected_rate_per_mpc3_year" if limits.blind else "rate_per_mpc3_year"
    if len(rows := [row for row in limits.waveforms if getattr(row, rate) and not row.own_amplitude]) > 1:
        caption = (
            f"The {'expected ' * limits.blind}upper limit, at {level(limits.upper_limit.confidence)} confidence, on "
            f"the rate of sources that radiate {limits.settings.candle_energy:g} M☉c² in Euclidean space. Each point "
            "is a waveform at its mean frequency."
        )
        words = "Rate per volume against frequency", caption, "Rate [Mpc⁻³ yr⁻¹]"
        yield Drawing("rate-density", _against_frequency, *words, rows, rate)
    measured = [row for row in limits.sensitivity if row.hrss50]
    if len({row.far_hz for row in measured}) > 1:
        for group, suffix in canvas.colour_groups(list(dict.fromkeys(row.waveform for row in measured))):
            yield Drawing(f"hrss50{suffix}", _against_far, [row for row in measured if row.waveform in group], limits)
    strengths = {row.waveform: row.hrss_at_1mpc for row in limits.waveforms if row.hrss_at_1mpc and row.injected}
    for group, suffix in canvas.colour_groups(list(strengths)):
        yield Drawing(f"efficiency-distance{suffix}", _against_distance, {n: strengths[n] for n in group}, limits)


def _against_frequency(name: str, title: str, caption: str, label: str, rows: list[WaveformRow], key: str) -> Plot:
    kinds = list(dict.fromkeys(row.kind or "other" for row in rows))
    figure, (axes,) = panels(2.4, legend_rows=(legend_rows := (len(kinds) + 2) // 3))
    entries, spanned = list[Entry](), list[float]()
    for place, kind in enumerate(kinds):
        own = [row for row in rows if (row.kind or "other") == kind]
        frequency, value = ([getattr(row, each) for row in own] for each in ("frequency_hz", key))
        low, high = ([getattr(row, f"{key}_{end}", getattr(row, key)) for row in own] for end in ("low", "high"))
        ink, marker = PALETTE[place % len(PALETTE)], MARKERS[(place + place // len(PALETTE)) % len(MARKERS)]
        axes.vlines(frequency, low, high, color=ink, linewidth=0.8)
        entries.append((axes.plot(frequency, value, marker, color=ink)[0], _KINDS.get(kind, kind.capitalize())))
        spanned += low + high
    log_axis(axes, "x", [row.frequency_hz for row in rows], "Frequency [Hz]")
    log_axis(axes, "y", spanned, label, margin=2)
    canvas.legend(figure, entries, legend_rows)
    ends = [each for each in (f"{key}_low", f"{key}_high") if each in WaveformRow._fields]
    return Plot(name, title, caption, figure, ("waveform", "kind", "frequency_hz", key, *ends), plain(rows))


def _against_far(name: str, rows: list[SensitivityRow], limits: Limits) -> Plot:
    waveforms = list(dict.fromkeys(row.waveform for row in rows))
    figure, (axes,) = panels(2.4, legend_rows=(legend_rows := len(waveforms) // 2 + 1))
    entries: list[Entry] = []
    for waveform, ink, marker in zip(waveforms, PALETTE, MARKERS, strict=False):
        own = [(row.far_hz, row.hrss50, row.hrss50_low, row.hrss50_high) for row in rows if row.waveform == waveform]
        far, hrss, low, high = np.array(own, dtype=float).T
        axes.vlines(far * YEAR, low, high, color=ink, linewidth=0.8)
        entries.append((axes.plot(far * YEAR, hrss, marker=marker, color=ink)[0], short(waveform)))
    log_axis(axes, "y", [(row.hrss50_low or 0, row.hrss50_high or 0) for row in rows], "hrss at 50 % [1/√Hz]")
    canvas.legend(figure, entries + far_axis(axes, rows, limits), legend_rows)
    caption = (
        "The amplitude at which half of the injections are found, with its 68 % interval. The fewer false alarms one "
        "allows, towards the left, the louder a burst must be."
    )
    return Plot(name, "Amplitude against false-alarm rate", caption, figure, SensitivityRow._fields, plain(rows))


def _against_distance(name: str, at_1mpc: dict[str, float], limits: Limits) -> Plot:
    measured, fitted = (
        [row for row in limits.efficiency if row.waveform in at_1mpc],
        [row for row in limits.exclusion if row.waveform in at_1mpc],
    )
    rows = [row | {"distance_mpc": at_1mpc[row["waveform"]] / row["hrss"]} for row in plain([*measured, *fitted])]
    factor, unit = distance_unit(float(np.median([row["distance_mpc"] for row in rows])))
    label = f"Distance [{unit}]"
    figure = draw_efficiency(list(at_1mpc), measured, fitted, lambda own, hrss: factor * at_1mpc[own] / hrss, label)
    caption = (
        "The fraction of sources at each distance that pass the threshold, over all sky positions, for the waveforms "
        "whose files state their own amplitude. Errors are 68 % intervals, and lines are fits."
    )
    columns = ("distance_mpc", *EfficiencyRow._fields, "fit", "fit_low", "fit_high")
    return Plot(name, "Efficiency against distance", caption, figure, columns, rows)
