import json
import os
import subprocess
import sys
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


# The plugin builds its real submit descriptions; only the scheduler that would take them is replaced.
SUBMIT_TO_NOWHERE = """
import json, os, sys
import htcondor2
from snakemake.cli import main

class Schedd:
    def submit(self, description):
        with open("submitted.json", "w") as stream:
            json.dump({key.lower(): value for key, value in description.items()}, stream)
        os._exit(0)

htcondor2.Schedd = Schedd
htcondor2.Submit.issue_credentials = lambda self: None
main(sys.argv[1:])
"""

# In a process of its own: only the older bindings can build an ad without a scheduler, and the two do not mix.
JOB_AD = """
import json, htcondor
[ad] = htcondor.Submit(json.load(open("submitted.json"))).jobs()
names = "RequestCpus RequestMemory RequestDisk TransferExecutable ShouldTransferFiles AcctGroup AcctGroupUser"
print(json.dumps({name: ad.eval(name) for name in names.split()}))
"""


def test_the_htcondor_profile_gives_a_job_that_runs(tmp_path):
    pytest.importorskip("snakemake_executor_plugin_htcondor")
    options = ["--snakefile", CHECKOUT / "Snakefile", "--profile", CHECKOUT / "workflow/profiles/htcondor"]
    # The profile's own example, on the command line, where it replaces all of the profile's default resources.
    example = (CHECKOUT / "workflow/profiles/htcondor/config.yaml").read_text().partition("# default-resources:")[2]
    options += ["--default-resources", *map("=".join, yaml.safe_load(example.replace("#", "")).items())]
    config = write_config(tmp_path, SMALL)
    finish(start(tmp_path, sys.executable, "-c", SUBMIT_TO_NOWHERE, "all_triggers", "--configfile", config, *options))
    job = json.loads((tmp_path / "submitted.json").read_text())
    ad = json.loads(finish(start(tmp_path, sys.executable, "-W", "ignore", "-c", JOB_AD)))
    assert ad == {
        **{"RequestCpus": 1, "RequestMemory": 1000, "RequestDisk": 2000 * 1024},
        **{"TransferExecutable": False, "ShouldTransferFiles": "NO"},
        **{"AcctGroup": "your.accounting.tag", "AcctGroupUser": "your.name"},
    }

    # As HTCondor starts it: with no shell and no environment.
    config.unlink()
    finish(start(tmp_path, "env", "-i", job["executable"], *job["arguments"].split()))
    assert len(list(tmp_path.glob("out/work/detect/*.h5"))) == 1
