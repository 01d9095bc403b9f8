"""Injection sets that others made: CSV, PyCBC's HDF files, and LIGO_LW `sim_inspiral` and `sim_burst`."""

import functools
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tfclusters.data.formats import ligolw
from tfclusters.data.formats.tables import Table, column_name, read_table
from tfclusters.data.formats.text import HDF5_MARK, first_bytes
from tfclusters.data.models.injection_rows import Binary, Row, ScaledFile, SimBurst
from tfclusters.data.paths import absolute
from tfclusters.data.times import LAST_GPS
from tfclusters.errors import InputError

MOST_ROWS = 1_000_000
LONGEST_NAME = 64

#: Values by column. None, NaN and "" all stand for an empty cell.
Columns = Mapping[str, Sequence[Any]]

_PLACE = ("tc", "ra", "dec", "polarization")
_TEXTS = ("name", "file", "approximant", "taper", "mode_array", "numrel_data")
_READ = (*_PLACE, "name", *Binary._fields, *ScaledFile._fields)
_ANGLES = ("ra", "dec", "polarization", "inclination", "coa_phase", "mean_per_ano", "long_asc_nodes")
_UNITS = {
    **dict.fromkeys(_ANGLES, {"rad": 1, "radians": 1, "deg": math.pi / 180, "degrees": math.pi / 180}),  # noqa: RUF024
    "distance": {"mpc": 1, "gpc": 1e3, "kpc": 1e-3},
}
# PyCBC would change the waveform for these. Each has the value that means "no change".
_UNSUPPORTED = {
    **dict.fromkeys(("phase_order", "amplitude_order", "spin_order", "tidal_order", "eccentricity_order"), -1),
    **dict.fromkeys(("frame_axis", "modes_choice", "side_bands", "dchi5l", "dchi6l"), 0),
    **{f"{name}{body}": 0 for name in ("dquad_mon", "lambda_octu", "quadfmode", "octufmode") for body in (1, 2)},
    **{f"{name}{order}": 0 for name in ("dchi", "dalpha", "dbeta") for order in range(8)},
}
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


def _in_our_unit(table: Table, name: str, column: int) -> list[float]:
    unit = table.unit(column)
    factor = _UNITS[name].get(unit.lower()) if unit and name in _UNITS else 1
    if factor is None:
        raise InputError(f"{table.path} gives {name} in {unit!r}. Use one of {', '.join(_UNITS[name])}.")
    return list((factor * table.numbers(column, optional=True)).tolist())


def _text_columns(table: Table) -> Columns:
    _check_size(str(table.path), len(table.rows))
    columns: dict[str, Sequence[Any]] = {}
    for name in (*_READ, *_UNSUPPORTED):
        if (column := table.find(column_name(name))) is None:
            continue
        if name == "tc":
            columns[name] = table.times(column).tolist()
        else:
            columns[name] = table.labels(column) if name in _TEXTS else _in_our_unit(table, name, column)
    return columns


def _modes(value: Any) -> str:
    """A list of modes, which PyCBC stores as text, as numbers such as 22, or as pairs."""
    if isinstance(value, str):
        return value
    return " ".join("".join(str(int(part)) for part in np.atleast_1d(mode)) for mode in np.atleast_1d(value))


def _hdf5_columns(path: str) -> Columns:
    import h5py

    from tfclusters.data.formats.hdf5 import as_text, open_hdf5

    def plain(name: str, value: Any) -> Any:
        value = as_text(value) if isinstance(value, bytes) else value
        return _modes(value) if name == "mode_array" else value

    with open_hdf5(path) as file:
        if (kind := as_text(file.attrs.get("injtype", "cbc"))) != "cbc":
            raise InputError(f"{path} holds PyCBC's {kind} injections. Only its mergers (cbc) are read.")
        wanted = (*_READ, *_UNSUPPORTED)
        datasets = {name: file[name] for name in wanted if isinstance(file.get(name), h5py.Dataset)}
        if "tc" not in datasets and "tc" not in file.attrs:
            raise InputError(f"{path} has no `tc`, so it is not one of PyCBC's injection files. Check the path.")
        lengths = {len(each) if each.shape else 1 for each in datasets.values()} or {1}
        if len(lengths) > 1:
            raise InputError(f"{path}: its datasets differ in length, from {min(lengths)} to {max(lengths)}.")
        _check_size(path, count := lengths.pop())
        columns = {
            name: [plain(name, value) for value in np.atleast_1d(each[()]).tolist()] for name, each in datasets.items()
        }
        # What is the same for every injection is an attribute.
        return {name: [plain(name, file.attrs[name])] * count for name in wanted if name in file.attrs} | columns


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
    if name in (*_TEXTS, "waveform"):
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
        raise InputError(f"{subject} needs {', '.join(missing)}.")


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
        raise InputError("it needs an `approximant`, for a merger, or the `file` of a waveform.")
    _require(cells, [name for name in Binary._fields if name not in Binary._field_defaults], "a merger")
    for name in (name for name in _UNSUPPORTED.keys() & cells.keys() if cells[name] != _UNSUPPORTED[name]):
        raise InputError(f"`{name}` would change the waveform, and is not supported. Remove it.")
    return cells["approximant"], Binary(**{name: cells[name] for name in Binary._fields if name in cells})


def _row(number: int, cells: dict[str, Any], table: str) -> Row:
    _require(cells, _PLACE, "every row")
    if not 0 <= cells["tc"] < LAST_GPS:
        raise InputError(f"`tc` is {cells['tc']:g}, which is not a GPS time in seconds.")
    for name in (name for name in _ANGLES if name in cells):
        if abs(cells[name]) > (math.pi / 2 if name == "dec" else 4 * math.pi) + 1e-3:
            raise InputError(
                f"`{name}` is {cells[name]:g}. Give angles in radians, or title the column `{name} (deg)`."
            )
    name, source = _source(cells, table)
    return Row._make([number, cells.get("name", name)[:LONGEST_NAME], *(cells[name] for name in _PLACE), source])


def read_injection_table(path: str) -> InjectionTable:
    """Read a table in any of the formats. In LIGO_LW the rows of `sim_inspiral` come before those of `sim_burst`."""
    if first_bytes(path).startswith(HDF5_MARK):
        table, parts = InjectionTable(path, []), iter([_hdf5_columns(path)])
    elif ligolw.first_character(path) == "<":
        table, parts = InjectionTable(path, []), _xml_columns(path)
    else:
        text = read_table(path, titled="tc")
        table, parts = InjectionTable(path, [], text.lines), iter([_text_columns(text)])
    for columns in parts:
        names = [name for name in dict.fromkeys((*_READ, *SimBurst._fields, *_UNSUPPORTED)) if name in columns]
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
