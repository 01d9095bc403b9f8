import json
import logging
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from made_up_run import AWKWARD_NAMES, MadeUpRun, long_and_awkward, read_csv

from tfclusters.pipeline.rules import limits, report
from tfclusters.statistics import feldman_cousins


def summary_of(run, **options):
    limits.run(run.limits_task(**options))
    return json.loads((run.out / "summary.json").read_text())


def box(run):
    return run.significance["zero_lag"]


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_limit_of_a_quiet_day(tmp_path):
    run = MadeUpRun(tmp_path)
    summary = summary_of(run)
    assert {str(run.out / name) for name in contents(run.out)} == set(run.limits_task().outputs)
    limit = summary["upper_limit"]
    assert (limit["confidence"], limit["observed"], limit["background"], limit["excess"]) == (0.9, 0, 0.1, False)
    # Between the published limits for no background and for a known one.
    assert feldman_cousins(0, 0.1)[1] < limit["rate_per_day"] * summary["livetime_s"] / 86400 < 2.44
    assert "below 2.35 per day" in summary["statements"][2]
    assert summary["warnings"] == []
    assert summary["livetime_s"] + sum(loss["seconds"] for loss in summary["losses"]) == pytest.approx(86410)


def test_an_excess_is_said_and_given_as_an_interval(tmp_path):
    run = MadeUpRun(tmp_path, observed=3)
    summary = summary_of(run)
    limit = summary["upper_limit"]
    assert (limit["low_per_day"], limit["rate_per_day"]) == pytest.approx((1.10 - 0.1, 7.42 - 0.1), abs=0.03)
    assert re.search(r"excess.*between 0\.9\d+ and 7\.3\d per day", summary["statements"][2])
    assert "between" in (run.out / "tables/limits.tex").read_text()


def test_a_short_background_gives_a_reason_and_no_number(tmp_path):
    run = MadeUpRun(tmp_path, waveforms=["a"])
    run.significance.update(threshold=None, why_no_threshold="The slides are too short.")
    summary = summary_of(run)
    assert {key for key, value in summary["upper_limit"].items() if value} == {"confidence", "reason"}
    assert summary["statements"][2:] == ["No limit on the rate is given. The slides are too short."]
    assert read_csv(run.out / "tables/limits.csv") == read_csv(run.out / "tables/exclusion.csv") == []
    assert "found" not in {row["outcome"] for row in read_csv(run.out / "tables/injections.csv")}
    report.run(run.report_task())
    assert "no efficiency and no limit. The slides are too short." in (run.out / "report.html").read_text()


def test_injections_are_counted_like_the_live_time(tmp_path):
    run = MadeUpRun(tmp_path, waveforms=["a"])
    (row,) = summary_of(run)["waveforms"]
    assert (row["injected"], row["found"]) == (180, 89)
    assert row["hrss50"] == pytest.approx(1e-22, rel=0.05, abs=0)
    missed = read_csv(run.out / "tables/missed.csv")
    assert [each["outcome"] for each in missed] == ["gate"] + ["threshold"] * 9
    assert np.all(np.diff([float(each["network_snr"]) for each in missed]) < 0)
    assert sum(int(each["found"]) for each in read_csv(run.out / "tables/efficiency.csv")) == 89

    in_one_job = contents(run.out)
    summary_of(run, jobs=3)
    assert contents(run.out) == in_one_job


def test_exports_read_back_through_gwpy(tmp_path):
    from gwpy.segments import SegmentList
    from gwpy.table import EventTable
    from igwn_ligolw import utils

    run = MadeUpRun(tmp_path)
    times = [each["gps"] for each in summary_of(run)["candidates"]]
    assert [float(row["gps"]) for row in read_csv(run.out / "candidates.csv")] == times
    table = EventTable.read(run.out / "candidates.xml", tablename="sngl_burst")
    assert list(table["ifo"]) == ["H1", "L1"] * len(times)
    assert table["peak_time"] + 1e-9 * table["peak_time_ns"] == pytest.approx(np.repeat(times, 2), abs=1e-6, rel=0)
    assert set(table["channel"]) == {"STRAIN"}
    coincs, members = (
        EventTable.read(run.out / "candidates.xml", tablename=name) for name in ("coinc_event", "coinc_event_map")
    )
    rows = utils.load_filename(str(run.out / "candidates.xml")).getElementsByTagName("Table")[-1]
    whole = {name: [getattr(row, name) for row in rows] for name in ("coinc_event_id", "ifos", "false_alarm_rate")}
    assert list(members["event_id"]) == list(table["event_id"])
    assert list(members["coinc_event_id"]) == list(np.repeat(coincs["coinc_event_id"], 2))
    assert list(whole["coinc_event_id"]) == list(coincs["coinc_event_id"]) and set(whole["ifos"]) == {"H1,L1"}
    assert whole["false_alarm_rate"] == pytest.approx(
        [each["far_hz"] for each in summary_of(run)["candidates"]], rel=1e-6
    )
    vetoed = SegmentList.read(run.out / "segments/H1-vetoed.txt")
    assert float(abs(vetoed)) == pytest.approx(20 * 0.25 + 2 * 1.0, abs=1e-5)


