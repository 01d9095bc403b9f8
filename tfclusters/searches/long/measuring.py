"""A long signal's span, band, SNRs and hrss, from all the pixels that hold it."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from tfclusters import intervals
from tfclusters.conditioning.frames import Frames
from tfclusters.conditioning.settings import ASD_STEP
from tfclusters.network.unshared import without_glitches
from tfclusters.searches.long.leaders import Leader
from tfclusters.searches.long.site import LongSite

PIECES = 32  # boxes that outline a signal
IS_TIME = np.array([1, 1, 0, 0])  # of each one's numbers
_BESIDE = 2  # s beyond the leaders, in which more of a signal is sought
_COARSEST = 1.0  # s. A longer resolution would blur a signal's ends.
_FINEST = 1 / 16
# Pixels join the leader's if their mean power over so many frames and rows is this far above the noise's, in standard
# deviations. Noise seldom does that, so a faint signal's SNR is hardly raised.
_SCALES, _SIGMAS = (3, 9), 3.5
_OVERLAP = 1.8  # of a sum of powers over such a square
_SHARES = 0.005, 0.05, 0.16, 0.5, 0.84, 0.95, 0.995
_NINETY_OVER_68 = 1.32  # for a signal of steady power


def measurement_type(sites: int) -> np.dtype:
    """Times are seconds from the coincidence's. Each piece of the `outline` has a start, an end and a band, or NaN."""
    return np.dtype(
        [
            *((name, "f4", (sites,)) for name in ("snr", "hrss")),
            *(
                (name, "f4")
                for name in ("start", "middle", "end", "duration", "low", "frequency", "high", "noise", "resolution")
            ),
            ("outline", "f4", (PIECES, 4)),
        ]
    )


def _quantiles(profile: NDArray[np.float64]) -> NDArray[np.float64]:
    below = np.maximum.accumulate(np.r_[0, np.cumsum(profile)])
    below += 1e-9 * np.arange(len(below))
    return np.asarray(np.interp(np.multiply(_SHARES, max(profile.sum(), 1e-9)), below, np.arange(len(below)) - 0.5))


def _outline(frames: NDArray[np.int64], rows: NDArray[np.int64], resolution: float) -> NDArray[np.float64]:
    """Boxes around pixels that are in time order, in seconds and Hz."""
    piece = (frames - frames[0]) * PIECES // (frames[-1] - frames[0] + 1)
    firsts, outline = np.flatnonzero(np.diff(piece, prepend=-1)), np.full((PIECES, 4), np.nan)
    for column, (values, unit) in enumerate([(frames, resolution / 2), (rows, 1 / resolution)]):
        outline[: len(firsts), 2 * column] = (np.minimum.reduceat(values, firsts) - 0.5) * unit
        outline[: len(firsts), 2 * column + 1] = (np.maximum.reduceat(values, firsts) + 0.5) * unit
    return outline


def _pixels_of(leader: Leader, start: int, shape: tuple[int, ...], resolution: float) -> NDArray[np.bool_]:
    """A leader's, in a spectrogram from that second."""
    own, longer = np.zeros(shape, bool), round(max(leader.resolution / resolution, 1))
    frames = np.rint((leader.frames * leader.hop - start) / (resolution / 2)).astype(np.intp)
    frames = frames + np.arange(longer)[:, None] - longer // 2
    rows = np.rint(leader.rows * resolution / leader.resolution).astype(np.intp)
    own[np.clip(frames, 0, shape[0] - 1), np.clip(rows, 0, shape[1] - 1)] = True
    return own if leader.box else ndimage.binary_dilation(own, np.ones((1, 3)))


def _region(own: NDArray[np.bool_], excess: NDArray[np.float32]) -> NDArray[np.bool_]:
    """With all that is loud at the sites together, and that touches it."""
    loud = own.copy()
    for size in _SCALES:
        mean = ndimage.uniform_filter(np.minimum(excess.sum(axis=0), size**2), size, mode="constant")
        loud |= mean > _SIGMAS * math.sqrt(len(excess) * _OVERLAP) / size + len(excess) / size**2
    labels, _ = ndimage.label(loud, np.ones((3, 3)))
    return np.isin(labels, np.unique(labels[own]))


