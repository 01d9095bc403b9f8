"""The search for bursts of up to about two seconds, and for loud transients of any length."""

from typing import TYPE_CHECKING

from tfclusters.network.settings import Durations

if TYPE_CHECKING:
    from tfclusters.searches.short.search import ShortSearch

# An event is measured in a patch of up to 2 s, which reaches 1.2 s or less from its peak. Few last over a second.
DURATIONS = Durations(margin=8, guard=1.0, near=1.2, context=2.0, removed=1.0)


def load() -> type["ShortSearch"]:
    """The search."""
    from tfclusters.searches.short.search import ShortSearch

    return ShortSearch
