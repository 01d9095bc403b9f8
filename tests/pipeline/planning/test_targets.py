import json

import pytest
from running import START, write_config

from tfclusters import InputError, intervals
from tfclusters.cli import main
from tfclusters.config import loading
from tfclusters.pipeline.planning.planner import make_plan


def settings(tmp_path, targets, segments=None, **others):
    detectors = {name: {"strain": "simulate"} for name in segments or ("H1", "L1")}
    for name, times in (segments or {}).items():
        (tmp_path / f"{name}.txt").write_text("".join(f"{START + start} {START + end}\n" for start, end in times))
        detectors[name]["segments"] = str(tmp_path / f"{name}.txt")
    return {"output": str(tmp_path / "out"), "detectors": detectors, "targets": targets, **others}


def plan(*arguments, **options):
    return make_plan(loading.resolve(settings(*arguments, **options)))


def searched(planned):
    return [chunk for task in planned.tasks.of("aim") for chunk in task.content.data.chunks]


def test_a_hundred_targets_make_few_jobs_and_every_second_is_accounted_for(tmp_path):
    planned = plan(tmp_path, [{"time": START + 200_000 * each, "ra_deg": each, "dec_deg": 5} for each in range(100)])
    summary = planned.summary
    assert summary.jobs <= 500
    assert summary.livetime_s == 100 * (660 + 2 * 5280)
    assert summary.livetime_s + sum(summary.losses.values()) == summary.requested[1] - summary.requested[0]
    injected = [
        chunk for task in planned.tasks.of("inject") for chunk in task.content.chunks if chunk.target is not None
    ]
    assert sum(chunk.waveforms.count for chunk in injected) == summary.injections.count == 100 * 2000


def test_each_part_of_a_window_has_trials_of_its_own_network(tmp_path):
    segments = {"H1": [(-3000, 3000)], "L1": [(-3000, -102), (2, 3000)], "V1": [(-302, -198), (-150, 3000)]}
    planned = plan(tmp_path, [{"time": START, "window": [-400, 100]}], segments)
    [target] = planned.summary.targets
    assert target.networks == {"H1L1": 100 + 52, "H1L1V1": 100 + 44 + 96, "H1V1": 108}
    assert target.covered == 1
    for network in target.networks:
        own = [chunk for chunk in searched(planned) if "".join(chunk.detectors) == network]
        assert sum(chunk.seconds for chunk in own if not chunk.window) > 2000


def test_a_detector_that_is_on_only_in_the_window_is_left_out(tmp_path):
    segments = {"H1": [(-3000, 3000)], "L1": [(-3000, 0)], "V1": [(-300, -100)]}
    planned = plan(tmp_path, [{"time": START, "window": [-402, 98]}], segments)
    [target] = planned.summary.targets
    assert (target.networks, target.covered, target.detectors_on) == ({"H1L1": 400}, 0.8, ["H1", "L1", "V1"])
    assert {task.content.site.detector for task in planned.tasks.of("detect")} == {"H1", "L1"}


def test_every_window_leaves_every_target_s_trials(tmp_path):
    targets = [{"time": START + 300 * each, "window": [-1, 1 + 100 * each]} for each in range(3)]
    aims = plan(tmp_path, targets, limits={"known_detections": [START - 500]}).tasks.of("aim")
    wanted = [[START - 500.5, START - 499.5], *([each["time"] + end for end in each["window"]] for each in targets)]
    assert not len(intervals.subtract(wanted, intervals.union(*(task.content.data.removed for task in aims))))
    for data in (task.content.data for task in aims):
        own = intervals.intersect(wanted, intervals.union([[chunk.start, chunk.end] for chunk in data.chunks]))
        assert not len(intervals.subtract(own, data.removed))


def test_a_window_of_days_gets_as_much_off_source_time(tmp_path):
    [target] = plan(tmp_path, [{"time": START, "window": [-2 * 86400, 0], "ra_deg": 0, "dec_deg": 0}]).summary.targets
    assert target.off_source_s > 3.9 * 86400
    assert 0.5 < target.response < 0.7


def test_with_no_target_to_search_the_reasons_are_given(tmp_path):
    segments = {"H1": [(0, 100)], "L1": [(0, 100), (9000, 9100)]}
    targets = [{"name": "A", "time": START + 50, "window": [-60, 60]}, {"name": "B", "time": START + 9050}]
    with pytest.raises(InputError, match=r"A: there is no off-source data.*\n  B: only L1 had data"):
        plan(tmp_path, targets, segments)


def test_the_plan_describes_each_target(tmp_path, capsys):
    import lal

    site = lal.cached_detector_by_prefix["L1"].frDetector
    ra = (site.vertexLongitudeRadians + lal.GreenwichMeanSiderealTime(START)) / lal.PI_180 % 360
    overhead = {
        "name": "up",
        "time": START,
        "window": [-5, 5],
        "ra_deg": ra,
        "dec_deg": site.vertexLatitudeRadians / lal.PI_180,
    }
    config = write_config(tmp_path, settings(tmp_path, [overhead], {"H1": [(-900, 2)], "L1": [(-900, 900)]}))
    assert not main(["plan", str(config)])
    assert "H1, L1 were on. 50 % of the window is covered: H1L1 for 5 s." in capsys.readouterr().out
    main(["plan", str(config), "--json"])
    assert 0.9 < json.loads(capsys.readouterr().out)["targets"][0]["response"] < 1


def test_off_source_time_reaches_past_the_other_windows(tmp_path):
    nested = [{"time": START, "window": [-43_200, 43_200]}, {"time": START + 1, "window": [-5, 5]}]
    flares = [{"time": START + 500 * each} for each in range(30)]
    for targets in nested, flares:
        planned = plan(tmp_path, targets, injections={"count": 0})
        assert [each.reason for each in planned.summary.targets] == [None] * len(targets)
        windows = intervals.union([each.span for each in planned.summary.targets])
        off_source = [(chunk.start, chunk.end) for chunk in searched(planned) if not chunk.window]
        assert not len(intervals.intersect(windows, off_source))
        assert all(each.off_source_s > 2000 for each in planned.summary.targets)
