"""Veto-definer files: which flags veto, in which category, when, and with what padding."""

import math
from dataclasses import dataclass
from pathlib import Path

from tfclusters.data.formats import ligolw


@dataclass(frozen=True)
class VetoDefinition:
    """One row. It holds from GPS `start` to `end`; the pads are seconds added to the ends of the flag's segments."""

    detector: str
    name: str
    version: int
    category: int
    start: float
    end: float
    start_pad: float
    end_pad: float

    @property
    def flag(self) -> str:
        return f"{self.detector}:{self.name}:{self.version}"


def read_veto_definer(path: str | Path) -> list[VetoDefinition]:
    """The rows of a LIGO_LW `veto_definer` table."""
    names = ("ifo", "name", "version", "category", "start_time", "end_time", "start_pad", "end_pad")
    columns = ligolw.require(path, ligolw.read_tables(path), "veto_definer", *names)
    return [
        # An end of 0 means that the row never expires.
        VetoDefinition(ifo.strip(), name.strip(), version, category, start, end or math.inf, start_pad, end_pad)
        for ifo, name, version, category, start, end, start_pad, end_pad in zip(*map(columns.get, names), strict=True)
    ]
