"""What a run measured, with the box closed if it is blind."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tfclusters import intervals

Record = Mapping[str, Any]

# What a blind run may show. Anything not named here stays in the box, so a new field cannot leak by oversight.
_OPEN_SIGNIFICANCE = (
    *("livetime_s", "background_livetime_s", "slides", "losses", "networks"),
    *("background", "background_without_known", "warnings", "data_warnings", "ranking"),
)
_OPEN_THRESHOLD = ("rank", "far_hz", "background", "background_error", "limit_livetime_s", "reason")
_OPEN_DIAGNOSTICS = (
    *("detector", "livetime_s", "events", "spectrum", "band", "band_vetoes", "resolutions"),
    *("restless", "whitened", "level", "warnings"),
)


def _only(record: Record, keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: record[key] for key in keys if key in record}


def _without_hrss(significance: Record, detectors: list[str]) -> Record:
    def blanked(candidate: Record) -> Record:
        return {
            **candidate,
            "hrss": {name: None if name in detectors else hrss for name, hrss in candidate["hrss"].items()},
        }

    lists = {
        key: list(map(blanked, significance[key]))
        for key in ("candidates", "loudest_background")
        if key in significance
    }
    return {**significance, **lists}


def _louder(curve: Record, ranks: ArrayLike) -> NDArray[np.int64]:
    return np.array([*curve["louder"], 0])[np.searchsorted(curve["rank"], np.asarray(ranks))]


def _found_in_strain(reason: str) -> bool:
    """Whether the strain itself made this dead time. Its times, or its length at each site, could betray a signal."""
    return "gate" in reason or "gap" in reason


@dataclass(frozen=True)
class Results:
    """The plan's summary, the run's significance, and each detector's diagnostics and auxiliary vetoes."""

    blind: bool
    plan: Record
    significance: Record
    diagnostics: Mapping[str, Record]
    vetoes: Mapping[str, Record]

    @classmethod
    def gather(
        cls,
        blind: bool,
        plan: Record,
        significance: Record,
        diagnostics: Mapping[str, Record],
        vetoes: Mapping[str, Record],
    ) -> "Results":
        """Keep what may be shown, with the detectors in alphabetical order."""
        if blind:
            significance = _only(significance, _OPEN_SIGNIFICANCE) | {
                "threshold": _only(significance["threshold"], _OPEN_THRESHOLD),
                "dead": {
                    detector: {reason: times for reason, times in dead.items() if not _found_in_strain(reason)}
                    for detector, dead in significance["dead"].items()
                },
            }
            diagnostics = {detector: _only(each, _OPEN_DIAGNOSTICS) for detector, each in diagnostics.items()}
            # One very loud event that survives the vetoes at each site would be a strong hint.
            vetoes = {detector: {**each, "efficiency_by_snr": []} for detector, each in vetoes.items()}
        if whitened := [detector for detector, each in diagnostics.items() if each["whitened"]]:
            significance = _without_hrss(significance, whitened)
        return cls(blind, plan, significance, dict(sorted(diagnostics.items())), dict(sorted(vetoes.items())))

    @property
    def candidates(self) -> list[Record]:
        """The listed candidates, most significant first."""
        return list(self.significance.get("candidates") or ())

    @property
    def confident(self) -> list[Record]:
        """The first candidates, which were significant enough to be taken out of the background."""
        return [candidate for candidate in self.candidates if candidate["removed"]]

    @property
    def zero_lag_ranks(self) -> NDArray[np.float64]:
        """The ranks of the candidates, listed or not, in descending order."""
        return np.array(self.significance.get("zero_lag_ranks") or (), dtype=float)

    @property
    def simulated(self) -> list[str]:
        """The detectors whose strain was simulated."""
        return sorted(name for name, source in self.plan["sources"].items() if source["kind"] == "simulate")

    def dead(self, detector: str) -> dict[str, intervals.Intervals]:
        """The time in which `detector` gave no events, by reason."""
        reasons = self.significance["dead"].get(detector, {})
        return {reason: intervals.union(times) for reason, times in sorted(reasons.items()) if len(times)}

    def louder(self, ranks: ArrayLike) -> NDArray[np.int64]:
        """The number of background events at or above each of `ranks`."""
        return _louder(self.significance["background"], ranks)

    def injections_far(self, ranks: ArrayLike) -> NDArray[np.float64]:
        """False-alarm rates in Hz, in the background that sets the threshold. They are NaN where the ranks are."""
        curve = self.significance["background_without_known"]
        seconds = curve["background_livetime_s"] if curve["background_livetime_s"] > 0 else np.nan
        return np.where(np.isnan(ranks), np.nan, (1 + _louder(curve, ranks)) / seconds)

    def losses(self) -> list[tuple[str, float]]:
        """Each reason why requested time was not analysed, with its seconds, in the order in which they apply."""
        every = [*self.plan["losses"].items(), *self.significance["losses"].items()]
        return [(reason, seconds) for reason, seconds in every if seconds > 0]
