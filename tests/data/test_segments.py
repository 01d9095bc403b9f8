import gzip
import json

import numpy as np
import pytest
from gwpy.segments import DataQualityDict, DataQualityFlag, SegmentList
from hypothesis import given
from hypothesis import strategies as st

from tfclusters import intervals
from tfclusters.data.formats.text import read_text
from tfclusters.data.quality.segments import read_flags, read_gates, read_segments
from tfclusters.errors import InputError

EXPECTED = [[1126073529.5, 1126114861], [1126121462, 1126123267.25]]
FORMATS = {"xml": "ligolw", "xml.gz": "ligolw", "h5": "hdf5", "json": "json"}
A, B, C, D = "1126073529.5", "1126114861", "1126121462", "1126123267.25"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "list.txt").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "list.txt"

    return save


def test_observing_times_of_o1_and_o3a(public_data):
    h1, l1 = (read_segments(public_data / f"segments/o1_{name}.txt") for name in ("H1", "L1"))
    both = intervals.intersect(h1, l1)
    assert [*map(intervals.duration, (h1, l1, both)), len(both)] == [6626962, 5685921, 4234023, 690]
    h1, l1, v1 = (read_segments(public_data / f"segments/o3a_{name}.txt") for name in ("H1", "L1", "V1"))
    assert intervals.duration(intervals.intersect(h1, l1, v1)) == 6985052
    pairs = [intervals.subtract(intervals.intersect(a, b), c) for a, b, c in ((h1, l1, v1), (h1, v1, l1), (l1, v1, h1))]
    assert list(map(intervals.duration, pairs)) == [2241459, 1509232, 2187257]


@pytest.mark.parametrize(
    "text",
    [
        f"{A} {B}\n{C} {D}",
        f"{A} {B} 41331.5\n{C} {D} 1805.25\n",
        f"# seg\tstart\tstop\tduration\n0\t{A}\t{B}\t41331.5\n1\t{C}\t{D}\t1805.25\n",
        f"O1 science segments\n\nGPS Start (s),GPS END (s)\n{C},{D}\n\n{A},{B} # long\n,\n",
        f"stop start\n{B} {A}\n{D} {C}\n",
        f"# start duration\n{A} 41331.5\n{C} 1805.25\n",
        f',start,end,why\n0,{A},{B},"wind, 3 m/s"\n1,{C},{D},\n',
        "sep=;\nStart;End;;\n1126073529,5;1126114861;;\n1126121462;1126123267,25;;\n",
        'start,end\n"1,126,073,529.5","1,126,114,861"\n"1,126,121,462","1,126,123,267.25"\n',
        "1.126.073.529,5;1.126.114.861\n1.126.121.462;1.126.123.267,25\n",
        f"; comment\n% another\n  {A}\t\t{B}  \n{C}\xa0{D}\n{C} 1126121463\n",
        f"start,end\n{A},{B}\n\ufeffstart,end\n{C},{D}\n",
        "1.1260735295e+09 1.126114861e+09\n1.126121462e+09 1.12612326725e+09\n",
        "start, end\n2015-09-12 06:11:52.5, 2015-09-12 17:40:44\n2015-09-12 19:30:45, 2015-09-12 20:00:50.25\n",
        "2015-09-12 06:11:52.5 2015-09-12 17:40:44\n2015-09-12T19:30:45Z 2015-09-12T20:00:50.25Z\n",
        json.dumps({"id": "H1_DATA", "start": 1126000000, "segments": EXPECTED}),
        json.dumps({"next": None, "results": [{"start": start, "stop": end} for start, end in EXPECTED]}),
        json.dumps(EXPECTED),
        "start_tai,end_tai\n2015-09-12 06:12:28.5,2015-09-12 17:41:20\n2015-09-12 19:31:21,2015-09-12 20:01:26.25\n",
        f"why,start,Duration (min)\nsee #12,{A},{41331.5 / 60}\nwind,{C},{1805.25 / 60}\n",
        f"start_unix duration\n{float(A) + 315964783} 41331.5\n{float(C) + 315964783} 1805.25\n",
    ],
)
def test_layouts(saved, text):
    assert read_segments(saved(text)).tolist() == EXPECTED


