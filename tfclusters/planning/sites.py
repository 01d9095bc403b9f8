"""What is known of each detector before the run, and the part of it that one job needs."""

import json
from dataclasses import dataclass
from typing import Any

from tfclusters import intervals
from tfclusters.conditioning.settings import ConditioningSettings
from tfclusters.config.loading import Config
from tfclusters.data.paths import identity
from tfclusters.detector.settings import SearchSettings
from tfclusters.errors import InputError
from tfclusters.intervals import Intervals
from tfclusters.planning import auxiliary
from tfclusters.planning.availability import Availability

_DEFAULT_PIXELS = 2 * 6 * 2048  # a second's pixels in the default search, to which the costs refer


def search_sections(config: Config) -> dict[str, dict[str, Any]]:
    """Check the `search` section for each detector, and return it with a requested rate turned into `p`."""
    search, sample_rate = config["search"], config["conditioning"]["sample_rate"]
    if search["p"] is not None and search["rate"] is not None:
        raise InputError("`search.p` and `search.rate` are both set, and the rate decides p. Remove one of them.")
    sections = {}
    resolved: dict[str, float] = {}
    for detector, own in config["detectors"].items():
        try:
            settings = SearchSettings.from_section(search, own["p"], own["band_vetoes"])
        except InputError as error:
            raise InputError(f"In `search` or `detectors.{detector}`: {error}") from None
        if not any(settings.row_probabilities(each, sample_rate).any() for each in settings.resolutions):
            raise InputError(
                f"No frequency is left to search at {detector}. `search.band` must reach below half of "
                f"`conditioning.sample_rate` ({sample_rate} Hz), and outside `detectors.{detector}.band_vetoes`."
            )
        p = search["p"] if own["p"] is None else None
        if own["p"] is None and search["rate"] is not None:
            from tfclusters.planning import rate

            bands = json.dumps(own["band_vetoes"])
            if bands not in resolved:
                resolved[bands] = rate.resolve(search, own, sample_rate)
            p = resolved[bands]
        sections[detector] = search | {"p": p, "rate": None}
        if search["rate"] is not None and search["sweeps"] is None:  # their events would come on top of the rate
            sections[detector]["sweeps"] = False
    return sections


@dataclass
class Site:
    """One detector in a run. Its `segments` are the stretches that are conditioned."""

    detector: str
    config: Config
    availability: Availability
    segments: Intervals
    search: dict[str, Any]

    def __post_init__(self) -> None:
        own = self.config["detectors"][self.detector]
        self.channels = auxiliary.survey(self.config, self.detector)
        self.detection = {"search": self.search, "p": own["p"], "band_vetoes": own["band_vetoes"]}
        self.simulation_files = []
        if self.availability.kind == "simulate":
            from tfclusters.simulation.settings import SimulationSettings

            settings = SimulationSettings.from_section(self.config["simulation"], self.detector)
            paths = [settings.spectrum, *(source.family.file for source in settings.bursts)]
            self.simulation_files = [identity(path) for path in paths if path]

    @property
    def effort(self) -> float:
        """The work of searching a second of this site, over that with the default settings."""
        maps = len(SearchSettings.from_section(self.search, self.detection["p"]).maps)
        pixels = maps * self.config["conditioning"]["sample_rate"] / (1 - self.search["overlap"])
        return float(0.5 + 0.5 * pixels / _DEFAULT_PIXELS)

    def settings(self, spans: Intervals) -> dict[str, Any]:
        """All that decides this site's events in `spans`, and nothing farther away."""
        conditioning = self.config["conditioning"]
        near = intervals.pad(spans, ConditioningSettings(**conditioning).reach)
        segments = intervals.intersect(self.segments, near)
        return {
            "detector": self.detector,
            "source": self.availability.source(segments[0, 0], segments[-1, 1]),
            "simulation_files": self.simulation_files,
            "segments": segments,
            "gates": intervals.intersect(self.availability.gates, near),
            "conditioning": conditioning,
            **self.detection,
        }

    def vetoes(self, spans: Intervals) -> dict[str, Intervals]:
        """The flagged time that can touch an event in `spans`, by reason."""
        near = intervals.pad(spans, 64)
        clipped = {reason: intervals.intersect(time, near) for reason, time in self.availability.vetoes.items()}
        return {reason: time for reason, time in clipped.items() if len(time)}

    @property
    def other_inputs(self) -> list[str]:
        """Every input file that is not strain."""
        channels = [*self.channels.small_inputs, *self.channels.files] if self.channels else []
        return [*self.availability.small_inputs, *channels, *(str(file["path"]) for file in self.simulation_files)]
