"""Data that would give a wrong result is refused or named, and good data is left alone."""

import csv
import re

import numpy as np
import pytest
from gwpy.timeseries import TimeSeries
from running import run_here
from scipy import signal

from tfclusters import follow
from tfclusters.config.loading import resolve
from tfclusters.data.records import plain
from tfclusters.data.store import read_json
from tfclusters.data.strain.reading import read_strain
from tfclusters.errors import InputError
from tfclusters.pipeline.planning.planner import make_plan

START, RATE, EVENT = 1126259446, 4096, 1126259462.42


@pytest.fixture
def event(public_data):
    paths = {name: public_data / f"strain/{name[0]}-{name}_LOSC_4_V2-{START}-32.hdf5" for name in ("H1", "L1")}
    return {name: read_strain([path], START, START + 32)[0] for name, path in paths.items()}


def noise(seed, seconds=32, rate=RATE):
    return 4e-24 * np.sqrt(rate / 2) * np.random.default_rng(seed).standard_normal(seconds * rate)


def config(folder, strain, rate=RATE, own=None, **others):
    folder.mkdir(exist_ok=True)
    for name, samples in strain.items():
        TimeSeries(samples, t0=START, sample_rate=rate, name="strain").write(folder / f"{name}.h5")
    detectors = {name: {"strain": str(folder / f"{name}.h5"), **(own or {}).get(name, {})} for name in strain}
    return {"output": str(folder / "out"), "detectors": detectors, "report": {"followups": 0}, **others}


def search(folder, *arguments, until="limits", **options):
    run_here(config(folder, *arguments, **options), until)
    return read_json(folder / "out/summary.json")


def planned(folder, *arguments, **options):
    return plain(make_plan(resolve(config(folder, *arguments, **options))).summary)


def test_one_file_for_two_detectors_is_refused_even_through_a_link(tmp_path):
    settings = config(tmp_path, {"a": noise(0)})
    (tmp_path / "b.h5").symlink_to(tmp_path / "a.h5")
    settings["detectors"] = {"H1": {"strain": str(tmp_path / "a.h5")}, "L1": {"strain": str(tmp_path / "b.h5")}}
    with pytest.raises(InputError, match="H1 and L1 would read the same samples"):
        make_plan(resolve(settings))


@pytest.mark.parametrize(("gain", "samples"), [(1, 0), (-3, 29)])
def test_the_same_noise_at_two_sites_is_refused(tmp_path, gain, samples):
    with pytest.raises(InputError, match=rf"H1 and L1 share their noise .* delay of {1e3 * samples / RATE:.1f} ms"):
        search(tmp_path, {"H1": noise(0), "L1": gain * np.roll(noise(0), samples)})


def test_noise_that_is_shared_in_part_leads_a_blind_report(tmp_path):
    summary = search(tmp_path, {"H1": noise(0), "L1": noise(1) + 0.3 * noise(0)}, blind=True, until="report")
    assert summary["warnings"][0].startswith("H1 and L1 share their noise")
    assert summary["candidates"] == []
    page = (tmp_path / "out/report.html").read_text()
    assert page.index("share their noise") < page.index("the box is closed</h2>")


def test_two_detectors_at_one_site_may_share_noise(tmp_path):
    assert not search(tmp_path, {"H1": noise(0), "H2": noise(0) + noise(2), "L1": noise(1)})["data_warnings"]


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        ({"L1": 2.0**69}, r"L1's noise is .* PyCBC's.*detectors\.L1\.scale` to 1\.694066e-21"),
        ({"H1": 3995}, r"H1's noise is .* metres.*detectors\.H1\.scale` to 1/3995"),
        ({"H1": 1e21, "L1": 1e21}, "H1's noise is .* units"),
        ({"H1": 1e-3, "L1": 1e-3}, "H1's noise is .* units"),
    ],
)
def test_other_units_are_refused(tmp_path, event, factors, message):
    with pytest.raises(InputError, match=message):
        search(tmp_path, {name: factors.get(name, 1) * each for name, each in event.items()})


def test_a_scale_restores_the_event_and_a_doubtful_level_leads_the_warnings(tmp_path, event):
    usual = search(tmp_path / "plain", event)
    assert not usual["data_warnings"]
    own = {"H1": {"scale": "1/3995"}, "L1": {"scale": 1.694066e-21}}
    restored = search(tmp_path / "scaled", {"H1": 3995 * event["H1"], "L1": 2.0**69 * event["L1"]}, own=own)
    assert restored["candidates"][0]["hrss"] == pytest.approx(usual["candidates"][0]["hrss"], rel=1e-3, abs=0)
    assert restored["candidates"][0]["rank"] == pytest.approx(usual["candidates"][0]["rank"], abs=0.5)
    assert search(tmp_path / "high", event | {"L1": 100 * event["L1"]})["warnings"][0].startswith("L1's noise is")
    assert "times H1's" in search(tmp_path / "unlike", event | {"L1": 20 * event["L1"]})["warnings"][0]


