import os
import subprocess
import time

import pytest
import yaml
from running import CHECKOUT, SMALL, finish, small, start, tables, write_config


def slurm(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.split()


@pytest.mark.skipif(not os.environ.get("TFCLUSTERS_TEST_SLURM"), reason="TFCLUSTERS_TEST_SLURM is not set")
def test_slurm_gives_the_same_tables_despite_an_edited_config_and_a_cancelled_job(small_run, tmp_path):
    config = write_config(tmp_path, small(injections={"count": 0}))
    profile = ["--profile", CHECKOUT / "workflow/profiles/slurm", "--seconds-between-status-checks", 1]
    site = ["--slurm-status-command", "squeue", "--slurm-no-account", "--slurm-init-seconds-before-status-checks", 1]
    run = start(
        tmp_path,
        "snakemake",
        "all_tables",
        "--snakefile",
        CHECKOUT / "Snakefile",
        "--configfile",
        config,
        *profile,
        *site,
    )

    def jobs(states):
        rows = slurm("squeue", "--noheader", "--states", states, "--format", "%i|%k|%m|%Z")
        return [row.split("|")[:3] for row in rows if row.endswith(str(tmp_path))]

    while not (queued := jobs("pending,running")):
        assert run.poll() is None, run.stdout.read()
        time.sleep(0.1)
    config.write_text("seed: 4\ndetectors: {half written")
    number, name, memory = queued[0]
    slurm("scancel", number)
    finish(run)

    found, expected = tables(tmp_path / "out"), tables(small_run)
    for table in ("H1.h5", "L1.h5", "candidates.csv"):
        assert found[table] == expected[table]
    assert yaml.safe_load((tmp_path / "out" / "record.yaml").read_text())["seed"] == SMALL["seed"]
    assert [[job[2] for job in jobs("completed") if job[1] == name], memory] == [["2000M"], "1000M"]
    assert len(jobs("completed")) == 6, "detect twice, coincide, rank, significance, followup; the rest is local"
