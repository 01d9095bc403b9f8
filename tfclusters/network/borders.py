"""Candidates that reach from one chunk into the next."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from tfclusters.network.candidates import Coincidence


def joined(main: Coincidence, other: Coincidence) -> Coincidence:
    """One signal from two parts that were measured whole. Where they overlap, its power is taken to be steady."""
    start, end = min(main.start, other.start), max(main.end, other.end)
    once = math.sqrt(min((end - start) / max(main.end - main.start + other.end - other.start, 1e-9), 1))
    snr = {name: once * math.hypot(own, other.snr.get(name, 0)) for name, own in main.snr.items()}
    return replace(
        main,
        snr=snr,
        network_snr=math.hypot(*snr.values()),
        hrss={name: own and once * math.hypot(own, other.hrss.get(name) or 0) for name, own in main.hrss.items()},
        duration_s=main.duration_s + (end - start) - (main.end - main.start),
        fstart_hz=min(main.fstart_hz, other.fstart_hz),
        fend_hz=max(main.fend_hz, other.fend_hz),
        start=start,
        end=end,
    )


def _across_the_border(before: list[Coincidence], after: list[Coincidence]) -> list[Coincidence]:
    """Take from one chunk's candidates those that go on in the next, and give the next chunk's with them joined in."""
    for place, later in enumerate(after):
        for earlier in [each for each in before if each.start < later.end and later.start < each.end]:
            before.remove(earlier)
            main, other = sorted((after[place], earlier), key=lambda each: -each.network_snr)
            spanned = replace(main, start=min(main.start, other.start), end=max(main.end, other.end))
            whole = (
                spanned
                if main.partial or other.partial or main.start <= other.start <= other.end <= main.end
                else joined(main, other)
            )
            after[place] = replace(
                whole,
                **{key: getattr(max(main, other, key=lambda each: each.rank), key) for key in ("rank", "rank_terms")},
            )
    return after


def each_once(chunks: Iterable[list[Coincidence]]) -> Iterator[Coincidence]:
    """The candidates of successive chunks. One that two of them share comes once."""
    held: list[Coincidence] = []
    for candidates in chunks:
        following = _across_the_border(held, candidates)
        yield from held
        held = following
    yield from held
