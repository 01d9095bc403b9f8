"""Tables in the formats that astropy reads, with all that their headers say of each column."""

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from tfclusters.data import times
from tfclusters.data.tables.table import Column, Keys, Table
from tfclusters.data.tables.titles import Title, column_name, known_remark, remarks_in_prose
from tfclusters.data.tables.typed import MOST_COLUMNS
from tfclusters.errors import InputError

_SIGNS = {
    "fits": rb"\ASIMPLE  =",
    "votable": rb"<(\w+:)?VOTABLE",
    "ascii.ecsv": rb"\A\W{0,6}%ECSV",
    "ascii.cds": rb"(?i)\nByte-by-byte Description",
    "ascii.ipac": rb"(?im)^\|( *(char|c|double|d|int|i|long|l|real|r|float|f|date) *\|)+\s*$",
    "ascii.tdat": rb"(?im)^<HEADER>",
}
_MJD_OF_JD_ZERO = -2400000.5
_MOST_IN_CELL = 4  # numbers, as for a window
_HDF5_GROUPS = ("", "injections", "events", "injection_parameters")  # PyCBC's, the collaborations' and bilby's

#: Remarks on columns, by their names.
Said = Mapping[str, Sequence[str]]


def format_of(head: bytes) -> str | None:
    """The format that the start of a file shows, by astropy's name for it."""
    return next((name for name, sign in _SIGNS.items() if re.search(sign, head)), None)


def _cells(values: Any) -> Column:
    """Numbers stay an array, and all else becomes text."""
    data, empty = np.asarray(getattr(values, "unmasked", values)), np.ma.getmaskarray(values)
    if data.dtype.kind == "f" and data.ndim == 1:
        return np.where(empty, np.nan, data)
    if data.dtype.kind in "iu" and data.ndim == 1 and not empty.any():
        return data
    if data.dtype.names or np.prod(data.shape[1:]) > _MOST_IN_CELL:
        return ["several values"] * len(data)

    def text(value: Any) -> str:
        if isinstance(value, list | np.ndarray):
            return " ".join(map(text, value))
        return value.decode(errors="replace").strip() if isinstance(value, bytes) else str(value).strip()

    shown = data.astype(str) if data.dtype.kind == "M" else data
    return ["" if np.all(gone) else text(each) for each, gone in zip(shown.tolist(), empty, strict=True)]


def _columns(name: str, column: Any, said: Sequence[str]) -> Iterator[tuple[Title, Column]]:
    from astropy.coordinates import BaseCoordinateFrame, SkyCoord
    from astropy.time import Time, TimeDelta

    if isinstance(column, Time):
        yield Title(name, settled=("GPS",)), _cells(column.gps)
    elif isinstance(column, TimeDelta):
        yield Title(name, settled=("s",)), _cells(column.sec)
    elif isinstance(column, SkyCoord | BaseCoordinateFrame):
        place = SkyCoord(column).icrs.spherical
        yield Title(f"{name}.ra", settled=("deg, ICRS",)), _cells(place.lon.deg)
        yield Title(f"{name}.dec", settled=("deg, ICRS",)), _cells(place.lat.deg)
        if place.distance.unit.is_equivalent("Mpc"):
            yield Title("distance", settled=("Mpc",)), _cells(place.distance.to_value("Mpc"))
    else:
        unit = [str(unit)] if (unit := getattr(column, "unit", None)) is not None else []
        text = str(getattr(column.info, "description", None) or "")[:1000]
        bracketed = [
            part for each in re.findall(r"\(([^()]*)\)", text) for part in each.split(",") if known_remark(part)
        ]
        described = [*remarks_in_prose(text), *bracketed]
        yield Title(name, (*unit, *described, *said)), _cells(column)


def from_astropy(path: str | Path, keys: Keys, table: Any, said: Said | None = None) -> Table:
    """Ours from one of astropy's or gwpy's."""
    with times.offline():
        found = [each for name in table.colnames for each in _columns(name, table[name], (said or {}).get(name, ()))]
    comments = "\n".join(map(str, table.meta.get("comments", ())))
    return Table(path, keys, [title for title, _ in found], [cells for _, cells in found], comments=comments)


def _check_size(path: str | Path, rows: int, most_rows: int) -> None:
    if rows > most_rows:
        raise InputError(f"{path} has {rows:,} rows, over the limit of {most_rows:,}. Split it.")


