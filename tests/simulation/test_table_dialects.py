"""Injection sets in the names and layouts of bilby and of the collaborations."""

import json
import math

import h5py
import lal
import lalsimulation
import numpy as np
import pandas as pd
import pytest
from astropy.table import Table

from tfclusters.data.models.injection_tables import read_injection_table
from tfclusters.data.tables import choices
from tfclusters.errors import InputError, collected_notes

PLACE = {"tc": 1400000100.5, "ra": 1.2, "dec": -0.4, "polarization": 0.3}
MERGER = PLACE | {"approximant": "IMRPhenomXPHM", "mass1": 36, "mass2": 29, "distance": 800, "f_lower": 20}
BILBY = {"geocent_time": 1400000100.5, "ra": 1.2, "dec": -0.4, "psi": 0.3, "mass_1": 36, "mass_2": 29, "phase": 1.3}
BILBY |= {"luminosity_distance": 800, "theta_jn": 1.4, "a_1": 0.6, "a_2": 0.3, "tilt_1": 1.0, "tilt_2": 2.0}
BILBY |= {"phi_12": 0.7, "phi_jl": 2.2}
DEFAULTS = {"approximant": "IMRPhenomXPHM", "f_lower": 20, "f_ref": 25}


def read(folder, row, defaults=None):
    pd.DataFrame([{key: value for key, value in row.items() if value is not None}]).to_csv(folder / "set.csv")
    [found] = read_injection_table(str(folder / "set.csv"), defaults).rows
    return found.source


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"iota": 1.5}, {"inclination": 1.5}),
        ({"theta_jn (deg)": 90, "chi_1": -0.5}, {"inclination": math.pi / 2, "spin1z": -0.5}),
        ({"s1z": 0.4, "s2x": 0.1}, {"spin1z": 0.4, "spin2x": 0.1}),
        ({"a_1": 0.5, "tilt_1": math.pi, "theta_jn": 1}, {"spin1z": -0.5, "spin1x": 0, "inclination": 1}),
        ({"spin1_a": 0.5, "spin1_polar": math.pi / 2, "spin1_azimuthal": math.pi / 2}, {"spin1y": 0.5, "spin1z": 0}),
        ({"mass1": None, "mass1 (source)": 30, "redshift": 0.5}, {"mass1": 45, "mass2": 29}),
        ({"mass1": None, "mass1_source": 30, "mass1_detector": 44, "z": 0.5}, {"mass1": 44}),
        (
            {"mass1": None, "mass2": None, "chirp_mass": 200**0.6 / 30**0.2, "mass_ratio": 0.5},
            {"mass1": 20, "mass2": 10},
        ),
        ({"mass1": None, "mass1 (kg)": 10 * lal.MSUN_SI}, {"mass1": 10}),
    ],
    ids=str,
)
def test_other_names_are_converted(tmp_path, changes, expected):
    source = read(tmp_path, MERGER | changes)
    assert {key: getattr(source, key) for key in expected} == pytest.approx(expected, rel=1e-6, abs=1e-12)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"inclinaton": 1.5}, r"\{inclination: inclinaton\}"),
        ({"cos_iota": 0.1}, "`inclination` would be left out"),
        ({"chi_eff": 0.3}, "`spin2z` would be left out"),
        ({"spin1z": 0.1, "spin2_mag": 0.3}, "`spin2z` would be left out"),
        ({"tilt_1": 1.0}, "would be left out"),
        ({"a_1": 0.5}, "not its direction"),
        ({"spin1_a": 0.5, "tilt_1": 1.0}, "does not say towards where"),
        ({"theta_jn": 1, "spin1x": 0.5}, "needs `phi_jl`"),
        ({"mass1": None, "mass1 (source)": 30}, "there is no `redshift`"),
        ({"distance": None, "distance (comoving)": 30}, "'comoving'"),
        ({"ra": None, "ra (B1950)": 1}, "'B1950'"),
    ],
    ids=str,
)
def test_what_would_change_the_signal_is_never_dropped(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, MERGER | changes)


def test_other_columns_are_named_and_the_config_settles_a_slip(tmp_path):
    choices.declare({"set.csv": {"inclination": "inclinaton (deg)"}})
    with collected_notes() as notes:
        assert read(tmp_path, MERGER | {"inclinaton": 180, "network_snr": 12}).inclination == math.pi
    assert notes[0].endswith("are not read: network_snr.")


def write_bilbys(path):
    if path.suffix == ".json":
        content = {"__dataframe__": True, "content": {key: [value] * 2 for key, value in BILBY.items()}}
        path.write_text(json.dumps({"injections": content}))
    elif path.suffix == ".dat":
        pd.DataFrame([BILBY] * 2).to_csv(path, sep=" ", index=False)
    elif path.suffix == ".fits":
        Table([BILBY] * 2).write(path)
    else:
        with h5py.File(path, "w") as file:
            file.update({f"injection_parameters/{key}": [value] * 2 for key, value in BILBY.items()})
    return str(path)


@pytest.mark.parametrize("suffix", ["dat", "json", "hdf5", "fits"])
def test_bilbys_sets(tmp_path, suffix):
    path = write_bilbys(tmp_path / f"set.{suffix}")
    with pytest.raises(InputError, match=r"`injections\.defaults`"):
        read_injection_table(path)
    row = read_injection_table(path, DEFAULTS).rows[1]
    assert (row.tc, row.polarization, row.source.distance, row.source.f_ref) == (1400000100.5, 0.3, 800, 25)
    # Back again, by the inverse that lalsimulation also has.
    spins = [getattr(row.source, f"spin{body}{axis}") for body in (1, 2) for axis in "xyz"]
    back = lalsimulation.SimInspiralTransformPrecessingWvf2PE(row.source.inclination, *spins, 36, 29, 25, 1.3)
    names = ("theta_jn", "phi_jl", "tilt_1", "tilt_2", "phi_12", "a_1", "a_2")
    assert back == pytest.approx([BILBY[name] for name in names], rel=1e-6)


@pytest.mark.parametrize("layout", ["injections", "events"])
def test_the_collaborations_sets(tmp_path, layout):
    common = {"right_ascension": 1.2, "declination": -0.4, "polarization": 0.3, "inclination": 1.1, "spin1z": 0.2}
    of_o3 = {"gps_time": 1400000100.5, "mass1_source": 30.0, "mass2_source": 20.0, "redshift": 0.5, "distance": 800}
    of_o4 = {"time_geocenter": 1400000100.5, "mass1_source": 30.0, "mass1_detector": 45.0, "mass2_detector": 30.0}
    with h5py.File(tmp_path / "set.hdf5", "w") as file:
        if layout == "injections":
            file.update({f"injections/{key}": [value] * 3 for key, value in (common | of_o3).items()})
        else:
            file["events"] = np.array(Table([common | of_o4 | {"luminosity_distance": 800}] * 3))
    rows = read_injection_table(str(tmp_path / "set.hdf5"), DEFAULTS).rows
    assert [(row.tc, *row.source[1:4], row.source.spin1z) for row in rows] == [(1400000100.5, 45, 30, 800, 0.2)] * 3
