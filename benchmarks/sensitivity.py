"""How far the search sees at one false alarm a month and a year, in Gaussian and in O3-like noise.

    TFCLUSTERS_TEST_DATA=FOLDER python benchmarks/sensitivity.py [--quick]

Runs `tfclusters run` once for each noise, and prints the tables of docs/benchmarks.md, which has the definitions. They
are fixed, so that figures stay comparable. Tune with another --seed, and never with the default one.
"""

import argparse
import math
from pathlib import Path

import numpy as np
import pandas as pd
import whole_run
import yaml

from tfclusters.config.reading import merge
from tfclusters.intervals import YEAR
from tfclusters.statistics.volume import MONTH

START, STRETCH = 1_200_001_024, 2048
LOWEST_FREQUENCY = 15
NOISES = {"Gaussian": {"lines": []}, "O3-like": {"preset": "o3"}}
RATES = {"a month": 1 / MONTH, "a year": 1 / YEAR}

NEAREST, FARTHEST = 130, 350
MERGERS = {
    "kind": "merger",
    "name": "mergers",
    "approximant": "IMRPhenomXPHM",
    "mass1": [7, 50],
    "mass2": [7, 50],
    "spin": [0, 0.99],
    "chirp_distance": [NEAREST, FARTHEST],
}
#: The challenge draws its sources from a shell, but counts them as if they filled the sphere.
SPHERE_OVER_SHELL = FARTHEST**3 / (FARTHEST**3 - NEAREST**3)
BURSTS = [
    {"kind": "sine_gaussian", "name": "SG70Q3", "frequency": 70, "q": 3, "polarization": "elliptical"},
    {"kind": "sine_gaussian", "name": "SG235Q9", "frequency": 235, "q": 9, "polarization": "elliptical"},
    {"kind": "sine_gaussian", "name": "SG235Q100", "frequency": 235, "q": 100, "polarization": "elliptical"},
    {"kind": "gaussian", "name": "GA2.5", "duration": 0.0025},
    {"kind": "white_noise_burst", "name": "WNB100", "band": [100, 200], "duration": 0.1, "edges": "sharp"},
]
#: Stretches of noise, mergers, and bursts of each family.
FULL, QUICK = (42, 4000, 1500), (10, 1000, 400)


def write_spectra(folder: Path) -> dict:
    """The measured spectra, with nothing below the lowest frequency."""
    detectors = {}
    for name in ("H1", "L1"):
        path, table = folder / f"{name}-spectra.txt", np.loadtxt(whole_run.public_data() / f"psd/o3a_{name}.txt.gz")
        table[table[:, 0] < LOWEST_FREQUENCY, 1:] = 0
        if not path.exists():  # a new file would make a kept run start again
            np.savetxt(path, table, "%.6g")
        detectors[name] = {"spectrum": path.name}
    return {"detectors": detectors, "spectrum_seconds": STRETCH}


def config(noise: str, spectra: dict, seed: int, size: tuple[int, int, int]) -> dict:
    stretches, mergers, bursts = size
    return {
        "output": noise,
        "start": START,
        "end": START + stretches * STRETCH,
        "seed": seed,
        "detectors": {"H1": {"strain": "simulate"}, "L1": {"strain": "simulate"}},
        "simulation": NOISES[noise] | spectra,
        "injections": {"populations": [MERGERS | {"count": mergers}, *(each | {"count": bursts} for each in BURSTS)]},
    }


def cell(row) -> str:
    if row.population == MERGERS["name"]:
        scale = SPHERE_OVER_SHELL ** (1 / 3)
        return f"{scale * row.distance_mpc:.0f} ± {scale * row.distance_error_mpc:.0f}"
    return f"{row.effective_snr:.2f} ± {row.effective_snr_error:.2f}"


def at_rate(volumes: pd.DataFrame, rate: float) -> pd.DataFrame:
    return volumes[np.isclose(volumes.far_hz, rate, rtol=1e-4, atol=0)]


def print_volumes(volumes: dict[str, pd.DataFrame]) -> None:
    """With two noises, also the share of the first's volume that is kept in the second."""
    names = list(dict.fromkeys(next(iter(volumes.values())).population))
    heads = ["noise", "one false alarm", *(f"{name}, Mpc" if name == MERGERS["name"] else name for name in names)]
    print("\n| " + " | ".join(heads) + " |\n" + "|---" * len(heads) + "|")
    for noise, table in volumes.items():
        for words, rate in RATES.items():
            print(f"| {noise} | {words} | " + " | ".join(map(cell, at_rate(table, rate).itertuples())) + " |")
    if len(volumes) == 2:
        for words, rate in RATES.items():
            first, second = (at_rate(table, rate).volume_mpc3.to_numpy() for table in volumes.values())
            print(f"| ratio of volumes | {words} | " + " | ".join(f"{x:.0%}" for x in second / first) + " |")


def print_cuts(injections: pd.DataFrame) -> None:
    """What a search would see that found every merger above an optimal SNR. This checks the sources and weights."""
    own = injections[(injections.waveform == MERGERS["name"]) & injections.network_snr.notna()]
    volumes = [SPHERE_OVER_SHELL * (own.volume_mpc3 * (own.network_snr > cut)).mean() for cut in (7, 8, 9, 10)]
    distances = ", ".join(f"{(3 * volume / (4 * math.pi)) ** (1 / 3):.0f}" for volume in volumes)
    print(f"\nEvery merger above an optimal network SNR of 7, 8, 9, 10: {distances} Mpc")


class Runs:
    """Searches in one folder, as the command line asks. Those of one name share all that they can."""

    def __init__(self, folder: Path, arguments: argparse.Namespace) -> None:
        self.folder, self.arguments, self._spectra = folder, arguments, write_spectra(folder)
        self.noises = [arguments.noise] if arguments.noise else list(NOISES)

    def search(self, noise: str, name: str = "", **changes) -> Path:
        """The folder of tables from a search of this noise, with some settings changed."""
        arguments, name = self.arguments, name or noise
        settings = config(noise, self._spectra, arguments.seed, QUICK if arguments.quick else FULL)
        settings = merge(settings, changes | {"output": name})
        settings = merge(settings, yaml.safe_load(arguments.settings.read_text()) if arguments.settings else {})
        summary, cost = whole_run.run(self.folder, settings, arguments.cores)
        years = summary["background_livetime_s"] / YEAR
        print(f"{name}: {years:.1f} years of slides, {cost.core_minutes:.1f} core-minutes", flush=True)
        return self.folder / name / "tables"

    def volumes(self, noise: str, name: str = "", **changes) -> pd.DataFrame:
        return pd.read_csv(self.search(noise, name, **changes) / "volumes.csv")


def options(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="a quarter of the size, for tuning")
    parser.add_argument("--seed", type=int, default=2002)
    parser.add_argument("--noise", choices=NOISES, help="only this one")
    parser.add_argument("--settings", type=Path, help="a YAML file of settings to try")
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the runs")
    parser.add_argument("--cores", type=int, default=2)
    return parser


def main() -> None:
    arguments = options(__doc__).parse_args()
    with whole_run.workspace(arguments.keep) as folder:
        runs = Runs(Path(folder), arguments)
        print_volumes({noise: runs.volumes(noise) for noise in runs.noises})
        print_cuts(pd.read_csv(runs.folder / runs.noises[0] / "tables/injections.csv"))


if __name__ == "__main__":
    main()
