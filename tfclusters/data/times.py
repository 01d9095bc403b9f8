"""GPS and UTC times.

ERFA's built-in leap seconds are used directly, because astropy's `Time` may try to download newer ones.
"""

import re
import warnings
from datetime import UTC, date, datetime, timedelta
from numbers import Real

from tfclusters.errors import InputError

LAST_GPS = 2.0**32
_EPOCH = datetime(1980, 1, 6)
_TAI_MINUS_GPS = 19
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[T\s]+(\d\d?)(:.*))?", re.IGNORECASE)
_MONTH_NAME = re.compile(r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)
_ADVICE = "Give GPS seconds, or UTC as in 2015-09-14 09:50:45."


def _leap_seconds(moment: datetime) -> float:
    import erfa

    with warnings.catch_warnings(action="ignore"):  # ERFA calls years beyond its table dubious
        return float(erfa.dat(moment.year, moment.month, moment.day, 0.0)) - _TAI_MINUS_GPS


def _from_calendar(moment: datetime) -> float:
    if moment.tzinfo is not None:
        moment = moment.astimezone(UTC).replace(tzinfo=None)
    return (moment - _EPOCH).total_seconds() + _leap_seconds(moment)


def _parse_calendar(text: str) -> datetime:
    text = re.sub(r"\s*(UTC|GMT|Z)$", "", text, flags=re.IGNORECASE)
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day, hour, rest = match.groups()
        clock = f"T{hour:0>2}{rest.replace(' ', '')}" if hour else ""
        return datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}{clock}")
    if not _MONTH_NAME.search(text) or not re.search(r"\b\d{4}\b", text):
        raise ValueError("the order of day, month and year is not certain")

    from dateutil import parser

    def refuse_zone(name: str | None, offset: int | None) -> int | None:
        if name not in (None, "UTC") or (offset and re.search("UTC|GMT", text)):
            raise ValueError("named time zones are ambiguous")
        return offset

    # The parser fills what is missing from its default, so two defaults show whether anything was.
    one, other = (parser.parse(text, default=datetime(2000, n, n), tzinfos=refuse_zone) for n in (1, 3))
    if one != other:
        raise ValueError("the day is missing")
    return one


def _from_text(text: str) -> float:
    text = " ".join(text.split())
    try:
        return float(text)
    except ValueError:
        pass
    if "23:59:60" not in text:
        return _from_calendar(_parse_calendar(text))
    before = _parse_calendar(text.replace("23:59:60", "23:59:59"))
    if _leap_seconds(before + timedelta(seconds=1)) == _leap_seconds(before):
        raise ValueError("that day had no leap second")
    return _from_calendar(before) + 1


def to_gps(value: object, setting: str = "time") -> float:
    """GPS seconds from a number, a date, or text that holds either. Dates are UTC unless they carry an offset.

    Parameters
    ----------
    setting
        What an error message calls the value.
    """
    try:
        if isinstance(value, datetime):
            gps = _from_calendar(value)
        elif isinstance(value, date):
            gps = _from_calendar(datetime(value.year, value.month, value.day))
        elif isinstance(value, Real) and not isinstance(value, bool):
            gps = float(value)
        else:
            gps = _from_text(str(value))
    except (ValueError, OverflowError) as error:
        cause = f" ({error})" if re.search(r"\d[-/. ]+\w", str(value)) else ""
        raise InputError(f"{setting}: {str(value)!r} is not a time{cause}. {_ADVICE}") from None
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
