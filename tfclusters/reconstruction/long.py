"""Where a long signal came from: the sites' cross-spectra along its track. docs/long.md#sky-maps has the formulas."""

import itertools
import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.special import logsumexp

from tfclusters import intervals
from tfclusters.checks import level
from tfclusters.conditioning import holes
from tfclusters.conditioning.frames import Frames
from tfclusters.conditioning.settings import ASD_STEP
from tfclusters.errors import InputError
from tfclusters.network.candidates import Coincidence
from tfclusters.network.geometry import light_travel_time, towards
from tfclusters.network.slides import count_sites
from tfclusters.network.unshared import without_glitches
from tfclusters.reconstruction import skymap
from tfclusters.reconstruction.likelihood import polarizations
from tfclusters.reconstruction.results import Located
from tfclusters.reconstruction.streams import Offered

Floats = NDArray[np.float64]

_RESOLUTIONS = 1 / 8, 1.0  # s. A shorter one would not hold the delay between sites, and a longer one blurs the ends.
_REDUNDANCY = 2  # pixels to an independent one
_PART_SECONDS = 30  # in which a delay changes by under 0.06 ms
_DELAY_STEP, _FARTHEST = 1 / 65536, 0.045  # s, of the tables of cross-correlations
_STATES = 400  # of polarization
_BATCH = 1024  # directions
_LEAST_LIVE = 0.5  # of the signal's span, for a site to take part
# A pixel's weight comes from the same data, and the sites' ratio of sensitivities is taken as one number. So the log
# likelihood is divided by the first, and no SNR counts for more than the second: for a tone, and for anything else.
# Both were tuned on simulations.
_TEMPER, _LOUDEST = 1.5, (8.0, 25.0)
_TONE_HZ = 2, 8  # of bandwidth. A tone is placed only by its phase and amplitude, of which the spectrum takes a part.
_BRIGHTEST = 5.0  # the signal's power in a pixel
_UNPOLARIZED = 1 / 3  # of the prior, as in the fit of a short burst


