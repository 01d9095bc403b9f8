import json
import math
import re

import numpy as np
import pytest
import running
from brute_force_clusters import D
from scipy import stats

from tfclusters import theory
from tfclusters.clustering.settings import SearchSettings
from tfclusters.clustering.spectrogram import grids
from tfclusters.theory.white_noise import known_events

NAMES = [f"Table {n}" for n in ("I", "II", "III", "IV")] + [f"Figure {n}" for n in range(1, 16)] + ["Theorem 1"]


@pytest.fixture(scope="module")
def quick(made_once):
    name = "the paper's {results}"
    return (
        made_once("paper-run", lambda folder: running.tfclusters(folder, "paper", "--quick", "--output", name)) / name
    )


@pytest.mark.long
def test_the_page_holds_everything_and_needs_no_other_file(quick):
    page = (quick / "paper.html").read_text(encoding="utf-8")
    assert re.findall(r'<h2 id="[^"]+">([^.]+)\.', page) == NAMES
    assert page.count('<img src="data:image/png') == 16
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert not re.search(r"\b(nan|inf)\b", re.sub(r'src="[^"]+"', "", page))


@pytest.mark.long
def test_the_verdicts(quick):
    findings = json.loads((quick / "paper.json").read_text())["findings"]
    verdicts = {name: [finding["agrees"] for finding in each] for name, each in findings.items()}
    assert {name for name in NAMES if False in verdicts[name]} == {"Table III", "Table IV", "Figure 5", "Theorem 1"}
    for name in ("Table I", "Table II", *(f"Figure {n}" for n in (1, 2, 6, 7, 8, 9, 10, 13, 14, 15))):
        assert verdicts[name][0] is True


@pytest.mark.long
def test_the_model_predicts_every_count(quick):
    for experiment in json.loads((quick / "paper.json").read_text())["noise"].values():
        for count in experiment["counts"]:
            if count["eta"] in (2, 3):
                settings = (
                    count["sigma"],
                    count["delta"],
                    experiment["resolution"],
                    experiment["rows"],
                    count["alpha"],
                )
                expected = theory.false_alarm_rate(math.exp(-count["eta"]), *settings) * count["seconds"]
                assert sum(count["by_size"]) == pytest.approx(expected, abs=3.5 * math.sqrt(expected))


def test_the_main_workflow_has_the_target(tmp_path):
    printed = running.snakemake(tmp_path, "paper", "--dry-run", "--config", "paper={size: quick, output: here}")
    assert "here/work/noise/quick-long.json" in printed
    assert "rule detect" not in printed


def test_waiting_times_are_exponential():
    settings = SearchSettings((1 / 32,), 0.07, 5, D)
    noise = np.random.default_rng(5).standard_normal(2048 * 16_000, np.float32)
    waits = np.diff(np.sort(known_events(noise, grids(settings, 2048)[0], settings)["time"]))
    assert len(waits) > 1500
    assert stats.kstest(waits * theory.false_alarm_rate(0.07, 5, D), "expon").pvalue > 0.01


def test_the_paper_target_plans_no_search(tmp_path):
    config = running.write_config(tmp_path, {"detectors": {name: {"strain": "absent.gwf"} for name in ("H1", "L1")}})
    assert "paper_noise" in running.snakemake(tmp_path, "paper", "--dry-run", "--configfile", config)
    assert not list(tmp_path.rglob("tasks"))


@pytest.mark.long
def test_the_command_says_nothing_of_htcondor(quick, tmp_path):
    again = running.copy_run(quick, tmp_path / "again")
    assert "condor" not in running.tfclusters(tmp_path, "paper", "--quick", "--output", again).lower()
