"""A leader against another site, at zero lag and in every slide."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri_exp

from tfclusters.conditioning.settings import ASD_STEP
from tfclusters.network.slides import Lags, site_of
from tfclusters.searches.long import following
from tfclusters.searches.long.boxes import CELL_FRAMES, surprise
from tfclusters.searches.long.following import PhasePrior
from tfclusters.searches.long.leaders import Leader
from tfclusters.searches.long.records import ROW
from tfclusters.searches.long.site import LEAST_STRENGTH, LongSite

_LEAST_LIVE = 0.5  # of a leader's span, at the follower
_FAR, _FAR_SHARE = 400, 0.2  # s, and of the chunk if that is less: beyond the rest of a signal that a leader is part of
# Phases are compared only where the follower's power is this surprising, which noise gives in 3 % of the slides. A
# stronger leader makes a fainter follower worth it, unless it has so many pixels that this would cost too much.
_LEAST_POWER, _LESS_FOR_STRENGTH, _AFFORDABLE_PIXELS, _EVER_NEEDED = 3.5, 0.2, 500, 1.5
_RUN = 16  # neighbouring moves, which read the same memory
_LEAST_EVIDENCE = 6.5  # from a follower, however strong the leader. Less would keep most slides of a glitch.


class Followed(NamedTuple):
    """The `lags` in which a leader has a follower, the seconds from one to the other, and their `ROW`s."""

    lags: NDArray[np.intp]
    offsets: NDArray[np.float64]
    rows: NDArray[np.void]


def reach(leader: Leader, pair: tuple[str, str], sites: Mapping[str, LongSite]) -> float:
    """The product of the pair's sensitivities in the leader's band, over the best such product."""
    bands = (leader.rows / leader.resolution // ASD_STEP).astype(np.intp)
    spectra = {name: each.stream.data.spectrum_at(each.stream.start + leader.span[0]) for name, each in sites.items()}
    gains = {name: math.sqrt(leader.weights @ own[bands] ** 2) for name, own in spectra.items()}
    best = max(gains[one] * gains[other] for one in gains for other in gains if site_of(one) != site_of(other))
    return gains[pair[0]] * gains[pair[1]] / best if best else 0.0


@dataclass(frozen=True)
class LongPair:
    """The search for a site's leaders in the data of a follower. The `sites` are their places among the `lags`'."""

    sites: tuple[int, int]
    own: LongSite
    follower: LongSite
    lags: Lags
    least: float  # of a leader's strength plus its follower's evidence

    def _is_live(self, leader: Leader, offsets: NDArray[np.float64]) -> NDArray[np.bool_]:
        return self.follower.stream.live_share(leader.span[0] + offsets, leader.seconds) >= _LEAST_LIVE

    def _moves(self, leader: Leader, time: float) -> tuple[NDArray[np.intp], NDArray[np.int64]]:
        """The lags in which the follower is live, and the frames by which each moves the leader.

        Slides lie a fraction of a second apart, which would lay a long signal over itself, and try the same noise again
        and again. So each stands for another offset, and those are spread over all the live time that is far enough.
        """
        lags = self.lags
        offsets = lags.offsets(*self.sites, time, lags.taken_by(time), self.follower.stream.rate)
        taken = np.flatnonzero(self._is_live(leader, offsets))
        moves, is_slid = np.zeros(len(taken), np.int64), taken > 0
        if is_slid.any():
            frames = len(self.follower.pixels_for(leader).live)
            # A track goes round from the end of the data to its start. A box stays in one piece.
            step, last = (CELL_FRAMES, leader.frames[-1]) if leader.box else (1, leader.frames[0])
            count = -(-(frames - last + leader.frames[0]) // step)
            every = (np.arange(0, count, _RUN * max(count // len(taken), 1))[:, None] + np.arange(_RUN)).ravel()
            every = step * every[every < count] - leader.frames[0]
            every = every[self._is_live(leader, every * leader.hop)]
            apart = np.minimum(np.abs(every), frames - np.abs(every)) * leader.hop
            far = every[apart >= max(leader.longest_in_a_row, min(_FAR, _FAR_SHARE * lags.period))]
            # With none, the leader is its own background, and cannot be significant.
            far = far if len(far) else np.zeros(1, np.int64)
            moves[is_slid] = far[((np.arange(is_slid.sum()) + 0.5) * len(far) / is_slid.sum()).astype(np.intp)]
        return taken, moves

    def follow(self, leader: Leader, time: float, prior: PhasePrior) -> Followed:
        """For a leader at this GPS time."""
        lags, moves = self._moves(leader, time)
        is_new = np.diff(moves, prepend=moves[:1] - 1) != 0  # slides may outnumber the moves
        moves, place = moves[is_new], np.cumsum(is_new) - 1
        needed = _LEAST_POWER - _LESS_FOR_STRENGTH * (leader.strength - LEAST_STRENGTH)
        needed = max(needed, min(math.log(len(leader.rows) / _AFFORDABLE_PIXELS), _LEAST_POWER), _EVER_NEEDED)
        sigmas, snr = following.power(leader, self.follower, moves)
        tried, least = np.flatnonzero(sigmas >= -ndtri_exp(-needed)), max(self.least - leader.strength, _LEAST_EVIDENCE)
        rows, row_of = np.zeros(len(tried), ROW), np.full(len(moves), -1)
        rows["power"], rows["snr"] = surprise(sigmas[tried]), snr[tried]
        if len(tried):
            rows["coherence"], rows["delay"] = following.coherence(
                leader, (self.own, self.follower), moves[tried], prior, least - rows["power"]
            )
        kept = np.flatnonzero(rows["power"] + rows["coherence"] >= least)
        row_of[tried[kept]] = kept
        place, stream = place[(is_kept := row_of[place] >= 0)], self.follower.stream
        offsets = moves[place] * leader.hop
        offsets -= stream.seconds * (time + offsets > stream.start + stream.seconds)
        return Followed(lags[is_kept], offsets, rows[row_of[place]])
