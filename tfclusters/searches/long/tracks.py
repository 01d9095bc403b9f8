"""Sum the likelihood ratio over all smooth tracks through a spectrogram, and trace those that stand out.

A track is straight for a step of four frames, in which it moves a whole number of half rows: its slope. Between steps
the slope may change by one. The sum over all starts and paths is then a forward recursion, as in a hidden Markov model.
docs/long.md#tracks has the formulas.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.jit import Index, compiled
from tfclusters.searches.long.spectrograms import POWER_STEPS, Spectrogram

_FRAMES = 4  # in a step
_WINDOW = 64  # half rows, which follow a track as it is traced
_GROUP = 8  # half rows whose sum must pass the threshold
_LOST = 10.0  # by which the log likelihood falls before a track is taken to have ended
# A track that gains so much in each step also ends after so many seconds without, or it would run on into the next.
_BRIGHT, _LONGEST_PAUSE = 2.5, 12
_LEAST_CHANCE = 0.1  # that the track passes through a pixel, for it to be kept
_ERASED = 4  # half rows either side of a track that was found, which its own power reaches
_TINY, _SMALL = 1e-20, 1e-15  # keep numbers out of the range in which processors are slow

Floats = NDArray[np.float32]


class TrackModel(NamedTuple):
    """A track adds `level` to a pixel's power. At each step it `bends` or `wanders` with these chances, each way."""

    level: float
    steepest: int
    bends: float
    wanders: float
    ends: float

    @functools.cache  # noqa: B019
    def numbers(self) -> Floats:
        """The polynomial in a pixel's byte that gives its likelihood ratio, and then the chances."""
        # The series of I0(2 sqrt(level P)), cut short so that a loud pixel counts for less, with a mean of 1 in noise.
        series = np.array([(self.level / POWER_STEPS) ** k / math.factorial(k) ** 2 for k in range(5)])
        series /= sum(self.level**k / math.factorial(k) for k in range(5))
        chances = (1 - self.ends) * np.array([1 - 2 * self.bends - 2 * self.wanders, self.bends, self.wanders])
        return np.r_[series, chances].astype(np.float32)


class TracedTrack(NamedTuple):
    """A track's log likelihood ratio, and the `chances` that it passes through some pixels, with their `excess`."""

    strength: float
    frames: NDArray[np.int64]
    half_rows: NDArray[np.int64]
    chances: Floats
    excess: Floats


