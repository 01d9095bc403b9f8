"""Long signals added to real noise, beside Gaussian noise of the same spectrum.

    TFCLUSTERS_TEST_DATA=FOLDER python benchmarks/real_noise.py

Prints the table of docs/benchmarks.md. These data are for diagnosis: never tune or train on them.
"""

import logging
import sys
import tempfile
from pathlib import Path

import h5py
import long
import numpy as np
import scenes
import whole_run
from audit import beside, half_found
from gwpy.io.gwf import get_channel_names
from gwpy.timeseries import TimeSeries
from scipy import signal

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from running import summary_of

RATE, SECONDS, COUNT = 1024, 250, 10
# One of the files rolls off above 300 Hz.
SIGNALS = (
    "tone, 92.5 Hz, 10 s",
    "chirp, 210 to 110 Hz in 9 s",
    "chirp, 166 to 135 Hz in 39 s",
    "noise, 100 to 200 Hz, 10 s",
)


class Like(scenes.Noise):
    """Gaussian noise with the spectra of some real strain."""

    def __init__(self, strains):
        self.rate, self.strains = RATE, dict(zip(scenes.DETECTORS, strains, strict=True))
        self.spectra = {
            name: signal.welch(each, RATE, nperseg=8 * RATE, average="median") for name, each in self.strains.items()
        }


class Real(Like):
    def samples(self, name, seconds, random):
        return self.strains[name][: seconds * RATE].copy()


def pairs(data: Path):
    """Strain of different times, so that it holds no signal. The last pair is of one site, and shares all its lines."""
    files = sorted(data.glob("strain/HL-O1_1024HZ-*.gwf"))
    for order in files, files[::-1]:
        yield [
            TimeSeries.read(path, next(each for each in get_channel_names(path) if each.startswith(name))).value
            for name, path in zip(scenes.DETECTORS, map(str, order), strict=True)
        ]
    with h5py.File(data / "strain/o3a_noise_pycbc_layout.hdf") as file:
        yield signal.resample_poly(file["data"][:].astype(float), 1, 2)[: 2 * SECONDS * RATE].reshape(2, -1)


def candidates(stage: scenes.Stage) -> list[dict]:
    with tempfile.TemporaryDirectory() as name:
        settings = {"detectors": stage.write(Path(name)), "conditioning": {"sample_rate": RATE}}
        settings["limits"] = {"known_detections": [sum(each.span) / 2 for each in stage.scenes]}
        return summary_of(Path(name), settings | {"report": {"followups": 0}})["candidates"]


def is_found(noise: Like, make, snr: float, seed) -> bool:
    random = np.random.default_rng(seed)
    wave, start = make(random), scenes.START + random.uniform(10, SECONDS - 50)
    sky, stage = long.sky_in_volume(random, start), scenes.Stage(noise, SECONDS, random, 0)
    stage.add("", 0, wave, start + scenes.peak_of(wave), sky, snr)
    return any(each["louder_clean"] == 0 for each in beside(stage.scenes[0], candidates(stage)))


def main() -> None:
    logging.disable(logging.WARNING)  # each run would say that the files have no quality flags
    data = whole_run.public_data()
    noises = [(Like(each), Real(each)) for each in pairs(data)]
    alone = [candidates(scenes.Stage(real, SECONDS, np.random.default_rng(0), 0)) for _, real in noises]
    print("Without a signal, the least p-values:", *(f"{each[0]['p_value']:.2g}" if each else "none" for each in alone))
    print("\n| signal | Gaussian | real | found in real noise, of those in Gaussian |\n" + "|---" * 4 + "|")
    for number, name in enumerate(SIGNALS):
        make = long.groups(data)["long"][name]
        ideal = long.ideal_snr(noises[0][0], make(np.random.default_rng(0)))
        snrs = ideal * np.geomspace(0.8, 2.5, COUNT * len(noises))
        found = np.transpose(
            [[is_found(each, make, snr, [number, k]) for each in noises[k % len(noises)]] for k, snr in enumerate(snrs)]
        )
        halves = " | ".join(f"{half_found(snrs, each):.1f}" for each in found)
        print(f"| {name} | {halves} | {found[1].sum()} of {found[0].sum()} |", flush=True)


if __name__ == "__main__":
    main()
