"""The searches, each a module or a package here under the name that the config's `searches` gives it.

It has its `DURATIONS`, and a function `load` that returns its `network.search.Search`. The planner imports it for the
former, so anything slow to import belongs in the latter. One that works through all the data also has its `COST`.
"""

import functools
import pkgutil
from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING

from tfclusters.errors import InputError
from tfclusters.network.settings import Durations

if TYPE_CHECKING:
    from tfclusters.network.search import Search


def module_of(name: str) -> str:
    """The module of a search."""
    return f"{__name__}.{name}"


@functools.cache
def known() -> list[str]:
    """The names of all searches."""
    return [each.name for each in pkgutil.iter_modules(__path__)]


def durations(names: Sequence[str]) -> Durations:
    """The longest of these searches'."""
    for name in (name for name in names if name not in known()):
        raise InputError(f"`searches` names {name!r}, and there is no such search. Choose from: {', '.join(known())}.")
    if len(set(names)) < len(names):
        raise InputError("`searches` names a search twice. Give each once.")
    return Durations._make(map(max, zip(*(import_module(module_of(name)).DURATIONS for name in names), strict=True)))


def further_cost(names: Sequence[str]) -> tuple[float, float]:
    """CPU seconds for a million whitened samples, and MB for a million in a chunk, beyond what any search costs."""
    seconds, memory = zip(*(getattr(import_module(module_of(name)), "COST", (0, 0)) for name in names), strict=True)
    return sum(seconds), sum(memory)


def load(names: Sequence[str]) -> dict[str, type["Search"]]:
    """Each one's class."""
    return {name: import_module(module_of(name)).load() for name in names}
