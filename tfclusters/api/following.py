"""The fit on gwpy's objects."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.checks.level import NotStrainError
from tfclusters.clustering.settings import SearchSettings
from tfclusters.conditioning.settings import ConditioningSettings, working_rate
from tfclusters.data.records import plain
from tfclusters.data.store import versioned_json, write_text
from tfclusters.data.strain.resampling import resample
from tfclusters.data.times import to_gps
from tfclusters.errors import InputError
from tfclusters.network.geometry import lal_detector
from tfclusters.reconstruction import files
from tfclusters.reconstruction.fit import reconstruct
from tfclusters.reconstruction.results import Fitted
from tfclusters.reconstruction.settings import CALIBRATION_ERROR, WINDOW, Sought, is_number
from tfclusters.reconstruction.streams import Offered
from tfclusters.site.pipeline import SiteSearch

if TYPE_CHECKING:
    from gwpy.timeseries import TimeSeries, TimeSeriesDict
    from matplotlib.axes import Axes

_LOWEST_RATE = 256  # Hz


class Reconstruction:
    """Where a burst came from, and what it looked like. docs/followup.md describes the parts.

    Attributes
    ----------
    fit
        The position, areas, hrss, SNRs, residuals and `notes`.
    skymap
        Has `area(probability)`, `credible_level(ra_deg, dec_deg)` and `density(ra_deg, dec_deg)`.
    """

    def __init__(self, fitted: Fitted) -> None:
        self._fitted, self.fit, self.skymap = fitted, fitted.fit, fitted.skymap

    def __repr__(self) -> str:
        return f"<Reconstruction at GPS {self.fit.gps:.3f}, within {self.fit.area90_deg2:.0f} square degrees>"

    def _repr_html_(self) -> str:
        from tfclusters.report import notebook

        return notebook.of_fit(self._fitted)

    def plot(self, name: str = "sky", ax: "Axes | None" = None) -> "Axes":
        """Draw the ``"sky"`` map or the ``"waveform"``, on `ax` or a new pyplot figure, and return the axes."""
        from tfclusters.report import canvas, fit_figures

        drawings = {each.name.removeprefix("-"): each for each in fit_figures.fit_drawings("", self._fitted)}
        if name not in drawings:
            raise InputError(f"There is no figure {name!r}. The figures are: {', '.join(drawings)}.")
        ax = canvas.new_axes() if ax is None else ax
        drawings[name].plot_on(ax)
        return ax

    @cached_property
    def waveforms(self) -> "TimeSeriesDict":
        """Such as ``H1:STRAIN``, ``H1:WHITENED`` and ``H1:WHITENED_ERROR``."""
        from gwpy.timeseries import TimeSeries, TimeSeriesDict

        return TimeSeriesDict(
            (each.name, TimeSeries(each.values, t0=each.start, sample_rate=each.rate, name=each.name))
            for each in files.named_series(self._fitted)
        )

    def save(self, folder: str | Path) -> None:
        """Write `skymap.multiorder.fits`, `waveforms.h5` and `fit.json` in a folder."""
        files.write_skymap(Path(folder, "skymap.multiorder.fits"), self._fitted.located, f"GPS {self.fit.gps:.3f}")
        files.write_waveforms(Path(folder, "waveforms.h5"), self._fitted)
        write_text(Path(folder, "fit.json"), versioned_json(plain(self.fit), indent=2))


def by_detector(strain: object) -> dict[str, "TimeSeries"]:
    """A user's series, checked, under their detectors' names."""
    if not isinstance(strain, Mapping) or not all(hasattr(each, "sample_rate") for each in strain.values()):
        raise InputError("strain must map each detector to a gwpy TimeSeries, as in {'H1': hanford, 'L1': livingston}.")
    named: dict[str, TimeSeries] = {}
    for key, series in strain.items():
        detector = str(key).partition(":")[0]
        lal_detector(detector)
        if detector in named:
            raise InputError(f"strain has two series of {detector}. Keep only its strain.")
        if np.iscomplexobj(series) or series.sample_rate.value < _LOWEST_RATE:
            raise InputError(f"{detector}'s strain must be real, and sampled at {_LOWEST_RATE} Hz or more.")
        for other in (name for name, each in named.items() if np.array_equal(each.value, series.value)):
            raise InputError(f"{other} and {detector} have the same samples. Give each detector its own strain.")
        named[detector] = series
    return dict(sorted(named.items()))


def _site(detector: str, series: "TimeSeries", conditioning: ConditioningSettings) -> SiteSearch:
    samples, first, stored = series.value, float(series.t0.to_value("s")), float(series.sample_rate.value)
    rate = math.ceil(round(stored, 6))

    def read(start: int, end: int) -> tuple[NDArray[np.float64], int]:
        place, count = (start - first) * stored, (end - start) * rate
        if math.isclose(stored, rate, rel_tol=1e-12) and abs(place - round(place)) < 1e-6 * rate:
            return np.asarray(samples[round(place) :][:count], float), rate
        return resample(np.asarray(samples, float), place, stored / rate, count), rate

    span = intervals.union([round(first, 6), round(first + len(samples) / stored, 6)])
    site = SiteSearch(read, span, conditioning, SearchSettings.from_section({}), name=f"{detector}'s strain")
    if not site.blocks:
        raise InputError(
            f"{detector}'s strain lasts {len(samples) / stored:g} s. Its spectrum needs at least "
            f"{conditioning.minimum_duration} whole seconds."
        )
    return site


def follow(
    strain: Mapping[str, "TimeSeries"],
    time: object,
    *,
    window: float = WINDOW,
    band: Sequence[float] | None = None,
    calibration_error: float = CALIBRATION_ERROR,
) -> Reconstruction:
    """Fit the sky position and the waveform of the strongest burst near a time, with no template.

    A fit is no detection: noise gives one too. Read ``fit.notes``.

    Parameters
    ----------
    strain : mapping of str to gwpy.timeseries.TimeSeries
        Calibrated strain, not whitened, of at least 16 s at two or more sites. The keys are detectors, such as
        ``"H1"``, or channels that begin with them. It is fitted from 24 Hz up to 1024 Hz at most.
    time : float, str or datetime
        GPS seconds, or UTC.
    window : float
        The burst is sought within so many seconds of `time`, at most 1.
    band : (float, float), optional
        And in this band, in Hz. The fit follows it beyond the window and the band.
    calibration_error : float
        One standard deviation of each site's fractional error in amplitude, and of its error in phase in radians.
    """
    sought, series = Sought.checked(to_gps(time), window, band), by_detector(strain)
    if not is_number(calibration_error) or not 0 <= calibration_error <= 0.5:
        raise InputError(f"calibration_error is {calibration_error!r}. Give a fraction from 0 to 0.5.")
    conditioning = ConditioningSettings()
    fastest = max((round(each.sample_rate.value, 6) for each in series.values()), default=_LOWEST_RATE)
    conditioning = replace(conditioning, sample_rate=min(conditioning.sample_rate, working_rate(fastest)))
    offered = {name: Offered(_site(name, each, conditioning)) for name, each in series.items()}
    try:
        return Reconstruction(reconstruct(offered, sought, calibration_error))
    except NotStrainError as error:  # its own remedy is a setting of the config
        raise InputError(f"{error.finding} Multiply the series by the factor that makes it strain.") from None
