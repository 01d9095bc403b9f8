"""What a run injected, as far as its limits depend on that. No waveform file is needed once this is made."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from tfclusters.config.search_sections import InjectionsSection
from tfclusters.data.records import Section
from tfclusters.intervals import Intervals
from tfclusters.statistics.astrophysics import Candle


class InjectedWaveform(NamedTuple):
    """Its `shape` is all that the config says of it, but for how many there are and how loud."""

    shape: Section
    candle: Candle


class InjectedPopulation(NamedTuple):
    shape: Section
    description: str
    least_snr: float


def _shape(entry: Section) -> Section:
    kept = {key: each for key, each in entry.items() if key not in ("name", "hrss", "count") and each is not None}
    return kept | ({"file": Path(kept["file"]).name} if "file" in kept else {})


@dataclass(frozen=True)
class InjectedSources:
    """Both are by name."""

    waveforms: dict[str, InjectedWaveform] = field(default_factory=dict)
    populations: dict[str, InjectedPopulation] = field(default_factory=dict)

    @classmethod
    def of(cls, section: InjectionsSection, band: Intervals) -> "InjectedSources":
        """The `band` is what two sites searched, in Hz."""
        if not (section.count or section.populations):
            return cls()
        from tfclusters.simulation.candles import candle
        from tfclusters.simulation.injections import listed_families
        from tfclusters.simulation.populations import populations

        entries = section.entries if section.count else []
        families = zip(entries, listed_families(entries, section.hrss), strict=True)
        drawn = zip(section.populations, populations(section.populations), strict=True)
        return cls(
            {each.name: InjectedWaveform(_shape(entry), candle(each, band)) for entry, each in families},
            {each.name: InjectedPopulation(_shape(entry), each.description, each.least_snr) for entry, each in drawn},
        )
