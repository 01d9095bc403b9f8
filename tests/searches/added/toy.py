"""A whole search in one file: the sites' events coincide if they are near in time, and rank by the weaker's strength.

A test adds its folder to those of `tfclusters.searches`.
"""

import itertools

import numpy as np

from tfclusters import intervals
from tfclusters.network.candidates import Coincidence, SiteEvent
from tfclusters.network.found import PLACE, Found
from tfclusters.network.search import Ranker, Search
from tfclusters.network.settings import Durations

DURATIONS = Durations(margin=10, guard=2.0, near=1.0, context=2.0, removed=1.0)
_LEAST_STRENGTH, _WINDOW, _HALF = 13, 0.03, 0.05
_ROW = np.dtype([("snr", "f8", (2,)), ("frequency", "f8")])


class ToyRanker(Ranker):
    def ranks(self, found, chunk):
        return found.rows["snr"].min(axis=1) ** 2 / 2

    def describe(self, found, chosen, ranks, chunk):
        return [_described(found, index, rank) for index, rank in zip(chosen, ranks.tolist(), strict=True)]


def _described(found, index, rank):
    place, frequency = found.places[index], float(found.rows["frequency"][index])
    names, band = [found.detectors[site] for site in place["sites"]], (0.8 * frequency, 1.2 * frequency)
    events = {
        name: SiteEvent(time, frequency, snr, time - _HALF, time + _HALF, *band, 0, 0, time)
        for name, time, snr in zip(names, place["times"].tolist(), found.rows["snr"][index].tolist(), strict=True)
    }
    return Coincidence(
        **{"gps": float(place["time"]), "detectors": names, "leader": names[0], "slide": int(place["slide"])},
        **{"delay_s": dict.fromkeys(names, 0.0), "correlation": 0.0, "hrss": dict.fromkeys(names), "events": events},
        **{"snr": {name: each.snr for name, each in events.items()}, "network_snr": float(place["snr"]), "rank": rank},
        **{"duration_s": 2 * _HALF, "frequency_hz": frequency, "fstart_hz": band[0], "fend_hz": band[1]},
    )


class ToySearch(Search):
    ranker = ToyRanker

    def at_site(self, data, name):
        events = data.whitened[name].events
        return events[
            (events["strength"] > _LEAST_STRENGTH) & ~intervals.contains(data.eventless[name], events["time"])
        ]

    def coincide(self, data, sites, lags, clock):
        places, rows = [], []
        for (one, first), (other, second) in itertools.combinations(enumerate(sites.values()), 2):
            for event in first:
                time, taken = event["tile"]["time"], lags.taken_by(event["time"])
                there = time + lags.turned(time, lags.shifts[one, taken] - lags.shifts[other, taken])
                for lag, k in np.argwhere(np.abs(there[:, None] - second["tile"]["time"]) < _WINDOW):
                    snr, span = (
                        np.sqrt([2 * event["strength"], 2 * second["strength"][k]]),
                        (time - _HALF, time + _HALF),
                    )
                    where = lags.turned(time, lags.shifts[one, lag]), (one, other), (time, second["tile"]["time"][k])
                    places.append((lags.numbers[lag], *where, time, span, span, span, np.hypot(*snr), False))
                    rows.append((snr, event["tile"]["frequency"]))
        return Found(self.chunk.detectors, np.array(places, PLACE), np.array(rows, _ROW))


def load():
    return ToySearch
