"""After any fault, the same command again gives what a clean run gives."""

import functools
import os
import shutil
import signal
import subprocess
import time

import psutil
import pytest
from running import FOUR_LINES, SMALL, finish, small, snakemake, start, tfclusters, triggers, write_config

from tfclusters.pipeline.planning import lock

COMMAND = ["run", "config.yaml", "all_triggers", "--cores", "1"]


def running_step(process, name):
    """Wait until `process` has started the step with `name` in its task's path."""
    while process.poll() is None:
        for child in psutil.Process(process.pid).children(recursive=True):
            try:
                words = child.cmdline()
            except psutil.Error:
                continue
            if "tfclusters.steps" in words and name in words[-2]:
                return child
        time.sleep(0.02)
    pytest.fail(f"{name} never ran:\n{process.stdout.read()}")


def test_a_killed_job_and_then_a_killed_snakemake(small_run, tmp_path):
    write_config(tmp_path, SMALL)
    output = tmp_path / "out"
    run = start(tmp_path, "tfclusters", *COMMAND)
    running_step(run, "detect/").kill()
    assert "A job was killed" in finish(run, fails=True)
    assert not list(output.glob("work/detect/*.h5"))

    # Snakemake dies while its job lives on, and so never learns that the output is complete.
    run = start(tmp_path, "tfclusters", *COMMAND)
    orphan = running_step(run, "detect/")
    psutil.Process(run.pid).children()[0].kill()
    finish(run, fails=True)
    while orphan.is_running() and orphan.status() != psutil.STATUS_ZOMBIE:
        time.sleep(0.1)
    (output / "work" / "detect" / ".partial-0badf00d-H1.h5").write_text("half a file")

    tfclusters(tmp_path, *COMMAND)  # the dead run's lock is no obstacle
    assert triggers(output) == triggers(small_run)
    assert not list(output.rglob(".partial-*"))


def test_a_second_run_is_refused_and_an_interrupted_one_leaves_no_job(tmp_path):
    write_config(tmp_path, small(end=SMALL["start"] + 400_000))
    as_in_the_background = functools.partial(signal.signal, signal.SIGINT, signal.SIG_IGN)
    run = start(tmp_path, "tfclusters", *COMMAND, start_new_session=True, preexec_fn=as_in_the_background)
    job = running_step(run, "detect/")
    other = write_config(tmp_path / "elsewhere", small(output=str(tmp_path / "out")))
    holder = f"process {run.pid}, started in {tmp_path} at"
    assert holder in tfclusters(other.parent, "run", other, fails=True)
    assert holder in snakemake(other.parent, "--cores", 1, "--configfile", other, fails=True)
    os.killpg(run.pid, signal.SIGINT)  # as a terminal does
    assert "Interrupted" in finish(run, fails=True)
    assert not job.is_running() or job.status() == psutil.STATUS_ZOMBIE
    lock.hold(tmp_path / "out")


def test_a_full_disk(small_run, tmp_path):
    private = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"]).returncode:
        pytest.skip("a small file system needs a mount namespace")
    write_config(tmp_path, SMALL)
    command = " ".join(["tfclusters", *COMMAND])
    # What is free takes the plan and the logs, but no events.
    script = f"""
        mkdir out && mount -t tmpfs -o size=4m tmpfs out && head -c 3996k /dev/zero > out/filler
        {command} > first.txt 2>&1 && exit 1
        find out -name '*.h5' > left.txt
        rm out/filler && {command} && cp -r out kept
    """
    finish(start(tmp_path, *private, "sh", "-c", script))
    said = (tmp_path / "first.txt").read_text()
    assert "The disk is full" in said
    assert "Finished work is kept" in said
    assert not (tmp_path / "left.txt").read_text()
    assert triggers(tmp_path / "kept") == triggers(small_run)


def test_a_truncated_strain_file_is_named_and_finished_work_is_kept(public_data, tmp_path):
    (tmp_path / "data").mkdir()
    for path in public_data.glob("strain/*-1126259446-32.hdf5"):
        (tmp_path / "data" / path.name).write_bytes(path.read_bytes())
    write_config(tmp_path, FOUR_LINES)
    tfclusters(tmp_path, "run", "config.yaml", "results/gw150914/triggers/H1.h5")
    [finished] = tmp_path.glob("results/gw150914/work/detect/*.h5")
    written = finished.stat().st_mtime_ns

    [damaged] = tmp_path.glob("data/L-*")
    os.truncate(damaged, damaged.stat().st_size // 2)
    said = tfclusters(tmp_path, *COMMAND, fails=True)
    assert damaged.name in said
    assert "Traceback" not in said

    damaged.write_bytes((public_data / "strain" / damaged.name).read_bytes())
    assert "2 jobs to run" in tfclusters(tmp_path, *COMMAND)
    assert finished.stat().st_mtime_ns == written


@pytest.mark.parametrize(
    ("fault", "message"),
    [("network: {slide: 5}", "Did you mean `network.slides`?"), ("output: again", "`output` is also set on line 1")],
)
def test_plain_snakemake_names_a_faulty_key_without_a_traceback(tmp_path, fault, message):
    said = snakemake(tmp_path, "--cores", 1, "--configfile", write_config(tmp_path, FOUR_LINES + fault), fails=True)
    assert message in said.splitlines()[-1]
    assert "Traceback" not in said
    assert ".py" not in said.splitlines()[-2]
