"""Runs with both searches, of signals that other code put into the strain, and of real data."""

import json

import numpy as np
import pandas as pd
import pytest
import scenes
from ligo.skymap.io import read_sky_map
from made_up_run import read_csv
from running import START, run_here, small, summary_of
from scipy import signal

from tfclusters.config import loading
from tfclusters.reconstruction.skymap import SkyMap
from tfclusters.searches.long.search import LongSearch

SKY = 1.0, 0.6, 0.3


def over(scene, summary):
    return [each for each in summary["candidates"] if each["start"] < scene.span[1] and each["end"] > scene.span[0]]


@pytest.fixture(scope="module")
def staged(made_once, public_data):
    """A run's folder and summary, and its scenes by kind. All but the last are listed as known."""
    random = np.random.default_rng(24)
    stage = scenes.Stage(scenes.noise(public_data), 1100, random, 0)
    waves = {
        "faint chirp": (scenes.chirp(166, 135, 39), 18),
        "noise": (scenes.noise_burst(random, 100, 200, 10), 80),
        "loud chirp": (scenes.chirp(700, 300, 20), 5000),
        "merger": (scenes.merger(30, 20, 0.5), 40),
        "chirp and glitch": (scenes.chirp(110, 210, 9), 60),
    }
    for number, (kind, (wave, snr)) in enumerate(waves.items()):
        stage.add(kind, 0, wave, scenes.START + 100 + 200 * number, SKY, snr)
    stage.add_glitch("L1", np.mean(stage.scenes[-1].span), 400)

    def make(folder):
        known = {"known_detections": [np.mean(each.span).item() for each in stage.scenes[:-1]]}
        run_here({"output": str(folder / "out"), "detectors": stage.write(folder), "limits": known})

    folder = made_once("long-signals", make) / "out"
    return folder, json.loads((folder / "summary.json").read_text()), {each.kind: each for each in stage.scenes}


@pytest.mark.parametrize("kind", ["faint chirp", "noise", "loud chirp", "chirp and glitch", "merger"])
def test_each_signal_is_one_candidate_with_its_span_and_snr(staged, kind):
    _, summary, every = staged
    [found], scene = over(every[kind], summary), every[kind]
    assert found["search"] == ("short" if kind == "merger" else "long")
    assert found["louder_clean"] == 0
    assert found["network_snr"] == pytest.approx(scene.network_snr, rel=0.25 if kind == "faint chirp" else 0.1)
    assert (found["start"], found["end"]) == pytest.approx(scene.span, abs=4 if kind == "faint chirp" else 1)


def test_a_long_candidate_has_its_track_a_map_and_a_card(staged):
    folder, summary, every = staged
    [found], scene = over(every["loud chirp"], summary), every["loud chirp"]
    start, end, low, high = np.transpose(found["track"])[:, 3:-3]
    frequency = np.interp((start + end) / 2, np.mean(scene.span) + np.array([-10, 10]), [700, 300])
    assert np.all((low < frequency) & (frequency < high))
    sky = read_sky_map(folder / found["skymap"], moc=True)
    assert SkyMap(np.array(sky["UNIQ"]), np.array(sky["PROBDENSITY"])).credible_level(*np.degrees(SKY[:2])) < 0.99
    assert found["area90_deg2"] < 1000 and found["waveform_file"] is None
    page = (folder / "report.html").read_text()
    assert "A long signal has no fitted waveform" in page and "the long search gives" in page
    assert {row["search"] for row in read_csv(folder / "candidates.csv")} == {"short", "long"}


def test_an_injection_ranks_as_the_signal_in_the_strain_does(tmp_path):
    wave = {"kind": "chirp", "frequencies": [210, 110], "duration": 9, "polarization": "circular"}
    common = {"start": START, "end": START + 260, "detectors": {n: {"strain": "simulate"} for n in ("H1", "L1")}}
    injections = {"count": 4, "hrss": [1.5e-22, 1.5e-22], "waveforms": [wave]}
    summary_of(tmp_path, common | {"output": "injected", "injections": injections})
    row = max(read_csv(tmp_path / "injected/tables/injections.csv"), key=lambda row: float(row["network_snr"]))
    place = {key: float(row[key]) for key in ("ra", "dec", "psi", "hrss")} | {"times": [float(row["gps"])]}
    found = summary_of(tmp_path, common | {"simulation": {"bursts": [wave | place]}})["candidates"][0]
    assert row["outcome"] == "found" and found["search"] == "long"
    assert found["rank"] == pytest.approx(float(row["rank"]), abs=2)


def test_a_line_that_both_sites_share_makes_no_candidate(tmp_path, public_data):
    stage = scenes.Stage(scenes.noise(public_data), 900, np.random.default_rng(3), 0)
    times = np.arange(900 * scenes.RATE) / scenes.RATE
    wandering = (1.2 + signal.square(times / 9)) * np.sin(2 * np.pi * 240 * times + 150 * np.sin(times / 20))
    for strain in stage.strain.values():
        strain += 3e-23 * wandering + 1e-22 * np.sin(2 * np.pi * 60 * times)
    settings = {"searches": ["long"], "detectors": stage.write(tmp_path), "report": {"followups": 0}}
    assert not any(each["removed"] for each in summary_of(tmp_path, settings)["candidates"])


