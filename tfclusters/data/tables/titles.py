"""What a column's title says besides its name: a unit, a time's scale and format, a frame, a confidence level."""

import functools
import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from tfclusters.data import times

#: What is said of a column, by kind: `unit`, `scale`, `format`, `order`, `origin`, `frame` and `level`.
Remarks = dict[str, str]

LONGEST_TITLE = 200
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
# As people write them, and as astropy does. Any other unit in brackets is left to astropy.
_UNITS = {
    spelling: unit
    for unit, spellings in {
        "ns": "ns nanoseconds",
        "us": "us \N{MICRO SIGN}s \N{GREEK SMALL LETTER MU}s microseconds",
        "ms": "ms msec millisecond milliseconds",
        "s": "s sec secs second seconds",
        "min": "min mins minute minutes",
        "h": "h hr hrs hour hours",
        "d": "d day days",
        "wk": "wk week weeks",
        "yr": "yr yrs years",
        "hourangle": "hourangle hms h:m:s hh:mm:ss hh:mm:ss.s hh:mm:ss.ss",
        "deg": "deg degs degree degrees ° dms d:m:s dd:mm:ss dd:mm:ss.s dd:mm:ss.ss",
        "arcmin": "arcmin arcminute arcminutes amin ' \N{PRIME}",
        "arcsec": "arcsec arcsecond arcseconds asec \" '' \N{DOUBLE PRIME}",
        "mas": "mas",
        "rad": "rad radian radians",
        "Hz": "hz",
        "kHz": "khz",
        "cm": "cm",
        "pc": "pc",
        "kpc": "kpc",
        "Mpc": "mpc",
        "Gpc": "gpc",
        "kg": "kg",
        "solMass": "msun m_sun msol solmass solar m\N{SUN} m_\\odot",
    }.items()
    for spelling in spellings.split()
}
_FRAMES = {
    **dict.fromkeys(("j2000", "2000", "j2000.0", "2000.0", "icrs", "fk5", "equatorial"), "icrs"),
    **dict.fromkeys(("b1950", "1950", "b1950.0", "1950.0", "fk4"), "B1950"),
    **dict.fromkeys(("source", "src"), "source"),
    **dict.fromkeys(("detector", "det", "redshifted"), "detector"),
    "galactic": "galactic",
    "ecliptic": "ecliptic",
}
# These change nothing that is read.
_IDLE = re.compile(
    r"in|at|the|frame|time|date|iso|isot|fits|yday|iso-?8601|decimal|sexagesimal|strain|mass(es)?|radius|cl|c\.l\."
    r"|confidence|containment|inclusive|exclusive|cent(re|er)|geocent(re|er|ric)|topocent(re|er|ric)|peak|trigger|t0"
    r"|luminosity|dimensionless|unitless|none|-+|y+([-/:.]m+[-/:.]d+)(.h+:m+(:s+(\.s+)?)?)?|y+mmdd"
)
# These do change it, in a way that is not known here. They count in a name as well as in brackets.
_UNUSABLE = re.compile(
    r"bjd|hjd|bmjd|bary\w*|helio\w*|met|sclk|comoving|log(10)?"
    r"|local|lst|[a-z]?[abcimp][sd]t|est|beijing|china|japan|moscow|eastern|pacific"
)
_NOT_ZONES = ("last", "fast", "east", "past", "dist", "list", "hist", "mist")
_GLUED = re.compile(r"^(ra|dec?|mjd|jd|gps|time)(j2000|b1950|2000|1950|icrs|deg|rad|utc|tt|tdb|tai)$")


def column_name(title: str) -> str:
    """A title without its brackets, case or punctuation: `GPS Start (s)` gives `gpsstart`."""
    return "".join(_words(title))


def _words(title: str) -> list[str]:
    text = _BRACKETS.sub(" ", title[:LONGEST_TITLE].lower()).replace("+", " plus ").replace("\xd7", " cross ")
    return [part for word in re.findall(r"[a-z0-9]+", text) for part in _GLUED.sub(r"\1 \2", word).split()]


def _is_unusable(word: str) -> bool:
    return bool(_UNUSABLE.fullmatch(word)) and word not in _NOT_ZONES


def known_remark(text: str) -> tuple[str, str] | None:
    """The kind and value of a word or phrase such as `days`, `UTC+8`, `Fermi MET`, `B1950` or `90 %`."""
    word = " ".join(text.lower().split())
    if word in _UNITS:
        return "unit", _UNITS[word]
    if scale := times.scale_named(word):
        return "scale", scale
    if (name := word.replace(" ", "_")) in times.FORMATS:
        return "format", name
    if word in _FRAMES or re.fullmatch(r"[jb](19|20)\d\d(\.\d+)?", word):
        return "frame", _FRAMES.get(word, word.upper())
    if match := re.fullmatch(r"(d+[-/.]m+|m+[-/.]d+)[-/.]y+(.h+:m+(:s+(\.s+)?)?)?", word):
        return "order", match[1][0]
    if match := re.fullmatch(r"since mjd (-?\d+(\.\d+)?)", word):
        return "origin", match[1]
    if match := re.fullmatch("([1-5])[- ]?(sigma|sig|\N{GREEK SMALL LETTER SIGMA})", word):
        return "level", str(math.erf(int(match[1]) / math.sqrt(2)))
    if match := re.fullmatch(r"([1-9]\d(\.\d+)?) ?%", word):
        return "level", str(float(match[1]) / 100)
    return None


