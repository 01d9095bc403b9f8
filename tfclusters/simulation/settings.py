"""What a simulation holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from tfclusters.data.records import Section
from tfclusters.errors import InputError
from tfclusters.simulation.families import Family
from tfclusters.simulation.noise import STRIDE
from tfclusters.simulation.presets import preset
from tfclusters.simulation.restless import SwellSource, WanderingLine
from tfclusters.simulation.section import GlitchSource, SharedSettings

_PLACEMENT = ("times", "rate", "ra", "dec", "psi")
_ADDED_TO = ("glitches", "swells", "wandering_lines")


@dataclass(frozen=True)
class BurstSource:
    """Hidden bursts of one family, at given times, at a Poisson rate, or both."""

    family: Family
    times: tuple[float, ...] = ()
    rate: float = 0
    angles: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class SimulationSettings(SharedSettings):
    """The simulation as one detector has it."""

    swells: tuple[SwellSource, ...] = ()
    wandering_lines: tuple[WanderingLine, ...] = ()
    bursts: tuple[BurstSource, ...] = ()

    @classmethod
    def from_section(cls, section: Section, detector: str | None = None) -> "SimulationSettings":
        """Check the section, and apply its preset and what it sets for `detector` alone."""
        given = _chosen(section, detector)
        usual = preset(given.get("preset", cls.preset), detector)
        if "spectrum" in given:
            usual = {**usual, "lines": []}  # a measured spectrum has its own
        given = {**usual, **given} | {key: [*given.get(key, ()), *usual.get(key, ())] for key in _ADDED_TO}
        given["bursts"] = tuple(_bursts(entry, index) for index, entry in enumerate(given.get("bursts", ())))
        for key, record in zip(_ADDED_TO, (GlitchSource, SwellSource, WanderingLine), strict=True):
            given[key] = tuple(record(**_ranges(entry, f"{key}[{index}]")) for index, entry in enumerate(given[key]))
        given["lines"] = tuple(map(tuple, given.get("lines", cls.lines)))
        given["sample_rate"] = int(given.get("sample_rate", cls.sample_rate))
        settings = cls(**given)
        settings._check()
        return settings

    def _check(self) -> None:
        highest = {
            "lines": [frequency for frequency, _ in self.lines],
            "wandering_lines": [line.frequency + line.swing for line in self.wandering_lines],
            "swells": [swell.band[0] for swell in self.swells],
        }
        for key, frequencies in highest.items():
            if max(frequencies, default=0) >= self.sample_rate / 2:
                raise InputError(
                    f"simulation.{key}: {max(frequencies):g} Hz is not below half the sample rate. "
                    "Remove that entry, or raise simulation.sample_rate."
                )
        if 0 < self.hardware_injection_interval < 5:
            raise InputError("simulation.hardware_injection_interval must be at least 5 s, or 0 for no injections.")
        if self.spectrum_seconds % STRIDE:
            raise InputError(f"simulation.spectrum_seconds must be a multiple of {STRIDE}.")


def _chosen(section: Section, detector: str | None) -> dict[str, Any]:
    """What the user set for a detector. Its own curve or file replaces either of those for all."""
    given: dict[str, Any] = {}
    own = (section.get("detectors") or {}).get(detector) or {}
    for where, part in ("simulation", section), (f"simulation.detectors.{detector}", own):
        part = {key: value for key, value in part.items() if value is not None and key != "detectors"}
        if "noise" in part and "spectrum" in part:
            raise InputError(f"{where} has both a `noise` curve and a `spectrum` file. Remove one of them.")
        if "noise" in part:
            given.pop("spectrum", None)
        given |= part
    return given


def _ranges(entry: Section, where: str) -> dict[str, Any]:
    """An entry with its lists checked and made tuples."""
    made = {key: tuple(value) if isinstance(value, list) else value for key, value in entry.items()}
    for key, value in made.items():
        if isinstance(value, tuple) and not (0 < value[0] <= value[1] and (key != "band" or value[0] < value[1])):
            raise InputError(f"simulation.{where}: give `{key}` as [lowest, highest], both above zero.")
    return made


def _bursts(entry: Section, index: int) -> BurstSource:
    where = f"simulation.bursts[{index}]"
    family = Family.from_entry({key: value for key, value in entry.items() if key not in _PLACEMENT}, where)
    if not entry.get("times") and not entry.get("rate"):
        raise InputError(f"{where}: say when the bursts come, with `times` (GPS) or `rate` (Hz).")
    angles = {key: entry[key] for key in ("ra", "dec", "psi") if entry.get(key) is not None}
    return BurstSource(family, tuple(entry.get("times") or ()), entry.get("rate") or 0, angles)
