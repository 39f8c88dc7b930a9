"""The page, in real Chromium."""

import shutil

import pytest

import pmopt
from pmopt.studies.families import Recipe
from tests.plants import grid_keys

REACTOR = pmopt.read("reactor").at(time=80, budget=45_000)
NASTY = "</script><img src=x onerror=alert(1)>$\\frac$\x1b[31m"


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path)


@pytest.fixture
def open_page(browser, tmp_path):
    """Opens a result's page, and fails on any console error, dialog or request for more."""
    trouble, path = [], tmp_path / "page.html"

    def opened(result, width=1100):
        result.save(path)
        page = browser.new_page(viewport={"width": width, "height": 800})
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", trouble.append)
        page.on("dialog", trouble.append)
        page.on(
            "request",
            lambda request: request.url.startswith(("data:", path.as_uri())) or trouble.append(request.url),
        )
        page.goto(path.as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page

    yield opened
    assert not trouble


@pytest.mark.parametrize("objective", ["cicmi", "reliability"])
def test_the_slider_gives_the_plans_that_solve_gives(open_page, objective):
    result = pmopt.solve(REACTOR, objective)
    page = open_page(result)
    assert page.locator("#diagram .failed").all_inner_texts() == ["N1"]
    assert page.locator("#diagram .chosen").all_inner_texts() == list(result.plan.actions)
    for stop in (0, 3, 9, 17):
        page.locator("#budget").fill(str(stop))
        budget, value = (
            float(page.locator("#stop").get_attribute(f"data-{name}")) for name in ("budget", "value")
        )
        assert value == pytest.approx(
            pmopt.solve(REACTOR.at(budget=budget), objective, compare=False).plan.value, rel=1e-12
        )
        marked = page.locator("#diagram .chosen").all_inner_texts()
        assert page.locator("#stop-work li").all_inner_texts() == marked
        assert pmopt.solve(
            REACTOR.at(budget=budget), objective, solver=lambda _, ids=marked: ids
        ).plan.value == pytest.approx(value)


@pytest.mark.parametrize(
    "make",
    [
        lambda: pmopt.solve("pumping"),
        lambda: pmopt.solve("eight"),
        lambda: pmopt.sweep(REACTOR, budget=(0, 50_000)),
        lambda: pmopt.sweep(REACTOR, failed="each", vary=0.1, draws=3),
        lambda: pmopt.simulate("compressors", runs=20),
        lambda: pmopt.bench([REACTOR]),
    ],
)
def test_every_page_fits_a_phone(open_page, make):
    page = open_page(make(), width=360)
    assert page.locator("table").count() >= 1
    assert page.locator("#diagram .part").count() or page.evaluate("document.images[0].naturalWidth") > 0


def test_a_network_is_drawn_with_each_link_once(open_page):
    result = pmopt.solve(grid_keys(3))
    page = open_page(result, width=360)
    assert sorted(page.locator("#diagram .part").all_inner_texts()) == sorted(result.instance.ids)
    assert page.locator("#diagram .chosen").all_inner_texts() == list(result.plan.actions)


def test_names_stay_text(open_page):
    rows = [{"id": NASTY, "name": NASTY, "probability": 0.1, "pm_cost": 1}]
    plant = pmopt.read(name=NASTY, currency=NASTY, components=rows, path_sets=[[NASTY]]).at(
        stopped=True, budget=1, objective="reliability"
    )
    result = pmopt.solve(plant)
    page = open_page(result)
    assert (page.locator("#diagram .chosen").text_content(), page.locator("img").count()) == (NASTY, 0)
    assert "\x1b" not in str(result)
    assert "<img" not in result._repr_html_()
    assert open_page(pmopt.sweep(plant, failed="each")).evaluate("document.images[0].naturalWidth") > 0


def test_a_large_plant_is_folded_and_opens_on_a_click(open_page, tmp_path):
    result = pmopt.solve(Recipe("series-parallel", 10_000, 0.2, "none", 0).instance(), compare=False)
    page = open_page(result)
    assert (tmp_path / "page.html").stat().st_size < 5e6
    counts = page.locator("#diagram small").all_inner_texts()
    assert len(counts) <= 40
    assert sum(int(text.split()[0]) for text in counts) == len(result.plan.actions)
    page.locator("#diagram button").first.click()
    assert page.locator("#diagram span.part").count() > 100
