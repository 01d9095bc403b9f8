"""Strain at an address, and what a run on nodes that share no disk would move."""

import pytest
from running import START, small, targeted

from tfclusters.config import loading
from tfclusters.errors import InputError
from tfclusters.pipeline.cluster import software
from tfclusters.pipeline.cluster.transfer import Visible
from tfclusters.pipeline.planning.planner import make_plan

NAMES = [f"L-L1_GWOSC_4KHZ_R1-{START + 4096 * k}-4096.gwf" for k in range(3)]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plan(strain, **changes):
    own = {"end": START + 5000, "network": {"chunk": 1024}, "detectors": {"L1": {"strain": strain}}}
    return make_plan(loading.resolve(small(**own, **changes)))


@pytest.mark.parametrize("start", ["osdf:///gwdata/O4/", "igwn+osdf:///igwn/", "https://example.invalid/"])
def test_a_list_and_a_cache_of_addresses_plan_alike_and_send_no_strain(tmp_path, start):
    lines = [f"L L1_GWOSC {START + 4096 * k} 4096 {start}{name}\n" for k, name in enumerate(NAMES)]
    (tmp_path / "L1.lcf").write_text("".join(lines))
    listed, cached = plan([start + name for name in NAMES]), plan("L1.lcf")
    assert [each.name for each in listed.tasks.of("detect")] == [each.name for each in cached.tasks.of("detect")]
    read = {file.url for task in listed.tasks.of("detect") for file in task.content.site.files}
    assert read == {start + name for name in NAMES[:2]}
    assert listed.summary.coincident_s == {"H1L1": 5000}
    assert listed.summary.transfer.strain_gb == 0
    assert any("flags" in each and "by address" in each for each in listed.summary.warnings)


def test_strain_that_nodes_cannot_fetch_is_counted_for_each_job_that_reads_it():
    transfer = plan([f"https://example.invalid/{name}" for name in NAMES], jobs={"nodes_see": []}).summary.transfer
    # Three jobs of detect, and of inject, read one file, both and both. The follow-up may read both.
    assert transfer.strain_gb == pytest.approx((2 * 5 + 2) * 4096 * 4096 * 8 / 1e9)


@pytest.mark.parametrize(
    ("strain", "message"),
    [
        ("https://example.invalid/strain.gwf", "does not end in its GPS start"),
        ([f"osdf:///a/{NAMES[0]}", f"osdf:///b/{NAMES[0]}"], "have the same name"),
        (f"osdf:///a/{NAMES[2]}", "None of the 1 files"),
        ([f"osdf:///a/{NAMES[0]}", __file__], "both addresses"),
    ],
)
def test_addresses_that_cannot_be_used_are_refused(strain, message):
    with pytest.raises(InputError, match=message):
        plan(strain)


def test_nodes_see_a_folder_and_links_into_it_but_not_its_namesake(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "cvmfs")
    visible = Visible([str(tmp_path / "cvmfs"), "osdf://"])
    assert visible.place_of(str(tmp_path / "link/a.gwf")) == str(tmp_path / "cvmfs/a.gwf")
    assert visible.place_of(str(tmp_path / "cvmfs2/a.gwf")) is None
    assert visible.fetches("igwn+osdf:///a") and not visible.fetches("https://example.invalid/a")


def test_the_software_setting_tells_a_pack_from_an_image(tmp_path):
    for name in ("a.tar.gz", "a.sif"):
        (tmp_path / name).touch()
    chosen = [
        software.choose(each, Visible([]), print) for each in ("a.tar.gz", "osdf:///a.tar.gz", "a.sif", "docker://a")
    ]
    assert [(bool(each.pack), bool(each.image)) for each in chosen] == [(True, False)] * 2 + [(False, True)] * 2
    with pytest.raises(InputError, match=r"jobs\.software"):
        software.choose("b.tar.gz", Visible([]), print)


def test_more_injections_leave_the_targets_search_alone(tmp_path):
    before, after = (make_plan(loading.resolve(targeted(tmp_path, injections={"count": n}))) for n in (120, 150))
    old = {task.content.digest for task in before.tasks.tasks}
    rules = {task.rule.name for task in after.tasks.tasks if task.content.digest not in old}
    assert rules == {"inject", "recover", "targets", "limits", "record", "report"}