@pytest.mark.parametrize("seed", [1000, 1002, 1004])
def test_a_faint_shared_line_does_not_top_every_slide_of_a_short_chunk(tmp_path, seed):
    detectors = {name: {"strain": "simulate"} for name in ("H1", "L1")}
    span = {"start": 1_200_001_024, "end": 1_200_001_280, "seed": seed, "detectors": detectors}
    summary = summary_of(tmp_path, span | {"simulation": {"preset": "o3"}, "network": {"chunk": 128}})
    assert not [each for each in summary["candidates"] if each["end"] - each["start"] > 64]


def test_gw170817_is_one_candidate_above_all_slides(tmp_path, public_data):
    sites = {name: {"strain": str(public_data / f"strain/GW170817_{name}.hdf5")} for name in ("H1", "L1")}
    found = summary_of(tmp_path, {"detectors": sites})["candidates"]
    [top] = (each for each in found if each["removed"])
    assert (top["search"], top["louder"]) == ("long", 0)
    assert top["end"] - top["start"] > 5 and top["end"] == pytest.approx(1187008882.43, abs=1)
    # A matched filter gives 26. The glitch has 400.
    assert top["network_snr"] == pytest.approx(26, rel=0.3)


def test_real_noise_gives_no_confident_candidate(tmp_path, public_data):
    path = str(public_data / "strain/HL-O1_1024HZ-1135223174-256.gwf")
    settings = {"detectors": {name: {"strain": path} for name in ("H1", "L1")}, "conditioning": {"sample_rate": 1024}}
    summary = summary_of(tmp_path, settings | {"report": {"followups": 0}, "network": {"min_strength": 17}})
    assert summary["livetime_s"] == 252 and summary["upper_limit"]["observed"] == 0
    assert not any(each["removed"] for each in summary["candidates"])


@pytest.mark.parametrize(
    ("settings", "searches"),
    [
        ({}, ["short", "long"]),
        ({"network": {"ranking": "incoherent"}}, ["short"]),
        ({"record": {"format_version": 1, "checksums": {}}}, ["short"]),
    ],
)
def test_which_searches_run_unasked(settings, searches):
    assert (
        loading.resolve({"detectors": {n: {"strain": "simulate"} for n in ("H1", "L1")}} | settings)["searches"]
        == searches
    )


def test_lines_neither_join_two_signals_nor_count_as_part_of_a_known_one(tmp_path):
    """A faint line is on throughout, and a broad burst touches it."""
    burst = {"kind": "white_noise_burst", "band": [100, 400], "duration": 1, "edges": "sharp", "envelope": "flat"}
    times = [START + 200, START + 290]
    simulation = {"bursts": [burst | {"hrss": 6e-22, "times": times, "ra": 2.0, "dec": 0.7}]}
    simulation["detectors"] = {"H1": {"lines": [[236, 0.5]]}, "L1": {"lines": [[310, 0.5]]}}
    settings = {"start": START, "end": START + 500, "detectors": {n: {"strain": "simulate"} for n in ("H1", "L1")}}
    summary = summary_of(tmp_path, settings | {"simulation": simulation, "limits": {"known_detections": times[:1]}})
    found = sorted(summary["candidates"][:2], key=lambda each: each["gps"])
    assert [each["gps"] for each in found] == pytest.approx(times, abs=0.5)
    assert [each["known"] for each in found] == [True, False]


def test_only_brief_injections_beyond_all_doubt_are_spared_and_their_fates_stay(tmp_path, monkeypatch):
    def injections(name):
        waveforms = [
            {"kind": "sine_gaussian", "frequency": 153, "q": 9},
            {"kind": "tone", "frequency": 200, "duration": 3},
        ]
        settings = small(output=name, injections={"count": 24, "hrss": [3e-23, 3e-21], "waveforms": waveforms})
        searched.clear()
        summary_of(tmp_path, settings | {"simulation": {}, "report": {"followups": 0}})
        return pd.read_csv(tmp_path / name / "tables/injections.csv"), sum(searched)

    searched, coincide = [], LongSearch.coincide
    monkeypatch.setattr(
        LongSearch,
        "coincide",
        lambda own, data, *rest: searched.append(len(data.stretches)) or coincide(own, data, *rest),
    )
    spared, some = injections("spared")
    monkeypatch.setattr(LongSearch, "is_spared", False)
    whole, every = injections("whole")
    assert some < every
    pd.testing.assert_frame_equal(spared.drop(columns="rank"), whole.drop(columns="rank"))
    lower = spared[spared["rank"] < whole["rank"]]
    assert (lower["rank"] > 30).all() and set(lower["waveform"]) <= {"SG153Q9"}
    assert not (spared["rank"] > whole["rank"]).any()
