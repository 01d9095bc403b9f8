"""Injection sets that others made: tables in text or HDF5, and LIGO_LW `sim_inspiral` and `sim_burst`."""

import functools
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tfclusters.data.formats import ligolw
from tfclusters.data.formats.text import HDF5_MARK, first_bytes, is_binary, read_bytes
from tfclusters.data.models.injection_columns import ANGLES, KEYS, PLACE, READ, TEXTS, UNSUPPORTED, Columns, columns_of
from tfclusters.data.models.injection_rows import Binary, Row, ScaledFile, SimBurst
from tfclusters.data.paths import absolute
from tfclusters.data.tables.reading import read_table
from tfclusters.data.tables.standard import format_of
from tfclusters.data.tables.table import Table
from tfclusters.data.times import LAST_GPS
from tfclusters.errors import InputError

MOST_ROWS = 1_000_000
LONGEST_NAME = 64

_SIM_INSPIRAL = {"longitude": "ra", "latitude": "dec", "waveform": "approximant"}


@dataclass(frozen=True)
class InjectionTable:
    """A table's rows. `lines` numbers them in a text file, and `files` are the waveform files that they name."""

    path: str
    rows: list[Row]
    lines: Sequence[int] = ()

    @property
    def files(self) -> list[str]:
        return list(dict.fromkeys(row.source.file for row in self.rows if isinstance(row.source, ScaledFile)))

    def error(self, row: int, problem: str) -> InputError:
        """An error that points at a row."""
        line = f" (line {self.lines[row]})" if self.lines else ""
        return InputError(f"{self.path}, row {row}{line}: {problem}")


def _check_size(path: str, rows: int) -> None:
    if not rows:
        raise InputError(f"{path} holds no injections. Check `injections.table`.")
    if rows > MOST_ROWS:
        raise InputError(f"{path} has {rows:,} rows, over the limit of {MOST_ROWS:,}. Split it.")


def _table(path: str) -> Table:
    if first_bytes(path).startswith(HDF5_MARK):
        from tfclusters.data.formats.hdf5 import as_text, open_hdf5

        with open_hdf5(path) as file:
            if (kind := as_text(file.attrs.get("injtype", "cbc"))) != "cbc":
                raise InputError(f"{path} holds PyCBC's {kind} injections. Only its mergers (cbc) are read.")
            if any("pandas_type" in getattr(each, "attrs", ()) for each in file.values()):
                raise InputError(f"{path} is in pandas's own layout. Save it with `to_csv`, with a column `tc`.")
    wanted = {name for key in PLACE for name in KEYS[key]}
    table = read_table(path, KEYS, header=lambda title: title.stem in wanted, most_rows=MOST_ROWS)
    if not table.named("tc"):
        problem = "it has no header with a column called `tc`. An injection set needs tc, ra, dec and polarization."
        raise table.doubt(f"{problem} {table.listing * table.is_titled}".strip(), {"tc": "its title"})
    _check_size(path, len(table))
    return table


def _xml_columns(path: str) -> Iterator[Columns]:
    tables = ligolw.read_tables(path)
    inspirals, bursts = (tables.get(name, {}) for name in ("sim_inspiral", "sim_burst"))
    counts = [len(next(iter(table.values()), ())) for table in (inspirals, bursts)]
    if "sim_inspiral" not in tables and "sim_burst" not in tables:
        raise InputError(f"{path} has no sim_inspiral or sim_burst table, only: {', '.join(tables) or 'none'}.")
    _check_size(path, sum(counts))
    if counts[0]:
        ligolw.require(path, tables, "sim_inspiral", "geocent_end_time")
        renamed = {_SIM_INSPIRAL.get(name, name): values for name, values in inspirals.items()}
        yield renamed | {"tc": ligolw.gps_column(inspirals, "geocent_end_time").tolist()}
    if counts[1]:
        ligolw.require(path, tables, "sim_burst", "time_geocent_gps", "waveform", "psi")
        slides = tables.get("time_slide", {})
        slid = {key for key, offset in zip(slides.get("time_slide_id", ()), slides.get("offset", ())) if offset}  # noqa: B905
        if slid.intersection(bursts.get("time_slide_id", ())):
            raise InputError(f"{path} puts bursts into time slides. Only injections at zero lag are read.")
        yield bursts | {"tc": ligolw.gps_column(bursts, "time_geocent_gps").tolist(), "polarization": bursts["psi"]}


