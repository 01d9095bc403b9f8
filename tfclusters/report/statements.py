"""The result in plain sentences, and the reasons to doubt it."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from tfclusters import intervals
from tfclusters.checks import deafness
from tfclusters.checks.level import unlike
from tfclusters.network.candidates import Ranking
from tfclusters.products.limits import Limits
from tfclusters.report import target_statements
from tfclusters.report.formats import (
    counted,
    distance,
    duration,
    fixed,
    level,
    listing,
    number,
    percent,
    utc,
    with_error,
)
from tfclusters.report.results import Results
from tfclusters.statistics.counting import chance_of_count
from tfclusters.statistics.rows import CountLimit
from tfclusters.statistics.significance import FAR_CONFIDENCE, UNREMARKABLE

_NAMED = 4
_BARELY_IN_BAND = 0.05  # of a waveform's energy. With less, its hrss says little of the search.
FEW_SLIDES = 100
MUCH_DEAD_TIME = 0.1
FAR_FROM_THEORY = 2.0


def headline(results: Results) -> str:
    """The outcome in a few words."""
    if len(results.detectors) == 1:
        return f"The triggers and vetoes of {results.detectors[0]}"
    if results.blind:
        return "Blind run: the box is closed"
    if results.targets:
        return target_statements.headline(results.targets)
    if not results.candidates:
        return "No candidate"
    if confident := len(results.confident):
        return f"{counted(confident, 'candidate')} stand{'s' * (confident == 1)} out from the noise"
    chance = results.candidates[0].p_value
    return "Nothing stands out from the noise" if chance > UNREMARKABLE else f"A candidate with p = {number(chance, 2)}"


def statements(results: Results, limits: Limits) -> list[str]:
    """What was searched, what was found, and the limit."""
    if len(results.detectors) == 1:
        return _of_one_detector(results)
    tuned = [ranking(results)] if (about := results.significance.ranking) and about.model == "tuned" else []
    if results.targets:
        return [
            *target_statements.statements(results.targets, limits, results.candidates),
            _around_targets(results),
            *tuned,
        ]
    return [_searched(results), _found(results), _limit(limits.upper_limit), *_sensitivity(limits), *tuned]


def _of_one_detector(results: Results) -> list[str]:
    [(detector, site)], (start, end) = results.diagnostics.items(), results.plan.requested
    return [
        f"The search covered {duration(results.significance.livetime_s)} of {source_of(results)}, after vetoes, "
        f"between {utc(start)} and {utc(end)} UTC. "
        f"Its {counted(site.events, 'event')} are in triggers/{detector}.h5, and its "
        f"{duration(intervals.duration(results.vetoed(detector)))} of dead time in segments/{detector}-vetoed.txt.",
        "One detector alone cannot tell a signal from a glitch, so there is no candidate and no limit. "
        "For those, add a detector at another site.",
    ]


def ranking(results: Results) -> str:
    """What ranked the candidates."""
    if not (about := results.significance.ranking):
        return ""
    own = f"this run's slides, in {about.folds} folds so that no stretch of time is ranked by what it taught"
    if about.model == "tuned":
        aim = listing(about.tuned_for)
        return f"The ranking was tuned for {aim}, and may see other signals less far. It learnt from {own}."
    return {
        "incoherent": "A rank is the sum of the sites' strengths, which takes no account of glitches.",
        "shipped": "Ranks come from the shipped model, which was trained on simulated noise and bursts of many shapes.",
        "adapted": f"Ranks come from the shipped model for bursts of many shapes, adapted to {own}.",
    }[about.model]


def shares(results: Results) -> str:
    """How the searches share the false alarms."""
    if not (found := results.significance.shares):
        return ""
    total = sum(found.counts.values())
    parts = listing([f"the {name} search gives {100 * count / total:.0f}\xa0%" for name, count in found.counts.items()])
    events = f"{total:,} background events of rank {found.rank} or more"
    return f"A false-alarm rate counts all searches. Of the {events}, {parts}."


def source_of(results: Results) -> str:
    names = listing(results.detectors)
    source = f"strain from {names}"
    if results.simulated == results.detectors:
        source = f"simulated strain from {names}"
    elif results.simulated:
        source += f" ({listing(results.simulated)} simulated)"
    return source


def _around_targets(results: Results) -> str:
    text = f"In all, {duration(results.significance.livetime_s)} of coincident {source_of(results)} were searched."
    if results.blind:
        return f"{text} To open the box, run again with blind: false."
    if confident := results.confident:
        held = counted(len(confident), "confident candidate")
        return f"{text} Over the whole sky they hold {held}, the best at GPS {confident[0].gps:.2f}."
    return text


def _searched(results: Results) -> str:
    significance, (start, end), source = results.significance, results.plan.requested, source_of(results)
    if results.periods:
        source += f" in {counted(sum(each.counted for each in results.periods), 'period')}"
    return (
        f"The search covered {duration(significance.livetime_s)} of coincident {source}, between {utc(start)} and "
        f"{utc(end)} UTC. Time slides gave {duration(significance.background_livetime_s)} of background."
    )


def _found(results: Results) -> str:
    if results.blind:
        return "The run is blind, so no candidate is shown or counted. To open the box, run again with blind: false."
    if not results.candidates:
        return "No events coincided well enough to make a candidate."
    top = results.candidates[0]
    known = ", a known detection," if top.known else ""
    text = (
        f"The most significant candidate{known} is at GPS {top.gps:.2f} ({utc(top.gps, 2)} UTC), "
        f"in {listing(top.detectors)}, with a network SNR of {fixed(top.network_snr)}. "
    )
    rate, chance = f"one in {duration(1 / top.far_hz)}", number(top.p_value, 2)
    if top.partial:
        part = "only a part" if top.track else "its best piece"
        text += f"It goes on for {duration(top.end - top.start)}, and that is the SNR of {part}. "
    interval = (
        top.far_high_hz and f"its {level(FAR_CONFIDENCE)} interval reaches one in {duration(1 / top.far_high_hz)}"
    )
    if top.above_all:
        text += f"No background event is as loud, so its false-alarm rate is at most {rate} (p\xa0≤\xa0{chance})"
        text += f", and {interval}." if interval else "."
    else:
        verdict = ", which is consistent with noise" if top.p_value > UNREMARKABLE else ""
        text += f"Its false-alarm rate is {rate} (p\xa0=\xa0{chance}){verdict}."
        if top.glitches:
            text += f" That rests on {counted(top.glitches, 'distinct event')} of noise, and {interval}."
    if results.confident:
        text += _after_removal(results)
    return text


def _after_removal(results: Results) -> str:
    """A signal pairs with noise in the slides, so each candidate is also judged without the confident ones above it."""
    count = len(results.confident)
    text = f" In all, {count} candidates are confident." if count > 1 else ""
    if len(results.candidates) > count:
        chance = number(results.candidates[count].p_value_clean, 2)
        text += f" With {'them' if count > 1 else 'it'} taken out of the background, the next has p\xa0=\xa0{chance}."
    return text


def _limit(limit: CountLimit) -> str:
    confidence = level(limit.confidence)
    if limit.background is None or limit.background_error is None:
        return f"No limit on the rate is given. {limit.reason}"
    noise = with_error(limit.background, limit.background_error)
    if limit.observed is None:
        return (
            f"Noise should put {noise} events above the threshold. If there is nothing else, the {confidence} upper "
            f"limit on the rate of detectable bursts will be near {number(limit.expected_rate_per_day)} per day."
        )
    known = " (known detections aside)" if limit.known_detections else ""
    passed = counted(limit.observed, "candidate") if limit.observed else "No candidate"
    count = f"{passed} passed the threshold{known}, where noise gives {noise}."
    low, high, chance = number(limit.low_per_day), number(limit.rate_per_day), number(limit.p_value, 2)
    if limit.excess:
        return (
            f"{count} That is an excess (p\xa0=\xa0{chance} for the count alone), so the result is an interval: "
            f"at {confidence} confidence the rate of detectable bursts is between {low} and {high} per day."
        )
    return f"{count} At {confidence} confidence the rate of detectable bursts is below {high} per day."


def half_found(limits: Limits) -> str:
    """The hrss at which half of the injections are found, over the waveforms; or nothing."""
    reached = sorted(row.hrss50 for row in limits.waveforms if row.hrss50 and (row.in_band or 0) >= _BARELY_IN_BAND)
    if not reached:
        return ""
    amplitudes = " to ".join(dict.fromkeys(number(each, 2) for each in (reached[0], reached[-1])))
    which = ", depending on the waveform" if " to " in amplitudes else ""
    if len(reached) < (every := len(limits.waveforms)):
        which += f" ({len(reached)} of the {every} waveforms lie in the band and have this measured)"
    return f"{amplitudes}\xa0/√Hz{which}"


def _sensitivity(limits: Limits) -> Iterator[str]:
    if amplitudes := half_found(limits):
        rate = f"one false alarm in {duration(1 / (limits.upper_limit.threshold_far_hz or 1))}"
        yield f"Half of the injected bursts are found at an hrss of {amplitudes}, at {rate}."
    if seen := [(row.population, row.distance_mpc) for row in limits.populations if row.distance_mpc]:
        distances = listing(f"{distance(mpc)} for {name}" for name, mpc in seen[:_NAMED])
        others = " The tables have the other populations." if seen[_NAMED:] else ""
        yield f"At that threshold the sensitive distance is {distances}.{others}"
    if table := limits.injections.get("table"):
        yield f"Of the injection table's {counted(table.listed, 'row')}, {table.live:,} fell in live time."
    if not limits.injections:
        yield "No signals were injected, so the run does not say how loud a burst must be to be detectable."


def _about_deafness(results: Results) -> Iterator[str]:
    """A long, loud signal deafens the sites too, and nobody should be told to veto that."""
    box = results.significance.zero_lag
    signals = intervals.union([[each.start, each.end] for each in box.candidates if each.removed] if box else [])
    for name, site in results.diagnostics.items():
        yield from deafness.about_time(name, deafness.apart_from(site.deafened, signals))


def warnings(results: Results, limits: Limits) -> list[str]:
    """Everything measured that should lower the reader's trust."""
    found = [
        *about_data(results),
        *(target_statements.warnings(results.targets) if results.targets else []),
        *_about_background(results),
        *_about_training(results.significance.ranking),
        *_about_dead_time(results),
        *_about_noise(results),
        *_about_deafness(results),
        *results.significance.warnings,
        *(f"{detector}: {warning}" for detector, vetoes in results.vetoes.items() for warning in vetoes.warnings),
        *_about_injections(limits),
        *results.plan.warnings,
    ]
    return list(dict.fromkeys(found))


