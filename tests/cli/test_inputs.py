"""What the commands show of users' files, and that they harm none."""

import gzip
import json
import re

import numpy as np
import pytest
from running import START, copy_run, small, snakemake, summary_of, tfclusters, write_config

from tfclusters import InputError
from tfclusters.cli import main
from tfclusters.config import loading
from tfclusters.pipeline.planning import lock
from tfclusters.pipeline.planning.planner import make_plan

SIMULATED = {"H1": {"strain": "simulate"}, "L1": {"strain": "simulate"}}


def planned(folder, capsys, **settings):
    assert (
        main(["plan", str(write_config(folder, {"output": str(folder / "out"), "detectors": SIMULATED} | settings))])
        == 0
    )
    return capsys.readouterr().out


def test_plan_shows_how_it_read_targets_and_maps(tmp_path, capsys, public_data):
    (tmp_path / "a.csv").write_text(
        "name,Time (TT),Window (days),RA (hours),Dec,Error (arcmin),skymap,t90\n"
        "A,2017-08-17 12:42:15.654,-0.25 0.125,13.5,-23.38,30,,2\n"
        f"B,2015-09-14 09:51:53.184,,,,,{public_data}/skymaps/GW150914_LALInference.fits.gz,\n"
    )
    printed = planned(tmp_path, capsys, targets=str(tmp_path / "a.csv"), injections={"count": 0})
    assert "A: 2017-08-17 12:41:06.470 UTC (GPS 1187008884.470), from -21600 to 10800 s (9.0 hours)" in printed
    assert "RA 202.5000°, Dec -23.3800° (J2000), with 68 % within 0.5°." in printed
    assert re.search(r"peaks at RA 1\d\d\.\d+°, Dec -[67]\d\.\d+°, with 90 % in 616\.\d square degrees", printed)
    assert "are not read: t90." in printed


def test_a_whole_catalogue_is_counted_in_one_line(tmp_path, capsys):
    rows = [f"old {each},{1e8 + 1e5 * each}" for each in range(6000)] + ["none,", "early,1979-03-05", f"now,{START}"]
    (tmp_path / "a.csv").write_text("\n".join(["name,time", *rows]))
    (tmp_path / "on.txt").write_text(f"{START - 3000} {START + 3000}")
    detectors = {name: {"strain": "simulate", "segments": str(tmp_path / "on.txt")} for name in SIMULATED}
    printed = planned(tmp_path, capsys, targets=str(tmp_path / "a.csv"), detectors=detectors)
    assert "now: 2024-05-17" in printed and "old" not in printed
    assert (
        "these are not searched: 2 with no time from 1980 on, and 6,000 with no data at any detector, "
        "from 1983-03-08 to 2002-03-11."
    ) in printed


def test_501_targets_run_with_the_defaults(tmp_path):
    settings = {"output": str(tmp_path), "detectors": SIMULATED, "targeted": {"off_source": 64, "window": [-1, 1]}}
    settings["targets"] = [{"time": START + 10 * each} for each in range(501)]
    summary = make_plan(loading.resolve(settings)).summary
    assert summary.injections.count == 501 * 1996 and "`injections.count` is lowered to 1,996" in str(summary.warnings)
    with pytest.raises(InputError, match=r"Lower `injections\.count`, which is for each of 501 targets"):
        make_plan(loading.resolve(settings | {"injections": {"count": 3000}}))


@pytest.mark.parametrize(
    ("count", "window", "message"), [(5000, "-4e6 4e6", "1,268 years"), (5001, "-1 1", "5,001 with")]
)
def test_too_much_is_refused(tmp_path, count, window, message):
    rows = "".join(f"{START + 100 * each},{window}\n" for each in range(count))
    (tmp_path / "a.gz").write_bytes(gzip.compress(f"time,window\n{rows}".encode()))
    with pytest.raises(InputError, match=message):
        make_plan(loading.resolve({"output": str(tmp_path), "detectors": SIMULATED, "targets": str(tmp_path / "a.gz")}))


def test_jobs_read_a_waveform_as_the_config_says(tmp_path):
    times = np.arange(400) / 8192
    plus = np.sin(2 * np.pi * 200 * times) * np.hanning(400)
    np.savetxt(tmp_path / "ms.txt", np.c_[1000 * times, plus])
    settings = small(output=str(tmp_path / "out"))
    settings["injections"] = {
        "count": 6,
        "hrss": [3e-21, 4e-21],
        "waveforms": [{"kind": "file", "file": str(tmp_path / "ms.txt")}],
    }
    with pytest.raises(InputError, match=r"ms\.txt: \{time: column 1 \(ms\)\}"):
        make_plan(loading.resolve(settings))
    settings["columns"] = {"ms.txt": {"time": "column 1 (ms)"}, "gone.csv": {"time": "t"}}
    tfclusters(tmp_path, "run", write_config(tmp_path, settings), "all_tables", "--cores", 1)
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert "`gone.csv` under `columns` has no effect" in str(summary["warnings"])
    assert (tmp_path / "out/tables/injections.csv").read_text().count(",found,") >= 3


def files_in(folder):
    return {path: (path.lstat().st_mtime_ns, path.lstat().st_size) for path in folder.rglob("*")}


def test_clean_deletes_only_what_the_workflow_wrote(tmp_path, small_run):
    copy_run(small_run, out := tmp_path / "out")
    (out / "logs/rank").rename(tmp_path / "mine")
    (out / "logs/rank").symlink_to(tmp_path / "mine")
    [old] = out.glob("work/rank/*")
    names = [
        "logs/report/notes.txt",
        "logs/rank/run.log",
        "work/detect/H1.h5",
        "work/plans/plan.json",
        "work/index/a.json",
    ]
    theirs = [*(out / name for name in names), old.with_name("run-0123456789ab.h5")]
    for path in theirs:
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    summary_of(tmp_path, changed := small(network={"slides": 11}))
    assert "Freed" in tfclusters(tmp_path, "clean", write_config(tmp_path, changed), "--yes")
    assert not old.exists() and all(path.read_text() == "mine" for path in theirs)


def test_a_dry_run_beside_a_live_run_writes_nothing_there(tmp_path, public_data):
    detectors = {name: {"strain": f"{public_data}/strain/?-{name}_LOSC_4_V2-1126259446-32.hdf5"} for name in SIMULATED}
    config = write_config(tmp_path, {"output": "out", "detectors": detectors})
    lock.hold(tmp_path / "out")
    before = files_in(tmp_path / "out")
    assert "rule detect" in tfclusters(tmp_path, "run", config, "--dry-run")
    assert "rule detect" in snakemake(tmp_path, "--dry-run", "--configfile", config)
    assert files_in(tmp_path / "out") == before


def test_a_dry_run_lists_what_a_changed_setting_would_run(tmp_path, small_run):
    copy_run(small_run, tmp_path / "out")
    config = write_config(tmp_path, small())
    tfclusters(tmp_path, "run", config, "all_tables")
    before = files_in(tmp_path / "out")
    printed = tfclusters(tmp_path, "run", config, "all_tables", "--dry-run", "--config", "limits.confidence=0.8")
    assert set(re.findall(r"(?m)^(?:local)?rule (\w+):", printed)) == {"limits", "record", "all_tables"}
    assert files_in(tmp_path / "out") == before
    assert "Nothing to be done" in tfclusters(tmp_path, "run", config, "all_tables")
