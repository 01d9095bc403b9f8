"""Flags as the collaborations' own tools write them."""

import h5py
import numpy as np
import pytest
from gwpy.segments import DataQualityDict, DataQualityFlag
from strain_files import T0, config_for, ramp, write_gwosc_hdf5

from tfclusters.data.quality.segments import read_flags
from tfclusters.data.quality.veto_definer import read_veto_definer
from tfclusters.errors import InputError
from tfclusters.pipeline.planning.availability import survey
from tfclusters.vetoes.flags import is_transient_injection

O1_DEFINER, O2_DEFINER = "vetoes/H1L1-CBC_VETO_DEFINER_C02_O1.xml", "vetoes/H1L1-HOFT_C01_O2_BURST.xml"
SPAN = {"start": 1126259446, "end": 1126259478}
SECOND_FLAG = '0,0,"H1","DCH-ETMY_SATURATION",2,"",\n0,2,"H1","DCH-OTHER",1,"",'


def queried(public_data, tmp_path, old="", new=""):
    (path := tmp_path / "query.xml").write_text(
        (public_data / "segments/dqsegdb_H1_saturation.xml").read_text().replace(old, new)
    )
    return str(path)


@pytest.mark.parametrize("result", ["RESULT", "MY_VETO"])
def test_the_result_of_a_query_belongs_to_its_flag(tmp_path, public_data, result):
    path = queried(public_data, tmp_path, "RESULT", result)
    [flag] = read_flags(path)
    assert (flag.name, flag.active.tolist()) == ("H1:DCH-ETMY_SATURATION:2", [[1126259460, 1126259464]])
    quality = {"veto_definer": str(public_data / O1_DEFINER), "missing_flags": "warn"}
    own = {"strain": "simulate", "flags": path, "segments": str(public_data / "segments/dqsegdb_H1_ready.xml")}
    found = survey(config_for(tmp_path, own, data_quality=quality), "H1")
    assert found.data.tolist() == [list(SPAN.values())]
    assert found.vetoes["category 2"].tolist() == [list(SPAN.values())]  # the definer pads it by -17 and 113 s


def test_a_query_of_several_flags_serves_only_as_a_veto(tmp_path, public_data):
    path = queried(public_data, tmp_path, SECOND_FLAG.split("\n")[0], SECOND_FLAG)
    quality = {"veto_definer": str(public_data / O1_DEFINER), "missing_flags": "warn"}
    with pytest.raises(InputError, match="one result for several flags"):
        survey(config_for(tmp_path, {"strain": "simulate", "flags": path}, data_quality=quality, **SPAN), "H1")
    found = survey(config_for(tmp_path, {"strain": "simulate", "vetoes": path}, **SPAN), "H1")
    assert found.vetoes["veto files"].tolist() == [[1126259460, 1126259464]]


def test_a_flag_that_was_never_on_is_not_given_its_neighbours_time(tmp_path):
    flags = {"H1:DCH-QUIET:1": [], "H1:DCH-BUSY:1": [(T0, T0 + 4)]}
    DataQualityDict({name: DataQualityFlag(name, active=on, known=[(T0, T0 + 9)]) for name, on in flags.items()}).write(
        tmp_path / "a.xml", format="ligolw"
    )
    assert {flag.name: len(flag.active) for flag in read_flags(tmp_path / "a.xml")} == {
        "H1:DCH-QUIET:1": 0,
        "H1:DCH-BUSY:1": 1,
    }


def test_injection_flags_above_the_category_are_reported_missing(tmp_path, public_data):
    rows = read_veto_definer(public_data / O2_DEFINER)
    assert len(rows) == 49
    for row in (row for row in rows if row.category <= 2 and row.detector == "H1"):
        (tmp_path / f"H1-{row.name}-{row.version}.txt").write_text("1186741000 1186741001")
    own, span = {"strain": "simulate", "flags": str(tmp_path / "*.txt")}, {"start": 1186741846, "end": 1186741878}
    quality = {"veto_definer": str(public_data / O2_DEFINER)}
    with pytest.raises(InputError, match=r"veto definer: H1:ODC-INJECTION_BURST:\d, H1:ODC-INJECTION_CBC"):
        survey(config_for(tmp_path, own, data_quality=quality, **span), "H1")
    kept = survey(config_for(tmp_path, own, data_quality=quality | {"hardware_injections": "keep"}, **span), "H1")
    assert not kept.vetoes


def test_names_of_injection_flags():
    transient = "DCH-INJECTION_INSPIRAL_BLIND", "INJ-CBC_UNBLIND", "GEO-HARDWARE_INJECTION", "DMT-INJECTION"
    others = "DCH-CW_INJECTION_TRANSITION", "ODC-INJECTION_STOCHASTIC", "DMT-INJECTION_PULSAR", "DCH-ETMY_SATURATION"
    assert all(map(is_transient_injection, transient))
    assert not any(map(is_transient_injection, others))


def with_masks(tmp_path, **masks):
    path = write_gwosc_hdf5(tmp_path / "a.hdf5", ramp(T0, T0 + 16, 16), T0, 16)
    with h5py.File(path, "r+") as file:
        for key, bits in masks.items():
            group = "quality/injections/Inj" if key == "injections" else "quality/simple/DQ"
            del file[f"{group}Shortnames"]
            file[f"{group}Shortnames"] = np.array(list(bits), dtype="S")
            file[f"{group}mask"][:] = sum(np.isin(range(16), on) << bit for bit, on in enumerate(bits.values()))
    return {"strain": str(path)}


def test_the_bits_of_s5_and_s6(tmp_path):
    always = range(16)
    injections = {"HW": always[:14], "HW_CBC": [2], "HW_BURST": [4], "HW_CW": always[:12], "HW_STOCH": [6]}
    quality = {"DATA": always, "CBCHIGH_CAT1": always[1:], "CBCLOW_CAT1": always[:15], "CBCHIGH_CAT2": always}
    own = with_masks(tmp_path, injections=injections, quality=quality)
    found = survey(config_for(tmp_path, own, data_quality={"gwosc_flags": "cbc"}), "H1")
    assert (found.vetoes["hardware injections"] - T0).tolist() == [[2, 3], [4, 5], [6, 7], [12, 14]]
    assert ((found.category1 - T0).tolist(), found.warnings) == ([[0, 1], [15, 16]], [])


def test_a_mask_with_no_known_bit_gives_a_warning(tmp_path):
    [warning] = survey(config_for(tmp_path, with_masks(tmp_path, injections={"SHAKEN": [3]})), "H1").warnings
    assert warning.startswith("No bit of quality/injections/Injmask")
