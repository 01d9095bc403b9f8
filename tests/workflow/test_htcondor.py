"""Runs on a real HTCondor, whose jobs see nothing of the submit host. `.ci/htcondor` starts one."""

import json
import os
import re
import secrets
import shutil
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import psutil
import pytest
import yaml
from gwosc_server import Archive
from running import (
    CHECKOUT,
    SMALL,
    START,
    every_kind_of_input,
    finish,
    run_here,
    small,
    start,
    tables,
    tfclusters,
    triggers,
    write_config,
)
from strain_files import write_gwosc_hdf5

from tfclusters.simulation.strain import SimulatedStrain

POOL = Path(os.environ.get("TFCLUSTERS_TEST_HTCONDOR", ""))
pytestmark = pytest.mark.skipif(not POOL.name, reason="TFCLUSTERS_TEST_HTCONDOR is not set")
IDLE, RUNNING = 1, 2
BEGAN = int(time.time())
GRID = ["run", "config.yaml", "--profile", "grid", "--seconds-between-status-checks", "1"]

# A reader of the user's, and so imported by the jobs that read strain.
PROBE = """
import atexit, gc, os

def report():
    loops = [each for each in gc.get_objects() if type(each).__name__ == "CPUDispatcher"]
    compiled = [each.__name__ for each in loops if each.__module__.startswith("tfclusters") and each.stats.cache_misses]
    print("Probe:", [path for path in {paths!r} if os.path.exists(path)], compiled)

if "_CONDOR_SCRATCH_DIR" in os.environ:
    atexit.register(report)
"""

# Or a job could end before HTCondor had looked at its memory.
SLOW_IN_LITTLE_MEMORY = """
import os, time

if "_CONDOR_JOB_AD" in os.environ and "RequestMemory = 100\\n" in open(os.environ["_CONDOR_JOB_AD"]).read():
    time.sleep(300)
"""


