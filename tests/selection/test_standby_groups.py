"""Plans for a duty pump with a spare, in every kind of plant, against enumeration."""

import itertools
import random
import re

import numpy as np
import pytest

import pmopt
from pmopt.plant.decision_context import DecisionContext
from pmopt.runtime import limits
from pmopt.runtime.clock import Clock
from pmopt.selection import cold_spares, comparison
from pmopt.selection.exact.quick_bound import quick_bound
from pmopt.selection.frontier import frontier_of
from pmopt.selection.methods import HEURISTICS, SOLVERS
from pmopt.selection.problem import combinations, outlook
from pmopt.selection.problem.plan import rows_of
from pmopt.selection.problem.problem import problem_for
from pmopt.solvers.stopping import StoppingRule
from tests import truth
from tests.fuzz.searches import noting_searches
from tests.oracle import SparesOracle
from tests.shapes import lowered_limits, of_supplies, of_trains, of_votes, plant_of, series

OUTCOMES = ["reliability", "life", "cost", "availability", "total-cost"]
PAIR = (1, ["a", "b"])
SHAPES = {
    "alone": PAIR,
    "series": series(["c", PAIR, "d"]),
    "parallel": (1, ["c", PAIR, series("de")]),
    "bridge": (1, [series("cd"), series("ef"), series(["c", PAIR, "f"]), series(["e", PAIR, "d"])]),
    "shared": (1, [series([PAIR, "c"]), series([PAIR, "d"])]),
    "absorbed": (1, ["c", series(["c", PAIR]), "d"]),
    "trains": (1, [series([PAIR, "c", "d"]), series("ef")]),
    "supplies": series([(1, [series([PAIR, "d"]), series("ce")]), (1, [series([PAIR, "f"]), series("cg")])]),
    "vote": (3, [PAIR, *"cdef"]),
}
WATERWORKS = pmopt.read("waterworks").at(today="2027-01-04", mission="1y", stopped=True, budget=60_000)


def plant(shape, seed, **situation):
    chance, (keys, works) = random.Random(seed), plant_of(SHAPES[shape])
    ids = [name for name in "abcdefg" if f"{name}," in keys["structure"].replace(")", ",")]
    keys = {"structure": keys["structure"].replace("k_of_n(1, a, b)", "pumps")}
    rows = [
        {
            "id": name,
            "life": "weibull",
            "scale": chance.uniform(60, 200),
            "shape": chance.uniform(1.5, 3),
            "age": chance.uniform(20, 120),
            "pm_cost": chance.randint(2, 9),
            "repair_cost": chance.randint(5, 40),
            "repair_time": chance.uniform(0.2, 1),
        }
        | ({"setup": "crane"} if seed % 3 == 0 and name in "ac" else {})
        | ({"start_failure": 0.1} if name == "b" else {})
        for name in ids
    ]
    keys["actions"] = [
        {"component": row["id"], "action": name, "cost": cost, "effect": effect}
        for row in rows[: 1 + seed % 2]
        for name, cost, effect in (("oil", 1, 0.4), ("new", row.pop("pm_cost"), 1))
    ]
    now = {"mission": 40, "stopped": seed % 2 == 0, "budget": chance.randint(4, 3 * len(ids))} | situation
    keys |= {"components": rows, "situation": now, "blocks": {"pumps": "standby(1, a, b)"}}
    keys |= {"outage_cost": 150, "downtime_cost": 900 * (seed % 4 < 3)}
    keys |= {"setups": {"crane": 3}} if seed % 3 == 0 else {}
    return pmopt.read(keys), SparesOracle(keys, works, ["a", "b"])


def as_plan(problem, oracle, rows):
    rules = problem.rules
    names = rules.context.actions.name
    return oracle.plan_of(
        {oracle.ids[rules.owner[row]]: names[row - rules.size] for row in rules.chosen(rows)}
    )


def as_rows(problem, oracle, plan):
    return rows_of(problem.rules, {oracle.ids[j]: action["name"] for j, action in plan.items()})


def best_score(problem, oracle):
    return max(problem.objective.score(as_rows(problem, oracle, plan)) for plan in oracle.plans)


def check_solver(problem, oracle, solver, best):
    found, _ = SOLVERS[solver](problem, StoppingRule(Clock()))
    assert (found.is_proven, oracle.is_feasible(as_plan(problem, oracle, found.picks))) == (True, True), (
        solver
    )
    assert problem.objective.score(found.picks) == pytest.approx(best, rel=1e-12, abs=0), solver


