"""A waveform as the user names it: its kind, its parameters and its range of amplitudes."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tfclusters.data.records import Section
from tfclusters.data.tables import choices
from tfclusters.errors import InputError, collected_notes, note
from tfclusters.simulation import waveforms
from tfclusters.simulation.entries import WaveformEntry
from tfclusters.simulation.waveforms import LONGEST, SOLAR_MASS_SECONDS, Samples, Wave
from tfclusters.statistics.astrophysics import KILOPARSEC

_TRACKS = "tone", "chirp", "spin_down"
_FEWEST_CYCLES = 10  # of one of those, so that it fades over half a cycle or more
_BRAKING_INDEX = 5.0  # of a star that loses its energy to gravitational waves
_LARGEST_STRAIN = 1e-10  # between any strain at the Earth, and any strain times distance in cm

#: For each kind, the parameters that it needs and those that it may have.
PARAMETERS = {
    "sine_gaussian": (("frequency", "q"), ("polarization",)),
    "gaussian": (("duration",), ()),
    "white_noise_burst": (("band", "duration"), ("edges", "envelope")),
    "tone": (("frequency", "duration"), ("polarization",)),
    "chirp": (("frequencies", "duration"), ("index", "polarization")),
    "spin_down": (("frequency", "duration", "tau"), ("index", "polarization")),
    "ringdown": (("frequency", "duration"), ("polarization",)),
    "merger": (("masses",), ("spins", "low_frequency")),
    "file": (("file",), ("at_kpc", "unit", "highpass")),
}


@dataclass(frozen=True)
class Family(WaveformEntry):
    """Bursts that differ only in amplitude, direction, orientation and, for noise bursts, realisation."""

    @classmethod
    def from_entry(cls, entry: Section, where: str = "waveform") -> "Family":
        """Check one entry of a list of waveforms. `where` names it in messages."""
        given: dict[str, Any] = {
            key: tuple(value) if isinstance(value, list) else value for key, value in entry.items() if value is not None
        }
        kind = given.get("kind")
        if kind not in PARAMETERS:
            raise InputError(f"{where}: set `kind` to one of {', '.join(PARAMETERS)}.")
        needed, optional = PARAMETERS[kind]
        if missing := [key for key in needed if key not in given]:
            raise InputError(f"{where}: a {kind} needs {' and '.join(f'`{key}`' for key in missing)}.")
        if extra := sorted(set(given) - {"kind", "name", "hrss", *needed, *optional}):
            raise InputError(f"{where}: a {kind} has no `{extra[0]}`. It takes {', '.join(needed + optional)}.")
        if isinstance(given.get("hrss"), int | float):
            given["hrss"] = (given["hrss"],) * 2
        family = cls(**given)
        if family.envelope == "flat" and given.get("edges") == "gaussian":
            raise InputError(f"{where}: noise with a flat `envelope` has sharp `edges`. Leave `edges` out.")
        family._check(where)
        return replace(family, name=family.name or family._usual_name())

    def _check(self, where: str) -> None:
        if not 0 < self.hrss[0] <= self.hrss[1]:
            raise InputError(f"{where}: give `hrss` as [lowest, highest], both above zero.")
        if self.kind == "white_noise_burst" and (self.band[1] - self.band[0]) * self.duration < 2 / math.pi:
            raise InputError(
                f"{where}: give `band` as [low, high], with (high - low) times `duration` at least 0.64. "
                "No signal is both shorter and narrower."
            )
        if self.kind == "ringdown" and self.frequency * self.duration < 0.25:
            raise InputError(f"{where}: the ringdown dies within a quarter of a cycle. Raise `duration`.")
        if self.kind == "spin_down" and self._index <= 1:
            raise InputError(f"{where}: a spin-down's braking `index` is above 1. For any other law, use a `chirp`.")
        if self.kind in _TRACKS and np.mean(self._ends) * self.duration < _FEWEST_CYCLES:
            raise InputError(
                f"{where}: it has under {_FEWEST_CYCLES} cycles. Raise `duration`, or use a `sine_gaussian`."
            )
        if self.at_kpc and self.unit:
            raise InputError(f"{where}: a file holds either strain `at_kpc` or strain times distance in a `unit`.")
        if self.kind != "file" and self.seconds > LONGEST:  # a file is checked when it is read
            remedy = {"merger": "Raise `low_frequency`", "sine_gaussian": "Lower `q`"}.get(
                self.kind, "Lower `duration`"
            )
            raise InputError(f"{where} would last {self.seconds:.0f} s, and the limit is {LONGEST} s. {remedy}.")

    @property
    def _index(self) -> float:
        return (_BRAKING_INDEX if self.kind == "spin_down" else 0) if self.index is None else self.index

    @property
    def _ends(self) -> tuple[float, float]:
        """The first and last frequency of a tone, a chirp or a spin-down."""
        if self.kind == "spin_down":
            return self.frequency, self.frequency * (1 + self.duration / self.tau) ** (1 / (1 - self._index))
        return self.frequencies if self.kind == "chirp" else (self.frequency, self.frequency)

    def _usual_name(self) -> str:
        ending = "" if self.polarization == "linear" else f"_{self.polarization}"
        milliseconds = f"{1e3 * self.duration:g}ms"
        lasting = f"{self.duration:g}s" + ("" if self.index is None else f"_n{self.index:g}") + ending
        spinning = f"_spins{self.spins[0]:g},{self.spins[1]:g}" if any(self.spins) else ""
        return {
            "sine_gaussian": f"SG{self.frequency:g}Q{self.q:g}{ending}",
            "gaussian": f"GA{milliseconds}",
            "white_noise_burst": f"WNB{self.band[0]:g}-{self.band[1]:g}_{milliseconds}"
            + "_sharp" * (self.edges == "sharp" and self.envelope != "flat")
            + "_flat" * (self.envelope == "flat"),
            "tone": f"TONE{self.frequency:g}_{lasting}",
            "chirp": f"CHIRP{self.frequencies[0]:g}-{self.frequencies[1]:g}_{lasting}",
            "spin_down": f"SD{self.frequency:g}_tau{self.tau:g}_{lasting}",
            "ringdown": f"RD{self.frequency:g}_{milliseconds}{ending}",
            "merger": f"BBH{self.masses[0]:g}+{self.masses[1]:g}{spinning}",
            "file": Path(self.file).stem,
        }[self.kind]

    @property
    def seconds(self) -> float:
        """Roughly how long the waveform lasts."""
        if self.kind == "file":
            return self._tabulated().shape[1] / self.sample_rate
        if self.kind == "merger":
            return waveforms.chirp_time(waveforms.chirp_mass(*self.masses), self.low_frequency)
        if self.kind == "sine_gaussian":
            return 1.8 * self.q / self.frequency
        if self.kind in _TRACKS or self.envelope == "flat":
            return self.duration
        if self.kind == "ringdown":
            return min(12 * self.duration, LONGEST)
        return {"gaussian": 8, "white_noise_burst": 6}[self.kind] * self.duration

    @property
    def sample_rate(self) -> int:
        """The rate at which the waveform is made, whatever the detector's, so that every site sees the same one."""
        if self.kind == "sine_gaussian":
            highest = self.frequency * (1 + 5 / self.q)
        elif self.kind == "gaussian":
            highest = 1.2 / self.duration
        elif self.kind in _TRACKS or self.envelope == "flat":
            highest = 1.25 * max(*self._ends, self.band[1])
        elif self.kind == "white_noise_burst":
            highest = self.band[1] + 2 * (self.band[1] - self.band[0])
        elif self.kind == "ringdown":
            highest = 4 * self.frequency
        elif self.kind == "merger":
            highest = 0.2 / (SOLAR_MASS_SECONDS * sum(self.masses))  # where IMRPhenomD ends
        else:
            highest = 8192
        return int(2 ** np.clip(math.ceil(math.log2(2 * highest)), 11, 16))

    @property
    def pattern(self) -> str:
        """How the source spreads its energy over the sky: "rotating", "linear" (axisymmetric) or "isotropic"."""
        if self.kind == "merger" or self.polarization == "elliptical":
            return "rotating"
        return (
            "isotropic" if self.kind in ("white_noise_burst", "file") or self.polarization == "circular" else "linear"
        )

    @property
    def is_physical(self) -> bool:
        """Whether the waveform is a file whose amplitude is known."""
        return bool(self.at_kpc or self.unit)

    @property
    def strength(self) -> float | None:
        """hrss times distance, in metres per root hertz, of a file whose amplitude is known."""
        if not self.is_physical:
            return None
        samples = self._tabulated()
        peak = np.abs(samples).max()
        if (peak > _LARGEST_STRAIN) == bool(self.at_kpc):
            stated, remedy = ("strain", "unit: cm") if self.at_kpc else ("cm", "at_kpc")
            raise InputError(
                f"{self.file} reaches {peak:.2g}, which cannot be {stated}. Did you mean `{remedy}`? "
                "Otherwise convert it to one of the two."
            )
        return Wave(samples, self.sample_rate, 0).hrss * (self.at_kpc * KILOPARSEC or 0.01)

    def _tabulated(self) -> Samples:
        samples, notes = _from_file(self.file, self.sample_rate, self.highpass, choices.version(self.file))
        note(*notes)
        return samples

    def polarizations(self, inclination: float = 0, phase: float = 0, realisation: int = 1) -> tuple[Samples, float]:
        """Plus and cross at `sample_rate` with an hrss of 1, and the seconds from their first sample to their peak."""
        rate = self.sample_rate
        view = {"linear": (), "circular": (0, phase), "elliptical": (inclination, phase)}[self.polarization]
        if self.kind == "sine_gaussian":
            made = waveforms.sine_gaussian(rate, self.frequency, self.q, *view)
        elif self.kind == "gaussian":
            made = waveforms.gaussian(rate, self.duration)
        elif self.kind in _TRACKS:
            made = waveforms.track(rate, self._ends, self.duration, self._index, 2 * (self.kind == "spin_down"), *view)
        elif self.envelope == "flat":
            made = waveforms.flat_noise(rate, self.band, self.duration, realisation)
        elif self.kind == "white_noise_burst":
            noise = waveforms.band_limited_burst if self.edges == "sharp" else waveforms.white_noise_burst
            made = noise(rate, self.band, self.duration, realisation)
        elif self.kind == "ringdown":
            made = waveforms.ringdown(rate, self.frequency, self.duration, *view)
        elif self.kind == "merger":
            made = waveforms.merger(rate, self.masses, self.spins, self.low_frequency, inclination, phase)
        else:
            made = waveforms.unit_hrss(self._tabulated(), rate)
        if self.kind in ("sine_gaussian", "gaussian", "white_noise_burst", "tone", "chirp"):
            return made, made.shape[1] // 2 / rate
        # A lasting offset (memory) can be a file's largest strain, and is not what a detector hears.
        heard = np.gradient(made, axis=1) if self.kind == "file" else made
        return made, float(np.argmax(np.sum(heard**2, axis=0))) / rate


@functools.lru_cache(maxsize=64)
def _from_file(path: str, sample_rate: int, highpass: float, version: object) -> tuple[Samples, list[str]]:
    from tfclusters.data.models.waveforms import read_waveform

    with collected_notes() as notes:
        times, plus, cross = read_waveform(path)
    length = times[-1] - times[0]
    if not 4 / sample_rate <= length <= LONGEST:
        raise InputError(
            f"{path} lasts {length:g} s, and a waveform must last from {4 / sample_rate:.1g} to {LONGEST} s. "
            f"If its times are not in seconds, say so in the config:\n{choices.lines(path, {'time': 'column 1 (ms)'})}"
        )
    return waveforms.tabulated(sample_rate, times, plus, cross, highpass), notes


def families(entries: Sequence[Section], where: str) -> list[Family]:
    """Check a list of waveforms, whose names must differ."""
    found = [Family.from_entry(entry, f"{where}[{index}]") for index, entry in enumerate(entries)]
    names = [family.name for family in found]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{where}: two waveforms are called {twice[0]!r}. Give each its own `name`.")
    return found
