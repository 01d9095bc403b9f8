"""Strong events lead, and loud transients are compared whole."""

import functools
import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.clustering.events import Events
from tfclusters.data.records import Section
from tfclusters.network.chunk import Chunk, Data
from tfclusters.network.found import Found
from tfclusters.network.search import Clock, Search
from tfclusters.network.slides import Lags
from tfclusters.searches.short import pieces
from tfclusters.searches.short.coincidences import Coincidences
from tfclusters.searches.short.loud import LoudSearch
from tfclusters.searches.short.pairs import PairThresholds, SiteEvents, of_events
from tfclusters.searches.short.pieces import Repeats
from tfclusters.searches.short.ranking.glitch_rates import GLITCH
from tfclusters.searches.short.ranking.ranker import ShortRanker
from tfclusters.site.events import EventFinder

_LEADER_MARGIN = 1.9  # over half of a pair's least strength. Pairs that split it more evenly are far from significant.
_MOST_LEADERS_HZ = 1  # in a glitch storm only this many of the strongest lead, which bounds time and memory
# A site that glitches once in the first of these seconds leaves a loud leader the worth of the second, as a strength.
# One that does so e times as often asks 1 more of a follower, up to the third. Less could only rank like noise.
_GLITCH_SECONDS, _GLITCH_WORTH, _MOST_ASKED = 300.0, 21.0, 8.0
_FEW = 2  # in a chunk, which may be signals, and tell no rate
_NOTABLE = 18.0  # events this strong are measured, whatever the settings, since they tell how restless a site is


class ShortSearch(Search[SiteEvents]):
    """Its glitches are the `notable` events, and the `loud` transients that are not vetoed."""

    ranker = ShortRanker

    def __init__(self, chunk: Chunk) -> None:
        super().__init__(chunk)
        settings, leaders, matches, spectra = chunk.settings, {}, {}, {}
        for name, each in chunk.whitened.items():
            counts = ~intervals.contains(chunk.data.eventless[name], each.events["time"])
            strength, most = np.sort(each.events["strength"][counts]), _MOST_LEADERS_HZ * (each.end - each.start)
            usual = min(settings.min_strength / 2 + _LEADER_MARGIN, _NOTABLE)
            leaders[name] = max(usual, strength[-most] if len(strength) > most else 1)
            glitches = max(int(np.sum(strength >= GLITCH)) - _FEW, 1e-9) * _GLITCH_SECONDS / (each.end - each.start)
            matches[name] = min(settings.min_strength - _GLITCH_WORTH + math.log(glitches), _MOST_ASKED)
            spectra[name] = each.inverse_asd.mean(axis=0)
        self.thresholds = PairThresholds(
            settings.min_strength, leaders, matches, settings.window, spectra, chunk.sky_prior, settings.slack
        )

    @functools.cached_property
    def _repeats(self) -> Repeats:
        search = LoudSearch(self.chunk.data.loud)
        loud = search.coincidences(self.chunk.zero_lag, Repeats())
        pieces.link(loud, self.chunk.data.tracks, search.singles)
        return Repeats.among(self.chunk.data.tracks, loud)

    @functools.cached_property
    def _least_overlap(self) -> float:
        return LoudSearch(self.chunk.data.loud).least_overlap(self.chunk.lags, self._repeats)

    def at_site(self, data: Data, name: str) -> SiteEvents:
        index = self.chunk.detectors.index(name)
        return SiteEvents(index, name, data.whitened[name], data.eventless[name], self.thresholds.leaders[name])

    def coincide(self, data: Data, sites: Mapping[str, SiteEvents], lags: Lags, clock: Clock) -> Found:
        repeats, loud = self._repeats if len(lags.numbers) > 1 else Repeats(), LoudSearch(data.loud)
        found = of_events(list(sites.values()), lags, repeats, self.thresholds, clock)
        singles, found = found.singles, found.compact()
        if loud.has_pairs:
            whole = loud.coincidences(lags, repeats, self._least_overlap, self.chunk.sky_prior, clock)
            found = Coincidences.join([found, whole])
        pieces.link(found, data.tracks, loud.singles)
        is_notable = (singles["strength"] >= _NOTABLE) & np.isfinite(singles["shape"]["strength"])
        return found.found(notable=singles[is_notable], loud=loud.unvetoed)

    def move_back(self, found: Found, seconds: Clock) -> None:
        rows, back = found.rows, seconds(found.places["times"][:, 0])
        for column in (
            rows["time"],
            *rows["span"].T,
            *rows["extent"].T,
            rows["loud"]["leader"],
            rows["loud"]["follower"],
        ):
            column -= back
        for singles in found.singles, *found.glitches.values():
            back = seconds(singles["time"])
            for name in "time", "tstart", "tend", "start", "end":
                singles[name] -= back
        super().move_back(found, seconds)

    def follows_up(self, name: str, events: Events) -> NDArray[np.bool_]:
        return np.asarray(events["strength"] >= self.thresholds.leaders[name])

    def training_injections(
        self, finders: Mapping[str, EventFinder], count: int, seed: int, populations: Sequence[Section]
    ) -> Found:
        from tfclusters.searches.short.ranking import training_injections
        from tfclusters.simulation import populations as sources

        tuned_for = sources.populations(populations, "training.populations")
        return training_injections.inject(self, finders, count, seed, tuned_for).found()
