"""Tables in LIGO_LW XML, old and new."""

import io
import re
from pathlib import Path
from typing import Any, ClassVar
from xml.sax import SAXException

import numpy as np
from numpy.typing import NDArray

from tfclusters.data.formats.text import damaged, open_text, read_text
from tfclusters.errors import InputError

Columns = dict[str, list[Any]]


def first_character(path: str | Path) -> str:
    """The first character of a text file that is not blank: `<` in XML, and `{` or `[` in JSON."""
    with open_text(path) as stream:
        return stream.read(4096).lstrip("\ufeff \t\n")[:1]


def read_tables(path: str | Path) -> dict[str, Columns]:
    """Every table of a document, by name, as lists of values by column."""
    from igwn_ligolw import ligolw

    class AnyTable(ligolw.Table):
        """A table that is not held to today's schema, which files of earlier runs do not meet."""

        TableByName: ClassVar[dict[str, type]] = {}

    class AnyColumns(ligolw.LIGOLWContentHandler):
        def startTable(self, parent: Any, attrs: Any) -> Any:
            return AnyTable(attrs)

    # The text is decoded already, and the library no longer knows the old type of row identifiers.
    text = re.sub(r"^\s*<\?xml.*?\?>", "", read_text(path, exact=False), count=1)
    text = re.sub(r"""Type=(["'])ilwd:char\1""", 'Type="lstring"', text)
    # It also clips unsigned numbers at 2^63, which would give a noise burst another seed. They are left as text.
    text = re.sub(r"""<Column[^>]*waveform_number[^>]*>""", lambda tag: tag[0].replace("int_8u", "lstring"), text)
    if "<LIGO_LW" not in text:
        raise InputError(f"{path} is not a LIGO_LW document. If it was downloaded, it may be an error page.")
    document = ligolw.Document()
    try:
        ligolw.make_parser(AnyColumns(document)).parse(io.StringIO(text))
    except (SAXException, ligolw.ElementError, ValueError, TypeError, KeyError, AttributeError) as error:
        raise damaged(path, error) from None
    tables: dict[str, Columns] = {}
    for table in document.getElementsByTagName("Table"):
        columns = tables.setdefault(str(table.Name), {})
        for name in table.columnnames:
            columns.setdefault(name, []).extend(getattr(row, name, None) for row in table)
    return tables


def require(path: str | Path, tables: dict[str, Columns], table: str, *columns: str) -> Columns:
    """A table that must be there, with a value in every row of `columns`."""
    if table not in tables:
        raise InputError(f"{path} has no {table} table, only: {', '.join(tables) or 'none'}. Check the path.")
    for column in columns:
        if column not in tables[table] or None in tables[table][column]:
            raise InputError(f"The {table} table of {path} lacks values of {column}. Write it again with them.")
    return tables[table]


def gps_column(columns: Any, name: str) -> NDArray[np.float64]:
    """GPS seconds from a column of whole seconds and, where there is one, its column of nanoseconds."""
    nanoseconds = np.nan_to_num(np.array(columns.get(f"{name}_ns", 0), dtype=float))
    return np.array(columns[name], dtype=float) + 1e-9 * nanoseconds
