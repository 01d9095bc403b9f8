"""What a run measured, with the box closed if it is blind."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tfclusters import intervals
from tfclusters.checks import deafness
from tfclusters.intervals import Intervals
from tfclusters.network.candidates import Candidate, Coincidence
from tfclusters.network.livetime import coincident
from tfclusters.products.plan import RunPlan
from tfclusters.products.significance import Significance
from tfclusters.products.summary import Bands, Loss, Period
from tfclusters.site.behaviour import Behaviour, BurstRange
from tfclusters.statistics.rows import Background
from tfclusters.statistics.significance import UNREMARKABLE
from tfclusters.statistics.targets import TargetResult, TargetResults
from tfclusters.vetoes.outcome import ChosenVetoes

Listed = TypeVar("Listed", bound=Coincidence)

_BLIND_BLOCKS = 8  # to a burst range. A long, loud signal would lower those of its own blocks at every site.


def _without_hrss(found: list[Listed], detectors: list[str]) -> list[Listed]:
    return [
        replace(each, hrss={name: None if name in detectors else hrss for name, hrss in each.hrss.items()})
        for each in found
    ]


def _target_without_hrss(target: TargetResult, detectors: list[str]) -> TargetResult:
    return replace(
        target,
        candidate=target.candidate and _without_hrss([target.candidate], detectors)[0],
        loud_events=[each._replace(hrss=None) if each.detector in detectors else each for each in target.loud_events],
        hrss_present=None if detectors else target.hrss_present,
    )


def _louder(curve: Background, ranks: ArrayLike) -> NDArray[np.int64]:
    return np.array([*curve.louder, 0])[np.searchsorted(curve.rank, np.asarray(ranks))]


def _found_in_strain(reason: str) -> bool:
    """Whether the strain itself made this dead time. Its times, or its length at each site, could betray a signal."""
    return "gate" in reason or "gap" in reason


@dataclass(frozen=True)
class Results:
    """The plan, the run's significance, each detector's behaviour and auxiliary vetoes, and any targets.

    A combination has `periods`, and leaves the behaviour and the vetoes to their own reports. `band` is what two sites
    searched, in Hz.
    """

    blind: bool
    plan: RunPlan
    significance: Significance
    diagnostics: Mapping[str, Behaviour]
    vetoes: Mapping[str, ChosenVetoes]
    targets: TargetResults | None = None
    bands: dict[str, Bands] = field(default_factory=dict)
    band: Intervals = field(default_factory=intervals.union)
    ranges: dict[str, BurstRange] = field(default_factory=dict)
    periods: list[Period] = field(default_factory=list)

    @classmethod
    def gather(
        cls,
        blind: bool,
        plan: RunPlan,
        significance: Significance,
        diagnostics: Mapping[str, Behaviour],
        vetoes: Mapping[str, ChosenVetoes],
        targets: TargetResults | None = None,
    ) -> "Results":
        """Keep what may be shown, with the detectors in alphabetical order."""
        if blind:
            flagged = {
                detector: {reason: times for reason, times in dead.items() if not _found_in_strain(reason)}
                for detector, dead in significance.dead.items()
            }
            significance = replace(significance, zero_lag=None, dead=flagged, dead_s={})
            alone = deafness.at_one_site({detector: each.deafened for detector, each in diagnostics.items()})
            diagnostics = {
                name: replace(each, sample=None, deafened=alone[name].tolist()) for name, each in diagnostics.items()
            }
            # One very loud event that survives the vetoes at each site would be a strong hint.
            vetoes = {detector: replace(each, efficiency_by_snr=[]) for detector, each in vetoes.items()}
        whitened = [detector for detector, each in diagnostics.items() if each.whitened]
        if targets:
            targets = replace(targets, targets=[_target_without_hrss(each, whitened) for each in targets.targets])
        if box := significance.zero_lag:
            box = replace(
                box,
                candidates=_without_hrss(box.candidates, whitened),
                loudest_background=_without_hrss(box.loudest_background, whitened),
            )
            significance = replace(significance, zero_lag=box)
        sites = dict(sorted(diagnostics.items()))
        own = {name: intervals.subtract(each.band, [*each.band_vetoes, *each.emptied]) for name, each in sites.items()}
        ranges = {name: each.burst_range for name, each in sites.items() if each.burst_range}
        return cls(
            blind,
            plan,
            significance,
            {name: replace(each, burst_range=None) for name, each in sites.items()},
            dict(sorted(vetoes.items())),
            targets,
            bands={name: Bands(site.band, site.restless) for name, site in sites.items()},
            band=coincident(own),
            ranges={name: each.in_groups(_BLIND_BLOCKS) if blind else each for name, each in ranges.items()},
        )

    @property
    def detectors(self) -> list[str]:
        """Those that were searched."""
        return list(self.bands)

    @property
    def candidates(self) -> list[Candidate]:
        """The listed candidates, most significant first."""
        return self.significance.zero_lag.candidates if self.significance.zero_lag else []

    @property
    def confident(self) -> list[Candidate]:
        """The first candidates, which were significant enough to be taken out of the background."""
        return [candidate for candidate in self.candidates if candidate.removed]

    @property
    def notable(self) -> list[Candidate]:
        """Those that are known, or not plainly noise."""
        return [each for each in self.candidates if each.known or each.removed or each.p_value_clean <= UNREMARKABLE]

    @property
    def loudest_background(self) -> list[Coincidence]:
        """The best events of the slides."""
        return self.significance.zero_lag.loudest_background if self.significance.zero_lag else []

    def parts_of_confident(self, event: Coincidence) -> Iterator[tuple[int, str]]:
        """The places of the confident candidates, and the detectors, from which a background event has its parts."""
        for place, candidate in enumerate(self.candidates if event.slide else [], 1):
            for detector, own in candidate.events.items() if candidate.removed else ():
                if detector in event.events and own.tstart <= event.events[detector].time <= own.tend:
                    yield place, detector

    @property
    def zero_lag_ranks(self) -> NDArray[np.float64]:
        """The ranks of the candidates, listed or not, in descending order."""
        return np.array(self.significance.zero_lag.ranks if self.significance.zero_lag else (), dtype=float)

    @property
    def simulated(self) -> list[str]:
        """The detectors whose strain was simulated."""
        return sorted(name for name, source in self.plan.sources.items() if source.kind == "simulate")

    def dead(self, detector: str) -> dict[str, Intervals]:
        """The time in which `detector` gave no events, by reason."""
        return {
            reason: times for reason, times in sorted(self.significance.dead.get(detector, {}).items()) if len(times)
        }

    def vetoed(self, detector: str) -> Intervals:
        """All of that."""
        return intervals.union(*self.dead(detector).values())

    def louder(self, ranks: ArrayLike) -> NDArray[np.int64]:
        """The number of background events at or above each of `ranks`."""
        return _louder(self.significance.background, ranks)

    def injections_far(self, ranks: ArrayLike, times: ArrayLike) -> NDArray[np.float64]:
        """False-alarm rates in Hz at these GPS times, in the background that sets the threshold, or NaN for no rank."""
        own, pools = np.ones(np.shape(times)), self.significance.pools
        for start, end, slides in pools.chunks:
            if (weight := pools.without_known.own_weight(slides)) > 1:
                own[intervals.contains([start, end], times)] = weight
        curve = pools.without_known.curve()
        seconds = curve.background_livetime_s if curve.background_livetime_s > 0 else np.nan
        return np.where(np.isnan(ranks), np.nan, (own + _louder(curve, ranks)) / seconds)

    def losses(self) -> list[Loss]:
        """Each reason why requested time was not analysed, in the order in which they apply."""
        every = [*self.plan.losses.items(), *self.significance.losses.items()]
        return [Loss(reason, seconds) for reason, seconds in every if seconds > 0]
