"""What the page, the workbook and the terminal show of proof tests."""

import base64

import numpy as np
import pytest
from matplotlib.figure import Figure
from openpyxl import load_workbook

import pmopt
from pmopt.report.content.proof_tests import sil_band

TRIP = pmopt.read("trip").at(test_intervals="3months,6months,1y,2y", budget=60_000)


@pytest.fixture(scope="module")
def result():
    return pmopt.solve(TRIP)


@pytest.mark.parametrize(
    ("pfd", "band"),
    [(0.5, 0), (0.1, 0), (0.099, 1), (0.01, 1), (1e-3, 2), (9.99e-4, 3), (1e-4, 3), (1e-9, 4)],
)
def test_a_band_holds_its_lower_end(pfd, band):
    assert sil_band(pfd) == band


def test_the_curves_have_the_plans_means_and_peaks(result):
    result._report().headline_figure().draw(figure := Figure())
    (axes,) = figure.axes
    today = pmopt.solve("trip", budget=0).plan
    for line, plan in zip(axes.lines[::2], (today, result.plan), strict=True):
        years, chances = line.get_data()
        assert (np.trapezoid(chances, years) / 4, chances.max()) == pytest.approx(
            (plan.value, plan.peak), rel=0.01
        )
    assert (axes.get_yscale(), [text.get_text() for text in axes.texts]) == (
        "log",
        [f"SIL {n}" for n in (1, 2, 3, 4)],
    )


@pytest.mark.parametrize("width", [390, 1100])
def test_the_page_draws_the_risk_and_its_slider_moves_the_tests(open_page, result, width):
    page = open_page(result, width)
    picture = page.locator("#risk img")
    assert picture.is_visible()
    assert b"<svg" in base64.b64decode(picture.get_attribute("src").partition(",")[2])
    assert "not a SIL assessment" in page.locator("main").inner_text()
    page.locator("#budget").evaluate(
        "slider => { slider.value = 40000; slider.dispatchEvent(new Event('input')); }"
    )
    assert float(page.locator("#stop").get_attribute("data-value")) == pytest.approx(1.723e-3, rel=1e-3)
    assert page.locator("#diagram .chosen").all_inner_texts() == ["XV2"]
    assert "test every 2 years" in page.locator("#stop-work").inner_text()


def test_the_workbook_has_the_tests_beside_todays(result, tmp_path):
    result.save(tmp_path / "plan.xlsx")
    heading, *rows = load_workbook(tmp_path / "plan.xlsx")["tests"].values
    columns = dict(zip(heading, zip(*rows, strict=True), strict=True))
    assert dict(zip(columns["id"], columns["interval"], strict=True)) == result.plan.test_intervals
    assert (sum(columns["cost_today"]), sum(columns["cost"])) == (26_200, result.plan.test_cost)


@pytest.mark.parametrize("form", ["yaml", "json", "xlsx"])
def test_the_example_is_the_same_in_each_form(cli, form):
    assert cli("examples", "trip", "--as", form).status == 0
    value = cli("solve", f"trip.{form}", "--budget", 0, "--json").json["plan"]["value"]
    assert value == pytest.approx(3.048e-3, rel=1e-3)


def test_check_lists_the_hidden_failures(cli):
    tests = cli("check", "trip", "--json").json["tests"]
    expected = {"interval": 8760, "since": 0, "next": 8760, "coverage": 1, "cost": 150, "group": "PT1"}
    assert (len(tests), tests["PT3"]) == (9, expected)
