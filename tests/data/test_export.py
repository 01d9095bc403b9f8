import csv

import numpy as np
import pytest
from gwpy.segments import SegmentList
from gwpy.table import EventTable
from hypothesis import given
from hypothesis import strategies as st

from tfclusters import intervals
from tfclusters.data.burst_tables import SnglBurst, write_sngl_burst
from tfclusters.data.export import write_csv, write_segments
from tfclusters.data.quality.segments import read_segments
from tfclusters.data.quality.triggers import read_triggers

EVENT = {"time": 1126259462.4219, "tstart": 1126259462.25, "tend": 1126259463.0, "frequency": 96.0}
EVENT |= {"fstart": 32.0, "fend": 256.0, "snr": np.float32(19.5), "ifo": "H1"}
BURSTS = [SnglBurst(**EVENT), SnglBurst(**EVENT | {"ifo": '<script>&"a,\\b"'})]


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    texts = ["=1+1", "+1", "-1", "@A1", " =1", "\t1", 'a_b%c,"d"\ne', "<script>"]
    write_csv(tmp_path / "t.csv", ["=name", "value"], [(text, -0.1 - 1126259462) for text in texts] + [(None, np.nan)])
    with open(tmp_path / "t.csv", newline="") as stream:
        header, *rows, last = csv.reader(stream)
    assert (header, last) == (["'=name", "value", "format_version"], ["", "", "1"])
    assert [row[0] for row in rows] == [f"'{text}" for text in texts[:6]] + texts[6:]
    assert {float(row[1]) for row in rows} == {-0.1 - 1126259462}


def test_gwpy_reads_the_csv(tmp_path):
    write_csv(tmp_path / "t.csv", list(EVENT), [EVENT.values()])
    assert dict(EventTable.read(tmp_path / "t.csv")[0]) == EVENT | {"format_version": 1}


@given(st.lists(st.tuples(st.floats(1e9, 1.5e9), st.floats(1e-3, 1e6)), max_size=5))
def test_gwpy_reads_the_segments(tmp_path_factory, rows):
    segments = intervals.union([(start, start + length) for start, length in rows])
    write_segments(path := tmp_path_factory.getbasetemp() / "segments.txt", segments)
    assert [[float(time) for time in pair] for pair in SegmentList.read(path)] == segments.tolist()
    assert np.array_equal(read_segments(path), segments)


@pytest.mark.parametrize("name", ["events.xml", "events.xml.gz"])
def test_gwpy_reads_the_sngl_burst_table(tmp_path, name):
    write_sngl_burst(tmp_path / name, BURSTS)
    table = EventTable.read(tmp_path / name, tablename="sngl_burst")
    assert (list(table["ifo"]), list(table["event_id"])) == (["H1", BURSTS[1].ifo], [0, 1])
    row = table[0]
    assert row["peak_time"] + 1e-9 * row["peak_time_ns"] == EVENT["time"]
    assert (row["start_time"], row["start_time_ns"], row["duration"]) == (1126259462, 250_000_000, 0.75)
    assert (row["central_freq"], row["bandwidth"], row["snr"]) == (144, 224, 19.5)
    assert read_triggers(tmp_path / name)["events"].tolist() == [(EVENT["time"], 96, 19.5)] * 2

    write_sngl_burst(tmp_path / f"again-{name}", BURSTS)
    assert (tmp_path / f"again-{name}").read_bytes() == (tmp_path / name).read_bytes()
    write_sngl_burst(tmp_path / name, [])
    assert len(EventTable.read(tmp_path / name, tablename="sngl_burst")) == 0
