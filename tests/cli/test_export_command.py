import argparse

import numpy as np
import pytest
from gwpy.table import EventTable
from strain_files import T0, ramp, write_gwosc_hdf5

from tfclusters.cli import export
from tfclusters.clustering.events import EVENT
from tfclusters.data.store import write_hdf5
from tfclusters.errors import InputError


def run(*words):
    parser = argparse.ArgumentParser()
    export.register(parser.add_subparsers())
    arguments = parser.parse_args(["export", *map(str, words)])
    arguments.run(arguments)


@pytest.fixture
def triggers(tmp_path, monkeypatch):
    monkeypatch.setattr(export, "_ROWS_AT_ONCE", 3)
    events = np.zeros(10, EVENT)
    events["time"] = events["tstart"] = events["tend"] = T0 + np.arange(10) + 0.25
    events["snr"] = [9, 5, 6, 7, 5, 5, 8, 5, 5, 9]
    with write_hdf5(tmp_path / "L1.h5") as file:
        file["triggers"], file.attrs["detector"] = events, "L1"
    return tmp_path / "L1.h5"


def test_chosen_events_reach_gwpy(triggers, tmp_path):
    for name in "a.xml.gz", "a.csv":
        run(triggers, tmp_path / name, "--min-snr", 6, "--start", T0 + 1, "--end", T0 + 9)
    table = EventTable.read(tmp_path / "a.xml.gz", tablename="sngl_burst")
    assert (list(table["peak_time"] - T0), list(table["snr"]), set(table["ifo"])) == ([2, 3, 6], [6, 7, 8], {"L1"})
    assert list(EventTable.read(tmp_path / "a.csv")["time"] - T0) == [2.25, 3.25, 6.25]
    assert set(EventTable.read(tmp_path / "a.csv")["format_version"]) == {1}


def test_refusals(triggers, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "_MOST_EVENTS", 9)
    with pytest.raises(InputError, match="Raise --min-snr"):
        run(triggers, tmp_path / "a.xml")
    with pytest.raises(InputError, match="must end in"):
        run(triggers, triggers)
    with pytest.raises(InputError, match="not a file from a run's triggers folder"):
        run(write_gwosc_hdf5(tmp_path / "strain.hdf5", ramp(T0, T0 + 1, 16), T0, 16), tmp_path / "a.xml")
    assert not (tmp_path / "a.xml").exists()
