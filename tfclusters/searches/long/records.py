"""The long search's tables, as a `Found` holds them."""

import numpy as np

from tfclusters.searches.long.measuring import measurement_type

#: A leader, as a glitch that others are compared with. Times are GPS seconds, and `rows` is `Leader.rows_crossed`.
LEADER = np.dtype(
    [
        *((name, "f8") for name in ("time", "start", "end")),
        *((name, "f4") for name in ("strength", "low", "high", "resolution", "rows")),
        *(("box", "?"), ("site", "i1")),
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


def single_type(sites: int) -> np.dtype:
    """A leader with a measurement: of the whole signal at zero lag, and of its own pixels for the slides."""
    return np.dtype([*LEADER.descr, ("measured", measurement_type(sites))])
