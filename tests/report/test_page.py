"""The report as a reader meets it, in headless Chromium."""

import base64
import json
import shutil

import pytest
from made_up_run import AWKWARD_NAMES, long_and_awkward, read_csv
from running import TARGETED

RUNS = ["demo_run", "gw150914_run", "blind_run", "quiet_run", "long_run", "targeted_run"]


@pytest.fixture(scope="session")
def long_run(made_once):
    return long_and_awkward(made_once)


@pytest.fixture(scope="module")
def browser():
    webdriver = pytest.importorskip("selenium.webdriver")
    driver, chromium = shutil.which("chromedriver"), shutil.which("chromium") or shutil.which("chromium-browser")
    if not (driver and chromium):
        pytest.skip("chromium and chromedriver are not both installed")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for argument in ("--headless=new", "--no-sandbox", "--disable-dev-shm-usage", "--disable-gpu"):
        options.add_argument(argument)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    # Given the driver's path, selenium downloads nothing.
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


@pytest.fixture
def open_report(browser, request, tmp_path):
    """Opens a run's page, copied away from the files beside it, and returns the run's folder."""

    def opened(name, width=1200):
        folder = request.getfixturevalue(name)
        shutil.copy(folder / "report.html", tmp_path)
        screen = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        browser.get("about:blank")
        for log in ("browser", "performance"):
            browser.get_log(log)
        browser.get((tmp_path / "report.html").as_uri())
        return folder

    return opened


def each(browser, selector, expression="node.textContent"):
    script = f"return Array.from(document.querySelectorAll(arguments[0]), (node) => {expression})"
    return browser.execute_script(script, selector)


def unfold(browser):
    each(browser, "details", "node.open = true")


@pytest.mark.parametrize("name", RUNS)
def test_page_is_whole_offline_and_fits_a_phone(browser, open_report, name):
    folder = open_report(name, width=360)
    assert browser.get_log("browser") == []
    messages = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    requested = {each["params"]["request"]["url"] for each in messages if each["method"] == "Network.requestWillBeSent"}
    assert {url for url in requested if not url.startswith("data:")} == {browser.current_url}

    unfold(browser)
    figures = each(browser, "figure", "node.id")
    assert len(figures) >= 4
    assert each(browser, "figure img", "node.naturalWidth > 0 && node.clientWidth > 300") == [True] * len(figures)
    assert all(len(caption.split()) > 20 for caption in each(browser, "figcaption"))
    files = {f"figures/{figure}.{kind}" for figure in figures for kind in ("pdf", "csv")}
    assert set(each(browser, "figcaption a", "node.getAttribute('href')")) == files
    assert {f"figures/{path.name}" for path in folder.glob("figures/[!.]*")} == files
    for figure in figures:
        assert (folder / f"figures/{figure}.pdf").read_bytes().startswith(b"%PDF")
        assert read_csv(folder / f"figures/{figure}.csv")

    assert all(each(browser, "a[href^='#']", "document.getElementById(node.hash.slice(1)) !== null"))
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
    summary = json.loads((folder / "summary.json").read_text())
    assert each(browser, "#statements > p") == summary["statements"]
    assert set(summary["warnings"]) <= set(each(browser, "#trust li"))
    assert not {"None", "nan", "inf"} & set(browser.find_element("tag name", "main").text.split())


@pytest.mark.parametrize("name", ["demo_run", "gw150914_run"])
def test_candidates_sort_by_value(browser, open_report, name):
    candidates = json.loads((open_report(name) / "summary.json").read_text())["candidates"]
    unfold(browser)
    for heading, key in {"Time": "gps", "SNR": "network_snr", "Peak": "frequency_hz"}.items():
        for descending in (False, True):
            browser.find_element("xpath", f"//table[@id='candidate-table']//button[.='{heading}']").click()
            places = each(browser, "#candidate-table td:first-child")
            shown = [candidates[int(place) - 1][key] for place in places]
            assert shown == sorted((candidate[key] for candidate in candidates), reverse=descending)
    assert browser.get_log("browser") == []


def test_demo_has_every_part(browser, open_report):
    open_report("demo_run")
    assert set(each(browser, "figure", "node.id")) >= {
        *("timeline", "noise-H1", "noise-L1", "events-H1", "events-L1", "rates", "vetoes-H1", "ifar", "ranks"),
        *("candidate-1", "background-1", "efficiency", "found-missed", "exclusion"),
        *("candidate-1-sky", "candidate-1-waveform"),
    }
    tables = {"losses", "rounds-H1", "barred-H1", "candidate-table", "limit-table", "missed-table", "costs"}
    assert set(each(browser, "table", "node.id")) >= tables
    assert {"detect", "coincide", "inject"} <= set(each(browser, "#costs td:first-child"))
    assert "simulated strain" in each(browser, "#statements > p")[0]


def test_figures_hold_the_summary_s_numbers(demo_run):
    summary = json.loads((demo_run / "summary.json").read_text())
    drawn = read_csv(demo_run / "figures/ifar.csv")
    inverse = [float(row["ifar_s"]) for row in drawn if row["series"] == "candidates"]
    assert inverse[: len(summary["candidates"])] == pytest.approx(
        [1 / each["far_hz"] for each in summary["candidates"]]
    )
    for row in (row for row in drawn if row["series"] == "expected"):
        assert float(row["count"]) * float(row["ifar_s"]) == pytest.approx(summary["livetime_s"])