@pytest.mark.parametrize("which", [("H1", "L1"), ("L1",)])
def test_whitened_data_is_searched_but_gives_no_hrss(tmp_path, event, which):
    strain = event | {name: TimeSeries(event[name], sample_rate=RATE).whiten(4, 2).value for name in which}
    summary = search(tmp_path, strain, until="report")
    best = summary["candidates"][0]
    assert (best["gps"], best["louder"]) == (pytest.approx(EVENT, abs=0.03), 0)
    assert [name for name, hrss in best["hrss"].items() if hrss is None] == list(which)
    assert "whitened" in summary["warnings"][0]
    with (tmp_path / "out/candidates.csv").open() as stream:
        assert {row["hrss_L1"] for row in csv.DictReader(stream)} == {""}
    with pytest.raises(InputError, match="whitened, so no signal of a known hrss"):
        search(tmp_path / "injected", strain, injections={"count": 2})


def test_a_wandering_line_costs_only_its_band_which_is_named(tmp_path, event):
    time = np.arange(32 * RATE) / RATE
    line = 1e-21 * np.sin(2 * np.pi * 200 * time + 2 * 20 * np.sin(2 * np.pi * time / 20))
    summary = search(tmp_path, event | {"H1": event["H1"] + line}, until="report")
    assert (summary["candidates"][0]["gps"], summary["candidates"][0]["louder"]) == (pytest.approx(EVENT, abs=0.03), 0)
    [band] = summary["bands"]["H1"]["restless"]
    assert 170 < band["low"] < 200 < band["high"] < 230
    assert summary["bands"]["L1"]["restless"] == []
    assert f"restless from {band['low']} to {band['high']}" in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_a_tone_without_noise_is_refused(tmp_path, kind):
    tone = (1e-21 * np.sin(2 * np.pi * 101.3 * np.arange(32 * RATE) / RATE)).astype(kind)
    with pytest.raises(InputError, match="H1's strain holds no noise"):
        search(tmp_path, {"H1": tone, "L1": noise(1)})


def test_slow_data_is_reported_and_predicted_in_the_band_that_it_has(tmp_path):
    strain = {name: noise(seed, 256, 1000) for seed, name in enumerate(("H1", "L1"))}
    options = {"rate": 1000, "search": {"preset": "paper", "rate": 0.5}}
    plan = planned(tmp_path / "plan", strain, **options)
    assert plan["bands"]["H1"] == [32, 500]
    assert "H1's strain is sampled at 1000 Hz, so it is searched only up to 500 Hz." in plan["warnings"]
    run_here(config(tmp_path, strain, 1000, search=options["search"]), "limits")
    assert read_json(tmp_path / "out/summary.json")["bands"]["H1"]["searched"] == [32, 500]
    [found] = read_json(tmp_path / "out/work/triggers/H1.json")["resolutions"]
    assert found["predicted_hz"] == pytest.approx(0.5, rel=0.01)
    assert abs(found["count"] - 0.5 * found["seconds"]) < 4 * np.sqrt(0.5 * found["seconds"])


def test_band_passed_data_is_reported_in_the_band_that_it_has(tmp_path):
    low_pass = signal.firwin(2001, 400, window=("kaiser", 16), fs=RATE)
    strain = {name: signal.fftconvolve(noise(seed, 33), low_pass, "valid") for seed, name in enumerate(("H1", "L1"))}
    summary = search(tmp_path, strain)
    assert summary["bands"]["H1"]["searched"] == [24, pytest.approx(400, abs=12)]
    assert ["through a low-pass filter at about 39" in each for each in summary["data_warnings"]] == [True, True]


def series(samples):
    return TimeSeries(samples, t0=START, sample_rate=RATE)


def test_the_event_after_a_band_pass_keeps_its_hrss_and_the_filter_is_named(tmp_path, event):
    passed = {name: series(each).bandpass(50, 250).value for name, each in event.items()}
    waveform = {"kind": "sine_gaussian", "frequency": 70, "q": 3}
    options = {"injections": {"count": 80, "hrss": [2e-25, 2e-21], "waveforms": [waveform]}}
    usual, after = search(tmp_path / "usual", event, **options), search(tmp_path / "passed", passed, **options)
    assert ["through a band-pass filter from about" in each for each in after["data_warnings"]] == [True, True]
    # The filter does take the event's lowest and highest frequencies.
    assert 0.5 < after["candidates"][0]["hrss"]["H1"] / usual["candidates"][0]["hrss"]["H1"] < 1.1
    # Its pass band, too, may be low by 4 dB.
    assert 0.6 < after["waveforms"][0]["hrss50"] / usual["waveforms"][0]["hrss50"] < 1.5
    usual, after = (follow({name: series(each[name]) for name in each}, EVENT).fit for each in (event, passed))
    assert 0.5 < after.hrss_earth / usual.hrss_earth < 1.2
    assert any("band-pass filter" in note for note in after.notes)


