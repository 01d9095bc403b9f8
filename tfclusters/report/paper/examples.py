"""Figures 1 to 4 and Theorem 1: the chirp, the range, and the densities of clusters and pairs."""

# ruff: noqa: RUF001  (Greek letters are the paper's symbols)

import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from tfclusters.clustering.clusters import label_clusters
from tfclusters.clustering.events import map_events
from tfclusters.clustering.settings import PAPER_DELTA, SearchSettings
from tfclusters.clustering.spectrogram import grids, spectrogram
from tfclusters.clustering.thresholds import black_pixels, estimate
from tfclusters.report.paper.result import COLOURS, Finding, Result, panels
from tfclusters.seeds import generator
from tfclusters.theory import estimator
from tfclusters.theory.checks import MAX_SIZE
from tfclusters.theory.published import pair_density, published_density
from tfclusters.theory.ranges import clustering_range

_LINES = {0.1: "-", 1e-2: "--", 1e-3: "-.", 1e-4: ":"}
_VIRGO_MPC, _GALAXY_MPC = 16.5, 0.03


def _chirp_in_noise(sample_rate: int, seconds: int, merger: int) -> NDArray[np.float64]:
    import lal
    import lalsimulation

    mass, spins, geometry = 10 * lal.MSUN_SI, (0,) * 6, (20e6 * lal.PC_SI, 0, 0, 0, 0, 0)
    plus, _ = lalsimulation.SimInspiralChooseTDWaveform(
        mass, mass, *spins, *geometry, 1 / sample_rate, 20, 20, None, lalsimulation.IMRPhenomD
    )
    chirp = plus.data.data * 1.7e-21 / np.abs(plus.data.data).max()
    strain = generator(0, "paper", "chirp").standard_normal(seconds * sample_rate) * 5e-23 * math.sqrt(1000)
    # The part that would begin before the data does is far below the noise.
    start = merger * sample_rate - int(np.abs(chirp).argmax())
    strain[max(start, 0) : start + len(chirp)] += chirp[max(-start, 0) :]
    return strain


def steps() -> Result:
    """Figure 1."""
    sample_rate, seconds, merger, top = 16384, 16, 8, 1024
    settings = SearchSettings((1 / 8,), 0.1, 5, PAPER_DELTA, band=(8, top))
    (grid,) = grids(settings, sample_rate)
    power = spectrogram(_chirp_in_noise(sample_rate, seconds, merger), grid, gain=1e21)
    pixels = black_pixels(power, estimate(power, grid.p))
    black = np.zeros(power.shape, bool)
    black[pixels.column, pixels.row] = True
    labels = label_clusters(black, settings.sigma, settings.delta)
    clusters = map_events(pixels, grid, 0, settings)
    events = map_events(pixels, grid, 0, dataclasses.replace(settings, alpha=0.99))
    kept = np.isin(labels, 1 + np.flatnonzero(np.isin(clusters["power"], events["power"])))

    figure, axes = panels(3, height=7, sharex=True, sharey=True)
    titles = ("(ii) black pixels", "(iii) significant clusters", "(iv) after the threshold on summed power")
    for axis, shown, title in zip(axes, (black, labels > 0, kept), titles, strict=True):
        axis.imshow(
            shown.T, "Greys", origin="lower", aspect="auto", extent=(0, seconds, 4, top + 4), interpolation="none"
        )
        axis.set(ylabel="Frequency (Hz)", title=title)
        axis.grid(False)
    axes[-1].set_xlabel("Time (s)")
    loudest = clusters[clusters["significance"].argmax()]
    on_chirp = (events["tstart"] <= merger) & (events["fstart"] < 60)
    ours = (
        f"{black.sum()} black pixels give {len(clusters)} clusters, of which {len(events)} pass step (iv), "
        f"{on_chirp.sum()} of them on the chirp. The most significant has {loudest['size']} pixels, from "
        f"{loudest['tstart']:g} to {loudest['tend']:g} s and {loudest['fstart']:g} to {loudest['fend']:g} Hz."
    )
    found = bool(loudest["power"] in events["power"][on_chirp])
    method = (
        "Two black holes of 10 solar masses merge at 8 s, in white noise at the paper's level. IMRPhenomD from 20 Hz "
        "stands in for the paper's mock waveform, scaled to the same peak strain of 1.7e-21. T = 1/8 s, p = 0.1, "
        "σ = 5, δ = [0,0,0,0,0,0,2,3,4,4] and α = 0.99, up to 1024 Hz, with thresholds estimated from the data."
    )
    finding = Finding("The chirp is strong, and survives all four steps.", ours, found)
    return Result("Figure 1", "The steps, on a chirp", method, [finding], figure)