def _fits_remarks(header: Mapping[str, Any], name: str, unit: str) -> Iterator[str]:
    """What the keywords of FITS and of the X-ray missions say of a column of times or of angles."""
    words = Title(name).words
    if {"ra", "dec", "de"} & set(words) and not Title(name).remarks.get("frame"):
        system, equinox = str(header.get("RADESYS", header.get("RADECSYS", ""))), header.get("EQUINOX")
        if isinstance(equinox, int | float) and system != "ICRS":
            yield f"{'B' if system.startswith('FK4') or (not system and equinox < 1984) else 'J'}{equinox:g}"
        elif system:
            yield system
    elif re.search("time|date|mjd|jd|tstart|epoch|met", "".join(words)):
        origin = header.get("MJDREF") or header.get("MJDREFI", 0) + header.get("MJDREFF", 0)
        origin = origin or (header.get("JDREF") and header["JDREF"] + _MJD_OF_JD_ZERO)
        is_counted = "jd" not in "".join(words) and (unit or header.get("TIMEUNIT", "s")) in ("s", "d")
        if origin and is_counted:
            yield from (f"since MJD {origin!r}", unit or str(header.get("TIMEUNIT", "s")))
        if "scale" not in Title(name).remarks:
            yield str(header.get("TIMESYS", ""))
        if re.match("BARY|HELIO|SOLAR", str(header.get("TREFPOS", header.get("TIMEREF", ""))).upper()):
            yield "barycentric"
        if (header.get("UTCFINIT") and not header.get("CLOCKAPP")) or header.get("TIMEZERO") or header.get("DATEREF"):
            yield "a spacecraft's own clock"


def _fits(path: str | Path, content: bytes, most_rows: int) -> tuple[Any, Said]:
    from astropy.io import fits
    from astropy.table import Table as Astropy

    with fits.open(io.BytesIO(content)) as file:
        tables = [hdu for hdu in file if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]
        if len(tables) != 1:
            raise InputError(f"{path} holds {len(tables)} tables. Save the one that is meant to a file of its own.")
        header = dict(file[0].header.items()) | dict(tables[0].header.items())
        _check_size(path, header["NAXIS2"], most_rows)
        if header["NAXIS1"] * header["NAXIS2"] > len(content) or header["TFIELDS"] > MOST_COLUMNS:
            raise ValueError("its header promises more than it holds")
        # astropy would count any other column of times from MJD 0, and knows none of the missions' keywords.
        is_native = any(key.startswith("TCTYP") and "2D" in header.get(f"TFORM{key[5:]}", "") for key in header)
        table = Astropy.read(tables[0], astropy_native=is_native, unit_parse_strict="silent")
        units = {name: str(getattr(table[name], "unit", None) or "") for name in table.colnames}
        return table.copy(), {name: list(_fits_remarks(header, name, unit)) for name, unit in units.items()}


def _votable(path: str | Path, content: bytes, most_rows: int) -> tuple[Any, Said]:
    from astropy.io import votable

    if re.search(rb"<(\w+:)?STREAM[^>]*href|<!ENTITY", content):
        raise InputError(f"{path} keeps its data elsewhere. Save it as a VOTable with the rows inside.")
    sizes = re.findall(rb"""(?:nrows|arraysize)\s*=\s*["']([^"']*)""", content)
    _check_size(
        path, int(max((np.prod([float(n) for n in re.findall(rb"\d+", each)]) for each in sizes), default=0)), most_rows
    )
    document = votable.parse(io.BytesIO(content), verify="ignore")
    tables = list(document.iter_tables())
    if len(tables) != 1:
        raise InputError(f"{path} holds {len(tables)} tables. Save the one that is meant to a file of its own.")
    systems: dict[str, list[str]] = {}
    for each in document.iter_coosys():
        equinox = str(each.equinox or "")
        system = {"eq_FK5": "J2000", "eq_FK4": "B1950"}.get(each.system, each.system or "")
        systems[each.ID] = [system[0] + equinox.lstrip("BJ") if equinox and each.system[:3] == "eq_" else system]
    for each in document.iter_timesys():
        origin = {"MJD-origin": 0, "JD-origin": _MJD_OF_JD_ZERO}.get(each.timeorigin)
        origin = float(each.timeorigin) + _MJD_OF_JD_ZERO if origin is None and each.timeorigin else origin
        systems[each.ID] = [each.timescale, each.refposition, *([] if origin is None else [f"since MJD {origin!r}"])]
    table = tables[0].to_table(use_names_over_ids=True)
    return table, {field.name: systems.get(field.ref, []) for field in tables[0].fields}


