"""The sections about the data: each detector, its auxiliary channels and its flags, and the targets."""

from dataclasses import dataclass
from typing import Literal

from tfclusters.declaring import optional, section, setting

Units = Literal["strain", "whitened"] | None


@dataclass(frozen=True)
class FixedVeto:
    """A veto that the user chose."""

    channel: str = setting("The channel's name.", min_length=1)
    threshold: float = setting("The least SNR of the triggers that veto.", ge=0)
    window: float = setting("The full width vetoed about each trigger, in seconds.", gt=0, le=60)


@dataclass(frozen=True)
class AuxiliarySection:
    """A detector's `auxiliary`."""

    series: list[str] = setting(
        "Files of time series (paths, globs, folders or cache files), which are searched for triggers at their own "
        "sample rates; or `simulate`.",
        [],
    )
    triggers: list[str] = setting(
        "Trigger tables (paths, globs, folders or cache files) as Omicron's HDF5 or ROOT, `sngl_burst` XML or CSV; or "
        "`simulate`, which skips the time series and is much quicker.",
        [],
    )
    channels: list[str] = setting(
        "The channels to use, as names or patterns such as `PEM-*`. All that the files hold if empty.", []
    )
    cluster_window: float = setting(
        "A trigger in a table is dropped if its channel has a louder one within this many seconds.", 0.1, ge=0, le=1
    )
    unsafe: list[str] = setting(
        "Names or patterns of channels that must never veto. Those that are the strain, or its sources, never do.", []
    )
    injections: list[str] = setting(
        "Segment files with the times of hardware injections, to test safety on. They add to those that the data's "
        "own flags give.",
        [],
    )
    fixed: list[FixedVeto] = setting("Vetoes fixed by hand, applied before the first round.", [], max_length=1000)


@dataclass(frozen=True)
class DetectorSection:
    """An entry of `detectors`."""

    strain: str | list[str] | None = setting(
        "A path, glob, folder, address or LAL cache file, or a list of those; `gwosc` to fetch open data; a channel "
        "name such as `H1:GDS-CALIB_STRAIN` for gwpy to find; or `simulate`. Only `tfclusters plan` can do "
        "without it.",
        None,
        min_length=1,
    )
    channel: str | None = setting(
        "Name of the strain channel. Needed only when the files hold more than one candidate.", None
    )
    scale: float = setting(
        "A factor that turns the samples into strain: `1/3995` for LIGO's metres, or 1.694066e-21 for PyCBC's strain "
        "times 2^69.",
        1,
        gt=0,
    )
    units: Units = setting(
        "`whitened` for data that is whitened already, which gives no hrss and takes no injections. `strain` turns "
        "the refusal of an unheard-of noise level into a warning. By default both are told from the spectrum.",
        None,
    )
    segments: list[str] = setting("A segment file, or a list of them. Only time inside their segments is used.", [])
    vetoes: list[str] = setting("Segment files of time whose events are dropped, and which leaves the live time.", [])
    gates: list[str] = setting(
        "Gating files, with rows of centre time, half-width of zeros and taper length, in seconds.", []
    )
    flags: list[str] = setting("Files with the segments of the flags that `data_quality.veto_definer` names.", [])
    band_vetoes: list[tuple[float, float]] = setting(
        "Bands that give no black pixels, as `[[low, high], ...]` in Hz.", [], ge=0
    )
    p: float | list[tuple[float, float]] | None = setting(
        "This detector's black-pixel probability, in place of `search.p` or `search.rate`: a number, or `[[Hz, p], "
        "...]` for one that varies with frequency.",
        None,
        gt=0,
        lt=1,
        each={"ge": 0},
        min_length=1,
    )
    auxiliary: AuxiliarySection = section(
        "This detector's auxiliary channels, from which vetoes are chosen. Give `series`, `triggers` or both; the "
        "`vetoes` section says how the choice is made.",
        AuxiliarySection,
    )

    @property
    def is_simulated(self) -> bool:
        return str(self.strain).lower() == "simulate"


@dataclass(frozen=True)
class QualitySection:
    """The `data_quality` section."""

    category: int = setting(
        "The highest veto category applied. Category 1 removes data before the analysis; higher ones remove events "
        "and live time; 0 applies none. GWOSC publishes categories 1 to 3.",
        2,
        ge=0,
        le=5,
    )
    gwosc_flags: Literal["burst", "cbc", "none"] = setting(
        "Which of GWOSC's two sets of categories applies, or `none`.", "burst"
    )
    hardware_injections: Literal["veto", "keep"] = setting(
        "Whether the time of hardware injections is vetoed or searched. Continuous-wave injections never veto "
        "anything.",
        "veto",
    )
    veto_definer: str | None = setting(
        "A LIGO_LW veto-definer file. Each detector's `flags` then names the files with its flags' segments.", None
    )
    missing_flags: Literal["error", "warn"] = setting(
        "What happens when the veto definer needs a flag that no file in `flags` holds.", "error"
    )


@dataclass(frozen=True, kw_only=True)
class TargetEntry:
    """An entry of `targets`."""

    name: str | None = optional("Its name in the outputs. Without one, its UTC time.")
    time: float | str = setting(
        "When it was seen at the Earth, as GPS seconds, a UTC date, or text such as `MJD 57982.5285` or `2017-08-17 "
        "12:42:15.65 TT`."
    )
    window: tuple[float, float] | None = optional(
        "The start and end of the on-source window, in seconds from `time`. By default, `targeted.window`."
    )
    ra_deg: float | str | None = optional(
        "Right ascension (J2000), degrees. Without a position or a map, the whole sky is searched."
    )
    dec_deg: float | str | None = optional("Declination, degrees.")
    ra: float | str | None = optional("In place of `ra_deg`, in hours, as in `13:09:48.1` or `13h09m48.1s`.")
    dec: float | str | None = optional("In place of `dec_deg`, as in `-23:22:53` or `-23d22m53s`.")
    error_deg: float | None = optional("The radius that holds the source with a chance of 68 %, degrees.", ge=0, le=180)
    skymap: str | None = optional(
        "In place of a position, a HEALPix FITS file of probabilities that is flat, partial or multi-order.",
        min_length=1,
    )
    distance_mpc: float | None = optional("Its distance, for the limit on its energy.", gt=0)


@dataclass(frozen=True)
class TargetedSection:
    """The `targeted` section."""

    window: tuple[float, float] = setting(
        "The on-source window of a target that has none, in seconds from its time. The default is usual for gamma-ray "
        "bursts.",
        (-600, 60),
    )
    off_source: float | None = setting(
        "Seconds either side of a window that give its trials. If `null`, 8 windows' length, between 1024 and 5400 s, "
        "and never less than one window's.",
        None,
        ge=8,
        le=10000000,
    )
    trials: int = setting(
        "Off-source trials wanted for each target, as far as `network.slides` allows. The least p-value is one over "
        "their number.",
        10_000,
        ge=100,
        le=1_000_000,
    )
