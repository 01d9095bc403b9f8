"""A fit's files, in the layouts that the field's tools read. docs/followup.md describes them."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tfclusters import __version__
from tfclusters.data.store import FORMAT_VERSION, atomic, write_hdf5
from tfclusters.data.times import to_utc, utc_text
from tfclusters.reconstruction.results import Fitted, Located, Trace

_MJD_OF_ORDINAL_ZERO = -678576


@dataclass(frozen=True)
class Named:
    """One time series of a waveform file."""

    name: str
    start: float
    rate: int
    values: NDArray[np.float64]


def _with_error(name: str, trace: Trace) -> Iterator[Named]:
    yield Named(name, trace.start, trace.rate, trace.mean)
    yield Named(f"{name}_ERROR", trace.start, trace.rate, trace.error)


def named_series(fitted: Fitted) -> Iterator[Named]:
    """Every time series of a fit."""
    for detector, site in fitted.sites.items():
        yield Named(f"{detector}:WHITENED_DATA", site.whitened.start, site.whitened.rate, site.data)
        yield from _with_error(f"{detector}:WHITENED", site.whitened)
        yield from _with_error(f"{detector}:STRAIN", site.strain)
    for name, trace in fitted.polarizations.items():
        yield from _with_error(name.upper(), trace)


def write_waveforms(path: str | Path, fitted: Fitted) -> None:
    """Write HDF5 that gwpy's `TimeSeriesDict.read` opens."""
    with write_hdf5(path) as file:
        for each in named_series(fitted):
            series = file.create_dataset(each.name, data=each.values)
            series.attrs.update(x0=each.start, dx=1 / each.rate, xunit="s", name=each.name)


def write_skymap(path: str | Path, located: Located, name: str) -> None:
    """Write a multi-order FITS table, with the keywords of the collaborations' own maps."""
    from astropy.io import fits

    sky, utc = located.skymap, to_utc(located.gps)
    day = (utc - utc.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds() / 86400
    columns = fits.Column("UNIQ", "K", array=sky.uniq), fits.Column("PROBDENSITY", "D", "sr-1", array=sky.probdensity)
    table = fits.BinTableHDU.from_columns(columns)
    table.header.extend(
        [
            ("PIXTYPE", "HEALPIX"),
            ("ORDERING", "NUNIQ"),
            ("COORDSYS", "C", "equatorial"),
            ("MOCORDER", sky.finest_order),
            ("INDXSCHM", "EXPLICIT"),
            ("OBJECT", name),
            ("INSTRUME", ",".join(located.detectors)),
            ("DATE-OBS", utc_text(located.gps, 6).replace(" ", "T")),
            ("MJD-OBS", utc.toordinal() + _MJD_OF_ORDINAL_ZERO + day),
            ("CREATOR", f"tfclusters {__version__}"),
            ("HIERARCH format_version", FORMAT_VERSION),
        ]
    )
    with atomic(path) as scratch:
        table.writeto(scratch)
