import json
import shutil
import subprocess
import tarfile

import numpy as np
import pandas as pd
import pytest
from made_up_run import read_csv
from running import CHECKOUT, START, run_here, small

import tfclusters
from tfclusters.cli import main
from tfclusters.config import loading
from tfclusters.errors import InputError
from tfclusters.pipeline.combining.combination import combine
from tfclusters.pipeline.combining.injections import _even
from tfclusters.report.opening import open_run
from tfclusters.report.time_axis import TimeAxis

LATER = START + 60 * 86400
WAVES = [{"kind": "gaussian", "duration": 0.0025, "name": "=1+1"}, {"kind": "sine_gaussian", "frequency": 235, "q": 9}]
# The two halves of 256 s have the chunks of the whole, so every count must agree.
PERIODS = {
    "whole": {"end": START + 256},
    "first": {"end": START + 128},
    "second": {"start": START + 128, "end": START + 256},
    "closed": {"start": START + 128, "end": START + 256, "blind": True},
    "later": {"start": LATER, "end": LATER + 64, "network": {"slides": 100}, "searches": ["short"]},
}


@pytest.fixture(scope="module")
def runs(made_once):
    """Each has only its outputs."""

    def make(folder):
        burst = small()["simulation"]["bursts"][0] | {"times": [START + 100.5, START + 200.5]}
        for name, changes in PERIODS.items():
            injections = {"count": 0 if name == "whole" else 24, "hrss": [2e-23, 2e-21], "waveforms": WAVES}
            own = {"injections": injections, "simulation": {"bursts": [burst]}, "report": {"followups": 1}}
            run_here(small(**own | changes) | {"output": str(folder / name)}, "record")
            shutil.rmtree(folder / name / "work")

    return made_once("periods", make)


def combined(runs, folder, *names, **changes):
    return combine([runs / name for name in names], folder / "out", changes, report=False)


def edited(runs, folder, name, old, new):
    copy = shutil.copytree(runs / name, folder / "edited")
    text = (copy / "record.yaml").read_text()
    assert old in text
    (copy / "record.yaml").write_text(text.replace(old, new))
    return copy


def test_two_halves_give_the_whole(runs, tmp_path):
    both, whole = combined(runs, tmp_path, "second", "first"), open_run(runs / "whole").summary
    assert both.livetime_s == pytest.approx(whole.livetime_s, abs=1e-6)
    assert both.livetime_s + sum(each.seconds for each in both.losses) == pytest.approx(256)
    assert both.background_livetime_s == pytest.approx(whole.background_livetime_s, rel=1e-4)
    assert both.upper_limit.observed == whole.upper_limit.observed == 2
    assert both.upper_limit.rate_per_day == pytest.approx(whole.upper_limit.rate_per_day, rel=0.01)
    assert [(each.period, each.observed) for each in both.periods] == [("first", 1), ("second", 1)]
    own = [each for name in ("first", "second") for each in open_run(runs / name).summary.candidates]
    assert {each.gps: each.rank for each in both.candidates} == {each.gps: each.rank for each in own}
    assert [each.removed for each in both.candidates[:3]] == [True, True, False]
    assert all((tmp_path / "out" / each.skymap).is_file() for each in both.candidates[:2])
    assert both.candidates[2].louder_clean < both.candidates[2].louder
    events = (
        len(tfclusters.load(each).table("triggers-H1")) for each in (tmp_path / "out", runs / "first", runs / "second")
    )
    assert next(events) == sum(events)


def test_rates_add_up_over_periods_with_unequal_slides(runs, tmp_path):
    both = combined(runs, tmp_path, "first", "later")
    curves = [open_run(runs / name).results.significance.background for name in ("first", "later")]
    for each in both.candidates:
        louder = [
            own.louder[own.rank >= each.rank].max(initial=0) * own.livetime_s / own.background_livetime_s
            for own in curves
        ]
        # The candidate itself counts as one event of the shallower background, at most.
        assert 0 < each.far_hz * both.livetime_s - sum(louder) + 0.01 * sum(louder) < 1.5 / 100 + 0.02 * sum(louder)
    assert any("differ in `searches`" in each for each in both.warnings)
    injections = pd.read_csv(tmp_path / "out/tables/injections.csv")
    counted = injections[injections["counted"]].groupby("period").size()
    assert len(injections) == 48 and counted["first"] == pytest.approx(2 * counted["later"], abs=3)
    assert sum(row.injected for row in both.waveforms) == counted.sum()
    assert [row.waveform for row in both.waveforms] == ["=1+1", "SG235Q9"]


