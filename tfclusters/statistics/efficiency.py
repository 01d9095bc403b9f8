"""The fraction of injections found, against their amplitude."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy  # which loads its slow optimisers only when they are used
from numpy.typing import ArrayLike, NDArray
from scipy import special

from tfclusters.seeds import generator
from tfclusters.statistics.astrophysics import beaming
from tfclusters.statistics.counting import ONE_SIGMA, binomial_interval

FEWEST_INJECTIONS = 10
# The fit allows for this share of chance coincidences, so that one of them cannot bend the curve's quiet end.
CHANCE_RECOVERY = 1e-3
# The fractional error in hrss that no number of injections removes, because the true curve is not quite the sigmoid.
SHAPE_ERROR = 0.03
_BAND = 0.5 + ONE_SIGMA * np.array([-0.5, 0, 0.5])
_SURE, _MISFIT = 0.999, 0.03  # a fit that misses a bin's interval by less moves no limit by much

Array = NDArray[np.float64]


class Bins(NamedTuple):
    """Injections counted in equal steps of log hrss. `hrss` is each bin's geometric mean; empty bins are left out."""

    hrss: Array
    start: Array
    end: Array
    found: NDArray[np.int64]
    total: NDArray[np.int64]


class Estimate(NamedTuple):
    """A value between the ends of its 68 % interval."""

    low: float
    value: float
    high: float

    def widened(self, error: float) -> "Estimate":
        """Add a fractional error in quadrature."""
        below, above = np.exp(np.hypot(np.log([self.value / self.low, self.high / self.value]), error)).tolist()
        return Estimate(self.value / below, self.value, self.value * above)


def count_in_bins(hrss: Array, found: NDArray[np.bool_], bins: int | None = None) -> Bins:
    """Count injections in `bins` bins; by default in as many as leave each with a useful number."""
    bins = bins or int(np.clip(round(np.sqrt(len(hrss))), 1, 24))
    edges = np.geomspace(hrss.min(), hrss.max(), bins + 1)
    index = np.searchsorted(edges[1:-1], hrss, side="right")
    total = np.bincount(index, minlength=bins)
    used = total > 0
    centres = np.exp(np.bincount(index, np.log(hrss), bins)[used] / total[used])
    return Bins(
        centres, edges[:-1][used], edges[1:][used], np.bincount(index[found], minlength=bins)[used], total[used]
    )


def too_few(hrss: Array) -> str | None:
    """A note, if the injections in live time are too few for a fit."""
    return f"fewer than {FEWEST_INJECTIONS} injections fell in live time" if len(hrss) < FEWEST_INJECTIONS else None


def _sigmoid(parameters: Array, log_hrss: Array) -> Array:
    """Efficiency [curve, amplitude]: ``plateau Phi(tail u + extra bend (1 - exp(-u / bend)))``, u = ln hrss - middle.

    With sources all over the sky the curve starts abruptly and levels off slowly, which a symmetric sigmoid cannot
    follow. Here the slope falls from ``tail + extra`` in the middle to `tail` at the loud end.
    """
    middle, logit_plateau, *shape = parameters.T[..., None]
    tail, extra, bend = np.exp(shape)
    offset = log_hrss - middle
    score = tail * offset - extra * bend * np.expm1(np.minimum(-offset / bend, 50))
    return special.expit(logit_plateau) * special.ndtr(score)


def _crossing(parameters: Array, efficiency: float) -> Array:
    """The log hrss at which each `_sigmoid` reaches `efficiency`; infinite where its plateau is lower."""
    middle, logit_plateau, *shape = parameters.T
    tail, extra, bend = np.exp(shape)
    share = efficiency / special.expit(logit_plateau)
    straight = (special.ndtri(np.where(share < 1, share, 0.5)) - extra * bend) / tail
    offset = straight + bend * special.wrightomega(np.log(extra / tail) - straight / bend)
    return np.where(share < 1, middle + offset, np.inf)


