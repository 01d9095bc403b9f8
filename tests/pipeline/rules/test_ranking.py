"""Training within a run, and the ranking on crowded and on real data."""

import json
from dataclasses import replace

import h5py
import numpy as np
import pytest
from gwpy.table import EventTable
from gwpy.timeseries import TimeSeries
from running import START, run_here, tables
from scipy import signal
from strain_files import write_gwosc_hdf5

from tfclusters import InputError
from tfclusters.config import loading
from tfclusters.data.store import read_hdf5, read_json
from tfclusters.data.strain.reading import describe, present, read_strain
from tfclusters.pipeline.planning.planner import make_plan
from tfclusters.pipeline.rules import rank
from tfclusters.statistics.volume import MONTH

SITES = {"H1": {"strain": "simulate"}, "L1": {"strain": "simulate"}}
TRAINED = {
    **{"start": START, "end": START + 1024, "seed": 4, "detectors": SITES},
    **{"network": {"chunk": 256, "slides": 500}, "training": {"adapt": True}},
    "injections": {"count": 8, "hrss": [2e-22, 1e-21], "waveforms": [{"kind": "gaussian", "duration": 0.0025}]},
}


def summary(folder, settings):
    run_here({"output": str(folder)} | settings, "limits")
    return read_json(folder / "summary.json")


def test_a_trained_run_is_the_same_for_any_size_of_job_and_owes_nothing_to_zero_lag(tmp_path):
    about = summary(tmp_path / "one", TRAINED)["ranking"]
    assert about == {"model": "adapted", "tuned_for": [], "folds": 4, "folds_trained": 4}
    plan = run_here(TRAINED | {"output": str(tmp_path / "many"), "jobs": {"hours": 256 / 3600}}, "limits")
    assert len(plan.tasks.of("rehearse")) >= 4
    assert tables(tmp_path / "many") == tables(tmp_path / "one")

    (task,) = plan.tasks.of("rank")
    for each in plan.tasks.of("coincide"):
        with h5py.File(each.output, "r+") as file:
            for chunk in file.values():
                del chunk["zero_lag"]
                chunk.copy("slides", "zero_lag")
    rank.run(replace(task.content, outputs=[str(tmp_path / "again.h5")]))
    with read_hdf5(task.output) as before, read_hdf5(tmp_path / "again.h5") as after:
        assert len(json.loads(before["rankers/short/model"][()])[-1]) == 4  # the folds' trees
        assert before["rankers/short/model"][()] == after["rankers/short/model"][()]


@pytest.mark.long
def test_tuning_for_a_population_favours_it_and_is_said(tmp_path):
    aim = {"kind": "sine_gaussian", "name": "tone", "frequency": 700, "q": 30}
    tried = {"count": 60, "hrss": [1.2e-22, 1.5e-22], "waveforms": [aim | {"polarization": "circular"}]}
    margins = []
    for training in {"adapt": False}, {"populations": [aim], "injections": 340}:
        result = summary(tmp_path, TRAINED | {"training": training, "injections": tried})
        ranks = np.genfromtxt(tmp_path / "tables/injections.csv", delimiter=",", names=True)["rank"]
        margins.append(np.nanmedian(ranks) - result["upper_limit"]["threshold_rank"])
    assert margins[1] > margins[0] + 0.5
    assert "The ranking was tuned for tone, and may see other signals less far." in result["statements"][-1]


def test_a_run_that_could_not_train_says_so(tmp_path):
    result = summary(tmp_path, TRAINED | {"end": START + 512, "network": {"chunk": 256, "min_strength": 100}})
    assert result["ranking"]["model"] == "shipped"
    assert any("folds the ranking was not adapted" in each for each in result["warnings"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"training": {"adapt": False, "injections": 500}}, "`training.injections` is set, but nothing is trained"),
        ({"network": {"ranking": "incoherent"}}, "`network.ranking` is incoherent"),
        ({"searches": ["long"]}, "only the short search is trained"),
        ({"searches": ["short", "long"], "network": {"ranking": "incoherent"}}, "is on another scale"),
        ({"searches": ["short", "short"]}, "names a search twice"),
        ({"network": {}, "end": START + 100}, "needs two or more chunks"),
        ({"training": {"populations": [{"kind": "gaussian"}]}}, r"training.populations.*duration"),
    ],
)
def test_training_that_cannot_happen_is_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        make_plan(loading.resolve(TRAINED | changes | {"output": str(tmp_path)}))


