"""The sections about the search and its results. Those that one part of the science uses alone are declared there."""

from dataclasses import dataclass
from typing import Literal

from tfclusters.clustering.settings import SearchSettings
from tfclusters.config.data_sections import DetectorSection
from tfclusters.data.records import Section, plain
from tfclusters.declaring import optional, setting
from tfclusters.network.settings import SlideSettings
from tfclusters.simulation.calibration import CalibrationErrors
from tfclusters.simulation.entries import HRSS, PopulationEntry, WaveformEntry
from tfclusters.statistics.settings import LimitSettings


@dataclass(frozen=True)
class SearchSection:
    """The `search` section."""

    preset: Literal["default", "paper"] = setting(
        "`default` merges several resolutions; `paper` is the single resolution of Sylvestre (2002).", "default"
    )
    resolutions: list[float] | None = setting(
        "Pixel durations in seconds, each a power of two from 1/1024 to 1, such as 0.03125.",
        None,
        gt=0,
        min_length=1,
        max_length=11,
    )
    offsets: int | None = setting("Number of evenly shifted time grids at each resolution.", None, choices=(1, 2, 4))
    window: Literal["boxcar", "hann", "hamming", "blackman", "cosine", "tukey"] = setting(
        "Window of each transform. Only `boxcar` without overlap gives the independent pixels that the theory needs.",
        "boxcar",
    )
    overlap: float = setting("Fraction by which successive transforms overlap.", 0, choices=(0, 0.5, 0.75))
    p: float | None = setting(
        "Probability that a noise pixel is black; at most 0.3, above which clusters run together.", None, gt=0
    )
    rate: float | None = setting(
        "Events a second wanted at each site in Gaussian noise, in Hz. It sets `p`; give one or the other. It turns "
        "`sweeps` off unless that is set, since their events would come on top.",
        None,
        gt=0,
        le=20,
    )
    sigma: int | None = setting("Size, in pixels, from which a cluster is accepted alone.", None, ge=1, le=32)
    delta: list[int] | None = setting(
        "Greatest distances, in pixels, at which clusters smaller than `sigma` are linked: `sigma (sigma - 1) / 2` "
        "entries, for the sizes 1-1, 1-2, ..., 2-2, 2-3, ... If you change `sigma` and leave this out, nothing is "
        "linked.",
        None,
        ge=0,
        le=64,
    )
    alpha: float | None = setting(
        "Fraction of noise clusters of each size that the threshold on summed power removes.", None, ge=0, lt=1
    )
    min_power: float | None = setting(
        "Size-independent threshold on a cluster's summed excess power, in units of a pixel's mean noise power.",
        None,
        ge=0,
    )
    band: tuple[float, float] | None = setting(
        "Lowest and highest frequency searched, in Hz. The default preset goes from 24 Hz to half of "
        "`conditioning.sample_rate`.",
        None,
        ge=0,
    )
    sweeps: bool | None = setting(
        "Also look for chirps, rising or falling, that are too thinly spread to make a cluster.", None
    )
    follow_noise: bool | None = setting(
        "Turn down the bands in which noise swells for seconds, or through which a line wanders.", None
    )

    def settings(self, own: DetectorSection) -> SearchSettings:
        """What this makes of the preset, for one detector."""
        return SearchSettings.from_section(plain(self), own.p, own.band_vetoes)


@dataclass(frozen=True)
class NetworkSection(SlideSettings):
    """The `network` section."""

    cluster_window: float = setting(
        "Of candidates closer than this many seconds, only the best is kept.", 0.5, ge=0, le=4
    )
    ranking: Literal["coherent", "incoherent"] = setting(
        "`coherent` weighs what the sites saw together with a trained model; `incoherent` adds the events' strengths.",
        "coherent",
    )
    min_strength: float | None = setting(
        "Least summed strength (about half the squared network SNR) of a pair of sites that is ranked. Lowering it "
        "lists weaker candidates, and costs about twice the time for each unit. If `null`, 26 in runs of over 8000 "
        "s, and down to 21 in shorter ones.",
        None,
        ge=0,
        le=100,
    )
    chunk: int = setting("Length of the circle on which slides turn, in seconds.", 2048, ge=64, le=8192)


@dataclass(frozen=True)
class TrainingSection:
    """The `training` section."""

    adapt: bool | None = setting(
        "Whether it does. If `null`, in runs of 6 hours or more, and whenever a setting below is given.", None
    )
    injections: int | None = setting(
        "How many to train on. If `null`, 100 for each hour, from 1,500 to 20,000. One fits in every 3 s, up to 680 a "
        "chunk.",
        None,
        ge=100,
        le=200_000,
    )
    populations: list[Section] = setting(
        "Sources to tune the search for, each written as in `injections.populations`. Only their shapes count. The "
        "search then sees other signals less far, and the report says so.",
        [],
        max_length=100,
        like=PopulationEntry,
    )


@dataclass(frozen=True)
class MergerDefaults:
    """The `defaults` of `injections`."""

    approximant: str | None = optional("Any of lalsimulation's.", min_length=1)
    f_lower: float | None = optional("The frequency at which the waveform starts, Hz.", gt=0)
    f_ref: float | None = optional("The frequency at which the spins and the phase hold, Hz.", ge=0)


