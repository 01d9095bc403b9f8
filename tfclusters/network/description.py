"""A candidate's properties, as the outputs give them."""

import numpy as np

from tfclusters.network.candidates import Coincidence, SiteEvent
from tfclusters.network.coincidences import Coincidences

_EVENT_COLUMNS = ("time", "frequency", "snr", "tstart", "tend", "fstart", "fend", "resolution")
_NINETY_PERCENT = 2 * 1.645  # of a Gaussian, in standard deviations


def _short(value: np.floating) -> float:
    """A single-precision number without the digits that double precision would invent."""
    return float(str(value))


def _event(found: Coincidences, leader: np.void, at: np.void, arrival: float) -> SiteEvent:
    """A site's own event; or if it made none, the leader's as that site saw it."""
    single = found.singles[at["event"]] if at["event"] >= 0 else leader
    event = SiteEvent._make([*(float(single[key]) for key in _EVENT_COLUMNS), _short(at["phase"]), arrival])
    if at["event"] >= 0:
        return event
    time, start, end = (float(leader[key] + at["offset"] + at["delay"]) for key in ("time", "tstart", "tend"))
    return event._replace(time=time, tstart=start, tend=end, snr=_short(at["snr"]))


def describe(found: Coincidences, index: int, rank: float) -> Coincidence:
    """One of the coincidences. hrss is as each detector recorded it."""
    row = found.rows[index]
    lead, follow = (row["sites"][row[role]["site"]] for role in ("leader", "follower"))
    seen = {name: at for name, at in zip(found.detectors, row["sites"], strict=True) if at["seen"]}
    events = {
        name: _event(found, found.singles[lead["event"]], at, float(row["time"] + at["offset"] + at["delay"]))
        for name, at in seen.items()
    }
    first, snr = next(iter(seen.values())), {name: _short(at["snr"]) for name, at in seen.items()}
    return Coincidence(
        gps=float(row["time"]),
        detectors=list(seen),
        leader=found.detectors[row["leader"]["site"]],
        rank=float(rank),
        slide=int(row["slide"]),
        delay_s={name: float(at["delay"] - first["delay"]) for name, at in seen.items()},
        correlation=min(float(np.sqrt(row["match"] / max(follow["power"], row["follower"]["excess"], 1))), 1.0),
        snr=snr,
        network_snr=float(np.linalg.norm(list(snr.values()))),
        hrss={name: _short(at["hrss"]) for name, at in seen.items()},
        duration_s=_short(_NINETY_PERCENT * row["joint"]["time_spread"]),
        frequency_hz=_short(row["joint"]["frequency"]),
        fstart_hz=_short(row["low"]),
        fend_hz=_short(row["high"]),
        events=events,
    )
