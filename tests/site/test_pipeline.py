import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from noise_and_bursts import RATE, SIGMA, T0, add_burst, add_chirp, recorded, site_of_array, white

from tfclusters import intervals, label_clusters
from tfclusters.clustering.settings import PAPER_DELTA, SearchSettings
from tfclusters.conditioning.settings import ConditioningSettings
from tfclusters.searches.short import DURATIONS
from tfclusters.site import blocks, injection
from tfclusters.site.whitened import WhitenedData


@given(st.integers(0, 5000), st.integers(16, 5000), st.integers(0, 5000))
def test_blocks_tile_a_segment_and_ignore_what_is_far_away(start, length, more):
    settings = ConditioningSettings()
    cut = blocks.cut([start, start + length], settings)
    assert [block.start for block in cut] + [start + length - 2] == [start + 2] + [block.end for block in cut]
    assert all(min(128, length - 4) <= block.end - block.start < 512 for block in cut)
    far = [block for block in cut if block.end < start + length - settings.reach / 2]
    assert blocks.cut([start, start + length + more], settings)[: len(far)] == far


def test_no_event_is_lost_split_or_doubled_at_a_blocks_edge():
    """Against one labelling of all the blocks' black pixels, with so many clusters that most edges cut some."""
    strain = white(1024, "edges")
    time = np.arange(6 * RATE) / RATE
    strain[125 * RATE : 131 * RATE] += SIGMA * np.sin(2 * np.pi * 320 * time)
    site = site_of_array(strain, SearchSettings((1 / 32,), 0.2, 5, PAPER_DELTA), block=64)
    black = np.zeros((1024 * 32, 31), bool)
    for block in site.blocks:
        (pixels,) = site.mapped(block).pixels
        black[pixels.column + (block.start - T0) * 32, pixels.row] = True
    labels = label_clusters(black, 5, PAPER_DELTA)
    column = np.nonzero(labels)[0]
    owner = labels[labels > 0]
    first = column[np.unique(owner, return_index=True)[1]]
    events = site.events(T0, T0 + 1024)
    expected = sorted(zip(T0 + first / 32, np.bincount(owner)[1:], strict=True))
    assert sorted(zip(events["tstart"], events["size"], strict=True)) == expected
    assert np.sum((events["tstart"] - T0) // 64 != (events["tend"] - T0 - 1e-3) // 64) >= 5
    assert (events["tend"] - events["tstart"]).max() >= 6


def test_a_burst_on_a_blocks_edge_is_one_event_whoever_asks():
    strain = white(512, "border")
    times = 64 * np.arange(1, 8) + np.linspace(-0.03, 0.03, 7)
    for time in times:
        add_burst(strain, time, 15)
    whole = site_of_array(strain, block=64).events(T0, T0 + 512)
    assert whole["time"][whole["snr"] > 9] - T0 == pytest.approx(times, abs=0.04)
    pieces = [site_of_array(strain, block=64).events(T0 + a, T0 + b) for a, b in ((0, 128), (128, 300), (300, 512))]
    assert np.concatenate(pieces).tobytes() == whole.tobytes()


def test_measured_snr_time_and_frequency_of_sine_gaussians():
    strain = white(512, "measure")
    times, frequencies = np.arange(8, 504, 8) + 0.123, np.geomspace(60, 900, 62)
    for time, frequency in zip(times, frequencies, strict=True):
        add_burst(strain, time, 15, frequency)
    events = recorded(strain).events
    tiles = events["tile"][(events["strength"] > 40) & (events["tile"]["power"] > 40)]
    assert tiles["time"] - T0 == pytest.approx(times, abs=0.01)
    assert tiles["frequency"] == pytest.approx(frequencies, rel=0.05)
    assert np.sqrt(2 * tiles["power"]).mean() == pytest.approx(15, abs=4 / np.sqrt(62))


@pytest.mark.parametrize("band", [(40, 160), (160, 40)])
def test_a_chirp_is_caught_whole_and_its_sweep_has_its_sign(band):
    strain, times = white(256, "chirp"), np.arange(8.3, 250, 8)
    for time in times:
        add_chirp(strain, time, 9, *band, 0.4)
    events = recorded(strain).events
    near = np.abs(events["time"] - T0 - times[:, None]) < 0.3
    best = events[(near * events["strength"]).argmax(axis=1)]
    # The best unswept tile, by brute force, would hold this share of the chirp's power.
    chirp, frequencies = np.zeros(2 * RATE), np.arange(RATE + 1) / 2
    add_chirp(chirp, 1, 1 / SIGMA, *band, 0.4)
    windows = [
        np.exp(-(((frequencies - f) / width) ** 2)) for f in range(50, 130, 5) for width in 2 ** np.arange(1, 7, 0.5)
    ]
    unswept = max(
        np.abs(np.fft.ifft(np.fft.rfft(chirp) * each)).max() ** 2 * RATE / np.sum(each**2) for each in windows
    )
    assert unswept < 0.5
    assert np.median(best["tile"]["power"]) > 0.75 * 9**2 / 2
    assert np.mean(np.sign(best["tile"]["sweep"]) == np.sign(band[1] - band[0])) > 0.9


def test_strength_in_noise_falls_by_e_for_each_unit():
    """The ranking takes the rate of noise events above a strength w as about 1e5 exp(-w) Hz."""
    strength = recorded(white(2048, "strength")).events["strength"]
    for level in (13, 16):
        assert 0.5 < np.sum(strength > level) / (2044 * 1e5 * np.exp(-level)) < 4


def test_an_injection_is_the_signal_added_to_the_strain_and_changes_nothing():
    strain, signal = white(256, "inject"), np.zeros(RATE)
    add_burst(signal, 0.4, 20)
    site = site_of_array(strain)
    (block,) = site.blocks
    own = injection.Signal.of(site, block, T0 + 100, signal)

    def inject(scale):
        return injection.add({"H1": site}, {"H1": own.times(scale)}, T0 + 100.4, block[:2], DURATIONS.context)["H1"]

    before, stretch = site.analyse(block).whitened.events.tobytes(), inject(1)
    assert site.analyse(block).whitened.events.tobytes() == before
    assert own.snr == pytest.approx(20, rel=0.02)
    assert len(inject(1e3).gates.dead) == 1 and not len(stretch.gates.dead)

    strain[100 * RATE : 101 * RATE] += signal
    both = recorded(strain).events, injection.search(site.finder, [stretch], DURATIONS.near).whitened.events
    added, injected = (each[each["strength"].argmax()] for each in both)
    assert (injected["time"], injected["frequency"]) == (added["time"], added["frequency"])
    assert injected["strength"] == pytest.approx(added["strength"], rel=0.02)


@pytest.mark.parametrize("q", [100, 3000])
def test_an_injection_into_short_data_raises_the_spectrum_as_the_signal_does(q):
    strain, signal = white(32, "short"), np.zeros(32 * RATE)
    add_burst(signal, 16.3, 8 if q == 100 else 40, 235, q)
    site = site_of_array(strain)
    own = injection.Signal.of(site, site.blocks[0], T0, signal)
    stretch = injection.add({"H1": site}, {"H1": own}, T0 + 16.3, (T0 + 2, T0 + 30), DURATIONS.context)["H1"]
    expected = site_of_array(strain + signal).whitened(stretch.start, stretch.start + len(stretch.inverse_asd))
    assert stretch.data.whitened == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("amplitude", [0.5, 5, 50])
def test_a_wandering_line_does_not_swallow_the_bursts_that_cross_it(amplitude):
    strain, times = white(256, "line"), np.arange(20.4, 240, 20)
    for time in times:
        add_burst(strain, time, 15, 150, q=3)
    time = np.arange(len(strain)) / RATE
    strain += amplitude * SIGMA * np.sin(2 * np.pi * 150 * time + 100 * np.sin(time / 8))
    events = recorded(strain).events
    for time in times:
        own = events[(np.abs(events["time"] - T0 - time) < 0.05) & (events["strength"] > 30)]
        assert len(own), time
        assert np.min(own["tend"] - own["tstart"]) < 2


def test_a_recording_keeps_the_whitened_data_beside_a_loud_glitch():
    strain = white(64, "bytes")
    add_burst(strain, 30.06, 500)
    site = site_of_array(strain, SearchSettings.from_section({"follow_noise": False}))
    whole, exact = site.analyse(site.blocks[0]).whitened, site.whitened(T0 + 2, T0 + 62)
    error = whole.frames(np.array([T0 + 2.0]), 60)[0] - exact
    assert np.mean(np.delete(error, slice(28 * RATE, 28 * RATE + RATE // 8)) ** 2) < 2e-4
    assert np.sum(error**2) < 1e-3 * 500**2
    parts = WhitenedData.join([whole.between(T0, T0 + 17), whole.between(T0 + 17, T0 + 99)])
    assert (parts.events.tobytes(), parts.codes.tobytes()) == (whole.events.tobytes(), whole.codes.tobytes())
    assert not whole.frames(np.array([T0 - 5.0, T0 + 62]), 2).any()


def test_dead_time_is_named_and_holds_no_event():
    strain = white(128, "dead")
    strain[30 * RATE : 40 * RATE] = np.nan
    site = site_of_array(strain, gates=[[T0 + 80, T0 + 81]])
    result = site.analyse(site.blocks[0])
    assert {why: (times - T0).tolist() for why, times in result.dead.items()} == {
        "gaps": [[28.5, 41.5]],
        "gates": [[78.5, 82.5]],
    }
    assert not intervals.contains(intervals.union(*result.dead.values()), result.whitened.events["time"]).any()
