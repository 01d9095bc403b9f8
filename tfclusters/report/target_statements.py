"""What was found for the targets, in plain sentences."""

import math
from collections.abc import Callable, Iterator, Sequence

from tfclusters.errors import listed
from tfclusters.network.candidates import Coincidence, LoudEvent
from tfclusters.products.limits import Limits
from tfclusters.report.formats import counted, distance, fixed, level, number, percent
from tfclusters.statistics.rows import TargetLimit
from tfclusters.statistics.significance import UNREMARKABLE
from tfclusters.statistics.targets import TargetResult, TargetResults, worth_listing

_STANDS_OUT = 0.003
_FEW_TRIALS = 300
_OUT_OF_PLACE = 0.99
_ASTRAY = 2  # of rank, lost for the position. A burst from there gains about 3.
SAME_BURST = 0.1  # s


def p_text(target: TargetResult, p_value: float | None = None) -> str:
    """Its p-value, or one derived from it, which is only a bound if no trial is as loud."""
    return f"p\xa0{'≤' if target.louder == 0 else '='}\xa0{number(p_value or target.p_value, 2)}"


def _judged(found: TargetResults) -> list[TargetResult]:
    return [each for each in found.targets if each.p_value is not None]


def headline(found: TargetResults) -> str:
    """The outcome of an open run in a few words."""
    chances = [each.p_value_in_list for each in found.targets if each.p_value_in_list]
    if not chances:
        return "No target could be searched"
    if count := sum(each <= _STANDS_OUT for each in chances):
        return f"A candidate stands out from the noise at {counted(count, 'target') if chances[1:] else 'the target'}"
    if found.list_test and found.list_test.best > 1 and found.list_test.p_value <= UNREMARKABLE:
        return f"The list has an excess of small p-values, with p = {number(found.list_test.p_value, 2)}"
    if min(chances) <= UNREMARKABLE:
        return f"A candidate with p = {number(min(chances), 2)}"
    return f"Nothing stands out from the noise at {'any' if chances[1:] else 'the'} target"


def _range(values: Sequence[float], text: Callable[[float], str] = lambda value: number(value, 2)) -> str:
    return " to ".join(dict.fromkeys(map(text, (min(values), max(values)))))


def _sources(target: TargetResult, rows: Sequence[TargetLimit], energy: float) -> str:
    """What the limits on hrss rule out, for isotropic emission and for the sources' own patterns."""
    if target.distance_mpc:
        head = f"at {distance(target.distance_mpc)}, an energy of"
        pairs = [(each.emission, each.energy_msun, each.beamed_energy_msun) for each in rows]
    else:
        head = f"{energy:g}\xa0M☉c² within"
        pairs = [
            (each.emission, each.distance_mpc, each.beamed_distance_mpc) for each in rows if not each.own_amplitude
        ]
    parts = []
    for convention, values in (
        ("if radiated isotropically", [plain for _, plain, _ in pairs]),
        ("from a rotating source seen face-on", [beamed for kind, _, beamed in pairs if kind == "face-on"]),
        ("from a beamed source at any orientation", [beamed for kind, _, beamed in pairs if kind != "face-on"]),
    ):
        if given := [each for each in values if each]:
            amount = f"{_range(given)}\xa0M☉c²" if target.distance_mpc else _range(given, distance)
            parts.append(f"{amount} {convention}")
    return f" ({head} {', or '.join(parts)})" if parts else ""


def _limit(target: TargetResult, limits: Limits) -> str:
    confidence, rows = limits.upper_limit.confidence, [each for each in target.waveforms if each.hrss_limit]
    if not target.waveforms:
        return "without injections there is no limit"
    if not rows and target.hrss_present:
        present = f"an hrss of about {number(target.hrss_present, 1)}\xa0/√Hz"
        return f"since the window may hold a burst with {present}, no limit is given"
    if target.searched <= confidence:
        return f"only {percent(target.searched)} of its window was searched, so there is no {level(confidence)} limit"
    if not rows:
        hidden = ", perhaps because a loud event hides part of the window" * bool(target.loud_events)
        return f"the injections give no {level(confidence)} limit{hidden}"
    text = f"bursts above an hrss of {_range([each.hrss_limit or 0 for each in rows])}\xa0/√Hz"
    text += _sources(target, rows, limits.settings.candle_energy)
    which = ", depending on the waveform" if rows[1:] else f", for {rows[0].waveform}"
    which = (
        f", for {len(rows)} of the {len(target.waveforms)} waveforms" if len(rows) < len(target.waveforms) else which
    )
    return f"{text} {'would be' if target.expected else 'are'} excluded at {level(confidence)} confidence{which}"


def _others(target: TargetResult) -> list[LoudEvent]:
    """Its loud events, less those of a candidate that the sentence names."""
    found = target.candidate if (target.p_value or 1) <= UNREMARKABLE else None
    return [each for each in target.loud_events if not (found and found.start <= each.gps <= found.end)]


