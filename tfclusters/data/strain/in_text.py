"""Time series as text: GWOSC's header and one column, or gwpy's two columns of time and value."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from tfclusters.data.formats.text import damaged, open_text
from tfclusters.data.strain.series import Series, detector_in_name, time_axis
from tfclusters.data.strain.unpacked import read_unpacked
from tfclusters.errors import InputError

_HEADER_LINES = 200
_BLOCK_CHARACTERS = 2**22
_ROW = re.compile(r"""[\s"]*[-+]?(\.?\d[-+.,\de]*|nan|inf)(["\s,;]+[-+]?(\.?\d[-+.,\de]*|nan|inf))*["\s,;]*""", re.I)
_VALUE = re.compile(r"\de-\d\d|\d{9}\.\d+[,;]", re.I)
# A line that begins with a time is a row, whatever follows. A spreadsheet's errors, such as #DIV/0!, are no comments.
_TIMED = re.compile(r"""[\s"]*[-+]?\d+([.,]\d*)?(e[-+]?\d+)?"?(\s*[,;\t]|\s+\S+\s*$)""", re.I)
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|#{3,}\s*$).*", re.MULTILINE)
_GWOSC_HEADER = re.compile(r"(\d+)\s+samples per second.*starting GPS\s+(\d+)\s+duration\s+(\d+)", re.I | re.S)


def _not_numbers(path: str, number: int, line: str) -> InputError:
    return InputError(
        f"{path}, line {number}: {line.strip()[:80]!r} is not a row of numbers. Mend it, with nan for missing strain."
    )


def _header(path: str) -> list[str]:
    """The lines above the first row of numbers."""
    with open_text(path) as stream:
        lines = list(islice(iter(lambda: stream.readline(10_000), ""), _HEADER_LINES))
    for count, line in enumerate(lines):
        content = _COMMENT.sub("", line).strip()
        if _ROW.fullmatch(content):
            return lines[:count]
        if _VALUE.search(content) or _TIMED.match(content) or content.lstrip('"').startswith("#"):
            raise _not_numbers(path, count + 1, line)
    raise InputError(
        f"{path} is not HDF5, GWF or a time series in text. If it lists strain files, end its name with .lcf. "
        "For a format of your own, name the module that registers it with gwpy under `readers`."
    )


def _blocks(path: str, columns: int) -> Iterator[NDArray[np.float64]]:
    """The rows of numbers, some megabytes at a time."""
    skipped = len(_header(path))
    with open_text(path) as stream:
        for _ in range(skipped):
            stream.readline()
        while text := stream.read(_BLOCK_CHARACTERS) + stream.readline():
            if (
                not text.endswith("\n")
                and columns == 1
                and "e" in text
                and not re.search(r"e[-+]\d\d|nan", text[-5:], re.I)
            ):
                raise damaged(path, "its last number is cut short")
            if "#" in text:
                text = _COMMENT.sub("", text)
            decimal_comma = columns == 1 or re.search(r"\d,\d+[;\t ]+[-+\d]", text[:200])
            text = text.replace(",", "." if decimal_comma else " ").replace(";", " ").replace('"', " ")
            lines = text.split("\n")
            first, skipped = skipped + 1, skipped + len(lines) - 1
            if not text.strip():
                continue
            try:
                block = np.loadtxt(lines, ndmin=2, comments=None)
            except ValueError as error:
                for number, line in enumerate(lines[:-1], first):
                    if line.strip() and (not _ROW.fullmatch(line.strip()) or len(line.split()) < columns):
                        raise _not_numbers(path, number, line) from None
                raise damaged(path, str(error).split(" at row")[0]) from None
            if block.shape[1] != columns:
                raise InputError(
                    f"{path} has {block.shape[1]} columns. Strain in text needs GWOSC's header and one column, "
                    "or else two columns: GPS time and strain."
                )
            yield block


def channels(path: str) -> list[str]:
    return []


def describe(path: str, detector: str | None, channel: str | None) -> Series:
    header = " ".join("".join(_header(path)).split())
    named = re.search(r"strain for .*\b([A-Z]\d)\b", header)
    owner = named[1] if named else detector_in_name(path)
    if gwosc := _GWOSC_HEADER.search(header):
        rate, start, duration = map(int, gwosc.groups())
        if not rate:
            raise damaged(path, "its header gives a sample rate of 0")
        return Series(path, "text", "column 1", owner, rate, [[start, start + duration]])
    first, own_rate, length = time_axis(path, lambda: (block[:, 0] for block in _blocks(path, 2)))
    return Series(path, "text", "column 2", owner, own_rate, [[first, first + length / own_rate]])


def _values(series: Series) -> Iterator[NDArray[np.float64]]:
    length, expected = 0, round((series.end - series.start) * series.sample_rate)
    for block in _blocks(series.path, int(series.channel[-1])):
        length += len(block)
        yield block[:, -1]
    if length != expected:
        raise damaged(series.path, f"it has {length} samples, and its header says {expected}")


def read(series: Series, span: int, first: int, count: int) -> NDArray:
    return read_unpacked(series.path, None, lambda: _values(series), first, count)
