"""Injections from the rows of a user's table."""

from pathlib import Path

from tfclusters.data.models.injection_rows import Binary, Row, ScaledFile, SimBurst
from tfclusters.data.models.injection_tables import InjectionTable
from tfclusters.errors import InputError
from tfclusters.simulation import mergers, sim_bursts
from tfclusters.simulation.families import Family
from tfclusters.simulation.injections import Burst, Injection

_LOUDEST = 1e-15


def family_of(path: str, highpass: float | None) -> Family:
    """The waveform of the rows that name this file."""
    return Family("file", Path(path).name, file=path, highpass=highpass or 0)


def from_row(row: Row, first: int, highpass: float | None = None) -> Injection:
    """The injection of a row. The table's injections are numbered from `first`."""
    source = row.source
    made = Burst(family_of(source.file, highpass), source.hrss) if isinstance(source, ScaledFile) else source
    return Injection(first + row.row, row.name, made, row.tc, row.ra, row.dec, row.polarization, row.row)


def _check(source: Binary | SimBurst | ScaledFile) -> str:
    """Check a row's values, and return the model that makes its waveform."""
    if isinstance(source, Binary):
        mergers.check(source)
        return source.approximant
    if isinstance(source, SimBurst):
        sim_bursts.check(source)
        return source.waveform
    if not 0 < source.hrss <= _LOUDEST:
        raise InputError(f"`hrss` is {source.hrss:g}, and must be above 0 and at most {_LOUDEST:g}.")
    return source.file


def check(table: InjectionTable, highpass: float | None = None) -> None:
    """Refuse the first bad row. One waveform of each model is made, which shows a missing data file too."""
    tried: set[str] = set()
    for row in table.rows:
        try:
            if (model := _check(row.source)) not in tried:
                from_row(row, 0, highpass).wave()
                tried.add(model)
        except InputError as error:
            raise table.error(row.row, str(error)) from None
