"""What each of many files holds, remembered between runs so that planning opens only the new ones."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from tfclusters.data.formats.text import reading
from tfclusters.data.paths import FileStamp, identity, span_in_name
from tfclusters.data.store import Stored
from tfclusters.data.strain.reading import describe
from tfclusters.data.strain.series import Series
from tfclusters.errors import InputError
from tfclusters.fingerprint import code_digest


class _Entry(NamedTuple):
    stamp: FileStamp
    series: Series


@dataclass(frozen=True)
class _Index(Stored):
    files: dict[str, _Entry]


def index_files(
    paths: Sequence[str],
    detector: str | None,
    channel: str | None,
    folder: str | Path,
    span: tuple[float, float] = (-math.inf, math.inf),
    readers: Sequence[object] = (),
    save: bool = True,
) -> list[Series]:
    """Describe the files that have data within `span` (GPS), in order of time.

    A file is opened unless its name puts it outside the span, or `folder` remembers it at this size and date.
    """
    question = (detector, channel, list(readers))
    memory = Path(folder) / f"{code_digest(__name__)}-{sha256(repr(question).encode()).hexdigest()[:16]}.json"
    try:
        known = _Index.load(memory).files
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
            if path in known and known[path].stamp == version:
                found.append(known[path].series)
            else:
                found.append(describe(path, detector, channel))
                opened[path] = _Entry(version, found[-1])
    finally:
        # Also after one bad file, so that the next try goes straight to it. A read-only folder only costs time.
        if opened and save:
            with suppress(OSError):
                _Index(known | opened).save(memory)
    found = [series for series in found if series.start < span[1] and series.end > span[0]]
    return sorted(found, key=lambda series: (series.start, series.path))