def cluster_range() -> Result:
    """Figure 2."""
    import lalsimulation

    frequency = np.geomspace(40, 3000, 400)
    distance = clustering_range(frequency, np.sqrt([lalsimulation.SimNoisePSDiLIGOSRD(f) for f in frequency]))
    figure, axis = panels()
    axis.loglog(frequency, distance, color=COLOURS[0])
    axis.set(xlabel="Frequency (Hz)", ylabel="Distance (Mpc)")
    findings = []
    for name, mpc, theirs in (
        ("the Virgo cluster", _VIRGO_MPC, 300),
        ("the far side of the Galaxy", _GALAXY_MPC, 1250),
    ):
        axis.axhline(mpc, color="grey", linestyle=":")
        axis.annotate(name, (42, mpc * 1.2), color="dimgrey")
        highest = frequency[distance >= mpc].max()
        findings.append(
            Finding(
                f"Sources as far as {name} form clusters below about {theirs} Hz.",
                f"Below {highest:.0f} Hz, for {mpc:g} Mpc.",
                bool(abs(highest / theirs - 1) < 0.25),
            )
        )
    method = (
        "The paper's order-of-magnitude estimate with T = 0.1 s and lalsuite's initial LIGO design curve. "
        "Frequencies within 25 % count as agreeing."
    )
    return Result("Figure 2", "How far rotating sources form clusters", method, findings, figure)


def cluster_sizes() -> Result:
    """Figure 3."""
    figure, axis = panels()
    sigmas = np.arange(1, MAX_SIZE + 1)
    above = {p: np.cumsum(published_density(p, 1, None)[::-1])[::-1][sigmas] for p in _LINES}
    for p, line in _LINES.items():
        axis.semilogy(sigmas, above[p], line, color=COLOURS[0], label=f"p = {p:g}")
    axis.set(xlabel="σ", ylabel="Clusters of σ or more, per pixel", ylim=(1e-20, 1))
    axis.legend()
    ratios = above[0.1][1:] / above[0.1][:-1]
    ours = f"At p = 0.1, each step in σ from 1 to {MAX_SIZE} multiplies it by {ratios.min():.2f} to {ratios.max():.2f}."
    finding = Finding("The rate falls nearly exponentially with σ.", ours, None)
    return Result("Figure 3", "Clusters against their size", "From the perimeter polynomials.", [finding], figure)


def pair_distances() -> Result:
    """Figure 4."""
    figure, axes = panels(2, 5, height=5, sharex=True, sharey=True)
    sizes = [(a, b) for a in range(1, 5) for b in range(a, 5)]
    distances = range(2, 11)
    density = np.array([[[pair_density(p, *pair, d) for d in distances] for p in _LINES] for pair in sizes])
    for axis, pair, curves in zip(axes.flat, sizes, density, strict=True):
        for (p, line), curve in zip(_LINES.items(), curves, strict=True):
            axis.semilogy(distances, curve, line, color=COLOURS[0], label=f"p = {p:g}")
        axis.set(title="sizes {} and {}".format(*pair), xticks=distances[::2])
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.supxlabel("δ")
    figure.supylabel("Pairs within δ, per pixel")
    ours = (
        f"At p = 0.1 and δ = 4 there are {density[0, 0, 2]:.2g} pairs of single pixels, and {density[-1, 0, 2]:.2g} "
        f"pairs of size 4, for each pixel. At p = 0.01 there are {density[0, 1, 2]:.2g} and {density[-1, 1, 2]:.2g}."
    )
    finding = Finding("Pairs grow with δ and with p, and are rarer for large clusters.", ours, None)
    return Result("Figure 4", "Pairs against their distance", "From the counts of Table I.", [finding], figure)


def theorem() -> Result:
    """Theorem 1, part (i)."""
    pixels, beta, trials = 512, 2.0, 400
    random = generator(0, "paper", "theorem")
    noise = (random.standard_normal((trials, pixels)) + 1j * random.standard_normal((trials, pixels))) / math.sqrt(2)
    powers = np.geomspace(1, 1e5, 11)
    figure, axis = panels(height=3.2)
    held = {}
    for name, estimate_power in (
        ("the paper's sum", estimator.excess_power),
        ("amplitudes shrunk", estimator.power_lower_bound),
    ):
        held[name] = [
            np.mean(
                [estimate_power(trial, beta) <= power for trial in abs(noise + np.eye(1, pixels) * power**0.5) ** 2]
            )
            for power in powers
        ]
        axis.semilogx(powers, held[name], "o-", label=name, color=COLOURS[len(held) - 1])
    promised = estimator.universal_threshold(pixels, beta)[1]
    axis.set(xlabel="The signal's power Q, in one pixel", ylabel="Share of trials with estimate ≤ Q", ylim=(0.4, 1.03))
    axis.legend()
    theirs, ours = (min(shares) for shares in held.values())
    finding = Finding(
        f"For any signal, the sum of P - η is at most its power with a probability near 1 (here {promised:.3f}).",
        f"For a loud pixel it is so in {theirs:.0%} of the trials: Lemma 1 leaves out the cross term of |s + n|². "
        f"The sum of (√P - √η)² is a bound in {ours:.1%} of them. The false-alarm rates do not depend on the theorem.",
        bool(theirs > promised - 3 / math.sqrt(trials)),
    )
    method = f"One signal pixel among {pixels}, η = {beta:g} ln {pixels}, and {trials} trials."
    return Result("Theorem 1", "A lower bound on the signal's power", method, [finding], figure)