def test_gw150914_leads_and_is_credited(browser, open_report):
    open_report("gw150914_run")
    assert "2015-09-14 09:50:45." in each(browser, "#statements > p")[1]
    assert "The background is short" in each(browser, "#trust")[0]
    assert "Gravitational Wave Open Science Center" in each(browser, "#run")[0]


def test_blind_page_keeps_the_box_closed(browser, open_report, demo_run):
    folder = open_report("blind_run")
    figures = each(browser, "figure", "node.id")
    assert not [name for name in figures if name.startswith(("candidate", "background", "events", "ifar"))]
    loudest = json.loads((demo_run / "summary.json").read_text())["candidates"][:3]
    for path in [
        folder / "report.html",
        *folder.glob("*.json"),
        *folder.glob("candidates.*"),
        *folder.glob("tables/*.tex"),
    ]:
        assert not [each for each in loudest if f"{each['gps']:.3f}"[:-2] in path.read_text()], path
    assert read_csv(folder / "candidates.csv") == []


def test_run_without_a_candidate_says_so(browser, open_report):
    open_report("quiet_run")
    assert each(browser, "#result h2") == ["No candidate"]
    assert each(browser, "#candidate-table") == []


def test_names_stay_text(browser, open_report):
    folder = open_report("long_run")
    assert len(each(browser, "script")) == 1
    assert browser.title == each(browser, "h1")[0] == "</title>" + " ".join(AWKWARD_NAMES)
    assert each(browser, "#limit-table td.name") == list(AWKWARD_NAMES)
    assert each(browser, "#rounds-H1 td.name, #barred-H1 td.name") == list(AWKWARD_NAMES[:2])
    drawing = base64.b64decode(each(browser, "#efficiency img", "node.src.split(',')[1]")[0]).decode()
    assert "<script" not in drawing and "$x$" in drawing
    assert "'=1+1" in {row["waveform"] for row in read_csv(folder / "figures/efficiency.csv")}


def test_page_of_a_long_run_stays_small(long_run):
    assert (long_run / "report.html").stat().st_size < 2e6


@pytest.mark.parametrize("run", ["demo_run", "targeted_run"])
def test_print_opens_the_config_and_cuts_no_table(browser, open_report, run):
    open_report(run, width=688)  # A4 less the margins
    assert base64.b64decode(browser.execute_cdp_cmd("Page.printToPDF", {})["data"]).startswith(b"%PDF")
    assert all(each(browser, "details", "node.open"))
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    edges = each(browser, "table", "node.getBoundingClientRect().right")
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    assert max(edges) <= 688


def test_the_top_candidates_show_what_made_their_ranks(browser, open_report):
    top = json.loads((open_report("demo_run") / "summary.json").read_text())["candidates"][0]
    *terms, rank = (float(text.replace("\N{MINUS SIGN}", "-")) for text in each(browser, ".terms span")[:6])
    assert rank == pytest.approx(top["rank"], abs=0.06)
    assert sum(terms) == pytest.approx(rank, abs=0.35)
    assert each(browser, ".terms dt")[1:5] == ["Shape", "Agreement", "Direction", "Noise"]


def test_targets_lead_the_page_and_their_names_stay_text(browser, open_report):
    folder = open_report("targeted_run")
    names = [each["name"] for each in TARGETED["targets"]]
    assert len(each(browser, "script")) == 1
    assert [text.partition(": ")[0] for text in each(browser, "#statements > p")[: len(names)]] == names
    assert each(browser, "#target-table td.name") == names
    assert "stands out" in each(browser, "#result h2")[0]
    assert "contour of its sky map" in each(browser, "#target-1 p")[0]
    assert {"target-1-trials", "target-1-efficiency", "target-p-values"} <= set(each(browser, "figure", "node.id"))
    assert not [path for path in folder.parent.rglob("*") if "script" in path.name or path.stem in ("x", "=1+1")]


@pytest.mark.parametrize("width", [1100, 1600])
def test_the_first_screen_has_the_result_and_no_table_is_clipped(browser, open_report, width):
    summary = json.loads((open_report("demo_run", width) / "summary.json").read_text())
    assert max(each(browser, "#result h2, #verdict, #result img", "node.getBoundingClientRect().bottom")) < 800
    assert each(browser, "#result figure", "node.id") == ["ifar"]
    assert f"{round(summary['upper_limit']['rate_per_day'], -1):.0f} times a day" in each(browser, "#verdict")[0]
    shown = each(browser, "article", "node.checkVisibility() && node.id")
    assert list(filter(None, shown)) == [f"candidate-{place}-card" for place in (1, 2, 3)]
    assert not any(each(browser, "#candidate-table, #diagnostics figure", "node.checkVisibility()"))
    unfold(browser)
    assert not any(
        each(browser, ".scroll", "node.scrollWidth > node.clientWidth || node.scrollHeight > node.clientHeight")
    )
