"""A table's columns as numbers in our units. This is the one place that honours, refuses or names what a title says."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tfclusters.data.formats.text import UNDECODED
from tfclusters.data.tables import choices, numerals
from tfclusters.data.tables.choices import Choices
from tfclusters.data.tables.titles import Remarks, Title, column_name, known_remark, remarks_in_prose
from tfclusters.errors import InputError, listed, note

Array = NDArray[np.float64]
#: Cells of text, or the numbers of a binary format with NaN for the empty ones.
Column = list[str] | NDArray[Any]
#: The quantities that a kind of table has, each with the names that its column may go by, the likeliest first.
Keys = Mapping[str, Sequence[str]]

ROW_NUMBERS = ("", "n", "no", "nr", "number", "index", "id", "row", "recno", "seg", "segment", "unnamed0")
_COLUMNS_OF = {
    "scale": ("timezone", "tz", "timescale", "timesys", "timesystem", "scale"),
    "frame": ("frame", "equinox", "coordsys", "radesys"),
}
_MOST_OPTIONS = 4
_MOST_UNREAD = 100


def conversion(unit: str, wanted: str) -> float | None:
    """What turns a number of `unit` into one of `wanted`, if anything does."""
    if unit == wanted:
        return 1
    from astropy import units

    unit = "hourangle" if unit == "h" and wanted in ("deg", "rad") else unit
    return float(units.Unit(unit).to(wanted)) if units.Unit(unit).is_equivalent(wanted) else None


class Table:
    """The columns of a file. `lines` numbers the rows of a text file, and `comments` is what it says besides."""

    def __init__(
        self,
        path: str | Path,
        keys: Keys,
        titles: Sequence[Title],
        columns: Sequence[Column],
        lines: Sequence[int] = (),
        comments: str = "",
    ) -> None:
        self.path, self.lines, self.comments, self._keys = path, lines, comments, keys
        self.columns = list(columns)
        self.titles = list(titles) or [Title.numbered(column) for column in range(len(columns))]
        self._read: dict[int, str] = {}
        self._texts: set[int] = set()
        self.chosen = {key: self._choose(key, title) for key, title in choices.of(path).items()}

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    @property
    def width(self) -> int:
        return len(self.titles)

    @property
    def is_titled(self) -> bool:
        return not all(title.is_numbered for title in self.titles)

    @property
    def listing(self) -> str:
        """A sentence on its columns."""
        found = listed(map(str, self.titles), _MOST_UNREAD)
        return f"It has {found}." if self.is_titled else "It has no header."

    def _choose(self, key: str, text: str | None) -> int | None:
        if key not in self._keys:
            raise InputError(f"`columns` has `{key}` for {self.path}, which takes only {', '.join(self._keys)}.")
        if text is None or text.lower() == "none" or not self.width:
            return None
        titles, name = dict(enumerate(self.titles)), column_name(text)
        found = (
            [at for at, title in titles.items() if text == title.text]
            or [at for at, title in titles.items() if text.startswith(f"{title.text} (")]
            or [at for at, title in titles.items() if name == title.name]
            or [at for at in titles if name in (f"column{at + 1}", str(at + 1))]
        )
        if len(found) != 1:
            problem = "several such columns, so give its number, as in `column 3`" if found else "no such column"
            raise InputError(f"`columns` has `{key}: {text}`, but {self.path} has {problem}. {self.listing}")
        self.titles[found[0]] = titles[found[0]].settled_as(text.removeprefix(titles[found[0]].text) or text)
        return found[0]

    def named(self, key: str) -> list[int]:
        """The columns that go by one of the key's names, the likeliest first. The config's choice is the only one."""
        if key in self.chosen:
            return [column for column in [self.chosen[key]] if column is not None]
        free = [(column, title) for column, title in enumerate(self.titles) if column not in self.chosen.values()]
        exact = [column for name in self._keys[key] for column, title in free if title.name == name]
        return exact or [column for name in self._keys[key] for column, title in free if title.stem == name]

    def find(self, key: str) -> int | None:
        """The column of a quantity, which then counts as read."""
        found = self.named(key)
        if twins := [each for each in found[1:] if self.titles[each].stem == self.titles[found[0]].stem]:
            options = ({key: self.name_of(each)} for each in (found[0], *twins))
            raise self.doubt(f"more than one column is named `{self.titles[found[0]].bare}`.", *options)
        return self.use(found[0], key) if found else None

    def use(self, column: int, key: str) -> int:
        """Count a column as read."""
        self._read[column] = key
        return column

    def add(self, title: Title, cells: list[str]) -> int:
        """Add a column that was made from others."""
        self.titles.append(title)
        self.columns.append(cells)
        return self.width - 1

    @property
    def unread(self) -> list[int]:
        return [column for column in range(self.width) if column not in self._read]

    def name_unread(self, unneeded: Sequence[str] = ROW_NUMBERS) -> None:
        """Note the columns that hold something and were not read, but for those known to have no bearing."""
        left = [
            self.titles[each] for each in self.unread if self.titles[each].name not in unneeded and self._holds(each)
        ]
        if left:
            note(f"These columns of {self.path} are not read: {listed(map(str, left), _MOST_UNREAD)}.")

    def _holds(self, column: int) -> bool:
        return isinstance(cells := self.columns[column], np.ndarray) or any(cells)

    def name_of(self, column: int, remark: str = "") -> str:
        """How the config would name a column, with a remark added."""
        title = self.titles[column]
        if not remark and sum(each.text == title.text for each in self.titles) == 1:
            return title.text
        if sum(each.name == title.name for each in self.titles) > 1 or not title.name:
            title = Title.numbered(column)
        return title.saying(remark) if remark else title.text

    def where(self, row: int | np.integer) -> str:
        return f"{self.path}, line {self.lines[int(row)]}" if self.lines else f"{self.path}, row {row}"

    def error(self, row: int | np.integer, problem: str) -> InputError:
        """An error that points at a row."""
        return InputError(f"{self.where(row)}: {problem}")

    def remedy(self, *options: Choices) -> str:
        """The lines of config for each way in which a doubt can be settled."""
        blocks = "\nor\n".join(choices.lines(self.path, option) for option in options[:_MOST_OPTIONS])
        return f"Say which in the config:\n{blocks}" if options[1:] else f"Say so in the config, as in:\n{blocks}"

    def doubt(self, problem: str, *options: Choices) -> InputError:
        """An error that the config can settle."""
        return InputError(f"{self.path}: {problem} {self.remedy(*options)}")

    def doubt_about(self, column: int, problem: str, *remarks: str) -> InputError:
        """A doubt that one of these remarks on a column would settle."""
        options = ({self._read.get(column, "time"): self.name_of(column, remark)} for remark in remarks)
        return self.doubt(f"`{self.titles[column].text}` {problem}.", *options)

    def remarks(self, column: int, kinds: Sequence[str], *examples: str) -> Remarks:
        """What is said of a column. All of it must be understood, and of the `kinds` that the caller honours."""
        title = self.titles[column]
        others = [value for kind, value in title.remarks.items() if kind not in kinds]
        if strange := [*title.unknown, *others]:
            raise self.doubt_about(column, f"is said to be in {strange[0]!r}, which cannot be used here", *examples)
        return title.remarks

    def heed_the_rest(self, column: int, kind: str, usual: str) -> None:
        """Where a title names no scale or frame, refuse a column that gives another, and note a comment that does."""
        if kind in self.titles[column].remarks:
            return
        for other in (at for at, title in enumerate(self.titles) if title.name in _COLUMNS_OF[kind]):
            for cell in sorted(set(self.cells(other)) - {""}):
                if known_remark(cell) not in (("scale", "utc"), ("format", "gps"), ("frame", "icrs")):
                    problem = f"would be taken as {usual}, but `{self.titles[other].text}` has {cell!r}"
                    raise self.doubt_about(column, problem, cell, usual.split()[0])
        said = [each for each in remarks_in_prose(self.comments) if (each in ("B1950", "FK4")) == (kind == "frame")]
        if said := [each for each in said if each != "MJD"]:
            option = {self._read.get(column, "time"): self.name_of(column, said[0])}
            note(
                f"{self.path}: a comment speaks of {said[0]}, but `{self.titles[column].text}` does not, and is taken "
                f"as {usual}. Is it not? {self.remedy(option)}"
            )

    def cells(self, column: int) -> list[str]:
        cells = self.columns[column]
        return cells if isinstance(cells, list) else ["" if each != each else repr(each) for each in cells.tolist()]

    def labels(self, column: int) -> list[str]:
        """A column of text."""
        self._texts.add(column)
        for row, cell in enumerate(cells := self.cells(column)):
            if UNDECODED in cell:
                raise self.error(row, f"the encoding of {cell!r} is unknown. Save the file as UTF-8.")
        return cells

    def decimal_mark(self, own: Sequence[str]) -> str | None:
        """The decimal mark of some cells, or else of the table's other numbers."""
        others = (each for at, each in enumerate(self.columns) if isinstance(each, list) and at not in self._texts)
        return numerals.decimal_mark(own) or next(filter(None, map(numerals.decimal_mark, others)), None)

    def parse(self, cells: Column, optional: bool = False) -> Array:
        """A cell for each row as a finite number. If they are `optional`, empty ones are NaN."""
        if isinstance(cells, np.ndarray):
            values = cells.astype(float)
        else:
            cells, mark = [cell or "nan" for cell in cells] if optional else cells, self.decimal_mark(cells)
            try:
                if mark == ",":
                    raise ValueError
                values = np.array(cells, dtype=float)
            except ValueError:
                values = np.array([self._number(row, cell, mark) for row, cell in enumerate(cells)])
        for row in np.flatnonzero(np.isinf(values) if optional else ~np.isfinite(values)):
            raise self.error(row, f"{str(cells[row])!r} is not a finite number. Mend or remove the row.")
        return values

    def _number(self, row: int, cell: str, mark: str | None) -> float:
        try:
            return numerals.number(cell, mark)
        except InputError as error:
            raise self.error(row, str(error)) from None

    def numbers(self, column: int, *, optional: bool = False) -> Array:
        """A column that has no unit, or whose unit has no bearing. Any remark on it is noted."""
        title = self.titles[column]
        if said := [*title.unknown, *(title.remarks[kind] for kind in title.remarks.keys() & {"unit"})]:
            note(f"{self.path}: the {said[0]!r} of `{title.text}` is not applied. Its numbers are read as they stand.")
        return self.parse(self.columns[column], optional)

    def factor(self, column: int, unit: str, *doubts: str, kinds: Sequence[str] = ()) -> float:
        """What turns a column into `unit`. One that names no unit is in that one, unless `doubts` lists some."""
        given = self.remarks(column, ("unit", *kinds), *(doubts or [unit])).get("unit")
        if given is None and doubts:
            raise self.doubt_about(column, "has no unit", *doubts)
        if (factor := conversion(given or unit, unit)) is None or not 0 < factor < math.inf:
            raise self.doubt_about(column, f"is in {given!r}, which cannot be converted to {unit}", *(doubts or [unit]))
        return factor

    def quantities(
        self, column: int, unit: str, *doubts: str, optional: bool = False, kinds: Sequence[str] = ()
    ) -> Array:
        """A column in `unit`, as for `factor`. The caller honours the remarks of the other `kinds`."""
        values = self.parse(self.columns[column], optional)
        return values if np.isnan(values).all() else values * self.factor(column, unit, *doubts, kinds=kinds)
