"""Time and memory of reading one 4096 s file in each of GWOSC's formats, and of planning over many files.

python benchmarks/reading.py [--rate 16384] [--files 3000]
"""

import argparse
import gzip
import multiprocessing
import re
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from strain_files import T0, config_for, write_gwosc_gwf, write_gwosc_hdf5, write_gwosc_text

SECONDS, BLOCK, EDGE = 4096, 256, 2


def write(path: Path, rate: int) -> None:
    noise = 1e-19 * np.random.default_rng(0).normal(size=32 * rate)
    if path.suffix != ".gz":
        (write_gwosc_gwf if path.suffix == ".gwf" else write_gwosc_hdf5)(path, np.tile(noise, SECONDS // 32), T0, rate)
        return
    text = write_gwosc_text(path.with_suffix(""), noise, T0, rate).read_text()
    header, body = text.replace("duration 32", f"duration {SECONDS}").split(f"duration {SECONDS}\n")
    path.write_bytes(gzip.compress(f"{header}duration {SECONDS}\n".encode()) + gzip.compress(body.encode()) * 128)


def in_blocks(path: Path) -> None:
    from tfclusters.data.strain.reading import read_strain

    for start in range(T0, T0 + SECONDS, BLOCK):
        read_strain([path], start - EDGE, start + BLOCK + EDGE)


def with_gwpy(path: Path) -> None:
    """Block by block. Text has no way to a part, so it is read once, which favours gwpy."""
    from gwpy.timeseries import TimeSeries

    if path.suffix == ".gz":
        np.loadtxt(path)  # as gwpy does, though it then misreads GWOSC's one column
        return
    arguments, name = ([], "hdf5.gwosc") if path.suffix == ".hdf5" else (["H1:GWOSC-STRAIN"], "gwf")
    for start in range(T0, T0 + SECONDS, BLOCK):
        TimeSeries.read(path, *arguments, start=start, end=start + BLOCK, format=name)


def plan(folder: Path) -> None:
    from tfclusters.pipeline.planning.availability import survey

    survey(config_for(folder, {"strain": str(folder / "H-*.hdf5")}), "H1")


def write_many(folder: Path, count: int) -> None:
    for start in range(T0, T0 + count * SECONDS, SECONDS):
        unset = {"BURST_CAT2": [(start + 10, start + 12)], "NO_CW_HW_INJ": [(start, start + SECONDS)]}
        write_gwosc_hdf5(folder / f"H-H1_X-{start}-{SECONDS}.hdf5", np.zeros(SECONDS), start, 1, unset=unset)


def _measured(work: Callable[..., None], *arguments: Any) -> tuple[float, float]:
    began = time.process_time()
    work(*arguments)
    (peak,) = re.findall(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())
    return time.process_time() - began, int(peak) / 1024


def measure(work: Callable[..., None], *arguments: Any) -> tuple[float, float]:
    """CPU seconds and peak megabytes, in a process of its own."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_measured, (work, *arguments))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rate", type=int, default=4096)
    parser.add_argument("--files", type=int, default=3000)
    options = parser.parse_args()
    print("| format | CPU in 256 s blocks | over gwpy's | peak memory | gwpy's |")
    print("|---|---|---|---|---|")
    for suffix in "hdf5", "gwf", "txt.gz":
        with tempfile.TemporaryDirectory() as folder:
            measure(write, path := Path(folder) / f"strain.{suffix}", options.rate)
            (ours, memory), (theirs, their_memory) = measure(in_blocks, path), measure(with_gwpy, path)
        print(
            f"| {suffix} | {ours:.1f} s | {ours / theirs:.2f} | {memory:.0f} MB | {their_memory:.0f} MB |", flush=True
        )
    with tempfile.TemporaryDirectory() as folder:
        measure(write_many, Path(folder), options.files)
        first, again = (measure(plan, Path(folder))[0] for _ in range(2))
    print(f"\nSurvey of {options.files} files: {first:.1f} s at first, {again:.1f} s with the index.")


if __name__ == "__main__":
    main()
