"""Simulated auxiliary channels: witnesses of glitches, useless channels, and unsafe ones that pick up the strain.

Each is white noise with transients, which ring at a frequency of the channel's own.
"""

import math
from dataclasses import dataclass

import numpy as np

from tfclusters.data.records import Section
from tfclusters.seeds import generator
from tfclusters.simulation import glitches, schedule
from tfclusters.simulation.injections import optimal_snr, place, project
from tfclusters.simulation.noise import add
from tfclusters.simulation.settings import SimulationSettings
from tfclusters.simulation.strain import SimulatedStrain
from tfclusters.simulation.waveforms import Samples

SAMPLE_RATES = (512, 256, 1024)
#: A channel's SNR over that of what it responds to in the strain, and the deviation of its logarithm.
COUPLING = {"witness": 2.0, "unsafe": 0.7}
COUPLING_SCATTER = 0.2
#: The deviation of a response's time from its cause's, in seconds.
JITTER = 0.01
#: The range of SNR of a channel's own transients.
OWN_SNR = (6, 1000)

_CELL = 64  # seconds of noise from one random stream


@dataclass(frozen=True)
class Channel:
    """`role` is "witness", "useless" or "unsafe". A witness sees the glitches of source number `source`."""

    name: str
    role: str
    sample_rate: int
    source: int = -1


def list_channels(detector: str, section: Section) -> list[Channel]:
    """The channels that the `simulation` section gives a detector."""
    settings = SimulationSettings.from_section(section, detector)
    sources = {
        "witness": [index for index, source in enumerate(settings.glitches) if source.witnessed],
        "useless": [-1] * settings.useless_channels,
        "unsafe": [-1] * settings.unsafe_channels,
    }
    return [
        Channel(f"{detector}:SIM-{role.upper()}_{number + 1}", role, SAMPLE_RATES[number % len(SAMPLE_RATES)], source)
        for role, its_sources in sources.items()
        for number, source in enumerate(its_sources)
    ]


class SimulatedChannel:
    """One auxiliary channel of the detector that records `strain`. Like it, a function of the seed and GPS time."""

    def __init__(self, channel: Channel, strain: SimulatedStrain) -> None:
        self.channel, self.strain = channel, strain

    def triggers(self, start: float, end: float) -> tuple[Samples, Samples]:
        """The true times, ascending, and optimal SNRs of its transients in [`start`, `end`)."""
        seed, name = self.strain.seed, self.channel.name
        found = schedule.poisson(
            (seed, "transients", name),
            self.strain.settings.channel_trigger_rate,
            start,
            end,
            lambda random, gps: (gps, glitches.power_law(random, OWN_SNR)),
        )
        for gps, snr in self._causes(start - 1, end + 1):
            lag, gain = generator(seed, "response", name, repr(gps)).standard_normal(2)
            found.append((gps + JITTER * lag, snr * COUPLING[self.channel.role] * math.exp(COUPLING_SCATTER * gain)))
        time, snr = np.array(sorted(each for each in found if start <= each[0] < end)).reshape(-1, 2).T
        return time, snr

    def _causes(self, start: float, end: float) -> list[tuple[float, float]]:
        """The time and SNR in the strain of all that the channel responds to."""
        strain = self.strain
        site = strain.seed, strain.settings, strain.detector
        if self.channel.role == "useless":
            return []
        if self.channel.role == "witness":
            return [(each.gps, each.snr) for each in schedule.glitches(*site, self.channel.source, start, end)]
        local = strain.glitches(start, end) + schedule.hardware_injections(*site, start, end)
        causes = [(each.gps, each.snr) for each in local]
        frequencies = np.arange(10, strain.sample_rate / 2, 0.25)
        for burst in schedule.bursts(strain.seed, strain.settings, start, end):
            _, signal = project(burst, strain.detector, strain.sample_rate)
            snr = optimal_snr(signal, strain.sample_rate, frequencies, strain.psd(frequencies, burst.gps))
            causes.append((burst.arrival(strain.detector), snr))
        return causes

    def read(self, start: int, end: int) -> tuple[Samples, int]:
        """The samples between two whole GPS seconds, and their rate."""
        seed, name, rate = self.strain.seed, self.channel.name, self.channel.sample_rate
        data = np.zeros((end - start) * rate)
        for cell in range(start // _CELL, -(-end // _CELL)):
            add(data, start, rate, cell * _CELL, generator(seed, "noise", name, cell).standard_normal(_CELL * rate))
        shape = glitches.sine_gaussian(rate, rate * generator(seed, "resonance", name).uniform(0.15, 0.3), 6)
        for gps, snr in zip(*self.triggers(start - 2, end + 2), strict=True):
            second = math.floor(gps)
            add(data, start, rate, *place(snr * shape, rate, second, gps - second - len(shape) // 2 / rate, rate))
        return data, rate
