import shutil

import pytest

# Elements that reach past the screen, or hide part of themselves. Only a diagram may scroll.
CUT_OFF = """[...document.querySelectorAll("main *")].filter((each) => each.checkVisibility()
    && !each.closest("#diagram, svg *, thead") && (each.getBoundingClientRect().right > innerWidth
    || (each.clientWidth && each.scrollWidth > each.clientWidth + 1)))
    .map((each) => each.outerHTML.slice(0, 80))"""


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
        assert page.evaluate(CUT_OFF) == []
        return page

    yield opened
    assert not trouble
