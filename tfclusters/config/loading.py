"""From config files to the settings that the planner uses."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from tfclusters.config import checking, conforming, reading, schema
from tfclusters.data.records import Section
from tfclusters.errors import InputError
from tfclusters.simulation import standard

#: A config that has been checked and has every default, as `record.yaml` gives it. `sections.Config` is its record.
Resolved = dict[str, Any]

# The interferometers whose position and orientation lalsuite knows.
DETECTORS = ("H1", "H2", "L1", "V1", "K1", "G1", "I1", "T1", "E1", "E2", "E3")
_SHOWN_FAULTS = 10
INJECTIONS_OF_A_TARGET = 2000
_EACH_STANDARD = 200  # injections, which give a waveform's hrss at 50 % to about a tenth


def _detector_faults(names: Iterable[str]) -> list[str]:
    found = []
    for name in (name for name in names if name not in DETECTORS):
        suggestion = checking.near_miss(re.sub("(?i)^ET[-_]?", "E", name), DETECTORS)  # the Einstein Telescope
        hint = f"Did you mean `{suggestion}`?" if suggestion else f"The detectors are {', '.join(DETECTORS)}."
        found.append(f"`detectors.{name}` is not a detector. {hint}")
    return found


def _spelt_out(config: Resolved) -> list[Section]:
    """The `injections.waveforms`, with an entry for each standard one that lies in the band."""
    low, high = config["search"]["band"] or (0, math.inf)
    return standard.expand(
        config["injections"]["waveforms"], (low, min(high, config["conditioning"]["sample_rate"] / 2))
    )


def fill_sources(config: Resolved) -> None:
    """Spell out the waveforms that are named, and give each source what it takes from other settings."""
    injections = config["injections"]
    injections["waveforms"] = _spelt_out(config)
    for entry in [*injections["waveforms"], *injections["populations"]] if injections["highpass"] else ():
        if "file" in entry:
            entry.setdefault("highpass", injections["highpass"])
    for population in [*injections["populations"], *config["training"]["populations"]]:
        if population["kind"] not in ("merger", "file"):
            population.setdefault("energy", config["limits"]["candle_energy"])


def _fill_injections(config: Resolved, given: Mapping[str, Any]) -> None:
    """The defaults that depend on other settings."""
    section = config["injections"]
    if any(isinstance(each, str) for each in section["waveforms"]):
        usual = {"count": _EACH_STANDARD * len(_spelt_out(config)), "hrss": None}
        section |= {key: value for key, value in usual.items() if key not in given}
    if config["targets"] and "count" not in given:
        section["count"] = INJECTIONS_OF_A_TARGET


def resolve(settings: Mapping[str, Any], name: str = "the config") -> Resolved:
    """Check the settings, and return them typed, with every default, and with the detectors in alphabetical order."""
    if "combined" in settings and "record" in settings:
        raise InputError(
            f"{name} is the record of a combination. To repeat it, give its folders to `tfclusters combine`."
        )
    config: Resolved = conforming.conform(settings, schema.load())
    detectors = config.get("detectors")
    found = _detector_faults(detectors if isinstance(detectors, dict) else [])
    found += checking.faults(config, schema.load())
    if len(found) == 1:
        raise InputError(f"In {name}, {found[0]}")
    if found:
        listed = "".join(f"\n  {fault}" for fault in found[:_SHOWN_FAULTS])
        raise InputError(f"There are {len(found)} faults in {name}:{listed}")
    _fill_injections(config, settings.get("injections") or {})
    # A record that names no search is of the short one, and an incoherent rank is on a scale that only that one has.
    if "searches" not in settings and (settings.get("record") or config["network"]["ranking"] == "incoherent"):
        config["searches"] = ["short"]
    config["detectors"] = dict(sorted(config["detectors"].items()))
    return config


def load(paths: Sequence[str | Path], changes: Mapping[str, Any] | None = None) -> Resolved:
    """Read config files, each laid over the one before and `changes` over them all, and resolve the result."""
    settings: dict[str, Any] = {}
    for layer in (*map(reading.read, paths), changes or {}):
        settings = reading.merge(settings, layer)
    return resolve(settings, " and ".join(map(str, paths)))


def parse_changes(assignments: Iterable[str]) -> dict[str, Any]:
    """Read command-line settings such as `blind=true`, `network.slides=100` or `network={slides: 100}`."""
    changes: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key:
            raise InputError(f"--config takes KEY=VALUE, such as blind=true, not {assignment!r}.")
        structured = text.startswith(("[", "{")) or text in ("", "null")
        value: Any = reading.parse(text, f"--config {key}") if structured else text
        for part in reversed(key.split(".")):
            value = {part: value}
        changes = reading.merge(changes, value)
    return changes