@pytest.mark.parametrize(
    ("shape", "objective"),
    [
        *itertools.product(list(SHAPES)[:6], ["reliability", "cost", "total-cost"]),
        ("series", "availability"),
        ("bridge", "life"),
    ],
)
def test_each_solver_finds_the_optimum(shape, objective):
    for seed in {"reliability": (0, 1), "total-cost": (1, 2, 3)}.get(objective, (1,)):
        instance, oracle = plant(shape, seed)
        problem = problem_for(instance, objective)
        best = best_score(problem, oracle)
        for solver in (
            ("auto", "dp", "bnb") if seed in (1, 2) or shape not in ("series", "absorbed") else SOLVERS
        ):
            check_solver(problem, oracle, solver, best)
        if objective in OUTCOMES[:3]:
            assert problem.objective.value_of(best) == pytest.approx(oracle.best(objective), rel=2e-6)


@pytest.mark.parametrize("objective", ["reliability", "total-cost"])
@pytest.mark.parametrize(
    ("shape", "limits", "search"),
    [
        ("trains", of_trains, "trains"),
        ("supplies", of_supplies, "shared supplies"),
        ("vote", of_votes, "large votes"),
    ],
)
def test_the_searches_of_hard_modules_keep_the_group_whole(monkeypatch, shape, limits, search, objective):
    ran = set()
    for seed in (0, 1, 2):
        for module, values in lowered_limits(limits, random.Random(seed)).items():
            for name, value in values.items():
                monkeypatch.setattr(module, name, value)
        instance, oracle = plant(shape, seed, stopped=True)
        problem = problem_for(instance, objective)
        with noting_searches(ran):
            check_solver(problem, oracle, "auto", best_score(problem, oracle))
    assert search in ran


@pytest.mark.parametrize(
    ("shape", "objective"),
    [
        ("series", "life"),
        ("bridge", "reliability"),
        ("absorbed", "cost"),
        ("series", "availability"),
        ("series", "total-cost"),
        ("absorbed", "total-cost"),
    ],
)
def test_gains_bounds_and_heuristics_allow_for_the_group(shape, objective):
    instance, oracle = plant(shape, 1, stopped=True)
    problem = problem_for(instance, objective)
    rules, value, sign = problem.rules, problem.objective.value, -1 if "cost" in objective else 1
    start = rows_of(rules, {"a": "oil", "b": "new"})
    switched = [np.where(np.arange(rules.size) == owner, row, start) for row, owner in enumerate(rules.owner)]
    expected = [sign * (value(rows) - value(start)) for rows in switched]
    assert problem.objective.gains(start) == pytest.approx(expected, abs=1e-12 * value(start))
    assert quick_bound(problem, Clock()) >= best_score(problem, oracle)
    for heuristic in HEURISTICS.values():
        assert oracle.is_feasible(as_plan(problem, oracle, heuristic(problem, Clock())))


@pytest.mark.parametrize(
    ("objective", "few"), [("reliability", 0), ("total-cost", 0), ("birnbaum", 0), ("birnbaum", 99)]
)
def test_the_reliability_that_is_shown_allows_for_the_spare(monkeypatch, objective, few):
    monkeypatch.setattr(outlook, "FEW_COMBINATIONS", few)
    instance, oracle = plant("series", 1, stopped=True)
    result = pmopt.solve(instance, objective)
    for plan in (result.plan, *result.alternatives):
        assert plan.reliability == pytest.approx(oracle.value(oracle.plan_of(plan.actions), "reliability"))
    jobs = result.to_dict()["jobs"]
    assert {"a", "b"} & {job["id"] for job in jobs}
    for job in jobs:
        rest = oracle.plan_of({name: each for name, each in result.plan.actions.items() if name != job["id"]})
        assert 1 - job["unreliability_if_dropped"] == pytest.approx(oracle.value(rest, "reliability"))
    if objective == "birnbaum":
        assert result.plan.value == pytest.approx(oracle.best("birnbaum"))


