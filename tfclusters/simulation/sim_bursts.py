"""The waveforms of `sim_burst` rows, from lalburst."""

import numpy as np

from tfclusters.data.models.injection_rows import SimBurst
from tfclusters.errors import InputError
from tfclusters.simulation.waveforms import LONGEST, Wave

#: A noise burst's samples depend on the rate at which it is made. This is the rate of the detectors' own strain.
RATE = 16384

#: For each waveform, the columns that must be above zero.
_NEEDED = {
    "SineGaussian": ("frequency", "q", "hrss"),
    "SineGaussianF": ("frequency", "q", "hrss"),
    "Gaussian": ("duration", "hrss"),
    "BTLWNB": ("duration", "bandwidth", "egw_over_rsquared"),
    "StringCusp": ("amplitude", "frequency"),
    "StringKink": ("amplitude", "frequency"),
    "StringKinkKink": ("amplitude",),
    "Impulse": ("amplitude",),
}


def check(burst: SimBurst) -> None:
    """Refuse what can be seen to be wrong without making the waveform."""
    if burst.waveform not in _NEEDED:
        raise InputError(f"the waveform {burst.waveform!r} is not one of {', '.join(_NEEDED)}.")
    for name in _NEEDED[burst.waveform]:
        if getattr(burst, name) <= 0:
            raise InputError(f"a {burst.waveform} needs a `{name}` above zero.")
    if not 0 <= burst.pol_ellipse_e <= 1:
        raise InputError(f"`pol_ellipse_e` is {burst.pol_ellipse_e:g}, and must lie from 0 to 1.")
    if burst.waveform.startswith("SineGaussian") and burst.frequency >= RATE / 2:
        raise InputError(f"`frequency` is {burst.frequency:g} Hz, and the limit is {RATE // 2} Hz.")
    if burst.waveform == "BTLWNB" and burst.duration * burst.bandwidth < 2 / np.pi:
        raise InputError("`duration` times `bandwidth` must be at least 0.64. No signal is both shorter and narrower.")
    seconds = 1.8 * burst.q / burst.frequency if burst.waveform.startswith("SineGaussian") else 6 * burst.duration
    if seconds > LONGEST:
        raise InputError(f"the burst would last {seconds:,.0f} s, and the limit is {LONGEST} s.")


def wave(burst: SimBurst) -> Wave:
    """The waveform, with lalburst's origin of time."""
    import lalburst
    import lalmetaio

    row = lalmetaio.SimBurst()
    for name, value in burst._asdict().items():
        setattr(row, name, value)
    try:
        made = lalburst.GenerateSimBurst(row, 1 / RATE)
    except RuntimeError as error:
        raise InputError(f"lalburst cannot make this {burst.waveform} ({error}); its own message is above.") from None
    return Wave(np.array([each.data.data for each in made]), RATE, -float(made[0].epoch)).trimmed()