@dataclass(frozen=True)
class InjectionsSection:
    """The `injections` section."""

    count: int = setting(
        "How many of `waveforms`, in all. They take turns; a few hundred of each give a smooth efficiency curve. With "
        "`targets` it is for each of them, and 2000 if it is left out, or as many as fit in a million. Otherwise, if a "
        "standard waveform is named, it is 200 of each.",
        0,
        ge=0,
        le=1_000_000,
    )
    hrss: tuple[float, float] | None = setting(
        "Lowest and highest root-sum-square strain at the Earth, Hz^-1/2. Amplitudes are log-uniform between them. "
        "The range should reach from never found to always found. If `null`, it is found for each waveform from the "
        "run's noise. That is also the default if a standard waveform is named.",
        HRSS,
        gt=0,
        le=1e-15,
    )
    waveforms: list[Section | str] = setting(
        "The waveforms. Each gets its own efficiency curve and limits. An entry may be just the name of a [standard "
        "waveform](../docs/injections.md#standard-waveforms), or `short` or `long` for a whole set.",
        [
            {"kind": "sine_gaussian", "frequency": 70, "q": 3},
            {"kind": "sine_gaussian", "frequency": 153, "q": 9},
            {"kind": "sine_gaussian", "frequency": 235, "q": 100},
            {"kind": "sine_gaussian", "frequency": 849, "q": 9},
            {"kind": "white_noise_burst", "band": [100, 200], "duration": 0.1},
        ],
        min_length=1,
        max_length=100,
        like=WaveformEntry,
    )
    populations: list[Section] = setting(
        "Sources uniform in volume. Each population gets a sensitive distance, a volume-time and a rate limit. A "
        "`merger` takes `mass1`, `mass2`, `spin`, `spin_directions`, `approximant`, `low_frequency` and "
        "`chirp_distance`. The other kinds are standard candles.",
        [],
        max_length=100,
        like=PopulationEntry,
    )
    highpass: float | None = setting(
        "Frequency in Hz below which every waveform file is filtered out, those of the `table` too, unless it has its "
        "own `highpass`. A supernova's memory then no longer counts in its hrss.",
        None,
        ge=1,
        le=4096,
    )
    table: str | None = setting(
        "A file of injections: a table with PyCBC's or bilby's names, or LIGO_LW with `sim_inspiral` or `sim_burst`.",
        None,
        min_length=1,
    )
    defaults: Section = setting(
        "For the mergers of the `table` that leave these out, as those of bilby and the collaborations do.",
        {},
        like=MergerDefaults,
    )
    errors: dict[str, CalibrationErrors] = setting(
        "By detector, the errors of calibration with which it records every injection. Each injection draws its own.",
        {},
    )

    @property
    def entries(self) -> list[Section]:
        """The `waveforms`, once the planner has spelt out those that were named."""
        return [each for each in self.waveforms if not isinstance(each, str)]


@dataclass(frozen=True)
class LimitsSection(LimitSettings):
    """The `limits` section."""

    confidence: float = setting("Confidence level of every limit and interval.", 0.9, ge=0.6, le=0.9999)
    far_per_year: float | None = setting(
        "Count the candidates whose false-alarm rate is at most this, per year. If the slides are too short to "
        "measure it, no limit is given. When null, `expected_background` sets the threshold.",
        None,
        gt=0,
    )
    expected_background: float = setting(
        "Noise events expected above the threshold in the whole run. Used when `far_per_year` is null.",
        0.1,
        gt=0,
        le=1_000_000,
    )
    known_detections: list[float | str] = setting(
        "Times (GPS or UTC) of signals that are already known. They are listed, but left out of the limits.", []
    )


@dataclass(frozen=True)
class ReportSection:
    """The `report` section."""

    title: str = setting("Heading of the report.", "Search for gravitational-wave bursts", min_length=1, max_length=200)
    candidates: int = setting("How many of the most significant candidates are listed.", 100, ge=1, le=10_000)
    followups: int = setting(
        "How many of the top candidates get a figure, a sky map and a waveform. As many of the loudest background "
        "events get a figure.",
        5,
        ge=0,
        le=50,
    )


@dataclass(frozen=True)
class JobsSection:
    """The `jobs` section."""

    hours: float = setting(
        "The most hours of coincident data in a job, however scattered. A run of an hour or more gets two jobs at "
        "least, and may have at most 10,000.",
        12,
        ge=0.001,
        le=10_000,
    )
    nodes_see: list[str] = setting(
        "With `--profile grid`, the folders that nodes can read and the starts of the addresses that they can fetch. "
        "Any other input is sent from the submit host.",
        ["/cvmfs", "osdf://", "pelican://", "https://", "http://"],
    )
    software: str | None = setting(
        "With `--profile grid`, where nodes get tfclusters: the path or address of a file from `tfclusters pack`, a "
        "folder in which they see it unpacked, or an Apptainer image. By default this install is packed and sent.",
        None,
        min_length=1,
    )


@dataclass(frozen=True, kw_only=True)
class RecordSection:
    """What a run writes into `record.yaml` besides its settings."""

    format_version: int = setting("Version of the record's format.")
    directory: str = setting("The working directory of the recorded run.", "")
    versions: dict[str, str] = setting("Versions of Python and of the packages. A difference gives a warning.", {})
    checksums: dict[str, str] = setting("SHA-256 of each input file.")
