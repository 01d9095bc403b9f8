"""Figures 6 to 15: the detector on white noise."""

# ruff: noqa: RUF001  (Greek letters are the paper's symbols)

import math

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import stats

from tfclusters.report.paper.curves import (
    FEWEST,
    Curve,
    chosen,
    curve,
    model_finding,
    percent,
    rate_figure,
    residual_figure,
    share_within,
)
from tfclusters.report.paper.experiments import ALPHAS, POISSON_ETA, SIGMAS, Experiment
from tfclusters.report.paper.result import COLOURS, Finding, Result, panels
from tfclusters.theory.published import published_density
from tfclusters.theory.rate import events_by_size
from tfclusters.theory.series import LAST_SIZE

Counts = NDArray[np.float64]

_LINKED = "σ = 5, δ = [0,0,0,0,0,0,2,3,4,4]"
_LONG, _SHORT = "T = 1 s and 1023 rows", "T = 1/32 s and 31 rows"
_RESIDUALS = "The residuals of the figure above, where their error is under 6 %. All points share the same noise."
_PRINTED_RATE = 7.28e-4


def waiting_times(short: Experiment, rates: Curve) -> Result:
    """Figure 6."""
    (point,) = np.flatnonzero(rates.eta == POISSON_ETA)
    waits = np.diff(chosen(short, True)[point].times)
    rate, published, model = (float(count[point] / rates.seconds[point]) for count in rates[3:])
    error = rate / math.sqrt(len(waits))
    p_value = stats.kstest(waits, "expon", args=(0, 1 / model)).pvalue
    figure, axis = panels()
    counts, edges = np.histogram(waits, np.linspace(0, 6 / model, 25 if len(waits) > 500 else 9))
    scale, centres = len(waits) * edges[1], (edges[1:] + edges[:-1]) / 2
    seen = counts > 0
    axis.errorbar(centres[seen], counts[seen] / scale, np.sqrt(counts[seen]) / scale, fmt="o", label="measured")
    for value, line, label in ((model, "k-", "our model"), (_PRINTED_RATE, "k:", "the paper's caption")):
        axis.semilogy(edges, value * np.exp(-value * edges), line, label=f"{label}, {value:.2e} Hz")
    axis.set(xlabel="Time between events (s)", ylabel="Probability density (1/s)")
    axis.legend()
    findings = [
        Finding(
            "The times between events are exponential.",
            f"The Kolmogorov-Smirnov test of {len(waits)} times against the model's rate gives p = {p_value:.2f}.",
            bool(p_value > 0.01),
        ),
        Finding(
            f"The rate is {_PRINTED_RATE:.2e} Hz.",
            f"({rate * 1e4:.2f} ± {error * 1e4:.2f})e-04 Hz. The paper's own formula gives {published:.2e} Hz.",
            None if error > 0.05 * rate else abs(rate - _PRINTED_RATE) < 3 * error,
        ),
    ]
    return Result("Figure 6", "Waiting times", f"η = {POISSON_ETA}, {_LINKED}, {_SHORT}.", findings, figure)


def _by_size(long: Experiment, linked: bool) -> tuple[Figure, Counts, Counts, Counts]:
    """Return a figure of the events by size at eta = 3, and the measured, published and modelled counts."""
    (count,) = (count for count in chosen(long, linked) if count.eta == 3)
    p, rows, seconds, delta = math.exp(-3), long.rows, count.seconds, count.delta if linked else None
    measured = np.array(count.by_size, float)
    published = published_density(p, 5, delta) * rows * seconds
    model = events_by_size(np.full(rows, p), 5, delta, np.ones(LAST_SIZE + 1)) * seconds
    sizes = np.arange(5, np.flatnonzero(measured).max() + 1)
    figure, axis = panels()
    seen = sizes[measured[sizes] > 0]
    axis.errorbar(seen, measured[seen] / seconds, np.sqrt(measured[seen]) / seconds, fmt="o", label="measured")
    axis.plot(sizes, published[sizes] / seconds, "k:", label="the paper's formula")
    axis.plot(sizes, model[sizes] / seconds, color="grey", linewidth=0.8, label="our model")
    axis.set(yscale="log", xlabel="Pixels in the event, S", ylabel="Rate (Hz)", xticks=sizes)
    axis.legend()
    return figure, measured, published, model


def _chi_squared(measured: Counts, predicted: Counts) -> tuple[str, bool]:
    sizes = np.flatnonzero(predicted >= FEWEST)
    # The paper's precision of 0.5 % is added to the counting error.
    value = float(((measured - predicted)[sizes] ** 2 / (predicted + (0.005 * predicted) ** 2)[sizes]).sum())
    return f"χ² = {value:.1f} for the {len(sizes)} sizes from 5 to {sizes[-1]}", bool(
        stats.chi2.sf(value, len(sizes)) > 0.001
    )


