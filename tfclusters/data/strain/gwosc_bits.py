"""GWOSC's quality and injection bits, under today's names whatever run they come from."""

import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from tfclusters import intervals

Unset = dict[str, list[list[float]]]

_KNOWN = re.compile(r"DATA|(BURST|CBC|CBCHIGH|CBCLOW)_CAT\d|NO_\w+_HW_INJ|HW(_\w+)?")
#: S5 and S6 set these bits during an injection. Later runs clear the others.
OLD_INJECTION_BITS = {
    "HW_CBC": "NO_CBC_HW_INJ",
    "HW_BURST": "NO_BURST_HW_INJ",
    "HW_STOCH": "NO_STOCH_HW_INJ",
    "HW_CW": "NO_CW_HW_INJ",
}
_ANY_OTHER = "NO_DETCHAR_HW_INJ"


def old_quality_bits(name: str) -> list[str]:
    """The bits into which S5 and S6 split one of today's."""
    return [name.replace("CBC", each) for each in ("CBCHIGH", "CBCLOW")] if name.startswith("CBC_CAT") else []


def read_mask(mask: ArrayLike, names: Mapping[int, str], start: float, spacing: float) -> Unset:
    """For each bit of a state vector, the GPS intervals in which it is 0. Empty if no bit has a known meaning."""
    values = np.nan_to_num(np.asarray(mask)).astype(np.int64)
    is_set = {name.strip().upper(): values >> bit & 1 == 1 for bit, name in names.items()}
    if not any(map(_KNOWN.fullmatch, is_set)):
        return {}
    injected = {name: is_set.pop(name) for name in list(is_set) if name.startswith("HW_")}
    if "HW" in is_set:  # any injection, so it says something new only where no other bit gives the kind
        injected["HW"] = is_set.pop("HW") & ~np.any([np.zeros(len(values), bool), *injected.values()], axis=0)
    for name, during in injected.items():
        new = OLD_INJECTION_BITS.get(name, _ANY_OTHER)
        is_set[new] = is_set.get(new, True) & ~during
    for name in (f"CBC_CAT{category}" for category in (1, 2, 3)):
        if parts := [is_set[old] for old in old_quality_bits(name) if old in is_set]:
            is_set.setdefault(name, np.all(parts, axis=0))
    return {name: (start + spacing * intervals.runs(~on)).tolist() for name, on in is_set.items()}
