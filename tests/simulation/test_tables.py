import math
import re

import h5py
import lal
import lalburst
import lalmetaio
import lalsimulation
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from injection_files import GPS, add_with_pycbc, mergers, write_csv, write_sim_burst, write_with_pycbc

from tfclusters.data.models import injection_tables
from tfclusters.data.models.injection_rows import Row, ScaledFile
from tfclusters.data.models.injection_tables import read_injection_table
from tfclusters.errors import InputError
from tfclusters.simulation import tabled
from tfclusters.simulation.injections import project
from tfclusters.simulation.noise import add, curve_psd
from tfclusters.simulation.waveforms import SampleRates

RATE = 4096
FILE_ROW = {"tc": GPS + 7.25, "ra": 1.0, "dec": -0.5, "polarization": 2.0, "file": "a wave.txt", "hrss": 2e-22}


@pytest.fixture(autouse=True)
def waveform_file(tmp_path):
    times = np.linspace(-0.1, 0.1, 800)
    np.savetxt(tmp_path / "a wave.txt", np.column_stack([times, np.exp(-((times / 0.02) ** 2)) * np.cos(900 * times)]))


def checked(path):
    table = read_injection_table(str(path))
    tabled.check(table)
    return table


def our_strain(row, detector, start, seconds):
    injection, strain = tabled.from_row(row, 0), np.zeros(seconds * RATE)
    add(strain, start, RATE, *project(injection, detector, RATE, injection.wave(SampleRates(RATE, RATE))))
    return strain


def assert_alike(ours, theirs):
    """An overlap of 0.999 with no shift in time or phase, in white noise and in O3's, and the same amplitude."""
    frequencies = np.fft.rfftfreq(len(ours), 1 / RATE)
    band = (frequencies >= 20) & (frequencies < 2000)
    for curve in "white", "aligo_o3":
        one, other = (np.fft.rfft(each)[band] / np.sqrt(curve_psd(curve, frequencies[band])) for each in (ours, theirs))
        assert np.vdot(one, other).real / np.linalg.norm(one) / np.linalg.norm(other) > 0.999
        assert np.linalg.norm(one) / np.linalg.norm(other) == pytest.approx(1, abs=0.005)


def assert_as_pycbc(path, theirs):
    for row in checked(path).rows:
        start = int(row.tc) - 60
        for detector in "H1", "L1", "V1":
            expected = add_with_pycbc(theirs, detector, start, np.zeros(64 * RATE), RATE)
            assert_alike(our_strain(row, detector, start, 64), expected)


@pytest.mark.parametrize("approximant", ["IMRPhenomXPHM", "IMRPhenomPv2", "IMRPhenomTPHM", "IMRPhenomXP"])
@pytest.mark.parametrize("name", ["set.csv", "set.hdf", "set.xml.gz"])
def test_precessing_mergers_are_pycbcs(tmp_path, name, approximant):
    rows = mergers(2, seed=len(name + approximant), approximant=approximant, step=200)
    theirs = write_with_pycbc(tmp_path / name.replace("csv", "hdf"), rows, taper="TAPER_NONE")
    assert_as_pycbc(write_csv(tmp_path / name, rows) if "csv" in name else theirs, theirs)


def test_a_taper_is_lalsuites(tmp_path):
    # PyCBC 2.11 skips the taper of an injection, so here it is applied by hand.
    from pycbc.waveform import get_td_waveform

    (row,) = mergers(1, approximant="IMRPhenomTPHM")
    (read,) = checked(write_csv(tmp_path / "set.csv", [row | {"taper": "start"}])).rows
    ours = tabled.from_row(read, 0).wave(SampleRates(RATE, RATE))
    plus = get_td_waveform(**row, delta_t=1 / RATE)[0]
    first = round((-ours.origin - float(plus.start_time)) * RATE)
    part = slice(first, first + 2000)
    assert np.allclose(1e22 * ours.polarizations[0, :2000], 1e22 * plus.taper_timeseries("start").numpy()[part])
    assert not np.allclose(1e22 * ours.polarizations[0, :2000], 1e22 * plus.numpy()[part], atol=0.01)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("set.hdf", {"approximant": "IMRPhenomXPHM", "mode_array": "22 2-2 33 3-3", "f_ref": 0.0}),
        ("set.hdf", {"approximant": "IMRPhenomD", "spin1z": 0.6}),
        ("set.hdf", {"approximant": "SEOBNRv4_opt", "spin1z": -0.4}),
        (
            "set.hdf",
            {
                "approximant": "IMRPhenomD_NRTidal",
                "mass1": 1.5,
                "mass2": 1.3,
                "lambda2": 900.0,
                "f_lower": 60.0,
                "f_ref": 60.0,
            },
        ),
        ("set.xml", {"approximant": "TaylorT4threePN", "mass1": 9.0, "mass2": 7.0}),
    ],
    ids=lambda value: value if isinstance(value, str) else value["approximant"],
)
def test_other_models_and_options_are_pycbcs(tmp_path, name, changes):
    (row,) = mergers(1)
    row = {key: 0.0 if key.startswith("spin") else value for key, value in row.items()} | changes
    static = ("approximant", "f_lower", "f_ref", *(key for key in changes if key == "mode_array"))
    path = write_with_pycbc(tmp_path / name, [row], static, taper="TAPER_NONE")
    assert_as_pycbc(path, path)


