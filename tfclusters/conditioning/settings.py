"""The conditioning's settings, and the time that they cost."""

import math
from dataclasses import dataclass

from tfclusters.declaring import setting
from tfclusters.errors import InputError

ASD_STEP = 4  # Hz, of the coarse spectrum that the network stage keeps


def working_rate(sample_rate: float) -> int:
    """The least power of two that loses none of the band of data at this rate."""
    return int(2 ** math.ceil(math.log2(sample_rate)))


@dataclass(frozen=True)
class ConditioningSettings:
    """The `conditioning` section."""

    sample_rate: int = setting(
        "Rate of the whitened data, in Hz. The search reaches half of it, unless `search.band` or the preset `paper` "
        "ends lower.",
        2048,
        choices=(256, 512, 1024, 2048, 4096, 8192),
    )
    highpass: float = setting("Frequency below which strain is discarded, in Hz.", 20, ge=1, le=2048)
    fft_length: int = setting(
        "Length of each transform of the spectrum, and of the whitening filter, in seconds. Longer ones resolve "
        "narrower lines. Three quarters of it is lost at each end of a segment, and a segment must be 8 times as "
        "long.",
        2,
        choices=(2, 4, 8, 16),
    )
    block: int = setting(
        "Seconds that share one spectrum and one set of thresholds. Shorter blocks follow faster drift, with a "
        "noisier spectrum.",
        256,
        ge=64,
        le=512,
    )
    gate_threshold: float | None = setting(
        "Whitened amplitude, in standard deviations, above which a transient is gated: the seconds around it are dead "
        "time, though it is still searched itself. Nothing with a lower SNR than this is ever gated. `null` turns "
        "automatic gating off.",
        1000,
        ge=10,
    )
    keep_whitened: bool = setting(
        "Also save the whitened strain as gwpy reads it (0.7 GB a day for each detector).", False
    )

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
