"""The code is as docs/architecture.md describes it."""

import ast
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from running import CHECKOUT

import tfclusters
from tfclusters import cli, intervals, searches, theory
from tfclusters.data.records import dumps
from tfclusters.data.store import Stored
from tfclusters.errors import InputError
from tfclusters.fingerprint import reached_from
from tfclusters.intervals import Intervals
from tfclusters.pipeline import rules

PAGE = (CHECKOUT / "docs/architecture.md").read_text(encoding="utf-8")
PACKAGE = CHECKOUT / "tfclusters"


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom | ast.Import):
            for alias in node.names:
                package, *rest = f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".")
                if package == "tfclusters" and rest and rest[0] != "__version__":
                    yield rest[0]


def test_imports_point_down_the_table_of_layers():
    rows = re.findall(r"^\|[^|]*\|([^|]*)\|", PAGE.partition("## Layout")[2].partition("\n## ")[0], re.MULTILINE)
    depth = {name: row for row, cell in enumerate(rows) for name in re.findall(r"`(\w+)(?:/|\.py)`", cell)}
    for path in (path for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        assert [name for name in imported(path) if name != own and depth[name] <= depth[own]] == [], path


def test_a_vectorised_loop_calls_only_inlined_ones():
    """Any other would give numbers that depend on whether numba's cache was warm."""
    loops = [
        (node, node.decorator_list[0].id)
        for path in PACKAGE.rglob("*.py")
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if isinstance(node, ast.FunctionDef) and node.decorator_list and isinstance(node.decorator_list[0], ast.Name)
    ]
    inlined = {node.name for node, kind in loops if kind == "inlined"}
    apart = {node.name for node, kind in loops if kind in ("compiled", "vectorised")} - inlined

    def called_by(*kinds):
        nodes = (each for node, kind in loops if kind in kinds for each in ast.walk(node))
        return {getattr(each.func, "id", "") for each in nodes if isinstance(each, ast.Call)}

    assert inlined <= called_by("vectorised", "inlined", "compiled")
    assert not apart & called_by("vectorised", "inlined")


def test_no_two_classes_share_a_name():
    sources = "".join(path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py"))
    assert [name for name, count in Counter(re.findall(r"(?m)^class (\w+)", sources)).items() if count > 1] == []


def test_every_module_is_reached_from_a_command_a_rule_or_the_api():
    texts = *CHECKOUT.glob("docs/*.md"), *CHECKOUT.glob("workflow/rules/*.smk"), *PACKAGE.glob("pipeline/cluster/*.py")
    pages = "".join(path.read_text(encoding="utf-8") for path in texts)
    commands = [
        *(f"tfclusters.cli.{name}" for name in ("__main__", *cli._MODULES)),
        *re.findall(r"(?:python -m|(?m:^)from) (tfclusters[\w.]+)", pages),
    ]
    plugins = [*(f"{rules.__name__}.{name}" for name in rules.names()), *map(searches.module_of, searches.known())]
    api = [f"{each.__name__}.{home}" for each in (tfclusters, theory) for home in each._HOMES.values()]
    modules = {".".join(path.relative_to(CHECKOUT).with_suffix("").parts) for path in PACKAGE.rglob("*.py")}
    assert {each.removesuffix(".__init__") for each in modules} == set(reached_from(*commands, *plugins, *api))


def test_the_graph_shows_the_rules_inputs():
    declared = {(maker, kind.rule.name) for kind in rules.tasks() for maker in kind.rule.inputs.values()}
    lines = re.findall(r"^ +(\w+) --> (.*)", PAGE, re.MULTILINE)
    assert {(maker, taker) for maker, takers in lines for taker in takers.split(" & ")} == declared != set()


class Point(NamedTuple):
    name: str
    place: tuple[float, int]


@dataclass(frozen=True)
class Near:
    points: dict[str, list[Point]]
    kind: Literal["near"] = "near"


@dataclass(frozen=True)
class Far:
    kind: Literal["far"] = "far"


@dataclass(frozen=True)
class Whole(Stored):
    times: Intervals
    part: Near | Far | None
    added_later: list[int] = field(default_factory=list)


POINTS = st.builds(Point, st.text(), st.tuples(st.floats(allow_nan=False, allow_infinity=False), st.integers()))
PARTS = (
    st.none() | st.just(Far()) | st.builds(Near, st.dictionaries(st.text(), st.lists(POINTS, max_size=2), max_size=2))
)


@given(st.lists(st.tuples(st.floats(0, 2e9), st.floats(0, 2e9)), max_size=3), PARTS)
def test_a_record_loads_as_it_was_saved(tmp_path_factory, times, part):
    saved, path = Whole(intervals.union(times), part), tmp_path_factory.getbasetemp() / "whole.json"
    saved.save(path)
    loaded = Whole.load(path)
    assert np.array_equal(loaded.times, saved.times)
    assert repr(loaded.part) == repr(part)


def test_a_record_with_another_version_or_content_is_refused(tmp_path):
    (path := tmp_path / "a.json").write_text(dumps({"format_version": 1, "times": [], "part": None}))
    assert Whole.load(path).added_later == []
    for content, message in ({"format_version": 2}, "Upgrade"), ({"format_version": 1}, "holds no Whole"):
        path.write_text(dumps(content))
        with pytest.raises(InputError, match=message):
            Whole.load(path)