def test_each_period_counts_by_its_live_time_in_the_common_range():
    random = np.random.default_rng(26)
    hrss = np.r_[np.exp(random.uniform(0, 4, 4000)), np.exp(random.uniform(1, 3, 500))]
    table = pd.DataFrame({"period": ["a"] * 4000 + ["b"] * 500, "hrss": hrss, "outcome": "found"})
    kept = table.loc[_even(table, {"a": 100, "b": 300}, by_amplitude=True)]
    assert kept["period"].value_counts().to_dict() == {"b": 500, "a": 167}
    assert np.log(kept["hrss"]).between(1, 3).all()
    table.loc[table["period"] == "b", "outcome"] = "outside"  # which leaves it none, and the other half of one's worth
    assert len(_even(table, {"a": 600, "b": 300}, by_amplitude=True)) == 1


def test_a_blind_period_stays_blind(runs, tmp_path, capsys):
    assert main(["combine", str(runs / "first"), str(runs / "closed"), "--output", str(tmp_path / "out")]) == 0
    printed, both = capsys.readouterr().out, open_run(tmp_path / "out").summary
    assert "closed is still blind" in printed
    assert (both.livetime_s, both.upper_limit.observed) == (open_run(runs / "first").summary.livetime_s, 1)
    assert [(each.counted, each.observed) for each in both.periods] == [(True, 1), (False, None)]
    assert "still blind" in dict(both.losses)
    texts = [
        path for path in (tmp_path / "out").rglob("*") if path.suffix in (".csv", ".json", ".tex", ".html", ".xml")
    ]
    assert not [
        path for path in texts if f"{START + 200}.5" in path.read_text() or f"{START + 200}.4" in path.read_text()
    ]
    assert tfclusters.load(tmp_path / "out").table("triggers-H1")["time"].max() < START + 128
    assert main(["show", str(runs / "closed"), "--injection", "1"]) == 1
    assert "is blind" in capsys.readouterr().err


def test_long_gaps_are_skipped_and_the_tables_compile(runs, tmp_path):
    combine([runs / "first", runs / "later"], out := tmp_path / "out")
    assert TimeAxis(open_run(out).results.plan).seconds == 192
    live = [float(row["live_fraction"]) for row in read_csv(out / "figures/timeline.csv")]
    assert np.mean(live) > 0.9
    assert "99.9" not in (out / "report.html").read_text().partition('id="losses"')[2].partition("Analysed")[0]
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    tables = "".join(path.read_text() for path in out.glob("tables/*.tex"))
    assert all(word in tables for word in ("IFAR", "time slides", "later", "one false alarm in each time"))
    (tmp_path / "paper.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{tables}\end{{document}}")
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["first", "whole"], "first and whole overlap: both searched 128"),
        (["second", "closed"], "overlap"),
        (["first", "first"], "given twice"),
        (["first"], "2 to 1000 finished runs"),
        (["first", "first/tables"], "holds no finished run"),
        (["first", "absent"], "is not a folder"),
    ],
)
def test_what_is_refused(runs, tmp_path, names, message):
    with pytest.raises(InputError, match=message):
        combined(runs, tmp_path, *names)
    assert not (tmp_path / "out").exists()


