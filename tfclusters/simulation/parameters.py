"""An injection's parameters, as the tables give them."""

import math
from typing import Any, NamedTuple

import numpy as np

TEXTS = {"origin": "S11", "waveform": "S256", "stage": "S12"}  # a name has up to 64 characters of 4 bytes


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


PARAMETERS = np.dtype([(name, "i8" if name == "number" else TEXTS.get(name, "f8")) for name in Parameters._fields])


def origin_of(row: int | None, from_population: bool) -> str:
    """The key of the config's `injections` that an injection comes from."""
    return "table" if row is not None else "populations" if from_population else "waveforms"
