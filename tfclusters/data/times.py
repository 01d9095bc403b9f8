"""GPS times from dates and from counts of days or seconds, and back to UTC.

UTC goes through ERFA's built-in leap seconds, which spares most commands the import of astropy's `Time`.
"""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta, timezone
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.errors import InputError

LAST_GPS = 2.0**32
#: Ways to count time, each with its unit. All but the first three are astropy's.
FORMATS = {
    **{"fermi_met": "s", "tjd": "d", "spreadsheet": "d"},
    **dict.fromkeys(("gps", "unix", "unix_tai", "cxcsec", "galexsec"), "s"),
    **dict.fromkeys(("mjd", "jd", "plot_date"), "d"),
    **dict.fromkeys(("decimalyear", "jyear", "byear"), ""),
}
_MJD_AT_ZERO = {"tjd": 40000, "spreadsheet": 15018}
_FERMI_START = 662342413  # GPS of 2001-01-01 00:00:00 UTC
_SCALES = ("tt", "tai", "tdb", "tcb", "tcg", "ut1")
# Hours east of Greenwich. Names such as CST, IST and BST stand for several zones.
_ZONES = {"utc": 0, "ut": 0, "gmt": 0, "jst": 9, "kst": 9, "cet": 1, "cest": 2, "edt": -4, "pdt": -7}
_EPOCH = datetime(1980, 1, 6)
_TAI_MINUS_GPS = 19
_LONGEST_DATE = 64  # characters
_YEAR_FIRST = re.compile(r"(\d{4})[-/. ](\d\d?)[-/. ](\d\d?)(?:[T\s]+(\d\d?)(:.*))?", re.IGNORECASE)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})\b")
_DAY_OF_YEAR = re.compile(r"(\d{4}):(\d{3})(?::|$)")
_PART_OF_DAY = re.compile(
    r"(?<=[-/ ])(?<! \d{4} )(\d\d?)(\.\d+)(?=$|,? \d{4}$)|^(\d\d?)(\.\d+)(?= [a-z]+\.? \d{4}$)", re.IGNORECASE
)
_MONTH_NAME = re.compile(r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)
_ENDING = re.compile(r"(?<=[\d ])\(?(Z|[a-z]{2,4}1?|(?:UTC?|GMT) ?[-+] ?[\d:]+)\)?$", re.IGNORECASE)
_ADVICE = "Give GPS seconds, or UTC as in 2015-09-14 09:50:45."


class UncertainOrderError(ValueError):
    """A date such as 01/02/2019."""


class Date(NamedTuple):
    """A reading of the calendar in one of astropy's time scales. A leap second is one `past` the second before."""

    moment: datetime
    scale: str = "utc"
    past: int = 0


def scale_named(word: str) -> str | None:
    """One of astropy's time scales, or a zone as in `utc+5.5`, from a name such as `TT`, `JST` or `UTC+05:30`."""
    word = word.lower().replace(" ", "")
    if match := re.fullmatch(r"(?:utc?|gmt)([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", word):
        hours = int(f"{match[1]}1") * (int(match[2]) + int(match[3] or 0) / 60)
    elif word in _ZONES:
        hours = _ZONES[word]
    else:
        return word if word in _SCALES else "tt" * (word == "tdt") or None
    return f"utc{hours:+}" if hours else "utc"


def _zone(scale: str | None) -> tuple[str, timedelta]:
    """The scale without its zone, and how far that is ahead."""
    name = scale or "utc"
    return ("utc", timedelta(hours=float(name[3:] or 0))) if name.startswith("utc") else (name, timedelta())


@contextmanager
def offline() -> Iterator[None]:
    """Keep astropy to the tables of leap seconds and of the Earth's turning that came with it."""
    from astropy.utils import iers

    with (
        warnings.catch_warnings(action="ignore"),  # ERFA calls years beyond its table dubious
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("auto_max_age", None),
    ):
        yield


def _leap_seconds(moment: datetime) -> float:
    import erfa

    with warnings.catch_warnings(action="ignore"):
        return float(erfa.dat(moment.year, moment.month, moment.day, 0.0)) - _TAI_MINUS_GPS


