"""What each of many files holds, remembered between runs so that planning opens only the new ones."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from hashlib import sha256
from pathlib import Path

from tfclusters import __version__
from tfclusters.data.formats.text import reading
from tfclusters.data.paths import identity, span_in_name
from tfclusters.data.store import read_json, write_json
from tfclusters.data.strain.reading import describe
from tfclusters.data.strain.series import Series
from tfclusters.errors import InputError

_LAYOUT = 2  # raised whenever a file would be described differently


def index_files(
    paths: Sequence[str],
    detector: str | None,
    channel: str | None,
    folder: str | Path,
    span: tuple[float, float] = (-math.inf, math.inf),
    readers: Mapping[str, str] | None = None,
) -> list[Series]:
    """Describe the files that have data within `span` (GPS), in order of time.

    A file is opened unless its name puts it outside the span, or `folder` remembers it at this size and date.
    """
    question = (__version__, _LAYOUT, detector, channel, readers or {})
    memory = Path(folder) / f"{sha256(repr(question).encode()).hexdigest()[:16]}.json"
    try:
        known = read_json(memory)["files"]
    except InputError:
        known = {}
    found, opened = [], {}
    try:
        for path in paths:
            start, end = span_in_name(path) or span
            if start >= span[1] or end <= span[0]:
                continue
            with reading(path):
                version = identity(path)
            if known.get(path, {}).get("version") == version:
                found.append(Series(**known[path]["series"]))
            else:
                found.append(describe(path, detector, channel))
                opened[path] = {"version": version, "series": asdict(found[-1])}
    finally:
        # Also after one bad file, so that the next try goes straight to it. A read-only folder only costs time.
        if opened:
            with suppress(OSError):
                write_json(memory, {"files": known | opened})
    found = [series for series in found if series.start < span[1] and series.end > span[0]]
    return sorted(found, key=lambda series: (series.start, series.path))
