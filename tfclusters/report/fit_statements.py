"""A fit in words."""

from typing import NamedTuple

from tfclusters.reconstruction.results import Fit
from tfclusters.report.formats import fixed, listing, number, utc

_LIKELY = 0.8


class Fact(NamedTuple):
    name: str
    value: str


def _position(fit: Fit) -> str:
    hours, minutes = divmod(round(fit.ra_deg * 4) % 1440, 60)
    return f"RA {fit.ra_deg:.1f}° ({hours:02d}h{minutes:02d}m), Dec {fixed(fit.dec_deg)}°"


def _polarization(fit: Fit) -> str:
    chances = {"polarized": 1 - fit.polarization.unpolarized} | fit.polarization._asdict()
    likely = [name for name, chance in chances.items() if chance > _LIKELY]
    kind = f"Probably {likely[-1]}. " if likely else ""
    if fit.both_polarizations:
        return f"{kind}Plus and cross are measured, and are in the waveform file."
    return f"{kind}These sites cannot tell plus from cross here."


def facts(fit: Fit) -> list[Fact]:
    """What a fit says of the source."""
    low, high = (number(each, 2) for each in (fit.hrss_earth_low, fit.hrss_earth_high))
    return [
        Fact("Best position", _position(fit)),
        Fact("50 % region", f"{number(fit.area50_deg2, 2)} square degrees"),
        Fact("90 % region", f"{number(fit.area90_deg2, 2)} square degrees"),
        Fact("hrss at the Earth", f"{number(fit.hrss_earth, 2)} /√Hz (90 %: {low} to {high})"),
        Fact("Measured from", f"{fit.band_hz[0]:.0f} to {fit.band_hz[1]:.0f} Hz"),
        Fact("Polarization", _polarization(fit)),
    ]


def described(fit: Fit) -> list[str]:
    """The whole fit, for a terminal."""
    lines = [f"The burst at GPS {fit.gps:.3f} ({utc(fit.gps, 3)} UTC), from {listing(fit.snr)}:"]
    lines += [f"  {name:<18} {value}" for name, value in facts(fit)]
    for name, left in fit.residual.items():
        residual = f"residual energy {left.energy:.0f}, where noise leaves {left.expected:.0f} ± {left.error:.0f}"
        lines.append(f"  {name:<18} SNR {fit.snr[name]:.1f}; {residual}")
    return [*lines, *(f"Note: {each}" for each in fit.notes)]
