"""Mergers from any of lalsimulation's approximants, with the conventions of PyCBC's injections."""

import functools
import math
import re
from typing import Any, NamedTuple

import numpy as np

from tfclusters.data.models.injection_rows import Binary
from tfclusters.errors import InputError
from tfclusters.simulation.waveforms import FULL_RATES, SOLAR_MASS_SECONDS, SampleRates, Wave, chirp_mass, chirp_time

#: The longest inspiral from `f_lower`, in seconds.
LONGEST = 300
_LONGEST_TRANSFORM = 512  # s. Higher modes of a light binary begin even earlier, where they carry nothing.
_HIGHEST_RATE = 16384
_DOMINANT_MODE, _HIGHEST_MODE = 0.1, 0.35  # how high they ring, over the total mass in seconds
_LEAD_IN = 1.5  # a waveform made from its spectrum is faded in over this much of its length again
_TAPERS = {"": "", "none": "", "start": "START", "end": "END", "startend": "STARTEND"}
_MODE = re.compile(r"([2-8])(-?\d)")

# PyCBC makes these from their spectra, though lalsuite has them in time too, with another origin of time. With each
# is the highest m of its modes.
_FROM_SPECTRUM = {
    **dict.fromkeys(("IMRPhenomC", "IMRPhenomD", "IMRPhenomD_NRTidal", "IMRPhenomPv2", "IMRPhenomPv2_NRTidal"), 2),
    **dict.fromkeys(("IMRPhenomHM", "IMRPhenomPv3HM", "IMRPhenomXHM", "IMRPhenomXPHM"), 4),
    **{"SEOBNRv4_ROM": 2, "SEOBNRv5_ROM": 2, "SEOBNRv4HM_ROM": 5},
}


class _Model(NamedTuple):
    number: int
    name: str
    phase_order: int | None
    from_spectrum: bool
    spins: int  # lalsimulation's code for which spins it takes


@functools.cache
def _names() -> dict[str, str]:
    """lalsimulation's approximants that make waveforms, by their names in lower case."""
    import lalsimulation as sim

    made = (sim.SimInspiralImplementedTDApproximants, sim.SimInspiralImplementedFDApproximants)
    numbers = (number for number in range(sim.NumApproximants) if any(check(number) for check in made))
    return {(name := sim.SimInspiralGetStringFromApproximant(number)).lower(): name for number in numbers}


@functools.cache
def _model(approximant: str) -> _Model:
    import difflib

    import lalsimulation as sim

    # sim_inspiral appends the post-Newtonian order to the name.
    stem = re.sub(r"(pseudofour|(one|two|three)?(pointfive)?)pn$|newtonian$", "", approximant.lower())
    if stem not in _names():
        near = difflib.get_close_matches(stem, _names(), n=1)
        guess = f" Did you mean {_names()[near[0]]}?" if near else ""
        raise InputError(f"lalsimulation has no approximant {approximant!r}.{guess}")
    name = _names()[stem]
    number = sim.SimInspiralGetApproximantFromString(name)
    order = sim.SimInspiralGetPNOrderFromString(approximant) if len(stem) < len(approximant) else None
    from_spectrum = name in _FROM_SPECTRUM or not sim.SimInspiralImplementedTDApproximants(number)
    return _Model(number, name, order, from_spectrum, sim.SimInspiralGetSpinSupportFromApproximant(number))


def _modes(binary: Binary) -> list[tuple[int, int]]:
    found = [_MODE.fullmatch(word) for word in binary.mode_array.split()]
    modes = [(int(match[1]), int(match[2])) for match in found if match]
    if len(modes) < len(found) or any(abs(m) > degree for degree, m in modes):
        raise InputError(f"`mode_array` is {binary.mode_array!r}. Write it as in `22 2-2 33`.")
    return modes


def _taper(binary: Binary) -> str:
    name = binary.taper.lower().removeprefix("taper_")
    if name not in _TAPERS:
        raise InputError(f"`taper` is {binary.taper!r}. Use start, end, startend or none.")
    return _TAPERS[name]


