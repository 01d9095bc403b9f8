"""The rank of a long coincidence: its odds against Gaussian noise, capped by how often the sites glitch like that.

docs/long.md#the-rank has the formulas.
"""

import json
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.intervals import Intervals
from tfclusters.jit import compiled
from tfclusters.network.candidates import Coincidence, SiteEvent, as_written
from tfclusters.network.found import Found
from tfclusters.network.search import Arrays, Ranker, RunNoise, soft_min
from tfclusters.searches.long.measuring import IS_TIME
from tfclusters.searches.long.records import beyond_lines

_THEMES = "loudness", "noise", "agreement", "direction"
_GLITCH = 9.0  # a leader's strength, which Gaussian noise gives every two hours
_SELDOM_NOISE, _LENGTHS_AWAY = 6.0, 1.5  # of a leader that is taken as a part of a known detection
_MOST_GLITCHES = 2000  # of a site, to compare each coincidence with
_BESIDE = 2.0  # s. A glitch this near is part of the same thing, and no evidence that such things are common.
_UNSEEN, _PRIOR_SECONDS = 0.1, 300.0  # a run starts as if it had seen a tenth of a like glitch in this time
_KINDS = 10.0  # about how many there are, of the widths below
_OCTAVE_WIDTH, _DURATION_WIDTH = 0.35, 0.8  # in ln f and ln s, within which two glitches are alike
_NARROW, _RECURS, _LEAST_WIDTH = 0.1, 3, 0.002  # a band in ln f; others there that show a line; its width in ln f
_ENOUGH = 0.3  # of a follower's surprise. A glitch with that much strength in its pixels may well have made it.
_LINE = 2.0  # s, over which a glitch may keep its phase whatever its resolution
_FROM_A_PIXEL = 12.0  # the most surprise: a pixel's power is capped there
_BUSY = 0.2  # of the time. What a site has so often is a line, and its phases count for nothing.
_OFFSET = -5.5  # gives this search about a fifth of the false alarms
# A tone's phases can add so little that it would fall behind the other shapes, though noise seldom makes one.
_FOR_A_TONE, _TONE_ROWS, _TONE_RESOLUTION = 2.0, 3, 0.5
_LEVELS_OFF, _SCALE = 30.0, 5.0  # above this rank it grows as a logarithm, as the short search's does
_SEEN = 4.0  # standard deviations of energy, from which a further site is listed
# Seconds that a track may stay within 1 Hz, and that a box may last, before the block's spectrum takes much of them.
_LEFT_WHOLE, _BOX_LEFT_WHOLE = 40.0, 64.0
_UNRESOLVED = 4  # rows, which a steady tone's band may fill


class SiteGlitches(NamedTuple):
    """A site's strong leaders as rows of `_features` and a width, how many each stands for, and its live seconds."""

    features: NDArray[np.float64]
    thinning: float
    seconds: float


def _features(leaders: NDArray[np.void]) -> NDArray[np.float64]:
    low, high, seconds = leaders["low"], leaders["high"], leaders["end"] - leaders["start"]
    kinds = np.log(low * high) / (2 * _OCTAVE_WIDTH), np.log(seconds) / _DURATION_WIDTH, np.log(leaders["resolution"])
    return np.column_stack([leaders["start"], leaders["end"], leaders["strength"], low, high, *kinds, leaders["box"]])


def _with_widths(glitches: NDArray[np.float64]) -> NDArray[np.float64]:
    """With each one's share of `_OCTAVE_WIDTH`. A line that comes and goes says nothing of other frequencies."""
    bands, shares = np.log(glitches[:, 4] / glitches[:, 3]), np.ones(len(glitches))
    narrow = np.flatnonzero(bands < _NARROW)
    if len(narrow) > _RECURS:
        start, end, octave = glitches[narrow][:, [0, 1, 5]].T
        apart = np.where((start[:, None] < end) & (end[:, None] > start), np.inf, np.abs(octave[:, None] - octave))
        least = np.maximum(bands[narrow] / 2, _LEAST_WIDTH) / _OCTAVE_WIDTH
        shares[narrow] = np.clip(2 * np.partition(apart, _RECURS - 1)[:, _RECURS - 1], least, 1)
    return np.column_stack([glitches, shares])


