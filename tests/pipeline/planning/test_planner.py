import os
import re

import pytest
from running import START, small

from tfclusters.config import loading
from tfclusters.errors import InputError
from tfclusters.pipeline.planning.planner import make_plan

LAST_STEPS = {"limits", "record", "report"}
FROM_SIGNIFICANCE = {"significance", "followup", *LAST_STEPS}
FROM_COINCIDENCE = {"rank", "coincide", "recover", *FROM_SIGNIFICANCE}


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plan(preview=False, **changes):
    return make_plan(loading.resolve(small(**changes)), preview)


def new_tasks(before, after):
    old = {task.content.digest for task in before.tasks.tasks}
    return [task for task in after.tasks.tasks if task.content.digest not in old]


def rerun(before, after):
    """The rules that run again, each with its detector if it has one."""
    return {" ".join([task.rule.name, *re.findall(r"^[A-Z]\d", task.name)]) for task in new_tasks(before, after)}


@pytest.mark.parametrize(
    ("changes", "rules"),
    [
        ({"report": {"title": "Another"}}, {"record", "report"}),
        ({"output": "elsewhere"}, {"record", "report"}),
        ({"limits": {"confidence": 0.95}}, LAST_STEPS),
        ({"reconstruction": {"calibration_error": 0.1}}, {"followup", *LAST_STEPS}),
        ({"blind": True}, {"significance", *LAST_STEPS}),
        ({"limits": {"known_detections": ["2024-05-17 16:54:42"]}}, FROM_COINCIDENCE - {"coincide"}),
        ({"network": {"ranking": "incoherent"}}, FROM_COINCIDENCE | {"inject"}),  # which drops the long search
        ({"training": {"adapt": True}}, FROM_COINCIDENCE - {"coincide"} | {"rehearse"}),
        ({"network": {"window": 0.01}}, FROM_COINCIDENCE),
        ({"injections": {"count": 7}}, {"inject", "recover", *LAST_STEPS}),
        (
            {"detectors": {"L1": {"band_vetoes": [[59, 61]]}}},
            {"detect L1", "triggers L1", "inject", *FROM_COINCIDENCE},
        ),
        ({"conditioning": {"highpass": 20.0}}, set()),
    ],
    ids=lambda value: str(sorted(value) if isinstance(value, set) else value),
)
def test_a_changed_setting_reruns_only_what_depends_on_it(changes, rules):
    assert rerun(plan(), plan(**changes)) == rules


def test_an_edited_veto_file_leaves_the_events_alone(tmp_path):
    vetoed = {"detectors": {"H1": {"vetoes": "vetoes.txt"}}}
    (tmp_path / "vetoes.txt").write_text(f"{START + 10} {START + 20}\n")
    before = plan(**vetoed)
    (tmp_path / "vetoes.txt").write_text(f"{START + 10} {START + 21}\n")
    assert rerun(before, plan(**vetoed)) == FROM_COINCIDENCE


def test_an_edited_waveform_file_reruns_the_injections(tmp_path):
    own = {"injections": {"waveforms": [{"kind": "file", "file": "wave.txt"}]}}
    (tmp_path / "wave.txt").write_text("".join(f"{i / 4096} {(i % 20 - 9.5) * i * (400 - i)} 0\n" for i in range(400)))
    before = plan(**own)
    os.utime(tmp_path / "wave.txt", (0, 0))
    assert not rerun(before, plan(**own))
    (tmp_path / "wave.txt").write_text((tmp_path / "wave.txt").read_text().replace("9.5 ", "8.5 ", 1))
    assert rerun(before, plan(**own)) == {"inject", "recover", *LAST_STEPS}


def test_a_replaced_strain_file_reruns_its_own_site(tmp_path, public_data):
    for path in public_data.glob("strain/*-1126259446-32.hdf5"):
        (tmp_path / path.name).write_bytes(path.read_bytes())
    config = loading.resolve({"detectors": {"H1": {"strain": "H-*"}, "L1": {"strain": "L-*"}}})
    before = make_plan(config)
    with next(tmp_path.glob("L-*")).open("ab") as file:
        file.write(b"0")
    assert rerun(before, make_plan(config)) == {"detect L1", "triggers L1", "coincide", "rank", *FROM_SIGNIFICANCE}


