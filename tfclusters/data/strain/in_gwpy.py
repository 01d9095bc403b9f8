"""Time series in any other format that gwpy's `TimeSeries.read` opens, those that users register included."""

from contextlib import suppress
from typing import Any

from numpy.typing import NDArray

from tfclusters.data.formats import readers
from tfclusters.data.strain.series import Series, detector_in_name, detector_of, rate_of
from tfclusters.data.strain.unpacked import read_unpacked
from tfclusters.errors import InputError


def _whole(path: str, channel: str | None) -> Any:
    claimed = readers.claiming("TimeSeries", path)
    formats = [claimed] if claimed else [None, *readers.registered("TimeSeries")]
    if channel:
        with suppress(InputError):  # a format with one series to a file takes no name
            return readers.read_with_gwpy("TimeSeries", path, formats, channel)
    return readers.read_with_gwpy("TimeSeries", path, formats)


def channels(path: str) -> list[str]:
    return []


def describe(path: str, detector: str | None, channel: str | None) -> Series:
    series = _whole(path, channel)
    name = str(series.channel or series.name or "")
    if channel and detector_of(name) and name not in (channel, f"{detector}:{channel}"):
        raise InputError(f"{path} has no channel {channel}. It has {name}.")
    if series.ndim != 1 or series.dtype.kind not in "fiub":
        raise InputError(f"{path} does not hold one series of real numbers. Choose another `channel`.")
    try:
        start, spacing = (float(each.to("s").value) for each in (series.x0, series.dx))
    except ValueError as error:
        raise InputError(f"{path} is not evenly sampled in time ({error}). Resample it.") from None
    rate, owner = rate_of(path, spacing), detector_of(name) or detector_in_name(path)
    return Series(path, "gwpy", channel or "", owner, rate, [[start, start + len(series) / rate]])


def read(series: Series, span: int, first: int, count: int) -> NDArray:
    # Not every format can return a part, so the file is read once.
    path, channel = series.path, series.channel or None
    return read_unpacked(path, channel, lambda: [_whole(path, channel).value], first, count)
