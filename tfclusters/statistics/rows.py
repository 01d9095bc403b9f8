"""The records that limits are drawn from, and the rows in which they are given. docs/outputs.md has the columns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

#: A waveform with less than this share of its energy in the searched band gets a warning.
MOSTLY_IN_BAND = 0.5
#: Below this `comoving_share`, Euclidean space is not good enough.
EUCLIDEAN = 0.9


class Background(NamedTuple):
    """How many slid candidates are `louder` than or equal to each `rank`. Times are in seconds."""

    livetime_s: float
    background_livetime_s: float
    rank: NDArray[np.float64]
    louder: NDArray[np.int64]


class Threshold(NamedTuple):
    """The rank from which candidates count, and how many of them noise gives in `livetime_s`."""

    rank: float
    far_hz: float
    background: float
    background_error: float
    livetime_s: float


class Loudest(NamedTuple):
    """The loudest candidate's rank, the noise expected above it, and how fast that falls for each unit of rank."""

    rank: float
    background: float
    background_slope: float


class CountLimit(NamedTuple):
    """The interval on the rate of detectable bursts. A number that cannot be given is None, and `reason` says why."""

    confidence: float
    observed: int | None = None
    background: float | None = None
    background_error: float | None = None
    rate_per_day: float | None = None
    low_per_day: float | None = None
    expected_rate_per_day: float | None = None
    excess: bool | None = None
    p_value: float | None = None
    threshold_rank: float | None = None
    threshold_far_hz: float | None = None
    livetime_s: float | None = None
    reason: str | None = None
    known_detections: int = 0


class WaveformRow(NamedTuple):
    """What a run says of one waveform. hrss is per root hertz."""

    waveform: str
    frequency_hz: float
    injected: int
    found: int
    hrss50: float | None = None
    hrss50_low: float | None = None
    hrss50_high: float | None = None
    hrss90: float | None = None
    hrss90_low: float | None = None
    hrss90_high: float | None = None
    energy_msun: float | None = None
    energy_msun_low: float | None = None
    energy_msun_high: float | None = None
    range_mpc: float | None = None
    rate_per_mpc3_year: float | None = None
    expected_rate_per_mpc3_year: float | None = None
    loudest_event_rate_per_mpc3_year: float | None = None
    note: str | None = None
    loudest_event_note: str | None = None
    own_amplitude: bool = False
    emission: str | None = None
    in_band: float | None = None
    comoving_share: float | None = None
    kind: str | None = None
    hrss_at_1mpc: float | None = None  # this and the rest are for a source with its own amplitude
    distance50_mpc: float | None = None
    distance50_mpc_low: float | None = None
    distance50_mpc_high: float | None = None
    distance90_mpc: float | None = None
    distance90_mpc_low: float | None = None
    distance90_mpc_high: float | None = None


class SensitivityRow(NamedTuple):
    """A waveform at one false-alarm rate. `note` says why it has no hrss."""

    waveform: str
    far_hz: float
    injected: int
    found: int
    hrss50: float | None = None
    hrss50_low: float | None = None
    hrss50_high: float | None = None
    note: str | None = None


class ListTest(NamedTuple):
    """Of so many `targets`, the `best` few are least like noise. The `p_value` allows for that choice."""

    targets: int
    best: int
    p_value: float


class TargetLimit(NamedTuple):
    """What a target's window says of one waveform. hrss is per root hertz."""

    waveform: str
    frequency_hz: float
    injected: int
    found: int
    hrss50: float | None = None
    hrss50_low: float | None = None
    hrss50_high: float | None = None
    hrss90: float | None = None
    hrss90_low: float | None = None
    hrss90_high: float | None = None
    hrss_limit: float | None = None
    distance_mpc: float | None = None
    energy_msun: float | None = None
    own_amplitude: bool = False
    note: str | None = None
    emission: str | None = None
    beamed_distance_mpc: float | None = None
    beamed_energy_msun: float | None = None
    in_band: float | None = None
    withheld: bool = False


class EfficiencyRow(NamedTuple):
    """One bin of hrss, with its 68 % binomial interval."""

    waveform: str
    hrss: float
    hrss_start: float
    hrss_end: float
    injected: int
    found: int
    efficiency: float
    low: float
    high: float


class ExclusionRow(NamedTuple):
    """The fitted efficiency at one hrss, and the rates that are ruled out there."""

    waveform: str
    hrss: float
    fit: float | None
    fit_low: float | None
    fit_high: float | None
    efficiency_bound: float | None
    rate_per_day: float | None
    expected_rate_per_day: float | None
    loudest_event_rate_per_day: float | None


@dataclass(frozen=True)
class VolumeRow:
    """A population at one false-alarm rate. What too few injections measure is None."""

    population: str
    far_hz: float | None
    injected: int
    found: int | None
    distance_mpc: float | None = None
    distance_error_mpc: float | None = None
    volume_mpc3: float | None = None
    volume_error_mpc3: float | None = None
    volume_time_mpc3_year: float | None = None
    volume_time_error_mpc3_year: float | None = None
    effective_snr: float | None = None
    effective_snr_error: float | None = None
    comoving_share: float | None = None


@dataclass(frozen=True)
class PopulationRow(VolumeRow):
    """A population at the run's threshold, and the rates that it is limited to: as counted, and in noise alone."""

    rate_per_mpc3_year: float | None = None
    expected_rate_per_mpc3_year: float | None = None
    note: str | None = None
    sources: str = ""
