"""What turns a count and an efficiency into limits."""

from dataclasses import dataclass

from tfclusters.declaring import setting


@dataclass(frozen=True)
class LimitSettings:
    """A part of the `limits` section."""

    calibration_error: float = setting(
        "Fractional error of the strain's amplitude, as one standard deviation. It weakens the limits by waveform.",
        0.1,
        ge=0,
        le=0.5,
    )
    candle_energy: float = setting(
        "Energy that the standard candle radiates, in solar masses times c squared, for the limit on rate per volume. "
        "Distances are Euclidean, so keep it small enough for a range well under 1 Gpc.",
        0.01,
        ge=1e-20,
        le=1000,
    )
    distance_kpc: float = setting(
        "Distance at which the detectable energy is quoted, in kiloparsecs.", 10, ge=0.001, le=10000000
    )