def _log_posterior(parameters: Array, bins: Bins) -> Array:
    log_hrss = np.log(bins.hrss)
    inside = np.clip(parameters, [log_hrss[0] - 3, -15, -6, -6, -6], [log_hrss[-1] + 3, 25, 6, 6, 6])
    # The plateau is Beta(1, 1/2). The two slopes and the bend are log-normal, within a factor of e of 1.
    prior = special.log_expit(inside[:, 1]) + special.log_expit(-inside[:, 1]) / 2 - (inside[:, 2:] ** 2).sum(1) / 2
    missed = (1 - CHANCE_RECOVERY) * (1 - _sigmoid(inside, log_hrss))
    likelihood = np.log1p(-missed) @ bins.found + np.log(missed) @ (bins.total - bins.found)
    return np.where((inside == parameters).all(axis=1), prior + likelihood, -np.inf)


def _sample(log_density: Callable[[Array], Array], peak: Array) -> Array:
    """Draw from a density by differential-evolution Metropolis steps."""
    random, half = generator(0, "efficiency"), 64
    walkers = peak + 0.02 * random.standard_normal((2, half, len(peak)))
    density = np.array([log_density(group) for group in walkers])
    kept = []
    for step in range(800):
        moving, guides = step % 2, walkers[1 - step % 2]
        stride = guides[random.permutation(half)] - guides[random.permutation(half)]
        proposed = walkers[moving] + random.uniform(0.1, 1, (half, 1)) * stride
        proposed_density = log_density(proposed)
        accept = proposed_density > density[moving] - random.exponential(size=half)
        walkers[moving, accept], density[moving, accept] = proposed[accept], proposed_density[accept]
        if step >= 400 and step % 20 == 0:
            kept.append(walkers.reshape(-1, len(peak)).copy())
    return np.concatenate(kept)


