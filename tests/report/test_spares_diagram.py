"""The diagram shows which trains wait, and which parts stand outside the structure."""

import pmopt

# Each caption, with whether its wire is dashed and the parts on that wire.
ROLES = """[...document.querySelectorAll("#diagram .role")].map((role) => [role.textContent,
    getComputedStyle(role.previousSibling).backgroundImage.startsWith("repeating"),
    [...role.previousSibling.querySelectorAll(".part")].map((part) => part.textContent).join(" ")])"""
OWN_KEYS = {
    "MB": {"start_failure": 0.03, "dormancy": 0.25},
    "B": {"start_failure": 0.1},
    "F": {"dormancy": 1},
    "lamp": {"downtime_cost": 0},
    "fan": {"downtime_cost": 120},
}
STRUCTURE = "series(standby(1, A, series(B, MB), C), standby(2, D, E, F), parallel(G, H))"


def plan(ids, structure, **situation):
    rows = [
        {"id": name, "scale": 4, "shape": 2, "age": 2, "pm_cost": 1} | OWN_KEYS.get(name, {}) for name in ids
    ]
    plant = pmopt.read(components=rows, structure=structure, time_unit="year")
    return pmopt.solve(plant.at(stopped=True, budget=1, **situation), "birnbaum", compare=False)


def test_each_spare_has_its_order_its_ageing_and_its_chance_of_not_starting(open_page):
    page = open_page(plan([*"ABCDEFGH", "MB", "lamp", "fan"], STRUCTURE, must=["fan"]), width=360)
    assert page.evaluate(ROLES) == [
        ["warm spare 1, ages at 0 to 0.25, 12.7% fail to start", True, "B MB"],
        ["cold spare 2", True, "C"],
        ["hot spare", False, "F"],
    ]
    assert "a train that waits" in page.locator("#system .key").inner_text()
    assert "needs 2 of 3. D: runs; E: runs; F: hot spare." in page.locator("#spares").text_content()
    assert page.locator("#outside small").all_inner_texts() == ["0 per year down", "120 per year down"]
    assert page.locator("#outside .chosen").all_inner_texts() == ["fan"]


def test_every_train_of_a_rotated_group_waits(open_page):
    page = open_page(plan("ACG", "series(standby(1, A, C), G)", standby="rotated"))
    assert page.evaluate(ROLES) == [["rotated", True, "A"], ["rotated", True, "C"]]
    assert page.locator("#outside").count() == 0


def test_the_spares_of_a_register_are_hot_until_it_says_otherwise(open_page):
    for standby, role in [(None, ["hot spare", False]), ("cold", ["cold spare", True])]:
        page = open_page(pmopt.solve("waterworks", "birnbaum", standby=standby, budget=500, compare=False))
        roles = page.evaluate(ROLES)
        assert [each[:2] for each in roles] == [role] * 10
        assert roles[0][2] == "P-101C M-101C"
        assert page.locator("#system .key .waits").count() == role[1]


def test_a_folded_box_counts_its_waiting_parts_and_shows_them_when_opened(open_page):
    ids = [f"{letter}{number}" for number in range(100) for letter in "xy"]
    pairs = ", ".join(f"standby(1, x{number}, y{number})" for number in range(100))
    page = open_page(plan(ids, f"series({pairs})"))
    box = page.locator("#diagram button").first
    assert box.inner_text().endswith("3 waiting")
    box.click()
    assert [each[2] for each in page.evaluate(ROLES)] == ["y0", "y1", "y2"]
