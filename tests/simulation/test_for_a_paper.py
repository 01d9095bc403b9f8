"""Standard waveforms, their ranges of hrss, errors of calibration, and a source's own distance."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from running import START, small, summary_of
from scipy import signal

from tfclusters import InputError
from tfclusters.config import loading
from tfclusters.pipeline.planning.planner import make_plan
from tfclusters.simulation import standard
from tfclusters.simulation.calibration import CalibrationErrors
from tfclusters.simulation.families import Family, families
from tfclusters.simulation.injections import Burst, Injection, project

BASE = {key: small()[key] for key in ("start", "end", "detectors")}


def test_the_sets_are_valid_and_keep_to_the_band():
    assert len(families(standard.expand(["short", "LONG"], (0, 4096)), "")) == 26
    plan = make_plan(loading.resolve(BASE | {"injections": {"waveforms": "short"}}), preview=True)
    assert plan.config.injections.count == 200 * len(plan.summary.waveforms) == 2400
    assert plan.config.injections.hrss is None and any("SG1304Q9" in each for each in plan.summary.warnings)
    given = loading.resolve(BASE | {"injections": {"waveforms": ["sg70q3"], "count": 7, "hrss": [1e-22, 1e-21]}})
    assert (given["injections"]["count"], given["injections"]["hrss"]) == (7, [1e-22, 1e-21])


@pytest.mark.parametrize(
    ("injections", "message"),
    [
        ({"waveforms": ["SG71Q3"]}, "no standard waveform is called 'SG71Q3'"),
        ({"errors": {"V1": {"phase": 0.1}}}, "`injections.errors.V1` is not one of the `detectors`"),
        ({"errors": {"H1": {"timing": -1e-3}}}, "standard deviation below zero"),
        ({"errors": {"H1": {"gain": 1}}}, "not a setting"),
    ],
)
def test_what_is_refused(injections, message):
    with pytest.raises(InputError, match=message):
        make_plan(loading.resolve(BASE | {"injections": injections}), preview=True)


def test_errors_change_the_recorded_signal_as_they_say():
    family = Family.from_entry({"kind": "sine_gaussian", "frequency": 153, "q": 9, "polarization": "circular"})
    true = Injection(0, "", Burst(family, 1e-21), START + 0.5, 1, 0.4, 0.2)
    errors = CalibrationErrors((0.2, 0), (0.7, 0), (5 / 2048, 0)).draw(np.random.default_rng(0))
    wrong = replace(true, errors={"H1": errors})
    expected = 1.2 * np.roll((signal.hilbert(project(true, "H1", 2048)[1]) * np.exp(0.7j)).real, 5)
    assert np.abs(project(wrong, "H1", 2048)[1] - expected).max() < 1e-4 * expected.max()
    assert np.array_equal(project(wrong, "L1", 2048)[1], project(true, "L1", 2048)[1])

    random, count = np.random.default_rng(1), 2000
    gains, delays = np.transpose([CalibrationErrors(0.1, 0.2, 1e-4).draw(random) for _ in range(count)])
    scatter = np.std([np.log(np.abs(gains)), np.angle(gains), delays.real], axis=1)
    assert scatter == pytest.approx([0.1, 0.2, 1e-4], rel=4 / np.sqrt(2 * count))


def test_a_run_finds_its_ranges_applies_its_errors_and_gives_a_sources_distance(tmp_path):
    times = np.arange(-400, 400) / 4096
    wave = 1e-20 * np.exp(2j * np.pi * 200 * times - (times / 0.02) ** 2)
    np.savetxt(tmp_path / "source.txt", np.c_[times, wave.real, wave.imag])
    waveforms = ["SG849Q3", {"kind": "file", "file": str(tmp_path / "source.txt"), "at_kpc": 10}]
    injections = {"waveforms": waveforms, "count": 120, "errors": {"L1": {"amplitude": [-0.5, 0]}}}
    settings = BASE | {"injections": injections, "searches": ["short"], "report": {"followups": 0}}
    pulse, source = summary_of(tmp_path, settings, "report")["waveforms"]

    table = pd.read_csv(tmp_path / "out/tables/injections.csv")
    for _, own in table.groupby("waveform"):
        assert own["network_snr"].min() < 4 and own["network_snr"].max() > 100
    assert np.median(table["snr_L1"] / table["snr_H1"]) == pytest.approx(0.5, rel=0.15)
    hrss_at_10_kpc = 1e-20 * np.sqrt(0.02 * np.sqrt(np.pi / 2))
    assert source["distance50_mpc"] == pytest.approx(0.01 * hrss_at_10_kpc / source["hrss50"], rel=0.01)
    assert source["distance90_mpc"] < source["distance50_mpc"] and pulse["distance50_mpc"] is None

    rates = pd.read_csv(tmp_path / "out/tables/sensitivity.csv")
    for row in rates.itertuples():
        assert row.found == np.sum((table["waveform"] == row.waveform) & (table["far_hz"] <= row.far_hz))
    drawn = {path.stem for path in tmp_path.glob("out/figures/*.pdf")}
    assert len(rates) == 4 and {"energy", "hrss50", "efficiency-distance", "range"} <= drawn