@pytest.fixture(autouse=True)
def on_the_pool(monkeypatch, made_once):
    monkeypatch.setenv("CONDOR_CONFIG", str(POOL / "config"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(made_once("cache", lambda folder: None)))
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def packed(made_once):
    """The pack, where a run looks for it."""
    made_once("packed", lambda folder: tfclusters(folder, "pack"))
    [path] = Path(os.environ["XDG_CACHE_HOME"]).glob("tfclusters/*.tar.gz")
    return path


@pytest.fixture
def unpacked(made_once, packed):
    """The `jobs` section for a copy of it that the nodes see."""

    def unpack(folder):
        (place := POOL / "shared" / secrets.token_hex(4)).mkdir()
        subprocess.run(["tar", "-xzf", packed, "-C", place], check=True)
        (folder / "software").symlink_to(place)

    software = made_once("unpacked", unpack) / "software"
    return {"software": str(software), "nodes_see": [str(POOL / "shared")]}


def condor(program, *arguments):
    return subprocess.run([POOL / "bin" / program, *arguments], check=True, capture_output=True, text=True).stdout


def ads(folder, program="condor_q"):
    """The jobs that were submitted from within a folder."""
    listed = json.loads(condor(program, "-json", *(["-allusers"] if program == "condor_q" else [])) or "[]")
    return [ad for ad in listed if ad["Iwd"].startswith(str(folder)) and ad["QDate"] >= BEGAN]


def queued(run, folder, states=(RUNNING,)):
    while not (found := [ad for ad in ads(folder) if ad["JobStatus"] in states]):
        assert run.poll() is None, run.stdout.read()
        time.sleep(0.2)
    return found[0]


def test_a_whole_search_on_nodes_that_see_nothing_gives_the_local_tables(tmp_path, monkeypatch, unpacked):
    (home := tmp_path / "a run, with $(odd) marks").mkdir()
    monkeypatch.chdir(home)
    settings = every_kind_of_input(home) | {"readers": ["probe.py"], "jobs": unpacked}
    (home / "probe.py").write_text(PROBE.format(paths=[str(tmp_path), sys.prefix, str(CHECKOUT)]))
    settings["detectors"]["L1"]["strain"] = str(shutil.move(home / "L1.hdf5", tmp_path))  # beyond the working directory
    write_config(home, settings)
    expected = json.loads(tfclusters(home, "plan", "config.yaml", "--json"))["transfer"]
    tfclusters(home, *GRID, "all_tables")
    run_here(settings | {"output": str(home / "local")}, until="limits")

    assert tables(home / "out") == tables(home / "local")
    assert json.loads((home / "out/summary.json").read_text())["targets"][0]["p_value"] > 0
    logs = {path: path.read_text() for path in home.glob("out/logs/*/*.log")}
    assert {line for text in logs.values() for line in text.splitlines() if "Probe" in line} == {"Probe: [] []"}
    assert len(list(home.glob("out/work/benchmarks/*/*.tsv"))) == len(logs)
    record = yaml.safe_load((home / "out/record.yaml").read_text())["record"]
    assert {"L1.hdf5", "wave.txt"} <= {Path(path).name for path in record["checksums"]}

    done = ads(home, "condor_history")
    assert not ads(home) and not list(home.glob("out/work/sandboxes/*"))
    assert sum("L1.hdf5" in ad["TransferInput"] for ad in done) == 3, "detect, inject and followup"
    assert abs(len(done) - expected["jobs"]) <= 1  # an `inject` may end after `rank`
    moved = sum(ad["BytesSent"] + ad["BytesRecvd"] for ad in done) / 1e9
    assert moved == pytest.approx(expected["strain_gb"] + expected["other_gb"], rel=0.5)


def test_by_default_the_software_travels_with_the_job(small_run, tmp_path, packed):
    write_config(tmp_path, SMALL)
    tfclusters(tmp_path, *GRID, "out/triggers/H1.h5")
    assert triggers(tmp_path / "out") == {"H1.h5": triggers(small_run)["H1.h5"]}
    [ad] = ads(tmp_path, "condor_history")
    assert packed.name in ad["TransferInput"]


def test_after_each_fault_the_queue_is_empty_and_the_same_command_goes_on(tmp_path, monkeypatch, unpacked):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / f"L-L1_STRAIN-{START}-192.hdf5"
    strain, rate = SimulatedStrain("L1", 3, {}).read(START, START + 192)
    write_gwosc_hdf5(path, strain, START, rate, "L1")
    command = ["tfclusters", *GRID, "all_triggers", "--set-resources", "detect:htcondor_request_mem_mb=100"]
    with Archive([path]) as archive:
        settings = small(detectors={"L1": {"strain": f"{archive.url}/files/{path.name}"}}, injections={"count": 0})
        (tmp_path / "slow.py").write_text(SLOW_IN_LITTLE_MEMORY)
        settings["readers"] = ["slow.py"]
        write_config(tmp_path, settings | {"jobs": unpacked | {"nodes_see": [*unpacked["nodes_see"], archive.url]}})
        for number, send in (
            (signal.SIGINT, os.killpg),
            (signal.SIGINT, os.kill),
            (signal.SIGHUP, os.killpg),
            (signal.SIGTERM, os.kill),
            (signal.SIGKILL, os.killpg),
        ):
            # Or under `nohup` it would rightly ignore the hangup.
            heed_hangups = partial(signal.signal, signal.SIGHUP, signal.SIG_DFL)
            run = start(tmp_path, *command, start_new_session=True, preexec_fn=heed_hangups)
            queued(run, tmp_path)
            send(run.pid, number)
            assert "Interrupted" in finish(run, fails=True) or number == signal.SIGKILL
            while number == signal.SIGKILL and ads(tmp_path):
                time.sleep(0.2)
            assert not ads(tmp_path)

        # As when the submit host goes down: nothing is left to remove the jobs but the next run.
        run = start(tmp_path, *command)
        queued(run, tmp_path)
        processes = [psutil.Process(run.pid), *psutil.Process(run.pid).children(recursive=True)]
        for each in reversed(processes):
            each.kill()
        finish(run, fails=True)
        assert ads(tmp_path)

        archive.faults[path.name] = [404] * 100
        said = finish(start(tmp_path, *command, "--retries", "0"), fails=True)
        assert re.search(r"\(detect\) was held: .*404", said)
        assert len(said.splitlines()) < 15 and not ads(tmp_path)

        archive.faults.clear()
        run = start(tmp_path, *command)
        condor("condor_rm", str(queued(run, tmp_path, (IDLE, RUNNING))["ClusterId"]))
        said = finish(run)
        assert "(detect) was removed from the queue" in said and re.search(r"\d idle, \d running, \d held", said)
        assert re.search(r"\(detect\) was held: .*memory", said)
        assert not (tmp_path / "gwosc_cache").exists()
        run_here(settings | {"output": str(tmp_path / "local")}, until="triggers")
    assert triggers(tmp_path / "out") == triggers(tmp_path / "local")
    assert not ads(tmp_path) and not list(tmp_path.glob("out/work/sandboxes/*"))


def test_a_node_with_other_libraries_refuses_the_job(tmp_path, monkeypatch, unpacked):
    (other := tmp_path / "other" / "hpgeom-99.dist-info").mkdir(parents=True)
    (other / "METADATA").write_text("Name: hpgeom\nVersion: 99\n")
    monkeypatch.setenv("PYTHONPATH", str(other.parent), prepend=os.pathsep)
    write_config(tmp_path, small(jobs=unpacked))
    said = tfclusters(tmp_path, *GRID, "out/triggers/H1.h5", "--retries", "0", fails=True)
    assert "planned with hpgeom 99, but this job has" in said and "(in out/logs/detect/" in said
    assert not list(tmp_path.glob("out/work/detect/*"))


def test_the_shared_profile_as_a_module_with_a_storage_plugin_and_an_accounting_group(small_run, tmp_path, monkeypatch):
    (plugin := tmp_path / "plugins" / "snakemake_storage_plugin_any").mkdir(parents=True)
    (plugin / "__init__.py").write_text(
        "from snakemake_interface_storage_plugins import storage_object as o, storage_provider as p\n"
        "class StorageProvider(p.StorageProviderBase): pass\nclass StorageObject(o.StorageObjectRead): pass\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(plugin.parent), prepend=os.pathsep)
    (home := tmp_path / "with a space").mkdir()
    (home / "Snakefile").write_text(
        f"module bursts:\n    snakefile: {str(CHECKOUT / 'workflow/Snakefile')!r}\n    config: {SMALL!r}\n"
        "use rule * from bursts as bursts_*\n"
    )
    options = ["--profile", CHECKOUT / "workflow/profiles/htcondor", "--seconds-between-status-checks", 1]
    options += ["--envvars", *(name for name in ["NUMBA_CACHE_DIR"] if name in os.environ), "XDG_CACHE_HOME"]
    options += ["--default-resources", "classad_AcctGroup='a.tag'", "classad_AcctGroupUser='someone'"]
    finish(start(home, "snakemake", "out/triggers/H1.h5", *options))
    assert triggers(home / "out") == {"H1.h5": triggers(small_run)["H1.h5"]}
    [ad] = ads(home, "condor_history")
    assert (ad["AccountingGroup"], ad["RequestMemory"], ad["ShouldTransferFiles"]) == ("a.tag.someone", 1000, "NO")