class _CrossSpectra:
    """The sites' weighted products, summed over a signal's pixels, for parts of its length."""

    def __init__(self, offered: Mapping[str, Offered], candidate: Coincidence) -> None:
        self.names, track = list(offered), np.array(candidate.track)
        start, end = math.floor(track[:, 0].min()) - 1, math.ceil(track[:, 1].max()) + 1
        resolution = float(np.clip(candidate.events[candidate.leader].resolution, *_RESOLUTIONS))
        sites = [each.site for each in offered.values()]
        frames = [Frames(site.whitened(start, end), round(resolution * site.rate / 2)) for site in sites]
        times, frequencies = (
            start + np.arange(len(frames[0].live)) * resolution / 2,
            np.arange(frames[0].hop) / resolution,
        )
        own = np.zeros(frames[0].power.shape, bool)
        for first, last, low, high in track:
            own[
                np.ix_(
                    np.abs(2 * times - first - last) <= last - first + resolution / 2,
                    (frequencies >= low) & (frequencies <= high),
                )
            ] = True
        vetoed = [intervals.contains(intervals.union(*each.vetoes.values()), times) for each in offered.values()]
        gates = [
            holes.gates(each.samples, site.conditioning).dead + start for each, site in zip(frames, sites, strict=True)
        ]
        gated = np.array([intervals.contains(each, times) for each in gates])
        live = np.array([each.live for each in frames]) & (gated | ~np.array(vetoed))
        excess = (np.array([each.power for each in frames]) - 1) * live[:, :, None]
        first_two = sorted(range(len(sites)), key=lambda site: -candidate.snr.get(self.names[site], 0))
        excess, glitches = without_glitches(excess, own, live, gated, (first_two[0], first_two[1]), resolution)
        own &= live.all(axis=0)[:, None] & ~glitches.any(axis=0)
        # The signal's power in a pixel, from its neighbours in time and frequency as well.
        power = np.maximum(ndimage.uniform_filter(excess.sum(axis=0).astype(float), 3), 0)
        frame, row = np.nonzero(own & (power > 0))
        if not len(frame):
            raise InputError("The sites have no clean data of it in common.")
        power, frequencies = power[frame, row], frequencies[row]
        weights = power / (1 + power) / _REDUNDANCY
        pixels = np.array([each.spectra(slice(None))[frame, row] / math.sqrt(each.hop) for each in frames])

        self.power = float(weights @ power / weights.sum())
        self.pixels, self.energy = weights.sum() * (1 + 1 / self.power), float(power.sum()) / _REDUNDANCY
        self.frequency, self.gps = (
            float(weights @ frequencies / weights.sum()),
            float(weights @ times[frame] / weights.sum()),
        )
        self.bandwidth = math.sqrt(weights @ (frequencies - self.frequency) ** 2 / weights.sum())
        bands, weights = (frequencies // ASD_STEP).astype(np.intp), weights * (1 + 1 / self.power)
        gains = np.array([power @ site.inverse_asd(site.block_at(candidate.gps))[bands] for site in sites])
        self.gains, self.own = gains / gains.max(), np.abs(pixels) ** 2 @ weights
        part = (frame * resolution / 2 // _PART_SECONDS).astype(np.intp)
        self.times = (
            np.bincount(part, weights * times[frame])[np.unique(part)] / np.bincount(part, weights)[np.unique(part)]
        )
        part, reach = np.unique(part, return_inverse=True)[1], round(_FARTHEST / _DELAY_STEP)
        self.tables = {}
        for one, other in itertools.combinations(range(len(sites)), 2):
            spectra = np.zeros((len(self.times), round(resolution / _DELAY_STEP)), complex)
            np.add.at(spectra, (part, row), weights * pixels[one] * pixels[other].conj())
            self.tables[one, other] = np.roll(np.fft.fft(spectra), reach, axis=1)[:, : 2 * reach + 1]

    def fainter(self) -> None:
        """As if noise were added. Once tempered, a bright wave with no polarization would fit any direction."""
        if (scale := _BRIGHTEST / self.power) < 1:
            self.power, self.energy, self.own = (
                _BRIGHTEST,
                scale * self.energy,
                scale * self.own + (1 - scale) * self.pixels,
            )
            self.tables = {pair: scale * table for pair, table in self.tables.items()}

    def matrices(self, ra: Floats, dec: Floats) -> NDArray[np.complex128]:
        """[direction, site, site], with each site's delay taken out as the Earth turns."""
        found = np.tile(np.diag(self.own).astype(complex), (len(ra), 1, 1))
        for part, time in enumerate(self.times):
            delays = towards(self.names, ra, dec, time).delays
            for (one, other), table in self.tables.items():
                steps = np.rint((delays[:, other] - delays[:, one]) / _DELAY_STEP).astype(np.intp)
                found[:, one, other] += (term := table[part, steps + table.shape[1] // 2])
                found[:, other, one] += term.conj()
        return found


def _log_density(cross: _CrossSpectra, ra: Floats, dec: Floats, temper: float) -> Floats:
    """For sources uniform in volume, whose wave has the same polarization throughout, or none."""
    sky, matrices, listed = towards(cross.names, ra, dec, cross.gps), cross.matrices(ra, dec), polarizations(_STATES)
    patterns, power = np.stack([sky.plus, sky.cross], axis=2) * cross.gains[:, None], cross.power
    heard = patterns.transpose(0, 2, 1) @ patterns
    along = patterns.transpose(0, 2, 1) @ matrices @ patterns
    states = (listed.states.conj()[:, :, None] * listed.states[:, None, :]).reshape(-1, 4).T
    sizes, energies = (np.maximum((each.reshape(-1, 4) @ states).real, 1e-12) for each in (heard, along))
    polarized = power / (1 + power) * energies / sizes - cross.pixels * math.log1p(power)
    polarized = logsumexp(polarized / temper + 1.5 * np.log(sizes) + np.log(listed.chances), axis=1)
    strengths, axes = np.linalg.eigh(heard)
    strengths = np.maximum(strengths, 1e-12)
    levels = power * strengths / strengths.sum(axis=1, keepdims=True)
    energies = np.einsum("dia,dij,dja->da", axes, along.real, axes) / strengths
    unpolarized = np.sum(levels / (1 + levels) * energies - cross.pixels * np.log1p(levels), axis=1)
    return np.asarray(
        np.logaddexp(polarized, unpolarized / temper + np.log(_UNPOLARIZED * strengths.mean(axis=1) ** 1.5))
    )


def _temper(cross: _CrossSpectra, calibration_error: float) -> float:
    loudest = np.interp(cross.bandwidth, _TONE_HZ, _LOUDEST)
    return float(_TEMPER + 2 * cross.energy * (1 / loudest**2 + calibration_error**2))


def _can_take_part(offered: Offered, candidate: Coincidence) -> bool:
    site, span = offered.site, [candidate.start, candidate.end]
    if not site.overlapping(candidate.gps, candidate.gps + 1e-6):
        return False
    if offered.units == "whitened" or level.looks_whitened(site.inverse_asd(site.block_at(candidate.gps))):
        return False
    live = intervals.intersect([each[:2] for each in site.overlapping(*span)], span)
    dead = intervals.union(*offered.vetoes.values(), *(site.dead(each)["gaps"] for each in site.overlapping(*span)))
    return bool(intervals.duration(intervals.subtract(live, dead)) >= _LEAST_LIVE * (span[1] - span[0]))


def locate(offered: Mapping[str, Offered], candidate: Coincidence, calibration_error: float) -> Located:
    """The map of a candidate that has a `track`, from every detector that has most of it."""
    usable = {name: each for name, each in offered.items() if _can_take_part(each, candidate)}
    if count_sites(usable) < 2:
        raise InputError("A map needs two sites that each have half of it, and whose data did not come whitened.")
    cross = _CrossSpectra(usable, candidate)
    cross.fainter()
    temper = _temper(cross, calibration_error)
    baseline = max(light_travel_time(*pair) for pair in itertools.combinations(usable, 2))
    detail = 1 / (2 * np.pi * cross.frequency * baseline * math.sqrt(max(cross.energy / temper, 1)))

    def log_density(ra: Floats, dec: Floats) -> Floats:
        parts = (slice(first, first + _BATCH) for first in range(0, len(ra), _BATCH))
        return np.concatenate([_log_density(cross, ra[part], dec[part], temper) for part in parts])

    return Located(candidate.gps, list(usable), skymap.refine(log_density, detail))
