"""Figure 5: a signal six time steps long and one row wide, at one false alarm in 3600 steps of 512 rows."""

# ruff: noqa: RUF001  (Greek letters are the paper's symbols)

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from tfclusters.clustering.clusters import label_clusters
from tfclusters.report.paper.result import COLOURS, ComparedTable, Finding, Result, panels
from tfclusters.seeds import generator
from tfclusters.theory.detection import detection_probability, rectangle
from tfclusters.theory.ideal import ideal_detection_probability, ideal_threshold
from tfclusters.theory.optimiser import SearchSpace, delta_of
from tfclusters.theory.published import published_rate
from tfclusters.theory.rate import solve_for_p

Rule = tuple[int, tuple[int, ...]]  # sigma and delta

STEPS, ROWS, RATE = 6, 512, 1 / 3600
FAINT: Rule = (3, (0, 0, 3))
LOUD: Rule = (4, (0, 0, 0, 0, 2, 0))
CROSSING = 2.875
_BOX_FALSE_ALARM = RATE * STEPS / ROWS
_ARRIVALS = 8
_TRIALS = 10_000


@functools.cache
def p_of(rule: Rule) -> float:
    """Return the `p` at which the published formula gives the example's rate."""
    return solve_for_p(lambda p: published_rate(p, *rule, 1, ROWS), RATE)


def probability(rule: Rule, rho: float, arrivals: int = 1, p: float | None = None) -> float:
    """Return the probability of detection at the paper's SNR `rho`, the root of the power in each of the six pixels."""
    return detection_probability(rectangle(STEPS, 1, STEPS * rho**2, arrivals), p or p_of(rule), *rule)


def best_rule(rho: float, arrivals: int = 1) -> Rule:
    """Return the rule that the optimiser finds."""
    choice = SearchSpace(rectangle(STEPS, 1, STEPS * rho**2, arrivals), RATE / ROWS).ranked()[0]
    return choice[0], tuple(delta_of(choice))


def paper_probability(rho: float, arrivals: int = 1) -> float:
    """Return the probability of detection with the rule that the paper chooses."""
    return probability(FAINT if rho < CROSSING else LOUD, rho, arrivals)


def ideal_probability(rho: float, arrivals: int = 1) -> float:
    """Return that of the ideal detector, which needs a seventh pixel when the signal is off the grid."""
    return ideal_detection_probability(STEPS * rho**2, STEPS + (arrivals > 1), _BOX_FALSE_ALARM)


def simulated(rule: Rule, rho: float, trials: int = _TRIALS) -> float:
    """Return the share of trials in which the detector's clustering finds the signal, with noise all around it."""
    random = generator(0, "paper", "narrow band", round(1000 * rho))
    amplitude = random.standard_normal((trials, STEPS + 10, 9, 2), np.float32) / math.sqrt(2)
    amplitude[:, 5:-5, 4, 0] += rho
    black = (amplitude**2).sum(axis=3) > -math.log(p_of(rule))
    labels = label_clusters(black.reshape(-1, 9), *rule).reshape(black.shape)
    return float(labels[:, 5:-5, 4].any(axis=1).mean())


def loss(level: float, arrivals: int = 1) -> float:
    """Return by what fraction the ideal detector's SNR is below that of the paper's rules, at equal probability."""

    def rho_of(curve: Callable[[float, int], float]) -> float:
        return float(brentq(lambda rho: curve(rho, arrivals) - level, 0.5, 6, xtol=1e-4))

    return 1 - rho_of(ideal_probability) / rho_of(paper_probability)


def _text(rule: Rule) -> str:
    return f"σ = {rule[0]}, δ = [{','.join(map(str, rule[1]))}]"


