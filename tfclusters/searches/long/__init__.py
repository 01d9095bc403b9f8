"""The search for signals that last from about a second to minutes. docs/long.md describes it."""

from typing import TYPE_CHECKING

from tfclusters.network.settings import Durations

if TYPE_CHECKING:
    from tfclusters.searches.long.search import LongSearch

# A longer guard would leave a short run no slides, so each leader avoids the offsets that are too short for it.
# A target's window needs its whole chunk, or it would keep lines that are notched off source.
DURATIONS = Durations(margin=8, guard=1.0, near=1.2, context=2.0, removed=1.0, long_context=8.0, beside_window=2048)
COST = 0.25, 50  # see `searches.further_cost`


def load() -> type["LongSearch"]:
    """The search."""
    from tfclusters.searches.long.search import LongSearch

    return LongSearch
