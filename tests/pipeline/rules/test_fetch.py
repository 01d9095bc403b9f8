"""Planning and fetching through the real gwosc, gwdatafind and gwpy clients."""

import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from gwosc.api import v2
from gwosc_server import Archive
from running import write_config
from strain_files import T0, config_for, ramp, write_gwosc_gwf, write_gwosc_hdf5

from tfclusters.cli import main
from tfclusters.config import loading
from tfclusters.data.strain.reading import read_strain
from tfclusters.errors import InputError
from tfclusters.pipeline.planning.availability import requested_span, survey
from tfclusters.pipeline.planning.planner import make_plan
from tfclusters.pipeline.rules import fetch
from tfclusters.pipeline.rules.fetch import FetchTask
from tfclusters.pipeline.sources import reader

START, END = 1126259446, 1126259478
NAME = f"H-H1_LOSC_4_V2-{START}-32.hdf5"


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """Keeps every test on loopback, and records the waits between tries in place of sleeping through them."""
    resolve, waited = socket.getaddrinfo, []

    def only_loopback(host, *arguments, **options):
        if host != "127.0.0.1":
            pytest.fail(f"a request was made to {host}")
        return resolve(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", only_loopback)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("tfclusters.data.remote.retry.sleep", waited.append)
    v2.JSON_CACHE.clear()
    return waited


@pytest.fixture
def archive(public_data):
    with Archive(public_data.glob("strain/*LOSC*.hdf5")) as server:
        server.events["GW150914"] = 1126259462.4
        yield server


def settings(tmp_path, server, own=None, gwosc=None, **others):
    gwosc = {"host": server.url, "cache": str(tmp_path / "the {cache}"), "attempts": 4} | (gwosc or {})
    return config_for(tmp_path, own or {"strain": "gwosc"}, gwosc=gwosc, **others or {"start": START, "end": END})


def task_of(config):
    return FetchTask(
        source=survey(config, "H1").source, settings=config.gwosc, outputs=[f"{config.output}/receipt.json"]
    )


def test_an_event_is_planned_fetched_and_then_needs_no_server(tmp_path, archive):
    config = settings(tmp_path, archive, event="GW150914")
    assert requested_span(config) == (1126259462 - 1024, 1126259462 + 1024)
    task = task_of(config)
    assert not [path for path in archive.requests if "/files/" in path]
    fetch.run(task)
    assert Path(task.output).exists()
    assert np.array_equal(reader(task.source)(START, END)[0], read_strain([archive.files[NAME]], START, END)[0])

    archive.requests.clear()
    v2.JSON_CACHE.clear()
    assert task_of(config) == task
    fetch.run(task)
    assert archive.requests == []


def test_timelines_of_many_pages_become_data_and_vetoes(tmp_path, archive):
    archive.timelines["H1_DATA"] = [(START + 1, END + 500)]
    archive.timelines["H1_BURST_CAT1"] = [(START + 3, END)]
    archive.timelines["H1_BURST_CAT2"] = [(START + at, START + at + 4) for at in range(3, 32, 5)]
    archive.timelines["H1_NO_CBC_HW_INJ"] = [(START, END - 2)]
    archive.timelines["H1_NO_CW_HW_INJ"] = []
    found = survey(settings(tmp_path, archive), "H1")
    assert ((found.data - START).tolist(), (found.category1 - START).tolist()) == ([[1, 32]], [[1, 3]])
    assert (found.vetoes["category 2"] - START).tolist() == [[at, at + 1] for at in range(7, 32, 5)]
    assert (found.vetoes["hardware injections"] - START).tolist() == [[30, 32]]
    assert [Path(file.path).name for file in found.source.files] == [NAME]
    assert not found.warnings


def test_a_flag_that_fails_throughout_differs_from_one_that_is_not_published(tmp_path, archive):
    archive.timelines["H1_BURST_CAT2"] = [(1135136334, 1135136366)]
    archive.timelines["H1_BURST_CAT1"] = []
    del archive.timelines["H1_NO_BURST_HW_INJ"]
    found = survey(settings(tmp_path, archive), "H1")
    assert {reason: times.tolist() for reason, times in found.vetoes.items()} == {"category 2": [[START, END]]}
    assert len(found.category1) == 0
    assert [name in " ".join(found.warnings) for name in ("NO_BURST_HW_INJ", "BURST_CAT1")] == [True, True]


def test_the_latest_version_at_the_chosen_rate_is_taken(tmp_path, archive):
    for name in NAME.replace("V2", "V1"), NAME.replace("V2", "V3"), NAME.replace("_4_", "_16_"):
        archive.files[name] = archive.files[NAME]
    for rate, expected in (4096, "LOSC_4_V3"), (16384, "LOSC_16_V2"):
        (file,) = survey(settings(tmp_path, archive, gwosc={"sample_rate": rate}), "H1").source.files
        assert expected in file.url


def test_an_event_outside_the_bulk_release_uses_its_own_file(tmp_path, archive):
    archive.event_files[NAME] = archive.files.pop(NAME)
    config = settings(tmp_path, archive, event="GW150914")
    found = survey(config, "H1")
    assert found.data.tolist() == [[START, END]]
    assert "event's own file" in found.warnings[0]
    fetch.run(task_of(config))
    assert Path(found.source.files[0].path).read_bytes() == archive.event_files[NAME].read_bytes()


def test_what_gwosc_does_not_have(tmp_path, archive):
    with pytest.raises(InputError, match="GWOSC knows no 'GW000000'"):
        survey(settings(tmp_path, archive, event="GW000000"), "H1")
    found = survey(settings(tmp_path, archive, start=T0, end=T0 + 100), "H1")
    assert (len(found.data), "GWOSC has no H1 strain" in found.warnings[0]) == (0, True)
    with pytest.raises(InputError, match="is not a GWOSC server"):
        survey(settings(tmp_path, archive, gwosc={"host": f"{archive.url}/elsewhere"}), "H1")
    with pytest.raises(InputError, match="needs `start` and `end`"):
        survey(settings(tmp_path, archive, start=START), "H1")


@pytest.mark.parametrize("fault", [503, "stall", "truncate", "html"])
def test_queries_are_tried_again(tmp_path, archive, waits, fault):
    archive.faults["H1_DATA"] = [fault, fault]
    found = survey(settings(tmp_path, archive, gwosc={"timeout": 0.5 if fault == "stall" else 30}), "H1")
    assert found.data.tolist() == [[START, END]]
    assert waits[:2] == [2, 4]


def test_a_lost_page_is_not_taken_for_the_end_of_a_timeline(tmp_path, archive):
    archive.timelines["H1_DATA"] = [(START + at, START + at + 4) for at in range(0, 30, 5)]
    archive.faults["pagesize=500&page=2"] = [404]
    with pytest.raises(InputError, match="refused to give the timeline H1_DATA"):
        survey(settings(tmp_path, archive), "H1")


def test_a_preview_waits_as_it_is_asked_but_not_for_a_connection(tmp_path, archive, waits):
    archive.faults["timelines"] = [429]
    assert survey(settings(tmp_path, archive), "H1", preview=True).data.tolist() == [[START, END]]
    assert waits == [7]
    with Archive([]) as closed:
        config = settings(tmp_path / "other", closed)
    with pytest.raises(InputError, match="no connection; tries: 1"):
        survey(config, "H1", preview=True)


def test_an_event_whose_latest_version_lists_no_files(tmp_path, archive):
    archive.event_files[NAME], archive.version_with_files = archive.files.pop(NAME), "GW150914-v1"
    assert survey(settings(tmp_path, archive, event="GW150914"), "H1").data.tolist() == [[START, END]]


def test_an_osdf_address_names_the_missing_extra(tmp_path, monkeypatch):
    def get(*arguments, **options):
        raise ValueError("No connection adapters were found for 'osdf:///igwn/H-H1.gwf'")

    monkeypatch.setattr("gwpy.timeseries.TimeSeries.get", get)
    monkeypatch.setattr("tfclusters.data.remote.download.find_spec", lambda name: None)
    config = config_for(tmp_path, {"strain": "H1:X"}, gwosc={"cache": str(tmp_path)}, start=START, end=END)
    with pytest.raises(InputError, match=r"gwpy\[pelican\].*tfclusters\[collaboration\]"):
        fetch.run(task_of(config))


def test_a_preview_falls_back_on_segment_lists_when_gwosc_is_down(tmp_path, archive, public_data):
    archive.faults["/"] = [503] * 8
    config = settings(
        tmp_path, archive, {"strain": "gwosc", "segments": str(public_data / "segments/o1_H1.txt")}, seed=1
    )
    found = survey(config, "H1", preview=True)
    assert (found.provisional, np.diff(found.data).sum(), len(archive.requests)) == (True, 6626962, 4)
    with pytest.raises(InputError, match=r"Could not fetch .*503.*tries: 4"):
        survey(config, "H1")


@pytest.mark.parametrize(
    ("faults", "copies"),
    [
        ([500, 502], 1),
        (["truncate", "truncate"], 1),
        (["stall"], 1),
        (["truncate", "no ranges"], 1.5),
        (["corrupt"], 2),
        (["html"], 1),
    ],
)
def test_a_download_survives_faults_and_resumes(tmp_path, archive, faults, copies):
    task = task_of(settings(tmp_path, archive, gwosc={"timeout": 0.5 if "stall" in faults else 30}))
    archive.faults["/files/"], archive.bytes_sent = list(faults), 0
    fetch.run(task)
    original = archive.files[NAME].read_bytes()
    assert Path(task.source.files[0].path).read_bytes() == original
    assert archive.faults["/files/"] == []
    # Each broken transfer may lose the block that it was receiving.
    assert 0 <= archive.bytes_sent - copies * len(original) <= len(faults) * 2**16


def test_waits_double_or_follow_the_server_and_a_later_run_resumes(tmp_path, archive, waits):
    task = task_of(settings(tmp_path, archive))
    path = Path(task.source.files[0].path)
    archive.faults["/files/"] = ["truncate", 429, 503, 503]
    with pytest.raises(InputError, match=rf"Could not fetch .*{NAME}.*503"):
        fetch.run(task)
    assert waits == [2, 7, 8]
    assert not path.exists() and not Path(task.output).exists()
    archive.bytes_sent = 0
    fetch.run(task)
    assert archive.bytes_sent < 0.6 * path.stat().st_size


def test_refusals_and_wrong_files_never_enter_the_cache(tmp_path, archive, waits):
    task = task_of(settings(tmp_path, archive))
    archive.faults["/files/"] = [404]
    with pytest.raises(InputError, match=rf"refused .*{NAME}"):
        fetch.run(task)
    assert waits == []
    for other, message in (
        (NAME.replace("H-H1", "L-L1"), "holds data of L1"),
        (NAME.replace(str(START), "1135136334"), "covers"),
    ):
        archive.files[NAME] = archive.files[other]
        with pytest.raises(InputError, match=message):
            fetch.run(task)
    assert not Path(task.source.files[0].path).exists()


def test_a_damaged_cache_is_mended(tmp_path, archive):
    fetch.run(task := task_of(settings(tmp_path, archive)))
    path = Path(task.source.files[0].path)
    path.write_bytes(path.read_bytes()[:5000])
    fetch.run(task)
    assert path.read_bytes() == archive.files[NAME].read_bytes()


@pytest.fixture
def six_files(tmp_path):
    starts = range(T0, T0 + 60, 10)
    with Archive(
        [write_gwosc_hdf5(tmp_path / f"H-H1_LOSC_4_V1-{t}-10.hdf5", ramp(t, t + 10, 16), t, 16) for t in starts]
    ) as server:
        yield server


def test_a_few_downloads_run_at_a_time(tmp_path, six_files):
    task = task_of(settings(tmp_path, six_files, gwosc={"downloads": 3}, start=T0, end=T0 + 60))
    started = []
    together = threading.Barrier(3, lambda: started.append(sum("/files/" in path for path in six_files.requests)), 30)
    six_files.before_file = together.wait
    fetch.run(task)
    assert started == [3, 6]
    assert np.array_equal(reader(task.source)(T0, T0 + 60)[0], ramp(T0, T0 + 60, 16))


def test_runs_that_share_a_cache_fetch_each_file_once(tmp_path, six_files):
    task = task_of(settings(tmp_path, six_files, start=T0, end=T0 + 60))
    with ThreadPoolExecutor() as pool:
        list(pool.map(fetch.run, [task] * 3))
    assert sum("/files/" in path for path in six_files.requests) == 6


@pytest.mark.filterwarnings("ignore:Support for identity-based")
def test_a_channel_name_goes_through_gwpy_discovery(tmp_path, six_files):
    (tmp_path / "science.txt").write_text(f"{T0} {T0 + 600}")
    own = {"strain": "H1:GWOSC-STRAIN", "segments": str(tmp_path / "science.txt")}
    gwosc = {"datafind": six_files.url, "frametypes": {"H1": "H1_HOFT"}, "attempts": 1}
    task = task_of(settings(tmp_path, six_files, own, gwosc, seed=1))
    assert (len(task.source.files), six_files.requests) == (2, [])
    with pytest.raises(InputError, match="Could not fetch H1:GWOSC-STRAIN for GPS"):
        fetch.run(task)
    six_files.frames = [write_gwosc_gwf(tmp_path / f"H-H1_HOFT-{T0}-600.gwf", ramp(T0, T0 + 600, 16), T0, 16)]
    fetch.run(task)
    six_files.frames.pop().unlink()
    assert np.array_equal(reader(task.source)(T0, T0 + 600)[0], ramp(T0, T0 + 600, 16))


def test_following_a_time_fetches_its_data(tmp_path, archive, capsys):
    own = {"detectors": {name: {"strain": "gwosc"} for name in ("H1", "L1")}, "event": "GW150914"}
    config = write_config(tmp_path, own | {"gwosc": {"host": archive.url, "cache": str(tmp_path / "cache")}})
    assert not main(["follow", str(config), "2015-09-14 09:50:45.4", "--output", str(tmp_path / "fit")])
    assert "The burst at GPS 1126259462.4" in capsys.readouterr().out


def test_targets_fetch_only_what_they_need(tmp_path):
    starts = [T0 + 512 * step for step in range(4)] + [T0 + 40_000_000]
    files = [tmp_path / f"{name[0]}-{name}_GWOSC_4KHZ_R1-{start}-512.hdf5" for name in ("H1", "L1") for start in starts]
    for path in files:
        path.touch()
    times = {"early": T0 + 700, "without data": T0 + 20_000_000, "only H1": T0 + 1800, "late": starts[-1] + 200}
    with Archive(files) as server:
        del server.timelines["L1_DATA"][3]
        settings = {
            "output": str(tmp_path / "out"),
            "detectors": {name: {"strain": "gwosc"} for name in ("H1", "L1")},
            "gwosc": {"host": server.url, "cache": str(tmp_path / "cache")},
            "targets": [{"name": name, "time": time, "window": [-5, 1]} for name, time in times.items()],
            "targeted": {"off_source": 100},
        }
        plan = make_plan(loading.resolve(settings))
    fetched = {
        (file.start, Path(file.path).name[0]) for task in plan.tasks.of("fetch") for file in task.content.source.files
    }
    assert fetched == {(start, site) for start in (starts[1], starts[-1]) for site in "HL"}
    reasons = [each.reason for each in plan.summary.targets]
    assert reasons == [None, "no detector had data in its window", "only H1 had data in its window", None]
