"""What a planner and a safety analyst are told, against plans that are valued afresh."""

import itertools
import math
import re

import openpyxl
import pytest

import pmopt
from pmopt.report.blocks import Table
from pmopt.report.content.explorer import largest_steps

REACTOR = pmopt.read("reactor").at(time=80, budget=45_000)
CHANCES = {"a": 2e-3, "b": 3e-3, "c": 1e-6, "d": 4e-3, "e": 5e-4}
TREE = pmopt.read(
    components=[
        {"id": name, "probability": chance, "pm_cost": cost, "pm_effect": 0.9}
        for (name, chance), cost in zip(CHANCES.items(), (3, 5, 7, 11, 13), strict=True)
    ],
    fault_tree="or(and(a, b), c, and(d, e))",
).at(objective="reliability")


def words(result):
    return " ".join(str(result).split())


def risk_of(maintained):
    q = {name: chance * (0.1 if name in maintained else 1) for name, chance in CHANCES.items()}
    return -math.expm1(sum(math.log1p(-each) for each in (q["a"] * q["b"], q["c"], q["d"] * q["e"])))


def test_the_decision_comes_before_the_methods():
    text = words(pmopt.solve("waterworks"))
    marks = [
        "for 59,410 GBP",
        "No PM With this plan",
        "Money is the limit",
        "Assumptions",
        "Work list",
        "greedy",
    ]
    assert [text.index(mark) for mark in marks] == sorted(text.index(mark) for mark in marks)


@pytest.mark.parametrize("objective", ["cicmi", "reliability", "life", "cost", "availability", "total-cost"])
def test_each_job_says_what_dropping_it_would_lose(objective):
    plant = pmopt.read("waterworks", outage_cost=50_000).at(budget=9_000, downtime_cost="2000/h")
    plant = REACTOR if objective == "cicmi" else plant
    result = pmopt.solve(plant, objective, compare=False)
    jobs = result.to_dict()["jobs"]
    assert len(jobs) > 2
    for job in jobs[:3]:
        rest = [name for name in result.plan.actions if name != job["id"]]
        without = pmopt.solve(plant, objective, solver=lambda _, ids=rest: ids, compare=False).plan
        assert job["value_if_dropped"] == pytest.approx(without.value, rel=1e-7)
        assert job["unreliability_if_dropped"] == pytest.approx(without.unreliability)


def test_a_poor_default_is_said_first_and_only_when_it_is_a_default():
    result = pmopt.solve(REACTOR)
    text = words(result)
    assert text.index("No objective was named") < text.index("Maintain N6") < text.index("The more reliable")
    assert list(result.to_dict()["plan"]["actions"]) == ["N6", "N8", "N11", "N13", "N16"]
    for named in (pmopt.solve(REACTOR, "cicmi"), pmopt.solve(REACTOR.at(objective="cicmi"))):
        assert "No objective was named" not in words(named)
        assert "only a proxy" in words(named)
    assert "A mission is needed" in words(pmopt.solve(REACTOR.at(mission=None)))


