import numpy as np
import pytest
from scipy import stats

from tfclusters import intervals
from tfclusters.clustering.settings import SearchSettings
from tfclusters.clustering.spectrogram import grids, spectrogram
from tfclusters.clustering.thresholds import estimate
from tfclusters.conditioning.settings import ConditioningSettings
from tfclusters.conditioning.whiten import condition
from tfclusters.data.strain.reading import read_strain
from tfclusters.simulation.strain import SimulatedStrain


def one_grid(resolution, p):
    return grids(SearchSettings((resolution,), p, 1, (), band=(32, 1000)), 2048)[0]


@pytest.fixture(scope="module", params=["raw", "whitened"])
def coloured(request):
    strain, rate = SimulatedStrain("H1", 5, {}).read(1_200_000_000, 1_200_001_028)
    if request.param == "whitened":
        strain = condition(strain, rate, ConditioningSettings(), intervals.union()).samples
    return strain[2 * rate : -2 * rate] / strain.std()


@pytest.mark.parametrize("p", [0.1, 0.02])
@pytest.mark.parametrize("resolution", [1 / 128, 1 / 32, 1 / 4])
def test_every_rows_black_fraction_in_coloured_noise_with_lines(coloured, resolution, p):
    grid = one_grid(resolution, p)
    seen, unseen = np.split(spectrogram(coloured, grid), 2)
    level = estimate(seen, grid.p).level
    # The square root of a count has an error of 1/2. On new data the threshold's own error doubles the variance.
    for power, error in ((seen, 0.5), (unseen, 0.5 * np.sqrt(2))):
        assert np.abs(np.sqrt((power > level).sum(axis=0)) - np.sqrt(p * len(power))).max() < 4 * error


@pytest.mark.parametrize("p", [0.1, 0.001])
@pytest.mark.parametrize("line_power", [0, 1, 3, 30, 3000])
def test_rice_rows_against_the_noncentral_chi_square(line_power, p):
    columns, rows = 4000, 200
    noise = np.random.default_rng(4).standard_normal((2, columns, rows)) / np.sqrt(2)
    power = ((noise[0] + np.sqrt(line_power)) ** 2 + noise[1] ** 2).astype(np.float32)
    true_p = stats.ncx2.sf(2 * estimate(power, np.full(rows, p)).level, 2, max(2 * line_power, 1e-9))
    assert np.sqrt(np.mean((true_p - p) ** 2)) < 1.2 * np.sqrt(p * (1 - p) / columns)


def test_glitches_barely_move_the_thresholds():
    power = np.random.default_rng(5).exponential(size=(8192, 31)).astype(np.float32)
    p = np.full(31, 0.02)
    clean = estimate(power, p).level
    power[1000:1064] *= 1e6
    power[5000:5004, 3] *= 1e3
    assert estimate(power, p).level == pytest.approx(clean, rel=0.015)


@pytest.mark.parametrize("resolution", [1 / 128, 1 / 32, 1 / 4])
@pytest.mark.parametrize("start", [1126259446, 1135136334])
@pytest.mark.parametrize("detector", ["H1", "L1"])
def test_black_fraction_of_real_data_in_each_octave(public_data, detector, start, resolution):
    path = public_data / "strain" / f"{detector[0]}-{detector}_LOSC_4_V2-{start}-32.hdf5"
    strain, rate = read_strain([str(path)], start, start + 32)
    whitened = condition(strain, rate, ConditioningSettings(), intervals.union()).samples[4096:-4096]
    for p in (0.1, 0.02):
        grid = one_grid(resolution, p)
        power = spectrogram(whitened, grid)
        black = power > estimate(power, grid.p).level
        for low in (32, 64, 128, 256, 512):
            octave = black[:, (grid.frequencies >= low) & (grid.frequencies < 2 * low)]
            assert abs(octave.sum() - p * octave.size) <= 0.2 * p * octave.size + 2 * np.sqrt(p * octave.size)
