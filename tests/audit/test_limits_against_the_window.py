"""No target's limit is one that its window contradicts, and a blind run shows nothing of the window."""

import json

import numpy as np
import pytest
import scenes
from made_up_run import read_csv
from running import summary_of
from scenes import START

SKY = 2.0, 0.7, 0.3
PLACE = {"ra_deg": float(np.degrees(SKY[0])), "dec_deg": float(np.degrees(SKY[1]))}
WINDOWS = {"gated": [-50, 10], "diffuse": [-5, 1], "masked": [-0.5, 0.5], "glitch": [-50, 10], "quiet": [-5, 1]}
TIMES = {name: START + 120.3 + 150 * number for number, name in enumerate(WINDOWS)}
SG150 = {"kind": "sine_gaussian", "frequency": 150, "q": 9, "polarization": "circular"}


def sine_gaussian(frequency):
    return "", 0, scenes.sine_gaussian(frequency, 9 / (np.sqrt(2) * np.pi * frequency), 1)


def config(folder, made, **others):
    targets = [{"name": name, "time": TIMES[name], "window": window, **PLACE} for name, window in WINDOWS.items()]
    return {
        "detectors": made.write(folder / "strain"),
        "targets": targets,
        "targeted": {"off_source": 64, "trials": 400},
        "network": {"slides": 300},
        "injections": {"count": 80, "hrss": [1.5e-23, 1e-21], "waveforms": [SG150]},
        "report": {"followups": 0},
    } | others


def with_signals(made):
    made.add(*sine_gaussian(235), TIMES["gated"], SKY, hrss=4e-20)
    made.add("", 0, scenes.noise_burst(made.random, 100, 700, 0.5), TIMES["diffuse"] - 2, SKY, hrss=1.5e-20)
    made.add(*sine_gaussian(150), TIMES["masked"], SKY, snr=50)
    made.add_glitch("L1", TIMES["masked"] + 0.3, 500)
    made.add_glitch("L1", TIMES["glitch"] - 20, 500)
    return made


@pytest.fixture(scope="module")
def opened(made_once, stage):
    """Each target's results, with its sentence and the hrss of its burst."""

    def make(folder):
        made = with_signals(stage(840))
        summary_of(folder, config(folder, made))
        (folder / "hrss.json").write_text(json.dumps([each.hrss for each in made.scenes] + [0, 0]))

    folder = made_once("loud-windows", make)
    summary, hrss = (json.loads((folder / name).read_text()) for name in ("out/summary.json", "hrss.json"))
    rows = zip(summary["targets"], summary["statements"], hrss, strict=False)
    return {target["name"]: target | {"said": said, "hrss": own, "out": folder / "out"} for target, said, own in rows}


@pytest.mark.parametrize("name", ["gated", "diffuse", "masked"])
def test_a_burst_leads_its_targets_sentence_and_no_limit_lies_below_it(opened, name):
    target = opened[name]
    [row] = target["waveforms"]
    assert all(each is None or each > target["hrss"] for each in (row["hrss_limit"], row["hrss90"], row["hrss50"]))
    assert "excluded" not in target["said"] and "no limit is given" in target["said"]
    assert target["said"].startswith((f"{name}: a candidate", f"{name}: a loud event"))
    assert target["hrss_present"] > target["hrss"] / 2
    assert next(each["note"] for each in read_csv(target["out"] / "tables/target_limits.csv") if each["name"] == name)
    if name != "masked":
        assert (target["louder"], target["searched"]) == (0, 1)


def test_a_glitch_at_one_site_is_named_and_leaves_a_limit(opened):
    target = opened["glitch"]
    [event] = target["loud_events"]
    assert (event["detector"], event["alone"], event["snr"]) == ("L1", True, pytest.approx(500, rel=0.1))
    assert "only one site saw" in target["said"] and "are excluded" in target["said"]


def test_a_limit_names_its_conventions(opened):
    target = opened["quiet"]
    [row] = target["waveforms"]
    assert row["beamed_distance_mpc"] == pytest.approx(1.58 * row["distance_mpc"], rel=0.01)
    assert "if radiated isotropically" in target["said"] and "seen face-on" in target["said"]
    assert all(words in (target["out"] / "tables/targets.tex").read_text() for words in ("isotropic", "face-on"))


def test_a_blind_run_shows_nothing_of_what_the_windows_hold(tmp_path, stage):
    loud, quiet = (
        summary_of(tmp_path / name, config(tmp_path / name, made, blind=True, injections={"count": 30}))
        for name, made in (("loud", with_signals(stage(840))), ("quiet", stage(840)))
    )
    for target, twin in zip(loud["targets"], quiet["targets"], strict=True):
        assert target | {"waveforms": []} == twin | {"waveforms": []}
        assert [row["injected"] for row in target["waveforms"]] == [row["injected"] for row in twin["waveforms"]]
    assert (loud["data_warnings"], loud["bands"]) == (quiet["data_warnings"], quiet["bands"])
    assert not any("was searched" in each for each in loud["statements"])


def test_of_targets_whose_p_values_tie_the_best_has_the_higher_rank(tmp_path, stage):
    made = stage(128)
    made.add(*sine_gaussian(150), START + 60, SKY, snr=25)
    opposite = {"ra_deg": PLACE["ra_deg"] + 180, "dec_deg": -PLACE["dec_deg"]}
    targets = [{"name": "wrong", **opposite}, {"name": "right", **PLACE}]
    settings = {"targets": [each | {"time": START + 60, "window": [-1, 1]} for each in targets]}
    settings |= {"targeted": {"trials": 200}, "injections": {"count": 0}, "report": {"followups": 0}}
    summary = summary_of(tmp_path, settings | {"detectors": made.write(tmp_path)})
    assert summary["targets"][0]["p_value"] == summary["targets"][1]["p_value"]
    assert any("the best target, right," in each for each in summary["statements"])
