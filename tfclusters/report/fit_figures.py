"""The figures of a fit: its sky map, and its waveforms over the data."""

from collections.abc import Iterator

import numpy as np
import scipy.fft
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, PowerNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Ellipse, Patch
from matplotlib.projections.geo import LambertAxes, MollweideAxes
from matplotlib.transforms import Transform
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import gaussian_filter

from tfclusters.reconstruction import skymap
from tfclusters.reconstruction.results import Fitted, Located, Trace
from tfclusters.reconstruction.skymap import SkyMap
from tfclusters.report import canvas
from tfclusters.report.canvas import GREY, INK, PALE, PALETTE, Drawing, Plot, Row, colour, rows_of
from tfclusters.report.formats import MINUS, number, power_of_ten

Floats = NDArray[np.float64]

_SKY_CAPTION = (
    "The probability of each direction, in right ascension and declination, with the smallest regions that hold 50 and "
    "90 % of it. A compact region also has a close-up."
)
_WAVE_CAPTION = (
    "One wave, fitted to all sites with no template, in colour with its 90 % band. Behind it is the whitened data in "
    "the same band. Below, the same as strain."
)
_SHADES = LinearSegmentedColormap.from_list("sky", ["#ffffff", "#fdd9a0", "#f08c3c", "#b3300f"])
_STYLES: dict[float, tuple[float, tuple[float, ...]]] = {0.5: (0, (2.5, 1.2)), 0.9: (0, ())}
_LABELS = "#595959"
_RASTER = 540  # across the whole sky
_WIDEST_CLOSE_UP = np.radians(35)


class _Chart:
    """Axes that show the sky from inside, so that right ascension grows to the left."""

    def __init__(self, axes: Axes, projection: Transform, ra: float, half_width: float, half_height: float) -> None:
        self.axes, self.projection, self.ra, self.half = axes, projection, ra, np.array([half_width, half_height])
        axes.set(xlim=(half_width, -half_width), ylim=(-half_height, half_height), xticks=[], yticks=[])

    def place(self, ra_deg: ArrayLike, dec_deg: ArrayLike) -> Floats:
        longitude = np.radians(np.asarray(ra_deg) - self.ra)
        return np.asarray(
            self.projection.transform(np.column_stack(np.broadcast_arrays(longitude, np.radians(dec_deg))))
        )

    def graticule(self, ras: ArrayLike, decs: ArrayLike) -> None:
        lines = [self.place(ra, np.linspace(-89.9, 89.9, 90)) for ra in np.asarray(ras)]
        lines += [self.place(np.linspace(0, 360, 181), dec) for dec in np.asarray(decs)]
        self.axes.add_collection(LineCollection(lines, colors="#00000026", linewidths=0.5), autolim=False)

    def label(self, text: str, ra_deg: float, dec_deg: float, offset: tuple[float, float], align: str) -> None:
        where = tuple(self.place(ra_deg, dec_deg)[0])
        text = text.replace("-", MINUS)
        self.axes.annotate(text, where, offset, textcoords="offset points", ha=align, va="center", size=7, c=_LABELS)

    def paint(self, sky: skymap.SkyMap, columns: int, is_ellipse: bool, blur: float = 0) -> None:
        """`blur`, in columns, rounds the corners of the map's pixels."""
        counts = columns, round(columns * self.half[1] / self.half[0])
        x, y = (
            (2 * np.arange(count) + 1 - count) / count * half for count, half in zip(counts, self.half, strict=True)
        )
        points = np.stack(np.meshgrid(x, y), axis=-1)
        shown = np.sum((points / self.half) ** 2, axis=-1) < (1 if is_ellipse else np.inf)
        longitude, dec = np.degrees(self.projection.inverted().transform(points[shown]).T)
        density, level = np.zeros(shown.shape), np.ones(shown.shape)
        density[shown], level[shown] = (each(longitude + self.ra, dec) for each in (sky.density, sky.credible_level))
        density, level = gaussian_filter(density, blur), gaussian_filter(level, blur)
        extent = (-self.half[0], self.half[0], -self.half[1], self.half[1])
        scale = PowerNorm(0.6, 0, density.max())
        self.axes.imshow(density, _SHADES, scale, aspect="equal", interpolation="none", origin="lower", extent=extent)
        for held, dashes in _STYLES.items():
            if level.min() < held:
                self.axes.contour(
                    x, y, level, [held], colors=INK, linewidths=0.45 if is_ellipse else 0.7, linestyles=[dashes]
                )
        self.axes.plot(*self.place(*sky.best).T, "+", color=PALETTE[0], markersize=7, markeredgewidth=1.2)