@contextmanager
def _as(path: str | Path, kind: str) -> Iterator[None]:
    try:
        with times.offline():
            yield
    except InputError:
        raise
    except Exception as error:  # each of astropy's readers has errors of its own
        cause = (str(error).strip() or type(error).__name__).splitlines()[0][:200]
        name = kind.removeprefix("ascii.").upper()
        raise InputError(f"{path} cannot be read as a table in {name} ({cause}). Download or write it again.") from None


def read(path: str | Path, keys: Keys, content: bytes, kind: str, most_rows: int) -> Table:
    """The table that `content` holds in the format `kind`."""
    from astropy.table import Table as Astropy

    with _as(path, kind):
        if kind in ("fits", "votable"):
            table, said = (_fits if kind == "fits" else _votable)(path, content, most_rows)
        else:
            table, said = Astropy.read(content.decode(errors="replace").rstrip().splitlines(), format=kind), {}
        _check_size(path, len(table), most_rows)
        return from_astropy(path, keys, table, said)


def _hdf5_group(path: str | Path, keys: Keys, group: Any, most_rows: int) -> Table:
    """A dataset for each column. What is the same in every row is an attribute."""
    import h5py

    from tfclusters.data.formats.hdf5 import as_text

    known = {name for names in keys.values() for name in names}
    datasets = {name: each for name, each in group.items() if isinstance(each, h5py.Dataset)}
    lengths = {len(each) for name, each in datasets.items() if each.shape and Title(name).stem in known}
    if len(lengths) > 1:
        raise InputError(f"{path}: its datasets differ in length, from {min(lengths)} to {max(lengths)}.")
    _check_size(path, count := max(lengths, default=1), most_rows)
    listed = list(map(as_text, np.atleast_1d(group.attrs.get("static_args", []))))
    constants = {name: each for name, each in group.attrs.items() if column_name(name) in known or name in listed}
    titles, columns = [], list[Column]()
    for name, each in (constants | datasets).items():
        units = [as_text(value) for key, value in getattr(each, "attrs", {}).items() if key in ("unit", "units")]
        titles.append(Title(name, tuple(units)))
        if name in datasets and each.shape:
            fits = len(each) == count and each.size <= 64 * count
            columns.append(
                _cells(each[()]) if fits and each.ndim == 1 else _lists(each[()]) if fits else ["other"] * count
            )
        else:
            value = np.asarray(each[()] if name in datasets else each)[None]
            one = _cells(value) if value.ndim == 1 else _lists(value)
            columns.append(one * count if isinstance(one, list) else np.repeat(one, count))
    return Table(path, keys, titles, columns)


def _lists(values: Any) -> list[str]:
    """Rows that are lists, such as PyCBC's modes. A pair such as (2, -2) is written `2-2`."""
    return [" ".join("".join(_cells(np.atleast_1d(each).astype("S"))) for each in row) for row in values]


def read_hdf5(path: str | Path, keys: Keys, most_rows: int) -> Table:
    """The table in an HDF5 file: one that astropy wrote, or the datasets of a group."""
    import h5py
    from astropy.table import Table as Astropy

    from tfclusters.data.formats.hdf5 import datasets, open_hdf5

    known = {name for names in keys.values() for name in names}
    with open_hdf5(path) as file, _as(path, "hdf5"):
        tables = {name: each for name, each in datasets(file).items() if each.dtype.names and each.ndim == 1}
        groups = [file[name or "/"] for name in _HDF5_GROUPS if isinstance(file.get(name or "/"), h5py.Group)]
        group = max(groups, key=lambda each: sum(Title(name).stem in known for name in each))
        if tables and not any(Title(name).stem in known for name in group if name not in tables):
            usual = [name for name in tables if name in _HDF5_GROUPS] or list(tables)
            if usual[1:]:
                raise InputError(f"{path} holds {len(usual)} tables. Save the one that is meant to a file of its own.")
            _check_size(path, len(tables[usual[0]]), most_rows)
            return from_astropy(path, keys, Astropy.read(file, path=usual[0], format="hdf5"))
        return _hdf5_group(path, keys, group, most_rows)
