"""The manual's commands, as written."""

import json
import re
import shlex

import pytest
from running import CHECKOUT, copy_run, finish, start


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", (CHECKOUT / page).read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def link_gw150914(public_data, folder):
    (folder / "data").mkdir()
    for path in public_data.glob("strain/*-1126259446-32.hdf5"):
        (folder / "data" / path.name).symlink_to(path)


def test_the_readme(public_data, tmp_path):
    """Its `./run` commands are those of CI. Its search of GW150914 is only planned, since other tests run it."""
    found = blocks("README.md")
    lines = [shlex.split(line, comments=True) for kind, text in found if kind == "sh" for line in text.splitlines()]
    scripts = {" ".join(words[:2]) for words in lines if words[:1] == ["./run"]} - {"./run install"}
    assert {"./run demo", "./run tests"} <= scripts
    assert all(script in (CHECKOUT / ".ci" / "run").read_text() for script in scripts)

    link_gw150914(public_data, tmp_path)
    config = next(text for kind, text in found if kind == "yaml")
    commands = [words for words in lines if words[:1] == ["tfclusters"]]
    assert any(words[1] == "run" for words in commands)
    for words in commands:
        if words[1] in ("plan", "run") and not (tmp_path / words[2]).exists():
            (tmp_path / words[2]).write_text(config)
        finish(start(tmp_path, *words, *(["--dry-run"] if words[1] == "run" else [])))


def test_the_tutorial(demo_run, public_data, tmp_path):
    copy_run(demo_run, tmp_path / "results" / "demo")  # so that its first run finds the work done
    link_gw150914(public_data, tmp_path)
    demo, change, config, closed, opened, follow, repeat = (text for _, text in blocks("docs/tutorial.md")[:7])

    def type_in(commands):
        return finish(start(tmp_path, "bash", "-ec", commands))

    def candidates(run):
        return json.loads((tmp_path / "results" / run / "summary.json").read_text()).get("candidates")

    assert "Report: results/demo/report.html" in type_in(demo)
    assert "3 jobs to run" in type_in(change)

    (tmp_path / "gw150914.yaml").write_text(config)
    assert "1126259462" not in type_in(closed)
    assert not candidates("gw150914")
    searched = {path: path.stat().st_mtime_ns for path in tmp_path.glob("results/gw150914/work/*/*.h5")}
    printed = type_in(opened)
    assert "5 jobs to run" in printed
    assert "1126259462.4" in printed
    assert searched == {path: path.stat().st_mtime_ns for path in searched}
    made = set(tmp_path.glob("results/gw150914/work/*/*.h5")) - set(searched)
    assert [path.parent.name for path in made] == ["followup"], "only the fits wait for the box to be opened"

    assert "90 % region" in type_in(follow)
    type_in(repeat)
    assert candidates("again")[0]["gps"] == pytest.approx(1126259462.42, abs=0.1)


@pytest.mark.long
def test_the_tutorials_second_half(tmp_path):
    runs, combine, show, document, compile, script = (text for _, text in blocks("docs/tutorial.md")[7:])
    (tmp_path / "results.tex").write_text(document)
    (tmp_path / "figure.py").write_text(script)
    printed = finish(start(tmp_path, "bash", "-ec", f"{runs}{combine}{show}{compile}python figure.py"))
    assert "in 2 periods" in printed and "Overfull" not in printed
    assert (tmp_path / "results.pdf").is_file() and (tmp_path / "energy.pdf").is_file()