@compiled
def _alike(leaders: NDArray[np.float64], glitches: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each leader: the count of glitches like it, and the seconds in which one would fill its pixels."""
    sums = np.zeros((2, len(leaders)))
    for row in range(len(leaders)):
        own = leaders[row]
        seconds, own_width = own[1] - own[0], min(math.log(own[4] / own[3]) / (2 * _OCTAVE_WIDTH), 1)
        resolution = math.exp(own[7])
        for k in range(len(glitches)):
            other = glitches[k]
            if other[0] < own[1] + _BESIDE and other[1] > own[0] - _BESIDE:
                continue
            as_loud = other[2] ** 2 / (other[2] ** 2 + own[2] ** 2)
            width = max(other[9], own_width)
            apart = ((own[5] - other[5]) / width) ** 2 + (own[6] - other[6]) ** 2 + (own[7] - other[7]) ** 2
            if own[8] == other[8] and apart < 16:
                sums[0, row] += as_loud * (1 - apart / 16) ** 8 / width
            shared, length = max(min(own[4], other[4]) - max(own[3], other[3]), 0.0), other[1] - other[0]
            inside = shared / (other[4] - other[3])
            gives = other[2] * inside * min(seconds / length, 1)
            if own[8]:  # any part of a box may hold it, but all of the box adds noise
                gives, window = gives * min(gives / (2 * seconds * (own[4] - own[3])), 1), max(length, seconds)
            else:  # however loud it is, it counts only by the pixels that it shares
                gives = min(gives, _FROM_A_PIXEL * inside * (length / resolution + 1))
                window = shared / (own[4] - own[3]) * min(length, length**2 / seconds)
            sums[1, row] += window * gives**2 / (gives**2 + (_ENOUGH * own[2]) ** 2)
    return sums


@dataclass(frozen=True)
class LongRanker(Ranker):
    """It has each detector's glitches over the whole run."""

    glitches: Mapping[str, SiteGlitches]

    @classmethod
    def near(cls, found: Found, times: NDArray[np.float64]) -> Intervals:
        leaders = found.glitches["leaders"]
        leaders = leaders[(leaders["strength"] >= _SELDOM_NOISE) & ~leaders["line"]]
        spans = np.column_stack([leaders["start"], leaders["end"]])
        # A faint signal's leader may be only a piece of it, which does not hold the time.
        apart = np.abs(spans.mean(axis=1, keepdims=True) - times)
        return intervals.union(spans[(apart <= _LENGTHS_AWAY * np.diff(spans)).any(axis=1)])

    @classmethod
    def learn(cls, run: RunNoise) -> Self:
        tables, seconds = defaultdict(list), defaultdict[str, float](float)
        for chunk in run.chunks():
            leaders = chunk.slides.glitches["leaders"]
            known = (leaders["start"][:, None] < run.known[:, 1]) & (leaders["end"][:, None] > run.known[:, 0])
            leaders = leaders[(leaders["strength"] >= _GLITCH) & ~known.any(axis=1)]
            for index, name in enumerate(chunk.slides.detectors):
                tables[name].append(_features(leaders[leaders["site"] == index]))
                seconds[name] += intervals.duration(intervals.subtract(chunk.live[name], run.known))
        joined = {name: np.concatenate(own) for name, own in tables.items()}
        steps = {name: len(own) // _MOST_GLITCHES + 1 for name, own in joined.items()}
        return cls(
            {
                name: SiteGlitches(_with_widths(own[:: steps[name]]), steps[name], seconds[name])
                for name, own in joined.items()
            }
        )

    def _rates(self, found: Found, features: NDArray[np.float64], sites: NDArray[np.int8]) -> NDArray[np.float64]:
        """[(a quiet run, this one), (the rate in Hz of glitches like each, the chance that one fills its pixels)]."""
        rates = np.empty((2, 2, len(features)))
        for index, name in enumerate(found.detectors):
            glitches, own = self.glitches[name], features[sites == index]
            unseen = _UNSEEN * np.array([np.ones(len(own)), (own[:, 1] - own[:, 0]) / _KINDS])
            seen = glitches.thinning * np.array([[_KINDS], [1]]) * _alike(own, glitches.features)
            rates[:, :, sites == index] = np.array([unseen, unseen + seen]) / (glitches.seconds + _PRIOR_SECONDS)
        return rates

    def _steps(self, found: Found) -> NDArray[np.float64]:
        """The ranks [step, coincidence], as each of the `_THEMES` in turn is allowed for."""
        rows, leaders, features = found.rows, found.singles[found.rows["leader"]], _features(found.singles)
        own = self._rates(found, features, found.singles["site"])[:, :, rows["leader"]]
        theirs = features[rows["leader"]]
        theirs[:, :2] += np.diff(found.places["times"])
        theirs[:, 2] = rows["power"]
        chances = np.minimum(self._rates(found, theirs, found.places["sites"][:, 1])[:, 1], 1)
        leader, power, coherence = soft_min(leaders["strength"], -np.log(own[:, 0])), rows["power"], rows["coherence"]
        # Two lines in one row keep step only if they are nearer than one over their length.
        nearness = np.log(np.maximum((leaders["end"] - leaders["start"]) / np.maximum(leaders["resolution"], _LINE), 1))
        is_rare = np.clip(1 - np.minimum(own[1, 1], chances[1]) / _BUSY, 0, 1)
        counted = beyond_lines(rows, leaders, nearness) * is_rare
        agreeing = leader[1] + soft_min(power + coherence, counted - np.log(chances[1]))
        reach = 1.5 * np.log(rows["reach"])  # the volume goes as the cube of a sensitivity
        steps = np.vstack([leader + soft_min(power, -np.log(chances)), agreeing, agreeing + reach]) + _OFFSET
        is_tone = ~leaders["box"] & (leaders["rows"] <= _TONE_ROWS) & (leaders["resolution"] >= _TONE_RESOLUTION)
        steps += _FOR_A_TONE * is_tone * is_rare
        return np.asarray(
            np.minimum(steps, _LEVELS_OFF) + _SCALE * np.log1p(np.maximum(steps - _LEVELS_OFF, 0) / _SCALE)
        )

    def ranks(self, found: Found, chunk: int) -> NDArray[np.float64]:
        return np.asarray(self._steps(found)[-1])

    def describe(
        self, found: Found, chosen: NDArray[np.intp], ranks: NDArray[np.float64], chunk: int
    ) -> list[Coincidence]:
        terms = np.diff(self._steps(found.select(chosen)), axis=0, prepend=0).T.round(2).tolist()
        return [
            _described(found, index, rank, dict(zip(_THEMES, own, strict=True)))
            for index, rank, own in zip(chosen.tolist(), ranks.tolist(), terms, strict=True)
        ]

    def arrays(self) -> Arrays:
        about = json.dumps({name: each[1:] for name, each in self.glitches.items()})
        return {"about": about, **{name: each.features for name, each in self.glitches.items()}}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        about = json.loads(str(arrays["about"]))
        return cls({name: SiteGlitches(np.asarray(arrays[name]), *each) for name, each in about.items()})


def _described(found: Found, index: int, rank: float, terms: dict[str, float]) -> Coincidence:
    place, row = found.places[index], found.rows[index]
    single, (leader, follower) = found.singles[row["leader"]], place["sites"].tolist()
    measured, time = single["measured"], float(place["time"])
    start, middle, end = (time + float(measured[name]) for name in ("start", "middle", "end"))
    low, frequency, high = (round(float(measured[name]), 2) for name in ("low", "frequency", "high"))
    snrs, offsets = measured["snr"].astype(float), dict.fromkeys(range(len(found.detectors)), 0.0)
    offsets[follower] = float(place["times"][1] - time)
    if not measured["noise"]:  # only estimated
        snrs[follower] = row["snr"]
    seen = {
        name: site
        for site, name in enumerate(found.detectors)
        if site in (leader, follower) or snrs[site] ** 2 > _SEEN * measured["noise"] > 0
    }
    delays = {leader: 0.0, follower: float(row["delay"])}
    snr = {name: round(float(snrs[site]), 3) for name, site in seen.items()}
    outline = measured["outline"][np.isfinite(measured["outline"][:, 0])].astype(float) + time * IS_TIME
    is_steady = high - low <= max(_UNRESOLVED / measured["resolution"], (end - start) / _LEFT_WHOLE)
    return Coincidence(
        gps=middle,
        detectors=list(seen),
        leader=found.detectors[leader],
        rank=rank,
        slide=int(place["slide"]),
        delay_s={name: delays[site] - delays[min(delays)] for name, site in seen.items() if site in delays},
        correlation=None,
        snr=snr,
        network_snr=math.hypot(*snr.values()),
        hrss={name: as_written(own) if (own := measured["hrss"][site]) > 0 else None for name, site in seen.items()},
        duration_s=round(float(measured["duration"]), 3),
        frequency_hz=frequency,
        fstart_hz=low,
        fend_hz=high,
        events={
            name: SiteEvent(
                *(middle + offsets[site], frequency, snr[name], start + offsets[site], end + offsets[site]),
                *(low, high, float(measured["resolution"]), 0.0, middle + offsets[site]),
            )
            for name, site in seen.items()
        },
        rank_terms=terms,
        start=start,
        end=end,
        partial=bool(
            end - start > (_BOX_LEFT_WHOLE if single["box"] else _LEFT_WHOLE) and (single["box"] or is_steady)
        ),
        track=outline.round(3).tolist(),
    )