def _event(event: LoudEvent) -> str:
    return f"{event.detector} at GPS {event.gps:.2f}, with an SNR of {fixed(event.snr)}"


def _finding(target: TargetResult, searched: int, whole_sky: Sequence[Coincidence]) -> str:
    found = target.candidate
    if target.expected:
        return "the box is closed; if it holds typical noise,"
    if not (found and target.p_value) or target.p_value > UNREMARKABLE:
        text = (
            f"the loudest candidate is consistent with noise ({p_text(target)})"
            if found
            else "there is no candidate (p\xa0=\xa01)"
        )
        if unchecked := [each for each in target.loud_events if not each.alone]:
            return f"a loud event in {_event(unchecked[0])}, is one that no other site can rule out; {text}, and"
        return f"{text}, and"
    chance = p_text(target)
    chance += f", or {p_text(target, target.p_value_in_list)} among {searched:,} targets" if searched > 1 else ""
    beaten = f"all but {target.louder:,} of" if target.louder else "all"
    same = [each for each in whole_sky if abs(each.gps - found.gps) < SAME_BURST]
    astray = target.response is not None and any(each.rank > found.rank + _ASTRAY for each in same)
    return (
        f"a candidate at GPS {found.gps:.2f}, with an SNR of {fixed(found.network_snr)}, is louder than {beaten} "
        f"{target.trials:,} trials ({chance}){', though it fits the position poorly' * astray}, and"
    )


def _besides(target: TargetResult) -> str:
    """A sentence on the loudest event that the first did not name."""
    events = _others(target)
    if events and not events[0].alone and (target.p_value or 1) > UNREMARKABLE:
        events = events[1:]
    if not events:
        return ""
    loudest = max(events, key=lambda each: each.snr)
    kind = "that only one site saw, as with a glitch" if loudest.alone else "that no other site can rule out"
    return f" The window also holds a loud event {kind}: in {_event(loudest)}{', and others' * bool(events[1:])}."


def best_first(target: TargetResult) -> tuple[float, float]:
    """The order of significance. P-values that no trial reaches may tie, and then the higher rank comes first."""
    return target.p_value or 2, -target.candidate.rank if target.candidate else math.inf


def statements(found: TargetResults, limits: Limits, whole_sky: Sequence[Coincidence]) -> Iterator[str]:
    """One sentence for each target, and then those on the list. `whole_sky` are the candidates without a position."""
    searched = len(_judged(found))
    for each in worth_listing(found.targets):
        text = (
            f"not searched, since {each.reason}"
            if each.reason
            else f"{_finding(each, searched, whole_sky)} {_limit(each, limits)}"
        )
        yield f"{each.name}: {text}.{_besides(each)}"
    if searched > 1:
        best = min(_judged(found), key=best_first)
        text = (
            f"The trials factor is {searched:,}: with it the best target, {best.name}, has "
            f"{p_text(best, best.p_value_in_list)}."
        )
        if test := found.list_test:
            apart = f" (the {test.targets:,} whose windows do not overlap)" if test.targets < searched else ""
            verdict = (
                "no excess of small p-values"
                if test.p_value > UNREMARKABLE
                else f"an excess, from its best {counted(test.best, 'target').removeprefix('1 ')}"
            )
            text += f" The list as a whole{apart} has {verdict} (p\xa0=\xa0{number(test.p_value, 2)})."
        yield text


def warnings(found: TargetResults) -> Iterator[str]:
    """What should lower the reader's trust in a target's numbers."""
    searched = [each for each in found.targets if not each.reason]
    if few := [each.name for each in searched if each.trials < _FEW_TRIALS]:
        yield (
            f"There are under {_FEW_TRIALS} trials for {listed(few)}, so a burst could not reach three sigma. "
            "Give more data around the window, or raise `network.slides`."
        )
    if short := [each.name for each in searched if each.off_source_s < each.searched * each.seconds]:
        yield (
            f"The off-source data of {listed(short)} is shorter than the window, so it may lack rare glitches, "
            "and the p-value be too small."
        )
    notes: dict[str, list[str]] = {}
    for each in searched:
        for note in dict.fromkeys(row.note for row in each.waveforms if row.note):
            notes.setdefault(note, []).append(each.name)
    for note, names in notes.items():
        yield f"For some injections at {listed(names) if len(names) < 4 else counted(len(names), 'target')}: {note}."


def in_own_map(credible_level: float) -> str:
    """Whether a candidate's own sky map agrees with its target's position."""
    if credible_level > _OUT_OF_PLACE:
        return (
            f"The target lies outside the {level(_OUT_OF_PLACE)} region of its sky map, so it may come from elsewhere."
        )
    return f"The target lies on the {100 * credible_level:.0f}\xa0% contour of its sky map."
