"""The detector on gwpy's objects."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tfclusters.clustering.multi import find_events
from tfclusters.clustering.settings import Probability, SearchSettings, default_delta
from tfclusters.clustering.thresholds import MIN_COLUMNS
from tfclusters.errors import InputError

if TYPE_CHECKING:
    from gwpy.table import EventTable
    from gwpy.timeseries import TimeSeries

_FEWEST_SPECTRA, _MOST_SPECTRA = 8, 64
# A ratio of powers. Whitening can leave a line at 400, and even a design curve passes 4000. It is taken against the
# loudest so many frequencies, and not against their median, since a band-pass filter may have emptied most of them.
_COLOURED, _LOUDEST = 1000, 100


def _float32_gain(samples: NDArray[np.floating]) -> float:
    """A factor that keeps powers inside float32, where strain of 1e-21 would underflow."""
    for probe in (samples[:: max(len(samples) // 1024, 1)], samples):
        sizes = np.abs(probe[np.isfinite(probe) & (probe != 0)])
        if sizes.size:
            typical = float(np.median(sizes))
            return 1.0 if 1e-6 < typical < 1e6 else 1 / typical
    raise InputError("The series holds only zeros or NaN. Give a stretch that has data.")


def _warn_if_coloured(samples: NDArray[np.floating], rate: float, band: Sequence[float] | None) -> None:
    """Loud frequencies leak into every row, so they count wherever they lie. Bands that are emptied do no harm."""
    length = min(round(rate), len(samples) // _FEWEST_SPECTRA)
    pieces = samples[: len(samples) // length * length].reshape(-1, length)
    pieces = pieces[:: -(-len(pieces) // _MOST_SPECTRA)].astype(float)
    pieces = pieces[np.isfinite(pieces).all(axis=1) & pieces.any(axis=1)]
    if not len(pieces):
        return
    power = np.median(np.abs(np.fft.rfft(pieces / np.abs(pieces).max() * np.hanning(length))) ** 2, axis=0)
    frequencies = np.fft.rfftfreq(length, 1 / rate)
    searched = power[(frequencies >= band[0]) & (frequencies <= band[1])] if band is not None else power
    if (
        len(searched)
        and power.max() > _COLOURED * (usual := np.sort(searched)[-min(_LOUDEST, len(searched) // 4 + 1)]) > 0
    ):
        warnings.warn(
            f"The series does not look whitened: it has {power.max() / usual:.2g} times its usual power at "
            f"{frequencies[power.argmax()]:.0f} Hz, which leaks into other rows and hides bursts. "
            "Call its whiten() first, or use tfclusters.run.",
            stacklevel=3,
        )


def detect(
    series: "TimeSeries",
    resolution: float = 1 / 32,
    p: Probability = 0.1,
    sigma: int = 5,
    delta: Sequence[int] | None = None,
    alpha: float = 0.0,
    band: Sequence[float] | None = None,
    *,
    min_power: float = 0.0,
    window: str | tuple[Any, ...] = "boxcar",
    overlap: float = 0.0,
    band_vetoes: Sequence[Sequence[float]] = (),
) -> "EventTable":
    """Run TFCLUSTERS as published (Sylvestre 2002, section III) at one resolution.

    Each row's threshold is estimated from the series, so its scale does not matter. Stretches of NaN or zeros give no
    black pixels.

    Parameters
    ----------
    series : gwpy.timeseries.TimeSeries
        Whitened data. There is a warning if its spectrum is far from flat.
    resolution : float
        A pixel's duration in seconds: a whole number of samples. Rows are ``1 / resolution`` Hz apart.
    p : float, callable, or sequence of (Hz, p)
        The probability that a noise pixel is black, at most 0.3: a number, a function of frequency in Hz, or a table
        that is interpolated linearly.
    sigma, delta
        As in `label_clusters`. Without `delta`, ``sigma=5`` takes the paper's ``[0, 0, 0, 0, 0, 0, 2, 3, 4, 4]``, and
        any other `sigma` links nothing.
    alpha : float
        The fraction of noise clusters of each size that the threshold on summed power removes.
    band : (float, float), optional
        Search only the rows centred in this band, in Hz.
    min_power : float
        The size-independent alternative to `alpha`: the least `power` of an event.
    window : str or tuple
        A window of `scipy.signal.get_window`.
    overlap : float
        The fraction by which successive transforms overlap.
    band_vetoes : sequence of (float, float)
        Bands in Hz. A row that touches one gives no black pixels.

    Returns
    -------
    gwpy.table.EventTable
        In time order: `time` and `frequency` of the peak pixel, `snr`, `tstart`, `tend`, `fstart`, `fend`, `size` in
        pixels, `power` (the sum of ``P - eta``), `significance` (minus the natural logarithm of the probability that
        noise makes these pixels black with this much power), `resolution`, and `parts` (simple clusters).
    """
    from gwpy.table import EventTable

    if not hasattr(series, "sample_rate") or np.iscomplexobj(series):
        raise InputError("series must be a real gwpy TimeSeries, such as TimeSeries(values, sample_rate=2048).")
    samples, sample_rate = series.value, float(series.sample_rate.value)
    length = resolution * sample_rate
    if not length >= 3 or abs(length - round(length)) > 1e-6:
        raise InputError(
            f"resolution is {resolution:g} s, which is {length:g} samples at {sample_rate:g} Hz. "
            "Use a whole number of samples, at least 3."
        )
    if len(samples) < MIN_COLUMNS * round(length):
        raise InputError(
            f"The series lasts {len(samples) / sample_rate:g} s. Thresholds at this resolution need at least "
            f"{MIN_COLUMNS * resolution:g} s."
        )
    settings = SearchSettings(
        resolutions=(resolution,),
        p=p,
        sigma=sigma,
        delta=default_delta(sigma, "paper") if delta is None else delta,
        alpha=alpha,
        min_power=min_power,
        window=window,
        overlap=overlap,
        band=band,
        band_vetoes=band_vetoes,
    )
    _warn_if_coloured(samples, sample_rate, band)
    start = float(series.t0.to_value("s"))
    return EventTable(find_events(samples, sample_rate, start, settings, _float32_gain(samples)), copy=False)
