"""What a row of an injection table says, whatever the table's format. The names are PyCBC's and lalsuite's."""

from collections.abc import Sequence
from typing import Any, NamedTuple

PackedRow = list[float | str]


class Binary(NamedTuple):
    """A merger. Masses are redshifted, in solar masses; `distance` is the luminosity distance in Mpc.

    Frequencies are in Hz, and angles in radians. The spins and `coa_phase` hold at `f_ref`, or where the waveform
    starts if that is 0.
    """

    approximant: str
    mass1: float
    mass2: float
    distance: float
    f_lower: float
    spin1x: float = 0
    spin1y: float = 0
    spin1z: float = 0
    spin2x: float = 0
    spin2y: float = 0
    spin2z: float = 0
    inclination: float = 0
    coa_phase: float = 0
    f_ref: float = 0
    f_final: float = 0
    lambda1: float = 0
    lambda2: float = 0
    eccentricity: float = 0
    mean_per_ano: float = 0
    long_asc_nodes: float = 0
    taper: str = ""
    mode_array: str = ""  # such as "22 2-2 33"
    numrel_data: str = ""


class SimBurst(NamedTuple):
    """A row of `sim_burst`, which lalburst turns into a waveform."""

    waveform: str
    frequency: float = 0
    q: float = 0
    duration: float = 0
    bandwidth: float = 0
    hrss: float = 0
    amplitude: float = 0
    egw_over_rsquared: float = 0
    pol_ellipse_angle: float = 0
    pol_ellipse_e: float = 0
    waveform_number: int = 0


class ScaledFile(NamedTuple):
    """A waveform file, and the hrss (Hz^-1/2) to which it is scaled."""

    file: str
    hrss: float


_SOURCES: dict[str, Any] = {kind.__name__: kind for kind in (Binary, SimBurst, ScaledFile)}


class Row(NamedTuple):
    """`row` counts from 0. `tc` is the GPS time at the Earth's centre, and the angles are in radians."""

    row: int
    name: str
    tc: float
    ra: float
    dec: float
    polarization: float
    source: Binary | SimBurst | ScaledFile

    def packed(self) -> PackedRow:
        """The row as a flat list for JSON, which has no room for every row's keys."""
        return [*self[:6], type(self.source).__name__, *self.source]

    @classmethod
    def unpack(cls, packed: Sequence[Any]) -> "Row":
        """Undo `packed`."""
        return cls._make([*packed[:6], _SOURCES[packed[6]](*packed[7:])])
