"""Open a table in whatever format it comes."""

import csv
import json
import re
from pathlib import Path

from tfclusters.data.formats import text
from tfclusters.data.tables import choices, of_numbers, standard, typed, with_header
from tfclusters.data.tables.table import Keys, Table
from tfclusters.data.tables.titles import Title, column_name
from tfclusters.errors import InputError

MOST_ROWS = 10_000_000
_HEAD_BYTES = 20_000
_OTHER_LINES = 10_000  # comments and blank lines
_NOT_READ = {
    "LaTeX": rb"(?m)^ *\\begin\{(table|tabular|deluxetable)",
    "a web page": rb"(?i)\A\W*<(!doctype html|html|table)",
    "Parquet": rb"\APAR1",
}


def _from_json(path: str | Path, keys: Keys, content: str) -> Table:
    """Lists by name, as bilby saves them, or a list of rows."""
    try:
        found = json.loads(content)
        found = found.get("injections", found) if isinstance(found, dict) else found
        if isinstance(found, list):
            found = {name: [row.get(name) for row in found] for name in {name: None for row in found for name in row}}
        found = found.get("content", found)
        [_] = {len(each) if isinstance(each, list) else None for each in found.values()}
        columns = [["" if value is None else str(value) for value in each[:]] for each in found.values()]
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError(
            f"{path} is not a table in JSON: lists of one length, each under its name. Save it as CSV."
        ) from None
    return Table(path, keys, list(map(Title, found)), columns)


def read_table(
    path: str | Path,
    keys: Keys,
    *,
    header: typed.IsKey | None = None,
    most_rows: int = MOST_ROWS,
    most_bytes: int | None = None,
) -> Table:
    """Read a table whatever its format, encoding and delimiter, past any comments, titles, and empty rows or columns.

    Parameters
    ----------
    header
        Rows of text are told from what precedes them by their numbers. Where they may be mostly text or empty, this
        knows a title that the header must have.
    """
    head = text.read_bytes(path, _HEAD_BYTES)
    if head.startswith(text.HDF5_MARK):
        return standard.read_hdf5(path, keys, most_rows)
    for name in (name for name, sign in _NOT_READ.items() if re.search(sign, head)):
        raise InputError(f"{path} is {name}, which is not read. Save the table as CSV, ECSV, FITS or a VOTable.")
    most_bytes = most_bytes or text.MAX_CHARACTERS
    if (kind := standard.format_of(head)) in ("fits", "votable"):
        if len(raw := text.read_bytes(path, most_bytes + 1)) > most_bytes:
            raise InputError(f"{path} holds over {most_bytes // 10**6} MB. Split it, or check the path.")
        return standard.read(path, keys, raw, kind, most_rows)

    content = text.read_text(path, exact=False, most=most_bytes)
    if (count := content.count("\n")) > most_rows + _OTHER_LINES:
        raise InputError(f"{path} has {count:,} lines, over the limit of {most_rows:,} rows. Split it.")
    if kind := standard.format_of(content[:_HEAD_BYTES].encode()):
        return standard.read(path, keys, content.encode(), kind, most_rows)
    if re.match(r'\s*(\{\s*"|\[\s*\{)', content):
        return _from_json(path, keys, content)

    chosen = {column_name(title) for title in choices.of(path).values() if title}
    known = {name for names in keys.values() for name in names} if header is None else set()

    def is_key(title: Title) -> bool:
        return bool({title.name, title.stem} & known or title.name in chosen or (header and header(title)))

    try:
        cells = (with_header if header else of_numbers).parse(path, typed.lines_of(path, content), is_key)
    except csv.Error as error:
        raise InputError(f"{path} is not a table of text ({error}). Check the path.") from None
    if len(cells.lines) > most_rows:
        raise InputError(f"{path} has {len(cells.lines):,} rows, over the limit of {most_rows:,}. Split it.")
    return Table(path, keys, *cells)
