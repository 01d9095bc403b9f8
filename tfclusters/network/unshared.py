"""Find in the spectrograms of a long signal what only one site has."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

# The side of a square of pixels, and a site's mean power in it over what another leads one to expect, from which it
# is a glitch. Two polarizations seldom differ by more. The broad test spares the signal's own pixels.
_NARROW, _BROAD = (3, 8.0), (9, 2.5)
_BROAD_GLITCH, _RINGING = (
    (200.0, 8),
    0.3,
)  # the power, and the rows, of a glitch that spoils so many seconds either side


def without_glitches(
    excess: NDArray[np.float32],
    own: NDArray[np.bool_],
    live: NDArray[np.bool_],
    gated: NDArray[np.bool_],
    pair: tuple[int, int],
    resolution: float,
) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
    """The power above the noise [site, frame, row], with another site's in place of each glitch; and where those are.

    The signal is in its `own` pixels [frame, row], and best seen by that `pair`. `live` and `gated` are [site, frame].
    """
    excess, glitches = excess.copy(), np.zeros(excess.shape, bool)
    for (size, most), spared in (_NARROW, np.zeros_like(own)), (_BROAD, own):
        # In float64, since a running mean would leave a loud pixel's rounding error in all that follow.
        smooth, before = 1 + np.maximum(ndimage.uniform_filter(excess.astype(float), (1, size, size)), 0), excess.copy()
        for site, power in enumerate(smooth):
            other = pair[site == pair[0]]
            clean = own & (live[site] & live[other] & ~gated[site] & ~gated[other])[:, None]
            ratio = np.median((power / smooth[other])[clean if clean.any() else own])
            glitch = power > most * max(ratio, 1) * smooth[other]
            # The filters ring around a gate or a loud glitch, in many pixels that are each only a little too loud.
            is_broad = (np.sum(before[site], axis=1, where=glitch) > _BROAD_GLITCH[0]) & (
                glitch.sum(axis=1) > _BROAD_GLITCH[1]
            )
            spoilt = ndimage.maximum_filter1d(is_broad & (size == _NARROW[0]), 2 * round(2 * _RINGING / resolution) + 1)
            glitch = ndimage.binary_dilation(glitch) & ~spared | (spoilt | gated[site] & ~gated[other])[:, None]
            glitch &= live[other, :, None]
            excess[site, glitch] = ratio * before[other, glitch]
            glitches[site] |= glitch
    return excess, glitches
