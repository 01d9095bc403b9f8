"""Users' noise spectra: frequency, then one or more amplitude or power spectral densities."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tfclusters.data.tables.reading import read_table
from tfclusters.errors import InputError

MOST_SPECTRA = 1000
# Where a detector's best amplitude (Hz^-1/2) can lie. Its square is far outside, so the size tells an ASD from a PSD.
_AMPLITUDES = 1e-27, 1e-16
_KEYS = {"frequency": ("frequency", "frequencies", "freq", "f")}


class Spectra(NamedTuple):
    """Ascending frequencies in Hz, and one-sided power spectral densities [spectrum, frequency] in 1/Hz."""

    frequencies: NDArray[np.float64]
    psds: NDArray[np.float64]


def _as_power(path: str | Path, column: int, values: NDArray[np.float64]) -> NDArray[np.float64]:
    level = np.median(values[values > 0]) if (values > 0).any() else 0
    for exponent in 1, 2:
        if _AMPLITUDES[0] ** exponent < level < _AMPLITUDES[1] ** exponent:
            return values ** (2 / exponent)
    raise InputError(
        f"{path}: column {column + 1} is about {level:.1g}, which is neither the ASD of strain (such as 1e-23) nor "
        "its PSD (1e-46). Give frequency in the first column and spectra in the others, with their exponents."
    )


def read_spectra(path: str | Path) -> Spectra:
    """Read a text file of spectra."""
    table = read_table(path, _KEYS)
    if not 2 <= table.width <= MOST_SPECTRA + 1 or len(table) < 2:
        raise InputError(f"{path} needs two or more rows, each with a frequency and 1 to {MOST_SPECTRA} spectra.")
    first = table.use(table.find("frequency") or 0, "frequency")
    frequencies = table.quantities(first, "Hz")
    # A spectrum's size tells its unit, so its title cannot mislead.
    columns = {column: table.parse(table.columns[column]) for column in range(table.width) if column != first}
    for row in np.flatnonzero(np.min([frequencies, *columns.values()], axis=0) < 0):
        raise table.error(row, "frequencies and spectra cannot be negative. If these are logarithms, undo them.")
    order = np.argsort(frequencies, kind="stable")
    for row in order[1:][np.diff(frequencies[order]) == 0]:
        raise table.error(row, f"{frequencies[row]:g} Hz is there twice. Keep one of the rows.")
    if frequencies.max() < 50:
        raise InputError(f"{path} ends at {frequencies.max():g} Hz. Its first column must be the frequency in Hz.")
    return Spectra(frequencies[order], np.array([_as_power(path, *each)[order] for each in columns.items()]))
