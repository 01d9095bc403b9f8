"""Why an event ranks as it does, and what became of an injection, in sentences."""

from collections.abc import Mapping
from typing import Any

from tfclusters.network.candidates import Candidate, Coincidence
from tfclusters.report.formats import duration, fixed, listing, number, utc
from tfclusters.report.results import Results

_STAGES = {
    "gate": "It was lost to a gate: it was loud enough to be cut out of the data, and made no candidate there.",
    "veto": "It was lost to a veto: the events that it made lie in vetoed time.",
    "detector": "It was lost at the detector: no site made an event of it that is strong enough to be followed up.",
    "coincidence": "It was lost at the coincidence: an event of it was followed up, but no second site matched it.",
    "dead time": "It fell in dead time, and counts neither as found nor as missed.",
    "outside": "It lies outside the searched time, and was not injected.",
    "no waveform": "Its waveform could not be made, so it was not injected.",
}


def about_event(event: Coincidence, results: Results) -> list[str]:
    """A candidate, or an event of the slides."""
    snrs = ", ".join(f"{name} {fixed(snr)}" for name, snr in event.snr.items())
    where = f"of slide {event.slide}" if event.slide else f"at GPS {event.gps:.3f} ({utc(event.gps, 2)} UTC)"
    said = [
        f"The {event.search} search found this event {where}. Its network SNR is {fixed(event.network_snr)} ({snrs})."
    ]
    terms = [
        f"{theme.replace('_', ' ')} {'+' * (value >= 0.05)}{fixed(value)}"
        for theme, value in event.rank_terms.items()
        if round(value, 1)
    ]
    said.append(f"Its rank is {fixed(event.rank)}{f', from {listing(terms)}' if terms else ''}.")
    if isinstance(event, Candidate):
        bound, sign = ("at most ", "≤") if event.above_all else ("", "=")
        chance = f"p\xa0{sign}\xa0{number(event.p_value, 2)}"
        said.append(f"Noise gives its like {bound}once in {duration(1 / event.far_hz)} ({chance}).")
    return said + [
        f"Its {name} event is that of candidate {place}." for place, name in results.parts_of_confident(event)
    ]


def about_injection(row: Mapping[str, Any], results: Results) -> list[str]:
    """A row of `tables/injections.csv`, with None in its empty cells."""
    said = [
        f"{row['waveform']} was injected at GPS {row['gps']:.3f}"
        + (f", with an hrss of {number(row['hrss'], 2)}\xa0/√Hz." if row["hrss"] else ".")
    ]
    for name in (name for name in results.detectors if row.get(f"snr_{name}") is not None):
        made = f"an event of SNR {fixed(snr)}" if (snr := row.get(f"event_snr_{name}")) else "no event"
        said.append(f"At {name} its optimal SNR is {fixed(row[f'snr_{name}'])}, and it made {made}.")
    if row["outcome"] in _STAGES:
        return [*said, _STAGES[row["outcome"]]]
    ranked = f"a candidate of rank {fixed(row['rank'])}"
    ranked += f", as noise does once in {duration(1 / row['far_hz'])}" if row.get("far_hz") else ""
    if not (threshold := results.significance.threshold):
        return [*said, f"It made {ranked}. The run has no threshold."]
    fate = "It was found" if row["outcome"] == "found" else "It was lost at the threshold"
    return [*said, f"{fate}: it made {ranked}, and the threshold is {fixed(threshold.rank)}."]
