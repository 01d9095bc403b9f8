"""A stream's pixels, in half-overlapping sine windows, at a byte or two each."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.jit import Index, compiled
from tfclusters.searches.long.streams import Stream

#: A pixel's power counts up to this, so that a glitch costs a track or a box only its own pixels.
MOST_POWER = 12.0
#: Bytes hold amplitudes and powers times these.
AMPLITUDE_STEPS, POWER_STEPS = 36.0, 20.0
#: The squared correlation of a pixel with the next in time, the next in frequency, and each diagonal one.
NEXT_FRAME, NEXT_ROW, DIAGONAL = 0.101, 0.25, 0.0625
# Noise that rises over many rows is no track. Cells of 4 frames by 8 rows measure its level to a fifth.
_LEVEL_FRAMES, _LEVEL_ROWS, _RAISED = 4, 8, (1.25, 1.6)


class ComplexPixels(NamedTuple):
    """Complex `values` [frame, row, (real, imaginary)], and which frames are `live`."""

    values: NDArray[np.int8]
    live: NDArray[np.bool_]


class Spectrogram(NamedTuple):
    """With the `power` [frame, row], which for tracks is in half rows."""

    resolution: float
    pixels: ComplexPixels
    power: NDArray[np.uint8]


@compiled
def _even_out(power: NDArray[np.float32], frames: int, live: int, sums: NDArray[np.float32]) -> None:
    """Divide a few frames by the level of the noise, where two neighbouring cells show that it is raised."""
    width, columns = 2 * _LEVEL_ROWS, power[_LEVEL_FRAMES]
    for row in range(len(columns)):
        columns[row] = power[0, row] + power[1, row] + power[2, row] + power[3, row]
    for cell in range(len(sums) - 2):
        total = np.float32(0)
        for row in range(width):
            total += columns[width * cell + row]
        sums[cell + 1] = total / (width * live)
    for cell in range(len(sums) - 2):
        level = min(sums[cell + 1], max(sums[cell], sums[cell + 2]))
        if level > _RAISED[0]:
            scale = np.float32(1 / (1 + (level - 1) * min((level - _RAISED[0]) / (_RAISED[1] - _RAISED[0]), 1)))
            for frame in range(frames):
                for row in range(width * cell, width * (cell + 1)):
                    power[frame, row] *= scale


@compiled
def _powers(
    spectra: NDArray[np.float32],
    frame_scales: NDArray[np.float32],
    searched: NDArray[np.float32],
    for_tracks: bool,
    codes: NDArray[np.uint8],
) -> None:
    f32, rows = np.float32, len(searched)
    power, sums = np.zeros((_LEVEL_FRAMES + 1, rows), f32), np.zeros(rows // (2 * _LEVEL_ROWS) + 2, f32)
    for first in range(0, len(spectra), _LEVEL_FRAMES):
        frames, live = min(_LEVEL_FRAMES, len(spectra) - first), 0
        for k in range(_LEVEL_FRAMES):
            source, target = spectra[first + k % frames], power[k]
            scale = frame_scales[first + k] if k < frames else f32(0)
            live += int(scale > 0)
            for row in range(rows):
                target[row] = (source[2 * row] ** 2 + source[2 * row + 1] ** 2) * scale * searched[row]
        if for_tracks and live:
            _even_out(power, frames, live, sums)
        for k in range(frames):
            source, code = power[k], codes[first + k]
            for row in range(rows):
                code[row] = np.int32(min(source[row], f32(MOST_POWER)) * f32(POWER_STEPS) + f32(0.5))


@compiled
def _amplitudes(spectra: NDArray[np.float32], codes: NDArray[np.uint8], pixels: NDArray[np.int8]) -> None:
    """The spectra's phases, with the codes' powers. Real and imaginary parts lie side by side."""
    f32, rows, one, two = np.float32, pixels.shape[1] // 2, Index(1), Index(2)
    real, imag, power = np.empty(rows, f32), np.empty(rows, f32), np.empty(rows, f32)
    for frame in range(len(spectra)):
        # A constant stride is read with vector instructions.
        if codes.shape[1] == rows:
            for row in range(Index(rows)):
                real[row], imag[row] = spectra[frame, two * row], spectra[frame, two * row + one]
                power[row] = codes[frame, row]
        else:
            for row in range(Index(rows)):
                real[row], imag[row] = spectra[frame, two * two * row], spectra[frame, two * two * row + one]
                power[row] = codes[frame, two * row]
        for row in range(Index(rows)):
            size = real[row] ** 2 + imag[row] ** 2 + f32(1e-20)
            gain = np.sqrt(power[row] * f32(AMPLITUDE_STEPS**2 / POWER_STEPS) / size)
            pixels[frame, two * row] = np.int32(np.rint(real[row] * gain))
            pixels[frame, two * row + one] = np.int32(np.rint(imag[row] * gain))


def spectrogram(stream: Stream, resolution: float, for_tracks: bool) -> Spectrogram:
    """That for tracks has half rows, and loses what is broad."""
    hop, shares, per_row = stream.hop(resolution), stream.frame_shares(resolution), 1 + for_tracks
    scales = np.divide(1 / hop, shares, out=np.zeros_like(shares), where=shares > 0).astype(np.float32)
    searched = stream.searched(resolution, per_row).astype(np.float32)
    pixels, power = np.empty((len(shares), hop, 2), np.int8), np.empty((len(shares), per_row * hop), np.uint8)
    for part, spectra in stream.spectra(resolution, per_row):
        _powers(spectra.view(np.float32), scales[part], searched, for_tracks, power[part])
        _amplitudes(spectra.view(np.float32), power[part], pixels[part].reshape(len(spectra), -1))
    return Spectrogram(resolution, ComplexPixels(pixels, shares > 0), power)
