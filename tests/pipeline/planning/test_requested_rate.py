import math

import h5py
import pytest
import running

from tfclusters import InputError
from tfclusters.clustering.settings import SearchSettings
from tfclusters.pipeline.planning import rate
from tfclusters.theory import false_alarm_rate, merging
from tfclusters.theory.predictions import predicted


@pytest.mark.parametrize(("preset", "wanted"), [("paper", 1.0), pytest.param("default", 0.7, marks=pytest.mark.long)])
def test_a_requested_rate_is_delivered_on_coloured_noise(tmp_path, preset, wanted):
    seconds = 2000
    detectors = {"H1": {"strain": "simulate"}, "L1": {"strain": "simulate", "band_vetoes": [[300, 600]]}}
    config = {"output": str(tmp_path), "start": running.START, "end": running.START + seconds, "detectors": detectors}
    running.run_here(config | {"search": {"preset": preset, "rate": wanted}}, until="triggers")
    for detector in detectors:
        with h5py.File(tmp_path / "triggers" / f"{detector}.h5") as file:
            count, expected = len(file["triggers"]), wanted * seconds
        assert count == pytest.approx(expected, abs=0.1 * expected + 2 * math.sqrt(expected))


@pytest.mark.parametrize(
    "changes",
    [
        {"p": 0.05, "min_power": 7, "resolutions": [2**-power for power in range(2, 8)]},
        {"p": 0.04, "sigma": 3, "delta": [0, 0, 3], "alpha": 0.5, "offsets": 4, "resolutions": [1 / 32]},
    ],
)
def test_planted_events_give_the_rate_that_counting_gives(changes):
    settings = SearchSettings.from_section(
        {"preset": "paper", "sigma": 2, "offsets": 2} | changes, band_vetoes=[[200, 260]]
    )
    planted, counted = merging.planted_rate(settings, 2048), merging.counted_rate(settings, 2048)
    error = math.hypot(planted.error, counted.error)
    assert planted.hz == pytest.approx(counted.hz, abs=3 * error)
    assert merging.summed_rate(settings, 2048) > counted.hz + 6 * error


def test_a_window_is_measured_since_it_has_no_theory():
    search = {"preset": "paper", "sigma": 3, "window": "hann", "overlap": 0.5}
    settings = SearchSettings.from_section(search, rate.resolve(2, SearchSettings.from_section(search), 512))
    assert merging.counted_rate(settings, 512).hz == pytest.approx(2, rel=0.06)
    assert predicted(settings, 512) == {1 / 32: None}


def test_predictions_follow_each_rows_p():
    search = {"preset": "paper", "resolutions": [1 / 128, 1 / 64], "sigma": 2, "delta": [2], "alpha": 0.5}
    search["band"] = [32, 200]
    settings = SearchSettings.from_section(search, [[64, 0.01], [192, 0.03]], [[120, 130]])
    assert predicted(settings, 2048) == {
        1 / 128: 0,
        1 / 64: pytest.approx(false_alarm_rate([0.01, 0, 0.03], 2, [2], 1 / 64, alpha=0.5)),
    }
    assert predicted(SearchSettings.from_section({"preset": "paper", "sigma": 20}), 2048) == {1 / 32: None}


@pytest.mark.parametrize(
    ("search", "message"),
    [
        ({"sigma": 20}, "search.p in its place"),
        ({"sigma": 9, "alpha": 0.999}, "highest rate"),
    ],
)
def test_refusals_name_the_setting(search, message):
    with pytest.raises(InputError, match=message):
        rate.resolve(1, SearchSettings.from_section({"preset": "paper"} | search), 2048)