def test_a_late_clock_is_pointed_out_by_a_run_and_by_a_fit(tmp_path, event):
    late = event | {"L1": np.r_[event["L1"][123:0:-1], event["L1"][:-123]]}
    [warning] = search(tmp_path, late)["data_warnings"]
    note = follow({name: series(each) for name, each in late.items()}, EVENT).fit.notes[0]
    for said in warning, note:
        assert re.search(r"L1 has it 2[234] ms after H1, beyond the light travel time .* Check the clocks", said)


@pytest.mark.parametrize(
    ("name", "band", "vetoed", "outside"),
    [
        ("G1", None, [], "24 to 40 Hz"),
        ("G1", None, [[0, 40]], None),
        ("K1", [24, 2000], [], "24 to 30 Hz and 1500 to 2000 Hz"),
        ("K1", [30, 1500], [], None),
        ("V1", [24, 2000], [], None),
    ],
)
def test_a_band_outside_the_calibration(tmp_path, name, band, vetoed, outside):
    options = {"search": {"band": band}, "conditioning": {"sample_rate": 4096}, "own": {name: {"band_vetoes": vetoed}}}
    said = [
        each
        for each in planned(tmp_path, {"H1": noise(0), name: noise(1)}, **options)["warnings"]
        if "calibrated" in each
    ]
    assert [f"includes {outside}," in each for each in said] == [True] * bool(outside)


def test_gwosc_4khz_files_end_at_1700_hz(tmp_path, public_data):
    detectors = {name: {"strain": f"{public_data}/strain/?-{name}_LOSC_4_V2-{START}-32.hdf5"} for name in ("H1", "L1")}
    settings = {"output": str(tmp_path), "detectors": detectors, "conditioning": {"sample_rate": 4096}}
    assert not make_plan(resolve(settings | {"search": {"band": [32, 1700]}})).summary.warnings
    summary = make_plan(resolve(settings)).summary
    assert list(summary.bands["H1"]) == [24, 2048]
    assert ["includes 1700 to 2048 Hz" in each for each in summary.warnings] == [True, True]


@pytest.mark.parametrize(
    ("own", "others", "message"),
    [
        ({"vetoes": "far.txt"}, {}, "far.txt in `detectors.H1.vetoes` has no effect"),
        ({"gates": "gates.txt"}, {}, "gates.txt in `detectors.H1.gates` has no effect"),
        ({"segments": ["near.txt", "far.txt"]}, {}, "far.txt in `detectors.H1.segments` has no effect"),
        ({"band_vetoes": [[1500, 1600]]}, {}, "1500 to 1600 Hz in `detectors.H1.band_vetoes` has no effect"),
        ({}, {"search": {"band": [32, 2000]}}, "searched only up to 1024 Hz"),
        ({}, {"search": {"band": [10, 500]}}, "searched only from 20 Hz"),
        ({}, {"search": {"band": [32, 100], "resolutions": ["1/256", "1/8"]}}, "in `search.resolutions` has no effect"),
        ({}, {"simulation": {"noise": "white"}}, "`simulation.noise` has no effect"),
        ({}, {"vetoes": {"thresholds": [9]}}, "`vetoes.thresholds` has no effect"),
        ({}, {"gwosc": {"sample_rate": 16384}}, "`gwosc.sample_rate` has no effect"),
        ({}, {"injections": {"hrss": [1e-22, 2e-22]}}, "`injections.hrss` has no effect"),
    ],
)
def test_a_setting_without_effect_is_pointed_out(tmp_path, monkeypatch, own, others, message):
    monkeypatch.chdir(tmp_path)
    for name, text in {
        "far": "1000000000 1000000010",
        "near": f"{START} {START + 32}",
        "gates": "1000000000 1 1",
    }.items():
        (tmp_path / f"{name}.txt").write_text(text)
    strain = {"H1": noise(0), "L1": noise(1)}
    assert not any("effect" in each or "only" in each for each in planned(tmp_path / "plain", strain)["warnings"])
    assert any(message in each for each in planned(tmp_path, strain, own={"H1": own}, **others)["warnings"])
