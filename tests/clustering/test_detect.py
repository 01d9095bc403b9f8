import numpy as np
import pytest
from gwpy.timeseries import TimeSeries
from noise_and_bursts import RATE, SIGMA, T0, add_burst, white
from scipy import stats

from tfclusters import InputError, detect, label_clusters
from tfclusters.clustering.multi import find_events
from tfclusters.clustering.settings import SearchSettings

D = [0, 0, 0, 0, 0, 0, 2, 3, 4, 4]
# eta, sigma, delta, and the count in so many seconds of an independent Monte Carlo on 31 rows of 1/32 s.
MONTE_CARLO = [
    (2, 5, [0] * 10, 32109, 3e4),
    (2, 5, D, 65416, 3e4),
    (2.303, 5, D, 31428, 5e4),
    (3, 5, [0] * 10, 5145, 4e5),
    (3, 5, D, 9202, 4e5),
    (3.719, 5, D, 984, 1.6e6),
    (3.5, 3, [0, 0, 3], 16797, 1e5),
    (3, 4, [0, 0, 0, 0, 2, 0], 10773, 1e5),
]


def series(values):
    return TimeSeries(values, sample_rate=RATE, t0=T0, copy=False)


@pytest.fixture(scope="module")
def noise():
    return series(white(4000, "detect"))


def test_rates_in_white_noise():
    random, pieces, seconds = np.random.default_rng(2002), 10, 10_000
    counts = np.zeros(len(MONTE_CARLO))
    for _ in range(pieces):
        data = series(random.standard_normal(seconds * RATE, dtype=np.float32))
        counts += [len(detect(data, 1 / 32, np.exp(-eta), sigma, delta)) for eta, sigma, delta, *_ in MONTE_CARLO]
    for count, (*_, reference, duration) in zip(counts, MONTE_CARLO, strict=True):
        expected = reference * pieces * seconds / duration
        assert abs(count - expected) < 3.5 * np.sqrt(expected + expected**2 / reference)


@pytest.mark.parametrize("alpha", [0.5, 0.75, 15 / 16])
def test_alpha_removes_that_fraction_of_every_size(noise, alpha):
    every, kept = (detect(noise, p=np.exp(-2), alpha=value)["size"] for value in (0, alpha))
    for low, high in ((5, 5), (6, 7), (8, 1000)):
        before, after = (np.sum((size >= low) & (size <= high)) for size in (every, kept))
        assert before > 1000
        assert stats.binomtest(after, before, 1 - alpha).pvalue > 1e-3


def test_the_size_independent_threshold(noise):
    every = detect(noise)
    assert list(detect(noise, min_power=9)["time"]) == list(every["time"][every["power"] >= 9])


def test_events_against_a_plain_calculation(noise):
    """With 128,000 columns the estimated thresholds are within 1 % of the true ones, so few events differ."""
    eta = -np.log(0.1)
    power = np.abs(np.fft.rfft(noise.value.reshape(-1, 64) / SIGMA)[:, 1:-1]) ** 2 / 64
    labels = label_clusters(power > eta, 5, D)
    events = {(event["time"], event["frequency"]): event for event in detect(noise)}
    same = 0
    for label in range(1, 201):
        column, row = np.nonzero(labels[:20000] == label)
        own = power[column, row]
        event = events.get((T0 + (column[own.argmax()] + 0.5) / 32, (row[own.argmax()] + 1) * 32))
        if event is not None and event["size"] == len(own):
            same += 1
            assert (event["tstart"], event["tend"]) == (T0 + column.min() / 32, T0 + (column.max() + 1) / 32)
            assert (event["fstart"], event["fend"]) == (row.min() * 32 + 16, row.max() * 32 + 48)
            assert event["power"] == pytest.approx(np.sum(own - eta), abs=0.01 * own.sum())
            assert event["snr"] == pytest.approx(np.sqrt(2 * np.sum(own - 1)), rel=0.01)
            probability = 0.1 ** len(own) * stats.gamma.sf(event["power"], len(own))
            assert event["significance"] == pytest.approx(-np.log(probability), rel=1e-5)
    assert same > 180


