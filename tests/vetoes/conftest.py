from types import SimpleNamespace

import numpy as np
import pytest

from tfclusters import intervals
from tfclusters.simulation import schedule
from tfclusters.simulation.channels import SimulatedChannel, list_channels
from tfclusters.simulation.strain import SimulatedStrain, hardware_injections
from tfclusters.vetoes.triggers import Triggers

GPS = 1_300_000_000
HUNDRED_CHANNELS = {
    "glitches": [{"kind": kind, "witnessed": True} for kind in ("blip", "sine_gaussian", "scattering")] + [{}],
    "useless_channels": 96,
    "unsafe_channels": 1,
    "hardware_injection_interval": 500,
}


@pytest.fixture(scope="session")
def simulated_site():
    """A site with 3 witnesses, 96 useless channels and an unsafe one, with glitches and noise as its events."""

    def make(seed, seconds):
        span = GPS, GPS + seconds
        strain = SimulatedStrain("H1", seed, HUNDRED_CHANNELS)
        sources = [schedule.glitches(seed, strain.settings, "H1", index, *span) for index in range(4)]
        made = schedule.hardware_injections(seed, strain.settings, "H1", *span)
        time, snr = np.array([(each.gps, each.snr) for source in (*sources, made) for each in source]).T
        random, noise = np.random.default_rng(seed), int(0.15 * seconds)
        time = np.r_[time + random.normal(0, 0.02, len(time)), random.uniform(*span, noise)]
        snr = np.r_[snr, 6 + random.exponential(0.3, noise)]
        return SimpleNamespace(
            strain=strain,
            live=intervals.union(span),
            events=Triggers(np.sort(time), snr[np.argsort(time)]),
            witnessed=time[: sum(map(len, sources[:3]))],
            injections=hardware_injections(seed, HUNDRED_CHANNELS, "H1", *span),
            channels={
                each.name: Triggers(*SimulatedChannel(each, strain).triggers(*span))
                for each in list_channels("H1", HUNDRED_CHANNELS)
            },
        )

    return make
