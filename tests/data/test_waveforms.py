import h5py
import numpy as np
import pytest
from gwpy.timeseries import TimeSeries, TimeSeriesDict

from tfclusters.data.models.waveforms import read_waveform
from tfclusters.errors import InputError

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
        ("0 1 1\n", "two or more rows"),
        ("t[M],hp,hc\n0,1,1\n1,2,2\n", "time in 'M'"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    (tmp_path / "w.txt").write_text(text)
    with pytest.raises(InputError, match=rf"w\.txt.*{message}"):
        read_waveform(tmp_path / "w.txt")
