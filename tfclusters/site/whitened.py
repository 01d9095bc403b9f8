"""What a site hands to the network stage: its events, and its whitened data at a byte a sample."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.clustering.events import Events
from tfclusters.conditioning.excess import Excess
from tfclusters.conditioning.frames import FRAMES_HZ
from tfclusters.conditioning.nonstationarity import LOG_STEP, Steadied
from tfclusters.jit import compiled
from tfclusters.site import patches
from tfclusters.site.patches import Patches, Places

_STEPS_HZ = 8  # how often the size of a byte's step may change
_UNCHANGED = 0.1  # the squared SNR that following the noise may take from a second, for only the result to be kept
_SERIES = "codes", "steps", "noise_rise", "loud", "tracks", "loud_codes", "loud_steps"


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


def _encoded(samples: NDArray[np.float32], seconds: int) -> tuple[NDArray[np.int8], NDArray[np.float32]]:
    pieces = samples.reshape(seconds * _STEPS_HZ, -1)
    steps = np.maximum(np.maximum(pieces.max(axis=1), -pieces.min(axis=1)) / np.float32(127), np.float32(1e-6))
    return np.rint(pieces / steps[:, None]).astype(np.int8).ravel(), steps


class Prepared(NamedTuple):
    """Whole seconds of data: as it was `whitened`, as it is searched, and its excess before the noise was followed."""

    whitened: NDArray[np.float32]
    steadied: Steadied
    excess: Excess

    def between(self, start: int, end: int) -> "Prepared":
        """The part between these seconds from its start."""
        rate = len(self.whitened) * FRAMES_HZ // len(self.excess.loud)
        samples, frames = slice(start * rate, end * rate), slice(start * FRAMES_HZ, end * FRAMES_HZ)
        steadied = Steadied(self.steadied.samples[samples], self.steadied.noise_rise[frames])
        return Prepared(self.whitened[samples], steadied, Excess(self.excess.loud[frames], self.excess.tracks[frames]))

    @classmethod
    def join(cls, parts: Sequence["Prepared"]) -> "Prepared":
        """Several, end to end."""
        whitened, *rest = map(np.concatenate, zip(*((p.whitened, *p.steadied, *p.excess) for p in parts), strict=True))
        return cls(whitened, Steadied(*rest[:2]), Excess(*rest[2:]))


@dataclass(frozen=True)
class WhitenedData:
    """Whole seconds from GPS `start`. Rounding to bytes adds about 10^-4 to the noise's power."""

    start: int
    events: Events
    inverse_asd: NDArray[np.float64]  # [spectrum, band of ASD_STEP]
    spectrum: NDArray[np.int32]  # the row of `inverse_asd` for each second
    searched: NDArray[np.bool_]  # see patches.searched_frequencies
    codes: NDArray[np.int8]
    steps: NDArray[np.float32]
    noise_rise: NDArray[np.uint8]  # see conditioning.nonstationarity
    loud: NDArray[np.float32]  # see conditioning.excess
    tracks: NDArray[np.bool_]
    loud_codes: NDArray[np.int8]  # the data before the noise was followed, where it is loud or that changed it
    loud_steps: NDArray[np.float32]

    @classmethod
    def of(
        cls, start: int, events: Events, data: Prepared, inverse_asd: NDArray[np.float64], searched: NDArray[np.bool_]
    ) -> "WhitenedData":
        """`inverse_asd` is one spectrum, or one for each second."""
        seconds = len(data.excess.loud) // FRAMES_HZ
        spectra, changes = inverse_asd.reshape(-1, inverse_asd.shape[-1]), np.zeros(seconds, bool)
        changes[1 : len(spectra)] = (spectra[1:] != spectra[:-1]).any(axis=1)
        codes, steps = _encoded(data.steadied.samples, seconds)
        loud_codes, loud_steps = np.zeros_like(codes), np.zeros_like(steps)
        kept = np.convolve(data.excess.loud.reshape(seconds, -1).any(axis=1), np.ones(3))[1:-1] > 0
        change = (data.whitened - data.steadied.samples).reshape(seconds, -1)
        kept |= np.einsum("st,st->s", change, change) > _UNCHANGED
        if kept.any():
            own_codes, own_steps = _encoded(data.whitened.reshape(seconds, -1)[kept], kept.sum())
            loud_codes.reshape(seconds, -1)[kept] = own_codes.reshape(kept.sum(), -1)
            loud_steps.reshape(seconds, -1)[kept] = own_steps.reshape(kept.sum(), -1)
        spectra, rows = spectra[np.r_[0, np.flatnonzero(changes)]], np.cumsum(changes, dtype=np.int32)
        series = codes, steps, data.steadied.noise_rise, *data.excess, loud_codes, loud_steps
        return cls(start, events, spectra, rows, searched, *series)

    @classmethod
    def join(cls, parts: Sequence["WhitenedData"]) -> "WhitenedData":
        """Several stretches as one, end to end. Each part's events move with its data."""
        starts = parts[0].start + np.cumsum([0, *(len(each.spectrum) for each in parts[:-1])])
        rows = np.cumsum([0, *(len(each.inverse_asd) for each in parts[:-1])], dtype=np.int32)
        events = [moved(each.events, start - each.start) for each, start in zip(parts, starts, strict=True)]
        return cls(
            parts[0].start,
            np.concatenate(events),
            np.concatenate([each.inverse_asd for each in parts]),
            np.concatenate([each.spectrum + row for each, row in zip(parts, rows, strict=True)]),
            parts[0].searched,
            *(np.concatenate([getattr(each, name) for each in parts]) for name in _SERIES),
        )

    @property
    def end(self) -> int:
        return self.start + len(self.spectrum)

    @property
    def rate(self) -> int:
        return len(self.codes) // len(self.spectrum)

    def between(self, start: int, end: int) -> "WhitenedData":
        """The part that lies within these GPS seconds."""
        first, last = max(start - self.start, 0), end - self.start
        used, spectrum = np.unique(self.spectrum[first:last], return_inverse=True)
        series = {name: getattr(self, name) for name in _SERIES}
        rates = {name: len(each) // len(self.spectrum) for name, each in series.items()}
        return replace(
            self,
            inverse_asd=self.inverse_asd[used],
            start=self.start + first,
            events=self.events[(self.events["time"] >= start) & (self.events["time"] < end)],
            spectrum=spectrum.astype(np.int32),
            **{name: each[first * rates[name] : last * rates[name]] for name, each in series.items()},
        )

    def frames(self, starts: NDArray[np.float64], seconds: float) -> NDArray[np.float32]:
        """The samples [frame, sample] from each GPS time, with zeros outside the data."""
        firsts = np.rint((starts - self.start) * self.rate).astype(np.int64)
        return _decode(self.codes, self.steps, firsts, round(seconds * self.rate))

    def as_whitened(self, start: float, seconds: float) -> NDArray[np.float32]:
        """The samples from a GPS time. They are as they were before the noise was followed."""
        (second, first), length = divmod(round((start - self.start) * self.rate), self.rate), round(seconds * self.rate)
        whole = self.unfollowed(self.start + second, self.start + second - (first + length) // -self.rate)
        return whole[first : first + length]

    def unfollowed(self, start: int, end: int) -> NDArray[np.float32]:
        """The same for whole GPS seconds."""
        [samples] = self.frames(np.array([start]), end - start)
        seconds = np.flatnonzero(self.loud_steps[::_STEPS_HZ] > 0) + self.start
        seconds = seconds[(seconds >= start) & (seconds < end)]
        firsts = (seconds - self.start) * self.rate
        samples.reshape(end - start, -1)[seconds - start] = _decode(self.loud_codes, self.loud_steps, firsts, self.rate)
        return samples

    def spectrum_at(self, time: float) -> NDArray[np.float64]:
        """The inverse ASD at a GPS time, and 0 in the bands that are not searched."""
        second = min(max(int(time - self.start), 0), len(self.spectrum) - 1)
        searched = self.searched.reshape(self.inverse_asd.shape[1], -1).any(axis=1)
        return np.asarray(self.inverse_asd[self.spectrum[second]] * searched)

    def cut(self, places: Places) -> Patches:
        """Patches of one size."""
        return patches.transform(self.frames(places["start"], places["seconds"][0]), places, self.searched)

    def response(self, times: NDArray[np.float64], places: Places) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
        """The inverse ASD [patch, band] of patches of one size at these GPS times, and ln of the noise's rise."""
        bands = patches.bands(places)
        frame = np.clip(np.rint((times - self.start) * FRAMES_HZ), 0, len(self.noise_rise) - 1).astype(np.intp)[:, None]
        noise_rise = self.noise_rise[frame, bands] * np.float32(LOG_STEP)
        return self.inverse_asd[self.spectrum[frame // FRAMES_HZ], bands] * np.exp(-noise_rise / 2), noise_rise
