"""Files are known by what they hold, wherever they lie and whatever their dates."""

import os
import shutil

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from running import START, rules_run, small, snakemake, tfclusters, write_config

from tfclusters.config import loading
from tfclusters.data.paths import checksum
from tfclusters.data.records import dumps
from tfclusters.data.store import write_hdf5
from tfclusters.pipeline.planning import contents
from tfclusters.pipeline.planning.contents import Contents
from tfclusters.pipeline.planning.planner import make_plan
from tfclusters.simulation.strain import SimulatedStrain

SIZE = 2**20
UNSAMPLED = 50_000  # between the first two pieces


def name_of(path, output):
    """As a run names the file: it plans, and a job then reads all of it."""
    known = Contents(output, [str(path)])
    name = known.of(str(path))
    known.save()
    with write_hdf5(output / "work/detect" / f"{name[-12:]}-{checksum(str(path))}.h5") as file:
        file.attrs["checksums"] = dumps({name: checksum(str(path))})
    return name


@given(st.lists(st.sampled_from(["move", "copy", "touch", "edit", "undo", "forget"]), max_size=6))
def test_one_name_never_stands_for_two_contents(tmp_path_factory, changes):
    folder, names = tmp_path_factory.mktemp("contents"), {}
    data = bytearray(np.random.default_rng(0).bytes(SIZE))
    (path := folder / "strain.gwf").write_bytes(data)
    first = name_of(path, folder / "out")
    for number, change in enumerate(changes, 1):
        if change in ("move", "copy"):
            (folder / str(number)).mkdir()
            path = (shutil.move if change == "move" else shutil.copyfile)(path, folder / str(number) / path.name)
        elif change == "forget":
            (folder / "out/work/contents.json").unlink(missing_ok=True)
        elif change != "touch":
            data[UNSAMPLED] = number if change == "edit" else np.random.default_rng(0).bytes(SIZE)[UNSAMPLED]
            path.write_bytes(data)
        if change not in ("move", "forget"):
            os.utime(path, (number, number))
        name = name_of(path, folder / "out")
        assert names.setdefault(name, data[UNSAMPLED]) == data[UNSAMPLED]
        assert (name == first) == (data == np.random.default_rng(0).bytes(SIZE))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A folder with a run, and beside it the folder of its strain."""
    folder = tmp_path_factory.mktemp("finished")
    (folder / "strain").mkdir()
    with h5py.File(folder / "strain/L1.h5", "w") as file:
        strain, rate = SimulatedStrain("L1", 3, {}).read(START, START + 64)
        file.create_dataset("L1:STRAIN", data=strain).attrs.update(x0=START, dx=1 / rate, name="L1:STRAIN")
    settings = small(end=START + 64, detectors={"L1": {"strain": "../strain/*.h5"}}, simulation={"bursts": []})
    write_config(folder / "run", settings := settings | {"injections": {"count": 0}, "searches": ["short"]})
    snakemake(folder / "run", "all_tables", "--cores", 1, "--configfile", "config.yaml")
    return folder, settings


def test_a_moved_run_is_finished_still_and_its_strain_is_not_read(finished, tmp_path, monkeypatch):
    moved = shutil.copytree(finished[0], tmp_path / "moved")
    monkeypatch.chdir(moved / "run")
    monkeypatch.setattr(contents, "checksum", None)
    plan = make_plan(loading.resolve(finished[1]))
    assert all(os.path.exists(task.output) for task in plan.tasks.tasks[:-1])
    assert "Nothing to be done" in tfclusters(moved / "run", "run", "config.yaml", "all_tables")


def test_a_copy_with_new_dates_is_finished_too_until_one_sample_is_edited(finished, tmp_path, monkeypatch):
    copy = shutil.copytree(finished[0], tmp_path / "copy")
    order = "summary.json", "candidates.csv", "rank", "coincide", "detect", "tasks", "strain"  # each before its inputs
    for path in copy.rglob("*"):
        os.utime(path, (date := 1e9 + max((k for k, part in enumerate(order) if part in path.parts), default=0), date))
    assert not rules_run(snakemake(copy / "run", "all_tables", "--cores", 1, "--configfile", "config.yaml"))

    with h5py.File(copy / "strain/L1.h5", "r+") as file:
        file["L1:STRAIN"][UNSAMPLED // 8] *= 2
    monkeypatch.chdir(copy / "run")
    detects = make_plan(loading.resolve(finished[1])).tasks.of("detect")
    assert [os.path.exists(task.output) for task in detects] == [True, False]
