import gzip
import re

import h5py
import numpy as np
import pytest
from gwpy.table import EventTable
from strain_files import config_for

from tfclusters.data.formats import readers
from tfclusters.data.quality.triggers import merge_channels, read_triggers
from tfclusters.errors import InputError
from tfclusters.pipeline.planning import auxiliary

ROWS = [(1126259462.125, 120.5, 8.25), (1126259470.5, 1300.0, 12.0)]


def test_the_old_sngl_burst_sample(public_data):
    import igwn_ligolw.lsctables  # noqa: F401 (once imported, it holds tables to today's schema)

    path = public_data / "triggers/H1-LDAS_STRAIN-968654552-10.xml.gz"
    ((channel, triggers),) = read_triggers(path).items()
    assert (channel, len(triggers)) == ("H1:LDAS-STRAIN", 2052)
    rows = [line.split(",") for line in re.findall(r'"H1",.*', gzip.decompress(path.read_bytes()).decode())]
    expected = sorted((int(row[1]) + int(row[2]) * 1e-9, float(row[9]), float(row[12])) for row in rows)
    assert triggers.tolist() == expected


@pytest.mark.parametrize("suffix", ["h5", "csv"])
def test_a_table_written_by_gwpy_is_named_as_omicron_names_it(tmp_path, suffix):
    path = tmp_path / f"H1-PEM_EX_MIC_DQ_OMICRON-1126259446-64.{suffix}"
    table = EventTable(rows=ROWS[::-1], names=("time", "frequency", "snr"))
    table.write(path, **{"path": "triggers"} if suffix == "h5" else {})
    assert {name: each.tolist() for name, each in read_triggers(path).items()} == {"H1:PEM-EX_MIC_DQ": ROWS}


@pytest.mark.parametrize(
    "text",
    [
        "SNR;Channel;Peak Frequency (Hz);GPS Time\n12;H1:A;1300;1126259470,5\n8,25;H1:A;120,5;1126259462,125\n",
        "Triggers\n\nifo\tchannel\tpeak_time\tpeak_time_ns\tcentral_freq\tsnr\n"
        "H1\tA\t1126259462\t125000000\t120.5\t8.25\nH1\tA\t1126259470\t500000000\t1300\t12\n",
        "# time frequency snr channel\n1126259462.125 120.5 8.25 H1:A\n1126259470.5 1300 12 H1:A\n",
    ],
)
def test_text_layouts(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, encoding="utf-16")
    assert read_triggers(tmp_path / "t.csv")["H1:A"].tolist() == ROWS


def test_channels_are_split_and_files_merged(tmp_path):
    (tmp_path / "a.csv").write_text('time,snr,channel\n30,7,B\n20,6,"=1+1, <b>"\n')
    (tmp_path / "B.csv").write_text("time,snr\n10,5\n")
    merged = merge_channels([read_triggers(tmp_path / name) for name in ("a.csv", "B.csv")])
    assert {name: each["snr"].tolist() for name, each in merged.items()} == {"B": [5, 7], "=1+1, <b>": [6]}
    assert np.isnan(merged["B"]["frequency"]).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1126259462 100 8\n", "no header"),
        ("time,amplitude\n1126259462,8\n", "It has amplitude, time"),
        ("time,snr\n1126259462,8\n1126259463,\n", "line 3"),
        ("time,snr,channel\n1126259462,8,\xe9\n", "encoding"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text, encoding="cp1252")
    with pytest.raises(InputError, match=rf"t\.csv.*{message}"):
        read_triggers(tmp_path / "t.csv")


def test_single_precision_times_are_refused(tmp_path):
    with h5py.File(tmp_path / "t.h5", "w") as file:
        file["triggers"] = np.array(ROWS, dtype=[("time", "f4"), ("frequency", "f4"), ("snr", "f4")])
    with pytest.raises(InputError, match="single precision"):
        read_triggers(tmp_path / "t.h5")


def test_no_format_of_gwpy_or_astropy_is_taken_for_a_users():
    import gwpy.timeseries  # noqa: F401

    assert [readers.registered(kind) for kind in ("EventTable", "TimeSeries", "DataQualityFlag")] == [[], [], []]


def test_a_file_that_omicron_wrote(public_data):
    [(name, triggers)] = read_triggers(next(public_data.glob("triggers/L1-*OMICRON*.h5"))).items()
    assert (name, len(triggers)) == ("L1:DCS-CALIB_STRAIN_CLEAN_C01", 51)


def test_omicrons_root_files_and_fits_tables(tmp_path, monkeypatch):
    import uproot

    columns = {
        "time": np.array([1126259450.25, 1126259447.5]),
        "frequency": np.array([30.0, 90]),
        "snr": np.array([8.0, 9]),
    }
    with uproot.recreate(path := tmp_path / "H1-PEM_MIC_OMICRON-1126259446-64.root") as file:
        file.mktree("triggers", {name: column.dtype for name, column in columns.items()}).extend(columns)
        file.mktree("segments", {"start": "f8"}).extend({"start": np.zeros(1)})
    EventTable(columns).write(fits := path.with_suffix(".fits"))
    for each in path, fits:
        assert read_triggers(each)["H1:PEM-MIC"].tolist() == [(1126259447.5, 90, 9), (1126259450.25, 30, 8)]
    monkeypatch.setattr("tfclusters.data.quality.triggers.find_spec", lambda name: None)
    config = config_for(tmp_path, {"strain": "simulate", "auxiliary": {"triggers": str(path)}})
    with pytest.raises(InputError, match=r"ROOT file.*tfclusters\[root\]"):
        auxiliary.survey(config, "H1")
