"""A run's time without its long gaps, for figures and for shares of the time."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from tfclusters import intervals
from tfclusters.products.plan import RunPlan
from tfclusters.products.summary import Loss
from tfclusters.report.canvas import GREY
from tfclusters.report.formats import counted, duration, time_unit, utc

_LONG_GAP = 0.25  # of the time with data
_GAP_WIDTH, _ALL_GAPS = 0.04, 0.3  # of that time: what a gap takes up on an axis, and all of them at most
_LABEL_WIDTH = 0.27  # of the axis
_MOST_MARKED = 50


class TimeAxis:
    """The `stretches` of a plan's time, with the `gaps` between them narrowed. Its coordinate is in seconds."""

    def __init__(self, plan: RunPlan) -> None:
        held = intervals.union(*(each.usable if plan.targets else each.data for each in plan.segments.values()))
        gaps = intervals.subtract(plan.requested, held)
        self.gaps = gaps[gaps[:, 1] - gaps[:, 0] > _LONG_GAP * intervals.duration(held)] if len(held) else gaps[:0]
        self.stretches = intervals.subtract(plan.requested, self.gaps)
        self.seconds, count = intervals.duration(self.stretches), len(self.stretches)
        steps = np.diff(self.stretches.ravel())
        steps[1::2] = self.seconds * min(_GAP_WIDTH, _ALL_GAPS / count)
        self._knots = np.r_[0, np.cumsum(steps)]
        self.length = float(self._knots[-1])

    def place(self, gps: ArrayLike) -> NDArray[np.float64]:
        """Where GPS times lie on it."""
        return np.asarray(np.interp(np.asarray(gps, float), self.stretches.ravel(), self._knots))

    def time_at(self, places: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(np.interp(places, self._knots, self.stretches.ravel()))

    def draw(self, *stack: Axes) -> float:
        """Make it the x axis of these panels. Returns the seconds in one unit of that."""
        (unit, name), starts = time_unit(self.seconds), self._knots[::2]
        stack[-1].set_xlim(0, self.length / unit)
        if len(self.stretches) == 1:
            stack[-1].set_xlabel(f"Time [{name}] from {utc(self.stretches[0, 0])} UTC")
            return unit
        for axes in stack if len(starts) <= _MOST_MARKED else ():
            for start, end in self._knots[1:-1].reshape(-1, 2) / unit:
                axes.axvspan(start, end, facecolor="white", edgecolor=GREY, hatch="////", linewidth=0, zorder=3)
        named = [0]
        for index, start in enumerate(starts):
            named += [index] * bool(start - starts[named[-1]] > _LABEL_WIDTH * self.length)
        stack[-1].set_xticks(starts[named] / unit, [utc(time)[:-3] for time in self.stretches[named, 0]], size=7.5)
        stack[-1].set_xlabel(f"{duration(self.seconds)} in UTC, without {counted(len(starts) - 1, 'long gap')}")
        return unit

    def apart_from_gaps(self, losses: list[Loss]) -> list[Loss]:
        """The losses less the long gaps, which were charged to the first reasons."""
        left, kept = intervals.duration(self.gaps), []
        for reason, seconds in losses:
            taken = min(seconds, left)
            left -= taken
            kept += [Loss(reason, seconds - taken)] * (seconds - taken > 1e-3)
        return kept