def _findings(best: dict[float, Rule]) -> list[Finding]:
    crossing = brentq(lambda rho: probability(LOUD, rho) - probability(FAINT, rho), 1.5, 3.5)
    apart = max(abs(probability(LOUD, rho) - probability(FAINT, rho)) for rho in np.arange(1, 5, 0.1))
    level = brentq(lambda p: probability(LOUD, CROSSING, p=p) - probability(FAINT, CROSSING), 1e-3, 0.1)
    gain = {rho: probability(rule, rho) - paper_probability(rho) for rho, rule in best.items()}
    rho = max(gain, key=lambda rho: gain[rho])
    losses = [loss(share, arrivals) for share in (0.1, 0.5, 0.9, 0.99) for arrivals in (1, _ARRIVALS)]
    thresholds = [ideal_threshold(pixels, _BOX_FALSE_ALARM) for pixels in (6, 7)]
    return [
        Finding(
            f"{_text(FAINT)} beats {_text(LOUD)} below ρ = {CROSSING}, and not above.",
            f"The order is the same, but on the grid they cross at ρ = {crossing:.2f}. They are never more than "
            f"{apart:.3f} apart, so the crossing is poorly defined: raising the second's η by "
            f"{math.log(p_of(LOUD) / level):.2f}, from {-math.log(p_of(LOUD)):.2f}, moves it to {CROSSING}.",
            bool(abs(crossing - CROSSING) < 0.1),
        ),
        Finding(
            "These two are the best settings at every ρ.",
            f"At ρ = {rho:g}, {_text(best[rho])} detects {probability(best[rho], rho):.3f} of the signals against "
            f"{paper_probability(rho):.3f}, at the same false-alarm rate. Each of the paper's settings has one link. "
            "Two white pixels can break the line into pieces of 1, 1 and 2, which both miss, or of 1 and 3 or 2 and 2, "
            "which the second misses. More links catch more of these than their higher threshold loses. "
            "The table gives the exact sums, and the detector's own results with noise around the signal.",
            bool(gain[rho] < 0.005),
        ),
        Finding(
            "The loss in SNR against the ideal detector is about 30 % or less.",
            f"{min(losses):.0%} to {max(losses):.0%} with the paper's settings, for probabilities of 0.1 to 0.99.",
            max(losses) < 0.33,
        ),
        Finding(
            "The ideal detector's thresholds are 23.87 for 6 pixels and 25.55 for 7.",
            "{:.3f} and {:.3f}, for a false-alarm probability of 6 / (3600 × 512).".format(*thresholds),
            bool(np.allclose(thresholds, [23.87, 25.55], rtol=0, atol=0.01)),
        ),
    ]


def efficiency() -> Result:
    """Figure 5."""
    rhos = np.linspace(0.5, 4, 36)
    best = {rho: best_rule(rho) for rho in (1.5, 2.0, 2.5, 3.0, 3.5)}
    figure, axis = panels()
    for arrivals, line, where in ((1, "-", "on the grid"), (_ARRIVALS, "-.", "at random")):
        for name, curve, colour in (
            ("ideal", ideal_probability, "black"),
            ("paper's settings", paper_probability, COLOURS[0]),
        ):
            axis.plot(rhos, [curve(rho, arrivals) for rho in rhos], line, color=colour, label=f"{name}, {where}")
    exact = [probability(rule, rho) for rho, rule in best.items()]
    axis.plot(list(best), exact, "o", color=COLOURS[1], label="best settings, on the grid")
    axis.set(xlabel="ρ", ylabel="Probability of detection")
    axis.legend(loc="lower right", fontsize="small")

    def both(rule: Rule, rho: float) -> str:
        return f"{probability(rule, rho):.3f} ({simulated(rule, rho):.3f})"

    rows = [
        ([f"{rho:g}", both(FAINT, rho), both(LOUD, rho), _text(rule), both(rule, rho)], False)
        for rho, rule in best.items()
    ]
    table = ComparedTable(["ρ", _text(FAINT), _text(LOUD), "best settings", "their probability"], rows)
    method = (
        "The signal has the power ρ² in each of 6 pixels of one row, so its matched-filter SNR is 3.46 ρ. Arriving at "
        "random, the same power covers 7 pixels. Each setting's p is from the paper's formula. Probabilities are "
        f"exact sums over the signal's pixels; in brackets, {_TRIALS} trials of the detector's clustering."
    )
    return Result("Figure 5", "A narrow-band signal", method, _findings(best), figure, table)
