"""The long search's tables, as a `Found` holds them."""

import numpy as np
from numpy.typing import NDArray

from tfclusters.searches.long.measuring import measurement_type

#: A leader, as a glitch that others are compared with. Times are GPS seconds, and `rows` is `Leader.rows_crossed`.
#: A piece of a wandering `line` is a glitch too, but leads nothing.
LEADER = np.dtype(
    [
        *((name, "f8") for name in ("time", "start", "end")),
        *((name, "f4") for name in ("strength", "low", "high", "resolution", "rows")),
        *(("box", "?"), ("line", "?"), ("site", "i1")),
    ]
)
#: A coincidence: its `leader` and its measurement among the singles, and what the follower showed.
ROW = np.dtype(
    [
        ("leader", "i4"),
        *((name, "f4") for name in ("power", "coherence")),  # log odds
        ("delay", "f4"),  # s
        ("reach", "f4"),  # the product of the two sites' sensitivities, over that of the best two
        ("snr", "f4"),  # the follower's, in the leader's pixels
    ]
)

# Two glitches are a line each, and keep step by chance. So phases count only by the rows that a track crosses.
_IN_ONE_ROW, _FOR_EACH_ROW = 3.0, 2.0


def beyond_lines(
    rows: NDArray[np.void], leaders: NDArray[np.void], more: NDArray[np.float64] | float = 0
) -> NDArray[np.float32]:
    """Of each coincidence's coherence, the part that two lines would not give, and up to so much `more`."""
    most = np.where(leaders["box"], np.inf, _IN_ONE_ROW + _FOR_EACH_ROW * leaders["rows"] + more)
    return np.asarray(np.minimum(rows["coherence"], most))


def single_type(sites: int) -> np.dtype:
    """A leader with a measurement: of the whole signal at zero lag, and of its own pixels for the slides."""
    return np.dtype([*LEADER.descr, ("measured", measurement_type(sites))])
