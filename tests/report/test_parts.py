import re
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tfclusters.pipeline.rules.report import rule_costs
from tfclusters.report import formats, latex
from tfclusters.report.canvas import colour
from tfclusters.report.event_figures import event_drawing, nearby_vetoes, outline
from tfclusters.report.page import RuleCost
from tfclusters.report.results import Results
from tfclusters.report.site_figures import coverage
from tfclusters.site.behaviour import View


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (formats.number(0), "0"),
        (formats.number(999.7), "1000"),
        (formats.number(0.1, 2), "0.10"),
        (formats.number(9.996e-22), "1.00\N{MULTIPLICATION SIGN}10⁻²¹"),
        (formats.fixed(-0.01), "0.0"),
        (formats.percent(0.9999), ">99.9\xa0%"),
        (formats.percent(0.09999), "10\xa0%"),
        (formats.percent(1.0), "100\xa0%"),
        (formats.duration(35.5 * 3600), "35.5\xa0h"),
        (formats.utc(1126259462.426, 2), "2015-09-14 09:50:45.43"),
        (formats.utc(1126259462.6), "2015-09-14 09:50:46"),
    ],
)
def test_formats(written, expected):
    assert written == expected


@given(st.floats(1e-40, 1e40), st.integers(1, 4))
def test_rounding_keeps_the_value(value, digits):
    mantissa, exponent = formats.significant(value, digits)
    assert float(f"{mantissa}e{exponent}") == pytest.approx(value, rel=5.001 / 10**digits, abs=0)


@given(st.text() | st.text("\\{}$&#^_%~\n a"))
def test_no_latex_command_survives(text):
    plain = re.sub(r"\\text[a-z]+\{\}|\\[&%$#_{}]|\{[][*`-]\}", "", latex.escape(text))
    assert not set(plain) & set("\\{}$&#^_%~\n")


def test_colours_are_gwpy_s():
    from gwpy.plot.colors import GW_OBSERVATORY_COLORS

    assert {detector: colour(detector) for detector in GW_OBSERVATORY_COLORS} == GW_OBSERVATORY_COLORS


@given(st.lists(st.tuples(st.integers(0, 40), st.integers(1, 9)), max_size=8))
def test_coverage_against_counted_seconds(spans):
    covered = np.zeros(50)
    for start, length in spans:
        covered[start : start + length] = 1
    times = [(1e9 + start, 1e9 + start + length) for start, length in spans]
    assert coverage(times, 1e9 + np.arange(0.0, 51, 5)) == pytest.approx(covered.reshape(-1, 5).mean(axis=1))


@given(st.lists(st.tuples(*[st.integers(1, 5)] * 4), max_size=6))
def test_outline_is_the_perimeter(boxes):
    black = np.zeros((12, 12), dtype=bool)
    for time, duration, row, height in boxes:
        black[time : time + duration, row : row + height] = True
    edges = outline([(time, time + duration, row, row + height) for time, duration, row, height in boxes])
    assert np.abs(np.diff(edges, axis=1)).sum() == np.diff(black, axis=0).sum() + np.diff(black, axis=1).sum()


def test_vetoes_near_an_event_are_listed_and_drawn():
    dead = {"H1": {"gates": [[80, 81], [100.25, 101]], "far away": [[200, 201]]}, "L1": {"category 2": [[50, 97]]}}
    dead = {name: {why: np.array(times) for why, times in own.items()} for name, own in dead.items()}
    results = Results(False, None, SimpleNamespace(dead=dead), {}, {})
    site = View(100.0, np.array([-0.5, 0, 0.5]), np.array([50, 100]), np.ones((3, 2)), [], [-0.1, 0.1], [0, 1])
    followup = {"L1": site, "H1": site}
    assert list(nearby_vetoes(results, followup)) == ["H1 gates, 0.25\xa0s after", "L1 category 2, 3.0\xa0s before"]
    maps = event_drawing(results, "name", "Title", followup).plot().figure.axes[:2]
    assert [[(patch.get_x(), patch.get_width()) for patch in axes.patches] for axes in maps] == [[(0.25, 0.25)], []]


def test_costs_add_up_and_skip_what_was_not_measured(tmp_path):
    for name, row in {"a": "2.5\t100\t2", "b": "1.5\t300\t1", "c": "0.25\tNA\t-"}.items():
        (tmp_path / name).write_text(f"s\tmax_rss\tcpu_time\n{row}\n")
    benchmarks = {"detect": [tmp_path / name for name in "abc"], "fetch": [tmp_path / "absent"]}
    assert rule_costs(benchmarks) == [RuleCost("detect", jobs=3, wall_s=4.25, cpu_s=3, memory_mb=300)]
