"""The arrays of the followup rule's fits: a group for each, named by its candidate's place from 1."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from tfclusters.data.records import dumps, loads
from tfclusters.data.store import read_hdf5
from tfclusters.reconstruction.results import Fit, Fitted, SiteTraces, Trace
from tfclusters.reconstruction.skymap import SkyMap

if TYPE_CHECKING:
    import h5py


def _write_trace(group: "h5py.Group", name: str, trace: Trace) -> None:
    group.create_dataset(name, data=[trace.mean, trace.error]).attrs.update(start=trace.start, rate=trace.rate)


def _read_trace(stored: "h5py.Dataset") -> Trace:
    return Trace(float(stored.attrs["start"]), int(stored.attrs["rate"]), *stored[:])


def write_fitted(group: "h5py.Group", fitted: Fitted) -> None:
    """Store one fit."""
    group["fit"], group["uniq"], group["probdensity"] = dumps(fitted.fit), fitted.skymap.uniq, fitted.skymap.probdensity
    for detector, site in fitted.sites.items():
        group[f"sites/{detector}/data"] = site.data
        _write_trace(group, f"sites/{detector}/whitened", site.whitened)
        _write_trace(group, f"sites/{detector}/strain", site.strain)
    polarizations = group.create_group("polarizations", track_order=True)
    for name, trace in fitted.polarizations.items():
        _write_trace(polarizations, name, trace)


def _read_fitted(group: "h5py.Group") -> Fitted:
    return Fitted(
        loads(Fit, group["fit"][()]),
        SkyMap(group["uniq"][:], group["probdensity"][:]),
        {
            detector: SiteTraces(site["data"][:], _read_trace(site["whitened"]), _read_trace(site["strain"]))
            for detector, site in group["sites"].items()
        },
        {name: _read_trace(stored) for name, stored in group["polarizations"].items()},
    )


def read_fits(path: str | None) -> Iterator[tuple[int, Fitted]]:
    """Each fit with its candidate's place. A blind run has no file, and no fit."""
    if path:
        with read_hdf5(path) as file:
            yield from ((int(place), _read_fitted(group)) for place, group in file.items())
