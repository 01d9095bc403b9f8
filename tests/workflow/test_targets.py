"""Whole searches at given times and places."""

import json
import shutil
import subprocess

import numpy as np
import pytest
from made_up_run import read_csv
from running import START, TARGETED, copy_run, run_here, targeted, text_of, tfclusters, write_config
from scipy import stats

from tfclusters.statistics.targets import TargetResults


def summary_of(output):
    return json.loads((output / "summary.json").read_text())


def results(settings):
    return TargetResults.load(run_here(settings, "targets").tasks.of("targets")[0].output)


def test_each_target_gets_its_answer(targeted_run):
    summary = summary_of(targeted_run)
    burst, quiet, vetoed, absent = summary["targets"]
    assert burst["candidate"]["gps"] == pytest.approx(START + 100.5, abs=0.03)
    assert burst["p_value"] == 1 / (1 + burst["trials"]) < 1 / 2000
    assert burst["p_value_in_list"] == pytest.approx(3 * burst["p_value"], rel=1e-3)
    assert quiet["p_value"] > 0.001
    [limit] = quiet["waveforms"]
    assert 1e-23 < limit["hrss50"] < limit["hrss90"] < 2e-22
    assert burst["waveforms"][0]["found"] < limit["found"] / 2
    assert limit["energy_msun"] == pytest.approx(0.01 * (40 / limit["distance_mpc"]) ** 2)
    assert (vetoed["covered"], vetoed["searched"], vetoed["waveforms"][0]["hrss90"]) == (1, 0.5, None)
    assert "no 90\xa0% limit" in summary["statements"][2]
    assert (absent["p_value"], absent["waveforms"]) == (None, [])
    assert summary["statements"][3] == "a_b%c: not searched, since its window lies outside `start` and `end`."


def test_names_stay_text_in_the_tables(targeted_run, tmp_path):
    assert [row["name"] for row in read_csv(targeted_run / "tables/targets.csv")] == [
        "<script>",
        "'=1+1",
        "../x",
        "a_b%c",
    ]
    assert read_csv(targeted_run / "tables/target_limits.csv")[1]["name"] == "'=1+1"
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    tables = (targeted_run / "tables/targets.tex").read_text()
    (tmp_path / "paper.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{tables}\end{{document}}")
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_closing_the_box_hides_the_windows(targeted_run, tmp_path):
    output = copy_run(targeted_run, tmp_path / "out")
    printed = tfclusters(tmp_path, "run", write_config(tmp_path, targeted(tmp_path, blind=True)), "--cores", 2)
    assert "8 jobs to run" in printed
    burst, quiet, *_ = summary_of(output)["targets"]
    assert burst["p_value"] is burst["candidate"] is burst["louder"] is None and burst["expected"]
    assert burst["waveforms"][0]["hrss50"] == pytest.approx(quiet["waveforms"][0]["hrss50"], rel=0.5, abs=0)
    opened = summary_of(targeted_run)["targets"][0]["candidate"]["gps"]
    shown = [*output.glob("*.*"), *output.glob("tables/*"), *output.glob("figures/*.csv"), *output.glob("logs/*/*")]
    for path in (*shown, *output.glob("work/targets/*")):
        assert not [text for text in (f"{opened:.2f}", repr(opened)) if text in text_of(path)], path


@pytest.mark.long
def test_p_values_are_uniform_in_noise(tmp_path):
    targets = [
        {"time": START + 20 + 16 * each, "window": [-3, 3], "ra_deg": 9 * each, "dec_deg": 30} for each in range(24)
    ]
    settings = {key: TARGETED[key] for key in ("seed", "detectors")} | {"targets": targets, "injections": {"count": 0}}
    settings |= {"targeted": {"off_source": 40, "trials": 200}, "network": {"slides": 40, "chunk": 256}}
    found = results(settings | {"output": str(tmp_path)})
    assert stats.kstest([each.p_value for each in found.targets], "uniform").pvalue > 1e-3
    assert found.list_test.p_value > 1e-3


def test_results_do_not_depend_on_the_jobs(tmp_path):
    found = [
        results(
            targeted(
                tmp_path,
                network={"chunk": 100},
                targets=TARGETED["targets"][1:2],
                injections={"count": 30},
                jobs={"hours": hours},
            )
        )
        for hours in (1, 0.03)
    ]
    assert found[0] == found[1]


def test_gw170814_is_found_at_its_position_and_ranks_lower_elsewhere(tmp_path, public_data):
    places = {"published": {"ra": "03h11m", "dec": "-44d57m"}, "opposite": {"ra": "15h11m", "dec": "+44d57m"}}
    settings = {
        "output": str(tmp_path),
        "detectors": {name: {"strain": f"{public_data}/strain/GW170814_{name}.hdf5"} for name in ("H1", "L1", "V1")},
        "targets": [
            {"name": name, "time": 1186741861.53, "window": [-1, 1], **place} for name, place in places.items()
        ],
        "injections": {"count": 0},
    }
    run_here(settings, "limits")
    summary = summary_of(tmp_path)
    right, wrong = summary["targets"]
    assert right["louder"] == 0 and right["trials"] > 1000
    assert right["candidate"]["gps"] == pytest.approx(1186741861.53, abs=0.05)
    assert right["candidate"]["rank"] > wrong["candidate"]["rank"] + np.log(100)
    assert ["fits the position poorly" in each for each in summary["statements"][:2]] == [False, True]
