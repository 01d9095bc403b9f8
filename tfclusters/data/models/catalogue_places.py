"""Which columns of a catalogue give a burst's position and its error, and in what frame and unit."""

import math
import re
from collections.abc import Sequence

import numpy as np

from tfclusters.data.models import angles
from tfclusters.data.models.angles import HELD
from tfclusters.data.models.catalogue_times import ASIDE
from tfclusters.data.tables import numerals
from tfclusters.data.tables.choices import Choices
from tfclusters.data.tables.table import Array, Table, conversion
from tfclusters.data.tables.titles import Title
from tfclusters.errors import InputError, note

# The words of a longitude's title and of a latitude's, by frame. The last pair does not say which.
_WORDS = {
    "icrs": (r"raj?|right ?ascension", r"de|dec[jl]?|declination"),
    "galactic": (r"gl|glon|lii|l|galactic longitude", r"gb|glat|bii|b|galactic latitude"),
    "ecliptic": (r"elon|ecliptic longitude", r"elat|ecliptic latitude"),
    "": (r"lon|long|longitude|alpha", r"lat|latitude|delta"),
}
_OF_AN_ERROR = re.compile(
    r"(pos\w*|loc\w*)(err|unc)\w*|(err|unc)\w*(rad(ius)?|circle|pos\w*|deg)|err(or)?\d\d|err|radius"
)
_AGREEING = 1.0  # degrees, which no network resolves
_ROWS_AGREEING = 0.9  # a few rows of a real catalogue have slips

Pair = tuple[int, int]


def _with_words(table: Table, pattern: str) -> list[int]:
    def fits(title: Title) -> bool:
        words = " ".join(title.words)
        # A letter counts only at the end, and alone or after a dot, as astropy writes `coord.l`.
        is_letter = re.search(r"(^|\.)[lb]$", title.bare.lower()) or not re.search(r"\b[lb]\b", words)
        return bool(re.search(rf"\b({pattern})\b", words) and is_letter and not ASIDE.search(words))

    return [each for each in table.unread if each not in table.chosen.values() and fits(table.titles[each])]


def _join_parts(table: Table) -> None:
    """Make one column of the RAh, RAm and RAs of the CDS's tables, and one of their DE-, DEd, DEm and DEs."""
    places = {title.text: column for column, title in enumerate(table.titles)}
    for name, parts, unit in ("RA", ("RAh", "RAm", "RAs"), "h"), ("DE", ("DEd", "DEm", "DEs"), "deg"):
        if parts[0] in places and parts[1] in places:
            own = [table.cells(table.use(places[part], name)) for part in parts if part in places]
            signs = (
                table.cells(table.use(places["DE-"], name)) if name == "DE" and "DE-" in places else [""] * len(table)
            )
            cells = [
                sign + ":".join(filter(None, row)) if row[0] else "" for sign, *row in zip(signs, *own, strict=True)
            ]
            frames = [each for each in [table.titles[places[parts[0]]].remarks.get("frame")] if each]
            table.add(Title(name, (unit, *frames)), cells)