def test_settings_that_differ(runs, tmp_path):
    other = edited(runs, tmp_path / "a", "second", "ranking: coherent", "ranking: incoherent")
    with pytest.raises(InputError, match=r"`network.ranking` is coherent in the one and incoherent"):
        combined(runs, tmp_path, "first", other)
    other = edited(runs, tmp_path / "b", "second", "confidence: 0.9", "confidence: 0.95")
    with pytest.raises(InputError, match=r"--config limits.confidence=VALUE"):
        combined(runs, tmp_path, "first", other)
    assert combined(runs, tmp_path, "first", other, limits={"confidence": "0.99"}).upper_limit.confidence == 0.99
    with pytest.raises(InputError, match="`network` cannot be changed"):
        combined(runs, tmp_path, "first", "second", network={"slides": 3})
    with pytest.raises(InputError, match="is itself a combination"):
        combine([tmp_path / "out", runs / "later"], tmp_path / "again")
    with pytest.raises(InputError, match="would replace"):
        combine([runs / "first", runs / "second"], runs / "later")
    with pytest.raises(InputError, match="record of a combination"):
        loading.load([tmp_path / "out/record.yaml"])


def test_a_run_of_an_earlier_release(runs, tmp_path):
    """Its fixture has targets, which are refused. The rest of it is a search of the whole sky."""
    with tarfile.open(CHECKOUT / "tests/releases/format-1-targets/out.tar.xz") as archive:
        archive.extractall(tmp_path / "old", filter="data")
    old = tmp_path / "old/out"
    with pytest.raises(InputError, match="is a search of `targets`"):
        combined(runs, tmp_path, old, "later")
    stored = json.loads((old / "summary.json").read_text())
    (old / "summary.json").write_text(json.dumps(stored | {"targets": []}))
    both = combine([old, runs / "later"], tmp_path / "out")
    assert both.livetime_s == stored["livetime_s"] + open_run(runs / "later").summary.livetime_s
    assert (both.candidates[0].gps, both.candidates[0].rank) == tuple(map(stored["candidates"][0].get, ("gps", "rank")))
    assert both.candidates[0].far_high_hz is None and both.upper_limit.observed >= 1
    assert any("out was written by an earlier release, and lacks the counts" in each for each in both.warnings)
    assert any("no efficiency or limit for mergers" in each for each in both.warnings)

    # Without `work`, the background comes from the figure's numbers.
    curve = open_run(old).results.significance.background
    shutil.rmtree(old / "work")
    with pytest.raises(InputError, match="lacks its background"):
        combined(runs, tmp_path, old, "later")
    (old / "figures").mkdir()
    count = curve.louder * curve.livetime_s / curve.background_livetime_s
    pd.DataFrame({"series": "background", "rank": curve.rank, "count": count}).to_csv(old / "figures/ranks.csv")
    assert combined(runs, tmp_path, old, "later").upper_limit == both.upper_limit


@pytest.mark.parametrize(
    ("option", "said"),
    [("--candidate=3", "Its rank is"), ("--background=2", "of slide"), ("--injection", "It was lost")],
)
def test_any_event_is_shown(runs, tmp_path, capsys, option, said):
    combined(runs, tmp_path, "first", "second")
    missed = read_csv(tmp_path / "out/tables/missed.csv")[0]
    which = [missed["number"], "--period", missed["period"]] if option == "--injection" else []
    assert main(["show", str(tmp_path / "out"), option, *which]) == 0
    assert said in capsys.readouterr().out
    [page] = (tmp_path / "out").glob("shown/*/event.html")
    drawn = read_csv(page.parent / f"figures/{page.parent.name}.csv")
    assert said in page.read_text() and {row["detector"] for row in drawn} == {"H1", "L1"}
    assert main(["show", str(tmp_path / "out"), "--candidate=999"]) == 1
    assert "There is no candidate 999" in capsys.readouterr().err


def test_a_shown_injection_is_in_its_figure(runs, tmp_path):
    loudest = max(read_csv(runs / "first/tables/injections.csv"), key=lambda row: float(row["snr_H1"]))
    assert main(["show", str(runs / "first"), "--injection", loudest["number"], "--output", str(tmp_path)]) == 0
    drawn = pd.read_csv(next(tmp_path.glob("figures/*.csv"))).query("detector == 'H1' and series == 'trace'")
    assert np.linalg.norm(drawn["value"]) == pytest.approx(float(loudest["snr_H1"]), rel=0.15)
