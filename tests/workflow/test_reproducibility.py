import hashlib
import json
import logging
import re
import sys

import pytest
import yaml
from running import (
    CHECKOUT,
    SMALL,
    START,
    copy_run,
    finish,
    rules_run,
    run_here,
    small,
    snakemake,
    start,
    tables,
    tfclusters,
    write_config,
)

from tfclusters.config import loading
from tfclusters.errors import InputError
from tfclusters.pipeline.planning.planner import make_plan


def test_the_size_of_the_jobs_changes_no_table(small_run, tmp_path):
    plan = run_here(small(output=str(tmp_path), jobs={"hours": 0.001}), until="limits")
    assert len(plan.tasks.of("recover")) == 3
    assert tables(tmp_path) == tables(small_run)
    [top, *_] = json.loads((tmp_path / "summary.json").read_text())["candidates"]
    assert top["gps"] == pytest.approx(START + 100.5, abs=0.1)


@pytest.mark.long
def test_a_cold_and_a_warm_cache_of_compiled_loops_give_the_same_tables(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    for name in "cold", "warm":  # in one process, which loads nothing that it has compiled
        script = f"import running; running.run_here(running.small(output={str(tmp_path / name)!r}), 'limits')"
        finish(start(CHECKOUT / "tests", sys.executable, "-c", script))
    assert list((tmp_path / "cache").rglob("*.nbc"))
    assert tables(tmp_path / "cold") == tables(tmp_path / "warm")


def test_two_cores_another_order_and_odd_paths_change_no_table(small_run, tmp_path):
    odd = """it's {a} "b" <c> $d"""
    settings = small(output=odd, injections={"count": 0}, conditioning={"keep_whitened": True})
    settings["detectors"] = dict(reversed(SMALL["detectors"].items()))
    folder = tmp_path / odd
    tfclusters(folder, "run", write_config(folder, settings, f"{odd}.yaml"), "all_tables", "--cores", 2)
    found, expected = tables(folder / odd), tables(small_run)
    for table in ("H1.h5", "L1.h5", "candidates.csv"):
        assert found[table] == expected[table]
    assert [len(list(each.glob("work/detect/*.whitened.h5"))) for each in (folder / odd, small_run)] == [2, 0]


def test_a_setting_changed_and_changed_back_reruns_only_the_last_steps(small_run, tmp_path):
    output = copy_run(small_run, tmp_path / "out")
    (output / "triggers" / "V1.h5").write_bytes((output / "triggers" / "H1.h5").read_bytes())  # to be removed
    for written, confidence in ("95e-2", 0.95), ("9e-1", 0.9):  # text, to Snakemake's own reader
        config = write_config(tmp_path, yaml.safe_dump(SMALL) + f"limits: {{confidence: {written}}}\n")
        # By times alone, which is all that Snakemake has if its own records are lost.
        printed = snakemake(tmp_path, "all_tables", "--cores", 2, "--configfile", config, "--drop-metadata")
        assert rules_run(printed) == ["limits", "record"]
        assert json.loads((output / "summary.json").read_text())["upper_limit"]["confidence"] == confidence
    assert tables(output) == tables(small_run)


def test_a_later_end_reuses_finished_work_and_gives_what_a_fresh_run_does(tmp_path, caplog):
    settings = small(conditioning={"block": 64}, injections={"count": 0})
    run_here(settings | {"output": str(tmp_path / "extended"), "end": START + 700}, until="coincide")
    with caplog.at_level(logging.INFO):
        run_here(settings | {"output": str(tmp_path / "extended"), "end": START + 900}, until="limits")
    reused = [int(count) for count in re.findall(r"reused (\d+)", caplog.text, re.IGNORECASE)]
    assert len(reused) == 3, "two detect jobs and one coincide job"
    assert min(reused) >= 3
    run_here(settings | {"output": str(tmp_path / "fresh"), "end": START + 900}, until="limits")
    assert tables(tmp_path / "extended") == tables(tmp_path / "fresh")


class TestRecord:
    @pytest.fixture
    def record(self, gw150914_run, public_data, tmp_path, monkeypatch):
        """The record of GW150914, in another folder with copies of its files."""
        monkeypatch.chdir(tmp_path)
        (tmp_path / "data").mkdir()
        for path in public_data.glob("strain/*-1126259446-32.hdf5"):
            (tmp_path / "data" / path.name).write_bytes(path.read_bytes())
        return loading.load([gw150914_run / "record.yaml"])

    def test_holds_every_setting_and_the_files_checksums(self, record, tmp_path):
        assert record["network"]["slides"] == 4000
        assert {"python", "tfclusters", "numpy", "gwpy"} <= set(record["record"]["versions"])
        sums = {hashlib.sha256(path.read_bytes()).hexdigest() for path in tmp_path.glob("data/*")}
        assert set(record["record"]["checksums"].values()) == sums

    def test_accepts_files_that_have_moved_and_warns_of_other_versions(self, record):
        assert not make_plan(record).summary.warnings
        record["record"]["versions"]["numpy"] = "1.0"
        assert "numpy 1.0, now" in make_plan(record).summary.warnings[0]

    def test_refuses_a_changed_file(self, record, tmp_path):
        with next(tmp_path.glob("data/L-*")).open("ab") as stream:
            stream.write(b"\0")
        with pytest.raises(InputError, match=r"L-L1_LOSC.* has changed since the recorded run"):
            make_plan(record)

    def test_refuses_an_input_that_is_new_or_gone(self, record, tmp_path):
        record["record"]["checksums"]["old-vetoes.txt"] = "0"
        with pytest.raises(InputError, match=r"read old-vetoes\.txt, and this one would not"):
            make_plan(record)
        del record["record"]["checksums"]["old-vetoes.txt"]
        (tmp_path / "new-vetoes.txt").write_text("1126259450 1126259451\n")
        record["detectors"]["H1"]["vetoes"] = ["new-vetoes.txt"]
        with pytest.raises(InputError, match=r"new-vetoes\.txt was no input of the recorded run"):
            make_plan(record)
