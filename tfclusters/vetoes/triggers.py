"""A channel's triggers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Triggers(NamedTuple):
    """One channel's transients: GPS times in ascending order, and their SNRs."""

    time: Floats
    snr: Floats

    def where(self, keep: NDArray[np.bool_]) -> "Triggers":
        """Those that `keep` marks."""
        return Triggers(self.time[keep], self.snr[keep])
