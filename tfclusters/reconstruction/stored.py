"""Fits in the workflow's own HDF5 files, whole."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tfclusters.data.records import dumps, loads
from tfclusters.reconstruction.results import Fit, Fitted, Located, SiteTraces, Trace
from tfclusters.reconstruction.skymap import SkyMap

if TYPE_CHECKING:
    import h5py

#: By the candidate's place, from 1. A long one has only a map.
Fits = dict[int, Fitted | Located]


def _write_trace(group: h5py.Group, name: str, trace: Trace) -> None:
    group.create_dataset(name, data=[trace.mean, trace.error]).attrs.update(start=trace.start, rate=trace.rate)


def _read_trace(stored: h5py.Dataset) -> Trace:
    return Trace(float(stored.attrs["start"]), int(stored.attrs["rate"]), *stored[:])


def _write_fitted(group: h5py.Group, fitted: Fitted | Located) -> None:
    group["uniq"], group["probdensity"] = fitted.skymap.uniq, fitted.skymap.probdensity
    if isinstance(fitted, Located):
        group.attrs.update(gps=fitted.gps, detectors=" ".join(fitted.detectors))
        return
    group["fit"] = dumps(fitted.fit)
    for detector, site in fitted.sites.items():
        group[f"sites/{detector}/data"] = site.data
        _write_trace(group, f"sites/{detector}/whitened", site.whitened)
        _write_trace(group, f"sites/{detector}/strain", site.strain)
    polarizations = group.create_group("polarizations", track_order=True)
    for name, trace in fitted.polarizations.items():
        _write_trace(polarizations, name, trace)


def _read_fitted(group: h5py.Group) -> Fitted | Located:
    sky = SkyMap(group["uniq"][:], group["probdensity"][:])
    if "fit" not in group:
        return Located(float(group.attrs["gps"]), group.attrs["detectors"].split(), sky)
    return Fitted(
        loads(Fit, group["fit"][()]),
        sky,
        {
            detector: SiteTraces(site["data"][:], _read_trace(site["whitened"]), _read_trace(site["strain"]))
            for detector, site in group["sites"].items()
        },
        {name: _read_trace(stored) for name, stored in group["polarizations"].items()},
    )


def write_fits(group: h5py.Group, fits: Fits) -> None:
    """Each in a group that is named by its place."""
    for place, fitted in fits.items():
        _write_fitted(group.create_group(str(place)), fitted)


def read_fits(group: h5py.Group) -> Fits:
    """Undo `write_fits`."""
    return {int(place): _read_fitted(group[place]) for place in sorted(group, key=int)}