@pytest.mark.parametrize(("hours", "trained"), [(5, False), (7, True)])
def test_only_long_runs_train_unasked(tmp_path, hours, trained):
    settings = {"output": str(tmp_path), "start": START, "end": START + 3600 * hours, "detectors": SITES}
    assert bool(make_plan(loading.resolve(settings)).tasks.of("rehearse")) == trained


@pytest.mark.long
def test_thirty_known_unpolarized_bursts_do_not_hide_one_another(tmp_path):
    times = (START + 130.3 + 270 * np.arange(30)).tolist()
    burst = {"kind": "white_noise_burst", "band": [100, 200], "duration": 0.1, "hrss": 3e-22, "times": times}
    settings = {"start": START, "end": START + 8192, "detectors": SITES, "simulation": {"bursts": [burst]}}
    found = summary(tmp_path, settings | {"limits": {"known_detections": times}})["candidates"]
    assert sum(each["known"] and each["far_clean_hz"] < 1 / MONTH for each in found) >= 27


def real(public_data, name, detectors):
    return {"detectors": {each: {"strain": str(public_data / f"strain/{name}_{each}.hdf5")} for each in detectors}}


def test_gw170814_is_above_all_slides_and_virgos_swells_make_no_long_event(tmp_path, public_data):
    top = summary(tmp_path, real(public_data, "GW170814", ("H1", "L1", "V1")))["candidates"][0]
    assert (top["gps"], top["louder"]) == (pytest.approx(1186741861.53, abs=0.1), 0)
    events = EventTable.read(tmp_path / "triggers/V1.h5", path="triggers")
    assert np.max(events["tend"] - events["tstart"]) < 4  # the length of its longest swell


def test_gw170817s_glitch_is_no_confident_candidate_until_both_sites_have_it(tmp_path, public_data):
    def confident(folder, settings):
        found = summary(tmp_path / folder, settings)["candidates"]
        return [each for each in found if each["removed"] and each["start"] - 0.5 < glitch < each["end"] + 0.5]

    # The long search finds the inspiral, whose span holds the glitch.
    glitch, settings = 1187008881.39, real(public_data, "GW170817", ("H1", "L1")) | {"searches": ["short"]}
    assert confident("real", settings) == []

    # The same glitch in Hanford's noise as well, as a wave would be there.
    paths = [each["strain"] for each in settings["detectors"].values()]
    start, end = map(int, present([describe(paths[0])])[0])
    (hanford, rate), (livingston, _) = (read_strain([path], start, end) for path in paths)
    high = signal.sosfiltfilt(signal.butter(8, 20, "highpass", fs=rate, output="sos"), livingston)
    hanford = hanford - high * np.exp(-(((start + np.arange(len(high)) / rate - glitch) / 0.1) ** 4))
    settings["detectors"]["H1"]["strain"] = str(write_gwosc_hdf5(tmp_path / "H1.hdf5", hanford, start, rate, "H1"))
    assert len(confident("both", settings)) == 1


def test_gw150914_is_found_across_a_wandering_line(tmp_path, public_data):
    hanford, livingston = (public_data / f"strain/{name}_LOSC_4_V2-1126259446-32.hdf5" for name in ("H-H1", "L-L1"))
    strain, times = TimeSeries.read(hanford, format="hdf5.gwosc").value, np.arange(32 * 4096) / 4096
    strain = strain + 1e-21 * np.sin(2 * np.pi * 200 * times + 40 * np.sin(2 * np.pi * times / 20))
    hanford = write_gwosc_hdf5(tmp_path / "H1.hdf5", strain, 1126259446, 4096, "H1")
    sites = {"H1": {"strain": str(hanford)}, "L1": {"strain": str(livingston)}}
    top = summary(tmp_path / "out", {"detectors": sites})["candidates"][0]
    assert (top["gps"], top["louder"]) == (pytest.approx(1126259462.42, abs=0.1), 0)
    assert top["events"]["H1"]["tend"] - top["events"]["H1"]["tstart"] < 1
