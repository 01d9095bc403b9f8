"""Strain as other programs write it, at any rate and from any start."""

import h5py
import numpy as np
import pytest
from gwpy.timeseries import TimeSeries
from hypothesis import example, given, settings
from hypothesis import strategies as st
from noise_and_bursts import chunk_of, searched
from running import finish, start, tfclusters, write_config
from strain_files import T0, config_for, ramp

from tfclusters.clustering.settings import SearchSettings
from tfclusters.conditioning.settings import ConditioningSettings, working_rate
from tfclusters.data.store import read_json
from tfclusters.data.strain.reading import describe, present, read_strain
from tfclusters.errors import InputError
from tfclusters.pipeline.planning.availability import survey
from tfclusters.searches.short.description import describe as describe_candidate
from tfclusters.site.pipeline import SiteSearch
from tfclusters.site.whitened import WhitenedData


def tone(times):
    return 1e-21 * np.sin(2 * np.pi * 93.7 * times)


def write_tone(path, offset, seconds, rate):
    values = tone(offset + np.arange(round(seconds * rate)) / rate)
    TimeSeries(values, t0=T0 + offset, sample_rate=rate, name="H1:X").write(path)
    return path


@pytest.mark.parametrize("suffix", ["hdf", "npy", "txt"])
def test_what_pycbc_saves(tmp_path, suffix):
    from pycbc.types import TimeSeries as PycbcSeries

    PycbcSeries(ramp(T0, T0 + 4, 2048), delta_t=1 / 2048, epoch=T0).save(str(path := tmp_path / f"a.{suffix}"))
    values, rate = read_strain([path], T0 + 1, T0 + 3, detector="H1")
    assert rate == 2048
    np.testing.assert_allclose(values, ramp(T0 + 1, T0 + 3, 2048), rtol=1e-15)


def test_stretches_of_two_detectors_in_one_pycbc_file(tmp_path):
    from pycbc.types import TimeSeries as PycbcSeries

    path = str(tmp_path / "foreground.hdf")
    for sign, name in (1, "H1"), (-1, "L1"):
        for first in T0 + 10, T0:
            PycbcSeries(sign * ramp(first, first + 4, 64), delta_t=1 / 64, epoch=first).save(path, f"{name}/{first}")
    assert (survey(config_for(tmp_path, {"strain": path}), "H1").data - T0).tolist() == [[0, 4], [10, 14]]
    values, _ = read_strain([path], T0 + 2, T0 + 12, detector="L1")
    expected = -ramp(T0 + 2, T0 + 12, 64)
    expected[2 * 64 : 8 * 64] = np.nan
    assert np.array_equal(values, expected, equal_nan=True)


def test_the_real_pycbc_sample(public_data):
    series = describe(public_data / "strain/o3a_noise_pycbc_layout.hdf")
    assert (series.start, series.end, series.sample_rate) == (1238205077, 1238205577, 2048)


@pytest.mark.parametrize("suffix", ["h5", "gwf", "txt"])
@pytest.mark.parametrize(("offset", "rate"), [(0.0001220703125, 1024), (0.3125, 1000), (0.25, 1638.4)])
def test_samples_off_the_grid_are_interpolated(tmp_path, suffix, offset, rate):
    files = [write_tone(tmp_path / f"{part}.{suffix}", offset + 5 * part, 5, rate) for part in (0, 1)]
    assert len(present([describe(path) for path in files])) == 1
    values, whole = read_strain(files, T0 + 1, T0 + 9)
    assert whole == np.ceil(rate)
    # float64 holds the start to 1.2e-7 s, which is 7e-5 of this tone.
    np.testing.assert_allclose(values, tone(1 + np.arange(8 * whole) / whole), atol=2e-25, rtol=0)


def test_rates_may_differ_where_files_do_not_overlap(tmp_path):
    files = [write_tone(tmp_path / "a.h5", 0, 4, 4096), write_tone(tmp_path / "b.h5", 4, 4, 16384)]
    assert (survey(config_for(tmp_path, {"strain": str(tmp_path / "*.h5")}), "H1").data - T0).tolist() == [[0, 8]]
    assert read_strain(files, T0 + 5, T0 + 7)[1] == 16384
    values, rate = read_strain(files, T0 + 3, T0 + 7)
    assert (rate, 0 < np.isnan(values).sum() <= 65) == (4096, True)
    assert np.nanmax(np.abs(values - tone(3 + np.arange(4 * rate) / rate))) < 1e-27
    write_tone(tmp_path / "c.h5", 6, 4, 4096)
    with pytest.raises(InputError, match=r"b\.h5 \(16384 Hz\) and .*c\.h5 \(4096 Hz\) overlap"):
        survey(config_for(tmp_path, {"strain": str(tmp_path / "*.h5")}), "H1")


