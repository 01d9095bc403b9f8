"""The entries that name a waveform or a population. Each takes only the settings that its `kind` has."""

from dataclasses import dataclass
from typing import Literal

from tfclusters.declaring import optional, setting

HRSS = 1e-23, 1e-20  # from never found to always found, at design sensitivity


@dataclass(frozen=True)
class Shape:
    """What every entry may say of a waveform."""

    kind: Literal[
        "sine_gaussian", "gaussian", "white_noise_burst", "ringdown", "tone", "chirp", "spin_down", "merger", "file"
    ] = setting(
        "The family, and the settings that it takes. `sine_gaussian`: `frequency`, `q`, `polarization`. `gaussian`: "
        "`duration`. `white_noise_burst`: `band`, `duration`, `edges`, `envelope`. `ringdown` and `tone`: "
        "`frequency`, `duration`, `polarization`. `chirp`: `frequencies`, `duration`, `index`, `polarization`. "
        "`spin_down`: `frequency`, `duration`, `tau`, `index`, `polarization`. "
        "`merger`: `masses`, `spins`, `low_frequency`. `file`: `file`."
    )
    name: str = optional(
        "Its name in the outputs. Without one it is made from the parameters, such as `SG153Q9`.",
        "",
        min_length=1,
        max_length=64,
    )
    frequency: float = optional("Central frequency, or that from which a spin-down starts, Hz.", 0, ge=10, le=8000)
    q: float = optional("Quality factor.", 0, ge=1, le=1_000_000)
    duration: float = optional(
        "Seconds: tau in a Gaussian's exp(-t^2/tau^2) or a ringdown's exp(-t/tau), or the length of any other kind.",
        0,
        ge=5e-05,
        le=300,
    )
    band: tuple[float, float] = optional("Lowest and highest frequency of a noise burst, Hz.", (0, 0), ge=1, le=8000)
    edges: Literal["gaussian", "sharp"] = optional(
        "Of a noise burst's band. `gaussian`, as in lalsuite, if left out. With `sharp` the band is flat.", "gaussian"
    )
    envelope: Literal["gaussian", "flat"] = optional(
        "Of a noise burst in time. `gaussian` if left out. A `flat` one has sharp `edges`.", "gaussian"
    )
    frequencies: tuple[float, float] = optional("A chirp's first and last frequency, Hz.", (0, 0), ge=10, le=8000)
    index: float | None = optional(
        "n in df/dt ∝ f^n. For a chirp 0, which is linear, if left out; an inspiral has 3.667. For a spin-down it is "
        "the braking index, and 5 if left out.",
        ge=-10,
        le=10,
    )
    tau: float = optional("A spin-down's time scale in seconds: f ∝ (1 + t/tau)^(1/(1 - n)).", 0, ge=0.001, le=1e8)
    polarization: Literal["linear", "elliptical", "circular"] = optional(
        "`linear` if left out. `elliptical` is a rotating source at a random inclination.", "linear"
    )
    low_frequency: float = optional(
        "The frequency from which a merger is at full amplitude, Hz. 20 if left out.", 20, ge=5, le=200
    )
    file: str = optional("A file of time (s), plus and, unless it is linearly polarized, cross.", "")


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """What the amplitude of a waveform's file means."""

    at_kpc: float = optional(
        "The file holds the strain at this distance, in kpc. Its range and rate then follow from that.",
        0,
        ge=1e-06,
        le=1e8,
    )
    unit: Literal["cm"] | None = optional(
        "The file holds strain times distance, in this unit. Its range and rate then follow from that."
    )
    highpass: float = optional(
        "Frequency in Hz below which the file's waveform is filtered out, before its hrss is taken. Without it, "
        "`injections.highpass`.",
        0,
        ge=1,
        le=4096,
    )


@dataclass(frozen=True, kw_only=True)
class Bodies:
    """Those of one merger."""

    masses: tuple[float, float] = optional("The black holes' redshifted masses, in solar masses.", (0, 0), ge=3, le=500)
    spins: tuple[float, float] = optional(
        "Their dimensionless spins along the orbit's axis. Zero if left out.", (0, 0), ge=-0.99, le=0.99
    )


@dataclass(frozen=True, kw_only=True)
class WaveformEntry(FileOptions, Bodies, Shape):
    """An entry of `injections.waveforms`."""

    hrss: tuple[float, float] = optional(
        "This waveform's own range, in place of `injections.hrss`.", HRSS, gt=0, le=1e-15
    )


@dataclass(frozen=True, kw_only=True)
class BurstEntry(Bodies, Shape):
    """An entry of `simulation.bursts`."""

    hrss: float | tuple[float, float] = setting(
        "Root-sum-square strain at the Earth, Hz^-1/2, or the ends of a log-uniform range.", gt=0, le=1e-15
    )
    times: list[float] | None = optional("The GPS times at which they peak at the Earth's centre.", ge=0, le=2147483000)
    rate: float | None = optional("Their Poisson rate, Hz.", ge=0, le=1)
    ra: float | None = optional("Right ascension, radians. Random if left out.", ge=0, le=6.2832)
    dec: float | None = optional("Declination, radians. Random if left out.", ge=-1.5708, le=1.5708)
    psi: float | None = optional("Polarization angle, radians. Random if left out.", ge=0, le=6.2832)


@dataclass(frozen=True, kw_only=True)
class PopulationEntry(FileOptions, Shape):
    """An entry of `injections.populations` or `training.populations`."""

    count: int = setting("How many injections. A thousand give the distance to about 2 %.", 1000, ge=1, le=1_000_000)
    least_snr: float = setting(
        "No source is put farther than where its optimal network SNR falls to this. Those count as missed.",
        5,
        ge=1,
        le=100,
    )
    distance: tuple[float, float] | None = optional(
        "The nearest and farthest luminosity distance of the sources, Mpc. All of space if left out.", ge=0
    )
    chirp_distance: tuple[float, float] | None = optional(
        "The same for the distance over (chirp mass / 1.2188)^(5/6), in place of `distance`.", ge=0
    )
    mass1: list[float] | None = optional(
        "One body's redshifted mass in solar masses, or the range in which it is uniform.",
        ge=0.5,
        le=1000,
        min_length=1,
        max_length=2,
    )
    mass2: list[float] | None = optional("The other's.", ge=0.5, le=1000, min_length=1, max_length=2)
    spin: list[float] | None = optional(
        "The size of each dimensionless spin, or the range in which it is uniform. Zero if left out.",
        ge=0,
        le=1,
        min_length=1,
        max_length=2,
    )
    spin_directions: Literal["isotropic", "aligned"] = optional(
        "`isotropic` if left out. `aligned` spins point along the orbit's axis, or against it.", "isotropic"
    )
    approximant: str = optional("Any of lalsimulation's. IMRPhenomXPHM if left out.", "IMRPhenomXPHM")
    energy: float | None = optional(
        "What a burst radiates, in solar masses times c squared. `limits.candle_energy` if left out, except for a "
        "file, which needs this, `at_kpc` or `unit`.",
        ge=1e-20,
        le=1000,
    )