def _from_utc(moment: datetime) -> float:
    if moment.tzinfo is not None:
        moment = moment.astimezone(UTC).replace(tzinfo=None)
    return (moment - _EPOCH).total_seconds() + _leap_seconds(moment)


def _with_month_name(text: str) -> datetime:
    from dateutil import parser

    def refuse_zone(name: str | None, offset: int | None) -> int | None:
        if name not in (None, "UTC") or (offset and re.search("UTC|GMT", text)):
            raise ValueError("named time zones are ambiguous")
        return offset

    if re.search(r"(?<![:\d])\d\d?\.\d", text):  # which the parser would drop
        raise ValueError("only the day or the seconds may have a fraction")
    # The parser fills what is missing from its default, so two defaults show whether anything was.
    one, other = (parser.parse(text, default=datetime(2000, n, n), tzinfos=refuse_zone) for n in (1, 3))
    if one != other:
        raise ValueError("the day is missing")
    return one


def _calendar(text: str, order: str | None) -> datetime:
    if match := _YEAR_LAST.match(text):
        if not order:
            raise UncertainOrderError("the order of day, month and year is not certain")
        month, day = (match[2], match[1]) if order == "d" else (match[1], match[2])
        text = f"{match[3]}-{month}-{day}{text[match.end() :]}"
    if match := _DAY_OF_YEAR.match(text):
        text = f"{datetime.strptime(match[1] + match[2], '%Y%j'):%Y-%m-%d} {text[match.end() :]}".strip()
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day, hour, rest = match.groups()
        if hour and (half := re.search(r"(?i) ?([ap])m$", rest)) and 1 <= int(hour) <= 12:
            hour, rest = str(int(hour) % 12 + 12 * (half[1] in "pP")), rest[: half.start()]
        if hour and re.match(r":\d\d?[.,]", rest):  # which Python would take for a fraction of a second
            raise ValueError("only the day or the seconds may have a fraction")
        clock = f"T{hour:0>2}{re.sub(r':(?=[0-9]([.]|:|$))', ':0', rest.replace(' ', ''))}" if hour else ""
        return datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}{clock}")
    if ":" not in text and (match := _PART_OF_DAY.search(text)):
        whole, fraction = filter(None, match.groups())
        return _calendar(text[: match.start()] + whole + text[match.end() :], order) + timedelta(float(fraction))
    if not _MONTH_NAME.search(text) or not re.search(r"\b\d{4}\b", text):
        raise ValueError("the order of day, month and year is not certain")
    return _with_month_name(text)


def read_date(text: str, scale: str | None = None, order: str | None = None) -> Date:
    """A date in the scale or zone that it ends with, or else in `scale`, or else in UTC. Raises a ValueError.

    Parameters
    ----------
    order
        `d` if 01/02/2019 begins with the day, and `m` if with the month.
    """
    if len(text := " ".join(text.split())) > _LONGEST_DATE:
        raise ValueError("it is too long")
    own = None
    if (ending := _ENDING.search(text)) and (own := scale_named(ending[1].lower().replace("z", "utc"))):
        text = text[: ending.start()].strip()
    if counted := re.fullmatch(r"(?i)(MJD|JD|GPS) ?([\d.]+)", text):
        [gps] = from_numbers(np.array([float(counted[2])]), counted[1].lower(), own or scale).tolist()
        return Date(_EPOCH + timedelta(seconds=gps + _TAI_MINUS_GPS), "tai")
    leaping = re.search(r":59:60\b", text)
    moment, (name, ahead) = _calendar(text.replace(":59:60", ":59:59"), order), _zone(own or scale)
    if (own or moment.tzinfo) and {name, _zone(scale or name)[0], "utc" if moment.tzinfo else name} != {name}:
        raise ValueError("it is said to be in two time scales")
    moment = moment.replace(tzinfo=moment.tzinfo or timezone(ahead)).astimezone(UTC).replace(tzinfo=None)
    if leaping and (name != "utc" or _leap_seconds(moment + timedelta(seconds=1)) == _leap_seconds(moment)):
        raise ValueError("that day had no leap second")
    return Date(moment, name, bool(leaping))


