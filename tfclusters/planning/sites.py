"""What is known of each detector before the run, and the part of it that one job needs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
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


def searched_band(config: Config, settings: SearchSettings, sample_rates: Sequence[float]) -> tuple[float, float]:
    """What the conditioning and the data's own rate leave of the band, in Hz."""
    conditioning, (low, high) = config["conditioning"], settings.band or (0, math.inf)
    rate = min(conditioning["sample_rate"], max(sample_rates, default=math.inf))
    return max(low, conditioning["highpass"]), min(high, rate / 2)


def search_sections(config: Config, found: Mapping[str, Availability]) -> dict[str, dict[str, Any]]:
    """Check the `search` section for each detector, and return it with a requested rate turned into `p`."""
    search, sample_rate = config["search"], config["conditioning"]["sample_rate"]
    if search["p"] is not None and search["rate"] is not None:
        raise InputError("`search.p` and `search.rate` are both set, and the rate decides p. Remove one of them.")
    sections = {}
    for detector, own in config["detectors"].items():
        try:
            settings = SearchSettings.from_section(search, own["p"], own["band_vetoes"])
        except InputError as error:
            raise InputError(f"In `search` or `detectors.{detector}`: {error}") from None
        rates = found[detector].sample_rates
        band = searched_band(config, settings, rates)
        if band[0] >= band[1] or not any(
            replace(settings, band=band).row_probabilities(each, sample_rate).any() for each in settings.resolutions
        ):
            strain = f" and of the strain's own rate ({max(rates):g} Hz)" if rates else ""
            raise InputError(
                f"No frequency is left to search at {detector}. `search.band` must reach below half of "
                f"`conditioning.sample_rate` ({sample_rate} Hz){strain}, above `conditioning.highpass`, and outside "
                f"`detectors.{detector}.band_vetoes`."
            )
        p = search["p"] if own["p"] is None else None
        if own["p"] is None and search["rate"] is not None:
            from tfclusters.planning import rate

            p = rate.resolve(search | {"band": band}, own, sample_rate)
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
        self.search_settings = SearchSettings.from_section(self.search, own["p"], own["band_vetoes"])
        self.band = searched_band(self.config, self.search_settings, self.availability.sample_rates)
        self.searched_settings = replace(self.search_settings, band=self.band)
        self.units = own["units"] or ("strain" if self.availability.kind == "simulate" else None)
        self.simulation_files = []
        if self.availability.kind == "simulate":
            from tfclusters.simulation.settings import SimulationSettings

            settings = SimulationSettings.from_section(self.config["simulation"], self.detector)
            paths = [settings.spectrum, *(source.family.file for source in settings.bursts)]
            self.simulation_files = [identity(path) for path in paths if path]

    @property
    def effort(self) -> float:
        """The work of searching a second of this site, over that with the default settings."""
        maps = len(self.search_settings.maps)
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
            "units": self.units,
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
