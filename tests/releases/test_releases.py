"""What was written against a release keeps working, and what it stored opens whole."""

import csv
import json
import shutil
import tarfile
from pathlib import Path

import h5py
import pytest
from gwpy.table import EventTable
from gwpy.timeseries import TimeSeries
from matplotlib.figure import Figure
from running import run_here, tables, tfclusters
from surface import surface

from tfclusters import load
from tfclusters.cli import main
from tfclusters.config import loading
from tfclusters.config.sections import Config
from tfclusters.data.models.sky_maps import sample_map
from tfclusters.data.quality.segments import read_segments
from tfclusters.data.quality.triggers import read_triggers
from tfclusters.data.records import build, plain
from tfclusters.products.limits import Limits
from tfclusters.products.summary import Summary

pytestmark = pytest.mark.parametrize(
    "release", sorted(Path(__file__).parent.glob("format-*")), ids=lambda path: path.name
)
BURST = 1400000050.5


def unpacked(release, folder):
    with tarfile.open(release / "out.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    if (release / "inputs").is_dir():
        shutil.copytree(release / "inputs", folder / "inputs")
    return folder / "out"


def versions(folder):
    return loading.load([folder / "record.yaml"])["record"]["versions"]


def covers(new, old, same=lambda new, old: new == old):
    """Whether every key of `old` is in `new`, at every depth, with a value that is the `same`."""
    if isinstance(old, dict):
        return all(key in new and covers(new[key], value, same) for key, value in old.items())
    if isinstance(old, list):
        return same(len(new), len(old)) and all(covers(*pair, same) for pair in zip(new, old, strict=False))
    return same(new, old)


def test_every_key_flag_and_function_is_still_there(release):
    then, now = json.loads((release / "surface.json").read_text()), surface()
    for kind in ("settings", "commands"):
        assert {
            name: set(old) - set(now[kind].get(name, ()))
            for name, old in then[kind].items()
            if name not in now[kind] or set(old) - set(now[kind][name])
        } == {}
    for name, parameters in then["functions"].items():
        assert now["functions"][name][: len(parameters)] == parameters
        assert all("=" in added for added in now["functions"][name][len(parameters) :])


def test_the_example_configs_still_load(release):
    configs = [build(Config, loading.load([path])) for path in release.glob("configs/*.yaml")]
    assert len(configs) >= 4
    assert all(len(config.detectors) >= 2 for config in configs)


def test_the_outputs_open_whole(release, tmp_path):
    old = unpacked(release, tmp_path)
    stored = json.loads((old / "summary.json").read_text())
    assert covers(plain(Summary.load(old / "summary.json")) | {"format_version": 1}, stored)
    assert main(["export", str(old / "triggers/H1.h5"), str(tmp_path / "H1.csv")]) == 0
    events, exported = EventTable.read(old / "triggers/H1.h5", path="triggers"), EventTable.read(tmp_path / "H1.csv")
    assert set(events.colnames) < set(exported.colnames)
    assert sorted(exported["time"]) == sorted(events["time"])
    assert sum(map(len, read_triggers(old / "candidates.xml").values())) == 2 * len(stored["candidates"])
    assert len(read_segments(old / "segments/H1-vetoed.txt")) >= 2
    for candidate in (each for each in stored["candidates"] if each.get("skymap")):
        _, _, summary = sample_map(str(old / candidate["skymap"]), 8)
        assert summary.area90_deg2 == pytest.approx(candidate["area90_deg2"], rel=0.01)
        assert TimeSeries.read(old / candidate["waveform_file"], path="H1:WHITENED").size
    if stored.get("targets"):
        limits = json.loads((old / "limits.json").read_text())
        assert covers(plain(Limits.load(old / "limits.json")) | {"format_version": 1}, limits)
        assert len(limits["populations"]) == 2 and stored["candidates"][0]["skymap"]


def test_python_loads_the_outputs(release, tmp_path):
    results = load(old := unpacked(release, tmp_path))
    assert results.candidates["gps"].tolist() == [each["gps"] for each in results.summary["candidates"]]
    assert all(results.table(name).colnames for name in results.tables)
    assert len(results.table("injections")) == len((old / "tables/injections.csv").read_text().splitlines()) - 1
    ax = results.plot(ax=Figure().subplots())
    assert (ax.has_data() or ax.child_axes) and "1400000050." in results._repr_html_()


def test_the_record_repeats_in_the_folder_that_the_release_left(release, tmp_path, capsys, monkeypatch):
    old, reused = unpacked(release, tmp_path / "old"), unpacked(release, tmp_path)
    monkeypatch.chdir(tmp_path)
    printed = tfclusters(tmp_path, "run", old / "record.yaml", "all_tables")
    assert ("The recorded run had other software" in printed) == (versions(old) != versions(reused))
    run_here(loading.load([old / "record.yaml"], {"output": str(fresh := tmp_path / "fresh")}), "limits")
    assert tables(reused) == tables(fresh)

    then, now = (json.loads((folder / "summary.json").read_text()) for folder in (old, fresh))
    assert (
        now["candidates"][0]["gps"]
        == pytest.approx(then["candidates"][0]["gps"], abs=0.01)
        == pytest.approx(BURST, abs=0.02)
    )
    assert covers(now, then, lambda new, old: True)
    given = ("name", "time", "window", "ra_deg", "dec_deg", "error_deg", "distance_mpc", "response", "reason")
    for before, after in zip(then.get("targets", []), now["targets"], strict=True):
        assert {key: after[key] for key in given} == {key: before[key] for key in given}
    for path in [old / "candidates.csv", *old.glob("tables/*.csv")]:
        before, after = (
            next(csv.reader(each.read_text().splitlines())) for each in (path, fresh / path.relative_to(old))
        )
        assert after[: len(before) - 1] == before[:-1], path.name  # new columns come before the format version
    with h5py.File(old / "triggers/H1.h5") as before, h5py.File(fresh / "triggers/H1.h5") as after:
        assert (before["triggers"].dtype, set(before), set(before.attrs)) == (
            after["triggers"].dtype,
            set(after),
            set(after.attrs),
        )
    assert main(["plan", str(release / "search.yaml"), "--json", "--config", f"output={fresh}"]) == 0
    assert covers(json.loads(capsys.readouterr().out), json.loads((release / "plan.json").read_text()), lambda *_: True)

    # What the release left in `work` is freed, and nothing that the run needs.
    assert "Nothing was deleted" in tfclusters(tmp_path, "clean", old / "record.yaml")
    theirs = [reused / path.relative_to(old) for path in old.glob("work/*/*.h5")]
    assert theirs and all(path.exists() for path in theirs)
    assert "Freed" in tfclusters(tmp_path, "clean", old / "record.yaml", "--yes")
    assert not any(path.exists() for path in theirs)
    assert "Nothing to be done" in tfclusters(tmp_path, "run", old / "record.yaml", "all_tables")