def about_data(results: Results) -> list[str]:
    """What the checks of the strain itself found. These come before every result."""
    box = results.significance.zero_lag
    found = [*results.significance.data_warnings, *(box.clock_warnings if box else ())]
    for detector, site in results.diagnostics.items():
        found += site.warnings
        if site.whitened:
            found.append(
                f"{detector}'s data is whitened, not strain, so it gives no hrss. "
                "The ranking takes its noise to have been that of Advanced LIGO."
            )
    return found + unlike({detector: site.level for detector, site in results.diagnostics.items()})


def about_bands(results: Results) -> dict[str, str]:
    """For each detector, the band that was searched, and where its noise would not keep still."""
    sentences = {}
    for detector, site in results.diagnostics.items():
        sentences[detector] = f"It was searched from {site.band[0]:g} to {site.band[1]:g}\xa0Hz."
        if worst := sorted(site.restless, key=lambda each: -each.share)[: 2 * _NAMED]:
            bands = [f"{each.low} to {each.high}\xa0Hz" for each in sorted(worst, key=lambda each: each.low)]
            more = [f"in {len(site.restless) - len(worst)} more"] if site.restless[len(worst) :] else []
            sentences[detector] += f" Its noise is restless from {listing(bands + more)}, and was turned down there."
    return sentences


