"""How one detector's search behaved over a run, gathered in bounded memory."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tfclusters import intervals
from tfclusters.clustering.events import Events
from tfclusters.clustering.settings import SearchSettings
from tfclusters.clustering.spectrogram import grids
from tfclusters.conditioning.frames import FRAMES_HZ
from tfclusters.conditioning.nonstationarity import LOG_STEP
from tfclusters.conditioning.settings import ASD_STEP
from tfclusters.seeds import GOLDEN
from tfclusters.site.behaviour import Behaviour, EventSample, Resolution, Restless, Spectrum

Predictor = Callable[[SearchSettings], Mapping[float, float | None]]

_LOUDEST, _OTHERS = 1000, 3000
_SPECTRA = 2000
_RESTLESS_POWER, _RESTLESS_SHARE = 2, 0.1  # a restless band's noise is so much higher for this share of the time
_RESTLESS_STEPS = int(np.log(_RESTLESS_POWER) / LOG_STEP)
_FILTER_SLOPE = 16  # Hz


def _with_nulls(values: NDArray[np.float64]) -> list[float | None]:
    return [float(value) if np.isfinite(value) else None for value in values]


class Diagnostics:
    """Add each block and its events, in time order, and then ask for the `summary`."""

    def __init__(self, settings: SearchSettings, sample_rate: int) -> None:
        self.settings, self.grids = settings, grids(settings, sample_rate)
        rows = sum(len(grid.p) for grid in self.grids)
        self._events, self._blocks, self._seconds = 0, 0, 0.0
        self._counts = np.zeros(len(self.grids), dtype=np.int64)
        self._row_seconds, self._levels, self._black = np.zeros((3, rows))
        self._spectra: list[NDArray[np.float64]] = []
        self._spectrum_stride = 1
        self._swollen = np.zeros(sample_rate // 2 // ASD_STEP)  # seconds
        self._sample = np.empty((0, 4))  # time, frequency, SNR, and a lot drawn from the event's number

    def add_block(
        self, livetime: float, counts: NDArray[np.int64], rows: NDArray[np.floating], inverse_asd: NDArray[np.float64]
    ) -> None:
        """See site.pipeline.BlockResult."""
        if not livetime:
            return
        searched = np.isfinite(rows[:, 0])
        self._seconds += livetime
        self._counts += counts
        self._row_seconds += searched * livetime
        self._levels += np.where(searched, rows[:, 0], 0) * livetime
        self._black += rows[:, 1]
        if self._blocks % self._spectrum_stride == 0:
            self._spectra.append(inverse_asd)
        if len(self._spectra) > _SPECTRA:
            self._spectra, self._spectrum_stride = self._spectra[::2], 2 * self._spectrum_stride
        self._blocks += 1

    def add_noise_rise(self, noise_rise: NDArray[np.uint8]) -> None:
        """See conditioning.nonstationarity."""
        self._swollen += np.add.reduce(noise_rise > _RESTLESS_STEPS, dtype=np.int32) / FRAMES_HZ

    def add_events(self, events: Events) -> None:
        """Keep the loudest events, and an even sample of the others."""
        lots = (self._events + np.arange(len(events))) * GOLDEN % 1
        self._events += len(events)
        self._sample = np.vstack(
            [self._sample, np.column_stack([events["time"], events["frequency"], events["snr"], lots])]
        )
        if len(self._sample) > 4 * _OTHERS:
            self._thin()

    def _thin(self) -> None:
        loudest, drawn = (np.argsort(key, kind="stable") for key in (-self._sample[:, 2], self._sample[:, 3]))
        self._sample = self._sample[np.union1d(loudest[:_LOUDEST], drawn[:_OTHERS])]

    def _spectrum(self) -> Spectrum:
        if not self._spectra:
            return Spectrum(*np.empty((4, 0)))
        gains = np.quantile(self._spectra, [0.95, 0.5, 0.05], axis=0)
        # The first and last bands that pass are on the filters' slopes.
        passed = np.flatnonzero(gains[2] > 0)[1:-2]
        low, median, high = 1 / gains[:, passed]
        return Spectrum((passed + 0.5) * ASD_STEP, low, median, high)

    def _band(self, low: float, high: float) -> tuple[float, float]:
        """The planned band, less what the data's own filters have emptied."""
        passed = ASD_STEP * np.flatnonzero(np.median(self._spectra, axis=0) if self._spectra else [])
        if len(passed) and low + _FILTER_SLOPE < passed[0] < high:
            low = int(passed[0])
        if len(passed) and low < passed[-1] + ASD_STEP < high - _FILTER_SLOPE:
            high = int(passed[-1]) + ASD_STEP
        return low, high

    def _restless(self, band: Sequence[float]) -> list[Restless]:
        share = self._swollen / max(self._seconds, 1)
        return [
            Restless(ASD_STEP * first, ASD_STEP * last, min(share[first:last].max(), 1))
            for first, last in intervals.runs(share > _RESTLESS_SHARE)
            if ASD_STEP * first < band[1] and ASD_STEP * last > band[0]
        ]

    def _resolution(self, resolution: float, predicted: float | None) -> Resolution:
        maps = [index for index, grid in enumerate(self.grids) if grid.resolution == resolution]
        grid = self.grids[maps[0]]
        first = sum(len(each.p) for each in self.grids[: maps[0]])
        rows = slice(first, first + len(grid.p))
        with np.errstate(invalid="ignore", divide="ignore"):
            threshold = self._levels[rows] / self._row_seconds[rows]
            black_fraction = self._black[rows] / (self._row_seconds[rows] * grid.sample_rate / grid.step)
        # One map stands for its resolution: the shifted maps see the same noise, so their counts are not independent.
        count = int(self._counts[maps[0]])
        return Resolution(
            resolution=resolution,
            frequency=grid.frequencies,
            threshold=_with_nulls(threshold),
            p=grid.p,
            black_fraction=_with_nulls(black_fraction),
            count=count,
            seconds=self._seconds,
            measured_hz=count / self._seconds if self._seconds else 0.0,
            predicted_hz=predicted,
        )

    def summary(self, livetime: float, planned_band: tuple[float, float], predict: Predictor) -> Behaviour:
        """The spectrum, each resolution's thresholds and rate beside its predicted rate, and a sample of events."""
        self._thin()
        band = self._band(*planned_band)
        predicted = predict(replace(self.settings, band=band))
        resolutions = sorted({grid.resolution for grid in self.grids})
        return Behaviour(
            livetime_s=livetime,
            events=self._events,
            spectrum=self._spectrum(),
            band=band,
            restless=self._restless(band),
            band_vetoes=[list(each) for each in self.settings.band_vetoes],
            resolutions=[self._resolution(each, predicted.get(each)) for each in resolutions],
            sample=EventSample(*self._sample.T[:3]),
        )
