import doctest
import re

import pytest
from running import CHECKOUT

from tfclusters.clustering.settings import PRESETS

PAGES = [CHECKOUT / "README.md", CHECKOUT / "config" / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]


def test_the_api_pages_examples():
    result = doctest.testfile(str(CHECKOUT / "docs" / "api.md"), module_relative=False, encoding="utf-8")
    assert result.attempted > 5
    assert not result.failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(CHECKOUT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


@pytest.mark.parametrize("name", PRESETS)
def test_the_table_of_presets(name):
    preset = {"alpha": 0, "min_power": 0} | PRESETS[name]
    delta = f"`{list(preset['delta'])}`".replace(" ", "")
    cells = [preset["offsets"], preset["p"], preset["sigma"], delta, preset["alpha"], f"{preset['min_power']:g}"]
    row = re.search(rf"^\| `{name}` \|.*", (CHECKOUT / "docs" / "method.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert row[0].endswith(" | ".join(map(str, cells)) + " |")