def _typed(name: str, value: Any) -> Any:
    if name in (*TEXTS, "waveform"):
        return str(value).strip()
    try:
        number = int(value) if name == "waveform_number" else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"`{name}` is {value!r}, which is not a finite number.")
    return number


@functools.lru_cache(maxsize=1024)
def _locate(name: str, table: str, folder: str) -> str:
    """A waveform file, from the working `folder` like every path, or else from the table's."""
    for place in Path(folder, os.path.expanduser(name)), Path(table).parent / name:
        if os.path.isfile(place):
            return str(absolute(place))
    raise InputError(f"the file {name} is neither in {folder} nor beside the table.")


def _require(cells: Mapping[str, Any], names: Sequence[str], subject: str) -> None:
    if missing := [f"`{name}`" for name in names if name not in cells]:
        hint = " `injections.defaults` may give `f_lower` for all." * ("f_lower" in missing[-1])
        raise InputError(f"{subject} needs {', '.join(missing)}.{hint}")


def _source(cells: dict[str, Any], table: str) -> tuple[str, Binary | SimBurst | ScaledFile]:
    """What a row injects, and its name."""
    if "waveform" in cells:
        return cells["waveform"], SimBurst(**{name: cells[name] for name in SimBurst._fields if name in cells})
    if "file" in cells:
        if "approximant" in cells:
            raise InputError("it has both an `approximant` and a `file`. Empty one of the two cells.")
        _require(cells, ["hrss"], "a row with a `file`")
        return Path(cells["file"]).stem, ScaledFile(_locate(cells["file"], table, os.getcwd()), cells["hrss"])
    if "approximant" not in cells:
        raise InputError(
            "it needs an `approximant`, for a merger, or the `file` of a waveform. To give one for all mergers, add "
            "`defaults: {approximant: IMRPhenomXPHM, f_lower: 20, f_ref: 20}` under `injections`."
        )
    _require(cells, [name for name in Binary._fields if name not in Binary._field_defaults], "a merger")
    for name in (name for name in UNSUPPORTED.keys() & cells.keys() if cells[name] != UNSUPPORTED[name]):
        raise InputError(f"`{name}` would change the waveform, and is not supported. Remove it.")
    return cells["approximant"], Binary(**{name: cells[name] for name in Binary._fields if name in cells})


def _row(number: int, cells: dict[str, Any], table: str) -> Row:
    _require(cells, PLACE, "every row")
    if not 0 <= cells["tc"] < LAST_GPS:
        raise InputError(f"`tc` is {cells['tc']:g}, which is not a GPS time in seconds.")
    for name in (name for name in ANGLES if name in cells):
        if abs(cells[name]) > (math.pi / 2 if name == "dec" else 4 * math.pi) + 1e-3:
            raise InputError(
                f"`{name}` is {cells[name]:g}. Give angles in radians, or title the column `{name} (deg)`."
            )
    name, source = _source(cells, table)
    return Row._make([number, cells.get("name", name)[:LONGEST_NAME], *(cells[name] for name in PLACE), source])


def read_injection_table(path: str, defaults: Mapping[str, Any] | None = None) -> InjectionTable:
    """Read a table in any of the formats. In LIGO_LW the rows of `sim_inspiral` come before those of `sim_burst`.

    `defaults` are for the mergers that leave a quantity out.
    """
    is_ligolw = not (format_of(read_bytes(path, 4096)) or is_binary(path)) and ligolw.first_character(path) == "<"
    if is_ligolw:
        if defaults:
            raise InputError(f"{path} is in LIGO_LW, where every row is complete. Remove `injections.defaults`.")
        table, parts = InjectionTable(path, []), list(_xml_columns(path))
    else:
        found = _table(path)
        table, parts = InjectionTable(path, [], found.lines), [columns_of(found, defaults or {})]
    for columns in parts:
        names = [name for name in dict.fromkeys((*READ, *SimBurst._fields, *UNSUPPORTED)) if name in columns]
        for values in zip(*(columns[name] for name in names), strict=True):
            try:
                filled = zip(names, values, strict=True)
                cells = {name: _typed(name, value) for name, value in filled if not _is_empty(value)}
                table.rows.append(_row(len(table.rows), cells, path))
            except InputError as error:
                raise table.error(len(table.rows), str(error)) from None
    return table


def _is_empty(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not value) or (isinstance(value, float) and math.isnan(value))
