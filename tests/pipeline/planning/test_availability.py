import math
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from gwpy.segments import DataQualityDict, DataQualityFlag
from hypothesis import given
from hypothesis import strategies as st
from strain_files import T0, config_for, ramp, write_gwosc_gwf, write_gwosc_hdf5, write_gwosc_text

from tfclusters import intervals
from tfclusters.data.quality.segments import Flag
from tfclusters.data.quality.veto_definer import VetoDefinition, read_veto_definer
from tfclusters.data.records import dumps, loads
from tfclusters.data.strain import index
from tfclusters.errors import InputError
from tfclusters.pipeline.planning.availability import requested_span, survey
from tfclusters.pipeline.sources import FileSource, files_of, reader
from tfclusters.vetoes.flags import from_veto_definer

DEFINER = "vetoes/H1L1-CBC_VETO_DEFINER_C02_O1.xml"
UNSET = {
    "DATA": (10, 14),
    "BURST_CAT1": (10, 18),
    "BURST_CAT2": (10, 20),
    "BURST_CAT3": (10, 25),
    "CBC_CAT2": (30, 31),
    "NO_BURST_HW_INJ": (40, 42),
    "NO_STOCH_HW_INJ": (50, 55),
    "NO_CW_HW_INJ": (0, 64),
}


def offsets(times, origin=T0):
    return (np.asarray(times) - origin).tolist()


def flagged_file(folder, write=write_gwosc_hdf5, suffix="hdf5", order=1):
    values = ramp(T0, T0 + 64, 16)
    values[160:224] = np.nan
    unset = {name: [(T0 + start, T0 + end)] for name, (start, end) in UNSET.items()}
    return str(write(folder / f"a.{suffix}", values, T0, 16, unset=unset, order=order))


def plain_files(folder, starts, rate=16):
    for start in (T0 + each for each in starts):
        write_gwosc_hdf5(folder / f"H-H1_X-{start}-100.hdf5", ramp(start, start + 100, rate), start, rate)
    return {"strain": str(folder / "H-*.hdf5")}


@pytest.mark.parametrize("order", [1, -1], ids=["usual", "reversed"])
@pytest.mark.parametrize(("write", "suffix"), [(write_gwosc_hdf5, "hdf5"), (write_gwosc_gwf, "gwf")])
def test_bits_are_found_by_name_and_continuous_waves_veto_nothing(tmp_path, write, suffix, order):
    found = survey(config_for(tmp_path, {"strain": flagged_file(tmp_path, write, suffix, order)}), "H1")
    assert offsets(found.data) == [[0, 10], [14, 64]]
    assert offsets(found.category1) == [[14, 18]]
    vetoes = {reason: offsets(times) for reason, times in found.vetoes.items()}
    assert vetoes == {"category 2": [[18, 20]], "hardware injections": [[40, 42], [50, 55]]}
    assert offsets(found.hardware_injections) == [[40, 42]]
    assert not found.warnings


@pytest.mark.parametrize(
    ("quality", "category1", "vetoes"),
    [
        ({"category": 0}, [], {}),
        ({"category": 3}, [[14, 18]], {"category 2": [[18, 20]], "category 3": [[18, 25]]}),
        ({"gwosc_flags": "cbc"}, [], {"category 2": [[30, 31]]}),
        ({"gwosc_flags": "none"}, [], {}),
    ],
)
def test_choice_of_flags(tmp_path, quality, category1, vetoes):
    quality = quality | {"hardware_injections": "keep"}
    found = survey(config_for(tmp_path, {"strain": flagged_file(tmp_path)}, data_quality=quality), "H1")
    assert offsets(found.category1) == category1
    assert {reason: offsets(times) for reason, times in found.vetoes.items()} == vetoes
    assert offsets(found.hardware_injections) == [[40, 42]]


