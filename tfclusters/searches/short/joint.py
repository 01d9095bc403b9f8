"""Add two sites' data as one wave would reach them, and measure the sum like a single site's event."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.jit import vectorised
from tfclusters.network.sky_prior import Baseline
from tfclusters.searches.short.coincidences import Rows
from tfclusters.searches.short.correlation import (
    LeaderWave,
    Matches,
    SitePatches,
    Spectra,
    Template,
    along,
    by_band,
    correlate,
)
from tfclusters.site import shapes, singles, tiles
from tfclusters.site.fitting import Tiles
from tfclusters.site.patches import Boxes, Patches

_SEEN = 6.0  # power from which a further site is listed as having seen the wave
_MOST_FROM_OTHERS = 7.0  # log odds. A glitch at a further site must not decide a rank.


class Leading(NamedTuple):
    """Leaders' patches, with what was measured in them."""

    view: SitePatches
    boxes: Boxes
    tiles: Tiles
    waveform: Spectra
    purity: NDArray[np.float64]
    octave: NDArray[np.intp]

    def of(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> "Leading":
        """Some of the leaders."""
        return Leading._make([self.view.of(rows), *(each[rows] for each in self[1:])])

    def follow(self, baseline: Baseline, follower: SitePatches) -> Matches:
        """Match each leader's own waveform with the follower's patch."""
        template = LeaderWave(self.waveform, self.view.response).at(follower.response)
        amplitude = along(self.waveform, self.view.patches.spectra) * self.purity
        return correlate(baseline, amplitude, template, follower.patches)


@vectorised
def _advanced(spectra: Spectra, lowest: NDArray[np.int64], seconds: float, delays: NDArray[np.float64]) -> Spectra:
    out = np.empty_like(spectra)
    for row in range(len(spectra)):
        step = np.exp(2j * np.pi * delays[row] / seconds)
        turn = np.exp(2j * np.pi * delays[row] * lowest[row] / seconds)
        for k in range(spectra.shape[1]):
            out[row, k] = spectra[row, k] * turn
            turn *= step
    return out


class _Sum(NamedTuple):
    streams: Spectra  # [(leader, follower, null), patch, bin]
    patches: Patches
    response: NDArray[np.float64]


def _add(leading: Leading, follower: SitePatches, delays: NDArray[np.float64]) -> _Sum:
    lead, follow = leading.view.patches, follower.patches
    aligned = _advanced(follow.spectra, follow.lowest, follow.seconds, delays)
    template = LeaderWave(leading.waveform, leading.view.response).at(follower.response)
    ratio = along(template.spectra, aligned) / (along(leading.waveform, lead.spectra) * leading.purity + 1e-6)
    aligned *= np.exp(-1j * np.angle(ratio)).astype(np.complex64)[:, None]
    gains = leading.view.response, follower.response * (np.abs(ratio) / template.sensitivity)[:, None]
    response = np.hypot(*gains)
    per_band = lead.spectra.shape[1] // response.shape[1]
    one, other = (np.repeat((each / np.maximum(response, 1e-300)).astype(np.float32), per_band, 1) for each in gains)
    together = Patches(lead.places, one * lead.spectra + other * aligned, lead.searched | follow.searched)
    return _Sum(np.stack([lead.spectra, aligned, one * aligned - other * lead.spectra]), together, response)


def _energy_band(waveform: Spectra, patches: Patches) -> NDArray[np.float64]:
    """The frequencies [(low, high), patch] between which 90 % of each waveform lies."""
    below = np.cumsum(np.pad(waveform.real**2 + waveform.imag**2, ((0, 0), (1, 0))), axis=1)
    shares = np.clip((np.array([0.05, 0.95])[:, None, None] - below[:, :-1]) / (np.diff(below) + 1e-30), 0, 1)
    return np.asarray((patches.lowest + shares.sum(axis=2) - 0.5) / patches.seconds)


class Joint:
    """The wave that leaders and their followers show together. It fills in `rows`, which name the sites."""

    def __init__(self, rows: Rows, baseline: Baseline, leading: Leading, follower: SitePatches, first: Matches) -> None:
        self._rows, self._baseline = rows, baseline
        added = _add(leading, follower, first.best_delay)
        shape, waveform, _ = shapes.measure(added.patches, leading.boxes, leading.tiles, leading.octave)
        self.wave, self._purity = LeaderWave(waveform, added.response), shape["purity"]
        self._own = self.wave.at(leading.view.response)
        self._amplitude = along(self._own.spectra, leading.view.patches.spectra)
        template = self._relative(follower)
        matches = correlate(baseline, self._amplitude, template, follower.patches)

        rows["time"], rows["joint"], rows["match"] = shape["time"], singles.summary(shape), first.power
        rows["geometry"], rows["sensitivity"] = matches.evidence - matches.power, template.sensitivity
        rows["low"], rows["high"] = _energy_band(waveform, added.patches)
        spread = np.sqrt(shape["frequency_spread"] / shape["time_spread"] / (4 * np.pi)) * added.patches.seconds
        energies, area = tiles.energies_under(waveform, spread, added.streams)
        rows["area"], rows["null"] = area, energies[2] - area
        power = np.abs(self._amplitude) ** 2
        own = Matches(power, *np.zeros((4, len(rows))))
        sites = ("leader", leading.view, self._own, own), ("follower", follower, template, matches)
        for (role, view, seen, found), excess in zip(sites, energies[:2] - area, strict=True):
            bins = view.patches.searched.sum(axis=1) + 1
            whole = by_band(view.patches.spectra, 1)[:, 0]
            rows[role]["excess"], rows[role]["around"] = excess, (whole - bins - excess) / np.sqrt(bins)
            self._note(int(rows[role]["site"][0]), view, seen, found, excess - np.sqrt(area), np.ones(len(rows), bool))
            rows[role]["noise_rise"] = np.sum(by_band(seen.spectra, view.noise_rise.shape[1]) * view.noise_rise, axis=1)

    def _relative(self, view: SitePatches) -> Template:
        spectra, sensitivity = self.wave.at(view.response)
        return Template(spectra, sensitivity / self._own.sensitivity)

    def _note(
        self,
        site: int,
        view: SitePatches,
        template: Template,
        matches: Matches,
        least: NDArray[np.float64] | float,
        seen: NDArray[np.bool_],
    ) -> None:
        at = self._rows["sites"][:, site]
        at["power"], at["delay"], at["phase"], at["seen"] = matches.power, matches.delay, matches.phase, seen
        at["snr"] = snr = np.sqrt(2 * np.maximum(matches.power * self._purity, least))
        # SNR^2 is 4 times the integral of |h|^2 / PSD over positive frequencies, and hrss^2 twice that of |h|^2.
        gain = np.sum(by_band(template.spectra, view.response.shape[1]) * view.response, axis=1)
        at["hrss"] = snr / np.sqrt(2) / np.maximum(gain, 1e-30)

    def set_reach(self, best: NDArray[np.float64]) -> None:
        """Set the leader's sensitivity against the `best` inverse ASD [patch, band] of the network."""
        self._rows["reach"] = self._own.sensitivity / self.wave.sensitivity(best)

    def add_other(self, site: int, name: str, view: SitePatches, live: NDArray[np.bool_]) -> None:
        """Count what a further site shows. It had no part in the waveform, and a deaf one adds nothing."""
        template = self._relative(view)
        matches = correlate(
            self._baseline._replace(follower=name), self._amplitude * self._purity, template, view.patches
        )
        self._rows["others"] += live * np.clip(matches.evidence, -_MOST_FROM_OTHERS, _MOST_FROM_OTHERS)
        self._note(site, view, template, matches, 0, live & (matches.evidence > 0) & (matches.power > _SEEN))
