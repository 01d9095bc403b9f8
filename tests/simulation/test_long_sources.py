import numpy as np
import pytest

from tfclusters import InputError
from tfclusters.simulation.families import Family


def measured(**entry):
    """The times, frequency and amplitude of a circularly polarized wave, without its ends."""
    family = Family.from_entry(entry | {"polarization": "circular"})
    (plus, cross), rate = family.polarizations()[0], family.sample_rate
    assert np.sum(plus**2 + cross**2) / rate == pytest.approx(1)
    wave, middle = plus + 1j * cross, slice(len(plus) // 15, -len(plus) // 15)
    frequency = np.gradient(np.unwrap(np.angle(wave))) * rate / (2 * np.pi)
    return np.arange(len(wave))[middle] / rate, frequency[middle], np.abs(wave)[middle]


@pytest.mark.parametrize(
    ("entry", "law"),
    [
        ({"kind": "tone", "frequency": 92.5, "duration": 10}, lambda t: 92.5 + 0 * t),
        ({"kind": "chirp", "frequencies": [210, 110], "duration": 10}, lambda t: 210 - 10 * t),
        ({"kind": "chirp", "frequencies": [100, 400], "duration": 2, "index": 1}, lambda t: 100 * 2**t),
        (
            {"kind": "chirp", "frequencies": [40, 320], "duration": 25.5, "index": 11 / 3},
            lambda t: 40 * (1 - t / 25.6) ** -0.375,
        ),
    ],
)
def test_tones_and_chirps_follow_their_laws_at_one_amplitude(entry, law):
    times, frequency, amplitude = measured(**entry)
    assert frequency == pytest.approx(law(times), rel=1e-4)
    assert amplitude == pytest.approx(amplitude[0])


def test_a_spin_down():
    times, frequency, amplitude = measured(kind="spin_down", frequency=1000, tau=10, duration=20, index=2.5)
    assert frequency == pytest.approx(1000 * (1 + times / 10) ** (-2 / 3), rel=1e-4)
    assert amplitude / amplitude[0] == pytest.approx((frequency / frequency[0]) ** 2, rel=1e-4)


def test_flat_noise_and_slow_ringdowns_last_up_to_five_minutes():
    noise = Family.from_entry({"kind": "white_noise_burst", "band": [100, 200], "duration": 200, "envelope": "flat"})
    wave = noise.polarizations()[0]
    power, frequencies = np.abs(np.fft.rfft(wave[0])) ** 2, np.fft.rfftfreq(wave.shape[1], 1 / noise.sample_rate)
    assert power[(frequencies > 99) & (frequencies < 201)].sum() > 0.999 * power.sum()
    # Each tenth has 4000 independent numbers at each polarization.
    tenths = np.sum(wave[:, 1:].reshape(2, 10, -1) ** 2, axis=(0, 2))[1:-1]
    assert tenths == pytest.approx(tenths.mean(), rel=4 * np.sqrt(2 / 8000))
    times, _, amplitude = measured(kind="ringdown", frequency=50, duration=100)
    assert times[-1] == pytest.approx(280, abs=0.1) and amplitude[-1] / amplitude[0] == pytest.approx(
        np.exp(-2.6), 1e-3
    )


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"kind": "spin_down", "frequency": 900, "duration": 9, "tau": 3, "index": 1}, "braking `index` is above 1"),
        ({"kind": "tone", "frequency": 20, "duration": 0.1}, "under 10 cycles"),
        ({"kind": "chirp", "frequency": 20, "duration": 1}, "needs `frequencies`"),
        (
            {"kind": "white_noise_burst", "band": [9, 99], "duration": 9, "envelope": "flat", "edges": "gaussian"},
            "sharp",
        ),
    ],
)
def test_what_cannot_be_made_is_refused(entry, message):
    with pytest.raises(InputError, match=message):
        Family.from_entry(entry)
