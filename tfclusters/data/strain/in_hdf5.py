"""Time series in HDF5, as GWOSC, gwpy and PyCBC lay them out.

gwpy decompresses a whole series to return a part of it, and does not know PyCBC's layouts.
"""

import re

import h5py
from numpy.typing import NDArray

from tfclusters.data.formats import deflated
from tfclusters.data.formats.hdf5 import as_text, datasets, open_hdf5
from tfclusters.data.strain import gwosc_bits
from tfclusters.data.strain.series import Series, choose_channel, detector_in_name, detector_of, rate_of
from tfclusters.errors import InputError

_STARTS, _SPACINGS = ("x0", "t0", "start_time", "epoch"), ("dx", "dt", "delta_t", "sample_rate")
_STRETCH = re.compile(r"(.+)/\d+(\.\d+)?")  # named by its start, as in `H1/1238205077`
_GWOSC_STRAIN = "strain/Strain"
_GWOSC_CHANNEL = re.compile(r"([A-Z]\d:)?((GW|L)OSC-.*)?STRAIN", re.IGNORECASE)
_GWOSC_MASKS = {
    "quality/simple/DQmask": "quality/simple/DQShortnames",
    "quality/injections/Injmask": "quality/injections/InjShortnames",
}


def _is_series(item: h5py.Dataset | h5py.Group) -> bool:
    if not isinstance(item, h5py.Dataset) or item.ndim != 1:
        return False
    timed = any(key in item.attrs for key in _STARTS) and any(key in item.attrs for key in _SPACINGS)
    return timed and not as_text(item.attrs.get("xunit", "s")).endswith("Hz")


def _time_axis(path: str, dataset: h5py.Dataset) -> tuple[float, float]:
    """The GPS start, and the rate in Hz."""
    start, step = (next(key for key in keys if key in dataset.attrs) for keys in (_STARTS, _SPACINGS))
    try:
        seconds = 1.0
        if (unit := as_text(dataset.attrs.get("xunit", "s"))) != "s":
            from astropy.units import Unit

            seconds = Unit(unit).to("s")
        first, spacing = float(dataset.attrs[start]) * seconds, float(dataset.attrs[step])
        spacing = 1 / spacing if step == "sample_rate" else spacing * seconds
    except (TypeError, ValueError, ZeroDivisionError) as error:
        raise InputError(f"{path}: the times of {dataset.name} are not in seconds ({error}). Write it again.") from None
    return first, rate_of(path, spacing)


def _channels(file: h5py.File) -> dict[str, list[str]]:
    """The datasets of each time series, by the name of its channel where that tells it from the others."""
    found: dict[str, list[str]] = {}
    names = {}
    for location, dataset in datasets(file).items():
        if not _is_series(dataset):
            continue
        if (stretch := _STRETCH.fullmatch(location)) and "delta_t" in dataset.attrs:
            group = stretch[1]
            found.setdefault(f"{group}:Strain" if re.fullmatch(r"[A-Z]\d", group) else group, []).append(location)
        else:
            own = f"{location}:Strain" if re.fullmatch(r"[A-Z]\d", location) else location
            names[location] = as_text(dataset.attrs.get("channel", dataset.attrs.get("name", own)))
    unique = len(set(names.values())) == len(names)
    return found | {
        name if unique and not detector_of(location) else location: [location] for location, name in names.items()
    }


def _gwosc_detector(file: h5py.File) -> str | None:
    return as_text(file["meta/Detector"][()]) if "meta/Detector" in file else detector_in_name(file.filename)


def channels(path: str) -> list[str]:
    with open_hdf5(path) as file:
        return [f"{_gwosc_detector(file)}:Strain"] if _GWOSC_STRAIN in file else list(_channels(file))


def _describe_gwosc(path: str, file: h5py.File, channel: str | None) -> Series:
    if channel is not None and not _GWOSC_CHANNEL.fullmatch(channel):
        raise InputError(f"{path} has no channel {channel}. It is a GWOSC file, which holds strain alone.")
    dataset = file[_GWOSC_STRAIN]
    start, rate = float(dataset.attrs["Xstart"]), rate_of(path, dataset.attrs["Xspacing"])
    bits: gwosc_bits.Unset = {}
    unknown = []
    for location, listed in _GWOSC_MASKS.items():
        if location in file:
            mask, names = file[location], dict(enumerate(map(as_text, file[listed][()] if listed in file else [])))
            times = float(mask.attrs.get("Xstart", start)), mask.attrs.get("Xspacing", 1)
            own = gwosc_bits.read_mask(mask[()], names, *times)
            bits |= own
            unknown += [] if own else [location]
    spans = [[start, start + len(dataset) / rate]]
    return Series(path, "hdf5", dataset.name, _gwosc_detector(file), rate, spans, bits, unknown)


def describe(path: str, detector: str | None, channel: str | None) -> Series:
    with open_hdf5(path) as file:
        if _GWOSC_STRAIN in file:
            return _describe_gwosc(path, file, channel)
        if channel is not None and detector_of(channel) and channel in file and _is_series(file[channel]):
            name, locations = channel, [channel]  # spares a walk through hundreds of auxiliary channels
        else:
            held = _channels(file)
            at = [name for name, own in held.items() if (channel or "").strip("/") in (*own, name.partition(":")[0])]
            name = at[0] if channel and len(at) == 1 else choose_channel(path, list(held), detector, channel)
            locations = held[name]
        starts, rates = zip(*(_time_axis(path, file[location]) for location in locations), strict=True)
        if any(file[location].dtype.kind not in "fiub" for location in locations):
            raise InputError(f"{path}: {name} does not hold real numbers. Choose another `channel`.")
        if len(set(rates)) > 1:
            raise InputError(f"{path}: the sample rate of {name} changes within the file. Split it there.")
        spans = [[start, start + len(file[at]) / rates[0]] for start, at in zip(starts, locations, strict=True)]
    owner = detector_of(name) or detector_in_name(path)
    return Series(path, "hdf5", name, owner, rates[0], spans, locations=locations)


def read(series: Series, span: int, first: int, count: int) -> NDArray:
    with open_hdf5(series.path) as file:
        return deflated.read(file[series.locations[span] if series.locations else series.channel], first, first + count)
