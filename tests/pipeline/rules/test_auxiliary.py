from dataclasses import replace

import h5py
import numpy as np
import pytest

from tfclusters import intervals
from tfclusters.config import loading
from tfclusters.config.sections import Config
from tfclusters.data.records import build
from tfclusters.errors import InputError
from tfclusters.pipeline.planning.auxiliary import survey
from tfclusters.pipeline.rules import auxiliary
from tfclusters.simulation.glitches import sine_gaussian
from tfclusters.vetoes import spool

GPS = 1_300_000_000
SEGMENTS = [[GPS, GPS + 600]]


def planned(section, strain="simulate", **others):
    detectors = {"H1": {"strain": strain, "auxiliary": section}, "L1": {"strain": "simulate"}}
    return survey(
        build(
            Config, loading.resolve({"output": "out", "start": GPS, "end": GPS + 600, "detectors": detectors, **others})
        ),
        "H1",
    )


def triggers_in(channels, folder, start=10, end=590):
    task = replace(channels.auxiliary_task([[GPS + start, GPS + end]], SEGMENTS), outputs=[str(folder / "triggers.h5")])
    auxiliary.run(task)
    return {name: (triggers, seconds) for name, triggers, seconds in auxiliary.read_channels(task.output)}


def with_transients(rate, times):
    data, shape = np.random.default_rng(rate).standard_normal(600 * rate), 30 * sine_gaussian(rate, rate / 5, 5)
    for time in times:
        data[time * rate - len(shape) // 2 :][: len(shape)] += shape
    return data


@pytest.fixture
def series_files(tmp_path):
    """Two files that abut, each with channels of different rates, a stuck one and another detector's."""
    channels = {
        "H1:PEM-MIC": (512, with_transients(512, [100, 300])),
        "H1:SUS-SLOW": (32, with_transients(32, [450])),
        "H1:STUCK": (64, np.ones(600 * 64)),
        "L1:PEM-MIC": (64, with_transients(64, [200])),
    }
    for start in 0, 300:
        with h5py.File(tmp_path / f"H-AUX-{GPS + start}-300.h5", "w") as file:
            for name, (rate, data) in channels.items():
                file[name] = data[start * rate : (start + 300) * rate]
                file[name].attrs.update(name=name, channel=name, x0=GPS + start, dx=1 / rate, xunit="s")
    return str(tmp_path / "H-AUX-*.h5")


def test_time_series_are_searched_at_their_own_rates(series_files, tmp_path):
    found = triggers_in(planned({"series": series_files}), tmp_path)
    assert set(found) == {"H1:PEM-MIC", "H1:SUS-SLOW", "H1:STUCK"}
    for name, times in ("H1:PEM-MIC", [100, 300]), ("H1:SUS-SLOW", [450]):
        triggers, seconds = found[name]
        assert triggers.time - GPS == pytest.approx(times, abs=0.2) and seconds == 580
    assert found["H1:STUCK"][1] == 0
    assert set(triggers_in(planned({"series": series_files, "channels": "pem-*"}), tmp_path)) == {"H1:PEM-MIC"}


def test_tables_are_joined_clustered_and_cut(tmp_path):
    rows = [(5, 20), (100, 9), (100.05, 30), (200, 6), (300.02, 10)], [(300.02, 10), (299.97, 8), (400, 7)]
    for start, part in zip((0, 299), rows, strict=True):
        table = np.array(
            [(GPS + time, 100, snr) for time, snr in part], dtype=[(n, "f8") for n in ("time", "frequency", "snr")]
        )
        with h5py.File(tmp_path / f"H1-PEM_MIC_OMICRON-{GPS + start}-301.h5", "w") as file:
            file["triggers"] = table
    (tmp_path / "more.csv").write_text(
        f"Channel;Time;SNR\r\nH1:=1+1/é;{GPS + 50};12\r\nL1:B;{GPS + 60};12\r\n", "utf-16"
    )
    channels = planned({"triggers": str(tmp_path)})
    found = triggers_in(channels, tmp_path)
    assert set(found) == {"H1:PEM-MIC", "H1:=1+1/é"}
    assert found["H1:PEM-MIC"][0].snr.tolist() == [30, 10, 7]
    assert found["H1:PEM-MIC"][0].time - GPS == pytest.approx([100.05, 300.02, 400])
    assert triggers_in(channels, tmp_path, end=300)["H1:PEM-MIC"][0].snr.tolist() == [30]
    assert len(channels.auxiliary_task([[GPS, GPS + 100]], SEGMENTS).triggers) == 2


@pytest.mark.parametrize("form", ["series", "triggers"])
def test_triggers_do_not_depend_on_where_jobs_are_cut(form, tmp_path):
    channels = planned({form: "simulate"}, simulation={"useless_channels": 1, "channel_trigger_rate": 0.1})
    whole, first, second = (
        np.array(triggers_in(channels, tmp_path, *span)["H1:SIM-USELESS_1"][0])
        for span in [(10, 590), (10, 222), (222, 590)]
    )
    assert whole.shape[1] > 20 and np.array_equal(whole, np.hstack([first, second]))


def test_a_channel_with_too_many_triggers_keeps_its_loudest(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "MOST_TRIGGERS", 100)
    snr = 7 / np.random.default_rng(1).random(1000)
    with spool.spool(tmp_path / "output") as channels:
        for part in np.split(np.arange(1000), 4)[::-1]:
            channels.append("busy", part, snr[part])
            channels.append("quiet", part[:1], snr[part[:1]])
        assert channels.floor("quiet") == 0 and channels["quiet"].time.tolist() == [0, 250, 500, 750]
        assert np.array_equal(channels["busy"].time, np.flatnonzero(snr >= channels.floor("busy")))
        assert 80 <= len(channels["busy"].time) <= 100
    assert not list(tmp_path.iterdir())


def test_safety_injections_are_read_and_a_lower_fixed_threshold_keeps_more_triggers(tmp_path):
    (tmp_path / "times.txt").write_text(f"{GPS + 5} {GPS + 6}\n")
    fixed = [{"channel": "SIM-USELESS_1", "threshold": 6.5, "window": 1}]
    channels = planned({"triggers": "simulate", "injections": str(tmp_path / "times.txt"), "fixed": fixed})
    assert np.array_equal(channels.injections, intervals.union([GPS + 5, GPS + 6]))
    assert channels.small_inputs == [str(tmp_path / "times.txt")]
    assert channels.auxiliary_task(SEGMENTS, SEGMENTS).min_snr == 6.5
    assert planned({}) is None


FIXED = [{"channel": "H1:SIM-USELESS_9", "threshold": 8, "window": 1}]


@pytest.mark.parametrize(
    ("section", "strain", "message"),
    [
        ({"fixed": FIXED}, "simulate", "needs `series` or `triggers`"),
        ({"series": "simulate", "fixed": FIXED}, "simulate", "no channel H1:SIM-USELESS_9. The channels are H1:SIM"),
        ({"series": "simulate", "fixed": FIXED, "unsafe": "SIM-*"}, "simulate", "both `fixed` and `unsafe`"),
        ({"series": "simulate", "channels": "PEM-*"}, "simulate", r"auxiliary.channels: there is no channel PEM-\*"),
        ({"series": "simulate", "triggers": "simulate"}, "simulate", "not both"),
        ({"series": "simulate"}, "gwosc", "need `strain: simulate`"),
        ({"triggers": "absent/*.h5"}, "simulate", "No file matches absent"),
    ],
)
def test_a_wrong_setting_is_refused_at_planning(section, strain, message):
    with pytest.raises(InputError, match=message):
        planned(section, strain)