def test_segments_vetoes_and_gates_from_files(tmp_path):
    lists = {"segments": f"{T0 + 50} {T0 + 350}", "vetoes": f"{T0 + 90} {T0 + 95.5}", "gates": f"{T0 + 60} 0.25 0.5"}
    for name, text in lists.items():
        (tmp_path / name).write_text(text)
    own = plain_files(tmp_path, [0, 100, 300]) | {name: [str(tmp_path / name)] for name in lists}
    found = survey(config_for(tmp_path, own), "H1")
    assert offsets(found.data) == [[50, 200], [300, 350]]
    assert (offsets(found.vetoes["veto files"]), offsets(found.gates)) == ([[90, 95.5]], [[59.25, 60.75]])
    assert set(found.small_inputs) == {str(tmp_path / name) for name in lists}


def test_a_source_holds_only_its_own_files_and_notices_a_change(tmp_path):
    found = survey(config_for(tmp_path, plain_files(tmp_path, [0, 100, 300])), "H1")
    source = loads(FileSource, dumps(found.source.within([T0 + 100, T0 + 310])))
    assert [file.start - T0 for file in source.files] == [100, 300]
    assert np.array_equal(reader(source)(T0 + 150, T0 + 200)[0], ramp(T0 + 150, T0 + 200, 16))
    gap, rate = reader(source)(T0 + 210, T0 + 220)
    assert (rate, len(gap), np.isnan(gap).all()) == (16, 160, True)
    (file,) = files_of(source, T0 + 150, T0 + 200)
    with open(file.path, "r+b") as stream:
        stream.truncate(1000)
    with pytest.raises(InputError, match=rf"{T0 + 100}-100\.hdf5 has changed"):
        reader(source)(T0 + 150, T0 + 200)
    with pytest.raises(InputError, match=rf"{T0 + 100}-100\.hdf5 is truncated"):
        survey(config_for(tmp_path, {"strain": str(tmp_path / "H-*")}), "H1")


def test_only_new_changed_and_wanted_files_are_opened(tmp_path, monkeypatch):
    opened, describe = [], index.describe
    monkeypatch.setattr(index, "describe", lambda path, *rest: opened.append(path) or describe(path, *rest))
    config = config_for(tmp_path, plain_files(tmp_path, [0, 100, 1000]), end=T0 + 500)
    first = survey(config, "H1")
    assert np.array_equal(survey(config, "H1").data, first.data)
    assert len(opened) == 2
    plain_files(tmp_path, [100, 200])
    assert offsets(survey(config, "H1").data) == [[0, 300]]
    assert len(opened) == 4


def test_strain_without_flags_is_pointed_out(tmp_path):
    text = str(write_gwosc_text(tmp_path / "b.txt", ramp(T0 + 100, T0 + 120, 16), T0 + 100, 16))
    assert "without the quality flags BURST_CAT1" in survey(config_for(tmp_path, {"strain": text}), "H1").warnings[0]
    mixed = config_for(tmp_path, {"strain": [text, flagged_file(tmp_path)]})
    assert survey(mixed, "H1").warnings == ["20 s of H1's strain are in files without quality flags."]


def test_a_preview_needs_no_strain_but_a_run_does(tmp_path, public_data):
    own = {"strain": str(tmp_path / "later/*.hdf5"), "segments": str(public_data / "segments/o1_H1.txt")}
    found = survey(config_for(tmp_path, own), "H1", preview=True)
    assert (intervals.duration(found.data), found.provisional) == (6626962, True)
    assert "a run needs the strain" in found.warnings[0]
    with pytest.raises(InputError, match="No file matches"):
        survey(config_for(tmp_path, own), "H1")


