import gzip
import os
import shutil
import tracemalloc

import numpy as np
import pytest
from gwpy.timeseries import TimeSeries, TimeSeriesDict
from hypothesis import given, settings
from hypothesis import strategies as st
from strain_files import T0, ramp, write_gwosc_gwf, write_gwosc_hdf5, write_gwosc_text

from tfclusters.data.paths import expand, expand_strain
from tfclusters.data.strain.reading import describe, list_channels, read_strain
from tfclusters.errors import InputError

WRITERS = {"hdf5": write_gwosc_hdf5, "gwf": write_gwosc_gwf, "txt": write_gwosc_text, "txt.gz": write_gwosc_text}
H1_SAMPLE = "strain/H-H1_LOSC_4_V2-1126259446-32"


@pytest.mark.parametrize("start", [1126259446, 1135136334])
@pytest.mark.parametrize("detector", ["H1", "L1"])
def test_a_slice_of_gwosc_hdf5_equals_gwpy(public_data, detector, start):
    path = public_data / f"strain/{detector[0]}-{detector}_LOSC_4_V2-{start}-32.hdf5"
    values, rate = read_strain([path], start + 5, start + 20, detector=detector)
    assert rate == 4096
    assert np.array_equal(values, TimeSeries.read(path, format="hdf5.gwosc", start=start + 5, end=start + 20).value)


@pytest.mark.parametrize("long_frame", [256, 0], ids=["whole", "streamed"])
@pytest.mark.parametrize("detector", ["H1", "L1"])
def test_gwosc_frames_equal_gwpy_and_the_hdf5(public_data, tmp_path, monkeypatch, detector, long_frame):
    monkeypatch.setattr("tfclusters.data.strain.in_gwf.LONG_FRAME", long_frame)
    stem = f"{public_data}/strain/{detector[0]}-{detector}_LOSC_4_V2-1126259446-32"
    frames = shutil.copy(f"{stem}.gwf", tmp_path)
    values, _ = read_strain([frames], 1126259446, 1126259478)
    assert np.array_equal(values, TimeSeries.read(frames, f"{detector}:LOSC-STRAIN").value)
    assert np.array_equal(values, read_strain([f"{stem}.hdf5"], 1126259446, 1126259478)[0])
    assert describe(frames).unset_bits == describe(f"{stem}.hdf5").unset_bits
    assert len(describe(frames).unset_bits) == 12


def test_virgo_text_sample(public_data):
    path = public_data / "strain/V-V1_GWOSC_4KHZ_R1-1186741846-32.txt.gz"
    series = describe(path)
    assert (series.detector, series.start, series.sample_rate) == ("V1", 1186741846, 4096)
    values, _ = read_strain([path], series.start, series.end)
    assert len(values) == 131072
    assert np.array_equal(values, np.loadtxt(path))


@pytest.mark.parametrize("suffix", ["gwf", "hdf"])
def test_three_sites_in_one_file(public_data, suffix):
    path = public_data / f"strain/HLV-HW100916-968654552-1.{suffix}"
    channels = {"H1": "H1:LDAS-STRAIN", "L1": "L1:LDAS-STRAIN", "V1": "V1:h_16384Hz"}
    assert list_channels(path) == list(channels.values())
    for detector, channel in channels.items():
        values, rate = read_strain([path], 968654552, 968654553, detector=detector)
        assert rate == 16384
        assert np.array_equal(values, TimeSeries.read(path, channel, format=suffix.replace("hdf", "hdf5")).value)
    with pytest.raises(InputError, match="Set `channel`: H1:LDAS-STRAIN, L1:LDAS-STRAIN, V1:h_16384Hz"):
        describe(path)
    with pytest.raises(InputError, match="holds data of H1, L1, V1, but is listed under K1"):
        describe(path, "K1")
    with pytest.raises(InputError, match=r"has no channel H1:OTHER\. It has H1:LDAS-STRAIN"):
        describe(path, "H1", "H1:OTHER")
    with pytest.raises(InputError, match="L1:LDAS-STRAIN is not one of H1"):
        describe(path, "H1", "L1:LDAS-STRAIN")


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_file_of_another_detector_is_caught_whatever_its_name(tmp_path, suffix):
    path = WRITERS[suffix](tmp_path / f"H-H1_X-{T0}-4.{suffix}", ramp(T0, T0 + 4, 16), T0, 16, "L1")
    with pytest.raises(InputError, match="holds data of L1, but is listed under H1"):
        describe(path, "H1")


