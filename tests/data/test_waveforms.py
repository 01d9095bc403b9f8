import h5py
import numpy as np
import pytest
import yaml
from gwpy.timeseries import TimeSeries, TimeSeriesDict

from tfclusters.data.models.waveforms import read_waveform
from tfclusters.data.tables import choices
from tfclusters.errors import InputError, collected_notes

EXPECTED = [[-0.25, 0, 0.25], [1.5e-21, -2e-21, 0], [0, 1e-22, 3e-22]]


@pytest.mark.parametrize(
    "text",
    [
        "-0.25 1.5e-21 0\n0 -2e-21 1e-22\n0.25 0 3e-22\n",
        "# a supernova at 10 kpc\n-2.5D-01 1.5D-21 0\n0 \u22122D-21 1D-22\n2.5D-01 0 3D-22\n",
        "Time (ms);h\xd7;h+\n250;3E-22;0\n-250;0;1,5E-21\n0;1E-22;-2E-21\n",
        "t,amplitude,h_plus,h_cross\n-0.25,9,1.5e-21,0\n0,9,-2e-21,1e-22\n0.25,9,0,3e-22\n",
    ],
)
def test_text(tmp_path, text):
    (tmp_path / "w.txt").write_text(text, encoding="utf-8")
    assert np.array_equal(read_waveform(tmp_path / "w.txt"), EXPECTED)


@pytest.mark.parametrize("header", ["", "time,strain\n", "t (s),hplus\n"])
def test_two_columns_are_a_linear_polarization(tmp_path, header):
    (tmp_path / "w.txt").write_text(f"{header}-0.25,1.5e-21\n0,-2e-21\n0.25,0\n")
    assert np.array_equal(read_waveform(tmp_path / "w.txt"), [*EXPECTED[:2], [0, 0, 0]])


def test_hdf5(tmp_path):
    with h5py.File(tmp_path / "plain.h5", "w") as file:
        file.update(dict(zip(("time", "hplus", "hcross"), EXPECTED, strict=True)))
    series = {
        name: TimeSeries(values, t0=-0.25, dt=0.25) for name, values in (("hp", EXPECTED[1]), ("hc", EXPECTED[2]))
    }
    TimeSeriesDict(series).write(tmp_path / "gwpy.h5")
    for name in "plain.h5", "gwpy.h5":
        assert np.array_equal(read_waveform(tmp_path / name), EXPECTED)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1 2 3\n1 2 3 4\n", "4 columns, and no header"),
        ("time,hcross\n0,1\n1,2\n", "2 columns, and no header"),
        ("0 1 1\n0 2 2\n", "two rows for the time 0"),
        ("0 0.000 0.000\n1 0.000 0.000\n", "zero throughout"),
        ("time,hplus\nyears of Mars,\n0,1\n1,2\n", "said to be in 'years of Mars'"),
        ("0 1 1\n", "two or more rows"),
        ("t[M],hp,hc\n0,1,1\n1,2,2\n", "said to be in 'M'"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    (tmp_path / "w.txt").write_text(text)
    with pytest.raises(InputError, match=rf"w\.txt.*{message}"):
        read_waveform(tmp_path / "w.txt")


TIMES = np.arange(1000) / 40_000
PLUS, CROSS = 1e-21 * np.cos(5000 * TIMES), 1e-21 * np.sin(5000 * TIMES)


def saved(folder, header, *columns):
    np.savetxt(folder / "w.txt", np.transpose(columns), header=header, comments="")
    return folder / "w.txt"


@pytest.mark.parametrize(
    "header",
    [
        "time_ms hp hc",
        "# t/ms h+ hx",
        "time hplus hcross\nms cm cm",
        "# Time after bounce [ms]   D h+ [cm]   D hx [cm]",
        "t(ms) h_plus_eq h_cross_eq",
    ],
)
def test_milliseconds(tmp_path, header):
    found = read_waveform(saved(tmp_path, header, 1000 * TIMES, PLUS, CROSS))
    np.testing.assert_allclose(found, [TIMES, PLUS, CROSS], rtol=1e-12)


@pytest.mark.parametrize(
    ("header", "columns", "option", "cross"),
    [
        ("", (1000 * TIMES, PLUS, CROSS), 0, CROSS),
        ("# model 3, with time in ms", (1000 * TIMES, PLUS), 0, 0),
        ("", (TIMES, PLUS, 1e14 + 1e12 * TIMES), 0, 0),
        ("t h_equator h_pole", (TIMES, PLUS, CROSS), 0, 0),
        ("t hplus_eq hplus_pole", (TIMES, PLUS, CROSS), 0, 0),
        ("t a b", (TIMES, PLUS, CROSS), 1, CROSS),
    ],
    ids=range(6),
)
def test_a_doubt_is_settled_by_the_lines_in_its_message(tmp_path, header, columns, option, cross):
    with pytest.raises(InputError) as caught:
        read_waveform(path := saved(tmp_path, header, *columns))
    choices.declare(yaml.safe_load(str(caught.value).split("\ncolumns:")[1 + option].removesuffix("or")))
    np.testing.assert_allclose(read_waveform(path), [TIMES, PLUS, cross + 0 * TIMES], rtol=1e-12)


def test_only_a_column_that_is_hcross(tmp_path):
    with collected_notes() as notes:
        *_, cross = read_waveform(saved(tmp_path, "# time hplus rho_max", TIMES, PLUS, CROSS))
    assert not cross.any() and notes[0].endswith("not read: rho_max.")
    with pytest.raises(InputError, match="the amplitude times the phase's cosine"):
        read_waveform(saved(tmp_path, "t amplitude phase", TIMES, PLUS, TIMES))


def test_supernovae_as_they_were_published(public_data):
    path = public_data / "waveforms/yakunin_as_published.dat.gz"
    assert np.array_equal(read_waveform(path)[:2], np.unique(np.loadtxt(path), axis=0).T)
    with pytest.raises(InputError, match=r"bounce_ms.dat.gz: \{time: column 1 \(ms\)\}"):
        read_waveform(path := public_data / "waveforms/bounce_ms.dat.gz")
    choices.declare({"bounce_ms*": {"time": "column 1 (ms)"}})
    np.testing.assert_allclose(read_waveform(path)[0], np.loadtxt(path)[:, 0] / 1000)
    for path in (*public_data.glob("supernovae/*"), *public_data.glob("postmerger/*")):
        with collected_notes() as notes:
            assert np.array_equal(read_waveform(path), np.loadtxt(path).T)
        assert not notes
