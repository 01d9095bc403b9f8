"""A candidate's properties, as the outputs give them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tfclusters.network.borders import joined
from tfclusters.network.candidates import Coincidence, SiteEvent, as_written
from tfclusters.searches.short.coincidences import Coincidences
from tfclusters.site.patches import LONGEST_PATCH
from tfclusters.site.singles import NINETY_PERCENT

_EVENT_COLUMNS = ("time", "frequency", "snr", "tstart", "tend", "fstart", "fend", "resolution")
# A loud transient's SNR over its event's, from which the event has missed a part. Below that, the event is more exact.
_MISSED = 1.03
_RINGING = 1.5  # s by which an event's pixels may outlast it at each end
_UNMEASURED = LONGEST_PATCH + 2 * _RINGING  # s of a span, beyond what was measured, that make a candidate partial
_LASTING = 0.5  # s. A briefer transient only crosses a track.


def _event(found: Coincidences, leader: np.void, at: np.void, arrival: float) -> SiteEvent:
    """A site's own event; or if it made none, the leader's as that site saw it."""
    single = found.singles[at["event"]] if at["event"] >= 0 else leader
    event = SiteEvent._make([*(float(single[key]) for key in _EVENT_COLUMNS), as_written(at["phase"]), arrival])
    if at["event"] >= 0:
        return event
    time, start, end = (float(leader[key] + at["offset"] + at["delay"]) for key in ("time", "tstart", "tend"))
    return event._replace(time=time, tstart=start, tend=end, snr=as_written(at["snr"]))


def _piece(found: Coincidences, index: int, rank: float) -> Coincidence:
    """One row. hrss is as each detector recorded it."""
    row = found.rows[index]
    lead, follow = (row["sites"][row[role]["site"]] for role in ("leader", "follower"))
    seen = {name: at for name, at in zip(found.detectors, row["sites"], strict=True) if at["seen"]}
    events = {
        name: _event(found, found.singles[lead["event"]], at, float(row["time"] + at["offset"] + at["delay"]))
        for name, at in seen.items()
    }
    first, snr = next(iter(seen.values())), {name: as_written(at["snr"]) for name, at in seen.items()}
    return Coincidence(
        gps=float(row["time"]),
        detectors=list(seen),
        leader=found.detectors[row["leader"]["site"]],
        rank=float(rank),
        slide=int(row["slide"]),
        delay_s={name: float(at["delay"] - first["delay"]) for name, at in seen.items()},
        correlation=min(float(np.sqrt(row["match"] / max(follow["power"], row["follower"]["excess"], 1))), 1.0),
        snr=snr,
        network_snr=math.hypot(*snr.values()),
        hrss={name: as_written(at["hrss"]) for name, at in seen.items()},
        duration_s=as_written(NINETY_PERCENT * row["joint"]["time_spread"]),
        frequency_hz=as_written(row["joint"]["frequency"]),
        fstart_hz=as_written(row["low"]),
        fend_hz=as_written(row["high"]),
        events=events,
        start=float(min(row["span"][0], row["time"])),
        end=float(max(row["span"][1], row["time"])),
    )


def _with_sites(main: Coincidence, other: Coincidence) -> Coincidence:
    """With the sites that only `other` has, if the two have one in common by which to time them."""
    new, common = [name for name in other.detectors if name not in main.snr], set(main.snr) & set(other.snr)
    if not (new and common):
        return main
    shift, names = main.delay_s[min(common)] - other.delay_s[min(common)], sorted([*main.detectors, *new])
    delays = {name: delay + shift for name, delay in other.delay_s.items()} | main.delay_s
    snr, hrss, events = other.snr | main.snr, other.hrss | main.hrss, other.events | main.events
    return replace(
        main,
        detectors=names,
        delay_s={name: delays[name] - delays[names[0]] for name in names},
        snr={name: snr[name] for name in names},
        hrss={name: hrss[name] for name in names},
        events={name: events[name] for name in names},
        network_snr=math.hypot(*snr.values()),
    )


def _whole(parts: Sequence[Coincidence]) -> Coincidence:
    """One signal from the loud coincidences of all its pairs of sites, before and after any pauses."""
    pairs: dict[tuple[str, ...], Coincidence] = {}
    for each in sorted(parts, key=lambda each: -each.network_snr):
        pair = tuple(each.detectors)
        pairs[pair] = joined(pairs[pair], each) if pair in pairs else each
    whole, *others = sorted(pairs.values(), key=lambda each: -each.network_snr)
    for other in others:
        whole = _with_sites(whole, other)
    return whole


def describe(found: Coincidences, index: int, rank: float) -> Coincidence:
    """The candidate that one row makes, together with the other pieces of its transient."""
    rows, best = found.rows, _piece(found, index, rank)
    starts, ends = rows["extent"].T + rows["slid"]
    pieces = np.flatnonzero((rows["slide"] == rows["slide"][index]) & (starts <= ends[index]) & (ends >= starts[index]))
    loud = pieces[found.loud[pieces]]
    if len(loud):
        whole = _whole([_piece(found, each, rank) for each in loud.tolist()])
        if whole.start - _RINGING <= best.gps <= whole.end + _RINGING or whole.network_snr > best.network_snr:
            is_exact = not found.loud[index] and whole.network_snr < _MISSED * best.network_snr
            main = _with_sites(best, whole) if is_exact else _with_sites(whole, best)
            # A signal that is loud only now and then goes on as tracks.
            tracks = rows["loud"]["tracks"][loud]
            start, end = np.fmin.reduce(tracks[:, 0]), np.fmax.reduce(tracks[:, 1])
            if whole.duration_s > _LASTING and end - start > whole.end - whole.start + _UNMEASURED:
                return replace(main, start=min(float(start), whole.start), end=max(float(end), whole.end), partial=True)
            return replace(main, start=min(whole.start, main.gps), end=max(whole.end, main.gps))
    # Only a track makes a row's extent longer than its span, and only pieces of that track lie within it.
    spans = rows["span"][pieces] + (rows["slid"][pieces] - rows["slid"][index])[:, None]
    own = (spans[:, 0] >= rows["extent"][index, 0] - _RINGING) & (spans[:, 1] <= rows["extent"][index, 1] + _RINGING)
    start, end = min(best.start, float(spans[own, 0].min())), max(best.end, float(spans[own, 1].max()))
    return replace(best, start=start, end=end, partial=end - start > _UNMEASURED)
