"""The report's first screen: the result in words that a newcomer knows."""

from typing import NamedTuple

from tfclusters.products.limits import Limits
from tfclusters.report import statements
from tfclusters.report.formats import counted, distance, duration, level, number, percent, utc
from tfclusters.report.results import Results
from tfclusters.statistics.significance import UNREMARKABLE


class Point(NamedTuple):
    topic: str
    text: str


def _searched(results: Results) -> str:
    time = f"{duration(results.significance.livetime_s)} of {statements.source_of(results)}"
    if counted_periods := sum(each.counted for each in results.periods):
        return f"{time}, in {counted(counted_periods, 'period')}."
    return f"{time}, from {utc(results.plan.requested[0])[:-3]} UTC."


def _found(results: Results) -> str:
    if results.blind:
        return "Withheld, so that the settings can be chosen without knowing it. To see it, run with blind: false."
    if not results.candidates:
        return "The detectors recorded nothing together that could be a burst."
    top, count = results.candidates[0], len(results.confident)
    wait = f"{'at most ' * top.above_all}once in {duration(1 / top.far_hz)}"
    best = f"{'a known detection, ' * top.known}at {utc(top.gps, 1)} UTC"
    if count:
        bursts = (
            "One burst that the detectors recorded together is"
            if count == 1
            else f"{count} bursts that the detectors recorded together are"
        )
        return f"{bursts} hard to put down to noise. Noise alone would give the best, {best}, {wait}."
    odds = f"so it does in {percent(top.p_value)} of searches as long as this one"
    ending = "That is no sign of a burst." if top.p_value > UNREMARKABLE else "That is worth a look, but no detection."
    return f"The best candidate is {best}. Noise alone gives its like {wait}, {odds}. {ending}"


def _limit(limits: Limits) -> str:
    limit, bursts = limits.upper_limit, "Bursts that are loud enough to detect"
    sure = f"with {level(limit.confidence)} confidence"
    if limit.background is None:
        return f"None is given. {limit.reason}"
    if limit.observed is None:
        return (
            f"If there is only noise, it will be near {number(limit.expected_rate_per_day, 2)} detectable bursts a day."
        )
    bursts += ", other than the known ones," * bool(limit.known_detections)
    if limit.excess:
        return f"{bursts} come {number(limit.low_per_day, 2)} to {number(limit.rate_per_day, 2)} times a day, {sure}."
    return f"{bursts} come less than {number(limit.rate_per_day, 2)} times a day, {sure}."


def _reach(limits: Limits) -> str:
    said = []
    if amplitudes := statements.half_found(limits):
        said.append(f"Half of all bursts are detected at a strain amplitude (hrss) of {amplitudes}.")
    if seen := [(row.distance_mpc, row.population) for row in limits.populations if row.distance_mpc]:
        said.append(f"It sees {seen[0][1]} to {distance(seen[0][0])} on average.")
    unmeasured = (
        "The simulated signals do not measure it."
        if limits.injections
        else "Not measured: no simulated signals were added."
    )
    return " ".join(said) or unmeasured


def points(results: Results, limits: Limits) -> list[Point]:
    """What was searched and found, the limit, and what it holds for. Targets and one detector have their statements."""
    if results.targets or len(results.detectors) == 1:
        return []
    texts = _searched(results), _found(results), _limit(limits), _reach(limits)
    return list(map(Point, ("Searched", "Found", "Limit", "Sensitivity"), texts))
