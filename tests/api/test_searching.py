import csv
import gc
import warnings

import nbformat
import numpy as np
import pytest
from gwpy.astro import burst_range
from gwpy.frequencyseries import FrequencySeries
from gwpy.table import EventTable
from gwpy.timeseries import TimeSeries
from made_up_run import read_csv
from matplotlib.figure import Figure
from nbclient import NotebookClient
from running import CHECKOUT, START, small, tables

import tfclusters
from tfclusters.simulation.strain import SimulatedStrain


@pytest.fixture(scope="module")
def series(public_data):
    paths = {name: public_data / f"strain/{name[0]}-{name}_LOSC_4_V2-1126259446-32.hdf5" for name in ("H1", "L1")}
    return {name: TimeSeries.read(path, format="hdf5.gwosc") for name, path in paths.items()}


def test_series_in_memory_give_the_workflows_candidates(series, gw150914_run):
    results = tfclusters.run({}, series)
    assert (folder := results.folder).joinpath("candidates.csv").read_text() == (
        gw150914_run / "candidates.csv"
    ).read_text()
    assert isinstance(results.candidates, EventTable)
    assert results.candidates.colnames == next(csv.reader((folder / "candidates.csv").read_text().splitlines()))
    assert results.candidates["gps"][0] == pytest.approx(1126259462.42, abs=0.05)
    assert results.candidates["far_hz"].quantity.to("1/yr").size and str(results.candidates["ra_deg"].unit) == "deg"
    assert "1126259462.4" in results._repr_html_() and "1126259462.4" in repr(results)
    del results
    gc.collect()
    assert not folder.exists()


def test_two_cores_give_the_workflows_tables_and_a_second_call_keeps_them(small_run, tmp_path):
    config = small(output=tmp_path / "out", seed=np.int64(3))
    tfclusters.run(config, cores=2)
    assert tables(tmp_path / "out") == tables(small_run)
    written = (tmp_path / "out/report.html").stat().st_mtime_ns
    assert tfclusters.run(config).summary["upper_limit"]["observed"] == 1
    assert (tmp_path / "out/report.html").stat().st_mtime_ns == written


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((3,), "config must be"),
        (({}, {"H1": np.zeros(9)}), "gwpy TimeSeries"),
        ((small(), {"H1": TimeSeries(np.ones(9), sample_rate=2048)}), "`detectors.H1.strain` too"),
        ((small(), None, 0), "cores is 0"),
        (({"sead": 1}, {"H1": TimeSeries(np.ones(9), sample_rate=2048)}), "Did you mean `seed`"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(tfclusters.InputError, match=message):
        tfclusters.run(*arguments)


@pytest.mark.parametrize("run", ["demo_run", "targeted_run", "blind_run"])
def test_every_table_opens_and_every_figure_is_drawn_on_the_users_axes(request, run):
    results = tfclusters.load(folder := request.getfixturevalue(run))
    assert set(results.figures) == {path.stem for path in folder.glob("figures/*.pdf")}
    for name in results.figures if run == "demo_run" else [None]:
        ax, beside = (figure := Figure()).subplots(1, 2)
        assert results.plot(name, ax) is ax and figure.axes == [ax, beside] and not beside.has_data()
        assert all(each.has_data() for each in ([ax] if ax.axison or not ax.child_axes else ax.child_axes)), name
    for name in (name for name in results.tables if (folder / f"tables/{name}.csv").exists()):
        assert len(results.table(name)) == len(read_csv(folder / f"tables/{name}.csv"))
    if run == "demo_run":
        assert results.table("limits")["hrss50"].tolist() == [row["hrss50"] for row in results.summary["waveforms"]]
        assert results.table("limits")["hrss50_low"].unit ** -2 == "Hz"
    with pytest.raises(tfclusters.InputError, match="The figures are: "):
        results.plot("nothing")


def test_the_burst_range_is_gwpys(demo_run):
    frequencies = np.arange(1.0, 1000)
    psd = FrequencySeries(SimulatedStrain("H1", 0, {}).psd(frequencies, START), frequencies=frequencies, unit="1/Hz")
    ranges = [float(row["range_mpc"]) for row in read_csv(demo_run / "figures/range.csv")]
    assert np.median(ranges) == pytest.approx(burst_range(psd).value, rel=0.02)


def test_one_detector_gives_its_triggers_and_vetoes(small_run, tmp_path):
    (tmp_path / "vetoes.txt").write_text(f"{START + 10} {START + 15}\n")
    settings = {key: value for key, value in small().items() if key in ("start", "end", "seed", "simulation")}
    settings |= {
        "output": tmp_path / "out",
        "detectors": {"H1": {"strain": "simulate", "vetoes": tmp_path / "vetoes.txt"}},
    }
    results = tfclusters.run(settings)
    assert tables(results.folder)["H1.h5"] == tables(small_run)["H1.h5"]
    vetoed = results.table("vetoes")
    assert (START + 10, START + 15) in zip(vetoed["start"], vetoed["end"], strict=True)
    assert results.summary["livetime_s"] == pytest.approx(192 - np.sum(vetoed["end"] - vetoed["start"]))
    assert not len(results.candidates) and results.summary["upper_limit"]["rate_per_day"] is None
    assert "cannot tell a signal from a glitch" in (results.folder / "report.html").read_text()
    with pytest.raises(tfclusters.InputError, match=r"`injections.count` needs detectors at two sites"):
        tfclusters.run(settings | {"injections": {"count": 5}})


def test_detect_warns_only_of_strain_that_is_not_whitened(series):
    for raw in series["H1"], series["L1"].highpass(30).crop(1126259448, 1126259476):
        with pytest.warns(UserWarning, match="does not look whitened"):
            tfclusters.detect(raw)
    white = series["H1"].whiten(4, 2).crop(1126259448, 1126259476)
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        for each in white, 1e-21 * white, white.bandpass(30, 300):
            tfclusters.detect(each)


def test_the_notebook_runs(tmp_path):
    notebook = nbformat.read(CHECKOUT / "docs/notebook.ipynb", 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    pages = "".join(each.get("text/html", "") for each in shown)
    assert "1 candidate stands out" in pages and "90 % region" in pages
    assert any("image/png" in each for each in shown) and not list(tmp_path.iterdir())
