"""Measured rates against the threshold, beside the paper's formula and the model."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from tfclusters.report.paper.experiments import Count, Experiment
from tfclusters.report.paper.result import COLOURS, Finding, panels
from tfclusters.theory.published import published_rate
from tfclusters.theory.rate import false_alarm_rate

FEWEST = 25  # expected events, below which a point is not judged


class Curve(NamedTuple):
    """One setting at several thresholds. Predictions are counts in the same `seconds`."""

    label: str
    eta: NDArray[np.float64]
    seconds: NDArray[np.float64]
    measured: NDArray[np.float64]
    published: NDArray[np.float64]
    model: NDArray[np.float64]

    @property
    def usable(self) -> NDArray[np.bool_]:
        """Where there are enough events to judge."""
        return self.model >= FEWEST

    def residual(self, predicted: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The paper's (predicted - measured) / predicted, and its standard error."""
        return 1 - self.measured / predicted, np.sqrt(self.model) / predicted

    def at(self, eta: float) -> tuple[float, float]:
        """The published formula's residual and its error, interpolated to the threshold `eta`."""
        value, error = self.residual(self.published)
        return float(np.interp(eta, self.eta, value)), float(np.interp(eta, self.eta, error))


def chosen(experiment: Experiment, linked: bool, alpha: float = 0.0) -> list[Count]:
    """Return the counts of `experiments.measure` for one setting, by rising threshold."""
    return [count for count in experiment.counts if any(count.delta) == linked and count.alpha == alpha]


@functools.cache
def _predicted(eta: float, sigma: int, delta: tuple[int, ...] | None, resolution: float, rows: int) -> list[float]:
    return [rate(math.exp(-eta), sigma, delta, resolution, rows) for rate in (published_rate, false_alarm_rate)]


def curve(label: str, experiment: Experiment, counts: list[Count], sigma: int | None = None) -> Curve:
    """Add the predictions to `counts`. A `sigma` above theirs, without links, keeps the clusters of that size."""
    points = []
    for count in counts:
        rule = (sigma or count.sigma, None if sigma else tuple(count.delta))
        rates = _predicted(count.eta, *rule, experiment.resolution, experiment.rows)
        predicted = [rate * (1 - count.alpha) * count.seconds for rate in rates]
        points.append([count.eta, count.seconds, sum(count.by_size[sigma or 0 :]), *predicted])
    return Curve(label, *np.array(points).T)


def percent(value: float, error: float) -> str:
    """Return a fraction and its error as a percentage."""
    return f"{100 * value:.1f} ± {100 * error:.1f} %"


def rate_figure(curves: Sequence[Curve]) -> Figure:
    """Plot the rates."""
    figure, axis = panels()
    for each, colour in zip(curves, COLOURS, strict=False):
        seen = each.measured > 0
        rate, error = each.measured / each.seconds, np.sqrt(each.measured) / each.seconds
        axis.errorbar(each.eta[seen], rate[seen], error[seen], fmt="o", markersize=4, color=colour, label=each.label)
        first = each is curves[0]
        axis.plot(each.eta, each.published / each.seconds, "k:", label="the paper's formula" if first else None)
        axis.plot(
            each.eta, each.model / each.seconds, color="grey", linewidth=0.8, label="our model" if first else None
        )
    axis.set(yscale="log", xlabel="η", ylabel="Rate (Hz)")
    axis.legend(fontsize="small")
    return figure


def residual_figure(curves: Sequence[Curve]) -> Figure:
    """Plot the residuals of the two predictions side by side."""
    figure, axes = panels(1, 2, sharey=True)
    for axis, field, title in zip(axes, ("published", "model"), ("The paper's formula", "Our model"), strict=True):
        axis.axhline(0, color="black", linewidth=0.8)
        for turn, (each, colour) in enumerate(zip(curves, COLOURS, strict=False)):
            value, error = each.residual(getattr(each, field))
            shown = error < 0.06
            eta = each.eta[shown] + 0.025 * turn
            axis.errorbar(
                eta, 100 * value[shown], 100 * error[shown], fmt="o", markersize=4, color=colour, label=each.label
            )
        axis.set(xlabel="η", title=title)
    axes[0].set_ylabel("(predicted - measured) / predicted (%)")
    axes[1].legend(fontsize="small")
    return figure


def share_within(curves: Sequence[Curve], field: str, tolerance: float) -> tuple[int, int]:
    """Count the usable points that the prediction `field` meets within `tolerance` plus two errors, and all."""
    pairs = [(each.residual(getattr(each, field)), each.usable) for each in curves]
    close = np.concatenate([(np.abs(value) <= tolerance + 2 * error)[usable] for (value, error), usable in pairs])
    return int(close.sum()), len(close)


def model_finding(curves: Sequence[Curve]) -> Finding:
    """Say how well our own model does."""
    close, points = share_within(curves, "model", 0.005)
    return Finding("", f"Our model is within 0.5 % plus two standard errors at {close} of {points} points.", None)