@functools.lru_cache(maxsize=1024)
def _astropy_unit(text: str) -> bool:
    from astropy import units

    if len(text) > 30 or re.search(r"(\^|\*\*|\d[-+]|[eE])\(?[-+]?\d{3}", text):  # a huge power could take for ever
        return False
    try:
        with warnings.catch_warnings(action="ignore"):
            return not isinstance(units.Unit(text, parse_strict="silent"), units.UnrecognizedUnit)
    except (ValueError, ArithmeticError):
        return False


def _sorted(phrase: str) -> Iterator[tuple[str, str]]:
    """Each remark of a phrase with its kind, which is `unknown` if it has none."""
    for part in filter(None, (each.strip(' "') or each.strip() for each in re.split("[,;]", phrase))):
        words = [each for each in re.split(r"\s+(?![%\d])", part) if not _IDLE.fullmatch(each.lower())]
        found = [known_remark(word) for word in words]
        if whole := known_remark(part):
            yield whole
        elif all(found):
            yield from filter(None, found)
        else:
            yield "unit" if not _is_unusable(part.lower()) and _astropy_unit(part) else "unknown", part


@dataclass(frozen=True)
class Title:
    """A column's title as the file has it.

    Attributes
    ----------
    added
        What the file says of the column elsewhere, as in a row of units.
    settled
        What the config says of it. That overrules the file.
    """

    text: str
    added: tuple[str, ...] = ()
    settled: tuple[str, ...] = ()
    is_numbered: bool = field(default=False, kw_only=True)

    def __str__(self) -> str:
        return self.text[:LONGEST_TITLE]

    @classmethod
    def numbered(cls, column: int) -> "Title":
        """The title of a column that has none."""
        return cls(f"column {column + 1}", is_numbered=True)

    @functools.cached_property
    def words(self) -> list[str]:
        return _words(self.text)

    @property
    def name(self) -> str:
        return "".join(self.words)

    @property
    def bare(self) -> str:
        """Without its brackets."""
        return " ".join(_BRACKETS.sub(" ", self.text[:LONGEST_TITLE]).split()) or self.text

    @functools.cached_property
    def _in_name(self) -> dict[int, tuple[str, str]]:
        """The words of the name that are remarks, by their place."""
        found, last = {}, len(self.words) - 1
        for place, word in enumerate(self.words):
            kind, value = known_remark(word) or ("unknown" if _is_unusable(word) else "", word)
            # `source_name`, `h_plus` and `window_min` say nothing of a frame or a unit.
            only_last = kind == "unit" or value in ("source", "detector")
            if kind and word != "min" and (not only_last or 0 < place == last):
                found[place] = kind, value
        if zone := re.search(r"(?i)(utc?|gmt) ?[-+] ?\d[\d:]*$", self.bare):
            first = max(place for place, word in enumerate(self.words) if word.endswith(zone[1].lower()))
            found |= dict.fromkeys(range(first, last + 1), known_remark(zone[0]) or ("unknown", zone[0]))
        if offset := re.search(r"(?i)jd ?[-+] ?\d{4,}", self.bare):
            found[last] = "unknown", offset[0]
        if {"fermi", "met"} <= set(self.words):
            found |= {self.words.index(word): ("format", "fermi_met") for word in ("fermi", "met")}
        return found

    @property
    def stem(self) -> str:
        """The name without its remarks: `time_ms`, `t/ms` and `time in ms` give `time`, `t` and `time`."""
        return "".join(word for place, word in enumerate(self.words) if place not in self._in_name and word != "in")

    @functools.cached_property
    def _remarks(self) -> tuple[Remarks, list[str]]:
        bracketed = [each[1:-1] for each in _BRACKETS.findall(self.text[:LONGEST_TITLE])]
        own = [*self._in_name.values(), *(each for phrase in (*bracketed, *self.added) for each in _sorted(phrase))]
        settled = [each for phrase in self.settled for each in _sorted(phrase)]
        overruled = {"unknown", *(kind for kind, _ in settled)} if self.settled else set()
        if "format" in overruled:
            overruled |= {"unit", "origin"}
        remarks: Remarks = {}
        unknown = []
        for kind, value in [*(each for each in own if each[0] not in overruled), *settled]:
            if kind == "unknown":
                unknown.append(value)
            elif remarks.setdefault(kind, value) != value:
                unknown.append(f"both {remarks[kind]} and {value}")
        return remarks, unknown

    @property
    def remarks(self) -> Remarks:
        return self._remarks[0]

    @property
    def unknown(self) -> list[str]:
        """The remarks that mean nothing here, or contradict each other."""
        return self._remarks[1]

    def settled_as(self, text: str) -> "Title":
        """With the remarks in the brackets of `text`."""
        return replace(self, settled=tuple(each[1:-1] for each in _BRACKETS.findall(text[: 2 * LONGEST_TITLE])))

    def saying(self, remark: str) -> str:
        """How the config would name this column, with a remark added."""
        kind, _ = known_remark(remark) or ("", "")
        kept = [value for phrase in self.settled for value in phrase.split(",")]
        kept = [each.strip() for each in kept if (own := known_remark(each)) and own[0] != kind]
        return f"{self.bare} ({', '.join([*kept, remark])})"


def remarks_in_prose(text: str) -> list[str]:
    """The scales, formats and equinoxes that a description or a comment names, such as `TT` or `B1950`."""
    pattern = (
        r"\b(TT|TDB|TAI|TCB|TCG|UT1|JST|UTC ?[-+] ?\d[\d:]*|MJD|[BH]JD|MET|B1950|FK4|(?i:(?:bary|helio)centric))\b"
    )
    return list(dict.fromkeys(re.findall(pattern, text)))