def _whole_sky(axes: Axes, sky: skymap.SkyMap, labelled: bool) -> None:
    chart = _Chart(axes, MollweideAxes.MollweideTransform(1), 180, 8**0.5, 2**0.5)
    chart.paint(sky, _RASTER if labelled else _RASTER // 2, is_ellipse=True)
    chart.graticule(range(60, 360, 60), range(-60, 90, 30))
    axes.set_axis_off()
    axes.add_patch(Ellipse((0, 0), *2 * chart.half, fill=False, linewidth=0.6, clip_on=False))
    for ra in range(60, 360, 60) if labelled else (60, 180, 300):
        chart.label(_hours(ra), ra, 0, (0, 5), "center")
    for dec in range(-60, 90, 30) if labelled else ():
        chart.label(f"{dec}°", 359.999, dec, (-3, dec / 14), "right")


def _radius(sky: skymap.SkyMap) -> float:
    """Radians from the best position that hold nearly all of the 90 % region."""
    ra, dec = skymap.centres(sky, skymap.draw_rows(sky, 1000)[:900])
    best_ra, best_dec = np.radians(sky.best)
    cosine = np.sin(dec) * np.sin(best_dec) + np.cos(dec) * np.cos(best_dec) * np.cos(ra - best_ra)
    return float(np.quantile(np.arccos(np.clip(cosine, -1, 1)), 0.98))


def _step(steps: tuple[float, ...], degrees: float) -> float:
    """The spacing that puts two to four lines across so many degrees."""
    return next((each for each in steps if 3.6 * each > degrees), steps[-1])


def _hours(ra_deg: float) -> str:
    hours, minutes = divmod(round(4 * ra_deg), 60)
    return f"{hours}h{minutes:02d}m" if minutes else f"{hours}h"


def _close_up(axes: Axes, sky: skymap.SkyMap, radius: float) -> None:
    (ra, dec), half = sky.best, max(1.35 * radius, np.radians(2))
    chart = _Chart(axes, LambertAxes.LambertTransform(0, np.radians(dec), 1), ra, half, half)
    pixel = np.sqrt(np.pi / 3) / 2**sky.finest_order
    chart.paint(sky, _RASTER // 2, is_ellipse=False, blur=min(0.4 * pixel / half * _RASTER / 4, 3))
    across = 2 * np.degrees(half)
    ras = np.arange(0, 360, _step((1.25, 2.5, 5, 7.5, 15, 30, 60), across / np.cos(np.radians(dec))))
    decs = np.arange(-90, 90, _step((1, 2, 5, 10, 15, 30), across))[1:]
    ras, decs = ras[np.cos(np.radians(ras - ra)) > -0.5], decs[np.abs(decs - dec) < across]
    chart.graticule(ras, decs)

    # Each line is named where it leaves the frame: on the right, or below.
    def leaves(line: Floats, axis: int) -> float | None:
        out = np.flatnonzero(np.diff(line[:, axis] < -half) & (np.abs(line[1:, 1 - axis]) < 0.92 * half))
        return float(line[out[0], 1 - axis]) if len(out) else None

    along = np.linspace(0, 1, 4000)
    x = {_hours(each): leaves(chart.place(each, 179.8 * along - 89.9), 1) for each in ras}
    y = {f"{each:g}°".replace("-", MINUS): leaves(chart.place(ra - 170 * along, each), 0) for each in decs}
    for axis, places in (axes.xaxis, x), (axes.yaxis, y):
        named = {name: place for name, place in places.items() if place is not None}
        axis.set_ticks(list(named.values()), list(named))
    axes.yaxis.tick_right()
    axes.spines[:].set_visible(True)
    axes.grid(visible=False)
    axes.tick_params(which="both", length=0, pad=2, labelsize=7, labelcolor=_LABELS)


def _sky_rows(sky: skymap.SkyMap) -> Iterator[Row]:
    """Directions at even steps of the probability. The FITS file has the whole map."""
    ra, dec = np.degrees(skymap.centres(sky, np.unique(skymap.draw_rows(sky, 1000))))
    level, density = sky.credible_level(ra, dec), sky.density(ra, dec)
    return rows_of({"ra_deg": ra.round(3), "dec_deg": dec.round(3), "density_per_deg2": density, "level": level})


def sky_plot(name: str, sky: SkyMap) -> Plot:
    """The whole sky, and a close-up if the region is compact."""
    if (radius := _radius(sky)) < _WIDEST_CLOSE_UP:
        boxes = (0.01, 0.26, 0.48, 0.48 * 2.3 / 2.45), (0.505, 0.07, 0.43, 0.43 * 4.6 / 2.45)
        figure, (whole, close) = canvas.laid_out(2.45, boxes)
        _whole_sky(whole, sky, labelled=False)
        _close_up(close, sky, radius)
    else:
        figure, (whole,) = canvas.laid_out(2.45, [(0.06, 0.02, 0.92, 0.92 * 2.3 / 2.45)])
        _whole_sky(whole, sky, labelled=True)
    entries: list[canvas.Entry] = [
        (
            Line2D([], [], color=INK, linewidth=0.8, linestyle=dashes),
            f"{100 * held:.0f} %: {number(sky.area(held), 2)} deg²",
        )
        for held, dashes in _STYLES.items()
    ]
    canvas.legend(figure, [*entries, (Line2D([], [], ls="", marker="+", ms=7, color=PALETTE[0]), "Best position")])
    return Plot(
        name, "Sky map", _SKY_CAPTION, figure, ("ra_deg", "dec_deg", "density_per_deg2", "level"), _sky_rows(sky)
    )


def _in_band(samples: Floats, rate: int, band: tuple[float, float]) -> Floats:
    frequencies, width = scipy.fft.rfftfreq(len(samples), 1 / rate), band[1] - band[0]
    beyond = np.maximum(band[0] - frequencies, frequencies - band[1]) / (0.2 * width + 4)
    gain = np.cos(np.pi / 2 * np.clip(beyond, 0, 1)) ** 2
    return np.asarray(scipy.fft.irfft(scipy.fft.rfft(samples) * gain, len(samples)))


def _draw(axes: Axes, times: Floats, mean: Floats, error: Floats, ink: str) -> None:
    axes.fill_between(times, mean - error, mean + error, color=ink, alpha=0.25, linewidth=0)
    axes.plot(times, mean, color=ink, linewidth=0.9)


def waveform_plot(name: str, fitted: Fitted) -> Plot:
    """Each site's whitened waveform over its data; then the strain, and the polarizations if they are measured."""
    fit, count = fitted.fit, len(fitted.sites)
    heights = [1.05] * count + ([0.65, 0.65] if fitted.polarizations else [1.37])
    figure, stack = canvas.panels(*heights)
    strains = [site.strain for site in fitted.sites.values()]
    exponent = int(np.floor(np.log10(max(np.abs(trace.mean).max() for trace in strains))))
    rows: list[Row] = []

    def shown(trace: Trace, *more: Floats) -> Floats:
        """The times, the mean, the error and any `more`, within the burst's span."""
        times = trace.start - fit.gps + np.arange(len(trace.mean)) / trace.rate
        inside = (times >= fit.span[0] - fit.gps) & (times <= fit.span[1] - fit.gps)
        return np.array([times, trace.mean, trace.error, *more])[:, inside]

    def add_strain(axes: Axes, trace: Trace, ink: str, **names: str) -> None:
        times, mean, error = shown(trace)
        _draw(axes, times, mean / 10.0**exponent, error / 10.0**exponent, ink)
        axes.set_ylabel(f"Strain [{power_of_ten(exponent)}]", size=9 - len(fitted.polarizations) / 2)
        rows.extend(rows_of({"time_s": times.round(6), "value": mean, "error": error}, **names))

    for axes, (detector, site) in zip(stack, fitted.sites.items(), strict=False):
        times, mean, error, data = shown(site.whitened, _in_band(site.data, site.whitened.rate, fit.band_hz))
        axes.plot(times, data, color=GREY, linewidth=0.7, alpha=0.7)
        _draw(axes, times, mean, error, colour(detector))
        axes.set_ylabel("Whitened [\N{GREEK SMALL LETTER SIGMA}]")
        canvas.tag(axes, detector, colour(detector))
        columns = {"time_s": times.round(6), "value": mean.round(4), "error": error.round(4), "data": data.round(4)}
        rows.extend(rows_of(columns, detector=detector, series="whitened"))
        add_strain(stack[count], site.strain, colour(detector), detector=detector, series="strain")
    entries: list[canvas.Entry] = [(Line2D([], [], color=GREY, linewidth=0.7), "Data")]
    entries += [(Line2D([], [], color=INK, linewidth=0.9), "Fit"), (Patch(color=PALE), "90 % band")]
    for (series, trace), ink in zip(fitted.polarizations.items(), PALETTE[1:], strict=False):
        add_strain(stack[-1], trace, ink, series=series)
        entries.append((Line2D([], [], color=ink, linewidth=0.9), series.capitalize()))
    stack[-1].set(xlabel=f"Time from GPS {fit.gps:.3f} [s]", xlim=np.subtract(fit.span, fit.gps))
    stack[-1].locator_params(axis="x", nbins=5)
    canvas.legend(figure, entries)
    return Plot(
        name, "Waveform", _WAVE_CAPTION, figure, ("detector", "series", "time_s", "value", "error", "data"), rows
    )


def fit_drawings(stem: str, fitted: Fitted | Located) -> Iterator[Drawing]:
    """Its map, and its waveform if it has one."""
    yield Drawing(f"{stem}-sky", sky_plot, fitted.skymap)
    if isinstance(fitted, Fitted):
        yield Drawing(f"{stem}-waveform", waveform_plot, fitted)
