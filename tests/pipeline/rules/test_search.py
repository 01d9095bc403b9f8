"""The steps from strain files to significance, on inputs that have tripped other searches."""

import json

import numpy as np
import pytest
from gwpy.table import EventTable
from gwpy.timeseries import TimeSeries
from noise_and_bursts import RATE, T0, add_burst, white
from running import run_here
from strain_files import write_gwosc_hdf5

from tfclusters import InputError
from tfclusters.data.store import read_json
from tfclusters.pipeline.rules.recover import read_injections
from tfclusters.products.significance import Followups, Significance

# With this ranking, half of a loud signal is sure to top the slides.
INCOHERENT = {"network": {"ranking": "incoherent"}}


def strains(*bursts, seconds=200):
    """Noise at two sites, and coincident bursts given as time, SNR and frequency."""
    made = {name: white(seconds, name, "steps") for name in ("H1", "L1")}
    for time, snr, frequency in bursts:
        add_burst(made["H1"], time, snr, frequency)
        add_burst(made["L1"], time + 0.004, snr, frequency, phase=np.pi)
    return made


def search(folder, data, until="significance", vetoes=None, **settings):
    folder.mkdir(exist_ok=True)
    detectors = {}
    for name, strain in data.items():
        path = folder / f"{name}.hdf5"
        if not path.exists():
            write_gwosc_hdf5(path, strain, T0, RATE, name)
        detectors[name] = {"strain": str(path)}
    for name, times in (vetoes or {}).items():
        np.savetxt(folder / f"{name}.txt", T0 + np.array(times), fmt="%.3f")
        detectors[name]["vetoes"] = [str(folder / f"{name}.txt")]
    plan = run_here({"output": str(folder / "out"), "detectors": detectors, **settings}, until)
    return Significance.load(plan.tasks.of("significance")[0].output), plan


@pytest.mark.parametrize("filler", [np.nan, 0.0])
def test_a_gap_leaves_the_live_time_and_is_named(tmp_path, caplog, filler):
    data = strains((150.2, 12, 150))
    data["H1"][50 * RATE : 90 * RATE] = filler
    result, _ = search(tmp_path, data, vetoes={"L1": [[85, 100]]})
    assert result.losses == {"gaps": 43, "veto files": 8.5}
    assert result.livetime_s == 196 - 51.5
    assert result.zero_lag.candidates[0].gps - T0 == pytest.approx(150.2, abs=0.01)
    assert f"H1: GPS {T0 + 48.5:.3f} to {T0 + 91.5:.3f} is not searched" in caplog.text
    table = EventTable.read(tmp_path / "out/triggers/H1.h5", path="triggers")
    assert {"time", "frequency", "snr", "tstart", "tend", "fstart", "fend"} < set(table.colnames)
    assert len(table) > 100
    assert not np.any((table["time"] > T0 + 48.5) & (table["time"] < T0 + 91.5))


def test_nothing_but_zeros_is_an_error(tmp_path):
    data = strains(seconds=40)
    data["L1"][:] = 0
    with pytest.raises(InputError, match=r"Nothing is left to search.*36 s to gaps"):
        search(tmp_path, data)


def test_a_loud_signal_leaves_the_background_before_a_weak_one_is_judged(tmp_path):
    result, _ = search(tmp_path / "both", strains((50.2, 9, 150), (120.7, 5, 300)), **INCOHERENT)
    loud, weak = result.zero_lag.candidates[:2]
    assert (loud.louder, loud.removed) == (0, True)
    assert weak.gps - T0 == pytest.approx(120.7, abs=0.02)
    assert weak.far_hz == (1 + weak.louder) / result.background_livetime_s
    assert weak.louder_clean < weak.louder

    # Its time is gone as it is from a search from which the loud signal's time was vetoed.
    span = [
        [
            min(e.tstart for e in loud.events.values()) - T0 - 1,
            max(e.tend for e in loud.events.values()) - T0 + 1,
        ]
    ]
    vetoed, _ = search(tmp_path / "both", strains(), vetoes={"H1": span, "L1": span}, **INCOHERENT)
    assert (1 + weak.louder_clean) / weak.far_clean_hz == pytest.approx(vetoed.background_livetime_s, rel=1e-4)


def test_a_known_detection_is_listed_but_not_counted(tmp_path):
    data = strains((50.2, 30, 150), (120.7, 8, 300))
    counted, _ = search(tmp_path, data)
    known, _ = search(tmp_path, data, limits={"known_detections": [T0 + 50.2, T0 + 5000]})
    assert known.zero_lag.observed == counted.zero_lag.observed - 1
    assert known.threshold.livetime_s == pytest.approx(194)
    assert known.zero_lag.candidates[0].known
    assert known.zero_lag.loudest.rank < counted.zero_lag.loudest.rank
    assert known.warnings == [f"The known detection at GPS {T0 + 5000:.2f} is not in the searched time."]


