"""One site's leaders, and the pixels in which other sites' leaders are looked for."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tfclusters import intervals
from tfclusters.conditioning.excess import LONGEST_TRANSIENT
from tfclusters.searches.long import tracks
from tfclusters.searches.long.boxes import BOX_RESOLUTION, BoxCells
from tfclusters.searches.long.leaders import Leader, distinct
from tfclusters.searches.long.spectrograms import ComplexPixels, Spectrogram, spectrogram
from tfclusters.searches.long.streams import RESOLUTIONS, Stream
from tfclusters.searches.long.tracks import TrackModel

#: Gaussian noise gives a site a leader about every 20 s. A lower threshold would hear a little farther, and cost more.
LEAST_STRENGTH = 3.0

# Any smooth track; and a steady one that is bright in few pixels, as a tone is at a long resolution.
_MODELS = TrackModel(1.1, 10, 0.06, 0.05, 0.02), TrackModel(3.0, 1, 0.05, 0.05, 0.2)
# From each one's own scale to that of all together: tracks get two thirds of the rate in noise, and boxes a third.
_TRACKS_COST, _BOXES_COST = 4.2, -0.5
_SHORTEST = 0.3  # s. The short search finds briefer tracks.
_TRACED = 1.25 * LONGEST_TRANSIENT  # s
# A line wanders by under a tenth of its frequency, and is on for more than the first of these within the second.
_LINE_BAND, _LINE_SECONDS, _LINE_REACH = 1.1, 1.1 * LONGEST_TRANSIENT, LONGEST_TRANSIENT
_SLIDABLE = 0.45  # of a chunk. No slide moves what is longer than half of it clear of itself.
_FEWEST_RESOLUTIONS = 3  # in the length of the data


@dataclass(frozen=True)
class LongSite:
    """A stream's leaders and wandering lines; and its `pixels` by resolution, with None for those of its `cells`."""

    stream: Stream
    leaders: list[Leader]
    lines: list[Leader]
    cells: BoxCells
    pixels: dict[float | None, ComplexPixels]

    def pixels_for(self, leader: Leader) -> ComplexPixels:
        """Those of the kind that a leader is made of."""
        return self.pixels[None if leader.box else leader.resolution]


def _tracks(own: Spectrogram) -> Iterator[Leader]:
    for model in _MODELS:
        for each in tracks.traces(own, model, LEAST_STRENGTH + _TRACKS_COST, _TRACED):
            stronger = each._replace(strength=each.strength - _TRACKS_COST)
            yield Leader.of_track(stronger, own.resolution, own.pixels.values.shape[1])


def _sorted_out(leaders: list[Leader], chunk_seconds: float) -> tuple[list[Leader], list[Leader]]:
    """The transients, and the pieces of lines: tracks whose narrow band holds tracks for longer than any transient.

    What fills so much of a chunk that no slide takes it off itself has no background, and is a line too.
    """
    leaders = [each for each in leaders if each.box or each.seconds >= _SHORTEST]
    spans, bands = (np.reshape([getattr(each, name) for each in leaders], (-1, 2)) for name in ("span", "band"))
    is_narrow, longest = bands[:, 1] < _LINE_BAND * bands[:, 0], _SLIDABLE * chunk_seconds
    kinds: tuple[list[Leader], list[Leader]] = [], []
    for leader, (low, high), narrow in zip(leaders, bands, is_narrow, strict=True):
        alike, most = spans[is_narrow & (bands[:, 0] < high) & (bands[:, 1] > low)], min(_LINE_SECONDS, longest)
        is_line = leader.seconds > longest - leader.hop and leader.longest_in_a_row > longest
        if narrow and np.sum(alike[:, 1] - alike[:, 0]) > most:
            near = intervals.intersect(alike, intervals.around(np.mean(leader.span), _LINE_REACH))
            is_line |= intervals.duration(near) > most
        kinds[bool(is_line)].append(leader)
    return kinds


class SiteNoise:
    """What a detector's own `chunk` says of its lines and levels. They then hold for injections too."""

    def __init__(self, chunk: Stream) -> None:
        self.chunk, self._lines = chunk, chunk.lines()
        chunk.notch(*self._lines)
        self._for_boxes = spectrogram(chunk, BOX_RESOLUTION, for_tracks=False)
        self._cells = BoxCells(self._for_boxes)

    def search(self, stream: Stream) -> LongSite:
        """The chunk, or another stream of the same detector."""
        for_boxes, cells = self._for_boxes, self._cells
        if stream is not self.chunk:
            stream.notch(*self._lines)
            cells = BoxCells(for_boxes := spectrogram(stream, BOX_RESOLUTION, for_tracks=False), cells.levels)
        boxes = cells.boxes(LEAST_STRENGTH + _BOXES_COST)
        leaders = [Leader.of_box(each._replace(strength=each.strength - _BOXES_COST)) for each in boxes]
        pixels: dict[float | None, ComplexPixels] = {None: for_boxes.pixels}
        for resolution in (each for each in RESOLUTIONS if _FEWEST_RESOLUTIONS * each <= stream.seconds):
            own = spectrogram(stream, resolution, for_tracks=True)
            leaders += _tracks(own)
            pixels[resolution] = own.pixels
        return LongSite(stream, *_sorted_out(distinct(leaders), self.chunk.seconds), cells, pixels)
