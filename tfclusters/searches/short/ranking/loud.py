"""The rank of two loud transients that were measured whole. It has no trees, which would have to extrapolate."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from tfclusters.searches.short.coincidences import Coincidences
from tfclusters.searches.short.ranking.features import rates_of
from tfclusters.searches.short.ranking.formula import AGREEMENT, DIRECTION, LOUDNESS, NOISE, THEMES
from tfclusters.searches.short.ranking.glitch_rates import KINDS, GlitchRates, glitch_features

_WINDOW = 0.03  # s within which two brief transients coincide. Longer ones have their own duration as well.
# Rank for each factor of e in SNR from the reference: at each site, and at the fainter one if it is below. Pairs of
# glitches are commonest there, and the events' rank serves brief signals well.
_REFERENCE_SNR, _FOR_LOUDNESS, _FOR_FAINTNESS = 50.0, 0.5, 4.0
_OFFSET = -2.0  # in O3-like noise, chance pairs then add a fifth to the background at one false alarm a year


def terms(found: Coincidences, glitch_rates: Mapping[str, GlitchRates]) -> NDArray[np.float64]:
    """What each of `THEMES` adds [coincidence, theme], given each site's rates of loud transients.

    docs/ranking.md#loud-signals has the formula.
    """
    rows, rate, duration = found.rows, np.full(len(found.rows), 1 / KINDS), np.full(len(found.rows), np.inf)
    for role in "leader", "follower":
        shape = found.singles["shape"][found.at(role)["event"]]
        rate *= rates_of(found, role, glitch_features(rows["loud"][role], shape["strength"], shape), glitch_rates).run
        duration = np.minimum(duration, shape["time_spread"])
    louder, fainter = (np.log(found.at(role)["snr"] / _REFERENCE_SNR) for role in ("leader", "follower"))
    by_theme = {
        LOUDNESS: _OFFSET + _FOR_LOUDNESS * (louder + fainter) + _FOR_FAINTNESS * np.minimum(fainter, 0),
        NOISE: -np.log(rate * (_WINDOW + duration)),
        AGREEMENT: rows["loud"]["evidence"],
        DIRECTION: rows["geometry"],
    }
    return np.column_stack([by_theme.get(theme, np.zeros(len(rows))) for theme in THEMES])