def _split_position(table: Table, column: int) -> Pair:
    """Make two columns of one such as `13:09:48 -23:22:53`."""
    halves: list[Sequence[str]] = []
    for row, cell in enumerate(table.labels(table.use(column, "position"))):
        words = re.split(r"\s*[,;]\s*|\s+|(?<=[\ds])(?=[-+])", cell.strip("()[] ")) if cell else ["", ""]
        if len(words) % 2:
            raise table.error(row, f"{cell!r} is not a position. Give it as in 13:09:48.1 -23:22:53.")
        halves.append([" ".join(words[: len(words) // 2]), " ".join(words[len(words) // 2 :])])
    title = table.titles[column]
    if any(numerals.is_number(first) for first, _ in halves) and not {"frame", "unit"} <= title.remarks.keys():
        options: list[Choices] = [{"position": f"{title.bare} (deg, {frame})"} for frame in ("ICRS", "galactic")]
        raise table.doubt(f"`{title.text}` holds pairs of numbers, and does not name their frame and unit.", *options)
    return table.add(title, [each[0] for each in halves]), table.add(title, [each[1] for each in halves])


def _pairs(table: Table) -> tuple[list[Pair], str]:
    """The pairs of columns that may give the position, and the frame that their names imply."""
    if table.chosen.keys() & {"ra", "dec"} and None in (table.chosen.get("ra", 0), table.chosen.get("dec", 0)):
        return [], ""
    if table.chosen.get("position") is not None:
        return [_split_position(table, table.named("position")[0])], "icrs"
    _join_parts(table)
    found = [(frame, [_with_words(table, words) for words in both]) for frame, both in _WORDS.items()]
    if table.named("ra") or table.named("dec"):
        loose = found[0][1]
        found = [("icrs", [table.named("ra") or loose[0], table.named("dec") or loose[1]])]
        if not all(found[0][1]):
            raise table.doubt(
                f"a position needs both a right ascension and a declination. {table.listing}",
                {"dec" if table.named("ra") else "ra": "its title"},
            )
    for frame, (longitudes, latitudes) in found:
        if longitudes and latitudes:
            same = len(longitudes) == len(latitudes)
            pairs = zip(longitudes, latitudes, strict=True) if same else ((a, b) for a in longitudes for b in latitudes)
            return list(pairs)[:8], frame
    return [_split_position(table, column) for column in table.named("position")[:1]], "icrs"


def _frame(table: Table, pair: Pair, implied: str) -> str:
    titles = [table.titles[column] for column in pair]
    named = {
        frame
        for title in titles
        for frame, both in _WORDS.items()
        if frame in ("galactic", "ecliptic") and re.search(rf"(^|[ ._])({'|'.join(both)})$", title.bare.lower())
    }
    said = {table.remarks(column, ("unit", "frame"), "deg, J2000").get("frame") for column in pair} - {None}
    if implied in ("galactic", "ecliptic") or named:  # whose titles may name an equinox too
        said = (said - {"icrs"}) | (named or {implied})
    if len(said) > 1 or said & {"source", "detector"} or not (said or implied):
        options: list[Choices] = [
            {key: table.name_of(column, frame) for key, column in zip(("ra", "dec"), pair, strict=True)}
            for frame in ("J2000", "galactic")
        ]
        raise table.doubt(f"the frame of `{titles[0].text}` and `{titles[1].text}` is not certain.", *options)
    if not said:
        table.heed_the_rest(pair[0], "frame", "J2000")
    return str(said.pop() if said else implied)


def _degrees(table: Table, column: int, is_longitude: bool, may_be_hours: bool) -> Array:
    cells, unit = table.cells(column), table.titles[column].remarks.get("unit")
    rows = [row for row, cell in enumerate(cells) if cell and (" " in cell or not numerals.is_number(cell))]
    values = table.parse(numerals.blanked(cells, rows), optional=True)
    if unit is None and may_be_hours and np.nanmax(values, initial=-1) < 24 and not np.isnan(values).all():
        raise table.doubt_about(column, "may be in hours or radians", "deg", "hours", "rad")
    if unit is not None:
        values *= table.factor(column, "deg", kinds=["frame"])
    in_hours = may_be_hours if unit is None else math.isclose(conversion(unit, "deg") or 0, 15)
    for row in rows:
        values[row] = angles.degrees(cells[row], "hourangle" if in_hours else "deg")
    bare = [values[row] for row in rows if not angles.has_own_unit(cells[row])]
    if may_be_hours and bare and not in_hours and max(bare) < 24 and "deg" not in str(table.titles[column].settled):
        raise table.doubt_about(column, f"has {cells[rows[0]]}, which may be hours all the same", "hours", "deg")
    values = np.where((values < 0) & (values >= -180) & is_longitude & (unit is not None), values + 360, values)
    low, high = (0, 360) if is_longitude else (-90, 90)
    for bad in np.flatnonzero(
        ~((values >= low - 1e-6) & (values <= high + 1e-6)) & np.array(list(map(bool, cells)), bool)
    ):
        raise table.error(bad, angles.out_of_range(cells[bad], is_longitude))
    return values.clip(low, high)


def _position(table: Table, pair: Pair, implied: str) -> Array:
    """Right ascension and declination, by row."""
    first, second = (table.use(column, key) for column, key in zip(pair, ("ra", "dec"), strict=True))
    frame = _frame(table, pair, implied)
    if table.titles[first].remarks.get("unit") == "rad" and "unit" not in table.titles[second].remarks:
        raise table.doubt_about(second, f"has no unit, and `{table.titles[first].text}` is in radians", "rad", "deg")
    is_equatorial = frame not in ("galactic", "ecliptic")
    place = np.array([_degrees(table, first, True, is_equatorial), _degrees(table, second, False, False)])
    is_known = np.isfinite(place)
    for row in np.flatnonzero(is_known[0] != is_known[1]):
        raise table.error(row, "a position needs both a right ascension and a declination.")
    if is_known.any():
        place[:, is_known[0]] = angles.to_icrs(place[0, is_known[0]], place[1, is_known[0]], frame)
    return place


def _agree(one: Array, other: Array) -> bool:
    from astropy.coordinates import angular_separation

    apart = np.degrees(angular_separation(*np.radians(one), *np.radians(other)))
    return bool(np.sum(apart <= _AGREEING) >= _ROWS_AGREEING * np.isfinite(apart).sum())


def positions_of(table: Table) -> Array | None:
    """Right ascension and declination in degrees (ICRS), with NaN in the rows that have none. None if no column has."""
    pairs, frame = _pairs(table)
    if not pairs:
        return None
    options: list[Choices] = [{"ra": table.name_of(ra), "dec": table.name_of(dec)} for ra, dec in pairs]
    try:
        found = [_position(table, pair, frame) for pair in pairs]
    except InputError:
        if not pairs[1:]:
            raise
        found = []
    best = max(range(len(found)), key=lambda each: np.isfinite(found[each]).sum(), default=0)
    if not found or not all(_agree(each, found[best]) for each in found if each is not found[best]):
        raise table.doubt("several pairs of columns may give the position.", *options)
    if pairs[1:] or pairs[0][0] not in table.named("ra"):
        first, second = (table.titles[column].text for column in pairs[best])
        note(f"{table.path}: the position is read from `{first}`{f' and `{second}`' * (first != second)}.")
    return found[best]


def errors_of(table: Table) -> Array | None:
    """The radius in degrees that holds each source with a chance of `HELD`."""
    column = table.find("error")
    loose = (
        []
        if "error" in table.chosen
        else [each for each in table.unread if _OF_AN_ERROR.fullmatch(table.titles[each].stem)]
    )
    if column is None and loose:
        title = table.titles[loose[0]]
        if loose[1:] or "unit" not in title.remarks or (re.search(r"\d", title.stem) and "level" not in title.remarks):
            problem = f"`{title.text}` may be the error of the position, but is not read while its meaning is in doubt."
            level = "".join(f", {each} %" for each in re.findall(r"\d\d", title.stem))
            options = [{"error": table.name_of(loose[0], unit + level)} for unit in ("deg", "arcmin")]
            note(f"{table.path}: {problem} {table.remedy(*options)}")
            return None
        column = table.use(loose[0], "error")
    if column is None:
        return None
    radii = table.quantities(column, "deg", "deg", "arcmin", "arcsec", optional=True, kinds=["level"])
    held = float(table.titles[column].remarks.get("level", HELD))
    # For a Gaussian on the sky. One sigma, as catalogues use the word, is the radius that holds 68 %.
    return radii if abs(held - HELD) < 0.005 else radii * math.sqrt(math.log1p(-HELD) / math.log1p(-held))