def _about_background(results: Results) -> Iterator[str]:
    significance = results.significance
    livetime, background = significance.livetime_s, significance.background_livetime_s
    if background and not results.targets and (background < FEW_SLIDES * livetime or background < 86400):
        yield (
            f"The background is short: no false-alarm rate below one in {duration(background)} can be measured, "
            f"nor a p-value below {number(-np.expm1(-livetime / background), 2)}."
        )
    ranks = results.zero_lag_ranks
    if len(ranks) >= 20:
        # Half-way down the list, where signals are few and the list's own end has no say.
        middle = ranks[len(ranks) // 2]
        seen = int(np.sum(ranks >= middle))
        expected = float(results.louder(middle)) * livetime / background
        chance = min(chance_of_count(seen, expected), special.pdtr(seen, expected))
        if chance < 1e-4 and not 0.8 * expected < seen < 1.25 * expected:
            yield (
                f"Zero lag has {seen:,} candidates from rank {fixed(middle)} up, where the slides predict "
                f"{number(expected)}. Unless the difference is signals, the slides misjudge the noise."
            )


def _about_training(about: Ranking | None) -> Iterator[str]:
    if about and (untrained := about.folds - about.folds_trained):
        aim = f"tuned for {listing(about.tuned_for)}" if about.tuned_for else "adapted to this run"
        yield (
            f"In {untrained} of {about.folds} folds the ranking was not {aim}: too few slid events or training "
            "injections made a candidate. The shipped model ranks those. Search more data, or raise "
            "training.injections."
        )


def _about_injections(limits: Limits) -> Iterator[str]:
    for notes in (
        {row.waveform: row.note for row in limits.waveforms},
        {each.population: each.note for each in limits.populations},
    ):
        for note in dict.fromkeys(filter(None, notes.values())):
            yield f"Injections of {listing(name for name, own in notes.items() if own == note)}: {note}."
    for origin, counts in limits.injections.items():
        if counts.no_waveform:
            first = f"{'row' if origin == 'table' else 'number'} {listing(map(str, counts.first_without_waveform))}"
            yield (
                f"lalsuite could not make {counted(counts.no_waveform, 'waveform')} of `injections.{origin}` "
                f"({first} first). They count neither as found nor as missed; logs/inject has the reasons."
            )


def _about_dead_time(results: Results) -> Iterator[str]:
    dead = sum(results.significance.losses.values())
    planned = dead + results.significance.livetime_s
    if dead > MUCH_DEAD_TIME * planned:
        yield f"Vetoes, gates and gaps removed {percent(dead / planned)} of the time that was searched."
    if gated := results.significance.zero_lag and results.significance.zero_lag.gated_coincidences:
        times = ", ".join(f"{each.gps:.2f}" for each in gated[:3]) + (", ..." if len(gated) > 3 else "")
        yield (
            f"{counted(len(gated), 'gated transient')} coincided with something at another site (GPS {times}), "
            "and made no confident candidate. A very loud signal would look like this, so inspect the strain there."
        )


def _about_noise(results: Results) -> Iterator[str]:
    for detector, site in results.diagnostics.items():
        ratios = []
        for each in site.resolutions:
            expected = (each.predicted_hz or 0) * each.seconds
            if expected and abs(np.sqrt(each.count) - np.sqrt(expected)) > 2.5:  # five standard deviations
                ratios.append(each.count / expected)
        worst = max(ratios, key=lambda ratio: max(ratio, 1 / max(ratio, 1e-9)), default=1.0)
        if not 1 / FAR_FROM_THEORY < worst < FAR_FROM_THEORY:
            yield (
                f"{detector} gives {number(worst, 2)} times the event rate of Gaussian noise at its worst resolution, "
                "so its noise is far from Gaussian."
            )
