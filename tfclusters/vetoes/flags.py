"""From data-quality flags to the time that each category removes."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from tfclusters import intervals
from tfclusters.data.quality.segments import Flag
from tfclusters.data.quality.veto_definer import VetoDefinition
from tfclusters.intervals import Intervals

# Continuous-wave injections are absent on purpose: they run for months, and are no transients.
TRANSIENT_INJECTION_BITS = ("NO_CBC_HW_INJ", "NO_BURST_HW_INJ", "NO_DETCHAR_HW_INJ")
STOCHASTIC_INJECTION_BIT = "NO_STOCH_HW_INJ"
GWOSC_CATEGORIES = 3
_INJECTION_FLAG = re.compile(r"INJECTION|(^|[-_])(HW_?)?INJ($|[-_])", re.IGNORECASE)
_LASTING = re.compile(r"STOCH|PULSAR|(^|[-_])(CW|NO|NOISE)($|[-_])", re.IGNORECASE)


@dataclass
class Quality:
    """One detector's flagged time, as GPS intervals.

    Attributes
    ----------
    categories
        The time that fails each applied category.
    transient_injections, stochastic_injections
        The time of hardware injections.
    missing
        Flags that should have applied, but whose segments are not at hand.
    unknown
        For flags that were applied, the seconds of data in which their state is not known.
    unused
        Flags that were given, and that no row applies.
    """

    categories: dict[int, Intervals] = field(default_factory=dict)
    transient_injections: Intervals = field(default_factory=intervals.union)
    stochastic_injections: Intervals = field(default_factory=intervals.union)
    missing: list[str] = field(default_factory=list)
    unknown: dict[str, float] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)

    def add(self, category: int, times: ArrayLike) -> None:
        self.categories[category] = intervals.union(self.categories.get(category, []), times)


def category_bits(family: str, category: int) -> dict[int, str]:
    """The names of GWOSC's bits up to `category`, for the `burst` or the `cbc` family, or for `none`."""
    highest = 0 if family == "none" else min(category, GWOSC_CATEGORIES)
    return {each: f"{family.upper()}_CAT{each}" for each in range(1, highest + 1)}


def from_gwosc_bits(unset: Mapping[str, ArrayLike], family: str, category: int) -> Quality:
    """Interpret GWOSC's bits, given the time in which each is not set.

    A quality bit is set when the data pass, and an injection bit when there is no injection.
    """
    quality = Quality(
        transient_injections=intervals.union(*(unset.get(bit, []) for bit in TRANSIENT_INJECTION_BITS)),
        stochastic_injections=intervals.union(unset.get(STOCHASTIC_INJECTION_BIT, [])),
    )
    for each, bit in category_bits(family, category).items():
        if bit in unset:
            quality.add(each, unset[bit])
        else:
            quality.missing.append(bit)
    return quality


def _key(name: str) -> str:
    """A flag's name in a form that survives being a file name."""
    return re.sub(r"[^A-Z0-9]+", "_", name.upper())


def is_transient_injection(name: str) -> bool:
    """Whether a flag's name says that it marks hardware injections of short signals."""
    return bool(_INJECTION_FLAG.search(name)) and not _LASTING.search(name)


def padded(active: ArrayLike, row: VetoDefinition) -> Intervals:
    """A flag's segments with the row's padding, within the time for which the row holds."""
    widened = intervals.union(active) + np.array([row.start_pad, row.end_pad])
    return intervals.intersect(widened, [row.start, row.end])


def from_veto_definer(
    rows: Iterable[VetoDefinition], flags: Iterable[Flag], category: int, data: Intervals, need_injections: bool = True
) -> Quality:
    """Apply the rows up to `category` that hold at some time in `data`.

    Flags of transient hardware injections are set apart, whatever their category, and with `need_injections` they
    count as missing whatever their category. A flag without a version stands for every version of its name.
    """
    by_name: dict[str, list[Flag]] = {}
    for flag in flags:
        by_name.setdefault(_key(flag.name or ""), []).append(flag)
    quality, unused = Quality(), dict.fromkeys(str(own[0].name) for own in by_name.values())
    for row in rows:
        relevant = intervals.intersect(data, [row.start, row.end])
        injection = is_transient_injection(row.name)
        found = by_name.get(_key(row.flag)) or by_name.get(_key(f"{row.detector}:{row.name}"), [])
        if not len(relevant) or (row.category > category and not (injection and (found or need_injections))):
            continue
        if not found:
            quality.missing.append(row.flag)
            continue
        unused.pop(str(found[0].name), None)
        times = padded(intervals.union(*(flag.active for flag in found)), row)
        if injection:
            quality.transient_injections = intervals.union(quality.transient_injections, times)
        else:
            quality.add(row.category, times)
        known = intervals.union(*(relevant if flag.known is None else flag.known for flag in found))
        if seconds := intervals.duration(intervals.subtract(relevant, known)):
            quality.unknown[row.flag] = seconds
    quality.unused = list(unused)
    return quality
