"""No guard fires on good data, and each sees what it is meant to."""

import numpy as np
import pytest
from noise_and_bursts import RATE, T0, add_burst, recorded, white
from scipy import signal

from tfclusters import intervals
from tfclusters.checks import deafness, independence, level
from tfclusters.conditioning import excess
from tfclusters.conditioning.frames import FRAMES_HZ, Frames
from tfclusters.conditioning.noiseless import refuse_noiseless
from tfclusters.conditioning.settings import ConditioningSettings
from tfclusters.conditioning.whiten import condition
from tfclusters.config import schema
from tfclusters.data.strain.reading import describe, present, read_strain
from tfclusters.simulation.strain import SimulatedStrain

CURVES = [each for each in schema.load()["properties"]["simulation"]["properties"]["noise"]["enum"] if each]


def complaints(detector, strain, rate):
    refuse_noiseless(detector, strain, rate, 0, 20)
    inverse_asd = condition(strain, rate, ConditioningSettings(), intervals.union()).whitener.inverse_asd
    assert not level.looks_whitened(inverse_asd)
    return level.unusual(detector, [level.level(inverse_asd)])


@pytest.mark.parametrize("curve", CURVES)
def test_the_simulators_curves_pass(curve):
    for detector in "H1", "V1", "K1":
        assert not complaints(detector, *SimulatedStrain(detector, 1, {"noise": curve}).read(T0, T0 + 32))


def real_series(public_data):
    for path in sorted(path for folder in ("strain", "events") for path in (public_data / folder).iterdir()):
        if path.name.startswith("HL-"):
            yield from ((path, name) for name in ("H1", "L1"))
        elif path.suffix != ".csv" and not path.name.startswith("HLV"):
            yield path, None


def test_every_real_file_passes_but_for_gw170817s_high_pass(public_data):
    filtered, checked = {}, 0
    for path, detector in real_series(public_data):
        series = describe(path, detector)
        [(start, end)] = present([series])
        strain, rate = read_strain([path], int(np.ceil(start)), int(min(end, start + 256)), detector=detector)
        assert not complaints(series.detector or "H1", strain, rate), path
        conditioned = condition(strain, rate, ConditioningSettings(), intervals.union(), measured=True)
        if said := deafness.about_filters("it", conditioned.whitener.filtered, (24, min(rate / 2, 1024))):
            filtered[path.name] = said[0]
        frames = Frames(conditioned.samples, 2048 // FRAMES_HZ)
        loud = intervals.runs(excess.find(frames, np.arange(frames.hop) >= 12).loud > 0) / FRAMES_HZ
        assert not len(deafness.deafened(loud, [], np.zeros(0))), path
        checked += 1
    assert checked >= 52
    assert set(filtered) == {"GW170817_H1.hdf5", "GW170817_L1.hdf5"}
    assert all("a high-pass filter at about" in each for each in filtered.values())


def shared(one, other):
    live = intervals.union([T0 + 2, T0 + len(one) // RATE - 2])
    return independence.correlations({"H1": recorded(one), "L1": recorded(other)}, {"H1": live, "L1": live})


def test_loud_signals_and_a_coherent_line_are_not_shared_noise():
    one, other = white(32, "one"), white(32, "other")
    for strain in one, other:
        strain += 1e-21 * np.sin(2 * np.pi * 60 * np.arange(len(strain)) / RATE)
        for time in 6.1, 13.3, 20.2, 27.6:
            add_burst(strain, time, 300, frequency=200, q=2)
    assert shared(one, other) == []


def test_the_coherence_and_band_of_shared_noise():
    one, other, common = (white(128, label) for label in ("one", "other", "common"))
    [found] = shared(one + 0.5 * common, other - 0.5 * np.roll(common, -round(0.005 * RATE)))
    # The strongest of six octaves, each of which has a standard error of 0.02 or less.
    assert (found.coherence, found.delay) == (pytest.approx(0.2, abs=0.06), pytest.approx(-0.005, abs=1e-3))
    narrow = signal.sosfiltfilt(signal.butter(8, [130, 250], "bandpass", fs=RATE, output="sos"), common)
    [found] = shared(one + narrow, other + narrow)
    assert (found.low, found.high) == (128, 256)


def test_noise_that_is_shared_in_a_narrow_band_is_not_taken_for_a_line():
    one, other, common = (white(256, label) for label in ("one", "other", "common"))
    narrow = 3 * signal.sosfiltfilt(signal.butter(8, [150, 190], "bandpass", fs=RATE, output="sos"), common)
    [found] = shared(one + narrow, other + narrow)
    assert found.low <= 160 and found.high >= 180 and found.coherence > 0.25
    assert "share their noise" in next(independence.warnings([[found]]))
