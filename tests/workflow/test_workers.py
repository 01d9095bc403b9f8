"""`tfclusters run` without Snakemake's options, when workers of its own take the jobs."""

import functools
import os
import signal
import time

import psutil
import pytest
from running import SMALL, START, copy_run, finish, small, snakemake, start, tables, tfclusters, write_config

from tfclusters.config.loading import resolve
from tfclusters.pipeline import workers
from tfclusters.pipeline.planning import lock
from tfclusters.pipeline.planning.planner import make_plan

LONG = small(end=START + 400_000, injections={"count": 0})


def detecting(run, output):
    """The worker, once it has begun to write events."""
    while not list(output.glob("work/detect/.partial-*")):
        assert run.poll() is None, run.stdout.read()
        time.sleep(0.02)
    [worker] = psutil.Process(run.pid).children()
    return worker


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_two_workers_give_snakemakes_tables_and_leave_it_nothing_to_do(small_run, tmp_path):
    config, output = write_config(tmp_path, SMALL), tmp_path / "out"
    (output / "work/detect").mkdir(parents=True)
    (output / "work/detect/.partial-0badf00d-H1.h5").write_text("half a file")
    assert "Report: out/report.html" in tfclusters(tmp_path, "run", config, "--cores", 2)
    assert tables(output) == tables(small_run)
    assert not list(output.rglob(".partial-*"))
    assert "Nothing to be done" in tfclusters(tmp_path, "run", config)
    assert "Nothing to be done" in snakemake(tmp_path, "--cores", 1, "--configfile", config)

    figures = {path.name: path.read_bytes() for path in output.glob("figures/*")}
    (output / "report.html").unlink()
    assert "1 job to run" in tfclusters(tmp_path, "run", config, "--cores", 1)
    assert {path.name: path.read_bytes() for path in output.glob("figures/*")} == figures != {}


def test_a_failed_job_is_named_and_leaves_no_result_of_another_config(small_run, tmp_path):
    output = copy_run(small_run, tmp_path / "out")
    [damaged] = output.glob("work/significance/*.json")
    damaged.write_text("{")
    said = tfclusters(tmp_path, "run", write_config(tmp_path, small(limits={"confidence": 0.95})), fails=True)
    assert said.count(damaged.name) == 1
    assert "logs/limits" in said and "Traceback" not in said
    assert not (output / "summary.json").exists()


def test_a_killed_worker(tmp_path):
    run = start(tmp_path, "tfclusters", "run", write_config(tmp_path, LONG), "--cores", 1)
    detecting(run, tmp_path / "out").kill()
    assert "A job was killed (detect)" in finish(run, fails=True)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_worker_and_no_lock_outlives_the_command(tmp_path, number):
    as_in_the_background = functools.partial(signal.signal, signal.SIGINT, signal.SIG_IGN)
    command = "tfclusters", "run", write_config(tmp_path, LONG), "--cores", 1
    run = start(tmp_path, *command, start_new_session=True, preexec_fn=as_in_the_background)
    worker = detecting(run, tmp_path / "out")
    (os.killpg if number == signal.SIGINT else os.kill)(run.pid, number)  # a terminal signals them all
    said = finish(run, fails=True)
    assert ("Interrupted" in said) == (number != signal.SIGKILL) and "Traceback" not in said
    while not has_ended(worker):
        time.sleep(0.02)
    assert not list(tmp_path.glob("out/work/detect/*"))
    lock.hold(tmp_path / "out")


def test_an_hour_gives_two_cores_work_at_each_rule():
    hour = make_plan(resolve({"detectors": SMALL["detectors"], "start": START, "end": START + 3600}), preview=True)
    assert [len(hour.tasks.of(rule)) for rule in ("detect", "coincide")] == [4, 2]
    assert {job.rule.name for job in workers._ready(hour.tasks.tasks, [])} == {"detect"}
