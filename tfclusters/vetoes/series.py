"""Find an auxiliary channel's triggers with the detector that searches the strain."""

import numpy as np

from tfclusters import intervals
from tfclusters.clustering.settings import SearchSettings
from tfclusters.conditioning.settings import ConditioningSettings, working_rate
from tfclusters.errors import InputError
from tfclusters.intervals import Intervals
from tfclusters.site.blocks import Reader
from tfclusters.site.pipeline import SiteSearch
from tfclusters.vetoes.triggers import Triggers

SLOWEST = 16  # Hz
FASTEST = 2048  # Hz; a faster channel is resampled to this


def channel_settings(sample_rate: int) -> tuple[ConditioningSettings, SearchSettings]:
    """Settings scaled to the channel: its whole band, in three resolutions, with nothing gated."""
    rate = min(working_rate(sample_rate), FASTEST)
    conditioning = ConditioningSettings(
        sample_rate=rate, highpass=min(5, rate / 32), fft_length=max(2, 256 // rate), block=256, gate_threshold=None
    )
    shortest = max(1 / 64, 8 / rate)
    resolutions = [min(shortest * factor, 1) for factor in (1, 4, 16)]
    return conditioning, SearchSettings.from_section({"resolutions": resolutions, "band": (0, rate / 2)})


def find_triggers(
    name: str, read: Reader, sample_rate: int, segments: Intervals, spans: Intervals, min_snr: float
) -> tuple[Triggers, float]:
    """The triggers in `spans`, conditioned on the data in `segments`, and the seconds that could be searched."""
    if sample_rate < SLOWEST:
        raise InputError(
            f"{name} is sampled at {sample_rate} Hz, and an auxiliary channel needs at least {SLOWEST} Hz. "
            "Resample it, or list the other channels under `auxiliary.channels`."
        )
    search = SiteSearch(read, segments, *channel_settings(sample_rate))
    found, searched = [np.empty((2, 0))], 0.0
    for start, end in spans:
        for block in search.overlapping(start, end):
            part = max(start, block.start), min(end, block.end)
            events = search.events(*part)
            events = events[events["snr"] >= min_snr]
            found.append(np.array([events["time"], events["snr"]]))
            searched += intervals.duration(intervals.subtract(part, intervals.union(*search.dead(block).values())))
    return Triggers(*np.hstack(found)), searched
