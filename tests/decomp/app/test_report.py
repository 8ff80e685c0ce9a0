import os
import shutil
from xml.etree import ElementTree

import pytest
from playwright.sync_api import sync_playwright

import decomp
from tests.commands import ROOT, invoke
from tests.decomp.toys import Plain, newsvendor
from tests.problems.darko.paper import market, simple, store

NAMES = ["</script><script>alert(1)</script>", "=1+1", '<a href="https://example.org">b</a>']


@pytest.fixture(scope="module")
def chromium():
    program = shutil.which("chromium") or shutil.which("google-chrome")
    if not program:
        assert not os.environ.get("CI"), "CI must install Chromium"
        pytest.skip("the browser tests need Chromium")
    return program


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile")
    units = {name: simple(40, 10 * n, Zone="AB"[n % 2]) for n, name in enumerate(NAMES)} | {
        "tank": store(5, 20)
    }
    extra = f"[[candidate]]\nunit = '{NAMES[0]}'\nannual_cost = 1\n"
    case = market(folder, units, ntc={"A -> B": 90}, storage_profiles={"tank": 0.5}, extra=extra)
    decomp.solve(case, decomp.Settings(method="benders"), out=folder / "out")
    return folder / "out"


def opened(chromium, report, width):
    """The page's text and the titles of the charts that have marks in them."""
    with sync_playwright() as playwright:
        page, trouble = playwright.chromium.launch(executable_path=chromium).new_page(), []
        page.set_viewport_size({"width": width, "height": 800})
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("request", lambda request: request.url != report.as_uri() and trouble.append(request.url))
        for event in ("pageerror", "dialog"):
            page.on(event, trouble.append)
        page.goto(report.as_uri())
        page.evaluate("drawn.then(() => true)")
        drawn = page.locator("figure:has(.chart .trace path) h3").all_text_contents()
        assert (trouble, len(drawn), page.locator("main a").count()) == (
            [],
            page.locator(".chart").count(),
            0,
        )
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page.locator("main").text_content(), drawn


@pytest.mark.parametrize("width", [1280, 360])
def test_the_charts_draw_offline_and_names_stay_text(chromium, hostile, width):
    assert "report.html" in invoke("report", hostile).stdout
    text, drawn = opened(chromium, hostile / "report.html", width)
    assert {
        "Network",
        "Bounds by time",
        "Prices",
        "Cleared volumes",
        "Storage levels",
        "Time by rank",
    } <= set(drawn)
    assert all(name in text for name in NAMES)
    assert ",'=1+1," in (hostile / "cleared_supply.csv").read_text()


@pytest.mark.parametrize(
    ("name", "titles"),
    [("run-v1", {"Flow graph", "Flows at grid"}), ("study-v1", {"Gap by time: farm", "Time by risk.weight"})],
)
def test_stored_results_still_open(chromium, tmp_path, name, titles):
    folder = shutil.copytree(ROOT / "tests/fixtures" / name, tmp_path / name)
    assert titles <= set(opened(chromium, decomp.write_report(folder), 1280)[1])


def test_a_power_system_shows_its_dispatch(chromium, island, tmp_path):
    decomp.solve(island, out=tmp_path)
    drawn = opened(chromium, decomp.write_report(tmp_path), 1280)[1]
    assert {
        "Dispatch",
        "Storage levels",
        "Price duration",
        "Operating cost by scenario",
        "Gap by iteration",
    } <= set(drawn)


def test_figures_are_saved_for_a_paper(chromium, hostile):
    for kind in ("svg", "pdf"):
        decomp.write_report(hostile, kind)
    picture = next((hostile / "figures").glob("*cleared-volumes.svg"))
    assert "=1+1" in ElementTree.parse(picture).getroot().itertext()
    assert b"/Count 1\n" in picture.with_suffix(".pdf").read_bytes()


def test_the_page_stays_light_with_thousands_of_blocks(tmp_path):
    sizes = []
    for count in (2, 2000):
        decomp.solve(Plain(newsvendor, [n / 200 for n in range(count)]), out=tmp_path / str(count))
        sizes.append(decomp.write_report(tmp_path / str(count)).stat().st_size)
    assert sizes[1] - sizes[0] < 20_000


def test_a_folder_without_results_is_explained(tmp_path):
    with pytest.raises(decomp.InputError, match="holds no results"):
        decomp.write_report(tmp_path)
    (tmp_path / "summary.json").write_text('{"format_version": 9}')
    with pytest.raises(decomp.InputError, match="format version 9"):
        decomp.write_report(tmp_path)
