"""The columns of an injection set under PyCBC's names, from those that bilby and the collaborations use too."""

import difflib
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tfclusters.data.models.injection_rows import Binary, ScaledFile
from tfclusters.data.tables.table import Array, Table
from tfclusters.data.tables.time_columns import gps_times
from tfclusters.data.tables.titles import column_name
from tfclusters.errors import InputError

#: Values by column. None, NaN and "" all stand for an empty cell.
Columns = dict[str, Sequence[Any]]

PLACE = ("tc", "ra", "dec", "polarization")
TEXTS = ("name", "file", "approximant", "taper", "mode_array", "numrel_data")
READ = (*PLACE, "name", *Binary._fields, *ScaledFile._fields)
ANGLES = ("ra", "dec", "polarization", "inclination", "coa_phase", "mean_per_ano", "long_asc_nodes")
# PyCBC would change the waveform for these. Each has the value that means "no change".
UNSUPPORTED = {
    **dict.fromkeys(("phase_order", "amplitude_order", "spin_order", "tidal_order", "eccentricity_order"), -1),
    **dict.fromkeys(("frame_axis", "modes_choice", "side_bands", "dchi5l", "dchi6l"), 0),
    **{f"{name}{body}": 0 for name in ("dquad_mon", "lambda_octu", "quadfmode", "octufmode") for body in (1, 2)},
    **{f"{name}{order}": 0 for name in ("dchi", "dalpha", "dbeta") for order in range(8)},
}

_BODIES = (1, 2)
_SPINS = tuple(f"spin{body}{axis}" for body in _BODIES for axis in "xyz")
# Other ways to say the same, which are converted. Whether one is needed depends on those before it.
_OTHER_ANGLES = ("theta_jn", "phi_jl", "phi_12", "tilt_1", "tilt_2", "spin1_azimuthal", "spin2_azimuthal")
_OTHERS = ("chirp_mass", "total_mass", "mass_ratio", "redshift", "theta_jn", "a_1", "a_2", *_OTHER_ANGLES[1:])
_ALSO_CALLED = {
    "tc": ("geocenttime", "timegeocenter", "geocentendtime", "gpstime"),
    "ra": ("rightascension",),
    "dec": ("declination",),
    "polarization": ("psi", "polarisation"),
    "approximant": ("waveformapproximant",),
    "distance": ("luminositydistance", "dl"),
    "inclination": ("iota", "incl"),
    "coa_phase": ("phase", "phiref"),
    "f_lower": ("minimumfrequency", "flow", "fmin"),
    "f_ref": ("referencefrequency",),
    "chirp_mass": ("mchirp",),
    "total_mass": ("mtotal",),
    "mass_ratio": ("q",),
    "redshift": ("z",),
    **{f"mass{body}": (f"m{body}", f"srcmass{body}") for body in _BODIES},
    **{f"a_{body}": (f"spin{body}a", f"spin{body}magnitude") for body in _BODIES},
    **{f"tilt_{body}": (f"spin{body}polar", f"spin{body}polarangle") for body in _BODIES},
    **{f"spin{body}_azimuthal": (f"phi{body}", f"spin{body}azimuthalangle") for body in _BODIES},
    **{name: (f"s{name[4:]}", *[f"chi{name[4]}", f"chi{name[4:]}"] * (name[5] == "z")) for name in _SPINS},
}
KEYS = {key: (column_name(key), *_ALSO_CALLED.get(key, ())) for key in (*READ, *_OTHERS, *UNSUPPORTED)}
_MASSES = ("mass1", "mass2", "chirp_mass", "total_mass")
_UNITS = {
    **dict.fromkeys((*ANGLES, *_OTHER_ANGLES), "rad"),
    **dict.fromkeys(_MASSES, "solMass"),
    **dict.fromkeys(("f_lower", "f_ref", "f_final"), "Hz"),
    "distance": "Mpc",
}
# A column of such a name says something of these quantities, so they may not be left at their defaults beside it.
_SPEAKS_OF = {
    r"incl|iota|theta": ("inclination",),
    r"spin|tilt|chi(?!rp|sq)|^a\d$|^s\d": _SPINS,
    r"ecc": ("eccentricity",),
    r"lambda|tidal": ("lambda1", "lambda2"),
}
_A_SLIP = 0.8  # the likeness, in difflib's measure, from which a name is taken for a misspelling of one of ours