def check(binary: Binary) -> None:
    """Refuse what can be seen to be wrong without making the waveform."""
    import lalsimulation as sim

    model = _model(binary.approximant)
    for name in ("mass1", "mass2", "distance", "f_lower"):
        if getattr(binary, name) <= 0:
            raise InputError(f"`{name}` is {getattr(binary, name):g}, and must be above zero.")
    for name in ("f_ref", "f_final", "lambda1", "lambda2", "eccentricity"):
        if getattr(binary, name) < 0:
            raise InputError(f"`{name}` is {getattr(binary, name):g}, and cannot be negative.")
    if binary.f_lower * SOLAR_MASS_SECONDS * (binary.mass1 + binary.mass2) > 0.15:
        raise InputError(
            f"masses of {binary.mass1:g} and {binary.mass2:g} have merged below `f_lower` ({binary.f_lower:g} Hz). "
            "Lower it, and give masses in solar masses."
        )
    if (seconds := chirp_time(chirp_mass(binary.mass1, binary.mass2), binary.f_lower)) > LONGEST:
        raise InputError(f"the inspiral would last {seconds:,.0f} s, and the limit is {LONGEST} s. Raise `f_lower`.")
    spins = (binary.spin1x, binary.spin1y, binary.spin1z), (binary.spin2x, binary.spin2y, binary.spin2z)
    for body, spin in enumerate(spins, 1):
        if math.hypot(*spin) > 1:
            raise InputError(f"spin {body} has a size of {math.hypot(*spin):.4g}, and at most 1 is possible.")
        if model.spins == sim.SIM_INSPIRAL_SPINLESS and any(spin):
            raise InputError(f"{model.name} has no spins. Set them to zero, or use IMRPhenomXPHM.")
        if model.spins == sim.SIM_INSPIRAL_ALIGNEDSPIN and any(spin[:2]):
            raise InputError(f"{model.name} has spins along the orbit's axis only. Align them, or use IMRPhenomXPHM.")
    _modes(binary)
    _taper(binary)


def _options(binary: Binary, model: _Model) -> Any:
    import lal
    import lalsimulation as sim

    options = lal.CreateDict()
    if model.phase_order is not None:
        sim.SimInspiralWaveformParamsInsertPNPhaseOrder(options, model.phase_order)
    if binary.lambda1 or binary.lambda2:
        sim.SimInspiralWaveformParamsInsertTidalLambda1(options, binary.lambda1)
        sim.SimInspiralWaveformParamsInsertTidalLambda2(options, binary.lambda2)
    if binary.numrel_data:
        sim.SimInspiralWaveformParamsInsertNumRelData(options, binary.numrel_data)
    if modes := _modes(binary):
        chosen = sim.SimInspiralCreateModeArray()
        for mode in modes:
            sim.SimInspiralModeArrayActivateMode(chosen, *mode)
        sim.SimInspiralWaveformParamsInsertModeArray(options, chosen)
    return options


def _physical(binary: Binary) -> tuple[float, ...]:
    """The arguments that open both of lalsimulation's generators."""
    import lal

    return (
        *(binary.mass1 * lal.MSUN_SI, binary.mass2 * lal.MSUN_SI),
        *(binary.spin1x, binary.spin1y, binary.spin1z, binary.spin2x, binary.spin2y, binary.spin2z),
        *(binary.distance * 1e6 * lal.PC_SI, binary.inclination, binary.coa_phase),
        *(binary.long_asc_nodes, binary.eccentricity, binary.mean_per_ano),
    )


