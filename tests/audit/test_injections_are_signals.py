"""An injection gets what the same signal gets in the strain, and no credit for anything else."""

import audit
import numpy as np
import pandas as pd
import pytest
import scenes
from running import summary_of
from scenes import START, WAVE_RATE

from tfclusters.config.loading import resolve
from tfclusters.pipeline.planning.planner import make_plan

EVENT = 1126259462.42


def both_ways(folder, data, wave, snrs, spacing=32):
    rows = audit.both_ways(folder, data, np.random.default_rng(1), "", wave, snrs, spacing, summary_of)
    return rows[["table", "strain"]].fillna(0).to_numpy().T


def two_packets():
    """The later one is the peak of the strain, and the earlier one is what the detectors hear."""
    low, high = scenes.sine_gaussian(110, 0.02, 1), 2 * scenes.sine_gaussian(1000, 0.004, 1)
    wave = np.zeros((2, WAVE_RATE))
    wave[:, : low.shape[1]] = low
    wave[:, round(0.62 * WAVE_RATE) :][:, : high.shape[1]] = high
    return wave


@pytest.mark.parametrize("name", [pytest.param("two packets", marks=pytest.mark.long), "supernova"])
def test_a_signal_is_found_wherever_in_its_span_the_candidate_lies(tmp_path, public_data, name):
    wave = audit.from_file(public_data / "waveforms/supernova_2d.txt.gz") if name == "supernova" else two_packets()
    injected, in_strain = both_ways(tmp_path, public_data, wave, np.geomspace(22, 40, 10))
    assert np.sum(in_strain > 15) >= 7
    assert np.sum(injected > 15) >= np.sum(in_strain > 15) - 1
    assert np.median(injected - in_strain) == pytest.approx(0, abs=1.5)


def test_a_long_tone_has_the_same_outcome_both_ways(tmp_path, public_data):
    injected, in_strain = both_ways(tmp_path, public_data, scenes.chirp(92.5, 92.5, 20), [3, 100, 400, 3270], 256)
    assert list(injected > 15) == list(in_strain > 15) == [False, True, True, True]
    assert injected == pytest.approx(in_strain, abs=4)


def test_a_waveform_of_300_s_is_searched_whole(tmp_path, stage):
    times = np.arange(300 * 1024) / 1024
    wave = np.hanning(len(times)) * np.exp(2j * np.pi * times * (300 - times / 3))
    np.savetxt(tmp_path / "long.txt", np.column_stack([times, wave.real, wave.imag]), "%.9g")
    row = {"tc": START + 260, "ra": 2, "dec": 0.7, "polarization": 0, "file": tmp_path / "long.txt", "hrss": 3e-20}
    pd.DataFrame([row]).to_csv(tmp_path / "table.csv", index=False)
    made = stage(520)
    summary_of(tmp_path, {"detectors": made.write(tmp_path), "injections": {"table": str(tmp_path / "table.csv")}})
    [found] = pd.read_csv(tmp_path / "out/tables/injections.csv").itertuples()
    fine = np.arange(300 * WAVE_RATE) / WAVE_RATE
    wave = np.hanning(len(fine)) * np.exp(2j * np.pi * fine * (300 - fine / 3))
    wave = np.array([wave.real, wave.imag])
    made.add("", 300, wave, START + 110 + scenes.peak_of(wave), (2, 0.7, 0), hrss=3e-20)
    assert (found.outcome, found.network_snr) == ("found", pytest.approx(made.scenes[0].network_snr, rel=0.1))


