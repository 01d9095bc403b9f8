"""A checked config, as a record."""

from dataclasses import dataclass

from tfclusters.conditioning.settings import ConditioningSettings
from tfclusters.config.data_sections import DetectorSection, QualitySection, TargetedSection, TargetEntry
from tfclusters.config.paper import PaperSection
from tfclusters.config.search_sections import (
    InjectionsSection,
    JobsSection,
    LimitsSection,
    NetworkSection,
    RecordSection,
    ReportSection,
    SearchSection,
    TrainingSection,
)
from tfclusters.data.records import Section
from tfclusters.data.remote.settings import FetchSettings
from tfclusters.declaring import optional, section, setting
from tfclusters.reconstruction.settings import ReconstructionSettings
from tfclusters.simulation.section import SimulationSection
from tfclusters.vetoes.settings import VetoSettings


@dataclass(frozen=True, kw_only=True)
class Config:
    """Every setting of a run."""

    output: str = setting(
        "Folder for the results. Relative paths, here and below, start at the working directory.",
        "results",
        min_length=1,
    )
    start: float | str | None = setting(
        "First time to search, as GPS seconds or a UTC date. By default, where the files or segments begin.", None
    )
    end: float | str | None = setting(
        "End of the search, as GPS seconds or a UTC date. By default, where the files or segments end.", None
    )
    event: str | None = setting(
        "Name of a GWOSC event, such as GW150914. Without `start` and `end`, the time around it is searched.", None
    )
    seed: int = setting("Seed of the simulated data and of the injections.", 0, ge=0)
    blind: bool = setting("Keep everything about zero lag out of the report, the tables and the logs.", False)
    readers: list[str] = setting(
        "Python modules or `.py` files that register further formats with gwpy. The planner and the jobs import them.",
        [],
    )
    columns: dict[str, dict[str, str | None]] = setting(
        "How to read a table's columns where the file leaves a doubt, by the file's name or a glob: `{bursts.csv: "
        "{time: mjd_inf, error: radius (arcmin)}}`. A message that raises a doubt shows the lines to add.",
        {},
    )
    detectors: dict[str, DetectorSection] = setting(
        "Two to five detectors at two or more sites, by name (H1, L1, V1, K1, G1, ...), in any order. One alone gives "
        "only its triggers and vetoes.",
        min_length=1,
        max_length=5,
    )
    targets: list[Section] | str = setting(
        "Times and places at which to look for a burst: a list, or the path of a catalogue. With targets, only the "
        "data around them is searched, and `start` and `end` are not needed.",
        [],
        max_length=5000,
        like=TargetEntry,
    )
    targeted: TargetedSection = section("How `targets` are searched.", TargetedSection)
    data_quality: QualitySection = section(
        "Which data-quality flags apply, from GWOSC's bits and from a veto-definer file.", QualitySection
    )
    gwosc: FetchSettings = section(
        "How strain is fetched, for detectors whose `strain` is `gwosc` or a channel name.", FetchSettings
    )
    conditioning: ConditioningSettings = section("How strain is resampled, gated and whitened.", ConditioningSettings)
    searches: list[str] = setting(
        "The searches to run: `short`, and [`long`](../docs/long.md) for signals of seconds to minutes. All feed "
        "one list of candidates, one false-alarm rate and one count. The default is `[short]` with "
        "`network.ranking: incoherent`, and for a `record.yaml` that names none.",
        ["short", "long"],
        min_length=1,
    )
    search: SearchSection = section(
        "The TFCLUSTERS detector. A setting left at `null` takes the preset's value, listed in docs/method.md.",
        SearchSection,
    )
    network: NetworkSection = section("Coincidence, ranking and time slides.", NetworkSection)
    injections: InjectionsSection = section(
        "Simulated signals added to the strain, to measure the search's efficiency.", InjectionsSection
    )
    training: TrainingSection = section(
        "How the ranking learns from the run's own slides, and from injections made only for that.", TrainingSection
    )
    vetoes: VetoSettings = section("How vetoes are chosen from the detectors' `auxiliary` channels.", VetoSettings)
    simulation: Section = setting("What detectors with `strain: simulate` record.", {}, like=SimulationSection)
    limits: LimitsSection = section(
        "The threshold for counting events, and the limits drawn from the count.", LimitsSection
    )
    reconstruction: ReconstructionSettings = section(
        "The fit of each followed-up candidate's sky position and waveform.", ReconstructionSettings
    )
    report: ReportSection = section("What the report and the candidate tables show.", ReportSection)
    jobs: JobsSection = section("How the work is dealt to jobs. No result depends on it.", JobsSection)
    paper: PaperSection = section(
        "The `paper` target, which recomputes the results of Sylvestre (2002). A search does not use these settings.",
        PaperSection,
    )
    record: RecordSection | None = optional(
        "Written by a run into its `record.yaml`, not by hand. When it is present, the input files must have these "
        "checksums."
    )
