"""Draw stages.png, GW150914 at each stage of the search: `python docs/images/stages.py H1_FILE L1_FILE`."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import scipy.fft
from matplotlib.patches import Rectangle

from tfclusters import intervals
from tfclusters.clustering.settings import SearchSettings
from tfclusters.conditioning.settings import ConditioningSettings
from tfclusters.data.strain.reading import describe, present, read_strain
from tfclusters.network.background import SlidTime
from tfclusters.network.chunk import Chunk, Data
from tfclusters.network.geometry import light_travel_time
from tfclusters.network.ranked import Ranked
from tfclusters.network.search import ChunkNoise, RunNoise
from tfclusters.network.settings import NetworkSettings, default_min_strength
from tfclusters.network.views import view
from tfclusters.searches.short import DURATIONS
from tfclusters.searches.short.correlation import LeaderWave
from tfclusters.searches.short.search import ShortSearch
from tfclusters.site.pipeline import SiteSearch
from tfclusters.site.whitened import WhitenedData

SHOWN = -0.2, 0.1  # s from the candidate
HANFORD, LIVINGSTON = "#D55E00", "#0072B2"


def site_of(path: str) -> SiteSearch:
    segments, settings = present([describe(path)]), SearchSettings.from_section({})
    return SiteSearch(lambda start, end: read_strain([path], start, end), segments, ConditioningSettings(), settings)


def main() -> None:
    sites = dict(zip(("H1", "L1"), map(site_of, sys.argv[1:]), strict=True))
    whitened = {name: WhitenedData.join([site.analyse(site.blocks[0]).whitened]) for name, site in sites.items()}
    start, end, none = whitened["H1"].start, whitened["H1"].end, dict.fromkeys(sites, intervals.union())
    settings = NetworkSettings(min_strength=default_min_strength(end - start))
    search = ShortSearch(chunk := Chunk(start, end, Data(whitened, none), settings, DURATIONS))
    found = search.zero_lag_and_slides()
    noise = ChunkNoise(
        start, chunk.live(), none, found[1], SlidTime(start, chunk.slides, chunk.live()).seconds()[1], None
    )
    ranker = search.ranker.learn(RunNoise(lambda: iter([noise]), intervals.union(), True, False, []))
    zero_lag, slides = (Ranked({"short": each}, {"short": ranker}, start) for each in found)
    best = zero_lag.described(zero_lag.best_first(0.5))[0]

    figure, panels = plt.subplots(2, 3, figsize=(12, 6.2), layout="constrained")
    raw, white, pixels, fitted, matched, ranks = panels.flat
    second, rate = int(best.gps), whitened["H1"].rate
    strain, strain_rate = sites["H1"].read(second - 1, second + 2)
    raw.plot(second - 1 - best.gps + np.arange(len(strain)) / strain_rate, strain * 1e19, color=HANFORD)
    raw.set(title="1. Strain at H1", ylabel="strain / 10⁻¹⁹", xlim=SHOWN)
    samples = sites["H1"].whitened(second - 1, second + 2)
    white.plot(second - 1 - best.gps + np.arange(len(samples)) / rate, samples, color=HANFORD, linewidth=0.6)
    white.set(title="2. Whitened", ylabel="standard deviations", xlim=SHOWN)

    seen = view(sites["H1"], best, "H1")
    shift = best.events["H1"].time - best.gps
    mesh = pixels.pcolormesh(np.add(seen.times, shift), seen.frequencies, np.transpose(seen.power), cmap="Oranges")
    for first, last, low, high in seen.pixels:
        pixels.add_patch(Rectangle((first + shift, low), last - first, high - low, fill=False))
    figure.colorbar(mesh, label="power P")
    pixels.set(title="3. Its cluster of black pixels", ylabel="frequency (Hz)", xlim=(-0.1, 0.1))

    hanford, livingston = (search.at_site(chunk.data, name) for name in sites)
    events, leading = max(hanford.leading, key=lambda each: hanford.strength[each[0]].max())
    leading = leading.of(np.array([row := hanford.strength[events].argmax()]))
    [place], strength = leading.view.patches.places, hanford.strength[events[row]]
    length, bins = round(place["seconds"] * rate), place["lowest"] + np.arange(place["bins"])
    spectrum = np.zeros(length // 2 + 1, complex)
    for part, colour in (leading.view.patches.spectra[0], "0.7"), (leading.waveform[0] * np.sqrt(strength), HANFORD):
        spectrum[bins] = part
        fitted.plot(
            place["start"] - best.gps + np.arange(length) / rate, scipy.fft.irfft(spectrum, norm="ortho"), colour
        )
    fitted.legend(["the patch", "the waveform"], frameon=False, loc="upper left")
    fitted.set(
        title=f"4. Measured: strength w = {strength:.0f}", ylabel="standard deviations", xlim=SHOWN, ylim=(-5, 7)
    )

    theirs = livingston.view(leading.view.patches.places, hanford.times[events[[row]]])
    template = LeaderWave(leading.waveform, leading.view.response).at(theirs.response).spectra[0]
    delays, window = np.linspace(-0.06, 0.06, 600), 1e3 * light_travel_time("H1", "L1")
    turns = np.exp(2j * np.pi * np.outer(delays, bins / place["seconds"]))
    matched.plot(1e3 * delays, np.abs(turns @ (template.conj() * theirs.patches.spectra[0])) ** 2, color=LIVINGSTON)
    matched.axvspan(-window, window, color="0.9", zorder=0, label="light travel time")
    matched.legend(frameon=False, loc="upper left")
    matched.set(title="5. That waveform in L1's data", xlabel="delay at L1 (ms)", ylabel="power |z|²", ylim=(0, 100))

    ranks.hist(slides.ranks[slides.best_first(0.5)], np.arange(-10, 41, 2), color="0.6", label="time slides")
    ranks.axvline(best.rank, color=HANFORD, label="GW150914")
    ranks.legend(frameon=False, loc="upper left")
    ranks.set(title="6. Ranked, against the background", xlabel="rank", ylabel="candidates", ylim=(0, 8))
    for panel in raw, white, pixels, fitted:
        panel.set_xlabel("seconds from the candidate")
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=90)


if __name__ == "__main__":
    main()