@pytest.mark.parametrize("suffix", ["h5", "gwf"])
def test_auxiliary_channels_keep_their_own_rates_and_types(tmp_path, suffix):
    channels = {"H1:PEM-MIC": (256, "float32"), "H1:ASC-X": (16, "int16"), "H1:CAL-STRAIN": (64, "float64")}
    TimeSeriesDict(
        {
            name: TimeSeries(np.arange(4 * rate).astype(dtype), t0=T0, sample_rate=rate, name=name, channel=name)
            for name, (rate, dtype) in channels.items()
        }
    ).write(path := tmp_path / f"aux.{suffix}")
    assert set(list_channels(path)) == set(channels)
    for name, (rate, _) in channels.items():
        values, found = read_strain([path], T0 + 1, T0 + 3, channel=name)
        assert (found, values.dtype, values.tolist()) == (rate, np.float64, list(range(rate, 3 * rate)))
    assert describe(path, "H1").sample_rate == 64


@pytest.mark.parametrize("suffix", ["h5", "txt", "csv"])
def test_what_gwpy_writes_from_a_fraction_of_a_second(tmp_path, suffix):
    start = T0 + 1001 / 4096
    series = TimeSeries(ramp(start, T0 + 3, 4096), t0=start, sample_rate=4096, name="H1:X-STRAIN")
    series.write(path := tmp_path / f"strain.{suffix}")
    values, _ = read_strain([path], T0, T0 + 3)
    assert np.isnan(values[:1001]).all()
    assert np.array_equal(values[1001:], series.value)


@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.integers(0, 20), st.integers(1, 8), st.sampled_from(list(WRITERS))), min_size=1, max_size=4),
    st.integers(-3, 20),
    st.integers(1, 15),
)
def test_files_that_abut_overlap_or_leave_gaps(tmp_path_factory, layout, offset, seconds):
    folder, files, covered = tmp_path_factory.mktemp("strain"), [], set()
    for number, (first, length, suffix) in enumerate(layout):
        values = ramp(T0 + first, T0 + first + length, 16)
        files.append(WRITERS[suffix](folder / f"{number}.{suffix}", values, T0 + first, 16))
        covered |= set(range(first, first + length))
    values, _ = read_strain(files, T0 + offset, T0 + offset + seconds)
    present = np.repeat([second in covered for second in range(offset, offset + seconds)], 16)
    np.testing.assert_allclose(values, np.where(present, ramp(T0 + offset, T0 + offset + seconds, 16), np.nan), 1e-15)


def test_overlapping_files_fill_each_others_gaps_but_must_agree(tmp_path):
    truth = ramp(T0, T0 + 8, 16)
    holed, other = truth.copy(), truth[64:].astype(np.float32)
    holed[80:96] = np.nan
    files = [
        write_gwosc_hdf5(tmp_path / "a.hdf5", holed, T0, 16),
        write_gwosc_gwf(tmp_path / "b.gwf", other, T0 + 4, 16),
    ]
    np.testing.assert_allclose(read_strain(files, T0, T0 + 8)[0], truth, rtol=1e-7)
    other[40] *= 1.001
    files[1] = write_gwosc_gwf(tmp_path / "c.gwf", other, T0 + 4, 16)
    with pytest.raises(InputError, match=rf"a\.hdf5 and .*c\.gwf overlap, and differ at GPS {T0 + 6}\.500"):
        read_strain(files, T0, T0 + 8)


@pytest.mark.parametrize("seconds", [8, 300], ids=["short", "long"])
def test_a_file_of_several_frames(tmp_path, seconds):
    path = write_gwosc_gwf(tmp_path / "a.gwf", ramp(T0, T0 + 3 * seconds, 16), T0, 16, frames=3)
    assert len(describe(path).spans) == 1  # thousands of short frames would swell the index
    start, end = T0 + seconds - 2, T0 + 2 * seconds + 3
    assert np.array_equal(read_strain([path], start, end)[0], ramp(start, end, 16))


