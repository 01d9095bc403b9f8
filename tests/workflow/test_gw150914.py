"""The first detection, from the shortest config, through `snakemake` itself."""

import json

import pytest
from running import FOUR_LINES, copy_run, snakemake, tables, text_of, tfclusters, write_config


def test_it_is_the_top_candidate_and_above_every_slide(gw150914_run):
    summary = json.loads((gw150914_run / "summary.json").read_text())
    top = summary["candidates"][0]
    assert top["gps"] == pytest.approx(1126259462.42, abs=0.1)
    assert top["louder"] == 0
    assert summary["background_livetime_s"] >= 50 * summary["livetime_s"] > 0
    assert top["far_hz"] == pytest.approx(1 / summary["background_livetime_s"])
    assert top["delay_s"]["H1"] - top["delay_s"]["L1"] == pytest.approx(0.007, abs=0.002)


def test_the_config_inherits_nothing_from_the_demo(gw150914_run):
    assert "count: 0" in (gw150914_run / "record.yaml").read_text()
    assert not (gw150914_run / "logs" / "inject").exists()


def test_a_second_invocation_has_nothing_to_do(gw150914_run):
    assert "Nothing to be done" in snakemake(gw150914_run.parents[1], "--cores", 2, "--configfile", "config.yaml")


def test_frames_give_the_same_tables(gw150914_run, public_data, tmp_path):
    (tmp_path / "data").symlink_to(public_data / "strain")
    config = write_config(tmp_path, FOUR_LINES.replace("hdf5", "gwf"))
    snakemake(tmp_path, "all_tables", "--cores", 2, "--configfile", config)
    assert tables(tmp_path / "results" / "gw150914") == tables(gw150914_run)


def test_closing_the_box_leaves_no_open_result_whatever_is_asked_for(gw150914_run, public_data, tmp_path):
    output = copy_run(gw150914_run, tmp_path / "results/gw150914")
    (tmp_path / "data").symlink_to(public_data / "strain")
    config = write_config(tmp_path, FOUR_LINES)
    tfclusters(tmp_path, "follow", config, 1126259462.4)
    tfclusters(tmp_path, "show", output, "--background", 1)
    (output / "notes.txt").write_text("mine")
    assert list(output.glob("follow/*/fit.json"))
    tfclusters(tmp_path, "run", config, "all_tables", "--config", "blind=true")
    assert not any((output / name).exists() for name in ("follow", "report.html", "figures"))
    assert not list(output.glob("shown/*"))
    assert not list(output.glob("reconstructions/*")) and (output / "notes.txt").exists()
    shown = [*output.glob("*.*"), *output.glob("tables/*"), *output.glob("logs/*/*")]
    assert not [path for path in shown if "1126259462.4" in text_of(path)]