@pytest.mark.parametrize(("downtime_cost", "own_cost"), [(900, 0), (0, 0), (0, 70)])
def test_the_total_cost_agrees_with_the_process(downtime_cost, own_cost):
    keys = plant("series", 2)[1].keys | {"downtime_cost": downtime_cost}
    for row in keys["components"]:
        row["downtime_cost"] = own_cost or 1000 * bool(downtime_cost)
    result = pmopt.solve(pmopt.read(keys), "total-cost", must=["b"], compare=False)
    rows = {row["id"]: row for row in keys["components"]}
    a, b, c, d = (
        truth.Part(name, *(row[key] for key in ("scale", "shape", "age", "repair_time")))
        for name, row in rows.items()
    )
    real = truth.Plant(truth.series(c, truth.Spares(1, ((a,), (b._replace(start_failure=0.1),))), d), 40)
    values = real.value({name: 0.4 if each == "oil" else 1 for name, each in result.plan.actions.items()})
    repairs = sum(rows[name]["repair_cost"] * count for name, count in values.failures.items())
    own = own_cost * sum(values.downtimes.values())
    expected = result.plan.cost + repairs + own + downtime_cost * values.downtime
    assert result.plan.value == pytest.approx(expected, rel=0.015)
    assert 40 * result.plan.unavailability == pytest.approx(values.downtime, rel=0.02)
    told = re.search(r"for PM, (\S+) for (\S+) expected failures, (\S+) ", " ".join(str(result).split()))
    assert [float(each) for each in told.groups()[:2]] == pytest.approx(
        [repairs, sum(values.failures.values())], rel=0.02
    )
    assert not own_cost or float(told[3]) == pytest.approx(own, rel=0.02)


def test_failures_are_priced_without_any_repair_time():
    keys = plant("series", 3)[1].keys
    for row in keys["components"]:
        row["repair_time"] = 1e-6
    nearly = pmopt.solve(pmopt.read(keys), "total-cost", compare=False).plan
    for row in keys["components"]:
        del row["repair_time"]
    plan = pmopt.solve(pmopt.read(keys), "total-cost", compare=False).plan
    assert (plan.actions, plan.value) == (nearly.actions, pytest.approx(nearly.value, rel=1e-3))


@pytest.mark.parametrize("objective", ["reliability", "total-cost"])
@pytest.mark.parametrize("shape", ["alone", "series", "bridge"])
def test_the_frontier_is_the_optimum_at_every_budget(shape, objective):
    instance, oracle = plant(shape, 2, budget=14)
    problem = problem_for(instance, objective)
    frontier, score = frontier_of(problem, Clock(), 1e9), problem.objective.score
    outcomes = [(oracle.spend(plan), score(as_rows(problem, oracle, plan))) for plan in oracle.plans]
    for budget in range(15):
        best = max(value for spend, value in outcomes if spend <= budget)
        assert frontier.scores[frontier.spends <= budget].max() == pytest.approx(best, rel=1e-12)


@pytest.mark.parametrize("small", [0, 256])
def test_barred_work_is_valued_once_a_side_question_allows_it(monkeypatch, small):
    monkeypatch.setattr(combinations, "SMALL_GROUP", small)
    instance, oracle = plant("series", 2, budget=100, skip=["a"])
    result = pmopt.solve(instance, "reliability", why="a")
    assert "a" in result.why.plan.actions
    assert result.why.plan.value == pytest.approx(
        oracle.value(oracle.plan_of(result.why.plan.actions), "reliability")
    )

    def asks_about_a(selection):
        assert selection.value({"a": "new"}) == pytest.approx(
            oracle.value(oracle.plan_of({"a": "new"}), "reliability")
        )
        return []

    pmopt.solve(instance, "reliability", solver=asks_about_a, compare=False)

    for action in oracle.keys["actions"]:
        action["duration"] = 5
    limited = pmopt.solve(pmopt.read(oracle.keys), "reliability", skip=None, window=1)
    (window,) = (use for use in limited.limits if use.key == "window")
    assert (window.holds_back, window.value_if_lifted) == (True, pytest.approx(result.why.plan.value))


def long_trains(length, spare_age=30, **keys):
    trains = [[f"{train}{n}" for n in range(length)] for train in "abc"]
    rows = [
        {"id": name, "scale": 400 + 30 * n, "shape": 2.5, "age": spare_age if "c" in name else 150 - 9 * n}
        | {"pm_cost": 3 + n % 4, "repair_cost": 40, "repair_time": 1}
        for train in trains
        for n, name in enumerate(train)
    ]
    structure = f"standby(2, {', '.join('series(' + ', '.join(train) + ')' for train in trains)})"
    return pmopt.read(components=rows, structure=structure, **keys).at(mission=50, stopped=True)


@pytest.mark.parametrize("objective", ["reliability", "total-cost"])
def test_a_new_cold_spare_gets_no_work_and_adds_no_combinations(monkeypatch, objective):
    monkeypatch.setattr(limits, "GROUP_COMBINATIONS", 2**4)
    result = pmopt.solve(long_trains(2, spare_age=0, downtime_cost=1e8), objective)
    assert sorted(result.plan.actions) == ["a0", "a1", "b0", "b1"]
    assert not any(name.startswith("c") for plan in result.alternatives for name in plan.actions)


