"""Numbers and times as they are written in sentences, tables and figures."""

import math
from collections.abc import Iterable

from tfclusters.data.times import utc_text
from tfclusters.intervals import DAY, YEAR

ABSENT = "\N{EN DASH}"
MINUS = "\N{MINUS SIGN}"
TIMES = "\N{MULTIPLICATION SIGN}"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_TIME_UNITS = ((2 * YEAR, YEAR, "years"), (2 * DAY, DAY, "days"), (7200, 3600, "h"), (300, 60, "min"))


def power_of_ten(exponent: int) -> str:
    """Ten with its exponent raised."""
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def significant(value: float, digits: int) -> tuple[str, int]:
    """`value` rounded to `digits` figures, as a decimal and a power of ten. The power is 0 for everyday sizes."""
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if -3 <= int(exponent) < 5:
        return f"{float(f'{mantissa}e{exponent}'):.{max(digits - 1 - int(exponent), 0) if value else 0}f}", 0
    return mantissa, int(exponent)


def number(value: float | None, digits: int = 3) -> str:
    """`value` to `digits` significant figures, or a dash for None."""
    if value is None:
        return ABSENT
    mantissa, exponent = significant(value, digits)
    mantissa = f"{int(mantissa):,}" if len(mantissa) > 4 and mantissa.isdigit() else mantissa
    return mantissa.replace("-", MINUS) + (f"{TIMES}{power_of_ten(exponent)}" if exponent else "")


def fixed(value: float | None, decimals: int = 1) -> str:
    """`value` to a number of decimals, or a dash for None."""
    return ABSENT if value is None else f"{value:z.{decimals}f}".replace("-", MINUS)


def with_error(value: float, error: float) -> str:
    """A value and its error, to the error's second figure."""
    decimals = max(1 - math.floor(math.log10(error)), 0) if error > 0 else 2
    return f"{fixed(value, decimals)}\xa0±\xa0{fixed(error, decimals)}"


def percent(fraction: float | None) -> str:
    """A measured fraction as a percentage, which is 0 or 100 only if the fraction is exactly 0 or 1."""
    if fraction is None:
        return ABSENT
    if 0 < fraction < 1e-4 or 0.9995 <= fraction < 1:
        return "<0.01\xa0%" if fraction < 0.5 else ">99.9\xa0%"
    return f"{100 * fraction:.{2 if fraction < 0.1 else 3}g}\xa0%"


def level(confidence: float) -> str:
    """A confidence level as a percentage, with every digit that the user gave."""
    return f"{100 * confidence:g}\xa0%"


def time_unit(seconds: float) -> tuple[float, str]:
    """The length in seconds and the name of the unit that suits `seconds`."""
    return next(((length, name) for least, length, name in _TIME_UNITS if seconds >= least), (1.0, "s"))


def duration(seconds: float) -> str:
    """A length of time in the unit that suits it."""
    length, name = time_unit(seconds)
    return f"{number(seconds / length)}\xa0{name}"


def distance_unit(mpc: float) -> tuple[float, str]:
    """The unit that suits a distance: how many of it make a Mpc, and its name."""
    return (1, "Mpc") if mpc >= 1 else (1e3, "kpc") if mpc >= 1e-3 else (1e6, "pc")


def distance(mpc: float, error: float | None = None) -> str:
    """A distance in the unit that suits it, with its error if there is one."""
    factor, name = distance_unit(mpc)
    return f"{number(factor * mpc) if error is None else with_error(factor * mpc, factor * error)}\xa0{name}"


utc = utc_text


def listing(names: Iterable[str]) -> str:
    """Names joined by commas and a last "and"."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def counted(count: int, noun: str, plural: str = "") -> str:
    """A count with its noun, in the plural where it belongs."""
    return f"{count:,} {noun if count == 1 else plural or f'{noun}s'}"
