"""The conditioning's settings, and the time that they cost."""

import math
from dataclasses import dataclass

from tfclusters.errors import InputError

ASD_STEP = 4  # Hz, of the coarse spectrum that the network stage keeps


def working_rate(sample_rate: float) -> int:
    """The least power of two that loses none of the band of data at this rate."""
    return int(2 ** math.ceil(math.log2(sample_rate)))


@dataclass(frozen=True)
class ConditioningSettings:
    """Frequencies are in Hz, times in seconds, and the gate's threshold in standard deviations."""

    sample_rate: int = 2048
    highpass: float = 20
    fft_length: int = 2
    block: int = 256
    gate_threshold: float | None = 1000
    keep_whitened: bool = False

    def __post_init__(self) -> None:
        if self.highpass >= self.sample_rate / 4:
            raise InputError(
                f"conditioning.highpass is {self.highpass:g} Hz. Keep it below a quarter of conditioning.sample_rate "
                f"({self.sample_rate} Hz)."
            )
        if self.block < 2 * self.minimum_duration:
            raise InputError(
                f"conditioning.block is {self.block} s, too short for a spectrum with conditioning.fft_length = "
                f"{self.fft_length} s. Use at least {2 * self.minimum_duration} s."
            )

    @property
    def spread(self) -> float:
        """How far, either way, the filters carry one sample: half the band-pass plus half the whitening filter."""
        return 0.75 * self.fft_length

    @property
    def edge(self) -> int:
        """Whole seconds lost at each end of a segment."""
        return math.ceil(self.spread)

    @property
    def minimum_duration(self) -> int:
        """The shortest segment that gives a usable spectrum."""
        return 8 * self.fft_length

    @property
    def reach(self) -> int:
        """How far beyond a span the data can bear on its events: its own blocks, their neighbours, and their edges."""
        return 4 * self.block + 8 * self.edge
