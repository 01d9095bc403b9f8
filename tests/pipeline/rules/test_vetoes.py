"""From simulated time series to a site's vetoes, through the tasks that the planner writes."""

import numpy as np
import pytest

from tfclusters import intervals
from tfclusters.config import loading
from tfclusters.data.store import read_json
from tfclusters.pipeline.planning.planner import make_plan
from tfclusters.pipeline.planning.saving import save
from tfclusters.simulation import schedule
from tfclusters.simulation.settings import SimulationSettings
from tfclusters.steps import perform

GPS = 1_300_000_000
BURSTS = [GPS + 300.3, GPS + 900.6]
SIMULATION = {
    "glitches": [{"rate": 0.04, "snr": [10, 100], "witnessed": True}],
    "unsafe_channels": 1,
    "hardware_injection_interval": 100,
    "bursts": [{"kind": "white_noise_burst", "band": [100, 200], "duration": 0.1, "hrss": 1e-21, "times": BURSTS}],
}


def vetoes_of(folder, auxiliary, **others):
    detectors = {"H1": {"strain": "simulate", "auxiliary": auxiliary}, "L1": {"strain": "simulate"}}
    settings = {"output": str(folder), "start": GPS, "end": GPS + 1500, "seed": 1, "detectors": detectors}
    plan = make_plan(loading.resolve(settings | {"simulation": SIMULATION} | others))
    save(plan)
    for task in plan.tasks.tasks:
        if task.rule.name in ("detect", "auxiliary", "vetoes") and task.name.startswith("H1"):
            perform(task.path)
            if task.rule.name == "vetoes":
                return read_json(task.output)
    raise AssertionError("no vetoes were planned")


@pytest.fixture(scope="module")
def vetoes(tmp_path_factory):
    return vetoes_of(tmp_path_factory.mktemp("vetoes"), {"series": "simulate"})


def test_glitches_of_every_kind_are_vetoed_and_signals_are_not(vetoes):
    glitches = schedule.glitches(1, SimulationSettings.from_section(SIMULATION), "H1", 0, GPS, GPS + 1500)
    assert {each["channel"] for each in vetoes["rounds"]} == {"H1:SIM-WITNESS_1"}
    assert np.mean(intervals.contains(vetoes["segments"], [each.gps for each in glitches])) >= 0.9
    assert not intervals.contains(vetoes["segments"], BURSTS).any()
    assert [each["channel"] for each in vetoes["safety"]["barred"]] == ["H1:SIM-UNSAFE_1"]
    assert vetoes["efficiency"] > 10 * vetoes["dead_fraction"] and not vetoes["warnings"]


def test_vetoes_do_not_depend_on_the_size_of_jobs(tmp_path):
    whole, cut = (
        vetoes_of(tmp_path / str(hours), {"triggers": "simulate"}, jobs={"hours": hours}, network={"chunk": 512})
        for hours in (24, 0.1)
    )
    assert whole["rounds"] and whole == cut
    assert len(list((tmp_path / "0.1" / "work" / "auxiliary").iterdir())) > 1


def test_a_table_from_another_time_is_named_in_a_warning(tmp_path):
    (tmp_path / "mic.csv").write_text("channel,time,snr\nH1:PEM-MIC,1200000005,20\n")
    result = vetoes_of(tmp_path / "out", {"triggers": str(tmp_path / "mic.csv")}, end=GPS + 300)
    assert result["segments"] == [] and "no trigger in the time searched" in result["warnings"][0]