@given(
    st.lists(st.tuples(st.integers(0, 400), st.integers(0, 40)), min_size=1, max_size=8),
    st.sampled_from([" ", "\t", ",", ";", ", ", " | "]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    st.sampled_from([[], ["# d\xe9but"], ["My segments", ""], ["Exported by me in 2019"]]),
    st.sampled_from([None, ("START", "End", "duration"), ("gps_start", "gps_end", "Duration [s]")]),
    st.sampled_from([2, 3]),
    st.booleans(),
)
def test_however_it_is_saved(tmp_path_factory, rows, delimiter, newline, encoding, preamble, header, width, zipped):
    table = [(10**9 + start, 10**9 + start + length, length) for start, length in rows]
    lines = preamble + [delimiter.join(map(str, row[:width])) for row in ([header] if header else []) + table]
    content = (newline.join(lines) + newline).encode(encoding)
    (path := tmp_path_factory.getbasetemp() / "any.txt").write_bytes(gzip.compress(content) if zipped else content)
    seconds = {second for start, end, _ in table for second in range(start, end)}
    assert {second for start, end in read_segments(path).astype(int) for second in range(start, end)} == seconds


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"11260735x9 {B}\n{C} {D}\n", "line 1: '11260735x9'"),
        (f"start,end\n#REF!,{B}\n{C},{D}\n", "line 2: '#REF!'"),
        (f"{A} {B}\n{C}\n", "line 2: '' is not a number"),
        (f"{A} {B}\n{C} 11261\n", "line 2: the segment ends before it starts"),
        (f"{A} {B} 41331.5\n{C} {D} 18\n", "line 2: the duration is given as 18 s"),
        (f"0 {A} {B}\n1 {C} {D}\n", "head the columns"),
        (f"0 {A}\n1 {C}\n", "row numbers"),
        (f"{A} nan\n", "not a finite number"),
        ("1.12607E+09,1.12611E+09\n", "lost digits"),
        ("start,end\n42261.41,42261.45\n", "day number"),
        ("start,end\n01/02/2019,03/02/2019\n", "order of day, month and year"),
        (f"start;duration\n{C};1,805\n", "decimals or thousands"),
        (f"start (MET),end (MET)\n{A},{B}\n", "a mission's seconds"),
        (f"start,duration (Hz)\n{A},4\n", "cannot be converted to s"),
        ("Service unavailable\n", "not a segment list"),
        ("<html><body>404</body></html>", "not a LIGO_LW document"),
        ('{"segments": [[1, 2], [3', "not valid JSON"),
        ('{"next": "page2", "results": []}', "one page of a longer"),
        (b"PK\x03\x04\x14\x00", "spreadsheet"),
        (gzip.compress(b"1 2\n" * 100, mtime=0)[:-9], "truncated"),
    ],
)
def test_faults_are_named(saved, text, message):
    with pytest.raises(InputError, match=rf"list\.txt.*{message}"):
        read_segments(saved(text))


@pytest.mark.parametrize("text", ["", "# none\n", "start,end\n", '{"segments": []}'])
def test_a_list_may_be_empty(saved, text):
    assert read_segments(saved(text)).shape == (0, 2)


@pytest.mark.parametrize("suffix", ["xml", "xml.gz", "h5", "json"])
def test_a_flag_written_by_gwpy(tmp_path, suffix):
    flag = DataQualityFlag("H1:DMT-ANALYSIS_READY:1", active=EXPECTED, known=[(1126000000, 1127000000)])
    flag.write(path := tmp_path / f"flag.{suffix}", format=FORMATS[suffix])
    (found,) = read_flags(path)
    assert (found.name, found.active.tolist(), found.known.tolist()) == (flag.name, EXPECTED, [[1126e6, 1127e6]])
    with pytest.raises(InputError, match="holds data of H1, but is listed under L1"):
        read_segments(path, "L1")


@pytest.mark.parametrize("options", [{"format": "segwizard"}, {"format": "hdf5", "path": "science"}])
def test_a_list_written_by_gwpy(tmp_path, options):
    SegmentList(DataQualityFlag(active=EXPECTED).active).write(tmp_path / "list", **options)
    assert read_segments(tmp_path / "list").tolist() == EXPECTED


@pytest.mark.parametrize("suffix", ["xml", "h5"])
def test_several_flags_in_one_file(tmp_path, suffix):
    times = {"H1:A:1": EXPECTED[:1], "H1:B:1": EXPECTED[1:], "H1:NEVER:1": [], "L1:A:1": [[5, 6]]}
    flags = {name: DataQualityFlag(name, active=active, known=[(0, 2e9)]) for name, active in times.items()}
    DataQualityDict(flags).write(path := tmp_path / f"flags.{suffix}", format=FORMATS[suffix])
    assert read_segments(path, "L1").tolist() == [[5, 6]]
    assert read_segments(path, "H1", merge=True).tolist() == EXPECTED
    with pytest.raises(InputError, match="several flags: H1:A:1, H1:B:1, H1:NEVER:1"):
        read_segments(path, "H1")


@pytest.mark.parametrize("detector", ["H1", "L1"])
def test_o1_gates(public_data, detector):
    (path,) = public_data.glob(f"vetoes/{detector}-gating*")
    gates = SegmentList([(time - zeros - taper, time + zeros + taper) for time, zeros, taper in np.loadtxt(path)])
    expected = DataQualityFlag(active=gates).active.coalesce()
    np.testing.assert_allclose(read_gates(path), np.array(expected), rtol=0, atol=1e-6)


def test_a_segment_list_is_not_taken_for_gates(saved):
    with pytest.raises(InputError, match="Is this a segment list"):
        read_gates(saved(f"{A} {B} 41331.5\n"))


def test_a_legacy_code_page_is_refused_only_where_it_matters(saved):
    assert read_text(saved("seed: 1  # \xe9t\xe9\n".encode("cp1252"))).startswith("seed: 1")
    with pytest.raises(InputError, match=r"line 2: .* Save as UTF-8"):
        read_text(saved("seed: 1\noutput: \xe9t\xe9\n".encode("cp1252")))


def test_text_past_the_limit_is_refused(saved, monkeypatch):
    monkeypatch.setattr("tfclusters.data.formats.text.MAX_CHARACTERS", 10**6)
    with pytest.raises(InputError, match="over 1 MB"):
        read_text(saved(gzip.compress(b"1 2\n" * 10**6)))


@pytest.mark.parametrize("note", ['"wind,\nthen rain"', '"said ""stop""\r\n\r\n# 1, 2"'])
def test_a_quoted_cell_with_a_line_break(tmp_path, note):
    text = f"start,note,end\n1126259446,{note},1126259450\n1126259460,calm,1126259461\n"
    (path := tmp_path / "a.csv").write_text(text)
    assert read_segments(path).tolist() == [[1126259446, 1126259450], [1126259460, 1126259461]]
    path.write_text(text + "1126259470,last,oops\n")
    with pytest.raises(InputError, match=f"line {text.count(chr(10)) + 1}:"):
        read_segments(path)
