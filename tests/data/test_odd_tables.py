"""No table, however spoilt, gives anything but its values or a message."""

import contextlib

import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.table import Table
from astropy.time import Time
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tfclusters import InputError
from tfclusters.data.models.injection_tables import read_injection_table
from tfclusters.data.models.spectra import read_spectra
from tfclusters.data.models.targets import read_targets
from tfclusters.data.models.waveforms import read_waveform
from tfclusters.data.quality.segments import read_gates, read_segments

SAMPLES = [
    b"name,date,Time (JST),RA (B1950),Dec,Error (arcmin; 90%)\nA,2017 Aug 17,21:41:06,13:07:06,-23:06,3\n",
    b"name;MJD;UT;position\n;d;UTC;\nA;57982,5;12:41:06;13 09 48 -23 22 48\n",
    b"# t/ms h+ hx\n0 1e-21 0\n0.1 -1e-21 1e-22\n",
    b"start (TT),duration (min)\n2015-09-12 06:12:28.5,3\n",
    b"tc ra dec psi chirp_mass q theta_jn a_1 tilt_1 distance f_lower approximant\n1e7 1 1 1 9 1 1 0 1 40 20 X\n",
]
PIECES = [
    b"",
    *b', ; " # ( ) | - -999 nan 1e999 0 : . (TT) (d) (MJD) (mag) time \xff 0001-01-01 -----'.split(),
    b" ",
    b"\n",
]


def read_in_every_way(path):
    for read in read_waveform, read_spectra, read_injection_table, read_segments, read_gates:
        with contextlib.suppress(InputError):
            read(str(path))
    with contextlib.suppress(InputError):
        read_targets(str(path), [-1, 1])


@settings(max_examples=300)
@given(
    st.sampled_from(SAMPLES),
    st.lists(st.tuples(st.integers(0, 130), st.integers(0, 9), st.sampled_from(PIECES)), max_size=4),
)
@example(b"time,ra,dec\n", [])
@example(b"time (" + b"," * 20_000 + b"\n1e9\n", [])
def test_spoilt_text(tmp_path_factory, content, edits):
    for place, length, piece in edits:
        content = content[:place] + piece + content[place + length :]
    (path := tmp_path_factory.getbasetemp() / "spoilt.txt").write_bytes(content)
    read_in_every_way(path)


def test_a_line_of_thousands_of_words_is_refused(tmp_path):
    (path := tmp_path / "a.txt").write_text("name time\n" + " UTC+8" * 4000 + "\nA 1187008884\n")
    with pytest.raises(InputError, match="line 2: it has 4000 cells"):
        read_targets(str(path), [-1, 1])
    path.write_text("1 " * 4000)
    with pytest.raises(InputError, match="over the limit of 1,500 columns"):
        read_waveform(path)


@pytest.mark.parametrize("suffix", ["hdf5", "fits", "ecsv"])
@pytest.mark.parametrize(
    ("old", "new"), [(b"coordinates", b"coordhnates"), (b"datatype", b"data\x99: ["), (b"time", b"t\x9eme")]
)
def test_a_spoilt_description(tmp_path, suffix, old, new):
    table = Table({"time": Time([1e9], format="gps"), "place": SkyCoord([1] * u.deg, [2] * u.deg)})
    table.write(
        path := tmp_path / f"a.{suffix}", **({"path": "time", "serialize_meta": True} if suffix == "hdf5" else {})
    )
    path.write_bytes(path.read_bytes().replace(old, new))
    read_in_every_way(path)
    if old == b"coordinates":
        with pytest.raises(InputError, match=rf"a\.{suffix} cannot be read as a table"):
            read_targets(str(path), [-1, 1])
