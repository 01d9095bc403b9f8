"""GWF files, against what frameCPP and lalframe write and read."""

import ctypes
import gzip
import struct
from pathlib import Path

import lal
import lalframe
import numpy as np
import pytest
from gwpy.timeseries import TimeSeries
from strain_files import T0

from tfclusters.data.strain.reading import describe, list_channels, read_strain
from tfclusters.errors import InputError


def unpacked(folder, name):
    (path := folder / f"{name}.gwf").write_bytes(
        gzip.decompress((Path(__file__).parent / f"frames/{name}.gwf.gz").read_bytes())
    )
    return path


def written(dtype):
    """What each channel of the files of four frames holds, at 64 Hz."""
    place = np.arange(256)
    values = np.where(place % 64 < 24, 7, place**2 * 37 % 1001)
    return (values * 1e-24 if dtype[0] == "f" else values - 300 * (dtype[0] == "i")).astype(dtype).astype(float)


@pytest.mark.parametrize("name", ["raw", "zeros", "zeros9", "diff9"])
def test_every_type_and_compression(tmp_path, name):
    path = unpacked(tmp_path, name)
    channels = [each for each in list_channels(path) if "ADC" in each]
    assert len(channels) == (2 if name == "diff9" else 7)
    for channel in channels:
        assert np.array_equal(read_strain([path], T0, T0 + 4, channel)[0], written(channel[-2:]))


@pytest.mark.parametrize("name", ["zeros", "zeros9"])
@pytest.mark.parametrize(
    ("channel", "spans"),
    [
        ("SIMULATED", [[0, 4]]),
        ("FLAGGED", [[0, 1], [2, 4]]),  # its dataValid is 1 in the second frame
        ("LACKING", [[0, 2], [3, 4]]),
        ("SHORT", [[0, 3.5]]),
        ("LATE", [[second + 0.25, second + 1] for second in range(4)]),  # by its timeOffset
    ],
)
def test_what_a_frame_lacks_is_a_gap(tmp_path, name, channel, spans):
    path = unpacked(tmp_path, name)
    assert (np.array(describe(path, "H1", channel).spans) - T0).tolist() == spans
    times = np.arange(256) / 64
    expected = np.where(
        np.any([(times >= start) & (times < end) for start, end in spans], axis=0), written("f8"), np.nan
    )
    assert np.array_equal(read_strain([path], T0, T0 + 4, channel, "H1")[0], expected, equal_nan=True)


@pytest.mark.parametrize("scheme", [0, 1, 3, 6], ids=["raw", "gzip", "differences", "zero suppression"])
@pytest.mark.parametrize(("dtype", "code"), [("i2", 1), ("i4", 4), ("f4", 3), ("f8", 2)])
def test_what_lalframe_compresses(tmp_path, scheme, dtype, code):
    values = np.random.default_rng(1).normal(0, 10.0 ** np.repeat([-9, 0, 1, 3.5], 256)).astype(dtype)
    scheme = (
        {"i2": 5, "i4": 8, "f4": 8, "f8": 10}[dtype] if scheme == 6 else 1 if scheme == 3 and "f" in dtype else scheme
    )
    file, frame = (
        lalframe.FrameUFrFileOpen(str(tmp_path / "a.gwf"), "w"),
        lalframe.FrameNew(lal.LIGOTimeGPS(T0), 4, "t", 0, 0, 0),
    )
    channel = lalframe.FrameUFrProcChanAlloc("H1:A", 1, 0, code, len(values))
    (pointer := lalframe.FrameUFrChanVectorQueryData(channel)).disown()
    ctypes.memmove(int(pointer), values.ctypes.data, values.nbytes)
    lalframe.FrameUFrChanVectorSetDx(channel, 1 / 256)
    lalframe.FrameUFrChanVectorCompress(channel, scheme)
    lalframe.FrameUFrameHFrChanAdd(frame, channel)
    lalframe.FrameUFrameHWrite(file, frame)
    del file
    assert np.array_equal(read_strain([tmp_path / "a.gwf"], T0, T0 + 4)[0], values)


def test_version_6_is_read_as_gwpy_reads_it(tmp_path):
    path = unpacked(tmp_path, "sample6")
    for channel in (each for each in list_channels(path) if "RAMPED_INT" in each or "RAMPED_REAL" in each):
        values, _ = read_strain([path], 600000000, 600000032, channel)
        assert np.array_equal(values, TimeSeries.read(path, channel, backend="lalframe").value)
    assert np.ptp(values) > 0


def test_an_older_version_is_named_with_a_way_to_convert_it(tmp_path):
    with pytest.raises(InputError, match=r"sample4\.gwf is in version 4 .* `framecpp_compressor"):
        describe(unpacked(tmp_path, "sample4"))


def test_a_file_without_a_table_of_contents(tmp_path):
    content = bytearray((path := unpacked(tmp_path, "zeros")).read_bytes())
    struct.pack_into("<Q", content, len(content) - 20, 0)
    path.write_bytes(content)
    assert np.array_equal(read_strain([path], T0, T0 + 4, "H1:SIMULATED")[0], written("f8"))


def test_files_joined_end_to_end_are_refused(tmp_path):
    (path := unpacked(tmp_path, "raw")).write_bytes(2 * path.read_bytes())
    with pytest.raises(InputError, match="not of its stated size"):
        describe(path, "H1", "ADC_f8")


@pytest.mark.parametrize("name", ["raw", "zeros9"])
def test_no_changed_byte_changes_a_sample(tmp_path, name):
    original, random, refused = unpacked(tmp_path, name).read_bytes(), np.random.default_rng(2), 0
    for trial in range(400):
        content = bytearray(original)
        content[random.integers(len(content))] ^= random.integers(1, 256)
        (path := tmp_path / f"{trial}.gwf").write_bytes(content)
        try:
            assert np.array_equal(read_strain([path], T0, T0 + 4, "H1:ADC_f8")[0], written("f8"))
        except InputError:
            refused += 1
    assert refused
