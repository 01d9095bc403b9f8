import json

import pytest
from running import SMALL, write_config

from tfclusters.cli import main, outcome
from tfclusters.cli.progress import Progress
from tfclusters.config.locations import EXAMPLES
from tfclusters.pipeline.events import JobEvent


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("command", [[], ["init"], ["plan"], ["run"], ["follow"]], ids=str)
def test_help_has_examples(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*command, "--help"])
    assert f"examples:\n  tfclusters {''.join(command)}" in capsys.readouterr().out


def test_init_never_replaces_a_file(tmp_path, capsys):
    assert main(["init"]) == 0
    assert main(["init", "--example", "files"]) == 1
    assert "config.yaml exists already" in capsys.readouterr().err
    assert (tmp_path / "config.yaml").read_text() == EXAMPLES["demo"].read_text()


def test_only_run_takes_unknown_options(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["plan", "config.yaml", "--jsno"])
    assert "--jsno" in capsys.readouterr().err


def test_an_option_that_snakemake_refuses_is_named_in_one_line(tmp_path, capsys):
    assert main(["run", str(write_config(tmp_path, SMALL)), "--cors"]) == 1
    _planned, refusal = capsys.readouterr().err.splitlines()
    assert refusal == "tfclusters: Snakemake refused the options: unrecognized arguments: --cors"


def test_plan_answers_before_any_job_runs(tmp_path, capsys):
    assert main(["plan", str(write_config(tmp_path, SMALL)), "--config", "network.slides=100"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "Live time 192 s" in printed
    assert "Lowest false-alarm rate 5.2e-05 Hz, one in 5.3 hours" in printed  # 100 slides of 192 s
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("run", "expected"),
    [
        ("o1", {"H1L1": 4234023}),
        ("o3a", {"H1L1V1": 6985052, "H1L1": 2241459, "H1V1": 1509232, "L1V1": 2187257}),
    ],
)
def test_plan_gives_the_coincident_time_of_an_observing_run(tmp_path, public_data, capsys, run, expected):
    lists = {path.stem[-2:]: {"segments": str(path)} for path in public_data.glob(f"segments/{run}_*.txt")}
    assert main(["plan", str(write_config(tmp_path, {"detectors": lists})), "--json"]) == 0
    plan = json.loads(capsys.readouterr().out)
    assert plan["coincident_s"] == expected
    assert plan["livetime_s"] + sum(plan["losses"].values()) == plan["requested"][1] - plan["requested"][0]
    assert 0.995 < plan["livetime_s"] / sum(expected.values()) < 1
    assert plan["jobs"] < 5000


def test_the_estimate_weighs_jobs_by_their_cost(monkeypatch, capsys):
    clock = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: clock[0])
    progress = Progress({"detect": 30, "report": 10}, verbose=False)
    progress.read(JobEvent("run_info", {"detect": 2, "report": 1, "all": 1, "total": 4}).line())
    progress.read(JobEvent("job_started", {}).line())
    clock[0] = 60
    progress.read(JobEvent("job_finished", {"detect": 1}).line())
    assert capsys.readouterr().err == "3 jobs to run\n1 of 3 jobs done in 60 s, about 80 s left\n"


def test_progress_shows_the_queue_and_a_held_jobs_reason_at_once(tmp_path, capsys):
    progress = Progress({"detect": 30}, verbose=False)
    events = [("run_info", {"detect": 3}), ("job_started", {}), ("queue", {"idle": 2, "running": 1}, "no node is free")]
    for event in *events, ("trouble", {}, "Job 7 (detect) was held: no such file"):
        progress.read(JobEvent(*event).line())
    assert capsys.readouterr().err.splitlines()[1:] == [
        "3 jobs to run; in the queue: 2 idle, 1 running, 0 held (no node is free)",
        "Job 7 (detect) was held: no such file",
    ]
    assert outcome.failure(tmp_path, progress, 0).startswith("Job 7 (detect) was held")


@pytest.mark.parametrize("before", [("trouble", {}, "Job 7 (detect) was removed from the queue."), ("queue", {})])
def test_progress_shows_the_first_queue_whatever_came_just_before(capsys, before):
    progress = Progress({"detect": 30}, verbose=False)
    for event in ("run_info", {"detect": 3}), ("job_started", {}), before, ("queue", {"idle": 2}):
        progress.take(JobEvent(*event))
    assert capsys.readouterr().err.splitlines()[-1] == "3 jobs to run; in the queue: 2 idle, 0 running, 0 held"


@pytest.mark.parametrize(
    ("state", "cause"), [("NODE_FAIL", "A node failed"), ("DEADLINE", "for want of memory or time")]
)
def test_slurms_reasons_are_put_in_words(tmp_path, state, cause):
    progress = Progress({}, verbose=False)
    progress.read(f"SLURM-job '7' failed, SLURM status is: '{state}'.")
    assert cause in outcome.failure(tmp_path, progress, 0)