def test_a_files_memory_can_be_filtered_out_of_its_hrss(tmp_path):
    times = np.arange(0, 1, 1 / 4096)
    burst = np.exp(-(((times - 0.5) / 0.02) ** 2)) * np.sin(2 * np.pi * 200 * times)
    np.savetxt(tmp_path / "memory.txt", np.column_stack([times, burst + 3 * times**2]))
    settings = {"output": str(tmp_path), "start": START, "end": START + 64}
    settings["detectors"] = {name: {"strain": "simulate"} for name in scenes.DETECTORS}
    entry = {"kind": "file", "file": str(tmp_path / "memory.txt")}
    whole, own, shared = (
        make_plan(resolve(settings | {"injections": {"count": 10, **injections}})).summary
        for injections in (
            {"waveforms": [entry]},
            {"waveforms": [entry | {"highpass": 15}]},
            {"waveforms": [entry], "highpass": 15},
        )
    )
    assert whole.waveforms[0].in_band < 0.02 and any("set `highpass`" in each for each in whole.warnings)
    assert own.waveforms == shared.waveforms
    assert (own.waveforms[0].in_band, own.waveforms[0].frequency_hz) == pytest.approx((1, 200), rel=0.01)


def beside_the_event(folder, public_data, injections, **others):
    detectors = {
        name: {"strain": f"{public_data}/strain/?-{name}_LOSC_4_V2-1126259446-32.hdf5"} for name in ("H1", "L1")
    }
    summary = summary_of(
        folder, {"detectors": detectors, "injections": injections, "report": {"followups": 0}, **others}
    )
    return summary, pd.read_csv(folder / "out/tables/injections.csv")


@pytest.mark.parametrize("blind", [False, True])
def test_a_faint_injection_gets_no_credit_for_a_real_event(tmp_path, public_data, blind):
    row = {"ra": 1, "dec": 0.2, "polarization": 0, "approximant": "IMRPhenomD", "mass1": 30, "mass2": 30, "f_lower": 20}
    rows = [row | {"tc": EVENT + late, "distance": far} for late in (-0.12, 0, 0.05) for far in (1e6, 5e3)]
    pd.DataFrame(rows).to_csv(tmp_path / "table.csv", index=False)
    table = beside_the_event(tmp_path, public_data, {"table": str(tmp_path / "table.csv")}, blind=blind)[1]
    assert table.network_snr.min() < 0.02 and table.network_snr.max() < 5
    assert set(table.outcome) == {"detector"}
    assert table[["rank", "far_hz", "event_snr_H1", "event_snr_L1"]].isna().all(axis=None)


@pytest.mark.long
def test_a_known_detection_leaves_the_volume_as_it_would_be_without_it(tmp_path, stage):
    population = {"kind": "sine_gaussian", "frequency": 150, "q": 9, "polarization": "elliptical", "count": 300}
    settings = {"injections": {"populations": [population]}, "limits": {"known_detections": [START + 16.3]}}
    rows = []
    for snr in 0.01, 200:
        made, folder = stage(32), tmp_path / str(snr)
        made.add("", 0, scenes.sine_gaussian(150, 0.0135, 1), START + 16.3, (2, 0.7, 0.3), snr=snr)
        rows += summary_of(folder, settings | {"detectors": made.write(folder), "blind": True})["populations"]
    # In either run, a faint track near the known time may be a part of the signal, and then leaves with it.
    assert all(200 < row["injected"] < 300 for row in rows)
    assert rows[1]["volume_mpc3"] == pytest.approx(rows[0]["volume_mpc3"], abs=rows[0]["volume_error_mpc3"])


def test_a_waveform_beyond_the_band_is_pointed_out_wherever_it_has_a_number(tmp_path, public_data):
    high = {"kind": "sine_gaussian", "frequency": 1304, "q": 9, "polarization": "circular", "hrss": [3e-22, 1e-19]}
    summary, _ = beside_the_event(tmp_path, public_data, {"count": 60, "waveforms": [high]})
    [row] = summary["waveforms"]
    # Its power is Gaussian in frequency, with a width of f / (sqrt(2) Q).
    assert row["in_band"] == pytest.approx(0.0031, abs=0.0005)
    assert "outside the searched band" in row["note"]
    assert any("99.7 % of the energy of SG1304Q9" in each for each in summary["warnings"])
    assert not any("Half of the injected" in each for each in summary["statements"])
    table = (tmp_path / "out/tables/limits.tex").read_text()
    assert "The searched band holds only" in table and "false alarms a year" in table
