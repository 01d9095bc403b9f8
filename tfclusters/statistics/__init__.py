from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tfclusters.statistics.counting import feldman_cousins

__all__ = ["feldman_cousins"]


def __getattr__(name: str) -> object:
    # On demand, since every job imports the records of this package, and few need scipy's optimisers.
    if name != "feldman_cousins":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from tfclusters.statistics.counting import feldman_cousins

    return feldman_cousins
