"""What was found for the targets, in plain sentences."""

from collections.abc import Callable, Iterator, Sequence

from tfclusters.contracts.results import Limits
from tfclusters.contracts.targets import TargetResult, TargetResults
from tfclusters.errors import listed
from tfclusters.network.candidates import Coincidence
from tfclusters.report.formats import counted, distance, fixed, level, number, percent

_STANDS_OUT = 0.003
UNREMARKABLE = 0.05  # a p-value above which a candidate is called consistent with noise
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


def _limit(target: TargetResult, limits: Limits) -> str:
    confidence, rows = limits.upper_limit.confidence, [each for each in target.waveforms if each.hrss_limit]
    if not target.waveforms:
        return "without injections there is no limit"
    if target.searched <= confidence:
        return f"only {percent(target.searched)} of its window was searched, so there is no {level(confidence)} limit"
    if not rows:
        return f"the injections give no {level(confidence)} limit"
    text = f"bursts above an hrss of {_range([each.hrss_limit or 0 for each in rows])}\xa0/√Hz"
    if target.distance_mpc:
        energies = _range([each.energy_msun or 0 for each in rows])
        text += f" (an energy of {energies}\xa0M☉c² at {distance(target.distance_mpc)})"
    elif candles := [each.distance_mpc or 0 for each in rows if not each.own_amplitude]:
        text += f" ({limits.settings.candle_energy:g}\xa0M☉c² within {_range(candles, distance)})"
    which = ", depending on the waveform" if rows[1:] else ""
    which = (
        f", for {len(rows)} of the {len(target.waveforms)} waveforms" if len(rows) < len(target.waveforms) else which
    )
    return f"{text} {'would be' if target.expected else 'are'} excluded at {level(confidence)} confidence{which}"


def _finding(target: TargetResult, searched: int, whole_sky: Sequence[Coincidence]) -> str:
    found = target.candidate
    if target.expected:
        return "the box is closed; if it holds typical noise,"
    if not (found and target.p_value):
        return "there is no candidate (p\xa0=\xa01), and"
    chance = p_text(target)
    if target.p_value > UNREMARKABLE:
        return f"the loudest candidate is consistent with noise ({chance}), and"
    chance += f", or {p_text(target, target.p_value_in_list)} among {searched:,} targets" if searched > 1 else ""
    beaten = f"all but {target.louder:,} of" if target.louder else "all"
    same = [each for each in whole_sky if abs(each.gps - found.gps) < SAME_BURST]
    astray = target.response is not None and any(each.rank > found.rank + _ASTRAY for each in same)
    return (
        f"a candidate at GPS {found.gps:.2f}, with an SNR of {fixed(found.network_snr)}, is louder than {beaten} "
        f"{target.trials:,} trials ({chance}){', though it fits the position poorly' * astray}, and"
    )


def statements(found: TargetResults, limits: Limits, whole_sky: Sequence[Coincidence]) -> Iterator[str]:
    """One sentence for each target, and then those on the list. `whole_sky` are the candidates without a position."""
    searched = len(_judged(found))
    for each in found.targets:
        text = (
            f"not searched, since {each.reason}"
            if each.reason
            else f"{_finding(each, searched, whole_sky)} {_limit(each, limits)}"
        )
        yield f"{each.name}: {text}."
    if searched > 1:
        best = min(_judged(found), key=lambda each: each.p_value or 1)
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