def from_dates(dates: Sequence[Date]) -> NDArray[np.float64]:
    """GPS seconds, which are negative before 1980."""
    gps = np.array([_from_utc(each.moment) + each.past if each.scale == "utc" else math.nan for each in dates])
    for scale in {each.scale for each in dates} - {"utc"}:
        from astropy.time import Time

        rows = [row for row, each in enumerate(dates) if each.scale == scale]
        with offline():
            gps[rows] = Time([dates[row].moment for row in rows], scale=scale).gps
    return gps


def from_numbers(values: NDArray[np.float64], name: str, scale: str | None, origin: float = 0) -> NDArray[np.float64]:
    """GPS seconds from counts in one of the `FORMATS`, or in `seconds` since the MJD `origin`. NaN stays NaN."""
    if name in ("gps", "fermi_met"):
        return values + _FERMI_START * (name == "fermi_met")
    if name == "seconds":
        return values + from_numbers(np.array([origin]), "mjd", scale)
    from astropy.time import Time

    (scale, ahead), known, gps = _zone(scale), np.isfinite(values), values.copy()
    if not np.all(np.abs(values[known]) < {"s": 1e11, "d": 1e7, "": 1e4}[FORMATS[name]]):
        raise ValueError(f"it is too large for {name}")
    counts, name = values[known] + _MJD_AT_ZERO.get(name, 0), "mjd" if name in _MJD_AT_ZERO else name
    with offline():
        # A count of seconds has its own scale, whatever the one in which it is shown.
        gps[known] = Time(counts, format=name, scale=None if FORMATS[name] == "s" else scale).gps
    return gps - (0 if FORMATS[name] == "s" else ahead.total_seconds())


def not_a_time(text: str, error: Exception) -> str:
    """The message for text that `read_date` refused."""
    cause = f" ({error})" if re.search(r"\d[-/. ]+\w", text[:_LONGEST_DATE]) else ""
    return f"{text[:_LONGEST_DATE]!r} is not a time{cause}. {_ADVICE}"


def _from_text(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return float(from_dates([read_date(text)])[0])


def to_gps(value: object, setting: str = "time") -> float:
    """GPS seconds from a number, a date, or text that holds either. Dates are UTC unless they say otherwise.

    Parameters
    ----------
    setting
        What an error message calls the value.
    """
    try:
        if isinstance(value, datetime):
            gps = _from_utc(value)
        elif isinstance(value, date):
            gps = _from_utc(datetime(value.year, value.month, value.day))
        elif isinstance(value, Real) and not isinstance(value, bool):
            gps = float(value)
        else:
            gps = _from_text(str(value))
    except (ValueError, OverflowError) as error:
        raise InputError(f"{setting}: {not_a_time(str(value), error)}") from None
    if not 0 <= gps < LAST_GPS:
        raise InputError(f"{setting}: {value} is not between the years 1980 and 2116. {_ADVICE}")
    return gps


def to_utc(gps: float) -> datetime:
    """The UTC date of a GPS time, with no time zone attached. A leap second shows as the second after it."""
    moment = _EPOCH + timedelta(seconds=float(gps))
    guess = moment - timedelta(seconds=_leap_seconds(moment))
    return moment - timedelta(seconds=_leap_seconds(guess))


def utc_text(gps: float, decimals: int = 0) -> str:
    """The UTC date and time of a GPS time, rounded to `decimals` of a second. A leap second is 23:59:60."""
    whole, fraction = divmod(round(float(gps) * 10**decimals), 10**decimals)
    leaping = to_utc(whole) == to_utc(whole + 1)
    text = f"{to_utc(whole - 1):%Y-%m-%d %H:%M}:60" if leaping else f"{to_utc(whole):%Y-%m-%d %H:%M:%S}"
    return f"{text}.{fraction:0{decimals}d}" if decimals else text
