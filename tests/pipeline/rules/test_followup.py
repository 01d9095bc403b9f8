"""The fits of a run's candidates, and the command that fits any time."""

import json

import numpy as np
import pytest
from gwpy.timeseries import TimeSeries
from made_up_run import read_csv
from noise_and_bursts import RATE, T0
from running import run_here, write_config
from strain_files import write_gwosc_hdf5
from waves_from_the_sky import GPS, observed, sine_gaussian

from tfclusters.cli import main

PLACE = 200, 20


@pytest.fixture
def settings(tmp_path):
    """Three sites, of which Virgo is too noisy to make an event."""
    strain, signals, _ = observed(sine_gaussian(), 40, place=PLACE)
    strain["V1"] = signals["V1"] + (strain["V1"] - signals["V1"]) * np.linalg.norm(signals["V1"].value) / 3e-22
    for name, series in strain.items():
        write_gwosc_hdf5(tmp_path / f"{name}.hdf5", series.value, T0, RATE, name)
    detectors = {name: {"strain": str(tmp_path / f"{name}.hdf5")} for name in strain}
    return {"output": str(tmp_path / "out"), "detectors": detectors, "report": {"followups": 1}}


def listed(tmp_path):
    return json.loads((tmp_path / "out/summary.json").read_text())["candidates"]


def test_a_candidate_is_fitted_with_a_site_that_made_no_event(settings, tmp_path):
    from astropy.coordinates import SkyCoord
    from ligo.skymap.io import read_sky_map
    from ligo.skymap.postprocess import crossmatch

    run_here(settings, "limits")
    top, *others = listed(tmp_path)
    virgo = TimeSeries.read(tmp_path / "out" / top["waveform_file"], "V1:STRAIN")
    assert GPS in virgo.span and top["fit"]["snr"]["V1"] < 5
    table = read_sky_map(tmp_path / "out" / top["skymap"], moc=True)
    theirs = crossmatch(table, SkyCoord(*PLACE, unit="deg"), contours=(0.5, 0.9))
    assert theirs.contour_areas == pytest.approx([top["area50_deg2"], top["area90_deg2"]], rel=0.01)
    assert theirs.searched_prob < 0.99
    assert not any(each["skymap"] or each["why_no_fit"] for each in others)
    row = read_csv(tmp_path / "out/candidates.csv")[0]
    assert (row["skymap"], float(row["dec_deg"])) == (top["skymap"], pytest.approx(top["dec_deg"]))

    (tmp_path / "out/reconstructions/mine.fits").touch()
    run_here(settings | {"blind": True}, "limits")
    assert [path.name for path in tmp_path.glob("out/reconstructions/*")] == ["mine.fits"]


def test_a_vetoed_site_is_left_out(settings, tmp_path):
    (tmp_path / "vetoes.txt").write_text(f"{GPS - 1} {GPS + 1}\n")
    settings["detectors"]["V1"]["vetoes"] = str(tmp_path / "vetoes.txt")
    run_here(settings, "limits")
    fit = listed(tmp_path)[0]["fit"]
    assert list(fit["snr"]) == ["H1", "L1"]
    assert fit["notes"][-1].startswith("V1 is left out: it is vetoed")


def test_a_failed_fit_says_why_and_leaves_the_result(settings, tmp_path, monkeypatch):
    monkeypatch.setattr("tfclusters.reconstruction.fit.reconstruct", lambda *_: np.linalg.inv(np.zeros((2, 2))))
    run_here(settings)
    top = listed(tmp_path)[0]
    assert top["gps"] == pytest.approx(GPS, abs=0.05) and top["skymap"] is None
    assert "Singular matrix" in top["why_no_fit"]
    assert top["why_no_fit"] in (tmp_path / "out/report.html").read_text()


def test_the_command_needs_no_search(settings, tmp_path, capsys):
    config = str(write_config(tmp_path, settings))
    assert not main(["follow", config, str(GPS), "--window", "0.1", "--band", "50", "400"])
    folder = tmp_path / f"out/follow/{GPS:.3f}"
    assert not (tmp_path / "out/work/detect").exists()
    names = "fit.json", "skymap.multiorder.fits", "skymap.png", "waveforms.h5", "waveforms.png"
    assert tuple(sorted(path.name for path in folder.iterdir())) == names
    fit = json.loads((folder / "fit.json").read_text())
    assert fit["gps"] == pytest.approx(GPS, abs=0.02)
    assert f"RA {fit['ra_deg']:.1f}°" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([str(GPS), "--config", "blind=true"], "would open the box"),
        ([str(T0 + 5000)], "has data between GPS"),
        (["noon"], "noon"),
        ([str(GPS), "--window", "nan"], "The window"),
    ],
)
def test_the_command_refuses(settings, tmp_path, capsys, arguments, message):
    assert main(["follow", str(write_config(tmp_path, settings)), *arguments])
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out/follow").exists()