@settings(max_examples=12)
@given(st.integers(256, 20_000) | st.floats(256, 20_000), st.floats(0, 1), st.integers(0, 2**32))
@example(256, 0.001, 0)
@example(20_000, 0.99999, 0)
def test_a_bursts_time_and_hrss_at_any_rate_and_start(tmp_path_factory, rate, offset, seed):
    asd, hrss, peak, frequency, tau = 4e-24, 6e-22, 16.3217, 70, 0.012
    whitened, folder = {}, tmp_path_factory.mktemp("rates")
    for number, name in enumerate(("H1", "L1")):
        time = offset + np.arange(round(32 * rate)) / rate - peak
        burst = np.exp(-((time / tau) ** 2)) * np.cos(2 * np.pi * frequency * time)
        strain = asd * np.sqrt(rate / 2) * np.random.default_rng([seed, number]).standard_normal(len(time))
        strain += burst * hrss / np.sqrt(np.sum(burst**2) / rate)
        TimeSeries(strain, t0=T0 + offset, sample_rate=rate, name="x").write(path := folder / f"{name}.h5")
        conditioning = ConditioningSettings(sample_rate=min(2048, working_rate(rate)))
        search = SearchSettings.from_section({"resolutions": [1 / 32, 1 / 16, 1 / 8]})
        site = SiteSearch(
            lambda *span, path=path: read_strain([path], *span), present([describe(path)]), conditioning, search
        )
        whitened[name] = WhitenedData.join([site.analyse(block).whitened for block in site.blocks])
    found = searched(chunk_of(whitened, 4, 28, slides=1))[0]
    best = describe_candidate(found, int(found.rows["joint"]["strength"].argmax()), 0)
    assert best.gps - T0 == pytest.approx(peak, abs=5e-4)
    # An SNR of 212 is measured to 0.5 %. The spectrum of 32 s adds 3 % over the burst's 100 bins.
    assert best.hrss == pytest.approx(dict.fromkeys(whitened, hrss), rel=0.12, abs=0)


def test_a_start_before_gps_0_is_refused_at_planning(tmp_path):
    TimeSeries(np.ones(64), t0=-16, sample_rate=2, name="x").write(path := tmp_path / "a.h5")
    with pytest.raises(InputError, match="runs from -16 to 16 s, which are not GPS times"):
        survey(config_for(tmp_path, {"strain": str(path)}), "H1")


@pytest.mark.parametrize("row", [0, 1, 300])
@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", "#VALUE!", "", "n/a"])
@pytest.mark.parametrize(("origin", "mark"), [(T0, ","), (0, "\t")])
def test_a_spoilt_cell_is_named_in_whichever_row(tmp_path, row, cell, origin, mark):
    lines = [f"{origin + index / 16}{mark}{cell if index == row else 1e-21}\n" for index in range(400)]
    (path := tmp_path / "a.csv").write_text(f"time{mark}strain\n" + "".join(lines))
    with pytest.raises(InputError, match=f"line {row + 2}: .* is not a row of numbers"):
        describe(path)


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_this_process_holds_open(tmp_path, mode):
    path = write_tone(tmp_path / "a.h5", 0, 2, 256)
    with h5py.File(path, mode):
        assert np.array_equal(read_strain([path], T0, T0 + 2)[0], tone(np.arange(512) / 256))


def test_a_format_that_only_gwpy_reads(tmp_path):
    from scipy.io import wavfile

    wavfile.write(path := tmp_path / "a.wav", 512, np.float32(tone(np.arange(1024) / 512)))
    assert np.array_equal(read_strain([path], 0, 2)[0], TimeSeries.read(path).value)
    (path := tmp_path / "a.bin").write_bytes(bytes(range(256)))
    with pytest.raises(InputError, match=r"a\.bin is in no format that TimeSeries\.read opens.*`readers`"):
        describe(path)


OWN_FORMATS = """
import numpy as np
from gwpy.segments import DataQualityFlag
from gwpy.timeseries import TimeSeries

def read_series(source, **options):
    numbers = np.fromfile(source)
    return TimeSeries(numbers[2:], t0=numbers[0], sample_rate=numbers[1])

def read_flag(source, **options):
    return DataQualityFlag("H1:OWN:1", active=np.fromfile(source).reshape(-1, 2).tolist())

TimeSeries.read.registry.register_reader("raw", TimeSeries, read_series)
TimeSeries.read.registry.register_identifier("raw", TimeSeries, lambda _, path, *a, **k: str(path).endswith(".raw"))
DataQualityFlag.read.registry.register_reader("pairs", DataQualityFlag, read_flag)
"""


def test_formats_that_a_user_registers_reach_the_jobs(tmp_path):
    (tmp_path / "formats.py").write_text(OWN_FORMATS)
    for seed, name in enumerate(("H1", "L1")):
        np.r_[T0, 1024, 1e-22 * np.random.default_rng(seed).standard_normal(32 * 1024)].tofile(tmp_path / f"{name}.raw")
    np.array([T0 + 2.0, T0 + 26.0]).tofile(tmp_path / "on.bin")
    detectors = {"H1": {"strain": "H1.raw", "segments": "on.bin"}, "L1": {"strain": "L1.raw"}}
    write_config(tmp_path, {"output": "out", "readers": "formats.py", "detectors": detectors})
    tfclusters(tmp_path, "run", "config.yaml", "out/triggers/H1.h5", "--cores", 1)
    assert read_json(tmp_path / "out/work/triggers/H1.json")["livetime_s"] == 20
    assert "cannot import missing" in finish(
        start(tmp_path, "tfclusters", "scan", "H1.raw", "--reader", "missing"), True
    )
