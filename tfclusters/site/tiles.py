"""Islands and clouds: an event's power on smooth, overlapping tiles, and the waveform that they add up to.

The detector's square pixels find a burst cheaply, but lose part of it at their borders. Here a patch is cut into
Gaussian tiles of every aspect ratio, eight to a pixel's area. Two shapes are tried in the event's box: islands of loud
tiles, and diffuse clouds.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters import fourier
from tfclusters.jit import compiled, vectorised
from tfclusters.site import clouds

_REDUNDANCY = 8  # tiles to a pixel's area, so that little power falls between them
# Tuned on simulated noise. Powers are in units of the mean in noise.
_EDGE = 3.5  # a tile above this joins the tiles that it touches
_SEED = 9.0  # a tile above this, among the event's own pixels, starts a further island
_EXTENDED = 40.0  # power beyond what one tile explains counts half when there is this much of it
_BLEND = 1.5  # shapes whose strengths are within about this of the best share the waveform
_CLOUD_AREA = 14.0  # pixels
_CLOUD_BONUS = 5.0  # there are about exp(5) fewer independent clouds than fitted tiles
_MASK_LEVEL = np.float32(0.1)  # of a waveform's loudest tile, where its mask is half open
_LOUD = 80.0  # above this strength the islands alone hold the whole waveform
_NOISE_IN_A_TILE = 0.8  # of the edge. Tiles are chosen for being loud, so their Wiener weight allows for over 1.
_BLEND_WHEN_LOUD = 0.02  # of the strength, which adds to `_BLEND`
#: A shape with less of a share in a waveform is left out, and no waveform is taken to be less pure.
LEAST_SHARE = 0.1


@compiled
def _grow(
    power: NDArray[np.float32], boxes: NDArray[np.int64], edge: float, seed: float
) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
    """Flood from the loudest tile in each box.

    Returns the peak power, the summed excess, and the peak's channel and time; and a Wiener weight for each tile.
    """
    patches, channels, times = power.shape
    sums = np.zeros((patches, 4))
    weights = np.zeros(power.shape, np.float32)
    stack = np.empty((channels * times, 2), np.int64)
    for patch in range(patches):
        tiles, weight = power[patch], weights[patch]
        first_time, last_time, first_channel, last_channel = boxes[patch]
        peak = tiles[first_channel : last_channel + 1, first_time : last_time + 1].max()
        floor = min(edge, peak / 2)
        if not peak > 0:
            continue
        depth = 0
        for channel in range(first_channel, last_channel + 1):
            for time in range(first_time, last_time + 1):
                if tiles[channel, time] >= min(seed, peak):
                    weight[channel, time] = 1
                    stack[depth, 0], stack[depth, 1] = channel, time
                    depth += 1
        while depth:
            depth -= 1
            channel, time = stack[depth, 0], stack[depth, 1]
            sums[patch, 1] += max(tiles[channel, time] - edge, 0)
            if tiles[channel, time] >= peak:
                peak, sums[patch, 2], sums[patch, 3] = tiles[channel, time], channel, time
            weight[channel, time] = 1 - _NOISE_IN_A_TILE * floor / tiles[channel, time]
            for k, j in ((channel - 1, time), (channel + 1, time), (channel, time - 1), (channel, time + 1)):
                if 0 <= k < channels and 0 <= j < times and weight[k, j] == 0 and tiles[k, j] > floor:
                    weight[k, j] = 1
                    stack[depth, 0], stack[depth, 1] = k, j
                    depth += 1
        sums[patch, 0] = peak
    return sums, weights


def _spread(hop: int) -> float:
    """The standard deviation in bins of the power of tiles that are spaced alike in time and frequency."""
    return float(hop * np.sqrt(_REDUNDANCY / (4 * np.pi)))


@functools.cache
def _window(hop: int) -> NDArray[np.float32]:
    width = _spread(hop)
    window = np.exp(-(((np.arange(_REDUNDANCY * hop) - _REDUNDANCY * hop // 2) / width) ** 2) / 4)
    return np.repeat(window / np.linalg.norm(window), 2).astype(np.float32)  # for real and imaginary parts


@vectorised
def _frames(spectra: NDArray[np.complex64], window: NDArray[np.float32], hop: int) -> NDArray[np.complex64]:
    length, bins = len(window) // 2, spectra.shape[1]
    frames = np.empty((len(spectra), bins // hop + 1, length), np.complex64)
    padded, parts = np.zeros(bins + length, np.complex64), frames.view(np.float32)
    source = padded.view(np.float32)
    for patch in range(len(spectra)):
        for k in range(bins):
            padded[length // 2 + k] = spectra[patch, k]
        for channel in range(frames.shape[1]):
            for k in range(np.uint64(2 * length)):
                parts[patch, channel, k] = source[np.uint64(2 * channel * hop) + k] * window[k]
    return frames


def _analyse(spectra: NDArray[np.complex64], hop: int) -> NDArray[np.complex64]:
    """Tiles [patch, channel, time], with channel k centred on bin ``k * hop``."""
    return fourier.ifft(_frames(spectra, _window(hop), hop), norm="forward")


@vectorised
def _overlapped(frames: NDArray[np.complex64], window: NDArray[np.float32], hop: int) -> NDArray[np.complex64]:
    """The reverse of `_frames`."""
    patches, channels, length = frames.shape
    total, parts = np.zeros((patches, (channels - 1) * hop + length), np.complex64), frames.view(np.float32)
    for patch in range(patches):
        summed = total[patch].view(np.float32)
        for channel in range(channels):
            for k in range(np.uint64(2 * length)):
                summed[np.uint64(2 * channel * hop) + k] += parts[patch, channel, k] * window[k]
    return total[:, length // 2 : length // 2 + (channels - 1) * hop]


def _synthesise(tiles: NDArray[np.complex64], hop: int) -> NDArray[np.complex64]:
    return _overlapped(fourier.fft(tiles), _window(hop), hop)


class _Aspect(NamedTuple):
    """Some of the patches, cut into tiles of one aspect ratio."""

    hop: int
    rows: NDArray[np.intp]
    tiles: NDArray[np.complex64]
    power: NDArray[np.float32]
    islands: NDArray[np.float32]  # a weight for each tile
    cloud: clouds.Clouds


def _octaves(bins: int) -> int:
    return bins.bit_length() - 2


def octave_of(spread: NDArray[np.float64], bins: int) -> NDArray[np.intp]:
    """The aspect whose tiles' power has about this standard deviation in bins."""
    return np.clip(np.rint(np.log2(spread / _spread(1))), 0, _octaves(bins) - 1).astype(np.intp)


