"""The formula from which the trees start: about minus the logarithm of the rate in Hz of such noise.

docs/ranking.md#the-formula writes it out, with the symbols that the comments here use. The numbers were tuned on
simulations.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.network.search import soft_min
from tfclusters.searches.short.coincidences import Coincidences
from tfclusters.searches.short.ranking.glitch_rates import KINDS

Column = NDArray[np.floating]

LOUDNESS, SHAPE, AGREEMENT, DIRECTION, NOISE, OTHERS = THEMES = (
    *("loudness", "shape", "agreement", "direction", "noise", "other_sites"),
)

_GAUSSIAN_HZ = 1e5  # Gaussian noise gives events near `_USUAL_HZ` above a strength w at about this times exp(-w)
_USUAL_HZ, _LOWEST_HZ = 200, 40  # its rate in each octave grows with the frequency, from the second of these
_SPREAD = 20.0  # units of strength over which glitches are spread, where Gaussian noise is spread over one
_WINDOW = 0.02  # s, about, within which a glitch would pass for a follower
# The joint measurement may slide onto a glitch beside the follower, which is no gain. So the gain is at most the
# follower's own strength times the first, plus the second.
_MOST_GAIN, _SLACK = 1.2, 6.0
_UNLIKE = 16.0  # what a follower's strength is short by, as log odds, if its waveform is not the leader's
_MISMATCH = 0.05  # of a real signal's energy, from calibration and the second polarization
_DEGREES = 4  # of freedom. Real signals' misfits have a heavy tail, which is taken as Student's.
_MOST_MISFIT = 500  # so that a loud wave which the sites see in different polarizations is not lost
_LEAST_AREA = 0.1  # keeps ratios finite
# These move rank between themes, and leave the sum as it is.
_QUIET_LEADER, _QUIET_FOLLOWER = 19, 23  # the log odds at which even a quiet site's glitches cap them
_USUAL_DIRECTION = -2.5  # log odds that a signal's delay, phase and amplitudes typically get


def log(values: Column) -> Column:
    """Finite at zero."""
    return np.log(np.maximum(values, 1e-12))


class Residue(NamedTuple):
    """What one wave leaves unexplained: the `null` energy as a share of the fainter site's, and as a chi-square."""

    area: Column
    excess: dict[str, Column]
    null_share: Column
    misfit: Column

    @classmethod
    def of(cls, rows: NDArray[np.void]) -> "Residue":
        """That of each coincidence. `excess` is by role."""
        area = np.maximum(rows["area"], _LEAST_AREA)
        excess = {role: np.maximum(rows[role]["excess"], 1) for role in ("leader", "follower")}
        fainter = np.minimum(*excess.values())
        misfit = np.maximum(rows["null"], 0) ** 2 / (area + (_MISMATCH * fainter) ** 2)
        return cls(area, excess, rows["null"] / fainter, misfit)


class Formula(NamedTuple):
    """Its `terms` [coincidence, theme]; the log odds for the `direction`; and what glitches cost each role."""

    terms: NDArray[np.float64]
    direction: Column
    lost: dict[str, Column]


def evaluate(
    found: Coincidences, strengths: tuple[Column, Column], rates: tuple[Column, Column], misfit: Column
) -> Formula:
    """From the leader's and the follower's `strengths`, and their sites' `rates` of similar glitches in Hz."""
    rows, (leading, following) = found.rows, strengths
    geometry, log_power = rows["geometry"], log(found.at("leader")["power"] + 1)

    # L1 and L2: each site's log odds against Gaussian noise.
    crowding = log(np.maximum(rows["joint"]["frequency"], _LOWEST_HZ) / _USUAL_HZ)
    lead = leading - np.log(_GAUSSIAN_HZ) - crowding
    gain = np.minimum(rows["joint"]["strength"] - leading, _MOST_GAIN * following + _SLACK)
    follow = np.maximum(gain + geometry, following - _UNLIKE)
    # G1 and G2: those against glitches, which cap them.
    capped_lead = soft_min(lead, -log(rates[0] / _SPREAD))
    cap = geometry + log_power - log(_WINDOW * rates[1] / (_SPREAD * KINDS))
    capped_follow = soft_min(follow, cap)
    # M: one wave leaves little unexplained, where a glitch may leave any share.
    disagreement = (_DEGREES + 1) / 2 * np.log1p(np.minimum(misfit, _MOST_MISFIT) / _DEGREES)
    agreement = soft_min(follow, cap - disagreement) - capped_follow
    reach = 3 * log(np.minimum(rows["reach"], 1))  # the volume that the leader sees, over the best site's

    # The sum is capped_lead + capped_follow + agreement + reach + others. The rest shares it out for the reader.
    loudness = soft_min(lead + crowding, _QUIET_LEADER) + soft_min(follow - geometry, _QUIET_FOLLOWER)
    direction = geometry + log_power  # a louder signal fixes its direction better, which makes any one less likely
    terms = {
        LOUDNESS: loudness + geometry - direction + _USUAL_DIRECTION,
        SHAPE: -crowding,
        AGREEMENT: agreement,
        DIRECTION: direction - _USUAL_DIRECTION + reach,
        NOISE: capped_lead + capped_follow - loudness + crowding - geometry,
        OTHERS: rows["others"],
    }
    lost = {"leader": lead - capped_lead, "follower": follow - capped_follow - agreement}
    return Formula(np.column_stack([terms[theme] for theme in THEMES]), direction, lost)
