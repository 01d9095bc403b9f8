import datetime
import json
import re
import subprocess
import sys
from dataclasses import dataclass

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from jsonschema import Draft202012Validator
from running import CHECKOUT
from snakemake.exceptions import WorkflowError
from snakemake.utils import validate

from tfclusters.config import loading, manual, reading, schema
from tfclusters.config.locations import EXAMPLES
from tfclusters.config.sections import Config
from tfclusters.data.records import build
from tfclusters.declaring import setting
from tfclusters.errors import InputError

CLEAN = """\
# Virgo is in Càscina
output: résultats
start: 2015-09-14 09:50:00
detectors:
  L1:
    strain: simulate
  H1:
    strain: simulate
    band_vetoes: [[59, 61]]
search:
  p: 1e-3
"""
DETECTORS = "detectors: {H1: {strain: simulate}, L1: {strain: simulate}}\n"


@pytest.fixture
def load(tmp_path):
    def load_content(content):
        (tmp_path / "my.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
        return loading.load([tmp_path / "my.yaml"])

    return load_content


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("  ", "\t"),
        CLEAN.replace(": ", ":\t"),
        CLEAN.replace("  ", "\N{NO-BREAK SPACE}" * 2),
        f"---\n\n{CLEAN}\n---\n",
        CLEAN.replace("1e-3", '"1E-3"'),
        f"```yaml\n{CLEAN}```\n",
        CLEAN.replace("1e-3", "1/1000"),
        CLEAN + "network:\n  # slides: 10\n",
        json.dumps(yaml.load(CLEAN, yaml.BaseLoader), indent="\t", ensure_ascii=False),
    ],
    ids=lambda content: "",
)
def test_a_config_reads_the_same_however_it_was_saved(load, content):
    config = load(content)
    assert config["output"] == "résultats"
    assert config["start"] == "2015-09-14 09:50:00"
    assert config["search"]["p"] == 0.001
    assert list(config["detectors"]) == ["H1", "L1"]
    assert config["detectors"]["H1"]["band_vetoes"] == [[59, 61]]
    assert config["network"]["slides"] == 4000


@pytest.mark.parametrize(
    ("line", "path", "value"),
    [
        ("output: 2019_04", ["output"], "2019_04"),
        ("output: 1.10", ["output"], "1.10"),
        ("output: no", ["output"], "no"),
        ("seed: 010", ["seed"], 10),
        ("blind: Yes", ["blind"], True),
        ("start: 1.4e9", ["start"], 1.4e9),
        ("network: {slides: 1e3}", ["network", "slides"], 1000),
        ("network: {ranking: Incoherent}", ["network", "ranking"], "incoherent"),
        ("search: {resolutions: 1/32}", ["search", "resolutions"], [0.03125]),
        ("conditioning: {gate_threshold: null}", ["conditioning", "gate_threshold"], None),
    ],
)
def test_values_take_the_type_of_their_setting(load, line, path, value):
    found = load(DETECTORS + line)
    for key in path:
        found = found[key]
    assert (found, type(found)) == (value, type(value))


def test_anchors_may_be_merged_and_overridden(load):
    config = load("detectors:\n  H1: &a {strain: simulate, p: 0.1}\n  L1: &b {<<: *a, p: 0.2}\n  V1: {<<: *b}\n")
    assert [own["p"] for own in config["detectors"].values()] == [0.1, 0.2, 0.2]


