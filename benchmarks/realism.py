"""The `o3` preset beside real data.

    TFCLUSTERS_TEST_DATA=FOLDER python benchmarks/realism.py [--fit]

Draws docs/images/realism.png in about 5 core-minutes. With --fit it prints the numbers of simulation/pulses.py.
"""

import argparse
from collections import Counter
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import whole_run
from matplotlib.figure import Figure

from tfclusters import intervals
from tfclusters.clustering.settings import SearchSettings
from tfclusters.conditioning.settings import ConditioningSettings
from tfclusters.data.quality.segments import read_segments
from tfclusters.data.strain.reading import describe, read_strain
from tfclusters.report import canvas
from tfclusters.searches.long.site import SiteNoise
from tfclusters.searches.long.streams import Stream
from tfclusters.simulation.pulses import PulseClass
from tfclusters.simulation.strain import SimulatedStrain
from tfclusters.site.pipeline import SiteSearch
from tfclusters.site.whitened import WhitenedData

SEED, START = 77, 1_250_000_000
COPIES = 30  # simulated files for each real one, hours apart
LOUD = 18  # the strength above which glitches outnumber the events of Gaussian noise
LONG_GLITCH = 9  # the same for the long search's leaders
SETTINGS = ConditioningSettings(sample_rate=1024), SearchSettings.from_section({"band": [32, 480]})
SIGNALS = {"GW170814": 1186741861.53}
INKS = {"real": canvas.INK, "o3": canvas.PALETTE[5], "Gaussian": canvas.PALETTE[4]}


def real_files(data: Path):
    """The detector, a reader, the GPS span and the signals' times of each stretch of real strain."""
    signals = [*pd.read_csv(data / "events/events.csv").gps, *SIGNALS.values()]
    for path in [*sorted(data.glob("events/*.hdf5")), *sorted(data.glob("strain/GW170814_?1.hdf5"))]:
        yield from _stretch(path, path.stem[-2:], signals)
    yield from _stretch(next(data.glob("strain/H-H1_GWOSC_O3b_*.gwf")), "H1", signals)
    with h5py.File(data / "strain/o3a_noise_pycbc_layout.hdf") as file:
        samples, start = file["data"][:], int(file["data"].attrs["start_time"])
    yield "H1", lambda a, b: (samples[(a - start) * 2048 : (b - start) * 2048], 2048), (start, start + 500), signals


def _stretch(path: Path, detector: str, signals):
    for span in describe(str(path), detector).spans:
        yield detector, lambda start, end: read_strain([str(path)], start, end, None, detector), span, signals


def events_of(read, span, signals=()):
    """The events of one stretch, its live time, and the kinds of its long glitches, away from the signals."""
    site = SiteSearch(read, [span], *SETTINGS)
    results = [site.analyse(block) for block in site.blocks]
    dead = intervals.union(intervals.around(signals, 1), *(each for result in results for each in result.dead.values()))
    live = intervals.subtract([block[:2] for block in site.blocks], dead)
    events = np.concatenate([result.whitened.events for result in results])
    whitened = WhitenedData.join([result.whitened for result in results])
    noise = SiteNoise(Stream(whitened, whitened.start, whitened.end, dead, intervals.union()))
    kinds = [kind_of(each) for each in noise.search(noise.chunk).leaders if each.strength >= LONG_GLITCH]
    return events[intervals.contains(live, events["time"])], intervals.duration(live), kinds


def kind_of(leader) -> str:
    if not leader.box and leader.resolution >= 2 and np.ptp(leader.band) < 1.3:
        return "lines"
    return "under 60 Hz" if leader.band[0] < 60 else "boxes" if leader.box else "tracks"