def _values(table: Table, key: str, column: int) -> Any:
    if key == "tc":
        return gps_times(table, column)
    if key in TEXTS:
        return table.labels(column)
    if key == "hrss" and re.fullmatch(
        r"(1 ?/)?\W*(sqrt|√)?\W*hz[\W\d]*", " ".join(table.titles[column].unknown).lower()
    ):
        return table.parse(table.columns[column], optional=True)
    if key not in _UNITS:
        return table.numbers(column, optional=True)
    frame = table.titles[column].remarks.get("frame")
    kinds = ["frame"] if frame in (("source", "detector") if key in _MASSES else ("icrs",)) else []
    return table.quantities(column, _UNITS[key], optional=True, kinds=kinds)


def _is_of_source(table: Table, column: int) -> bool:
    return table.titles[column].remarks.get("frame") == "source" or table.titles[column].name.startswith("src")


def _column(table: Table, key: str) -> int | None:
    if key in _MASSES:  # sets often give both, and the redshifted one needs no conversion
        for column in (each for each in table.named(key) if table.titles[each].remarks.get("frame") == "detector"):
            return table.use(column, key)
    return table.find(key)


def _masses(table: Table, found: dict[str, Any], of_source: Mapping[str, int]) -> None:
    """Redshifted component masses, the heavier first where they follow from a ratio."""
    for key, column in of_source.items():
        if "redshift" not in found:
            problem = "is in the source's frame, and there is no `redshift`. Add that column, or give redshifted masses"
            raise InputError(f"{table.path}: `{table.titles[column].text}` {problem}.")
        found[key] = found[key] * (1 + found["redshift"])
    if "mass_ratio" in found and found.keys() & {"chirp_mass", "total_mass"}:
        ratio = np.minimum(found["mass_ratio"], 1 / found["mass_ratio"])
        total = found["total_mass"] if "total_mass" in found else found["chirp_mass"] * (1 + ratio) ** 1.2 / ratio**0.6
        found["mass1"], found["mass2"] = total / (1 + ratio), total * ratio / (1 + ratio)


def _about_the_total_momentum(table: Table, found: dict[str, Any]) -> None:
    """The inclination and the spins from bilby's angles, which lalsimulation defines at `f_ref`."""
    import lal
    import lalsimulation

    names = ("theta_jn", "phi_jl", "tilt_1", "tilt_2", "phi_12", "a_1", "a_2", "mass1", "mass2", "f_ref", "coa_phase")
    if missing := [f"`{name}`" for name in names if name not in found]:
        raise InputError(
            f"{table.path} gives `theta_jn` with tilted spins, as bilby does, and so needs {', '.join(missing)} too. "
            "`injections.defaults` may give `f_ref`."
        )
    rows = np.column_stack([found[name] for name in names])
    rows[:, 7:9] *= lal.MSUN_SI
    converted = np.full((len(rows), 7), np.nan)
    for row in np.flatnonzero(~np.isnan(rows[:, 0])):
        sizes, positive = rows[row, 5:7], rows[row, 7:10]
        if not (np.isfinite(rows[row]).all() and (sizes >= 0).all() and (sizes <= 1).all() and (positive > 0).all()):
            raise table.error(row, f"it needs all of {', '.join(names)}, with spins from 0 to 1 and `f_ref` above 0.")
        converted[row] = lalsimulation.SimInspiralTransformPrecessingNewInitialConditions(*rows[row])
    found.update(zip(("inclination", *_SPINS), converted.T, strict=True))


def _spin(table: Table, found: dict[str, Any], body: int) -> None:
    """A spin's components from its size and direction."""
    size, tilt = found[f"a_{body}"], found.get(f"tilt_{body}")
    if tilt is None and np.nan_to_num(size).any():
        raise InputError(f"{table.path} gives the size of spin {body}, and not its direction. Add `tilt_{body}`.")
    tilt = np.where(size == 0, 0, 0 if tilt is None else tilt)
    across, azimuth = size * np.sin(tilt), found.get(f"spin{body}_azimuthal")
    for row in np.flatnonzero(~np.isnan(size) & np.isnan(tilt)):
        raise table.error(row, f"it gives the size of spin {body}, and not its direction. Fill in `tilt_{body}`.")
    if azimuth is None and _is_tilted(across):
        raise InputError(
            f"{table.path} tilts spin {body}, and does not say towards where. Add `spin{body}_azimuthal`, or give "
            "bilby's `theta_jn`, `phi_jl` and `phi_12` in place of the inclination."
        )
    turned = across * np.exp(1j * azimuth) if azimuth is not None else 0j * across
    found.update({f"spin{body}x": turned.real, f"spin{body}y": turned.imag, f"spin{body}z": size * np.cos(tilt)})