@pytest.mark.parametrize("suffix", ["hdf5", "gwf"])
def test_reading_a_part_does_not_load_the_whole(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr("tfclusters.data.strain.unpacked._IN_MEMORY_BYTES", 2**16)
    monkeypatch.setattr("tfclusters.data.strain.frame_files.BLOCK_BYTES", 2**16 + 1)
    whole = ramp(T0, T0 + 512, 1024)
    path = WRITERS[suffix](tmp_path / f"a.{suffix}", whole, T0, 1024)
    describe(path)
    tracemalloc.start()
    values, _ = read_strain([path], T0 + 500, T0 + 504)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.array_equal(values, whole[500 * 1024 : 504 * 1024])
    assert peak < whole.nbytes / 4


@pytest.mark.parametrize("kept", [0, 3, 0.3, 0.9, -3])
@pytest.mark.parametrize("suffix", WRITERS)
def test_a_truncated_file_is_named(tmp_path, suffix, kept):
    path = WRITERS[suffix](tmp_path / f"cut.{suffix}", ramp(T0, T0 + 8, 64), T0, 64)
    content = path.read_bytes()
    path.write_bytes(content[: kept if isinstance(kept, int) else int(kept * len(content))])
    with pytest.raises(InputError, match=rf"cut\.{suffix} is (truncated|not HDF5)"):
        read_strain([path], T0, T0 + 8)


@pytest.mark.parametrize(("suffix", "long_frame"), [("hdf5", 256), ("gwf", 256), ("gwf", 0)])
def test_damage_inside_a_file_is_named(public_data, tmp_path, monkeypatch, suffix, long_frame):
    monkeypatch.setattr("tfclusters.data.strain.in_gwf.LONG_FRAME", long_frame)
    content = bytearray((public_data / f"{H1_SAMPLE}.{suffix}").read_bytes())
    content[500_000:500_100] = bytes(100)
    (path := tmp_path / f"bad.{suffix}").write_bytes(content)
    with pytest.raises(InputError, match=rf"bad\.{suffix} is truncated or damaged"):
        read_strain([path], 1126259446, 1126259478)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_saved_on_windows(tmp_path, encoding):
    path = write_gwosc_text(tmp_path / "a.txt", ramp(T0, T0 + 2, 16), T0, 16)
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    np.testing.assert_allclose(read_strain([path], T0, T0 + 2)[0], ramp(T0, T0 + 2, 16), rtol=1e-15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{T0} 1e-21\n{T0}.25 1e-21\n{T0}.75 1e-21\n{T0 + 1} 1e-21\n", "not evenly spaced"),
        (f"n/a,1e-21\n{T0}.25,1e-21\n{T0}.5,1e-21\n", "line 1"),
        ("1e-21\n2e-21\n", "needs GWOSC's header"),
        ("<html>Not found</html>\n", "not HDF5, GWF or a time series"),
    ],
)
def test_text_that_is_no_time_series(tmp_path, text, message):
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        describe(tmp_path / "a.txt")


@pytest.mark.parametrize("name", ["my data", 'it\'s "x"', "{a,b}", "run[1]", "100% #1", "\xe9t\xe9", "a:b?"])
def test_awkward_paths(tmp_path, name):
    (folder := tmp_path / name).mkdir()
    for number, (suffix, write) in enumerate(WRITERS.items()):
        made = write(tmp_path / f"plain.{suffix}", ramp(T0 + number, T0 + number + 1, 16), T0 + number, 16)
        made.rename(folder / f"{name} {number}.{suffix}")
    files = sorted(map(str, folder.iterdir()))
    (cache := tmp_path / "list.lcf").write_text("".join(f"H X {T0} 1 file://localhost{path}\n" for path in files))
    for spec in f"{folder}/{name} *", f"{folder}/* [0-3].*", files + files[:1], folder, cache:
        assert expand_strain(spec) == files
    np.testing.assert_allclose(read_strain(files, T0, T0 + 4)[0], ramp(T0, T0 + 4, 16), rtol=1e-15)


def test_cache_files(tmp_path, monkeypatch):
    (tmp_path / "sub").mkdir()
    monkeypatch.chdir(tmp_path)
    files = [str(tmp_path / "sub" / name) for name in ("a b.gwf", "c.gwf", "d.gwf")]
    for path in files:
        open(path, "w").close()
    lines = f"# frames\r\nH X {T0} 1 file://{files[0].replace(' ', '%20')}\r\nsub/c.gwf {T0} 1 0 0\r\n\r\nd.gwf\r\n"
    (tmp_path / "sub/all.lcf.gz").write_bytes(gzip.compress(lines.encode("utf-16")))
    assert expand_strain("sub/all.lcf.gz") == files
    os.remove(files[2])
    with pytest.raises(InputError, match=r"line 5: d\.gwf does not exist"):
        expand_strain("sub/all.lcf.gz")
    with pytest.raises(InputError, match=r"No file matches sub/\*\.h5\. Relative paths start at"):
        expand(["sub/c.gwf", "sub/*.h5"])