@pytest.mark.parametrize(
    "shape",
    [
        {
            "waveform": "SineGaussian",
            "frequency": 235,
            "q": 9,
            "hrss": 1e-22,
            "pol_ellipse_e": 0.6,
            "pol_ellipse_angle": 1,
        },
        {"waveform": "Gaussian", "duration": 0.002, "hrss": 1e-22},
        {"waveform": "StringCusp", "frequency": 300, "amplitude": 1e-21},
        {
            "waveform": "BTLWNB",
            "frequency": 150,
            "bandwidth": 100,
            "duration": 0.1,
            "egw_over_rsquared": 1e-18,
            "waveform_number": 2**63 + 5,
        },
    ],
    ids=lambda shape: shape["waveform"],
)
def test_sim_burst_is_lalbursts(tmp_path, shape):
    place = {"ra": 2.0, "dec": 0.4, "psi": 0.7}
    path = write_sim_burst(
        tmp_path / "b.xml", [shape | place | {"time_geocent_gps": GPS, "time_geocent_gps_ns": 123_456_789}]
    )
    (row,) = checked(path).rows
    assert row.name == shape["waveform"]
    theirs = lalmetaio.SimBurst()
    for name, value in (shape | {"time_geocent_gps": lal.LIGOTimeGPS(GPS, 123_456_789)}).items():
        setattr(theirs, name, value)
    made = lalburst.GenerateSimBurst(theirs, 1 / 16384)
    series = lal.CreateREAL8TimeSeries("h", GPS - 16, 0, 1 / 16384, lal.StrainUnit, 32 * 16384)
    series.data.data = np.zeros(32 * 16384)
    strain = lalsimulation.SimDetectorStrainREAL8TimeSeries(*made, *place.values(), lal.cached_detector_by_prefix["L1"])
    lalsimulation.SimAddInjectionREAL8TimeSeries(series, strain, None)
    assert_alike(our_strain(row, "L1", GPS - 16, 32), series.data.data[:: 16384 // RATE])


@settings(max_examples=20)
@given(st.lists(st.booleans(), min_size=1, max_size=6), st.sampled_from(",;\t"), st.booleans())
def test_rows_of_both_kinds_mix_in_any_order(tmp_path_factory, kinds, delimiter, titled):
    folder = tmp_path_factory.mktemp("mixed")
    (folder / "a wave.txt").touch()
    rows = [FILE_ROW if is_file else merger for is_file, merger in zip(kinds, mergers(6), strict=False)]
    write_csv(folder / "set.csv", rows)
    text = (folder / "set.csv").read_text().replace(",", delimiter)
    text = text.replace(".", ",").replace("wave,txt", "wave.txt") if delimiter == ";" else text
    (folder / "set.csv").write_text("Set 3 of 2024\n# tc is the time\n\n" * titled + text)
    table = read_injection_table(str(folder / "set.csv"))
    assert [(row.row, row.tc) for row in table.rows] == [(number, row["tc"]) for number, row in enumerate(rows)]
    for read, row in zip(table.rows, rows, strict=True):
        assert Row.unpack(read.packed()) == read
        if "file" in row:
            assert (read.name, read.source) == ("a wave", ScaledFile(str(folder / "a wave.txt"), 2e-22))
        else:
            assert (read.name, read.source.spin2y, read.source.f_ref) == ("IMRPhenomXPHM", row["spin2y"], 20)


def test_units_in_the_titles_are_applied(tmp_path):
    (row,) = mergers(1)
    converted = {"dec (deg)": math.degrees(row.pop("dec")), "Distance [Gpc]": 0.5}
    del row["distance"]
    (read,) = checked(write_csv(tmp_path / "set.csv", [row | converted])).rows
    assert (math.degrees(read.dec), read.source.distance) == pytest.approx((converted["dec (deg)"], 500))
    with pytest.raises(InputError, match="said to be in 'ly'"):
        checked(write_csv(tmp_path / "set.csv", [row | {"dec": 0, "distance (ly)": 1}]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"approximant": "IMRPhenomXPMH"}, "Did you mean IMRPhenomXPHM"),
        ({"approximant": "IMRPhenomD"}, "along the orbit's axis only"),
        ({"approximant": "TaylorT4"}, "has no spins"),
        ({"approximant": ""}, "needs an `approximant`"),
        ({"approximant": "NRSur7dq4"}, "LAL_DATA_PATH"),
        ({"mass2": ""}, "needs `mass2`"),
        ({"mass2": -3}, "`mass2` is -3"),
        ({"mass1": 6e31}, "solar masses"),
        ({"mass1": 1.4, "mass2": 1.4, "f_lower": 10}, "Raise `f_lower`"),
        ({"spin1x": 0.8, "spin1z": 0.8}, "spin 1 has a size"),
        ({"dec": 45}, "in radians"),
        ({"ra": ""}, "needs `ra`"),
        ({"dchi3": 0.1}, "`dchi3` would change the waveform"),
        ({"mode_array": "2,2"}, "`mode_array`"),
        ({"taper": "gently"}, "`taper`"),
        ({"file": "a wave.txt", "hrss": 1e-22}, "both an `approximant` and a `file`"),
        ({"approximant": "", "file": "a wave.txt"}, "needs `hrss`"),
        ({"approximant": "", "file": "a wave.txt", "hrss": 5}, "`hrss` is 5"),
        ({"approximant": "", "file": "absent.txt", "hrss": 1e-22}, "absent.txt is neither"),
        ({"approximant": "", "file": "set.csv", "hrss": 1e-22}, "no header that tells them apart"),
    ],
    ids=str,
)
def test_a_bad_row_is_named(tmp_path, change, message):
    rows = [FILE_ROW, *mergers(3)]
    rows[2] |= change
    with pytest.raises(InputError, match=rf"set\.csv, row 2 \(line 4\): .*{re.escape(message)}"):
        checked(write_csv(tmp_path / "set.csv", rows))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,ra,dec\n1,2,3\n", "no header with a column called `tc`"),
        ("tc,ra,dec,polarization\n", "holds no injections"),
        ("tc,ra,dec,polarization,file,hrss\n1400000000,1,1,1,a,b.txt,1e-22\n", "line 2: it has 7 cells"),
        ("tc ra dec polarization approximant file hrss\n1400000000 1 1 1 b.txt 1e-22\n", "line 2: it has 6 cells"),
        (
            "tc,ra,dec,polarization,file,hrss\n1400000000,1,1,1,b,1\n1400000000,1,x,1,b,1\n",
            "line 3: 'x' is not a number",
        ),
        ("tc,ra,dec,polarization,file,hrss\n1.4E+09,1,1,1,b,1\n", "has lost digits"),
    ],
)
def test_a_bad_text_is_named(tmp_path, text, message):
    (tmp_path / "set.csv").write_text(text)
    with pytest.raises(InputError, match=rf"set\.csv.*{re.escape(message)}"):
        checked(tmp_path / "set.csv")


def test_what_is_not_a_set_of_mergers_or_bursts_is_refused(tmp_path, monkeypatch):
    path = write_with_pycbc(tmp_path / "set.hdf", mergers(3))
    with monkeypatch.context() as patch:
        patch.setattr(injection_tables, "MOST_ROWS", 2)
        with pytest.raises(InputError, match="over the limit of 2"):
            checked(path)
    with h5py.File(path, "a") as file:
        file["mass1"][1] = np.inf
    with pytest.raises(InputError, match="row 1: 'inf' is not a finite"):
        checked(path)
    with h5py.File(path, "a") as file:
        file.attrs["injtype"] = "ringdown"
    with pytest.raises(InputError, match="ringdown injections"):
        checked(path)
    burst = {"waveform": "Gaussian", "hrss": 1e-22, "ra": 1, "dec": 1, "psi": 1, "time_geocent_gps": GPS}
    with pytest.raises(InputError, match="row 0: a Gaussian needs a `duration`"):
        checked(write_sim_burst(tmp_path / "b.xml", [burst], offsets=(0, 0)))
    with pytest.raises(InputError, match="into time slides"):
        checked(write_sim_burst(tmp_path / "b.xml", [burst], offsets=(0, 5)))
