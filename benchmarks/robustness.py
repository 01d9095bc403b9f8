"""What the search does with signals, glitches and networks beyond those of sensitivity.py, in the same noise.

    TFCLUSTERS_TEST_DATA=FOLDER python benchmarks/robustness.py [unforeseen] [loud] [glitches] [virgo]

Prints the tables of docs/benchmarks.md, which has the definitions. With the same --keep folder it reuses the searches
of sensitivity.py. Tune with another --seed, and never with the default one.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import sensitivity
import whole_run
from sensitivity import BURSTS, RATES, Runs

LOUD_SNR, LOUD_HRSS, LOUD_COUNT = 15, [1e-22, 1e-20], 2400
UNSEEN_GLITCHES = [{"kind": kind, "rate": 4 / 3600, "storms": 1.0} for kind in ("ringing", "crackle", "chirp")]


def write_falling_chirp(path: Path, start: float, end: float, seconds: float) -> str:
    """A circularly polarized tone that falls evenly from `start` to `end` Hz, under a Hann window."""
    times = np.arange(0, seconds, 1 / 4096)
    wave = np.hanning(len(times)) * np.exp(2j * np.pi * times * (start + (end - start) * times / (2 * seconds)))
    if not path.exists():  # a new file would make a kept run start again
        np.savetxt(path, np.column_stack([times, wave.real, wave.imag]))
    return path.name


def unforeseen(runs: Runs) -> None:
    """Families that no training has seen."""
    files = whole_run.public_data() / "waveforms"
    chirps = {"fall 250-50": (250, 50, 0.2), "fall 600-200": (600, 200, 0.5)}
    populations = [
        {"kind": "file", "name": "supernova 2D", "file": str(files / "supernova_2d.txt.gz"), "at_kpc": 10},
        {"kind": "file", "name": "supernova 3D", "file": str(files / "supernova_3d.txt.gz"), "unit": "cm"},
        {"kind": "ringdown", "frequency": 120, "duration": 0.01, "polarization": "elliptical"},
        {"kind": "ringdown", "frequency": 600, "duration": 0.1, "polarization": "elliptical"},
        *(
            {"kind": "file", "name": name, "file": write_falling_chirp(runs.folder / f"{name}.txt", *own), "energy": 1}
            for name, own in chirps.items()
        ),
    ]
    injections = {"populations": [each | {"count": 200 if runs.arguments.quick else 600} for each in populations]}
    sensitivity.print_volumes({noise: runs.volumes(noise, injections=injections) for noise in runs.noises})


def loud(runs: Runs) -> None:
    """Signals that nobody would forgive the search for missing."""
    waveforms = [*BURSTS, {"kind": "merger", "masses": [30, 20]}]
    injections = {"populations": [], "count": LOUD_COUNT, "hrss": LOUD_HRSS, "waveforms": waveforms}
    table = pd.read_csv(runs.search("O3-like", injections=injections) / "injections.csv")
    table = table[(table.outcome != "dead time") & (table[["snr_H1", "snr_L1"]].min(axis=1) >= LOUD_SNR)]
    table = table.assign(found=table.far_hz <= RATES["a year"], gated=table.outcome == "gate")
    print("\n| waveform | injected | rarer than one a year | gated |\n|---|---|---|---|")
    for name, own in [*table.groupby("waveform", sort=False), ("all", table)]:
        print(f"| {name} | {len(own)} | {own.found.sum()} ({own.found.mean():.1%}) | {own.gated.sum()} |")


def glitches(runs: Runs) -> None:
    """Glitches that look like signals. The shipped model never met the ringing or the chirps."""
    changes = {"simulation": {"glitches": UNSEEN_GLITCHES}}
    shipped = runs.volumes("O3-like", "unseen", training={"adapt": False}, **changes)
    sensitivity.print_volumes({"shipped model": shipped, "adapted": runs.volumes("O3-like", "unseen", **changes)})


def virgo(runs: Runs) -> None:
    """A third, less sensitive site. Vetoing it whole leaves two sites with the same noise and the same sources."""
    always = runs.folder / "always.txt"
    if not always.exists():
        always.write_text("1000000000 1400000000\n")
    simulation = {"detectors": {"V1": {"noise": "virgo_o3"}}}
    for noise in runs.noises:
        volumes = {}
        for label, vetoes in (f"{noise}, H1 and L1", [always.name]), ("with Virgo", []):
            site = {"V1": {"strain": "simulate", "vetoes": vetoes}}
            volumes[label] = runs.volumes(noise, f"{noise}-Virgo", detectors=site, simulation=simulation)
        sensitivity.print_volumes(volumes)


def main() -> None:
    parts = {each.__name__: each for each in (unforeseen, loud, glitches, virgo)}
    parser = sensitivity.options(__doc__)
    parser.add_argument("parts", nargs="*", help="all if none is named")
    arguments = parser.parse_args()
    if not set(arguments.parts) <= set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    with whole_run.workspace(arguments.keep) as folder:
        for name in arguments.parts or parts:
            parts[name](Runs(Path(folder), arguments))


if __name__ == "__main__":
    main()
