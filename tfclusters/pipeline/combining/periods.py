"""Open the runs, name them, and refuse those that cannot be pooled."""

import itertools
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from tfclusters import intervals
from tfclusters.config import checking, conforming, reading, schema
from tfclusters.errors import InputError
from tfclusters.intervals import Intervals
from tfclusters.report.finished import FinishedRun
from tfclusters.report.formats import duration, listing
from tfclusters.report.opening import NO_BACKGROUND, open_run

#: By name, in order of time.
Runs = dict[str, FinishedRun]

#: The settings that a combination takes anew.
SETTINGS = "limits", "report"

_NOT_ANEW = {"limits": "known_detections", "report": "followups"}
_MOST_RUNS = 1000
# Ranks are compared across the runs, and these change their scale or their meaning.
_MUST_AGREE: dict[str, Callable[[FinishedRun], object]] = {
    "`network.ranking`": lambda run: run.config["network"]["ranking"],
    "`training.populations`": lambda run: (
        ", ".join(run.summary.ranking.tuned_for if run.summary.ranking else ()) or "none"
    ),
    "the strain": lambda run: "simulated" if run.results.simulated else "measured",
}


def searched(run: FinishedRun) -> Intervals:
    """Its chunks' GPS time."""
    return intervals.union([each[:2] for each in run.results.significance.pools.chunks])


def _names(folders: Sequence[Path]) -> list[str]:
    """The shortest endings of their paths that tell them all apart."""
    for count in itertools.count(1):
        names = [str(Path(*folder.parts[-count:])) for folder in folders]
        if len(set(names)) == len(set(folders)):
            break
    return names


def _refuse_alone(name: str, run: FinishedRun) -> None:
    if run.summary.periods:
        folders = listing(each.folder for each in run.summary.periods)
        raise InputError(f"{name} is itself a combination. Give its runs in its place: {folders}.")
    if run.summary.targets:
        raise InputError(f"{name} is a search of `targets`, whose p-values cannot be pooled. Put them all in one list.")
    if len(run.summary.detectors) < 2:
        raise InputError(f"{name} has only one of its `detectors`, and so no candidates or background. Leave it out.")
    if NO_BACKGROUND in run.lacks:
        raise InputError(f"{name} lacks {NO_BACKGROUND}. Restore that, or run its record.yaml again.")


def _refuse_together(runs: Runs) -> None:
    times = {name: searched(run) for name, run in runs.items()}
    for one, other in itertools.combinations(runs, 2):
        if len(shared := intervals.intersect(times[one], times[other])):
            raise InputError(
                f"{one} and {other} overlap: both searched {duration(intervals.duration(shared))} between GPS "
                f"{shared[0, 0]:.0f} and {shared[-1, 1]:.0f}, which would count twice. Leave one out, or run it again "
                "with another `start` or `end`."
            )
    for setting, value_of in _MUST_AGREE.items():
        for one, other in itertools.pairwise(runs):
            if value_of(runs[one]) != value_of(runs[other]):
                raise InputError(
                    f"{one} and {other} cannot be pooled, since {setting} is {value_of(runs[one])} in the one and "
                    f"{value_of(runs[other])} in the other. Leave one out, or run it again like the other."
                )


def open_runs(folders: Sequence[str | Path]) -> Runs:
    """Those in the folders, if they can be combined."""
    if not 2 <= len(folders) <= _MOST_RUNS:
        raise InputError(f"Give the folders of 2 to {_MOST_RUNS} finished runs, not of {len(folders)}.")
    opened = [open_run(folder) for folder in folders]
    for one, other in itertools.combinations(opened, 2):
        if os.path.samefile(one.folder, other.folder):
            raise InputError(f"{other.folder} is given twice, so its time would overlap with itself. Give it once.")
    named = zip(_names([run.folder for run in opened]), opened, strict=True)
    runs = dict(sorted(named, key=lambda each: each[1].summary.requested))
    for name, run in runs.items():
        _refuse_alone(name, run)
    _refuse_together(runs)
    return runs


def settings(runs: Runs, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The `SETTINGS`: as the runs have them, with the user's `changes`."""
    for section, given in changes.items():
        if section not in SETTINGS or not isinstance(given, Mapping) or _NOT_ANEW[section] in given:
            key = f"{section}.{_NOT_ANEW[section]}" if section in SETTINGS and isinstance(given, Mapping) else section
            raise InputError(
                f"`{key}` cannot be changed in a combination, which takes only other settings under `limits` and "
                "`report`. Change it in each run."
            )
    first, *others = runs
    own = {name: {**run.config["limits"], "known_detections": []} for name, run in runs.items()}
    for other, key in itertools.product(others, own[first]):
        if own[other][key] != own[first][key] and key not in changes.get("limits", {}):
            raise InputError(
                f"`limits.{key}` is {own[first][key]} in {first} and {own[other][key]} in {other}. "
                f"Choose one with --config limits.{key}=VALUE."
            )
    configs = [run.config for run in runs.values()]
    known = [time for config in configs for time in config["limits"]["known_detections"]]
    titles = {config["report"]["title"] for config in configs}
    report = {key: max(config["report"][key] for config in configs) for key in ("candidates", "followups")}
    usual = {"limits": own[first] | {"known_detections": list(dict.fromkeys(known))}, "report": report}
    usual["report"] |= {"title": titles.pop()} if len(titles) == 1 else {}
    whole = schema.load()
    rules = whole | {"required": [], "properties": {key: whole["properties"][key] for key in SETTINGS}}
    chosen: dict[str, Any] = conforming.conform(reading.merge(usual, changes), rules)
    if faults := checking.faults(chosen, rules):
        raise InputError(f"In --config, {faults[0]}")
    return chosen