def test_too_many_combinations_refuse_an_outcome_but_not_a_measure(monkeypatch):
    instance = long_trains(2).at(budget=12)
    expected = pmopt.solve(instance, "birnbaum").plan
    monkeypatch.setattr(limits, "GROUP_COMBINATIONS", 2**5)
    monkeypatch.setattr(outlook, "FEW_COMBINATIONS", 2**5)
    monkeypatch.setattr(combinations, "SMALL_GROUP", 2**5)
    with pytest.raises(pmopt.InputError, match="64 combinations of actions, past the limit of 32"):
        pmopt.solve(instance, "reliability")
    assert pmopt.solve(instance, "reliability", skip=["c0"]).plan.status == "optimal"
    plan = pmopt.solve(instance, "birnbaum").plan
    assert (plan.actions, plan.reliability) == (expected.actions, pytest.approx(expected.reliability))


def test_a_life_is_still_worked_out_once_the_group_is_folded_away():
    instance, oracle = plant("trains", 1)
    context = DecisionContext(instance, constants={2: False})
    chances, weights = outlook.Outlook(context, np.arange(6)).life_chances()
    found = weights @ context.structure.evaluate(*chances.of_plan(np.arange(6))).reliability
    times = np.exp(np.arange(-14, 10, 0.1))
    q = oracle.outlook({}, times)
    assert found == pytest.approx(0.1 * times @ ((1 - q[4]) * (1 - q[5])), rel=1e-6)


@pytest.mark.parametrize(
    ("standby", "without_pm", "best", "spend", "worth"),
    [
        ("cold", 0.235987, 0.678945, 58_880, 0.577911),
        (0.25, 0.182616, 0.625748, 58_610, 0.555653),
        ("rotated", 0.242868, 0.656570, 58_510, 0.629850),
    ],
)
def test_the_waterworks(standby, without_pm, best, spend, worth):
    result, hot = (pmopt.solve(WATERWORKS, "reliability", standby=each) for each in (standby, "hot"))
    as_if_hot = pmopt.solve(result.instance, "reliability", solver=lambda _: hot.plan.actions, compare=False)
    found = result.alternatives[0].value, result.plan.value, as_if_hot.plan.value
    assert found == pytest.approx((without_pm, best, worth), abs=1e-6)
    assert (result.plan.status, result.plan.cost) == ("optimal", spend)
    assert not said_of_cold(result) + said_of_cold(hot)


def said_of_cold(result):
    return [each for each in result.assumptions if re.match("(With|Whether) .?standby", each)]


def test_spares_that_are_hot_by_default_are_set_against_cold_ones():
    (said,) = said_of_cold(pmopt.solve(WATERWORKS, "reliability"))
    assert re.search("would change.* of 0.577911, against 0.678945 for the best", said)
    (said,) = said_of_cold(pmopt.solve(WATERWORKS, "reliability", budget=0))
    assert "would still be best" in said


def test_cold_spares_are_not_checked_at_the_cost_of_time_or_of_the_plan(monkeypatch):
    def is_unchecked(**asked):
        (said,) = said_of_cold(pmopt.solve(WATERWORKS, "reliability", **asked))
        return said.endswith("was not checked.")

    assert is_unchecked(time_limit=0.9)
    monkeypatch.setattr(comparison, "FEW_ACTIONS", 10)
    assert is_unchecked(compare=False)
    monkeypatch.setattr(cold_spares, "run_solver", lambda *_: 1 / 0)
    assert is_unchecked()


def test_studies_allow_for_spares():
    keys = plant("alone", 2, objective="total-cost", budget=100)[1].keys
    keys["components"][1]["pm_duration"] = 2
    keys["actions"] = [action | {"duration": 2} for action in keys["actions"]]
    instance = pmopt.read(keys)

    def best(**situation):
        return pytest.approx(pmopt.solve(instance, compare=False, **situation).plan.value, rel=1e-9)

    for point in pmopt.sweep(instance, failed="each", crew=[0, 1], compare=False).points[1::2]:
        assert point.plan.value == best(failed=point.failed, crew=point.crew)
    for point in pmopt.sweep(instance, shutdown=[3, 9], people=1, compare=False).points:
        assert point.plan.value == best(shutdown=point.shutdown, people=1)
    plan = pmopt.solve(instance, budget=9).plan
    assert pmopt.sweep(instance, target=plan.value).target.budget == plan.cost
    firmness = pmopt.sweep(instance, vary=0.001, draws=2).firmness
    assert (firmness.plan.value, firmness.still_best) == (best(), 1)
    assert [run.value for run in pmopt.bench([instance], ["auto", "bnb"]).runs] == [best()] * 2