def gather(data: Path):
    """For LIGO and Virgo, and for real and simulated noise: the events, and the hours that they come from."""
    found = {(kind, noise): [] for kind in ("LIGO", "Virgo") for noise in INKS}
    for number, (detector, read, span, signals) in enumerate(real_files(data)):
        kind = "Virgo" if detector == "V1" else "LIGO"
        found[kind, "real"].append(events_of(read, span, signals))
        steady = {"noise": "virgo_o3" if kind == "Virgo" else "aligo_o3a", "lines": []}
        for noise, section, copies in ("o3", {"preset": "o3"}, COPIES), ("Gaussian", steady, COPIES // 3):
            strain = SimulatedStrain(detector, SEED, section)
            for start in START + 8192 * (COPIES * number + np.arange(copies)):
                found[kind, noise].append(events_of(strain.read, (start, start + int(span[1] - span[0]))))
    hours = {key: sum(each[1] for each in own) / 3600 for key, own in found.items()}
    for key, own in found.items():
        counts = Counter(kind for each in own for kind in each[2])
        print(*key, "long glitches an hour:", *(f"{n / hours[key]:.0f} {kind}," for kind, n in sorted(counts.items())))
    return {key: (np.concatenate([each[0] for each in own]), hours[key]) for key, own in found.items()}


def waits(data: Path):
    """Seconds between L1's catalogued glitches, and between the preset's in the same observing time."""
    observing = read_segments(str(data / "segments/o3a_L1.txt"), "L1")
    made = SimulatedStrain("L1", SEED, {"preset": "o3"}).glitches(observing[0, 0], observing[-1, 1])
    times = {
        "real": np.sort(pd.read_csv(data / "glitches/o3a_L1_times.csv.gz").gps),
        "o3": np.array([glitch.gps for glitch in made if glitch.snr >= 7.5]),
    }
    hours = intervals.duration(observing) / 3600
    times = {noise: each[intervals.contains(observing, each)] for noise, each in times.items()}
    by_hour = {}
    edges = np.concatenate([np.arange(start, end - 3600, 3600) for start, end in observing])
    for noise, each in times.items():
        by_hour[noise] = np.searchsorted(each, edges + 3600) - np.searchsorted(each, edges)
        print(f"{noise}: {len(each) / hours:.1f} glitches an hour, {np.mean(np.diff(each) < 10):.0%} within 10 s")
    return {noise: np.diff(each) for noise, each in times.items()}, by_hour


def above(axes, values, total, noise):
    """How many of `values`, over `total`, lie above each."""
    values = np.sort(values)
    axes.step(values, np.arange(len(values), 0, -1) / total, color=INKS[noise], label=noise)


def draw(found, seconds, by_hour) -> Figure:
    figure = Figure((9.6, 7.6), layout="constrained")
    grid = figure.subplots(3, 3)
    for row, kind in zip(grid, ("LIGO", "Virgo"), strict=False):
        for noise in INKS:
            events, hours = found[kind, noise]
            loud = events[events["strength"] >= LOUD]
            print(
                f"{kind}, {noise}: {hours:.2f} h;",
                *(f"{np.sum(events['strength'] >= w) / hours:.1f}/h above {w}," for w in (12, LOUD, 30, 100)),
            )
            above(row[0], events["strength"][events["strength"] >= 10], hours, noise)
            above(row[1], loud["frequency"], hours, noise)
            above(row[2], loud["tend"] - loud["tstart"], hours, noise)
        minutes = 60 * found[kind, "real"][1]
        row[0].set(
            title=f"{kind}: {minutes:.0f} real minutes",
            xlabel="Strength",
            ylabel="Events an hour above",
            xlim=(10, 3e3),
        )
        row[1].set(title=f"Those of strength over {LOUD}", xlabel="Frequency [Hz]", xlim=(30, 500))
        row[2].set(title=f"Those of strength over {LOUD}", xlabel="Duration [s]", xlim=(0.007, 20))
    for noise in seconds:
        above(grid[2, 0], seconds[noise], len(seconds[noise]), noise)
        above(grid[2, 1], by_hour[noise], len(by_hour[noise]), noise)
    grid[2, 0].set(
        title="L1's glitches in O3a",
        xlabel="Wait for the next [s]",
        ylabel="Share above",
        xlim=(0.3, 1e4),
        ylim=(0, 1.02),
    )
    grid[2, 1].set(title="L1's glitches in O3a", xlabel="Glitches in an hour", xlim=(3, 1000))
    for axes in grid.flat[:-1]:
        axes.set(xscale="log", yscale="linear" if axes is grid[2, 0] else "log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")
    for axes in grid[:2, 1]:
        axes.set_xticks([30, 50, 100, 200, 500])
    grid[2, 2].axis("off")
    grid[2, 2].legend(grid[0, 0].lines, ["Real data", "The o3 preset", "Gaussian noise"], loc="center", fontsize=11)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--fit", action="store_true")
    parser.add_argument("--figure", default=Path(__file__).parents[1] / "docs/images/realism.png")
    arguments = parser.parse_args()
    data = whole_run.public_data()
    if arguments.fit:
        for label, own in pd.read_csv(data / "glitches/pulse_fits.csv").query("snr >= 6").groupby("label"):
            print(label, PulseClass.fit(own[["f0", "gbw", "snr"]].to_numpy(), own["phase"].to_numpy()))
        return
    measured = gather(data), *waits(data)  # first, since this imports gwpy, which changes matplotlib's settings
    with canvas.style():
        draw(*measured).savefig(arguments.figure, dpi=110)


if __name__ == "__main__":
    main()