def _is_tilted(across: Array) -> bool:
    return bool(np.any(np.abs(np.nan_to_num(across)) > 1e-3))  # as from a tilt of 3.14 for pi


def _orientation(table: Table, found: dict[str, Any]) -> None:
    sized = [body for body in _BODIES if f"a_{body}" in found]
    across = [found[f"a_{body}"] * np.sin(found.get(f"tilt_{body}", 0)) for body in sized]
    is_tilted = any(map(_is_tilted, [*across, *(found[name] for name in _SPINS if name in found and name[5] != "z")]))
    if "theta_jn" in found and is_tilted:
        return _about_the_total_momentum(table, found)
    if "theta_jn" in found:
        found["inclination"] = found["theta_jn"]
    for body in sized:
        _spin(table, found, body)
    return None


def _needed(table: Table, key: str, found: Mapping[str, Any], of_source: Mapping[str, int]) -> bool:
    """Whether one of the other ways says what PyCBC's own columns have not."""
    if key in ("chirp_mass", "total_mass", "mass_ratio"):
        return not {"mass1", "mass2"} <= found.keys() and not (key == "total_mass" and "chirp_mass" in found)
    if key == "redshift":
        return bool(of_source)
    if key == "theta_jn":
        return "inclination" not in found
    if key in ("phi_jl", "phi_12"):
        return "theta_jn" in found
    body = "1" if "1" in key else "2"
    if key.startswith("a_"):
        return "theta_jn" in found or not any(name in found for name in _SPINS if name[4] == body)
    return f"a_{body}" in found


def _refuse_lookalikes(table: Table, found: Mapping[str, Any]) -> None:
    """Refuse an unread column that seems to give what would otherwise take its default."""
    absent = {column_name(key): key for key in READ if key not in found and key not in table.chosen and key != "name"}
    known = {name for names in KEYS.values() for name in names}
    for column in table.unread:
        title = table.titles[column]
        slips = [] if title.stem in known else difflib.get_close_matches(title.stem, absent, 1, _A_SLIP)
        meant = [absent[name] for name in slips if title.stem[:-1] != name[:-1] or not title.stem[-1].isdigit()]
        for pattern, keys in _SPEAKS_OF.items():
            own = [key for key in keys if not (body := re.search("[12]", title.stem)) or body[0] in key] or list(keys)
            if re.search(pattern, title.stem) and "mass1" in found and all(column_name(key) in absent for key in own):
                meant += own[-1:]
        values = table.cells(column)
        if meant and any(cell.strip("0.+-") for cell in values):
            problem = f"`{title.text}` is not a column that is read, so `{meant[0]}` would be left out."
            raise table.doubt(problem, {meant[0]: table.name_of(column)}, {meant[0]: None})


def columns_of(table: Table, defaults: Mapping[str, Any]) -> Columns:
    """A table's values under the names in `READ` and `UNSUPPORTED`, in our units. `defaults` fill a merger's cells."""
    found: dict[str, Any] = {}
    of_source: dict[str, int] = {}
    for key in (*READ, *UNSUPPORTED, *_OTHERS):
        is_wanted = key not in _OTHERS or _needed(table, key, found, of_source)
        if is_wanted and (column := _column(table, key)) is not None:
            found[key] = _values(table, key, column)
            of_source |= {key: column} if key in _MASSES and _is_of_source(table, column) else {}
    is_file = np.array([bool(cell) for cell in found.get("file", [""] * len(table))])
    for key, value in defaults.items():
        own = np.array(found.get(key, [None] * len(table)), dtype=object)
        own[[not file and (cell in (None, "") or cell != cell) for cell, file in zip(own, is_file, strict=True)]] = (
            value
        )
        found[key] = [cell or "" for cell in own] if key in TEXTS else own.astype(float)
    with np.errstate(all="ignore"):  # what is not finite is refused with its row
        _masses(table, found, of_source)
        _orientation(table, found)
    _refuse_lookalikes(table, found)
    table.name_unread()
    return {
        key: np.asarray(each).tolist() if key not in TEXTS else each
        for key, each in found.items()
        if key not in _OTHERS
    }
