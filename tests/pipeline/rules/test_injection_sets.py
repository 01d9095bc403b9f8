"""Tables and populations through the workflow's steps."""

import json

import injection_files
import numpy as np
import pandas as pd
import pytest
from gwpy.table import EventTable
from running import START, run_here
from strain_files import write_gwosc_hdf5

from tfclusters.simulation.injections import optimal_snr
from tfclusters.simulation.strain import SimulatedStrain

SITES = ("H1", "L1")
SECONDS = 2100


def injections_of(output):
    return pd.read_csv(output / "tables/injections.csv")


@pytest.mark.long
def test_a_table_gives_the_snrs_of_the_same_signals_added_to_the_files_by_pycbc(tmp_path):
    rows = injection_files.mergers(100, start=START + 50, step=20, masses=(25, 50), distance=(500, 1200))
    table = injection_files.write_with_pycbc(tmp_path / "set.hdf", rows)
    files, optimal = {"plain": {}, "added": {}}, {}
    for name in SITES:
        simulated = SimulatedStrain(name, 1, {})
        strain, rate = simulated.read(START, START + SECONDS)
        signals = injection_files.add_with_pycbc(table, name, START, np.zeros_like(strain), rate)
        # The search's filter fades in over the 8 Hz above its high-pass.
        heard = np.arange(20.25, 1024, 0.25)
        psd = simulated.psd(heard) / np.sin(np.pi / 2 * np.minimum((heard - 20) / 8, 1)) ** 4
        pieces = (signals[int(row["tc"] - START - 8) * rate :][: 12 * rate] for row in rows)
        optimal[name] = [optimal_snr(piece, rate, heard, psd) for piece in pieces]
        for kind, values in ("plain", strain), ("added", strain + signals):
            files[kind][name] = {
                "strain": str(write_gwosc_hdf5(tmp_path / f"{name}-{kind}.hdf5", values, START, rate, name))
            }
    shared = {"network": {"slides": 20}}
    run_here(shared | {"output": str(tmp_path / "added"), "detectors": files["added"]}, "triggers")
    run_here(
        shared | {"output": str(tmp_path / "table"), "detectors": files["plain"], "injections": {"table": table}},
        "limits",
    )

    injected = injections_of(tmp_path / "table")
    for name in SITES:
        # The search's spectrum is measured, and has lines.
        assert injected[f"snr_{name}"].to_numpy() == pytest.approx(optimal[name], rel=0.04)
        events = EventTable.read(tmp_path / f"added/triggers/{name}.h5", path="triggers")
        near = [
            events["snr"][(events["tstart"] < row["tc"] + 0.1) & (events["tend"] > row["tc"] - 0.1)] for row in rows
        ]
        added, tabled = np.array([max(each, default=np.nan) for each in near]), injected[f"event_snr_{name}"].to_numpy()
        clear = np.fmax(added, tabled) > 8
        assert clear.sum() > 50
        ratio = added[clear] / tabled[clear]
        # Signals in the files raise the measured spectrum a little, which may turn a marginal pixel white.
        assert np.median(ratio) == pytest.approx(1, abs=0.02)
        assert np.quantile(np.abs(ratio - 1), 0.9) < 0.05


@pytest.fixture(scope="module")
def mixed(made_once):
    """A run with a mixed table out of time order, and a population."""

    def make(folder):
        times = np.arange(-0.05, 0.05, 1 / 4096)
        wave = np.exp(-((times / 0.01) ** 2) + 2j * np.pi * 150 * times)
        np.savetxt(folder / "wave.txt", np.column_stack([times, wave.real, wave.imag]))
        burst = {"ra": 1, "dec": 0.5, "polarization": 0, "file": "wave.txt", "name": "=1+1 <script>"}
        loud, faint, late = injection_files.mergers(3, start=START + 60, step=30, distance=(200, 201))
        rows = [
            burst | {"tc": START + 200.5, "hrss": 3e-21},
            loud,
            late | {"tc": START + 5000},
            faint | {"distance": 1e6},
            burst | {"tc": START - 10, "hrss": 3e-21},
        ]
        candles = {"kind": "sine_gaussian", "frequency": 150, "q": 9, "energy": 1e-8, "count": 120}
        settings = {
            "output": str(folder / "out"),
            "start": START,
            "end": START + 256,
            "detectors": {name: {"strain": "simulate"} for name in SITES},
            "injections": {"table": injection_files.write_csv(folder / "set.csv", rows), "populations": [candles]},
        }
        run_here(settings)
        run_here(settings | {"output": str(folder / "blind"), "blind": True}, "limits")

    return made_once("mixed-injections", make)


def test_every_row_has_its_number_outcome_and_false_alarm_rate(mixed):
    summary = json.loads((mixed / "out/summary.json").read_text())
    rows = injections_of(mixed / "out").query("origin == 'table'")
    assert rows["row"].tolist() == [0, 1, 2, 3, 4]
    assert rows["outcome"].tolist() == ["found", "found", "outside", "detector", "outside"]
    assert rows["far_hz"][:2].tolist() == pytest.approx([1 / summary["background_livetime_s"]] * 2, rel=1e-4)
    assert rows["far_hz"][2:].isna().all()
    assert rows["waveform"].iloc[0] == "'=1+1 <script>"
    assert {"listed": 5, "outside": 2, "live": 3}.items() <= summary["injections"]["table"].items()
    assert any("2 of the 5 rows" in warning for warning in summary["warnings"])
    assert "=1+1 <script>" not in (mixed / "out/report.html").read_text()


def test_the_volumes_and_the_limit_follow_from_the_injections(mixed):
    summary = json.loads((mixed / "out/summary.json").read_text())
    drawn = injections_of(mixed / "out").query("origin == 'populations' and outcome != 'dead time'")
    volumes = pd.read_csv(mixed / "out/tables/volumes.csv")
    assert len(volumes) > 5 and volumes["volume_mpc3"].is_monotonic_decreasing
    for row in volumes.itertuples():
        volume = (drawn["volume_mpc3"] * (drawn["far_hz"] <= row.far_hz * 1.0001)).mean()
        assert row.volume_mpc3 / volume == pytest.approx(1, rel=1e-4)
        assert row.volume_time_mpc3_year / volume == pytest.approx(summary["livetime_s"] / 31_557_600, rel=1e-3)
    (population,) = summary["populations"]
    plain = summary["upper_limit"]["rate_per_day"] * 365.25 / population["volume_mpc3"]
    assert plain < population["rate_per_mpc3_year"] < 2 * plain
    assert 5 < population["effective_snr"] < 9


def test_a_blind_run_gives_the_same_volumes_and_no_measured_limit(mixed):
    assert (mixed / "blind/tables/volumes.csv").read_text() == (mixed / "out/tables/volumes.csv").read_text()
    (population,) = json.loads((mixed / "blind/summary.json").read_text())["populations"]
    assert population["rate_per_mpc3_year"] is None and population["expected_rate_per_mpc3_year"] > 0
