"""A job needs only the files that it declares, and depends only on the code that it runs."""

import gc
import json
import re
import shutil
import sys
from itertools import chain

import numpy as np
import pytest
from running import copy_package, every_kind_of_input, finish, small, start, write_config

from tfclusters.config import loading
from tfclusters.fingerprint import reached_from
from tfclusters.pipeline.planning.planner import make_plan
from tfclusters.pipeline.planning.saving import index_of, save
from tfclusters.steps import perform

# Runs a task as a job does, and then names the package's modules that it loaded.
JOB = "import sys, tfclusters.steps as s; s.perform(sys.argv[1]); print(*(m for m in sys.modules if 'tfclusters' in m))"


def test_each_job_runs_in_an_empty_folder_with_only_its_declared_inputs(tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    monkeypatch.chdir(home)
    plan = make_plan(loading.resolve(every_kind_of_input(home)))
    save(plan)
    listed = index_of(plan)[1].rules
    assert {name for name, own in listed.items() if not own.jobs} == {"fetch", "alone"}
    monkeypatch.chdir(tmp_path)
    home = home.rename(tmp_path / "out-of-reach")  # so that an absolute path would lead nowhere

    for number, task in enumerate(plan.tasks.tasks):
        job, node = listed[task.rule.name].jobs[task.name], tmp_path / f"node-{number}"
        for path in *job.files, *(f"out/{each}" for each in (job.task, *chain(*job.inputs.values()))):
            (node / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(home / path, node / path)
        before = set(node.rglob("*"))
        loaded = finish(start(node, sys.executable, "-c", JOB, f"out/{job.task}")).splitlines()[-1].split()
        covered = reached_from("tfclusters.steps", type(task.content).__module__, *task.content.plugins())
        assert set(loaded) <= set(covered), task.rule.name

        written = [str(path.relative_to(node / "out")) for path in set(node.rglob("*")) - before if path.is_file()]
        written = [path for path in written if not path.endswith(".done")]
        assert {re.sub(r"/.*", "", each) if each.startswith("figures") else each for each in written} == set(
            job.outputs
        )
        for path in written:
            (home / "out" / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(node / "out" / path, home / "out" / path)
        shutil.rmtree(node)
    assert json.loads((home / "out/summary.json").read_text())["targets"][0]["p_value"] > 0


def test_a_task_names_no_path_of_the_machine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(make_plan(loading.resolve(every_kind_of_input(tmp_path))))
    naming = {path.parent.name for path in tmp_path.glob("out/work/tasks/*/*") if str(tmp_path) in path.read_text()}
    assert naming == {"record"}  # which says where the run was made


@pytest.fixture
def planned_by_a_copy(tmp_path, monkeypatch):
    """A copy of the package, and a function that gives each rule's code as that copy then plans it."""
    package, config = copy_package(tmp_path / "code"), write_config(tmp_path, small())
    monkeypatch.setenv("PYTHONPATH", str(package.parent))
    script = (
        "from tfclusters.config.loading import load; from tfclusters.pipeline.planning import planner, saving;"
        f"saving.save(plan := planner.make_plan(load([{str(config)!r}])));"
        "print(*(f'{each.rule.name}:{each.content.code}' for each in plan.tasks.tasks))"
    )
    return package, lambda: set(finish(start(tmp_path, sys.executable, "-c", script)).split())


@pytest.mark.parametrize(
    ("edited", "changed"),
    [
        ("cli/plan.py", set()),
        ("pipeline/cluster/htcondor.py", set()),
        ("report/templates/style.css", {"limits", "report"}),
        ("searches/short/ranking/model.txt", {"coincide", "rank", "recover"}),
        ("reconstruction/likelihood.py", {"followup"}),
    ],
)
def test_edited_code_changes_the_fingerprints_of_the_jobs_that_run_it(planned_by_a_copy, edited, changed):
    package, codes = planned_by_a_copy
    before = codes()
    with (package / edited).open("a") as file:
        file.write("\n")
    assert {each.partition(":")[0] for each in codes() - before} == changed


def test_a_job_refuses_a_task_that_other_code_planned(planned_by_a_copy, tmp_path):
    package, codes = planned_by_a_copy
    codes()
    with (package / "conditioning/whiten.py").open("a") as file:
        file.write("\n")
    task = next(tmp_path.glob("out/work/tasks/detect/*"))
    assert "has changed since" in finish(start(tmp_path, sys.executable, "-m", "tfclusters.steps", task), fails=True)


def test_no_job_leaves_its_data_in_a_reference_cycle(tmp_path):
    # A worker seldom looks for those, and would grow with each job. Figures have their own, but are drawn once.
    long = {"kind": "white_noise_burst", "band": [100, 200], "duration": 10}
    settings = small(output=str(tmp_path), training={"injections": 100})
    settings["injections"] = settings["injections"] | {"waveforms": [*settings["injections"]["waveforms"], long]}
    save(plan := make_plan(loading.resolve(settings)))
    left = {}
    for task in (each for each in plan.tasks.tasks if each.rule.name not in ("limits", "record", "report")):
        gc.collect()
        gc.set_debug(gc.DEBUG_SAVEALL)
        try:
            perform(task.path)
            gc.collect()
            ours = [each for each in gc.garbage if str(type(each).__module__).startswith("tfclusters")]
            holders = [*ours, *(vars(each) for each in ours if hasattr(each, "__dict__"))]
            left[task.rule.name] = sum(a.nbytes for a in gc.get_referents(*holders) if isinstance(a, np.ndarray))
        finally:
            gc.set_debug(0)
            gc.garbage.clear()
    assert {"detect", "coincide", "rehearse", "inject", "recover", "followup"} <= set(left)
    assert max(left.values()) < 100_000, left