@pytest.mark.parametrize("options", [{}, {"window": "hann", "overlap": 0.75}, {"resolution": 1 / 8}])
@pytest.mark.parametrize("snr", [50, 5000])
def test_a_loud_burst_has_its_place_and_snr(options, snr):
    strain = white(256, "loud")
    add_burst(strain, 100.3, snr, frequency=200)
    events = detect(series(strain), **options)
    loudest = events[events["snr"].argmax()]
    resolution = options.get("resolution", 1 / 32)
    assert abs(loudest["time"] - T0 - 100.3) < resolution
    assert abs(loudest["frequency"] - 200) < 1 / resolution
    # Noise moves it by 1, and the row's mean is known to 1 / sqrt(columns).
    assert loudest["snr"] == pytest.approx(snr, abs=3 + 2 * snr / np.sqrt(256 / resolution))
    assert np.isfinite(events["significance"]).all()


def test_neither_scale_nor_precision_matters(noise):
    short = noise.value[: 200 * RATE]
    times = [list(detect(series(values))["time"]) for values in (short, short * 1e22, short.astype(np.float32))]
    assert times[0] == times[1] == times[2]


@pytest.mark.parametrize("filler", [np.nan, 0.0])
def test_missing_data_changes_no_rate_elsewhere(noise, filler):
    values = noise.value.copy()
    values[: 3000 * RATE] = filler
    events = detect(series(values))
    assert events["time"].min() >= T0 + 3000
    assert abs(len(events) - 629) < 4 * np.sqrt(629)


def test_p_as_a_function_or_a_table_of_frequency(noise):
    singles = {"sigma": 1, "delta": []}
    by_function = detect(noise, p=lambda frequency: 0.001 + frequency * 1e-5, **singles)
    assert list(by_function["time"]) == list(detect(noise, p=[[1024, 0.01124], [0, 0.001]], **singles)["time"])
    for low, high in ((32, 256), (768, 992)):
        expected = 4000 * 32 * np.sum(0.001 + np.arange(low, high + 1, 32) * 1e-5)
        inside = (by_function["frequency"] >= low) & (by_function["frequency"] <= high)
        assert abs(by_function["size"][inside].sum() - expected) < 4 * np.sqrt(expected)


@pytest.mark.parametrize(("distance", "events"), [(3, 2), (4, 1)])
def test_rows_keep_their_distance_across_a_vetoed_band(distance, events):
    """Lines in the rows at 320 to 448 Hz, for one column, with the three middle rows vetoed."""
    strain = white(64, "veto")
    time = np.arange(64) / RATE
    for frequency in range(320, 449, 32):
        strain[30 * RATE :][:64] += 10 * SIGMA * np.cos(2 * np.pi * frequency * time)
    options = {"p": 1e-9, "band_vetoes": [[340, 420]]}
    alone = detect(series(strain), sigma=1, delta=[], **options)
    assert sorted(alone["frequency"]) == [320, 448]
    linked = detect(series(strain), sigma=2, delta=[distance], **options)
    assert [(each["fstart"], each["fend"]) for each in linked] == ([(304, 464)] if events == 1 else [])


def test_band(noise):
    events = detect(noise, band=(100, 500))
    assert (events["fstart"].min(), events["fend"].max()) == (112, 496)


@pytest.mark.parametrize("snr", [12, 100, 900])
@pytest.mark.parametrize(("frequency", "q"), [(70, 3), (235, 100), (849, 9)])
def test_several_resolutions_make_one_event_of_a_burst(snr, frequency, q):
    strain = white(128, "merge")
    add_burst(strain, 60.1, snr, frequency, q)
    events = find_events(strain / SIGMA, RATE, 0, SearchSettings.from_section({}))
    (found,) = events[events["snr"] > 8]
    assert found["tstart"] < 60.1 < found["tend"]
    assert found["fstart"] < frequency < found["fend"]


def test_the_paper_preset_is_the_published_detector(noise):
    short = noise[: 300 * RATE]
    preset = find_events(short.value / SIGMA, RATE, T0, SearchSettings.from_section({"preset": "paper"}))
    assert list(preset["time"]) == list(detect(short, 1 / 32, 0.1, 5, D, 0.0)["time"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"p": 0.6}, "percolate"),
        ({"p": lambda frequency: -1}, "between 0 and"),
        ({"resolution": 0.01}, "whole number of samples"),
        ({"resolution": 4}, "at least 32 s"),
        ({"alpha": 1}, "less than 1"),
        ({"band": (500, 100)}, "lower frequency first"),
        ({"band": (2000, 3000)}, "No frequency row"),
        ({"window": "han-n"}, "get_window"),
        ({"delta": [1, 2]}, "list of 10"),
    ],
)
def test_bad_arguments(noise, options, message):
    with pytest.raises(InputError, match=message):
        detect(noise[: 8 * RATE], **options)
