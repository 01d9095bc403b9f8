"""A search that is added in one file gets all the rest."""

import json
from pathlib import Path

import pytest
from made_up_run import read_csv
from running import START, TARGETED, run_here, small

from tfclusters import searches
from tfclusters.config import loading
from tfclusters.errors import InputError
from tfclusters.pipeline.planning.planner import make_plan

BURST = START + 100.5
SETTINGS = small(
    injections={"count": 80, "hrss": [1e-23, 3e-21], "waveforms": TARGETED["injections"]["waveforms"]},
    report={"followups": 1},
) | {"simulation": TARGETED["simulation"]}


@pytest.fixture(scope="module")
def with_toy(made_once):
    """The output folders of the toy alone, and of it beside the short search at a target."""

    def make(folder):
        both = {"searches": ["short", "toy"], "targets": TARGETED["targets"][:1], "targeted": {"trials": 300}}
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(searches, "__path__", [*searches.__path__, str(Path(__file__).with_name("added"))])
            searches.known.cache_clear()
            run_here(SETTINGS | {"output": str(folder / "toy"), "searches": ["toy"]})
            run_here(SETTINGS | both | {"output": str(folder / "both")}, "limits")
        searches.known.cache_clear()

    return made_once("toy-search", make)


def test_a_toy_search_gets_candidates_slides_injections_limits_and_a_report(with_toy):
    summary = json.loads((with_toy / "toy/summary.json").read_text())
    top = summary["candidates"][0]
    assert (top["gps"], top["louder"]) == (pytest.approx(BURST, abs=0.05), 0)
    assert top["rank"] == pytest.approx(min(top["snr"].values()) ** 2 / 2, rel=1e-3)
    assert (with_toy / "toy" / top["skymap"]).exists()

    # Chunks of 64 s have 631 steps, of which the toy's own guard of 2 s takes 19 at each end.
    assert summary["background_livetime_s"] == pytest.approx(592 * summary["livetime_s"], rel=1e-3)
    assert summary["upper_limit"]["observed"] >= 1
    injections = [row for row in read_csv(with_toy / "toy/tables/injections.csv") if row["outcome"] != "dead time"]
    found = {row["outcome"] == "found" for row in injections if float(row["network_snr"]) > 40}
    assert found == {True} and not any(row["rank"] for row in injections if float(row["network_snr"]) < 3)
    assert 3e-23 < summary["waveforms"][0]["hrss50"] < 3e-22
    assert f"{top['gps']:.2f}" in (with_toy / "toy/report.html").read_text()


def test_a_signal_that_two_searches_find_is_one_candidate(with_toy):
    alone, both = (json.loads((with_toy / name / "summary.json").read_text()) for name in ("toy", "both"))
    [at_burst] = (each for each in both["candidates"] if abs(each["gps"] - BURST) < 0.5)
    assert at_burst["rank"] >= alone["candidates"][0]["rank"]
    assert any(each["rank_terms"] for each in both["candidates"])  # which only the short search gives
    [target] = both["targets"]
    assert target["louder"] == 0 and target["candidate"]["rank"] >= alone["candidates"][0]["rank"]


def test_an_unknown_search_is_refused():
    with pytest.raises(InputError, match=r"`searches` names 'toy'.*Choose from: .*short"):
        make_plan(loading.resolve(small(searches=["toy"])))
