"""What is known of each detector before the run, and the part of it that one job needs."""

import math
from dataclasses import replace

from tfclusters import intervals
from tfclusters.clustering.settings import SearchSettings
from tfclusters.config.data_sections import Units
from tfclusters.config.sections import Config
from tfclusters.data.strain.reading import MARGIN
from tfclusters.errors import InputError
from tfclusters.intervals import Intervals
from tfclusters.pipeline.planning import auxiliary, rate
from tfclusters.pipeline.planning.availability import Availability
from tfclusters.pipeline.sources import SiteData

_DEFAULT_PIXELS = 2 * 6 * 2048  # a second's pixels in the default search, to which the costs refer


class Site:
    """One detector in a run.

    Attributes
    ----------
    segments
        The stretches that are conditioned.
    search
        With a requested rate turned into `p`.
    band
        What the conditioning and the data's own rate leave of the search's band, in Hz.
    """

    def __init__(self, detector: str, config: Config, availability: Availability, segments: Intervals) -> None:
        self.detector, self.config, self.availability, self.segments = detector, config, availability, segments
        self.section = config.detectors[detector]
        try:
            asked = config.search.settings(self.section)
        except InputError as error:
            raise InputError(f"In `search` or `detectors.{detector}`: {error}") from None
        self.band = self._band(asked)
        self.search = self._at_rate(asked)
        self.units: Units = self.section.units or ("strain" if availability.kind == "simulate" else None)
        self.channels = auxiliary.survey(config, detector)

    def _band(self, asked: SearchSettings) -> tuple[float, float]:
        conditioning, rates, (low, high) = (
            self.config.conditioning,
            self.availability.sample_rates,
            asked.band or (0, math.inf),
        )
        band = (
            max(low, conditioning.highpass),
            min(high, conditioning.sample_rate / 2, max(rates, default=math.inf) / 2),
        )
        if band[0] >= band[1] or not any(
            replace(asked, band=band).row_probabilities(each, conditioning.sample_rate).any()
            for each in asked.resolutions
        ):
            strain = f" and of the strain's own rate ({max(rates):g} Hz)" if rates else ""
            raise InputError(
                f"No frequency is left to search at {self.detector}. `search.band` must reach below half of "
                f"`conditioning.sample_rate` ({conditioning.sample_rate} Hz){strain}, above `conditioning.highpass`, "
                f"and outside `detectors.{self.detector}.band_vetoes`."
            )
        return band

    def _at_rate(self, asked: SearchSettings) -> SearchSettings:
        section = self.config.search
        if section.rate is None:
            return asked
        if section.p is not None:
            raise InputError("`search.p` and `search.rate` are both set, and the rate decides p. Remove one of them.")
        if self.section.p is None:
            p = rate.resolve(section.rate, replace(asked, band=self.band), self.config.conditioning.sample_rate)
            asked = replace(asked, p=p)
        return replace(asked, sweeps=bool(section.sweeps))  # unless asked for, since they come on top of the rate

    @property
    def effort(self) -> float:
        """The work of searching a second of this site, over that with the default settings."""
        pixels = len(self.search.maps) * self.config.conditioning.sample_rate / (1 - self.search.overlap)
        return 0.5 + 0.5 * pixels / _DEFAULT_PIXELS

    def data(self, spans: Intervals) -> SiteData:
        """All that decides this site's events in `spans`, and nothing farther away."""
        conditioning, held = self.config.conditioning, self.availability
        near = intervals.pad(spans, conditioning.reach)
        segments, gates = intervals.intersect(self.segments, near), intervals.intersect(held.gates, near)
        source = held.source.within(intervals.pad(segments, MARGIN if held.kind in ("files", "addresses") else 0))
        return SiteData(self.detector, source, self.units, segments, gates, conditioning, self.search)

    def vetoes(self, spans: Intervals) -> dict[str, Intervals]:
        """The flagged time that can touch an event in `spans`, by reason."""
        near = intervals.pad(spans, 64)
        clipped = {reason: intervals.intersect(time, near) for reason, time in self.availability.vetoes.items()}
        return {reason: time for reason, time in clipped.items() if len(time)}

    @property
    def channel(self) -> str | None:
        """The strain's name, such as H1:GDS-CALIB_STRAIN, if it has one."""
        held = self.availability
        names = [*(each.channel for each in held.series[:1]), getattr(held.source, "channel", None)]
        return next((name for name in names if name and name.startswith(f"{self.detector}:")), None)

    @property
    def bulk_inputs(self) -> list[str]:
        """The files of strain and of auxiliary channels."""
        strain = [series.path for series in self.availability.series]
        return [*strain, *(self.channels.files if self.channels else [])]

    @property
    def other_inputs(self) -> list[str]:
        """Every input file that is not strain."""
        channels = [*self.channels.small_inputs, *self.channels.files] if self.channels else []
        return [*self.availability.small_inputs, *channels]
