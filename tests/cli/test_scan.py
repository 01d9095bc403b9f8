import re

import numpy as np
import pytest
from gwpy.table import EventTable
from noise_and_bursts import add_burst, white
from strain_files import T0, write_gwosc_hdf5

from tfclusters.cli import main
from tfclusters.data.strain.reading import read_strain

GW150914 = 1126259462.42
STEM = "LOSC_4_V2-1126259446-32"


@pytest.fixture
def scan(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        assert main(["scan", *map(str, arguments)]) == status
        return capsys.readouterr()[status]

    return run


@pytest.fixture
def without_figure(monkeypatch):
    monkeypatch.setattr("tfclusters.cli.scanning.plot", lambda *arguments: None)


def test_gw150914_is_listed_plotted_and_saved(scan, public_data, tmp_path):
    listing = scan(public_data / f"strain/H-H1_{STEM}.hdf5", "--table", "events.xml", "--top", 3)
    rows = re.findall(r"^ *(\d{10}\.\d+) +(\S+ \S+)", listing, re.MULTILINE)
    assert len(rows) == 3
    assert float(rows[0][0]) == pytest.approx(GW150914, abs=0.03)
    assert rows[0][1] == f"2015-09-14 09:50:45.{rows[0][0][-3:]}"
    assert (tmp_path / f"H-H1_{STEM}-scan.png").read_bytes().startswith(b"\x89PNG")
    events = EventTable.read("events.xml", tablename="sngl_burst")
    loudest = events[events["snr"].argmax()]
    assert (loudest["ifo"], loudest["peak_time"], 35 < loudest["peak_frequency"] < 250) == ("H1", 1126259462, True)
    assert f"{len(events)} events" in listing


def test_frames_and_hdf5_give_the_same_events(scan, public_data, tmp_path, without_figure):
    for suffix in "gwf", "hdf5":
        scan(public_data / f"strain/L-L1_{STEM}.{suffix}", "--table", f"{suffix}.csv", "--start", "2015-09-14 09:50:40")
    assert (tmp_path / "gwf.csv").read_text() == (tmp_path / "hdf5.csv").read_text()
    events = EventTable.read("gwf.csv")
    assert events["time"][events["snr"].argmax()] == pytest.approx(GW150914, abs=0.03)
    assert events["time"].min() >= 1126259457


def test_gw150914_reaches_livingston_first_and_inverted(public_data):
    from scipy import signal

    band = signal.butter(4, [70, 250], "bandpass", fs=4096, output="sos")
    h1, l1 = (
        signal.sosfiltfilt(band, read_strain([public_data / f"strain/{name}_{STEM}.hdf5"], 1126259458, 1126259466)[0])
        for name in ("H-H1", "L-L1")
    )
    near = slice(round(4.38 * 4096), round(4.45 * 4096))
    lags = np.arange(-41, 42)
    products = np.array([h1[near] @ np.roll(l1, lag)[near] for lag in lags])
    assert lags[products.argmin()] / 4096 == pytest.approx(0.007, abs=0.001)
    assert -products.min() > products.max()


@pytest.mark.parametrize("suffix", ["gwf", "hdf"])
def test_a_short_file_is_refused_with_the_length_needed(scan, public_data, suffix):
    message = scan(public_data / f"strain/HLV-HW100916-968654552-1.{suffix}", "--channel", "V1:h_16384Hz", status=1)
    assert re.search(r"too short: it holds 1 s .* needs at least \d+ s", message)


@pytest.mark.parametrize("filler", [np.nan, 0.0, 3e-21])
def test_a_gap_is_named_and_the_rest_is_searched(scan, tmp_path, without_figure, filler):
    strain = 1e-21 * np.random.default_rng(1).normal(size=64 * 1024)
    strain[20 * 1024 : 30 * 1024] = filler
    strain[50 * 1024] += 3e-20
    listing = scan(write_gwosc_hdf5(tmp_path / "gap.hdf5", strain, T0, 1024), "--table", "events.csv")
    start, end = map(float, re.search(r"No usable data: GPS (\S+) to ([\d.]+\d)", listing).groups())
    assert T0 + 17 < start <= T0 + 20 and T0 + 30 <= end < T0 + 33
    events = EventTable.read("events.csv")
    assert events["time"][events["snr"].argmax()] == pytest.approx(T0 + 50, abs=0.05)
    assert not ((events["time"] > start) & (events["time"] < end)).any()
    message = scan(write_gwosc_hdf5(tmp_path / "dead.hdf5", np.full_like(strain, filler), T0, 1024), status=1)
    assert "no usable data" in message


def test_a_gated_transient_is_not_passed_over(scan, tmp_path):
    strain = 1e-21 * np.random.default_rng(2).normal(size=40 * 1024)
    strain[20 * 1024] += 1e-15
    listing = scan(write_gwosc_hdf5(tmp_path / "$x_^$.hdf5", strain, T0, 1024), "--plot", "a.svg")
    start, end = map(float, re.search(r"gated: GPS (\S+) to ([\d.]+\d)", listing).groups())
    assert T0 + 15 < start < T0 + 20 < end < T0 + 25
    assert (tmp_path / "a.svg").exists()


def test_bad_options(scan, public_data):
    path = public_data / f"strain/H-H1_{STEM}.hdf5"
    assert "covers GPS 1126259446 to 1126259478" in scan(path, "--start", T0, status=1)
    assert "must end in .png" in scan(path, "--plot", "a.doc", status=1)
    assert "does not exist" in scan("nothing.gwf", status=1)


def loudest(listing):
    time, frequency = re.search(r"^ *(\d{10}\.\d+) +\S+ \S+ +\S+ +(\d+)", listing, re.MULTILINE).groups()
    return float(time), float(frequency)


@pytest.mark.parametrize(("rate", "frequency"), [(1000, 380), (1000, 460), (2000, 700), (300, 130)])
def test_any_rate_is_scanned_to_near_its_nyquist_frequency(scan, tmp_path, without_figure, rate, frequency):
    strain = white(32, rate=rate)
    add_burst(strain, 16.5, 30, frequency, q=30, rate=rate)
    listing = scan(write_gwosc_hdf5(tmp_path / "a.hdf5", strain, T0, rate))
    assert loudest(listing) == (pytest.approx(T0 + 16.5, abs=0.02), pytest.approx(frequency, rel=0.05))


def test_a_cache_is_scanned(scan, tmp_path, without_figure):
    strain = white(32, rate=1024)
    add_burst(strain, 16, 30, rate=1024)
    for part, samples in enumerate(np.split(strain, 2)):
        write_gwosc_hdf5(tmp_path / f"{part}.hdf5", samples, T0 + 16 * part, 1024)
    (tmp_path / "all.lcf").write_text("0.hdf5\n1.hdf5\n")
    assert loudest(scan("all.lcf"))[0] == pytest.approx(T0 + 16, abs=0.01)


def test_a_tone_without_noise_is_not_scanned(scan, tmp_path):
    path = write_gwosc_hdf5(tmp_path / "a.hdf5", 1e-21 * np.sin(np.arange(32 * 4096) * 0.15), T0, 4096)
    assert "holds no noise" in scan(path, status=1)


def test_the_real_glitches(scan, public_data, without_figure):
    assert loudest(scan(public_data / "strain/o3a_noise_pycbc_layout.hdf"))[0] == pytest.approx(1238205532.1, abs=0.1)
    listing = scan(public_data / "strain/H-H1_GWOSC_O3b_4KHZ_R1-1266281937-128.gwf")
    gated = re.findall(r"gated: GPS (\S+) to (\d+\.\d)", listing) or [
        (loudest(listing)[0] - 0.1, loudest(listing)[0] + 0.1)
    ]
    assert float(gated[0][0]) < 1266281982.67 < float(gated[0][1])
    assert loudest(scan(public_data / "strain/GW170814_L1.hdf5", "--end", 1186741860))[0] == pytest.approx(
        1186741855.77, abs=0.05
    )
