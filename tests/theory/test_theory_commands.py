import json

import numpy as np
import pytest
import yaml
from brute_force_clusters import D

from tfclusters import theory
from tfclusters.cli import main
from tfclusters.clustering.settings import SearchSettings
from tfclusters.theory.merging import merged_rate


@pytest.fixture
def ask(capsys):
    def answer(words, *more):
        assert main(["theory", *words.split(), *more]) == 0
        printed = capsys.readouterr().out
        return json.loads(printed) if "--json" in words else printed

    return answer


@pytest.mark.parametrize("delta", [["0,0,3"], ["[0, 0, 3]"], ["0", "0", "3"]])
def test_the_rate_for_these_settings(ask, delta):
    answer = ask("rate --json --preset paper --p 0.0301974 --sigma 3 --resolution 1/32 --delta", *delta)
    assert answer["rate_hz"] == pytest.approx(16797 / 1e5, rel=3 / 16797**0.5)  # from an independent simulation


def test_the_settings_for_this_rate(ask):
    answer = ask("p --json --preset paper --rate 0.01 --veto 55 65 --alpha 0.5")
    by_row = answer["p"] * (np.arange(1, 32) != 2)
    assert theory.false_alarm_rate(by_row, 5, D, alpha=0.5) == pytest.approx(0.01, rel=0.003)
    assert "one every 1.59 s" in ask("rate --preset paper")


def test_the_best_settings_are_a_config_section(ask):
    section = yaml.safe_load(ask("best --rate 1e-3 --snr 9 --pixels 3 1 --resolution 1/16 --band 32 512"))["search"]
    assert merged_rate(SearchSettings.from_section(section), 2048).hz == pytest.approx(1e-3, rel=0.005)


def test_the_best_settings_for_a_waveform_file(ask, tmp_path):
    times = np.arange(-0.02, 0.02, 1 / 10000)
    cross = 1e-21 * np.exp(-((times / 0.005) ** 2)) * np.sin(2 * np.pi * 256 * times)
    np.savetxt(tmp_path / "a burst.txt", np.column_stack([times, 0 * times, cross]))
    best = ask("best --json --rate 1e-3 --snr 8 --resolution 1/128 --waveform", str(tmp_path / "a burst.txt"))
    waveform = np.interp(np.arange(-0.02, 0.02, 1 / 2048), times, cross)
    found = theory.simulate_detection(
        waveform, 2048, 8, *(best["search"][key] for key in ("p", "sigma", "delta")), 1 / 128, seed=1
    )
    assert best["probability"] == pytest.approx(found.probability, abs=3 * 2**0.5 * found.error)
    p = theory.p_for_rate(1e-3, 5, None, 1 / 128, 7)
    assert best["probability"] > theory.simulate_detection(waveform, 2048, 8, p, 5, [0] * 10, 1 / 128).probability + 0.2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("rate --p 2", "between 0 and 0.3"),
        ("rate --sigma 3 --delta 0,1", "list of 3"),
        ("rate --sigma 99999999999", "sigma"),
        ("rate --resolution 0.1", "powers of two"),
        ("rate --band 3000 4000", "No frequency row"),
        ("rate --min-power nan", "min_power"),
        ("p --rate -1", "above 0"),
        ("p --rate nan", "rate"),
        ("best --rate 0.1 --snr 8 --pixels 100 100", "--pixels"),
        ("best --rate 0.1 --snr 0 --pixels 1 1", "--snr"),
        ("best --rate 0.1 --snr 8 --waveform missing.txt", "missing.txt"),
    ],
)
def test_faults_are_named(capsys, words, message):
    assert main(["theory", *words.split()]) == 1
    assert message in capsys.readouterr().err
