"""Small strain files in GWOSC's formats, and configs that use them."""

import ctypes
import gzip

import h5py
import numpy as np

from tfclusters.config.loading import resolve
from tfclusters.config.sections import Config
from tfclusters.data.records import build

T0 = 1_200_000_000
QUALITY_BITS = ("DATA", "CBC_CAT1", "CBC_CAT2", "CBC_CAT3", "BURST_CAT1", "BURST_CAT2", "BURST_CAT3")
INJECTION_BITS = ("NO_CBC_HW_INJ", "NO_BURST_HW_INJ", "NO_DETCHAR_HW_INJ", "NO_CW_HW_INJ", "NO_STOCH_HW_INJ")


def ramp(start, end, rate):
    """Strain that tells its own time, so that a misplaced sample shows."""
    return 1e-21 * (1 + np.arange(round((start - T0) * rate), round((end - T0) * rate)) / rate)


def state_vector(bits, unset, start, seconds):
    """A mask with every bit set, but for the GPS intervals that `unset` lists under a bit's name."""
    mask = np.full(seconds, 2 ** len(bits) - 1, dtype=np.int32)
    for place, name in enumerate(bits):
        for first, last in unset.get(name, []):
            mask[first - start : last - start] &= ~(1 << place)
    return mask


def write_gwosc_hdf5(path, values, start, rate, detector="H1", unset=None, order=1):
    with h5py.File(path, "w") as file:
        file["meta/Detector"] = detector
        strain = file.create_dataset("strain/Strain", data=values, compression="gzip")
        strain.attrs.update(Xstart=start, Xspacing=1 / rate, Xunits="second", Yunits="")
        for group, mask, names, bits in (
            ("simple", "DQmask", "DQShortnames", QUALITY_BITS[::order]),
            ("injections", "Injmask", "InjShortnames", INJECTION_BITS[::order]),
        ):
            file[f"quality/{group}/{names}"] = np.array(bits, dtype="S")
            file[f"quality/{group}/{mask}"] = state_vector(bits, unset or {}, start, len(values) // rate)
            file[f"quality/{group}/{mask}"].attrs.update(Xstart=start, Xspacing=1.0)
    return path


def write_gwosc_text(path, values, start, rate, detector="H1"):
    header = (
        f"Gravitational wave strain for O3 for {detector} (see https://gwosc.org)\n"
        f"This file has {rate} samples per second\nstarting GPS {start} duration {len(values) // rate}"
    )
    with (gzip.open if str(path).endswith(".gz") else open)(path, "wt") as stream:
        np.savetxt(stream, values, fmt="%.16e", header=header)
    return path


def write_gwosc_gwf(path, values, start, rate, detector="H1", unset=None, order=1, frames=1):
    import lal
    import lalframe

    def add(frame, name, samples, spacing, unit):
        # LAL's own series cannot carry GWOSC's names of bits as their unit, so the vector is filled directly.
        vector_type = {"float64": 2, "float32": 3, "int32": 4}[samples.dtype.name]
        channel = lalframe.FrameUFrProcChanAlloc(f"{detector}:GWOSC-{name}", 1, 0, vector_type, len(samples))
        pointer = lalframe.FrameUFrChanVectorQueryData(channel)
        pointer.disown()
        ctypes.memmove(int(pointer), samples.ctypes.data, samples.nbytes)
        lalframe.FrameUFrChanVectorSetDx(channel, spacing)
        lalframe.FrameUFrChanVectorSetUnitX(channel, "s")
        lalframe.FrameUFrChanVectorSetUnitY(channel, unit)
        lalframe.FrameUFrChanVectorCompress(channel, 1)
        lalframe.FrameUFrameHFrChanAdd(frame, channel)

    file, seconds = lalframe.FrameUFrFileOpen(str(path), "w"), len(values) // rate // frames
    for number, samples in enumerate(np.split(values, frames)):
        frame = lalframe.FrameNew(lal.LIGOTimeGPS(start + number * seconds), seconds, "test", 0, number, 0)
        add(frame, "STRAIN", samples, 1 / rate, "strain")
        for name, bits in ("DQMASK", QUALITY_BITS[::order]), ("INJMASK", INJECTION_BITS[::order]):
            mask = np.split(state_vector(bits, unset or {}, start, seconds * frames), frames)[number]
            add(frame, name, mask, 1.0, " ".join(f"{place}:{bit}" for place, bit in enumerate(bits)))
        lalframe.FrameUFrameHWrite(file, frame)
    return path


def config_for(folder, h1, **settings):
    """A resolved config whose H1 has the settings `h1`."""
    detectors = {"H1": h1, "L1": {"strain": "simulate"}}
    return build(Config, resolve({"output": str(folder / "results"), "detectors": detectors, **settings}))