def _lead_in(binary: Binary, model: _Model) -> tuple[float, float]:
    """The frequency from which the waveform is faded in, and the seconds that it then lasts.

    Without an `f_ref` the spins and the phase hold at this frequency. So it is found in PyCBC's steps of 1 %.
    """
    import lalsimulation as sim

    highest = max((abs(m) for _, m in _modes(binary)), default=_FROM_SPECTRUM.get(model.name, 2))
    masses = _physical(binary)[:2]
    length = functools.partial(sim.SimIMRPhenomDChirpTime, *masses, binary.spin1z, binary.spin2z)
    frequency = binary.f_lower
    wanted = _LEAD_IN * length(frequency * 2 / highest)
    while length(frequency * 2 / highest) < wanted:
        frequency *= 0.99
    return 0.99 * frequency, length(0.99 * frequency * 2 / highest)


def _from_spectrum(binary: Binary, model: _Model, rate: int) -> Wave:
    import lalsimulation as sim
    from scipy import fft

    low, length = _lead_in(binary, model)
    after = 0.25 + 300 * SOLAR_MASS_SECONDS * (binary.mass1 + binary.mass2)
    seconds = min(2 ** math.ceil(math.log2(1.1 * length + after + 1)), _LONGEST_TRANSFORM)
    band = low, min(binary.f_final, rate / 2) if binary.f_final else rate / 2
    made = sim.SimInspiralChooseFDWaveform(
        *_physical(binary), 1 / seconds, *band, binary.f_ref, _options(binary, model), model.number
    )
    frequencies = np.arange(rate * seconds // 2 + 1) / seconds
    spectra = np.zeros((2, len(frequencies)), dtype=complex)
    for spectrum, each in zip(spectra, made, strict=True):
        values = each.data.data[: len(spectrum)]
        spectrum[: len(values)] = values
    rising = (frequencies >= low) & (frequencies < binary.f_lower)
    spectra[:, rising] *= np.kaiser(2 * rising.sum() + 1, 8)[: rising.sum()]
    tail = math.ceil(after * rate)
    return Wave(np.roll(fft.irfft(spectra) * rate, -tail, axis=1), rate, seconds - tail / rate)


def _in_time(binary: Binary, model: _Model, rate: int) -> Wave:
    import lalsimulation as sim

    made = sim.SimInspiralChooseTDWaveform(
        *_physical(binary), 1 / rate, binary.f_lower, binary.f_ref, _options(binary, model), model.number
    )
    for each in made if _taper(binary) else ():
        sim.SimInspiralREAL8WaveTaper(each.data, getattr(sim, f"SIM_INSPIRAL_TAPER_{_taper(binary)}"))
    return Wave(np.array([each.data.data for each in made]), rate, -float(made[0].epoch))


def _rate_above(binary: Binary, frequency: float) -> int:
    """The sample rate that holds a `frequency` which is in units of one over the total mass."""
    hertz = frequency / (SOLAR_MASS_SECONDS * (binary.mass1 + binary.mass2))
    return int(2 ** np.clip(math.ceil(math.log2(2 * hertz)), 11, math.log2(_HIGHEST_RATE)))


def wave(binary: Binary, rates: SampleRates = FULL_RATES) -> Wave:
    """The waveform, with the approximant's own origin of time."""
    model = _model(binary.approximant)
    whole = _rate_above(binary, _HIGHEST_MODE)
    try:
        if model.from_spectrum:
            made = _from_spectrum(binary, model, min(whole, max(rates.searched, 2048)))
        else:
            # The origin of time moves by up to a sample with the rate. So the rate is the strain's, as in PyCBC,
            # unless the model needs more.
            rate = max(min(rates.strain, _HIGHEST_RATE), _rate_above(binary, _DOMINANT_MODE))
            try:
                made = _in_time(binary, model, rate)
            except RuntimeError:
                if whole <= rate:
                    raise
                made = _in_time(binary, model, whole)
    except RuntimeError as error:
        raise InputError(
            f"lalsimulation cannot make this {model.name} waveform ({error}); its own message is above. "
            "Check the approximant's range of masses, spins and `f_lower`, and LAL_DATA_PATH if it needs data files."
        ) from None
    return made.trimmed()
