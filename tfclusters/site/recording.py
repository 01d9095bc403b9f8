"""What a site hands to the network stage: its events, and its whitened data at a byte a sample."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tfclusters.conditioning.swells import FRAMES_HZ, LOG_STEP, Steadied
from tfclusters.detector.events import Events
from tfclusters.jit import compiled
from tfclusters.site import patches
from tfclusters.site.patches import Patches, Places

_STEPS_HZ = 8  # how often the size of a byte's step may change


@compiled
def _decode(
    codes: NDArray[np.int8], steps: NDArray[np.float32], firsts: NDArray[np.int64], length: int
) -> NDArray[np.float32]:
    out = np.zeros((len(firsts), length), np.float32)
    shared = len(codes) // len(steps)
    for row in range(len(firsts)):
        begin, end = max(firsts[row], 0), min(firsts[row] + length, len(codes))
        while begin < end:
            stop, step = min((begin // shared + 1) * shared, end), steps[begin // shared]
            source, target = codes[begin:stop], out[row, begin - firsts[row] :]
            for k in range(len(source)):
                target[k] = step * source[k]
            begin = stop
    return out


def moved(events: Events, seconds: float) -> Events:
    """The same events, so many seconds later."""
    events = events.copy()
    for column in events["time"], events["tstart"], events["tend"], events["tile"]["time"]:
        column += seconds
    return events


@dataclass(frozen=True)
class Recording:
    """Whole seconds from GPS `start`. Rounding to bytes adds about 10^-4 to the noise's power."""

    start: int
    events: Events
    codes: NDArray[np.int8]
    steps: NDArray[np.float32]
    swells: NDArray[np.uint8]  # see conditioning.swells
    inverse_asd: NDArray[np.float64]  # [spectrum, band of ASD_STEP]
    spectrum: NDArray[np.int32]  # the row of `inverse_asd` for each second
    searched: NDArray[np.bool_]  # see patches.searched_frequencies

    @classmethod
    def of(
        cls, start: int, events: Events, data: Steadied, inverse_asd: NDArray[np.float64], searched: NDArray[np.bool_]
    ) -> "Recording":
        """A recording with one spectrum."""
        seconds = len(data.swells) // FRAMES_HZ
        pieces = data.samples.reshape(seconds * _STEPS_HZ, -1)
        steps = np.maximum(np.maximum(pieces.max(axis=1), -pieces.min(axis=1)) / np.float32(127), np.float32(1e-6))
        codes = np.rint(pieces / steps[:, None]).astype(np.int8).ravel()
        return cls(start, events, codes, steps, data.swells, inverse_asd[None], np.zeros(seconds, np.int32), searched)

    @classmethod
    def join(cls, parts: Sequence["Recording"]) -> "Recording":
        """One recording from several, end to end. Each part's events move with its data."""
        starts = parts[0].start + np.cumsum([0, *(len(each.spectrum) for each in parts[:-1])])
        rows = np.cumsum([0, *(len(each.inverse_asd) for each in parts[:-1])], dtype=np.int32)
        events = [moved(each.events, start - each.start) for each, start in zip(parts, starts, strict=True)]
        return cls(
            parts[0].start,
            np.concatenate(events),
            np.concatenate([each.codes for each in parts]),
            np.concatenate([each.steps for each in parts]),
            np.concatenate([each.swells for each in parts]),
            np.concatenate([each.inverse_asd for each in parts]),
            np.concatenate([each.spectrum + row for each, row in zip(parts, rows, strict=True)]),
            parts[0].searched,
        )

    @property
    def end(self) -> int:
        return self.start + len(self.spectrum)

    @property
    def rate(self) -> int:
        return len(self.codes) // len(self.spectrum)

    def between(self, start: int, end: int) -> "Recording":
        """The part that lies within these GPS seconds."""
        first, last = max(start - self.start, 0), end - self.start
        used, spectrum = np.unique(self.spectrum[first:last], return_inverse=True)
        return replace(
            self,
            inverse_asd=self.inverse_asd[used],
            start=self.start + first,
            events=self.events[(self.events["time"] >= start) & (self.events["time"] < end)],
            codes=self.codes[first * self.rate : last * self.rate],
            steps=self.steps[first * _STEPS_HZ : last * _STEPS_HZ],
            swells=self.swells[first * FRAMES_HZ : last * FRAMES_HZ],
            spectrum=spectrum.astype(np.int32),
        )

    def frames(self, starts: NDArray[np.float64], seconds: float) -> NDArray[np.float32]:
        """The samples [frame, sample] from each GPS time, with zeros outside the recording."""
        firsts = np.rint((starts - self.start) * self.rate).astype(np.int64)
        return _decode(self.codes, self.steps, firsts, round(seconds * self.rate))

    def cut(self, places: Places) -> Patches:
        """Patches of one size."""
        return patches.transform(self.frames(places["start"], places["seconds"][0]), places, self.searched)

    def response(self, times: NDArray[np.float64], places: Places) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
        """The inverse ASD [patch, band] of patches of one size at these GPS times, and their swells' log power."""
        bands = patches.bands(places)
        frame = np.clip(np.rint((times - self.start) * FRAMES_HZ), 0, len(self.swells) - 1).astype(np.intp)[:, None]
        swells = self.swells[frame, bands] * np.float32(LOG_STEP)
        return self.inverse_asd[self.spectrum[frame // FRAMES_HZ], bands] * np.exp(-swells / 2), swells
