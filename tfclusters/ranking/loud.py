"""The rank of two loud transients that were measured whole. No trees correct it, since they would have to extrapolate."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from tfclusters.network.coincidences import Coincidences
from tfclusters.ranking.census import KINDS, Census, sightings
from tfclusters.ranking.features import AGREEMENT, DIRECTION, LOUDNESS, NOISE, THEMES, rates_of

_WINDOW = 0.03  # s within which two brief transients coincide. Longer ones have their own duration as well.
_REFERENCE_SNR = 50.0
_FOR_LOUDNESS = 0.5  # rank for each factor of e in each site's SNR. The census allows for the rest.
_OFFSET = 8.0  # puts this rank on the scale of the events', for signals that both can rank


def terms(found: Coincidences, censuses: Mapping[str, Census]) -> NDArray[np.float64]:
    """What each of `THEMES` adds [coincidence, theme], given each site's census of loud transients."""
    rows, rate, loudness, duration = found.rows, np.full(len(found.rows), 1 / KINDS), 0.0, np.inf
    for role in "leader", "follower":
        shape = found.singles["shape"][found.at(role)["event"]]
        rate *= rates_of(found, role, sightings(rows["loud"][role], shape["strength"], shape), censuses).run
        loudness += _FOR_LOUDNESS * np.log(found.at(role)["snr"] / _REFERENCE_SNR)
        duration = np.minimum(duration, shape["time_spread"])
    by_theme = {
        LOUDNESS: _OFFSET + loudness,
        NOISE: -np.log(rate * (_WINDOW + duration)),
        AGREEMENT: rows["loud"]["evidence"],
        DIRECTION: rows["geometry"],
    }
    return np.column_stack([by_theme.get(theme, np.zeros(len(rows))) for theme in THEMES])