def test_the_order_of_the_detectors_changes_no_task():
    names = ["V1", "H2", "L1", "K1", "H1"]
    plans = [
        make_plan(loading.resolve(small() | {"detectors": {name: {"strain": "simulate"} for name in order}}))
        for order in (names, sorted(names))
    ]
    assert [task.path for task in plans[0].tasks.tasks] == [task.path for task in plans[1].tasks.tasks]
    assert plans[0].summary.coincident_s == {"H1H2K1L1V1": 192}


def test_a_later_end_keeps_the_jobs_that_it_cannot_affect():
    settings = {"jobs": {"hours": 1}, "network": {"chunk": 2048}, "injections": {"count": 0}}
    before, after = (plan(end=START + hours * 3600, **settings) for hours in (10, 12))
    starts = [task.content.data.chunks[0].start for task in new_tasks(before, after) if task.rule.name == "coincide"]
    assert len(after.tasks.of("coincide")) >= 11
    assert min(starts) > START + 7.9 * 3600


def test_scattered_minutes_make_one_job(tmp_path):
    (tmp_path / "on.txt").write_text(
        "".join(f"{START + day * 86400} {START + day * 86400 + 60}\n" for day in range(30))
    )
    scattered = plan(end=START + 30 * 86400, detectors={"H1": {"segments": "on.txt"}, "L1": {"segments": "on.txt"}})
    assert (scattered.summary.chunks, len(scattered.tasks.of("coincide"))) == (30, 1)


def test_memory_and_time_follow_the_input():
    short, long = (plan(end=START + seconds, network={"chunk": 2048}).tasks for seconds in (200, 100_000))
    for rule in ("detect", "coincide"):
        assert max(task.cost.minutes_requested for task in long.of(rule)) > short.of(rule)[0].cost.minutes_requested
    assert plan(injections={"count": 10**6}).tasks.of("limits")[0].cost.memory_mb > short.of("limits")[0].cost.memory_mb


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"search": {"p": 0.5}}, "percolate"),
        ({"detectors": {"L1": {"p": [[30, 0.1], [100, 0.6]]}}}, "`detectors.L1`"),
        ({"search": {"p": 0.1, "rate": 1}}, "Remove one of them"),
        ({"search": {"band": [1500, 1800]}}, "No frequency is left"),
        ({"end": START + 10**8}, "limit of 200,000 chunks"),
        ({"end": START + 10**6, "jobs": {"hours": 0.01}}, "Raise `jobs.hours`"),
        ({"network": {"slide_step": 60}}, "No time slide fits"),
        ({"end": START}, "must be later than"),
        ({"detectors": {"L1": {"strain": "nowhere/*.gwf"}}}, "No file matches nowhere/*.gwf"),
        ({"limits": {"known_detections": ["yesterday-ish"]}}, "limits.known_detections"),
    ],
    ids=lambda value: str(sorted(value) if isinstance(value, set) else value),
)
def test_a_request_that_cannot_be_met_is_refused_at_planning(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        plan(**changes)


def test_one_site_is_not_a_network():
    with pytest.raises(InputError, match="H1 and H2 share a site"):
        make_plan(
            loading.resolve(small() | {"detectors": {"H1": {"strain": "simulate"}, "H2": {"strain": "simulate"}}})
        )


def test_a_second_of_data_is_refused_with_the_length_that_is_needed(public_data):
    own = {"strain": str(public_data / "strain/HLV-HW100916-968654552-1.hdf")}
    with pytest.raises(InputError, match=r"too short to search.* 1 s.*at least 16 s"):
        make_plan(loading.resolve({"detectors": dict.fromkeys(["H1", "L1", "V1"], own)}))


def test_a_folder_of_other_work_is_not_taken_as_the_output(tmp_path):
    (tmp_path / "out" / "figures").mkdir(parents=True)
    with pytest.raises(InputError, match="figures, which tfclusters did not write"):
        plan()


def test_a_threshold_that_the_slides_cannot_measure_is_foretold():
    assert any("there will be no limit" in each for each in plan(limits={"far_per_year": 1}).summary.warnings)
    assert not plan(limits={"far_per_year": 10_000}).summary.warnings
