"""The workflow as other Snakemake users meet it."""

import json
import subprocess
import sys

import pytest
from gwosc_server import Archive
from running import CHECKOUT, copy_run, finish, rules_run, small, snakemake, start, tfclusters, write_config


def test_the_demo_finds_its_hidden_bursts(demo_run):
    top = json.loads((demo_run / "summary.json").read_text())["candidates"][:3]
    assert sorted(each["gps"] for each in top) == pytest.approx([1400000400.3, 1400001000.7, 1400001600.2], abs=0.1)


def test_a_blind_run_prints_and_logs_no_candidate(blind_run):
    printed = (blind_run.parent / "printed.txt").read_text()
    assert "4 jobs to run" in printed
    assert "blind" in printed.lower()
    assert not list(blind_run.glob("reconstructions/*"))
    everything = [
        *blind_run.glob("logs/*/*"),
        *blind_run.glob("work/significance/*"),
        *blind_run.glob("work/followup/*.json"),
    ]
    for text in (printed, *(path.read_text() for path in everything)):
        assert "1400000400." not in text


def test_two_searches_as_modules_of_another_workflow(small_run, tmp_path):
    for name in ("first", "second"):
        copy_run(small_run, tmp_path / name)
    searches = {"first": small(output="first"), "second": small(output="second", limits={"confidence": "68e-2"})}
    modules = [
        f"module {name}:\n    snakefile: {str(CHECKOUT / 'workflow/Snakefile')!r}\n    config: config[{name!r}]\n"
        f"use rule * from {name} as {name}_*\n"
        for name in searches
    ]
    (tmp_path / "Snakefile").write_text("\n".join(modules))
    targets = [f"{name}/summary.json" for name in searches]
    printed = finish(
        start(tmp_path, "snakemake", *targets, "--cores", 1, "--configfile", write_config(tmp_path, searches))
    )
    assert rules_run(printed) == ["second_limits"]
    assert [json.loads((tmp_path / each).read_text())["upper_limit"]["confidence"] for each in targets] == [0.9, 0.68]


def test_snakemakes_own_report(demo_run, tmp_path):
    snakemake(demo_run.parents[1], "--report", tmp_path / "workflow.html")
    page = (tmp_path / "workflow.html").read_text()
    assert all(name in page for name in ("candidates.csv", "record.yaml", ".pdf", "coincide"))


def test_a_dry_run_of_o3a_has_few_jobs(public_data, tmp_path):
    lists = {name: str(public_data / f"segments/o3a_{name}.txt") for name in ("H1", "L1", "V1")}
    detectors = {name: {"strain": "simulate", "segments": path} for name, path in lists.items()}
    printed = tfclusters(
        tmp_path, "run", write_config(tmp_path, {"detectors": detectors}), "--dry-run", "--quiet", "rules"
    )
    counts = {
        words[0]: int(words[1])
        for line in printed.splitlines()
        if len(words := line.split()) == 2 and words[1].isdigit()
    }
    seconds = json.loads(tfclusters(tmp_path, "plan", "config.yaml", "--json"))["coincident_s"]
    assert counts["coincide"] == pytest.approx(sum(seconds.values()) / (12 * 3600), rel=0.1)
    assert counts["coincide"] < counts["detect"] < counts["total"] < 5000
    assert not list(tmp_path.glob("results/work/detect/*"))


def test_open_data_is_fetched_once_and_again_after_the_cache_is_cleared(public_data, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Archive(public_data.glob("strain/*LOSC*.hdf5")) as archive:
        detectors = {"H1": {"strain": "gwosc"}, "L1": {"strain": "gwosc"}}
        settings = {"start": 1126259446, "end": 1126259478, "detectors": detectors, "gwosc": {"host": archive.url}}
        settings["output"] = "default"  # also the name of a profile
        config = write_config(tmp_path, settings)
        assert "2 jobs to run" in tfclusters(tmp_path, "run", config, "all_downloads")
        [cached] = tmp_path.glob("gwosc_cache/**/L-L1*.hdf5")
        cached.unlink()
        assert "1 job to run" in tfclusters(tmp_path, "run", config, "all_downloads", "--config", "gwosc.attempts=2")
    assert cached.read_bytes() == (public_data / "strain" / cached.name).read_bytes()


def test_a_cluster_job_parses_the_workflow_without_the_science():
    code = "import sys, tfclusters.pipeline.wiring; print({'numpy', 'jsonschema', 'h5py'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
