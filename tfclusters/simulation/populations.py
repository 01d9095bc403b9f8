"""Sources uniform in volume, drawn where they can be seen, each with the volume that it stands for.

Almost all of a volume's sources are too faint to find. So each injection is picked from several candidates, with a
preference for those that face the detectors, and is put no farther than where its optimal SNR falls to `least_snr`.
Both choices are undone by its weight, so the mean weight of those found is an unbiased estimate of the volume seen.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tfclusters.data.models.injection_rows import Binary
from tfclusters.data.records import Section
from tfclusters.errors import InputError
from tfclusters.network.geometry import lal_detector
from tfclusters.seeds import generator
from tfclusters.simulation import mergers
from tfclusters.simulation.candles import candle
from tfclusters.simulation.entries import PopulationEntry
from tfclusters.simulation.families import Family
from tfclusters.simulation.injections import Burst, DistanceRange, Injection
from tfclusters.simulation.noise import curve_psd
from tfclusters.simulation.waveforms import SOLAR_MASS_SECONDS, Samples, chirp_mass
from tfclusters.statistics.astrophysics import MEGAPARSEC, beaming

#: The chirp mass of two stars of 1.4 solar masses, to which a chirp distance refers.
REFERENCE_CHIRP_MASS = 1.2188
_CANDIDATES = 32
_ANY_CANDIDATE = 0.1  # share of the picks that ignore the preference, which bounds the weights
_SHARED_KEYS = ("count", "distance", "least_snr")
_MERGER_KEYS = ("approximant", "mass1", "mass2", "spin", "spin_directions", "low_frequency", "chirp_distance")

Range = tuple[float, float]


@functools.cache
def _inspiral_power() -> tuple[Samples, Samples]:
    """Frequencies, and the squared SNR of an inspiral up to each, in arbitrary units and a typical spectrum."""
    frequencies = np.arange(10.0, 2048)
    return frequencies, np.cumsum(frequencies ** (-7 / 3) / curve_psd("aligo_o3", frequencies))


@dataclass(frozen=True)
class Mergers:
    """Binaries with each mass (redshifted, in solar masses) and the size of each spin uniform in a range."""

    mass1: Range
    mass2: Range
    spin: Range = (0, 0)
    spin_directions: str = PopulationEntry.spin_directions
    approximant: str = PopulationEntry.approximant
    low_frequency: float = PopulationEntry.low_frequency

    def loudness(self, masses: Samples) -> Samples:
        """Roughly, and in any unit, the SNR of binaries [(first, second), binary] at one distance and orientation."""
        ringing = 0.1 / (SOLAR_MASS_SECONDS * masses.sum(axis=0))
        return np.asarray(chirp_mass(*masses) ** (5 / 6) * np.sqrt(np.interp(ringing, *_inspiral_power())))

    def binary(self, masses: Sequence[float], inclination: float, random: np.random.Generator) -> Binary:
        """A binary at 1 Mpc, with its spins and phase drawn."""
        directions = random.standard_normal((2, 3)) * ([0, 0, 1] if self.spin_directions == "aligned" else 1)
        spins = random.uniform(*self.spin, (2, 1)) * directions / np.linalg.norm(directions, axis=1, keepdims=True)
        made = Binary(self.approximant, max(masses), min(masses), 1.0, self.low_frequency, *spins.ravel().tolist())
        return made._replace(
            inclination=inclination, coa_phase=random.uniform(0, 2 * math.pi), f_ref=self.low_frequency, taper="start"
        )

    def check(self) -> None:
        """Refuse ranges at whose ends no waveform can be made."""
        random = generator(0, "check")
        for end in 0, 1:
            binary = self.binary((self.mass1[end], self.mass2[end]), 1, random)
            mergers.check(binary)
        mergers.wave(binary)


@dataclass(frozen=True)
class Bursts:
    """One family as a standard candle, which radiates `energy` solar masses unless its file says how much."""

    family: Family
    energy: float | None

    @functools.cached_property
    def hrss(self) -> float:
        """The root mean square, over directions, of the hrss at 1 Mpc."""
        return candle(self.family).hrss_times_distance(self.energy or 0) / MEGAPARSEC

    def check(self) -> None:
        """Refuse a file that cannot be read."""
        candle(self.family)


@dataclass(frozen=True)
class Population:
    """`count` sources between two distances in Mpc, which are chirp distances if `by_chirp_mass`."""

    name: str
    count: int
    sources: Mergers | Bursts
    distance: Range
    by_chirp_mass: bool
    least_snr: float

    @property
    def description(self) -> str:
        """The sources in a few words, for the report."""
        sources = self.sources
        if isinstance(sources, Mergers):
            first, second = (" to ".join(dict.fromkeys(f"{x:g}" for x in m)) for m in (sources.mass1, sources.mass2))
            text = f"{sources.approximant}, {first} and {second} M☉"
        else:
            text = "the file's own amplitude" if sources.energy is None else f"{sources.energy:g} M☉c²"
        if self.distance != (0, math.inf):
            kind = "chirp distance " if self.by_chirp_mass else ""
            text += f"; {kind}{self.distance[0]:g} to {self.distance[1]:g} Mpc only"
        return text

    def _preference(self, detectors: Sequence[str], gps: float, angles: Samples, masses: Samples) -> Samples:
        """Roughly the volume in which each candidate would be seen."""
        import lal

        sidereal = lal.GreenwichMeanSiderealTime(gps)
        *sky, cosine = angles
        patterns = [
            [lal.ComputeDetAMResponse(response, *place, sidereal) for place in zip(*sky, strict=True)]
            for response in (lal_detector(name).response for name in detectors)
        ]
        plus, cross = np.sum(np.square(patterns), axis=0).T
        pattern = "rotating" if isinstance(self.sources, Mergers) else self.sources.family.pattern
        if pattern == "rotating":
            power = plus * ((1 + cosine**2) / 2) ** 2 + cross * cosine**2
        else:
            power = plus * (1 - cosine**2) ** 2 if pattern == "linear" else plus + cross
        loudness = self.sources.loudness(masses) if isinstance(self.sources, Mergers) else 1
        return np.asarray((np.sqrt(power) * loudness / np.max(loudness)) ** 3)

    def _draw(self, number: int, gps: float, detectors: Sequence[str], random: np.random.Generator) -> Injection:
        sources = self.sources
        angles = random.uniform([0, -1, 0, -1], [2 * math.pi, 1, math.pi, 1], (_CANDIDATES, 4)).T
        angles[1] = np.arcsin(angles[1])
        ranges = (sources.mass1, sources.mass2) if isinstance(sources, Mergers) else ()
        masses = np.array([random.uniform(*each, _CANDIDATES) for each in ranges])
        preference = self._preference(detectors, gps, angles, masses)
        chances = (1 - _ANY_CANDIDATE) * preference / preference.sum() + _ANY_CANDIDATE / _CANDIDATES
        pick = random.choice(_CANDIDATES, p=chances)
        ra, dec, psi, cosine = angles[:, pick].tolist()
        source: Binary | Burst
        scale = 1.0
        if isinstance(sources, Mergers):
            source = sources.binary(masses[:, pick].tolist(), math.acos(cosine), random)
            if self.by_chirp_mass:
                scale = (chirp_mass(source.mass1, source.mass2) / REFERENCE_CHIRP_MASS) ** (5 / 6)
        else:
            hrss = sources.hrss * float(beaming(sources.family.pattern, cosine))
            phase, realisation = random.uniform(0, 2 * math.pi), int(random.integers(1, 2**31))
            source = Burst(sources.family, hrss, math.acos(cosine), phase, realisation)
        near, far = (scale * each for each in self.distance)
        reach = DistanceRange(near, far, self.least_snr, 1 - random.random(), 1 / (_CANDIDATES * float(chances[pick])))
        return Injection(number, self.name, source, gps, ra, dec, psi, reach=reach)

    def draw(self, seed: int, span: Range, detectors: Sequence[str], first: int, count: int) -> list[Injection]:
        """Injections `first` to `first + count - 1`, at times uniform in `span`. Each is at 1 Mpc until placed."""
        random = generator(seed, "population", self.name, int(span[0]))
        return [self._draw(number, random.uniform(*span), detectors, random) for number in range(first, first + count)]


def _range(entry: Section, key: str, where: str) -> Range:
    low, high = entry[key][0], entry[key][-1]
    if low > high or (key.endswith("distance") and low == high):
        raise InputError(f"{where}: give `{key}` as [lowest, highest].")
    return low, high


def _mergers(entry: Section, where: str) -> Mergers:
    if extra := sorted(set(entry) - {"kind", "name", *_SHARED_KEYS, *_MERGER_KEYS}):
        raise InputError(f"{where}: a merger has no `{extra[0]}`. It takes {', '.join(_MERGER_KEYS)}.")
    if "mass1" not in entry or "mass2" not in entry:
        raise InputError(f"{where}: a merger needs `mass1` and `mass2`, each a value or a range.")
    if "distance" in entry and "chirp_distance" in entry:
        raise InputError(f"{where}: give `distance` or `chirp_distance`, not both.")
    given = {key: entry[key] for key in ("approximant", "spin_directions", "low_frequency") if key in entry}
    spin = _range(entry, "spin", where) if "spin" in entry else (0, 0)
    return Mergers(_range(entry, "mass1", where), _range(entry, "mass2", where), spin, **given)


def _bursts(entry: Section, where: str) -> Bursts:
    family = Family.from_entry({key: entry[key] for key in entry if key not in (*_SHARED_KEYS, "energy")}, where)
    if ("energy" in entry) == family.is_physical:
        raise InputError(
            f"{where}: say how strong the source is, in one way: by its `energy`, or by what its file holds "
            "(`at_kpc: 10` for strain at 10 kpc, or `unit: cm` for strain times distance)."
        )
    return Bursts(family, entry.get("energy"))


def checked(found: list[Population], key: str) -> list[Population]:
    """Refuse the populations listed under the config's `key` if a waveform of theirs cannot be made."""
    for index, population in enumerate(found):
        try:
            population.sources.check()
        except InputError as error:
            raise InputError(f"{key}[{index}]: {error}") from None
    return found


def populations(entries: Sequence[Section], setting: str = "injections.populations") -> list[Population]:
    """The populations that the config lists under `setting`, whose names must differ."""
    found: list[Population] = []
    for index, entry in enumerate(entries):
        where = f"{setting}[{index}]"
        sources = _mergers(entry, where) if entry["kind"] == "merger" else _bursts(entry, where)
        name = entry.get("name") or ("mergers" if isinstance(sources, Mergers) else sources.family.name)
        if any(name == other.name for other in found):
            raise InputError(f"{setting}: two are called {name!r}. Give each its own `name`.")
        key = "chirp_distance" if "chirp_distance" in entry else "distance"
        distance = _range(entry, key, where) if key in entry else (0, math.inf)
        found.append(Population(name, entry["count"], sources, distance, key != "distance", entry["least_snr"]))
    return found
