"""The page, in real Chromium."""

from html import escape

import pytest

import pmopt
from pmopt.studies.families import Recipe
from tests.plants import grid_keys

REACTOR = pmopt.read("reactor").at(time=80, budget=45_000)
NASTY = "</script><img src=x onerror=alert(1)>$\\frac$\x1b[31m"


@pytest.mark.parametrize("objective", ["cicmi", "reliability"])
def test_the_slider_gives_the_plans_that_solve_gives(open_page, objective):
    result = pmopt.solve(REACTOR, objective)
    page = open_page(result)
    assert page.locator("#diagram .failed").all_inner_texts() == ["N1"]
    assert page.locator("#diagram .chosen").all_inner_texts() == list(result.plan.actions)
    headline = page.locator(".lead").inner_text()
    for budget in (0, 12_000, 30_000, 61_000, 90_000):
        slide(page, budget)
        there = REACTOR.at(budget=budget)
        value = float(page.locator("#stop").get_attribute("data-value"))
        assert value == pytest.approx(pmopt.solve(there, objective, compare=False).plan.value, rel=1e-12)
        assert page.locator(".lead").inner_text().startswith(f"With a budget of {budget:,}")
        marked = page.locator("#diagram .chosen").all_inner_texts()
        assert page.locator("#stop-work td:first-child").all_inner_texts() == [*marked, "Total"]
        own = pmopt.solve(there, objective, solver=lambda _, ids=marked: ids, compare=False)
        assert own.plan.value == pytest.approx(value)
    page.locator("#back").click()
    assert page.locator(".lead").inner_text() == headline


def slide(page, budget):
    move = "(slider, budget) => { slider.value = budget; slider.dispatchEvent(new Event('input')); }"
    page.locator("#budget").evaluate(move, budget)


@pytest.mark.parametrize("width", [390, 1100])
def test_the_slider_lines_up_with_its_chart(open_page, width):
    page = open_page(pmopt.solve(REACTOR, "reliability"), width)
    page.locator("#budget").scroll_into_view_if_needed()
    track = page.locator("#budget").bounding_box()
    for share in (0.1, 0.45, 0.9):
        x = track["x"] + share * track["width"]
        page.mouse.click(x, track["y"] + track["height"] / 2)
        marker = page.locator("#marker").bounding_box()
        assert marker["x"] + marker["width"] / 2 == pytest.approx(x, abs=2.5)
        track = page.locator("#budget").bounding_box()


def test_a_long_work_list_is_whole_on_screen_and_in_print(open_page):
    result = pmopt.solve(Recipe("series-parallel", 600, 0.6, "none", 0).instance(), compare=False)
    assert len(result.plan.actions) > 300
    page = open_page(result)
    for media in ("screen", "print"):
        page.emulate_media(media=media)
        assert set(result.plan.actions) <= set(page.locator("main").inner_text().split())


def test_a_fault_tree_is_drawn_with_its_gates(open_page):
    rows = [{"id": name, "probability": 1e-3, "pm_cost": 1} for name in "abcd"]
    keys = {"fault_tree": "or(no_power, d)", "blocks": {"no_power": "atleast(2, a, b, c)"}}
    page = open_page(
        pmopt.solve(pmopt.read(components=rows, **keys).at(stopped=True, budget=1), "reliability"), 390
    )
    drawn = page.locator("#diagram").inner_text()
    assert all(words in drawn for words in ("no_power", "2 of 3", "OR"))
    assert sorted(page.locator("#diagram .part").all_inner_texts()) == list("abcd")
    assert "top event probability" in page.locator(".lead").inner_text()


def test_the_names_of_gates_stay_text(open_page, write):
    name = escape(NASTY.replace("\x1b", ""))
    events = "".join(
        f'<define-basic-event name="{each}"><float value="0.1"/></define-basic-event>' for each in "ab"
    )
    body = '<and><basic-event name="a"/><basic-event name="b"/></and>'
    gate = f'<define-gate name="top"><label>{name}</label>{body}</define-gate>'
    tree = write(
        "tree.xml", f'<opsa-mef><define-fault-tree name="t">{gate}{events}</define-fault-tree></opsa-mef>'
    )
    page = open_page(pmopt.solve(pmopt.read(tree).at(stopped=True, crew=1), "reliability"))
    assert "<img src=x" in page.locator("#diagram").text_content()
    assert page.locator("#diagram img").count() == 0


@pytest.mark.parametrize(
    "make",
    [
        lambda: pmopt.solve("pumping"),
        lambda: pmopt.solve("eight"),
        lambda: pmopt.solve("waterworks"),
        lambda: pmopt.schedule("skid"),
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


@pytest.mark.parametrize("width", [390, 1100])
def test_timetables_and_schedules_keep_names_as_text(open_page, width):
    part = {"scale": 3, "shape": 3, "age": 2, "pm_cost": 10, "repair_cost": 900, "repair_time": "5h"}
    job = {"pm_duration": "4h", "trade": NASTY, "name": NASTY}
    rows = [{"id": f"{NASTY}{number}", **part, **job} for number in range(3)]
    plant = pmopt.read(
        components=rows, path_sets=[[row["id"] for row in rows]], time_unit="years", outage_cost=0
    )
    plant = plant.at(shutdown="8h", people={NASTY: 2}, mission=1)
    for result in (pmopt.solve(plant, "reliability"), pmopt.schedule(plant, stops=[0, 1, 2], horizon=3)):
        page = open_page(result, width)
        assert "<img src=x" in page.locator("main").inner_text()
        assert page.evaluate("[...document.images].map((each) => each.naturalWidth > 0)") == [True]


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
