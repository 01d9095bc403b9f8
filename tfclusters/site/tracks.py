"""The tracks that long transients leave in one site's data."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from tfclusters.conditioning.excess import LONGEST_TRANSIENT, TRACK_STEP
from tfclusters.conditioning.frames import FRAMES_HZ, Frames
from tfclusters.site.whitened import WhitenedData

_SLACK = 3  # frames by which a track is found too short at each end, and which do not break it
_SHORTEST = 2.0  # s. The events of anything briefer are one candidate anyway.


class Tracks:
    """One site's tracks. `boxes` holds each one's GPS start and end, and its lowest and highest frequency."""

    def __init__(self, whitened: WhitenedData) -> None:
        self.whitened, self.boxes = whitened, np.empty((0, 4))
        self.labels: NDArray[np.int32] = np.zeros(whitened.tracks.shape, np.int32)
        frames, bands = np.nonzero(whitened.tracks)
        if len(frames):
            widened = np.zeros((len(self.labels) + 2 * _SLACK, whitened.tracks.shape[1]), bool)
            for shift in range(2 * _SLACK + 1):
                widened[frames + shift, bands] = True
            self.labels = ndimage.label(widened[_SLACK:-_SLACK], np.ones((3, 3)))[0]
            edges = [(a.start, a.stop - 1, b.start, b.stop) for a, b in ndimage.find_objects(self.labels)]
            self.boxes = np.array(edges) * [1 / FRAMES_HZ, 1 / FRAMES_HZ, TRACK_STEP, TRACK_STEP]
            seconds = self.boxes[:, 1] - self.boxes[:, 0]
            self.boxes[:, :2] += whitened.start
            self.boxes[(seconds < _SHORTEST) | (seconds > LONGEST_TRANSIENT)] = np.nan

    def holding(self, times: NDArray[np.float64], frequencies: NDArray[np.floating]) -> NDArray[np.float64]:
        """The start and end [point, 2] of the track at or beside each time and frequency, or NaN."""
        frames = np.clip(np.rint((times - self.whitened.start) * FRAMES_HZ), 0, len(self.labels) - 1).astype(np.intp)
        bands = np.clip(frequencies[:, None] // TRACK_STEP + [-1, 0, 1], 0, self.labels.shape[1] - 1).astype(np.intp)
        spans = np.vstack([[np.nan, np.nan], self.boxes[:, :2]])[self.labels[frames[:, None], bands]]
        return np.column_stack([np.fmin.reduce(spans[..., 0], axis=1), np.fmax.reduce(spans[..., 1], axis=1)])

    def spectra(self, number: int, start: float, end: float) -> NDArray[np.complex64]:
        """The frames [frame, bin] from one GPS time to another, with zeros off that track."""
        [samples], first = self.whitened.frames(np.array([start]), end - start), start - self.whitened.start
        spectra = Frames(samples, self.whitened.rate // FRAMES_HZ).spectra(slice(None))
        own = self.labels[round(first * FRAMES_HZ) :][: len(spectra)] == number + 1
        return np.asarray(spectra * np.repeat(own, TRACK_STEP // 2, axis=1))
