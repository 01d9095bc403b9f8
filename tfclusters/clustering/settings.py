"""The detector's settings, checked, and what they mean for each row of a map."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tfclusters.data.records import Section
from tfclusters.errors import InputError

Probability = float | Callable[[Any], Any] | Sequence[Sequence[float]]

PAPER_DELTA = (0, 0, 0, 0, 0, 0, 2, 3, 4, 4)
PRESETS: dict[str, dict[str, Any]] = {
    "default": {
        "resolutions": (1 / 128, 1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4),
        "offsets": 2,
        "p": 0.05,
        "sigma": 2,
        "delta": (0,),
        "min_power": 5.0,
        "band": (24, 4096),  # half of the highest sample rate
        "sweeps": True,
        "follow_noise": True,
    },
    "paper": {"resolutions": (1 / 32,), "offsets": 1, "p": 0.1, "sigma": 5, "delta": PAPER_DELTA, "band": (32, 1024)},
}
# Black pixels percolate at 0.593, and well before that a cluster no longer belongs to one time and frequency.
MAX_P = 0.3


@functools.cache
def _pairs_of_sizes(sigma: int) -> tuple[NDArray[np.intp], ...]:
    return np.triu_indices(sigma - 1)


def distance_matrix(sigma: int, delta: Sequence[int]) -> NDArray[np.int64]:
    """Unpack `delta` into a symmetric matrix indexed by the sizes of two clusters."""
    if sigma != int(sigma) or sigma < 1:
        raise InputError(f"sigma is {sigma!r}; it must be a whole number of pixels, at least 1.")
    sigma = int(sigma)
    entries = sigma * (sigma - 1) // 2
    values = np.asarray(delta, dtype=float)
    if values.shape != (entries,):
        raise InputError(
            f"delta has {values.size} entries, and sigma = {sigma} needs a list of {entries}: one for each pair of "
            "sizes below sigma, in the order 1-1, 1-2, ..., 2-2, ... Use zeros to link nothing."
        )
    if not np.all(np.isfinite(values) & (values >= 0) & (values == np.floor(values))):
        raise InputError(f"delta is {list(delta)}; its entries must be whole numbers of pixels, at least 0.")
    matrix = np.zeros((sigma, sigma), dtype=np.int64)
    smaller, larger = _pairs_of_sizes(sigma)
    matrix[smaller + 1, larger + 1] = matrix[larger + 1, smaller + 1] = values
    return matrix


def default_delta(sigma: int, preset: str) -> tuple[int, ...]:
    """The preset's distances if `sigma` is the preset's, and otherwise no linking."""
    chosen = PRESETS[preset]
    return chosen["delta"] if sigma == chosen["sigma"] else (0,) * max(int(sigma * (sigma - 1) // 2), 0)


def _check_probabilities(p: NDArray[np.float64]) -> None:
    wrong = p[~((p >= 0) & (p <= MAX_P))]
    if wrong.size:
        raise InputError(
            f"p is {wrong[0]:g}; it must lie between 0 and {MAX_P}, above which noise clusters run together "
            "(percolate). Values from 0.01 to 0.1 are usual."
        )


@dataclass(frozen=True)
class SearchSettings:
    """Everything that decides which events a whitened series gives. Times are in seconds, frequencies in Hz."""

    resolutions: Sequence[float]
    p: Probability
    sigma: int
    delta: Sequence[int]
    offsets: int = 1
    alpha: float = 0.0
    min_power: float = 0.0
    window: str | tuple[Any, ...] = "boxcar"
    overlap: float = 0.0
    band: Sequence[float] | None = None
    band_vetoes: Sequence[Sequence[float]] = ()
    sweeps: bool = False
    follow_noise: bool = False

    def __post_init__(self) -> None:
        distance_matrix(self.sigma, self.delta)
        for name in ("alpha", "overlap"):
            if not 0 <= getattr(self, name) < 1:
                raise InputError(f"{name} is {getattr(self, name)}; it must be at least 0 and less than 1.")
        bands = [("band_vetoes", band) for band in self.band_vetoes]
        for name, band in bands if self.band is None else [("band", self.band), *bands]:
            if np.shape(band) != (2,) or not band[0] < band[1]:
                raise InputError(f"{name} has {band}; a band is [low, high] in Hz, with the lower frequency first.")
        if not callable(self.p):
            table = np.asarray(self.p, dtype=float)
            if table.ndim and (table.ndim != 2 or table.shape[1] != 2 or not len(table)):
                raise InputError("p must be a number, or a list of [frequency in Hz, p] pairs.")
            _check_probabilities(table[:, 1] if table.ndim else table.reshape(1))

    @classmethod
    def from_section(
        cls, section: Section, p: Probability | None = None, band_vetoes: Sequence[Sequence[float]] = ()
    ) -> "SearchSettings":
        """Apply the `search` settings, and a detector's own `p` and vetoed bands, on top of the preset."""
        preset = section.get("preset", "default")
        given = {key: value for key, value in section.items() if value is not None and key not in ("preset", "rate")}
        values = {**PRESETS[preset], **given}
        values["delta"] = tuple(given.get("delta", default_delta(values["sigma"], preset)))
        for resolution in values["resolutions"]:
            if not 2**-10 <= resolution <= 1 or not math.log2(resolution).is_integer():
                nearest = 2.0 ** min(max(round(math.log2(resolution)), -10), 0)
                raise InputError(
                    f"search.resolutions has {resolution}; use powers of two from 1/1024 to 1 s, such as {nearest}."
                )
        values["resolutions"] = tuple(sorted(set(values["resolutions"])))
        if p is not None:
            values["p"] = p
        return cls(**values, band_vetoes=band_vetoes or ())

    @property
    def maps(self) -> list[tuple[float, float]]:
        """The resolution and the time offset of each map."""
        return [
            (resolution, resolution * (1 - self.overlap) * shift / self.offsets)
            for resolution in self.resolutions
            for shift in range(self.offsets)
        ]

    def rows(self, resolution: float, sample_rate: float) -> NDArray[np.intp]:
        """The Fourier bins whose centres are in the band. DC and Nyquist are never among them."""
        bins = np.arange(1, (round(resolution * sample_rate) + 1) // 2)
        if self.band is None:
            return bins
        return bins[(bins >= self.band[0] * resolution - 1e-9) & (bins <= self.band[1] * resolution + 1e-9)]

    def row_probabilities(self, resolution: float, sample_rate: float) -> NDArray[np.float64]:
        """The black-pixel probability of each of `rows`; 0 where a row touches a vetoed band."""
        frequencies = self.rows(resolution, sample_rate) / resolution
        if callable(self.p):
            p = np.array([self.p(frequency) for frequency in frequencies], dtype=float)
            _check_probabilities(p)
        elif np.ndim(self.p):
            table = np.asarray(self.p, dtype=float)
            table = table[np.argsort(table[:, 0], kind="stable")]
            p = np.interp(frequencies, table[:, 0], table[:, 1])
        else:
            p = np.full(len(frequencies), self.p, dtype=float)
        half_row = 0.5 / resolution
        for low, high in self.band_vetoes:
            p[(frequencies + half_row > low) & (frequencies - half_row < high)] = 0
        return p
