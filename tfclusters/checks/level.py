"""Whether a detector's noise is at a level that strain can have."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from tfclusters.conditioning.settings import ASD_STEP
from tfclusters.errors import InputError

_BAND = 70, 300  # Hz
#: The median ASD in that band, per root hertz, from each site's early runs to its planned upgrades.
USUAL = {
    **dict.fromkeys("HLI", (1e-24, 5e-22)),
    "V": (1e-24, 1e-21),
    "K": (1e-24, 1e-20),
    "G": (5e-23, 5e-20),
    "T": (1e-22, 1e-18),
    "E": (1e-25, 1e-22),
}
_IMPOSSIBLE = 10  # times beyond the usual
_UNLIKE = 10  # the ratio of two detectors that are built alike
_TWINS = "H1", "L1"
_ARMS = {"H1": 3995, "H2": 2009, "L1": 3995, "I1": 4000, "V1": 3000, "K1": 3000, "G1": 1200}  # m; GEO's are folded
_PYCBC_FACTOR = 2.0**69
_WHITENED = 1e-4, 1e2  # the ASDs that whitened data has, in any of the usual conventions
_FLAT = 3.0  # the ratio of the spectrum's last to its first decile


class NotStrainError(InputError):
    """Its `finding` is the message's first sentence, without the remedy."""

    @property
    def finding(self) -> str:
        return str(self).partition(". ")[0] + "."


def level(inverse_asd: NDArray[np.float64]) -> float | None:
    """The median ASD from 70 to 300 Hz, or over the whole spectrum if it has nothing there."""
    inside = inverse_asd[_BAND[0] // ASD_STEP : _BAND[1] // ASD_STEP]
    passed = inside[inside > 0] if inside.any() else inverse_asd[inverse_asd > 0]
    return float(1 / np.median(passed)) if len(passed) else None


def looks_whitened(inverse_asd: NDArray[np.float64]) -> bool:
    """Whether a spectrum is flat, and at a level near 1. Real strain is neither, in any unit."""
    passed, asd = inverse_asd[inverse_asd > 0], level(inverse_asd)
    if asd is None or not _WHITENED[0] < asd < _WHITENED[1]:
        return False
    # A band-pass after the whitening leaves wide slopes, so the flat part need only be the loudest octave.
    loudest = np.sort(passed)[: max(min(len(passed) * 9 // 10, 200 // ASD_STEP), 1)]
    return bool(loudest[-1] < _FLAT**0.5 * loudest[len(loudest) // 10] and np.median(loudest) * asd < _FLAT)


def stand_in(inverse_asd: NDArray[np.float64]) -> NDArray[np.float64]:
    """A smooth spectrum like Advanced LIGO's, in place of the one that whitening has removed."""
    frequency = ASD_STEP * (np.arange(len(inverse_asd)) + 0.5)
    return np.where(inverse_asd > 0, 1 / (4e-24 * np.sqrt(1 + (45 / frequency) ** 6 + (frequency / 500) ** 2)), 0)


def _beyond(detector: str, asd: float) -> float:
    """How many times the level lies outside the usual range; 1 within it."""
    low, high = USUAL[detector[0]]
    return max(low / asd, asd / high, 1)


def _complaint(detector: str, asd: float) -> str:
    low, high = USUAL[detector[0]]
    key = f"`detectors.{detector}.scale`"
    remedy = f"If it is in other units, set {key} to the factor that makes it strain."
    if detector in _ARMS and _beyond(detector, asd / _ARMS[detector]) == 1:
        remedy = f"If its units are metres, set {key} to 1/{_ARMS[detector]}."
    elif _beyond(detector, asd / _PYCBC_FACTOR) == 1:
        remedy = f"If its units are PyCBC's, which is strain times 2^69, set {key} to {1 / _PYCBC_FACTOR:.7g}."
    return (
        f"{detector}'s noise is {asd:.2g} per root hertz from {_BAND[0]} to {_BAND[1]} Hz, where its strain has "
        f"{low:g} to {high:g}. {remedy}"
    )


def refuse_impossible(detector: str, levels: Sequence[float], gps: float) -> None:
    """Stop if most of these blocks' levels cannot be strain."""
    impossible = [asd for asd in levels if _beyond(detector, asd) > _IMPOSSIBLE]
    if 2 * len(impossible) > len(levels):
        raise NotStrainError(
            f"Up to GPS {gps:.0f}, {_complaint(detector, float(np.median(impossible)))} If it is whitened, or truly "
            f"strain, set `detectors.{detector}.units` to `whitened` or `strain`."
        )


def unusual(detector: str, levels: Sequence[float]) -> list[str]:
    """Warnings about the levels of all of a detector's blocks."""
    if not len(levels):
        return []
    if _beyond(detector, asd := float(np.median(levels))) > 1:
        return [f"{_complaint(detector, asd)} Until then, hrss, distances and ranks are wrong."]
    if odd := [asd for asd in levels if _beyond(detector, asd) > _IMPOSSIBLE]:
        part = f"In {len(odd)} of {len(levels)} blocks"
        return [f"{part}, {_complaint(detector, float(np.median(odd)))} Check that all its files have the same units."]
    return []


def unlike(levels: Mapping[str, float | None]) -> list[str]:
    """A warning if detectors that are built alike differ more than they ever have."""
    one, other = (levels.get(name) for name in _TWINS)
    if not (one and other) or abs(math.log(one / other)) < math.log(_UNLIKE):
        return []
    louder, quieter = _TWINS if one > other else _TWINS[::-1]
    return [
        f"{louder}'s noise is {max(one / other, other / one):.3g} times {quieter}'s, though they are built alike. "
        "Check that both are in units of strain; each detector's `scale` converts them."
    ]


def no_injections(detector: str) -> InputError:
    """The error for injections into whitened data."""
    return InputError(
        f"{detector}'s data is whitened, so no signal of a known hrss or distance can be added to it. "
        "Give the strain itself, or remove `injections`; with `targets`, set `injections.count` to 0."
    )


def is_whitened(units: str | None, inverse_asd: NDArray[np.float64]) -> bool:
    """Whether data came whitened, going by the `units` that the config states, or else by its spectrum."""
    return looks_whitened(inverse_asd) if units is None else units == "whitened"


class LevelWatch:
    """Stops a job of so many `blocks` as soon as it is plain that its data, of no stated `units`, is not strain."""

    _ENOUGH_BLOCKS = 4  # so that one bad stretch does not stop a run

    def __init__(self, detector: str, units: str | None, blocks: int) -> None:
        self._detector, self._watching, self._left = detector, units is None, blocks
        self._levels: list[float] = []

    def see(self, inverse_asd: NDArray[np.float64], whitened: bool, end: int) -> None:
        """Add the next block, which ends at that GPS time."""
        self._left -= 1
        if self._watching and not whitened and (asd := level(inverse_asd)):
            self._levels.append(asd)
        if len(self._levels) >= self._ENOUGH_BLOCKS or not self._left:
            refuse_impossible(self._detector, self._levels, end)