def test_a_background_too_short_for_the_threshold_gives_no_threshold(tmp_path):
    result, _ = search(tmp_path, strains(seconds=40), limits={"far_per_year": 1})
    assert result.threshold is None
    assert "limits.far_per_year" in result.why_no_threshold


def test_blind_results_name_no_event_and_fix_the_same_threshold(tmp_path):
    """One loud signal is vetoed at L1, and another is gated at both sites. Half of one tops the slides."""
    data, vetoes = strains((50.2, 9, 150), (120.7, 2e4, 300)), {"L1": [[20, 70]]}
    blind, _ = search(tmp_path, data, vetoes=vetoes, blind=True, **INCOHERENT)
    opened, _ = search(tmp_path, data, vetoes=vetoes, **INCOHERENT)
    assert blind.threshold == opened.threshold
    numbers = []
    json.loads(blind.as_json(), parse_float=lambda text: numbers.append(float(text)))
    assert {number - T0 for number in numbers if number > T0} == {20, 70}
    top = opened.zero_lag.loudest_background[0].events.values()
    assert min(abs(event.time - T0 - time) for event in top for time in (50.2, 120.7)) < 1


@pytest.mark.parametrize("second_snr", [2e4, 500])
def test_a_signal_loud_enough_to_gate_is_the_top_candidate(tmp_path, second_snr):
    data = strains(seconds=64)
    add_burst(data["H1"], 30.3, 2e4)
    add_burst(data["L1"], 30.3, second_snr)
    add_burst(data["L1"], 50, 2e4)
    box = search(tmp_path, data)[0].zero_lag
    assert box.candidates[0].gps - T0 == pytest.approx(30.3, abs=0.01)
    assert box.candidates[0].snr == pytest.approx({"H1": 2e4, "L1": second_snr}, rel=0.1)
    assert box.candidates[0].removed == (not box.gated_coincidences)


def test_gated_transients_that_coincide_and_are_unlike_are_pointed_out(tmp_path):
    data = strains(seconds=64)
    add_burst(data["H1"], 30.3, 2e4, 60)
    add_burst(data["L1"], 30.4, 2e4, 700)
    (gated,) = search(tmp_path, data)[0].zero_lag.gated_coincidences
    assert gated == (pytest.approx(T0 + 30.35, abs=0.1), ["H1", "L1"])


def test_injections_share_the_fate_of_the_live_time(tmp_path):
    waveform = {"kind": "sine_gaussian", "frequency": 150, "q": 9, "polarization": "circular"}
    loud, weak, gated = (waveform | {"name": name, "hrss": hrss} for name, hrss in INJECTED.items())
    data = strains(seconds=100)
    data["H1"][70 * RATE : 80 * RATE] = np.nan
    injections = {"count": 150, "waveforms": [loud, weak, gated]}
    result, plan = search(tmp_path, data, vetoes={"L1": [[10, 30]]}, injections=injections)
    table = read_injections([task.output for task in plan.tasks.of("recover")])
    time = table.gps - T0
    assert list(table.number) == list(range(150))
    assert list(table.live) == list(~(time.between(10, 30) | time.between(68.5, 81.5)))
    table = table[table.live].assign(found=table["rank"] >= result.threshold.rank)
    assert table.found[table.waveform == "loud"].all()
    assert table.found[table.waveform == "weak"].sum() == 0
    assert table.found[table.waveform == "gated"].all()


INJECTED = {"loud": [3e-22, 6e-22], "weak": [1e-25, 2e-25], "gated": [1e-18, 2e-18]}


def test_kept_whitened_strain_opens_in_gwpy(tmp_path):
    _, plan = search(tmp_path, strains((20.5, 50, 150), seconds=40), conditioning={"keep_whitened": True})
    series = TimeSeries.read(plan.tasks.of("detect")[0].outputs[1], path=str(T0 + 2), format="hdf5")
    assert series.times[series.argmax()].value - T0 == pytest.approx(20.5, abs=1.5 / RATE)


def test_a_followup_outlines_the_burst_and_aligns_the_traces(tmp_path):
    _, plan = search(tmp_path, strains((20.5, 40, 150), seconds=40), "followup", report={"followups": 1})
    sites = Followups.load(plan.tasks.of("followup")[0].output).candidates[0]
    for view in sites.values():
        power, at = np.array(view.power), view.time - T0
        column, row = np.unravel_index(power.argmax(), power.shape)
        assert at + view.times[column] == pytest.approx(20.5, abs=0.01)
        assert view.frequencies[row] == pytest.approx(150, abs=8)
        assert any(at + t0 <= 20.502 <= at + t1 and f0 <= 150 <= f1 for t0, t1, f0, f1 in view.pixels)
    assert np.corrcoef(*(view.trace for view in sites.values()))[0, 1] > 0.9


def test_rates_are_compared_with_theory_over_the_time_that_was_counted(tmp_path):
    """Ten seconds are searched, but their block holds 134."""
    search(tmp_path, strains(), "limits", start=T0 + 90, end=T0 + 100)
    assert not any("Gaussian" in warning for warning in read_json(tmp_path / "out/summary.json")["warnings"])