@dataclass(frozen=True)
class EfficiencyCurve:
    """The sigmoids that the injections allow. It says nothing about amplitudes that were not injected.

    Attributes
    ----------
    samples
        Parameters of each sigmoid, drawn from the binomial likelihood with weak priors.
    bins
        The injections, counted.
    quietest_found
        The hrss below which efficiency is taken as zero, in strain per root hertz.
    """

    samples: Array
    bins: Bins
    quietest_found: float

    @classmethod
    def fit(cls, hrss: Array, found: NDArray[np.bool_], bins: int = 120) -> "EfficiencyCurve | None":
        """Fit to each injection's hrss and fate, in so many `bins`. None if they are too few, or if none was found."""
        if too_few(hrss) or not found.any():
            return None
        fine = count_in_bins(hrss, found, bins)
        starts = np.array([[middle, 3.0, 0.0, 0.0, 0.0] for middle in np.log(fine.hrss)])
        start = starts[np.argmax(_log_posterior(starts, fine))]
        peak = scipy.optimize.minimize(lambda x: -_log_posterior(x[None], fine)[0], start, method="Nelder-Mead").x
        samples = _sample(lambda x: _log_posterior(x, fine), peak)
        return cls(samples, count_in_bins(hrss, found), float(hrss[found].min()))

    @property
    def span(self) -> tuple[float, float]:
        """The least and greatest hrss injected."""
        return float(self.bins.start[0]), float(self.bins.end[-1])

    def band(self, hrss: ArrayLike) -> Array:
        """Rows of low, median and high efficiency at each `hrss`, the band holding 68 %."""
        return np.quantile(_sigmoid(self.samples, np.log(hrss)), _BAND, axis=0)

    def hrss_at(self, efficiency: float) -> Estimate | str:
        """The hrss at which `efficiency` is reached, or why the injections do not tell."""
        low, value, high = np.quantile(_crossing(self.samples, efficiency), _BAND, method="nearest")
        least, greatest = np.log(self.span)
        if value > greatest:
            return "not reached by the loudest injections"
        if value < least:
            return "already passed by the quietest injections"
        if low < least or high > greatest:
            return "not pinned down within the injected range"
        return Estimate(*np.exp([low, value, high]).tolist()).widened(SHAPE_ERROR)

    def misfits(self) -> NDArray[np.bool_]:
        """The bins that the fit misses by over 0.03 beyond their 99.9 % interval, as when loud signals are lost."""
        low, high = binomial_interval(self.bins.found, self.bins.total, _SURE)
        at_start, at_end = (
            1 - (1 - CHANCE_RECOVERY) * (1 - self.band(each)[1]) for each in (self.bins.start, self.bins.end)
        )
        return (at_start > high + _MISFIT) | (at_end < low - _MISFIT)

    def doubts(self) -> list[str]:
        """Notes for the reader of any number that comes from this fit."""
        return ["the fit misses some bins, so trust the measured points"] if self.misfits().any() else []

    def _miscalibrated(self, hrss: Array, calibration_error: float) -> Array:
        """Efficiency [curve, true hrss], each curve with its own draw of the calibration."""
        count = len(self.samples)
        scores = special.ndtri((generator(0, "calibration").permutation(count) + 0.5) / count)
        seen = np.log(hrss) + np.hypot(calibration_error, SHAPE_ERROR) * scores[:, None]
        efficiency = _sigmoid(self.samples, np.minimum(seen, np.log(self.span[1])))
        # Where the fit fails, the count in that bin stands in for it.
        measured = self.bins.found / self.bins.total
        for index in np.flatnonzero(self.misfits()):
            end = np.inf if index == len(measured) - 1 else np.log(self.bins.end[index])
            inside = (seen >= np.log(self.bins.start[index])) & (seen <= end)
            efficiency[inside] = np.minimum(efficiency[inside], measured[index])
        return np.where(seen >= np.log(self.quietest_found), efficiency, 0.0)

    def lower_bound(self, hrss: Array, confidence: float, calibration_error: float) -> Array:
        """The efficiency that is exceeded at each true `hrss`, with this confidence in the fit and the calibration."""
        return np.quantile(self._miscalibrated(hrss, calibration_error), 1 - confidence, axis=0)

    def sure_hrss(self, efficiency: float, calibration_error: float, amplitudes: Array | None = None) -> float | None:
        """The least true hrss that is found this often, on average over the fits and the calibration, if any is.

        With `amplitudes`, a source sends us that hrss times any one of them.
        """
        amplitudes, grid = np.ones(1) if amplitudes is None else amplitudes, np.geomspace(*self.span, 400)
        mean = self._miscalibrated(grid, calibration_error).mean(axis=0)
        sent = grid / amplitudes.mean()
        mean = np.interp(np.log(np.outer(sent, amplitudes)), np.log(grid) - 1e-9, mean, left=0).mean(axis=1)
        first = int(np.argmax(mean >= efficiency))
        return float(np.interp(efficiency, mean[first - 1 : first + 1], sent[first - 1 : first + 1])) if first else None

    def shells(self) -> tuple[Array, Array]:
        """Values of hrss, and the share of the sensitive volume that has each."""
        hrss = np.geomspace(self.quietest_found, self.span[1], 160)
        volumes = self.band(hrss)[1] * (hrss[0] / hrss) ** 3
        return hrss, volumes / volumes.sum()

    def volume(self, confidence: float, calibration_error: float) -> float:
        """Lower bound on the sensitive volume of a source whose hrss is 1 at unit distance.

        This is ``4 pi integral(efficiency hrss**-4 dhrss)`` in Euclidean space. Sources outside the injected range
        count as missed.
        """
        log_hrss = np.linspace(np.log(self.quietest_found), np.log(self.span[1]), 160)
        integrand = self._miscalibrated(np.exp(log_hrss), calibration_error) * np.exp(-3 * log_hrss)
        return float(np.quantile(4 * np.pi * np.trapezoid(integrand, log_hrss), 1 - confidence))


class InjectedAmplitudes(NamedTuple):
    """One waveform's injections in live time: their hrss, and their inclination in radians if it shapes the wave."""

    hrss: Array
    inclination: Array

    def isotropic_curve(self, found: NDArray[np.bool_]) -> EfficiencyCurve | None:
        """For a rotating source, efficiency against the hrss that an isotropic one of the same energy would give.

        Those that face us are both louder and, being circularly polarized, easier to find.
        """
        if not len(self.hrss):
            return None
        isotropic, (least, most) = (
            self.hrss / beaming("rotating", np.cos(self.inclination)),
            beaming("rotating", [0, 1]),
        )
        # Only in this range was every inclination injected.
        even = (isotropic >= self.hrss.min() / least) & (isotropic <= self.hrss.max() / most)
        return EfficiencyCurve.fit(isotropic[even], found[even])