def unlinked(long: Experiment) -> list[Result]:
    """Figures 7 to 9."""
    curves = [curve(f"σ = {sigma}", long, chosen(long, False), sigma) for sigma in SIGMAS]
    close, points = share_within(curves, "published", 0.005)
    agreement = Finding(
        "The formula is good to 0.5 % most of the time.",
        f"It is within 0.5 % plus two standard errors at {close} of {points} points.",
        close >= 0.8 * points,
    )
    ratio = sum(each.measured.sum() for each in curves) / sum(each.published.sum() for each in curves)
    overall = Finding(
        "The measured and predicted curves cannot be told apart.",
        f"Over all points, the measured count is {ratio:.4f} of the predicted one.",
        bool(abs(ratio - 1) < 0.01),
    )
    figure, measured, published, _ = _by_size(long, False)
    text, fits = _chi_squared(measured, published)
    by_size = Finding("The formula describes large clusters too.", f"{text}.", fits)
    return [
        Result("Figure 7", "Rates without links", f"δ = 0, α = 0, {_LONG}.", [overall], rate_figure(curves)),
        Result("Figure 8", "Their residuals", _RESIDUALS, [agreement, model_finding(curves)], residual_figure(curves)),
        Result("Figure 9", "Sizes without links", f"η = 3, σ = 5, δ = 0, {_LONG}.", [by_size], figure),
    ]


def _groups(long: Experiment) -> Result:
    """Figure 13."""
    counts = [count for count in chosen(long, True) if count.three_or_more]
    eta, many, total = np.array([[count.eta, count.three_or_more, sum(count.by_size)] for count in counts]).T
    figure, axis = panels(height=3.2)
    axis.errorbar(eta, many / total, np.sqrt(many) / total, fmt="o-", color=COLOURS[0])
    axis.axhline(0.01, color="grey", linestyle=":")
    axis.set(yscale="log", xlabel="η", ylabel="Share of events")
    crossing = float(np.interp(-math.log(0.01), np.maximum.accumulate(-np.log(many / total)), eta))
    finding = Finding(
        "They fall below 1 % of the events near η = 3.",
        f"They fall below 1 % at η = {crossing:.2f}. At η = 2 they are {many[0] / total[0]:.1%}.",
        abs(crossing - 3) < 0.2,
    )
    return Result("Figure 13", "Events of three or more clusters", f"{_LINKED}, {_LONG}.", [finding], figure)


def linked(long: Experiment) -> list[Result]:
    """Figures 10 to 13."""
    rates = curve("measured", long, chosen(long, True))
    dense = rates.at(2)
    overshoot = Finding(
        "The formula runs almost 20 % high at η = 2.", f"Its residual is {percent(*dense)}.", 0.15 < dense[0] < 0.21
    )
    claimed = rates.at(2.8)
    precise = Finding(
        "From η = 2.8 it agrees at the simulations' precision of 1 %, though it stays a little high up to η = 3.7.",
        f"The residual is {percent(*claimed)} at η = 2.8, {percent(*rates.at(3))} at 3 and "
        f"{percent(*rates.at(3.25))} at 3.25.",
        None if claimed[1] > 0.005 else claimed[0] < 0.01 + 2 * claimed[1],
    )
    figure, measured, published, model = _by_size(long, True)
    ratios = [
        (measured[sizes].sum() / published[sizes].sum(), math.sqrt(model[sizes].sum()) / published[sizes].sum())
        for sizes in (slice(5, 8), slice(8, None))
    ]
    sizes = Finding(
        "The formula is too high below 8 pixels, and too low from there on.",
        f"We count {percent(*ratios[0])} of its prediction below 8 pixels, and {percent(*ratios[1])} from 8 on.",
        None if ratios[0][1] > 0.01 else bool(ratios[0][0] < 1 < ratios[1][0]),
    )
    ours = Finding("", f"Our model gives {_chi_squared(measured, model)[0]}.", None)
    return [
        Result("Figure 10", "Rates with links", f"{_LINKED}, α = 0, {_LONG}.", [overshoot], rate_figure([rates])),
        Result("Figure 11", "Their residuals", _RESIDUALS, [precise, model_finding([rates])], residual_figure([rates])),
        Result("Figure 12", "Sizes with links", f"η = 3, {_LINKED}, {_LONG}.", [sizes, ours], figure),
        _groups(long),
    ]


def few_rows(short: Experiment) -> list[Result]:
    """Figures 6, 14 and 15."""
    curves = [curve(f"α = {alpha:g}", short, chosen(short, True, alpha)) for alpha in ALPHAS]
    everything, findings = curves[0], []
    for alpha, each in zip(ALPHAS[1:], curves[1:], strict=True):
        same = each.seconds == everything.seconds
        total = everything.measured[same].sum()
        kept, error = each.measured[same].sum() / total, math.sqrt(alpha * (1 - alpha) / total)
        findings.append(
            Finding(
                f"α = {alpha:g} keeps {100 * (1 - alpha):g} % of the events.",
                f"It keeps {percent(kept, error)}.",
                bool(abs(kept - (1 - alpha)) < 3 * error),
            )
        )
    value, error = everything.at(3)
    edges = Finding(
        "With 31 rows the formula runs high, but by under about 10 % where clusters are sparse.",
        f"Its residual is {percent(value, error)} at η = 3, and {percent(*everything.at(2))} at η = 2.",
        -2 * error < value < 0.1 + 2 * error,
    )
    return [
        waiting_times(short, everything),
        Result("Figure 14", "The threshold on summed power", f"{_LINKED}, {_SHORT}.", findings, rate_figure(curves)),
        Result(
            "Figure 15", "The band's edges", _RESIDUALS, [edges, model_finding(curves)], residual_figure(curves[:1])
        ),
    ]