class Tiling:
    """Patches of one size, given as `spectra` [patch, bin] of unit variance in noise.

    `boxes` holds each event's start and end in patch lengths, and its lowest and highest bin. For a burst that one
    tile matches, the strength of the `islands` is that tile's power: about half the squared SNR. If aspects are
    given as `near`, only they and the next ones are tried.
    """

    def __init__(
        self, spectra: NDArray[np.complex64], boxes: NDArray[np.float64], near: NDArray[np.intp] | None = None
    ) -> None:
        self._shape, count = spectra.shape, _octaves(spectra.shape[1])
        self._strengths = np.full((count, 2, len(spectra)), -np.inf)  # [aspect, (islands, cloud), patch]
        self._peaks = np.zeros((count, 4, len(spectra)))
        self._aspects: dict[int, _Aspect] = {}
        for octave in range(count):
            rows = np.arange(len(spectra)) if near is None else np.flatnonzero(np.abs(near - octave) <= 1)
            if len(rows):
                self._try(octave, rows, spectra[rows], boxes[rows])
        self.islands, self.cloud = self._strengths.max(axis=0)
        #: The aspect of the best shape.
        self.octave = self._strengths.max(axis=1).argmax(axis=0)
        #: The loudest tile's time in patch lengths, its bin, and its spread in bins.
        self.loudest = self._peaks[self._peaks[:, 0].argmax(axis=0), 1:, np.arange(len(spectra))].T

    def _try(
        self, octave: int, rows: NDArray[np.intp], spectra: NDArray[np.complex64], boxes: NDArray[np.float64]
    ) -> None:
        hop = 1 << octave
        tiles = _analyse(spectra, hop)
        power = fourier.power(tiles)
        last_time, last_channel = tiles.shape[2] - 1, tiles.shape[1] - 1
        places = np.rint(boxes * [last_time + 1, last_time + 1, 1 / hop, 1 / hop])
        places = np.clip(places, 0, [last_time, last_time, last_channel, last_channel]).astype(np.int64)
        sums, islands = _grow(power, places, _EDGE, _SEED)
        peak, level = sums[:, 0], np.maximum(sums[:, 0], _EDGE)
        one_tile = level - _EDGE - _EDGE * np.log(level / _EDGE)  # the excess of a lone Gaussian with this peak
        extended = np.maximum(sums[:, 1] / _REDUNDANCY - one_tile, 0)
        cloud = clouds.find(power, places, _CLOUD_AREA, _REDUNDANCY)
        self._strengths[octave][:, rows] = (
            peak + extended**2 / (extended + _EXTENDED),
            cloud.significance + _CLOUD_BONUS,
        )
        self._peaks[octave][:3, rows] = peak, sums[:, 3] / (last_time + 1), sums[:, 2] * hop
        self._peaks[octave, 3] = _spread(hop)
        self._aspects[octave] = _Aspect(hop, rows, tiles, power, islands, cloud)

    def waveform(self, wanted: NDArray[np.bool_]) -> tuple[NDArray[np.complex64], NDArray[np.float64]]:
        """The `wanted` patches' waveforms with unit norm, and the share of their power that is not noise."""
        strengths, best = self._strengths.copy(), np.maximum(self.islands, self.cloud)
        strengths[:, 1, best > _LOUD] = -np.inf
        shares = np.exp((strengths - strengths.max(axis=(0, 1))) / (_BLEND + _BLEND_WHEN_LOUD * best)).astype(
            np.float32
        )
        shares[(shares < LEAST_SHARE) | ~wanted] = 0
        waveform = np.zeros(self._shape, np.complex64)
        noise, total = np.zeros((2, len(waveform)))
        for octave, aspect in self._aspects.items():
            share = shares[octave][:, aspect.rows]
            used = np.flatnonzero(share.any(axis=0))
            if len(used):
                weights = aspect.islands[used] * share[0, used, None, None]
                aspect.cloud.of(used).add_weights(weights, share[1, used])
                rows = aspect.rows[used]
                waveform[rows] += _synthesise(aspect.tiles[used] * weights, aspect.hop)
                noise[rows] += weights.sum(axis=(1, 2))
                total[rows] += np.einsum("ijk,ijk->i", weights, aspect.power[used])
        norm = np.linalg.norm(waveform, axis=1, keepdims=True)
        waveform /= np.where(norm > 0, norm, 1)
        return waveform, np.maximum(1 - noise / np.maximum(total, 1e-30), LEAST_SHARE)


def energies_under(
    waveform: NDArray[np.complex64], spread: NDArray[np.float64], streams: NDArray[np.complex64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The energy of `streams` [stream, patch, bin] where each `waveform` is, in tiles of about `spread` bins.

    Also returns the mean of that in noise. Both are scaled so that the waveform itself would count in full.
    """
    octaves = octave_of(spread, waveform.shape[1])
    energies, noise = np.empty(streams.shape[:2]), np.empty(len(waveform))
    for octave in np.unique(octaves).tolist():
        chosen = np.flatnonzero(octaves == octave)
        together = np.concatenate([waveform[None, chosen], streams[:, chosen]])
        power = fourier.power(_analyse(together.reshape(-1, waveform.shape[1]), 1 << octave)).reshape(
            *together.shape[:2], -1
        )
        mask = power[0] / (power[0] + _MASK_LEVEL * power[0].max(axis=1, keepdims=True) + np.float32(1e-30))
        own, *others = np.einsum("spt,pt->sp", power, mask)
        own = np.maximum(own, 1e-3)
        energies[:, chosen], noise[chosen] = others / own, mask.sum(axis=1) / own
    return energies, noise
