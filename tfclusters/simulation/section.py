"""The `simulation` section."""

from dataclasses import dataclass
from typing import Literal

from tfclusters.data.records import Section
from tfclusters.declaring import deferred, optional, setting
from tfclusters.simulation.entries import BurstEntry


@dataclass(frozen=True)
class GlitchSource:
    """One cause of glitches."""

    kind: Literal[
        "any",
        "blip",
        "sine_gaussian",
        "scattering",
        "o3_blip",
        "low_frequency_blip",
        "tomte",
        "koi_fish",
        "extremely_loud",
        "whistle",
        "slow_scattering",
        "fast_scattering",
        "ringing",
        "crackle",
        "chirp",
    ] = setting("The shape. `any` mixes `blip`, `sine_gaussian` and `scattering` equally.", "any")
    rate: float = optional("Hz. One a minute if left out.", 1 / 60, ge=0, le=10)
    snr: tuple[float, float] | None = optional(
        "Lowest and highest optimal SNR, between which dN/dSNR falls as SNR^-2. If left out, [6, 1000] for the kinds "
        "that `any` mixes, and for the others a distribution of their own.",
        gt=0,
        le=1_000_000,
    )
    storms: float = setting(
        "The deviation of the logarithm of the rate, which then changes over about an hour.", 0, ge=0, le=3
    )
    repeats: float = setting(
        "The chance that a glitch is followed by a like one. `rate` includes these.", 0, ge=0, le=0.7
    )
    repeat_seconds: float = setting("The usual wait for that.", 3, ge=0.1, le=10)
    witnessed: bool = setting("Whether an auxiliary channel of their own records these glitches.", False)


@dataclass(frozen=True)
class SwellEntry:
    """One cause of noise that swells."""

    band: tuple[float, float] = setting("Lowest and highest frequency, Hz.", ge=1, le=8192)
    rate: float = setting("Swells a second.", 0.01, ge=0, le=1)
    duration: tuple[float, float] = setting(
        "The log-uniform range of the seconds that a swell lasts, at half of its power.", (1, 4), ge=0.1, le=16
    )
    power: tuple[float, float] = setting(
        "The log-uniform range of the power that it adds at its height, over the steady noise's.",
        (1, 5),
        gt=0,
        le=1_000_000,
    )
    storms: float = setting(
        "The deviation of the logarithm of the rate, which then changes over about an hour.", 0, ge=0, le=3
    )


@dataclass(frozen=True)
class LineEntry:
    """A line that wanders."""

    frequency: float = setting("The mean frequency, Hz.", ge=1)
    power: float = setting("The mean power over that of the noise in 1 Hz.", ge=0, le=1000000000000.0)
    swing: float = setting("How far it goes either way, Hz.", 1, ge=0, le=100)
    period: float = setting("Seconds for one swing.", 60, ge=2, le=100_000)
    flicker: float = setting(
        "The deviation of the logarithm of its amplitude, which changes over seconds to minutes.", 0, ge=0, le=2
    )


@dataclass(frozen=True)
class NoiseSettings:
    """Those in which a detector may differ from the others."""

    preset: Literal["plain", "o3"] = setting(
        "`plain` is steady noise. `o3` resembles the third observing run, with its own `noise` and `lines`, and with "
        "glitches, swells and wandering lines besides any that are listed here.",
        "plain",
    )
    sample_rate: Literal[2048, 4096, 8192, 16384] = deferred(
        "Hz. Without it, `conditioning.sample_rate`, and at least 2048.", 2048
    )
    noise: Literal[
        "aligo_design",
        "aligo_early",
        "aligo_o3",
        "aligo_o3a",
        "aligo_plus",
        "virgo_design",
        "virgo_o3",
        "kagra_design",
        "white",
    ] = deferred(
        "The noise curve; by default the preset's, which for `plain` is `aligo_design`. `aligo_o3a` follows spectra "
        "measured in O3a, `white` is 4e-24 Hz^-1/2 everywhere, and the rest are lalsuite's. `aligo_early` is close to "
        "O1.",
        "aligo_design",
    )
    spectrum: str | None = setting(
        "In place of `noise`, a text file of frequency (Hz) and one or more measured ASDs or PSDs.", None
    )
    scale: float = setting("A factor on the noise's amplitude.", 1, ge=0.001, le=1_000_000)
    lines: tuple[tuple[float, float], ...] = deferred(
        "Sinusoids, each as [frequency in Hz, its power over that of the noise in 1 Hz]. By default none with a "
        "`spectrum`, and otherwise the preset's: for `plain`, [[60, 50], [180, 10], [502.5, 200]].",
        ((60, 50), (180, 10), (502.5, 200)),
        gt=0,
        le=1000000000000.0,
        max_length=100,
    )
    swells: tuple[SwellEntry, ...] = setting(
        "Causes of noise that swells for seconds in a band. Each is at work in every detector, independently.",
        (),
        max_length=100,
    )
    wandering_lines: tuple[LineEntry, ...] = setting("Lines whose frequency and amplitude change.", (), max_length=100)


@dataclass(frozen=True)
class SharedSettings(NoiseSettings):
    """With those that all detectors share."""

    spectrum_seconds: int = setting(
        "Of several spectra in a file, a new one is drawn this often, after a gap of 16 s.", 4096, ge=64
    )
    drift: float = setting("The fraction by which the noise's amplitude swings up and down.", 0, ge=0, le=0.9)
    drift_period: float = setting("Seconds for one swing.", 3600, ge=30)
    glitches: tuple[GlitchSource, ...] = setting(
        "Causes of glitches. Each is at work in every detector, independently.", (), max_length=100
    )
    useless_channels: int = setting("Auxiliary channels that have nothing to do with the strain.", 2, ge=0, le=1000)
    unsafe_channels: int = setting(
        "Auxiliary channels that pick up the strain itself, and so would veto real signals.", 0, ge=0, le=100
    )
    channel_trigger_rate: float = setting(
        "The rate of each auxiliary channel's own transients, which the strain does not share, Hz.", 0.01, ge=0, le=10
    )
    hardware_injection_interval: float = setting(
        "Mean seconds between hardware injections (sine-Gaussians of SNR 30 in one detector), which show up unsafe "
        "channels. At least 5, or 0 for none.",
        0,
        ge=0,
    )


@dataclass(frozen=True)
class SimulationSection(SharedSettings):
    """All of it, as it is written. `SimulationSettings` is what one detector makes of it."""

    detectors: dict[str, Section] = setting(
        "Settings in which one detector differs, by its name. `{V1: {scale: 100}}` makes Virgo deaf.",
        {},
        like=NoiseSettings,
        sparse=True,
        keys="^[A-Z][0-9]$",
    )
    bursts: list[Section] = setting(
        "Gravitational waves hidden in the strain for the search to find: a waveform as in `injections.waveforms`, "
        "with `times` or a `rate`.",
        [],
        max_length=100,
        like=BurstEntry,
    )