def test_a_workbook_opens_on_a_summary_with_real_numbers(tmp_path):
    pmopt.solve("waterworks").save(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.active.title == "summary"
    totals = [cell for row in book.active.iter_rows() for cell in row if cell.value == 59_410]
    assert totals
    assert all("#,##0" in cell.number_format for cell in totals)
    assert {"plan", "comparison"} <= set(book.sheetnames)


def test_the_figure_shows_the_jobs_and_saves_as_pdf(tmp_path):
    result = pmopt.solve(REACTOR, "reliability")
    labels = " ".join(label.get_text() for axes in result.plot().axes for label in axes.get_yticklabels())
    assert all(name in labels for name in result.plan.actions)
    result.save(tmp_path / "plan.pdf")
    assert (tmp_path / "plan.pdf").read_bytes().startswith(b"%PDF")


def test_a_tree_speaks_of_its_top_event():
    text = words(pmopt.solve(TREE.at(stopped=True, budget=3)))
    assert f"top event probability {risk_of('a'):.3e}" in text
    assert f"{risk_of('') / risk_of('a'):.3g}×" in text
    assert "0.99999" not in text
    assert pmopt.sweep(TREE.at(stopped=True), budget=(0, 40)).plot().axes[0].get_yscale() == "log"


def test_a_part_that_keeping_running_bars_is_named():
    result = pmopt.solve(TREE.at(budget=21))
    assert result.if_stopped.barred == ("c",)
    assert result.if_stopped.plan.unreliability == pytest.approx(risk_of("acd"))
    assert "bars work on c. With `stopped=True`" in words(result)
    assert pmopt.solve(TREE.at(budget=3)).if_stopped is None


def test_cut_sets_come_likeliest_first():
    ranked = pmopt.rank(TREE, cut_sets=True).attrs["ranked_cut_sets"]
    assert [each["members"] for each in ranked] == [["a", "b"], ["d", "e"], ["c"]]
    assert [each["probability"] for each in ranked] == pytest.approx([6e-6, 2e-6, 1e-6])


@pytest.mark.parametrize(("maintained", "budget"), [("", 0), ("a", 3), ("ad", 14), ("acd", 21)])
def test_the_least_budget_for_a_risk(maintained, budget):
    plant, risk = TREE.at(stopped=True), risk_of(maintained)
    assert pmopt.sweep(plant, target_risk=risk).target.budget == budget
    assert pmopt.sweep(plant, target_risk=risk * (1 - 1e-9)).target.budget > budget


def test_a_risk_too_small_to_show_in_a_reliability_is_still_a_target():
    rows = [{"id": name, "probability": 1e-9, "pm_cost": 1, "pm_effect": 0.9} for name in "ab"]
    plant = pmopt.read(components=rows, fault_tree="and(a, b)").at(stopped=True)
    assert [pmopt.sweep(plant, target_risk=risk).target.budget for risk in (2e-18, 2e-19, 2e-20)] == [0, 1, 2]
    with pytest.raises(pmopt.InfeasibleError, match="the least risk is 1e-20"):
        pmopt.sweep(plant, target_risk=1e-21)
    with pytest.raises(pmopt.InputError, match="just one"):
        pmopt.sweep(plant, target_risk=1e-3, target=0.9)


def test_thinning_keeps_the_largest_step():
    values = [number + 500 * (number >= 137) for number in range(1000)]
    kept = largest_steps(values, 10)
    assert len(kept) <= 10
    assert {0, 137, 999} <= set(kept)


def test_the_gains_of_a_thinned_table_follow_from_its_rows():
    blocks = pmopt.sweep("waterworks", budget=(0, 40_000), compare=False)._report().blocks(12)
    table = next(block for block in blocks if isinstance(block, Table))
    assert table.left_out
    rows = [[float(cell.replace(",", "") or "nan") for cell in row[:3]] for row in table.rows]
    for (low, before, _), (high, after, gain) in itertools.pairwise(rows):
        assert gain == pytest.approx((after - before) / (high - low), rel=0.02)


def test_a_frontier_with_steps_missing_is_marked_as_sampled():
    plant = REACTOR.at(objective="reliability")
    whole, sampled = (pmopt.sweep(plant, budget=(0, 45_000), max_points=most) for most in (500, 4))
    assert not whole.plot().axes[0].get_title("left")
    assert sampled.plot().axes[0].get_title("left").startswith("Sampled")


@pytest.mark.parametrize(
    "command",
    ["--help", "solve", "schedule", "rank", "sweep", "bench", "simulate", "fit", "check", "examples"],
)
def test_help_shows_no_python_types(cli, command):
    text = cli(command, "--help").out
    assert not re.search(r"<(bool|str|int|float|path|list)", text)
    assert command != "solve" or all(
        name in text for name in ("total-cost", "fussell-vesely", "greedy-ratio")
    )
