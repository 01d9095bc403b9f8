"""The injections' parameters and fates, as the steps hand them on."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tfclusters.data.store import read_hdf5

if TYPE_CHECKING:
    import pandas as pd

_TEXTS = {"origin": "S11", "waveform": "S256", "stage": "S12"}  # a name has up to 64 characters of 4 bytes


class Parameters(NamedTuple):
    """One injection. docs/outputs.md describes the fields; those that do not apply are NaN."""

    number: int
    origin: str
    waveform: str
    gps: float
    ra: float
    dec: float
    psi: float
    row: float = math.nan
    hrss: float = math.nan
    distance_mpc: float = math.nan
    volume_mpc3: float = math.nan
    mass1: float = math.nan
    mass2: float = math.nan
    inclination: float = math.nan

    def stored(self) -> tuple[Any, ...]:
        """As a row of `PARAMETERS`."""
        return tuple(value.encode(errors="replace") if isinstance(value, str) else value for value in self)


PARAMETERS = np.dtype([(name, "i8" if name == "number" else _TEXTS.get(name, "f8")) for name in Parameters._fields])


def origin_of(row: int | None, from_population: bool) -> str:
    """The key of the config's `injections` that an injection comes from."""
    return "table" if row is not None else "populations" if from_population else "waveforms"


def unranked(parameters: np.ndarray, detectors: Sequence[str], stage: str) -> np.ndarray:
    """Injections with room for their fates. Until those are filled in, none is live, and `stage` lost them all."""
    measured = ["network_snr", *(f"{kind}_{name}" for kind in ("snr", "event_snr") for name in detectors)]
    measured += ["rank"]
    fates = [*((name, "f8") for name in measured), ("live", "?"), ("stage", _TEXTS["stage"])]
    table = np.zeros(len(parameters), [*PARAMETERS.descr, *fates])
    table[list(Parameters._fields)], table["stage"] = parameters, stage
    for name in measured:
        table[name] = np.nan
    return table


def read_injections(paths: Sequence[str], others: Sequence[np.ndarray] = ()) -> "pd.DataFrame":
    """The injections that the recover rule wrote to these files, and the `others`, by number."""
    import pandas as pd

    def frame(table: np.ndarray) -> pd.DataFrame:
        columns = {name: table[name] for name in table.dtype.names or ()}
        return pd.DataFrame(columns | {name: [text.decode() for text in table[name].tolist()] for name in _TEXTS})

    frames = [frame(table) for table in (*others, unranked(np.empty(0, PARAMETERS), (), ""))]
    for path in paths:
        with read_hdf5(path) as file:
            frames += [frame(table[:]) for table in file.values()]
    joined = pd.concat([each for each in frames if len(each)] or frames[-1:])
    return joined.sort_values("number", ignore_index=True).astype({"row": "Int64"})


def read_aimed(paths: Sequence[str], target: int) -> np.ndarray:
    """One target's injections, from the recover rule's files that hold it, without the columns of each site."""
    tables = [unranked(np.empty(0, PARAMETERS), (), "")]
    for path in paths:
        with read_hdf5(path) as file:
            tables += [
                each.fields(tables[0].dtype.names)[:].astype(tables[0].dtype) for each in file[str(target)].values()
            ]
    return np.concatenate(tables)
