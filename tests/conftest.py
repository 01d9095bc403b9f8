import fcntl
import os
from pathlib import Path

import pytest
import running
from hypothesis import settings

from tfclusters.data.tables import choices

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and not hasattr(report, "wasxfail") and os.environ.get("TFCLUSTERS_REQUIRE_ALL_TESTS"):
        report.outcome, report.longrepr = "failed", f"Every test is required, but: {report.longrepr[2]}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return (yield from pytest_runtest_makereport())


@pytest.fixture(autouse=True)
def no_choices_of_an_earlier_test():
    choices.declare({})


@pytest.fixture(scope="session")
def public_data():
    """The folder of public detector data."""
    folder = os.environ.get("TFCLUSTERS_TEST_DATA")
    if not folder:
        pytest.skip("TFCLUSTERS_TEST_DATA does not name the folder of public detector data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def made_once(tmp_path_factory):
    """Gives a folder that `make` has filled. Parallel workers share it, so tests copy it before they change it."""
    root = tmp_path_factory.getbasetemp()
    root = root.parent if "PYTEST_XDIST_WORKER" in os.environ else root

    def folder_made_by(name, make):
        folder, done = root / name, root / f"{name}.done"
        with (root / f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not done.exists():
                assert not folder.exists(), f"{name} failed for an earlier test"
                folder.mkdir()
                make(folder)
                done.touch()
        return folder

    return folder_made_by


@pytest.fixture(scope="session")
def demo_run(made_once):
    """The output folder of the demo, as `snakemake` runs it without a config."""

    return made_once("demo-run", lambda folder: running.snakemake(folder, "--cores", 2)) / "results" / "demo"


@pytest.fixture(scope="session")
def gw150914_run(made_once, public_data):
    """The output folder of GW150914's 32 s, from the shortest config."""

    def make(folder):
        (folder / "data").symlink_to(public_data / "strain")
        running.snakemake(folder, "--cores", 2, "--configfile", running.write_config(folder, running.FOUR_LINES))

    return made_once("gw150914-run", make) / "results" / "gw150914"


@pytest.fixture(scope="session")
def blind_run(made_once, demo_run):
    """The output folder of the demo, closed again with `blind: true`. What the command printed is beside it."""

    def make(folder):
        running.copy_run(demo_run, folder / "results" / "demo")
        printed = running.tfclusters(folder, "run", running.CHECKOUT / "config/config.yaml", "--config", "blind=true")
        (folder / "results" / "printed.txt").write_text(printed)

    return made_once("blind-run", make) / "results" / "demo"


@pytest.fixture(scope="session")
def quiet_run(made_once):
    """The output folder of a run with no candidate, no background event and no injection."""
    quiet = {key: running.SMALL[key] for key in ("start", "end", "detectors")} | {"network": {"min_strength": 100}}
    return made_once("quiet-run", lambda folder: running.run_here(quiet | {"output": str(folder / "out")})) / "out"


@pytest.fixture(scope="session")
def small_run(made_once):
    """The output folder of `running.SMALL` on one core, in one job, without its report."""

    def make(folder):
        running.snakemake(
            folder, "all_tables", "--cores", 1, "--configfile", running.write_config(folder, running.SMALL)
        )

    return made_once("small-run", make) / "out"


@pytest.fixture(scope="session")
def targeted_run(made_once):
    """The output folder of `running.TARGETED`, through the command."""

    def make(folder):
        running.tfclusters(folder, "run", running.write_config(folder, running.targeted(folder)), "--cores", 2)

    return made_once("targeted-run", make) / "out"