@compiled
def _offset(slope: int, frame: int) -> int:
    """Half rows from where a step ends, to the track in one of its frames."""
    return -((slope * (2 * (_FRAMES - frame) - 1) + _FRAMES) // (2 * _FRAMES))


@compiled
def _ratios(
    power: NDArray[np.uint8], live: NDArray[np.bool_], step: int, way: int, first: int, c: Floats, out: Floats
) -> bool:
    """The likelihood ratios [frame, half row] of a step, from the half row `first`; and whether any frame is live."""
    low, high = min(max(-first, 0), out.shape[1]), min(power.shape[1] - first, out.shape[1])
    c0, c1, c2, c3, c4, any_live = c[0], c[1], c[2], c[3], c[4], False
    for k in range(_FRAMES):
        frame, place = _FRAMES * step + k, k if way > 0 else _FRAMES - 1 - k
        if frame < len(live) and live[frame]:
            source, target, any_live = Index(first + low), Index(low), True
            for row in range(low):
                out[place, row] = 0
            for row in range(Index(max(high - low, 0))):
                x = np.float32(power[frame, source + row])
                out[place, target + row] = c0 + x * (c1 + x * (c2 + x * (c3 + x * c4)))
            for row in range(max(high, low), out.shape[1]):
                out[place, row] = 0
        else:
            for row in range(out.shape[1]):
                out[place, row] = 1  # dead time says nothing either way
    return any_live


@compiled
def _advance(old: Floats, new: Floats, ratios: Floats, c: Floats, start: float, moved: int, total: Floats) -> None:
    """One step. States are [slope, half row] where a step ends, with margins, and `new` lies `moved` higher."""
    steepest, rows, one = len(old) // 2 - 1, len(total), Index(1)
    margin, reach = (old.shape[1] - rows) // 2, (ratios.shape[1] - rows) // 2
    stays, bends, wanders, begins = c[5], c[6], c[7], np.float32(start)
    for row in range(rows):
        total[row] = 0
    for slope in range(-steepest, steepest + 1):
        j, first, target = Index(slope + steepest + 1), Index(margin + moved - slope), Index(margin)
        r0, r1 = Index(reach + _offset(slope, 0)), Index(reach + _offset(slope, 1))
        r2, r3 = Index(reach + _offset(slope, 2)), Index(reach + _offset(slope, 3))
        for row in range(Index(rows)):
            at = first + row
            value = stays * old[j, at] + bends * (old[j - one, at] + old[j + one, at])
            value += wanders * (old[j, at - one] + old[j, at + one])
            value = ((value + begins) * ratios[0, r0 + row] + begins) * ratios[1, r1 + row] + begins
            value *= ratios[2, r2 + row] * ratios[3, r3 + row]
            new[j, target + row] = value
            total[row] += value


@compiled
def _recentre(state: Floats, total: Floats) -> tuple[float, int]:
    """Scale the states to a sum of 1. Returns the logarithm of their sum, and how far to move the window after them."""
    summed, moment, most = _TINY, 0.0, len(state) // 2
    for row in range(len(total)):
        summed, moment = summed + total[row], moment + total[row] * (row - len(total) / 2)
    scale, least, flat = np.float32(1 / summed), np.float32(_TINY * summed), state.reshape(-1)
    for k in range(len(flat)):
        flat[k] = flat[k] * scale if flat[k] > least else np.float32(0)
    return math.log(summed), min(max(int(moment / summed), -most), most)


@compiled
def _follow(
    power: NDArray[np.uint8],
    live: NDArray[np.bool_],
    c: Floats,
    states: Floats,
    firsts: NDArray[np.int64],
    step: int,
    way: int,
    pause: int,
) -> tuple[int, float]:
    """Go on from `states[0]`, a window from the half row `firsts[0]`, for as long as the likelihood grows.

    Fills in both for each step. Returns the best number of steps, and their log likelihood. Backwards, a state is
    where a step begins, and its slope has the other sign.
    """
    steepest, best, most, log, moved = states.shape[1] // 2 - 1, 0, 0.0, 0.0, 0
    ratios, total = np.empty((_FRAMES, _WINDOW + 2 * steepest), np.float32), np.empty(_WINDOW, np.float32)
    for index in range(1, len(states)):
        if not 0 <= _FRAMES * step < len(live) or log < most - _LOST:
            break
        if index - best > pause and most > _BRIGHT * best > 0:
            break
        firsts[index], states[index] = firsts[index - 1] + moved, 0
        _ratios(power, live, step, way, firsts[index] - steepest, c, ratios)
        _advance(states[index - 1], states[index], ratios, c, 0.0, moved, total)
        gained, moved = _recentre(states[index], total)
        log, step = log + gained, step + way
        if log > most:
            best, most = index, log
    return best, most


@compiled
def _chances(
    power: NDArray[np.uint8],
    live: NDArray[np.bool_],
    c: Floats,
    later: Floats,
    firsts: NDArray[np.int64],
    step: int,
    states: Floats,
    chances: Floats,
) -> None:
    """Go forwards from `states[0]` at this step, against the backward states `later`. Add up pixels' chances."""
    steepest, margin = later.shape[1] // 2 - 1, (later.shape[2] - _WINDOW) // 2
    ratios, total = np.empty((_FRAMES, _WINDOW + 2 * steepest), np.float32), np.empty(_WINDOW, np.float32)
    for index in range(len(later) - 1):
        old, new, after = states[index % 2], states[1 - index % 2], later[index + 1]
        _ratios(power, live, step + index, 1, firsts[index + 1] - steepest, c, ratios)
        _advance(old, new, ratios, c, 0.0, firsts[index + 1] - firsts[index], total)
        _recentre(new, total)
        for j in range(1, len(new) - 1):
            own, same, less, more = (
                new[j, margin:],
                after[-1 - j, margin - 1 :],
                after[-j, margin:],
                after[-2 - j, margin:],
            )
            for row in range(_WINDOW):
                goes_on = c[5] * same[row + 1] + c[6] * (less[row] + more[row]) + c[7] * (same[row] + same[row + 2])
                total[row] = (own[row] + np.float32(_SMALL)) * (goes_on + np.float32(_SMALL))
            for k in range(_FRAMES):
                target = chances[_FRAMES * index + k, steepest + _offset(j - steepest - 1, k) :]
                for row in range(_WINDOW):
                    target[row] += total[row]


@compiled
def _scan(
    power: NDArray[np.uint8], live: NDArray[np.bool_], c: Floats, states: Floats, total: Floats, step: int, least: float
) -> int:
    """Advance `states[step % 2]` until a group of half rows passes the threshold. Returns the next step."""
    steepest, low = states.shape[1] // 2 - 1, np.float32(least / _GROUP)
    ratios = np.empty((_FRAMES, len(total) + 2 * steepest), np.float32)
    while _FRAMES * step < len(live):
        is_live = _ratios(power, live, step, 1, -steepest, c, ratios)
        _advance(states[step % 2], states[1 - step % 2], ratios, c, 1.0 if is_live else 0.0, 0, total)
        step, high = step + 1, np.int32(0)
        for row in range(len(total)):
            high += np.int32(total[row] > low)
        for row in range(len(total) if high else 0):
            if total[row] > low:
                summed = 0.0
                for near in range(max(row - _GROUP // 2, 0), min(row + _GROUP // 2, len(total))):
                    summed += total[near]
                if summed > least:
                    return step
    return step


class _Tracer:
    """Follows tracks through a spectrogram, of up to so many steps, and erases each from it until `restore`."""

    def __init__(self, spectrogram: Spectrogram, model: TrackModel, steps: int) -> None:
        self.power, self.live, self.numbers = spectrogram.power, spectrogram.pixels.live, model.numbers()
        self.steepest, self.margin = model.steepest, 2 * model.steepest + 2
        # Zeroed as each is reached, since few tracks are long.
        self._states = np.empty((steps + 1, 2 * model.steepest + 3, _WINDOW + 2 * self.margin), np.float32)
        self._firsts = np.zeros(steps + 1, np.int64)
        self._pause = math.ceil(_LONGEST_PAUSE / (_FRAMES * spectrogram.resolution / 2))
        self._erased: list[tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.uint8]]] = []

    def restore(self) -> None:
        """Put back what was erased, which is much quicker than working on a copy."""
        while self._erased:
            frames, rows, power = self._erased.pop()
            self.power[frames, rows] = power

    def trace(self, near: Floats, first: int, step: int, weight: float) -> TracedTrack:
        """From the states `near` a track before this step, which begin at the half row `first`."""
        states, firsts, data, summed = self._states, self._firsts, (self.power, self.live, self.numbers), near.sum()
        states[0], firsts[0] = 0, first - (_WINDOW - near.shape[1]) // 2
        states[0, :, self.margin + first - firsts[0] :][:, : near.shape[1]] = near / summed
        ahead, gained = _follow(*data, states, firsts, step, 1, self._pause)
        # Going back, every slope starts afresh from where the track ended.
        states[0, 1:-1], firsts[0] = states[ahead].sum(axis=0), firsts[ahead]
        back, _ = _follow(*data, states, firsts, step + ahead - 1, -1, self._pause)
        later, firsts, step = states[back::-1].copy(), firsts[back::-1].copy(), step + ahead - back
        chances, both = np.zeros((_FRAMES * back, _WINDOW + 2 * self.steepest), np.float32), np.zeros_like(states[:2])
        both[0, 1:-1, self.margin : -self.margin] = 1
        _chances(*data, later, firsts, step, both, chances)
        chances /= chances.sum(axis=1, keepdims=True)
        frames, rows = np.nonzero(chances >= np.minimum(_LEAST_CHANCE, chances.max(axis=1, keepdims=True)))
        found = frames + _FRAMES * step, rows + firsts[frames // _FRAMES + 1] - self.steepest, chances[frames, rows]
        inside = (found[0] < len(self.live)) & (found[1] >= 0) & (found[1] < self.power.shape[1])
        frames, rows, chances = (each[inside] for each in found)
        excess = self.power[frames, rows] / np.float32(POWER_STEPS) - self.live[frames]
        trace = TracedTrack(weight + math.log(summed) + gained, frames, rows, chances, excess)
        around = np.clip(trace.half_rows + np.arange(-_ERASED, _ERASED + 1)[:, None], 0, self.power.shape[1] - 1)
        self._erased.append((frames, around, before := self.power[frames, around]))
        self.power[frames, around] = np.minimum(before, int(POWER_STEPS))
        return trace


def traces(spectrogram: Spectrogram, model: TrackModel, least: float, longest: float) -> list[TracedTrack]:
    """The tracks whose strength passes `least`, each up to `longest` seconds.

    A strength is the logarithm of the likelihood ratio, summed over tracks that start once a second. So noise passes
    a strength s at about exp(-s) Hz.
    """
    (frames, rows), seconds = spectrogram.power.shape, _FRAMES * spectrogram.resolution / 2
    tracer = _Tracer(spectrogram, model, min(math.ceil(longest / seconds), frames // _FRAMES + 1))
    slopes, margin, step = 2 * model.steepest + 1, tracer.margin, 0
    weight = math.log(seconds / (3 * slopes * rows))  # of each start: a step has three
    states, total = np.zeros((2, slopes + 2, rows + 2 * margin), np.float32), np.zeros(rows, np.float32)
    threshold, found = math.exp(least - weight), []
    while _FRAMES * step < frames:
        step = _scan(tracer.power, tracer.live, tracer.numbers, states, total, step, threshold)
        if not len(high := np.flatnonzero(total > threshold / _GROUP)):
            continue
        state = states[step % 2, :, margin:-margin]
        for row in high[np.argsort(-total[high], kind="stable")].tolist():
            first = max(row - _GROUP, 0)
            if (near := state[:, first : row + _GROUP]).sum() > threshold:
                if len((trace := tracer.trace(near, first, step, weight)).frames):
                    found.append(trace)
                state[:, max(row - 2 * _GROUP, 0) : row + 2 * _GROUP] = 0
    tracer.restore()
    return found
