"""The whole fit: a sky map, the waveform at each site, and what they leave of the data."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from tfclusters.errors import InputError
from tfclusters.network.candidates import Coincidence
from tfclusters.network.geometry import light_travel_time, towards
from tfclusters.network.slides import count_sites
from tfclusters.reconstruction import skymap, streams
from tfclusters.reconstruction.amplitudes import Amplitudes, measure
from tfclusters.reconstruction.draws import Draws, draw
from tfclusters.reconstruction.likelihood import Complexes, Floats, Likelihood
from tfclusters.reconstruction.region import Seed
from tfclusters.reconstruction.results import Fit, Fitted, Polarization, Residual, SiteTraces, Trace
from tfclusters.reconstruction.settings import LONGEST_WINDOW, Sought
from tfclusters.reconstruction.streams import SECONDS, Offered, Streams
from tfclusters.seeds import generator

# The draws know nothing of the choice of their region. These make up for it, and are fitted on simulations.
_BAND_WIDENING, _HRSS_WIDENING = 1.2, 1.3
_MAP_WIDENINGS = {0.9: 0.92, 3.0: 0.08}  # the second, for when the region has taken in a patch of noise
# Beyond this SNR, small differences between the sites' filters outweigh the noise, and would make false peaks.
_LOUDEST = 70
_LEAST_WINDOW = 0.05  # s, which covers the delays between sites
_DRAWS = 64  # of the waveform from its posterior, which give its errors to a tenth
_NINETY = 1.645  # standard deviations
_TOLD_APART = 0.25  # the largest variance of the two polarizations, over their energy
_NOISE_SNR = 8.0  # what a fit may find in noise alone
_SECOND_SNR = 3.0  # below it, a second site does not confirm the first
_LONGEST_SPAN = 2.5  # s, with its margins
_POOR_FIT = 4.0  # standard deviations
_MISMATCH = 0.01  # of the energy, which a good fit may miss
_DEAF = 0.15  # of the sensitivity where the burst is, below which a bin's strain would be mostly error


def _detail(data: Streams, own: Amplitudes) -> float:
    """Radians across the narrowest peak that the sky map can have."""
    information = max(
        light_travel_time(data.detectors[one], data.detectors[other]) ** 2 * 2 / np.sum(1 / own.energies[[one, other]])
        for one, other in combinations(range(len(data.detectors)), 2)
    )
    return float(1 / (2 * np.pi * own.rms_frequency * np.sqrt(information)))


def _holding(power: Floats, share: float) -> slice:
    """The middle samples that hold this share of the power."""
    below = np.cumsum(power)
    first, last = np.searchsorted(below, below[-1] * np.array([1 - share, 1 + share]) / 2)
    return slice(int(first), int(last) + 1)


def _measured_band(whitened: Complexes, colour: Floats) -> tuple[slice, Floats]:
    """The bins in which the waveform is measured, and a filter that passes them.

    Strain is the whitened waveform times the noise, so beyond them its errors would swamp it.
    """
    power = np.sum(np.abs(whitened.mean(axis=0)) ** 2, axis=0)
    band, bins = _holding(power, 0.99), np.arange(len(power))
    outside = np.maximum(band.start - bins, bins - band.stop) / max(0.1 * (band.stop - band.start), 2)
    floor = _DEAF * np.sqrt(power @ colour**2 / power.sum())
    deafness = gaussian_filter1d(np.clip(colour / floor, 0, 1) ** 4, SECONDS) * np.clip(2 * colour / floor, 0, 1)
    passed = np.cos(np.pi / 2 * np.clip(outside, 0, 1)) ** 2 * deafness
    first, last = np.flatnonzero(passed >= passed.max() / 2)[[0, -1]]
    return slice(int(first), int(last) + 1), passed


class _Waveforms:
    """The draws as time series."""

    def __init__(self, data: Streams, own: Amplitudes, drawn: Draws) -> None:
        self.data, self.bins, self.drawn = data, own.region.bins, drawn
        self.frequencies = data.frequencies[self.bins]
        self.strain = drawn.at_sites(self.frequencies)
        self.whitened = self.strain * data.gains[:, self.bins]
        self.band, self.passed = _measured_band(self.whitened, own.colour)

    def _samples(self, spectra: Complexes) -> Floats:
        return self.data.samples(np.pad(spectra, [(0, 0), (self.bins.start, 0)]))

    def trace(self, spectra: Complexes, shift: float = 0) -> Trace:
        samples = self._samples(spectra)
        error = _BAND_WIDENING * _NINETY * samples.std(axis=0)
        return Trace(self.data.start + shift, self.data.rate, samples.mean(axis=0), error)

    def site(self, index: int) -> SiteTraces:
        whitened, strain = self.trace(self.whitened[:, index]), self.trace(self.strain[:, index] * self.passed)
        return SiteTraces(self.data.samples(self.data.spectra[index]), whitened, strain)

    def hrss(self) -> Floats:
        return np.asarray(
            np.sqrt(2 * np.sum(np.abs(self.drawn.waves * self.passed) ** 2, axis=(1, 2)) / self.data.rate)
        )

    def span(self) -> slice:
        """The samples that hold the burst at every site, with a margin."""
        span = _holding(np.sum(self._samples(self.whitened.mean(axis=0)) ** 2, axis=0), 0.97)
        margin = max((span.stop - span.start) // 4, self.data.rate // 50)
        return slice(max(span.start - margin, 0), min(span.stop + margin, SECONDS * self.data.rate))

    def residual(self, index: int, span: slice) -> Residual:
        data, band = self.data, _holding(np.sum(np.abs(self.whitened) ** 2, axis=(0, 1)), 0.999)
        heard = np.zeros(self.bins.stop - self.bins.start)
        heard[band] = data.gains[index, self.bins][band] > 0
        left = self._samples((data.spectra[index, self.bins] - self.whitened[:, index]) * heard)[:, span]
        freedom = 2 * heard.sum() / SECONDS * data.live[index, span].sum() / data.rate
        # The noise that the fit takes for signal is, on average, the variance of its draws.
        expected = max(freedom - left.var(axis=0).sum(), freedom / 4, 1.0)
        return Residual(float(np.sum(left.mean(axis=0) ** 2)), float(expected), float(np.sqrt(2 * expected)))


def _states(logs: Floats, random: np.random.Generator) -> tuple[Floats, NDArray[np.intp]]:
    """The mean chance of each column, and one of them drawn for each row."""
    chances = np.exp(logs - logs.max(axis=1, keepdims=True))
    chances /= chances.sum(axis=1, keepdims=True)
    return chances.mean(axis=0), np.array([random.choice(len(row), p=row) for row in chances])


def _notes(fit: Fit, sites: Mapping[str, SiteTraces], is_cut: bool) -> list[str]:
    # The mean waveform has only what a site's own data confirms, where the fit's SNR has the scatter too.
    confirmed = {name: np.linalg.norm(site.whitened.mean) for name, site in sites.items()}
    notes, ranked = [], sorted(confirmed, key=lambda name: -confirmed[name])
    if np.linalg.norm(list(fit.snr.values())) < _NOISE_SNR:
        notes.append("Noise alone often fits as well as this, so the map and the waveform may mean nothing.")
    elif confirmed[ranked[1]] < _SECOND_SNR:
        notes.append(f"Only {ranked[0]} clearly holds it, as with a glitch. The map shows where the others are deaf.")
    if is_cut or fit.span[1] - fit.span[0] > _LONGEST_SPAN:
        notes.append("It is longer or wider than a fit is made for, as a swell in the noise is. Parts may be left out.")
    for name, left in fit.residual.items():
        if left.energy > left.expected + _POOR_FIT * left.error + _MISMATCH * fit.snr[name] ** 2:
            notes.append(f"{name} holds more than the wave explains: perhaps a glitch. The map may be wrong.")
    return notes


def fit_streams(data: Streams, sought: Sought, calibration_error: float) -> Fitted:
    """Fit the burst in data that are gathered already."""
    centre, heard = sought.time - data.start, data.frequencies[data.gains.any(axis=0)]
    if not np.any((heard >= sought.band[0]) & (heard <= sought.band[1])):
        raise InputError(
            f"No site is searched between {sought.band[0]:g} and {sought.band[1]:g} Hz. Give another band."
        )
    own = measure(data, Seed(centre - sought.window, centre + sought.window, *sought.band))
    quiet, random = own.no_louder_than(_LOUDEST), generator(0, "fit", round(sought.time))
    placing, shaping = Likelihood(quiet, calibration_error), Likelihood(own, calibration_error)
    sky = skymap.refine(lambda ra, dec: placing(towards(data.detectors, ra, dec, sought.time)), _detail(data, quiet))

    sources = towards(data.detectors, *skymap.centres(sky, skymap.draw_rows(sky, _DRAWS)), sought.time)
    seen, listed = placing.towards(sources), placing.polarizations
    chances, states = _states(np.column_stack([placing.polarized(seen), placing.unpolarized(seen)]), random)
    drawn_states = [listed.states[each] if each < len(listed.states) else None for each in states]
    waveforms = _Waveforms(data, own, draw(shaping, seen, drawn_states, random))
    span = waveforms.span()
    sites = {name: waveforms.site(index) for index, name in enumerate(data.detectors)}
    residuals = {name: waveforms.residual(index, span) for index, name in enumerate(data.detectors)}
    snr = np.sqrt(2 * np.sum(np.abs(waveforms.whitened) ** 2, axis=2).mean(axis=0))

    # Drawn as if unpolarized, so that the second polarization is measured and not assumed.
    free = draw(shaping, seen, [None] * _DRAWS, random).waves * waveforms.passed
    variance, energy = np.var(free * own.colour, axis=0).sum(), np.sum(np.abs(free.mean(axis=0) * own.colour) ** 2)
    # Two sites can explain anything with two polarizations, from any direction.
    apart = count_sites(data.detectors) > 2 and variance < _TOLD_APART * energy
    to_centre = -float(sources.delays[0, own.reference])
    names = ("plus", "cross") if apart else ()

    # The sites' common error in amplitude is not fitted.
    hrss = waveforms.hrss() * np.exp(calibration_error * random.standard_normal(_DRAWS) / np.sqrt(len(sites)))
    median = float(np.median(hrss))
    low, high = (median * (np.quantile(hrss, [0.05, 0.95]) / median) ** _HRSS_WIDENING).tolist()
    linear = listed.is_linear
    peak = np.abs(sites[data.detectors[own.reference]].whitened.mean).argmax()
    sky = skymap.tempered(sky, _MAP_WIDENINGS)
    fit = Fit(
        gps=data.start + int(peak) / data.rate + to_centre,
        ra_deg=sky.best[0],
        dec_deg=sky.best[1],
        area50_deg2=sky.area(0.5),
        area90_deg2=sky.area(0.9),
        hrss_earth=median,
        hrss_earth_low=low,
        hrss_earth_high=high,
        band_hz=tuple(waveforms.frequencies[waveforms.band][[0, -1]].tolist()),
        span=(data.start + span.start / data.rate, data.start + span.stop / data.rate),
        snr=dict(zip(data.detectors, snr.tolist(), strict=True)),
        residual=residuals,
        polarization=Polarization(*map(float, (chances[:-1][linear].sum(), chances[:-1][~linear].sum(), chances[-1]))),
        both_polarizations=bool(apart),
        notes=[],
    )
    fit = replace(fit, notes=_notes(fit, sites, own.region.is_cut))
    return Fitted(fit, sky, sites, {name: waveforms.trace(free[:, i], to_centre) for i, name in enumerate(names)})


def around(candidate: Coincidence) -> Sought:
    """Where the search saw a candidate."""
    event = candidate.events[candidate.leader]
    window = np.clip(max(event.time - event.tstart, event.tend - event.time), _LEAST_WINDOW, LONGEST_WINDOW)
    return Sought(event.time, float(window), (candidate.fstart_hz, candidate.fend_hz))


def reconstruct(offered: Mapping[str, Offered], sought: Sought, calibration_error: float) -> Fitted:
    """Fit with every detector that can take part."""
    usable, notes = streams.choose(offered, sought)
    fitted = fit_streams(streams.gather(usable, sought.time), sought, calibration_error)
    fit = fitted.fit
    loudest = max(fit.snr, key=fit.snr.__getitem__)
    clocks = streams.about_clocks(usable, loudest, fit.span, fit.band_hz) if fit.snr[loudest] > _NOISE_SNR else []
    return replace(fitted, fit=replace(fit, notes=[*clocks, *fit.notes, *notes]))