def shorten(run):
    pools = run.significance["pools"]
    run.significance["pools"] = replace(pools, whole=replace(pools.whole, background_livetime=3e6))
    box(run).update(ranks=[])


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (shorten, "background is short"),
        (lambda run: run.significance["losses"].update(gate=20000.0), "removed 18.8\xa0% of the time"),
        (lambda run: run.diagnostics["L1"]["resolutions"][0].update(count=8640), "L1 gives 10 times the event rate"),
        (lambda run: run.diagnostics["V1"]["resolutions"][0].update(count=0), "V1 gives 0 times the event rate"),
        (lambda run: box(run).update(ranks=np.full(100, 3.0)), "the slides misjudge the noise"),
        (lambda run: box(run).update(gated_coincidences=[{"gps": 1.5, "detectors": []}]), "gated transient"),
    ],
)
def test_doubts_are_raised(tmp_path, change, warning):
    run = MadeUpRun(tmp_path)
    change(run)
    (raised,) = summary_of(run)["warnings"]
    assert warning in raised


def test_blind_outputs_do_not_depend_on_zero_lag(tmp_path, caplog):
    caplog.set_level(logging.INFO, "tfclusters")
    one = MadeUpRun(tmp_path / "one", waveforms=["a"])
    other = MadeUpRun(tmp_path / "other", waveforms=["a"], secret=1, observed=2)
    box(other)["gated_coincidences"] = [{"gps": 1.5, "detectors": ["H1", "L1"]}]
    limits.run(other.limits_task())
    (other.out / "figures").mkdir()
    (other.out / "figures/candidate-1.pdf").write_text("from the open run")

    logs = []
    for run in (one, other):
        caplog.clear()
        run.config["blind"] = True
        limits.run(run.limits_task())
        report.run(run.report_task())
        logs.append([record.message for record in caplog.records if record.name.startswith("tfclusters")])
    assert contents(one.out) == contents(other.out)
    assert logs[0] == logs[1] != []
    limit = json.loads((one.out / "summary.json").read_text())["upper_limit"]
    assert limit["observed"] is limit["rate_per_day"] is None
    assert limit["expected_rate_per_day"] == pytest.approx(2.35, abs=0.01)


@pytest.fixture(scope="module")
def awkward_tables(made_once):
    return long_and_awkward(made_once) / "tables"


@pytest.mark.parametrize("table", ["limits", "efficiency", "exclusion", "injections", "missed"])
def test_names_stay_text_in_csv(awkward_tables, table):
    names = {row["waveform"] for row in read_csv(awkward_tables / f"{table}.csv")}
    assert names == set(AWKWARD_NAMES) - {"=1+1"} | {"'=1+1"}


def test_names_are_escaped_in_latex(awkward_tables):
    rows = (awkward_tables / "limits.tex").read_text().splitlines()[10:15]
    assert [row.split(" & ")[0] for row in rows] == [
        r"\textless{}script\textgreater{}alert(1)\textless{}/script\textgreater{}",
        "=1+1",
        r"a\_b\%c",
        r"\$x\$ \textbackslash{}q\{",
        r"{[}1{]}\&\textasciitilde{}\textasciicircum{}\#",
    ]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles_without_packages(awkward_tables, tmp_path):
    table = (awkward_tables / "limits.tex").read_text()
    (tmp_path / "paper.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{table}\end{{document}}")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert "(1 page" in done.stdout