def test_what_snakemakes_own_reader_gives_is_typed_too():
    config = loading.resolve(yaml.safe_load(CLEAN))
    assert config["search"]["p"] == 0.001
    assert datetime.datetime.fromisoformat(config["start"]) == datetime.datetime(2015, 9, 14, 9, 50)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (DETECTORS + "network: {slide: 5}", "`network.slide` is not a setting. Did you mean `network.slides`?"),
        (DETECTORS + "slides: 5", "Did you mean `network.slides`?"),
        (DETECTORS + "Blind: true", "Did you mean `blind`?"),
        (DETECTORS + "jobs: {xyz: 1}", "The settings there are: hours, nodes_see, software."),
        (DETECTORS + "jobs: {hours:1}", "with a space after the colon"),
        (DETECTORS + "blind:", "`blind` must be true or false, but it has no value"),
        (DETECTORS + "search: {preset: papr}", "Did you mean `paper`?"),
        (DETECTORS + "search:\n  p: 0,1", "Use a decimal point"),
        (DETECTORS + "search: {p: .nan}", "`search.p` must be a number"),
        (DETECTORS + "network: {slides: 1e9}", "`network.slides` must be at most 100000"),
        (DETECTORS + "network: {slides: 2.5}", "`network.slides` must be a whole number"),
        (DETECTORS + "injections: {count: 1e7}", "`injections.count` must be at most 1000000"),
        (DETECTORS + "injections: {waveforms: [{q: 9}]}", "`injections.waveforms[0].kind` is missing"),
        (DETECTORS + "seed: 1\nseed: 2", "line 3: `seed` is also set on line 2"),
        (DETECTORS + "---\nblind: true", "several documents"),
        (DETECTORS.replace("L1", "H1"), "`H1` is also set"),
        (DETECTORS.replace("L1", "l1"), "`detectors.l1` is not a detector. Did you mean `L1`?"),
        (DETECTORS.replace("{strain", "{strian", 1), "Did you mean `detectors.H1.strain`?"),
        (DETECTORS.replace("detectors", "detector"), "Did you mean `detectors`?"),
        (DETECTORS.replace("simulate", "*.gwf"), "put quotes around"),
        ("detectors: {}", "`detectors` needs at least 1"),
        ("detectors:\n  H1:\n\tstrain: a", "line 3 is indented with a tab and line 2 with spaces"),
        (CLEAN.replace("[[59, 61]]", "[60, 120]"), "`detectors.H1.band_vetoes[0]` must be a list, but it is 60"),
        ("seed: &a [*a]", "aliases"),
        ("", "holds no `key: value` settings"),
    ],
)
def test_a_fault_is_named_with_its_remedy(load, content, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        load(content)
    assert "my.yaml" in str(caught.value)


def test_command_line_settings_are_laid_over_the_file():
    changes = loading.parse_changes(["network.slides=10", "network={chunk: 64}", "output=a: {b}", "search.p=1e-2"])
    config = loading.load([EXAMPLES["demo"]], changes)
    assert (config["network"]["slides"], config["network"]["chunk"], config["search"]["p"]) == (10, 64, 0.01)
    assert (config["output"], config["injections"]["count"]) == ("a: {b}", 300)


@pytest.mark.parametrize("example", EXAMPLES.values(), ids=EXAMPLES)
def test_an_example_resolves_and_survives_being_written_out(example):
    config = loading.load([example])
    assert loading.resolve(reading.parse(yaml.safe_dump(config), "record")) == config


@given(st.floats(1e-12, 0.3), st.text(min_size=1, max_size=20))
def test_any_number_and_title_survive_being_written_out(p, title):
    settings = yaml.safe_load(DETECTORS) | {"search": {"p": p}, "report": {"title": title}}
    config = loading.resolve(reading.parse(yaml.safe_dump(settings, allow_unicode=False), "record"))
    assert (config["search"]["p"], config["report"]["title"]) == (p, title)


VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["p", "H1", "count", "band"]), inner),
)


@given(st.sampled_from(list(schema.load()["properties"])), VALUES)
def test_any_value_is_either_valid_or_refused_plainly(key, value):
    try:
        config = loading.resolve(yaml.safe_load(DETECTORS) | {key: value})
    except InputError as error:
        assert f"`{key}" in str(error)
    else:
        Draft202012Validator(schema.load()).validate(json.loads(json.dumps(config, allow_nan=False)))


def test_snakemake_validates_with_the_schema(tmp_path):
    Draft202012Validator.check_schema(schema.load())
    (path := tmp_path / "schema.json").write_bytes(subprocess.check_output([sys.executable, "-m", schema.__name__]))
    validate(config := {"detectors": {"H1": {}, "L1": {}}, "network": {}}, str(path))
    assert config["network"]["slide_step"] == 0.1
    with pytest.raises(WorkflowError):
        validate(config | {"network": {"slides": 0}}, str(path))


def test_one_declaration_gives_the_record_the_checks_and_the_manual(monkeypatch):
    @dataclass(frozen=True)
    class Longer(Config):
        widths: tuple[float, float] = setting("Two widths, in Hz.", (1, 2), gt=0)

    monkeypatch.setattr(schema, "Config", Longer)
    least = {"detectors": {"H1": {}, "L1": {}}}
    assert build(Longer, loading.resolve(least)).widths == (1, 2)
    assert build(Longer, loading.resolve(least | {"widths": ["1/2", "3"]})).widths == (0.5, 3)
    with pytest.raises(InputError, match=r"`widths\[0\]` must be above 0"):
        loading.resolve(least | {"widths": [0, 1]})
    assert "| `widths` | list | `[1, 2]` | Two widths, in Hz. |" in manual.text()


def test_the_reference_is_in_step_with_the_schemas():
    written = (CHECKOUT / "config" / "README.md").read_text(encoding="utf-8")
    assert written == manual.text(), "python -m tfclusters.config.manual > config/README.md"
    assert not re.findall(r"^\| `.*\|  \|$", written, re.MULTILINE), "a setting has no description"


@pytest.mark.parametrize(("name", "meant"), [("ET1", "E1"), ("et3", "E3"), ("l1", "L1")])
def test_the_detector_that_was_meant(name, meant):
    with pytest.raises(InputError, match=f"Did you mean `{meant}`"):
        loading.resolve({"detectors": {"H1": {}, name: {}}})
