"""White noise with chosen signals in it, and searches of it."""

import numpy as np

from tfclusters import intervals
from tfclusters.clustering.settings import SearchSettings
from tfclusters.conditioning.settings import ConditioningSettings
from tfclusters.network import background
from tfclusters.network.chunk import Chunk, Data
from tfclusters.network.ranked import Ranked
from tfclusters.network.search import ChunkNoise, RunNoise
from tfclusters.network.settings import NetworkSettings
from tfclusters.searches.short import DURATIONS
from tfclusters.searches.short.coincidences import Coincidences
from tfclusters.searches.short.ranking.ranker import ShortRanker
from tfclusters.searches.short.search import ShortSearch
from tfclusters.seeds import generator
from tfclusters.site.pipeline import SiteSearch
from tfclusters.site.whitened import WhitenedData

T0 = 1_200_000_000 // 512 * 512
RATE = 2048
SIGMA = 1e-22  # of a sample


def white(seconds, *labels, rate=RATE):
    return generator(1, *labels).standard_normal(seconds * rate) * SIGMA


def add_burst(strain, time, snr, frequency=150, q=9, phase=0.0, rate=RATE):
    """Add a sine-Gaussian at `time` seconds from the first sample, with this SNR in `white` noise. Returns its hrss."""
    tau = q / (np.sqrt(2) * np.pi * frequency)
    index = np.arange(int((time - 5 * tau) * rate), int((time + 5 * tau) * rate) + 2)
    t = index / rate - time
    shape = np.exp(-((t / tau) ** 2)) * np.cos(2 * np.pi * frequency * t + phase)
    strain[index] += shape * snr * SIGMA / np.linalg.norm(shape)
    return snr * SIGMA / np.sqrt(rate)


def site_of_array(strain, search=None, gates=(), rate=RATE, **conditioning):
    def read(start, end):
        return strain[(start - T0) * rate : (end - T0) * rate], rate

    settings = SearchSettings.from_section({}) if search is None else search
    return SiteSearch(read, [T0, T0 + len(strain) // rate], ConditioningSettings(**conditioning), settings, gates)


def add_chirp(strain, time, snr, start, end, seconds):
    """Add a tone that glides evenly in ln f from `start` to `end` Hz, under a Hann window centred on `time`."""
    t, growth = np.arange(round(seconds * RATE)) / RATE, np.log(end / start) / seconds
    shape = np.hanning(len(t)) * np.cos(2 * np.pi * start * np.expm1(growth * t) / growth)
    strain[round((time - seconds / 2) * RATE) :][: len(t)] += shape * snr * SIGMA / np.linalg.norm(shape)


def recorded(strain, **options):
    site = site_of_array(strain, **options)
    return WhitenedData.join([site.analyse(block).whitened for block in site.blocks])


def searched(chunk):
    """The short search's coincidences of zero lag, and of the slides."""
    return [Coincidences.of(each) for each in ShortSearch(chunk).zero_lag_and_slides()]


class AsRun:
    """A chunk as a run of its own: its `candidates`, best first, and its slides' `histogram` and `seconds`."""

    def __init__(self, chunk, coherent=True, window=0.5):
        self.search, live = ShortSearch(chunk), chunk.live()
        zero_lag, slides = self.search.zero_lag_and_slides()
        self.slides, self.seconds = (
            Coincidences.of(slides),
            background.SlidTime(chunk.start, chunk.slides, live).seconds()[1],
        )
        noise = ChunkNoise(chunk.start, live, dict.fromkeys(live, intervals.union()), slides, self.seconds, None)
        self.ranker = ShortRanker.learn(RunNoise(lambda: iter([noise]), intervals.union(), coherent, False, []))
        zero_lag, slides = (Ranked({"short": each}, {"short": self.ranker}, chunk.start) for each in (zero_lag, slides))
        self.candidates = zero_lag.described(zero_lag.of_chunk(chunk.start, chunk.end, DURATIONS.margin, window))
        self.histogram = background.count(background.ranked(slides.places, slides.ranks), window).candidates

    def rank_at(self, time):
        return max((each.rank for each in self.candidates if abs(each.gps - T0 - time) < 0.2), default=-np.inf)


def chunk_of(events, start, end, dead=None, **network):
    """A chunk from `start` to `end` seconds after T0."""
    dead = {name: intervals.union((dead or {}).get(name, ())) + T0 for name in events}
    near = {name: each.between(T0 + start - 8, T0 + end + 8) for name, each in events.items()}
    return Chunk(T0 + start, T0 + end, Data(near, dead), NetworkSettings(**network), DURATIONS)