def measure(
    leaders: Sequence[Leader], sites: Sequence[LongSite], pair: tuple[int, int], time: float
) -> NDArray[np.void]:
    """Of one signal, whose best leader is first, at that `pair` of sites. `time` is in seconds into the streams."""
    streams = [each.stream for each in sites]
    start = max(math.floor(min(each.span[0] for each in leaders)) - _BESIDE, 0)
    end = min(math.ceil(max(each.span[1] for each in leaders)) + _BESIDE, streams[0].seconds)
    resolution = min(max(max(leaders, key=lambda each: each.seconds).resolution, _FINEST), _COARSEST)
    hop, first = streams[0].hop(resolution), round(2 * start / resolution)
    bands = (np.arange(hop) / resolution // ASD_STEP).astype(np.intp)
    gains = np.array([each.data.spectrum_at(each.start + time)[bands] for each in streams])
    excess = np.array([Frames(each.whitened[start * each.rate : end * each.rate], hop).power for each in streams])
    own = np.any([_pixels_of(each, start, excess.shape[1:], resolution) for each in leaders], axis=0)
    noise = np.array([each.frame_shares(resolution)[first : first + len(own)] for each in streams])
    levels = np.array([each.cells.level_at(np.arange(hop) / resolution) for each in sites])
    excess = ((excess - noise[:, :, None] * levels[:, None]) * (gains[:, None] > 0)).astype(np.float32)
    gated = np.array([intervals.contains(each.gated, start + np.arange(len(own)) * resolution / 2) for each in streams])
    excess, _ = without_glitches(excess, own, noise > 1 / 2, gated, pair, resolution)
    region = _region(own, excess[list(pair)])
    excess *= region

    found, by_row = np.zeros((), measurement_type(len(streams))), excess.sum(axis=1, dtype=np.float64)
    energy, found["noise"] = np.maximum(by_row.sum(axis=1), 0), math.sqrt(_OVERLAP * region.sum())
    # Each row is a little short, so that the noise in a deaf one adds nothing.
    sure = np.maximum(by_row - np.sqrt(region.sum(axis=0)), 0)
    strain = np.sum(sure / np.where(gains > 0, gains, np.inf) ** 2, axis=1) / np.maximum(sure.sum(axis=1), 1e-9)
    found["snr"], found["hrss"] = np.sqrt(energy), np.sqrt(energy * strain / 2)
    times = start - time + _quantiles(excess[list(pair)].sum(axis=(0, 2), dtype=np.float64)) * resolution / 2
    found["start"], found["middle"], found["end"] = times[::3]
    found["duration"] = min(times[5] - times[1], 2 * _NINETY_OVER_68 * (times[4] - times[2]))
    found["low"], found["frequency"], found["high"] = _quantiles(by_row[list(pair)].sum(axis=0))[1::2] / resolution
    frames, rows = np.nonzero(region)
    found["resolution"], found["outline"] = resolution, _outline(frames, rows, resolution) + (start - time) * IS_TIME
    return found


def estimate(leader: Leader, sites: int, time: float) -> NDArray[np.void]:
    """What the leader's pixels alone say, without its SNRs."""
    found, (start, end) = np.zeros((), measurement_type(sites)), np.subtract(leader.span, time)
    found["start"], found["end"], found["duration"], found["hrss"] = start, end, end - start, np.nan
    found["frequency"] = leader.weights @ leader.rows / leader.weights.sum() / leader.resolution
    found["low"], found["high"], found["resolution"] = *leader.band, leader.resolution
    found["outline"] = _outline(leader.frames, leader.rows, leader.resolution) - time * IS_TIME
    return found