def test_planning_imports_nothing_heavy(tmp_path):
    detectors = {"H1": {"strain": flagged_file(tmp_path)}}
    write_gwosc_hdf5(other := tmp_path / "b.hdf5", ramp(T0, T0 + 64, 16), T0, 16, "L1")
    config = {
        "output": str(tmp_path / "out"),
        "end": "2019-01-01",
        "detectors": detectors | {"L1": {"strain": str(other)}},
    }
    config |= {"conditioning": {"highpass": 2}, "search": {"band": [2, 8]}}
    code = (
        "import sys; from tfclusters.config.loading import resolve;"
        "from tfclusters.pipeline.planning.planner import make_plan;"
        f"make_plan(resolve({config!r}));"
        "print(*{'gwpy', 'astropy', 'pandas', 'numba', 'scipy', 'requests'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"


def test_requested_span(tmp_path):
    assert requested_span(config_for(tmp_path, {}, start="2015-09-14 09:50:45")) == (1126259462, math.inf)
    with pytest.raises(InputError, match="must be later"):
        requested_span(config_for(tmp_path, {}, start=10, end=10))


def test_the_o1_veto_definer(public_data):
    rows = read_veto_definer(public_data / DEFINER)
    assert len(rows) == 47
    assert Counter(row.category for row in rows)[3] == 2
    assert VetoDefinition("H1", "DCH-ETMY_SATURATION", 2, 2, 1126051217, 1132104617, -17, 113) in rows


def test_the_o1_veto_definer_with_local_flags(tmp_path, public_data):
    start = 1126259000
    times = {"H1:DCH-ETMY_SATURATION:2": 100, "H1:DCH-ETMY_SATURATION:1": 400, "H1:ODC-INJECTION_CBC:2": 600}
    DataQualityDict(
        {
            name: DataQualityFlag(name, active=[(start + at, start + at + 1)], known=[(start, start + 900)])
            for name, at in times.items()
        }
    ).write(tmp_path / "flags.xml", format="ligolw")
    (tmp_path / "H1-DCH-RF45_AM_STABILIZATION-4.txt").write_text(f"{start + 800} {start + 850}")
    own = {"strain": "simulate", "flags": [str(tmp_path / "flags.xml"), str(tmp_path / "*.txt")]}
    quality = {"veto_definer": str(public_data / DEFINER)}
    span = {"start": start, "end": start + 1000}
    with pytest.raises(InputError, match=r"H1:DCS-MISSING_H1_HOFT_C02:1.*missing_flags") as error:
        survey(config_for(tmp_path, own, data_quality=quality, **span), "H1")
    assert "RF45_SEVERE" not in str(error.value)  # it holds only later in the run

    found = survey(config_for(tmp_path, own, data_quality=quality | {"missing_flags": "warn"}, **span), "H1")
    assert offsets(found.category1, start) == [[800, 850]]
    vetoes = {reason: offsets(each, start) for reason, each in found.vetoes.items()}
    assert vetoes == {"category 2": [[83, 214]], "hardware injections": [[592, 609]]}
    assert found.warnings[0].endswith("up to category 2: H1:DCH-ETMY_SATURATION:1.")
    assert "not applied" in found.warnings[1]
    assert "H1:DCH-ETMY_SATURATION:2 (100 s)" in found.warnings[2]


@given(st.sets(st.integers(0, 60)), st.integers(-4, 0), st.integers(-2, 4), st.integers(0, 30), st.integers(31, 60))
def test_padding_and_validity_against_a_count_of_seconds(active, start_pad, end_pad, start, end):
    row = VetoDefinition("H1", "X", 1, 2, start, end, start_pad, end_pad)
    flag = Flag("H1:X:1", np.array([[second, second + 1] for second in active]))
    vetoed = from_veto_definer([row], [flag], 2, np.array([[0, 60]])).categories[2]
    expected = set()
    for first in (second for second in active if second - 1 not in active):
        last = next(second for second in range(first, 99) if second not in active)
        expected |= set(range(max(first + start_pad, start), min(last + end_pad, end)))
    assert set(np.flatnonzero(intervals.contains(vetoed, np.arange(70)))) == expected
    assert not from_veto_definer([row], [flag], 1, np.array([[0, 60]])).categories
