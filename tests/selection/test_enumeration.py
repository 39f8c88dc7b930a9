"""Every solver and heuristic against enumeration, on random instances that mix all the constraints."""

import pytest

import pmopt
from tests.plants import LIVES, random_plant

EXACT = ("auto", "cbc", "cpsat", "scip", "dp", "bnb")
SOLVERS = {"life": ("auto", "dp", "bnb"), "cicmi-group": ("auto", "cbc", "cpsat", "scip")}
SEEDS = range(40)


def check(instance, oracle, objective, solvers=None):
    if not oracle.plans:
        with pytest.raises(pmopt.InfeasibleError, match="must"):
            pmopt.solve(instance, objective)
        return
    best, sign = oracle.best(objective), -1 if objective == "cost" else 1
    # The oracle subtracts whole costs to get CICMI, which leaves it this much noise.
    noise = 1e-12 * oracle.expected_cost([0.5] * oracle.n) if objective.startswith("cicmi") else 1e-15
    tolerance = (1e-7 if objective == "life" else 1e-9) * abs(best) + noise
    for solver in solvers or SOLVERS.get(objective, EXACT):
        result = pmopt.solve(instance, objective, solver=solver, compare=solver == "auto")
        assert result.plan.status == "optimal", solver
        assert result.plan.value == pytest.approx(best, abs=tolerance), solver
        for plan in (result.plan, *result.alternatives):
            chosen = oracle.plan_of(plan.actions)
            assert oracle.is_feasible(chosen), plan.solver
            assert plan.value == pytest.approx(oracle.value(chosen, objective), abs=tolerance), plan.solver
            assert plan.cost == float(oracle.spend(chosen))
            assert plan.reliability == pytest.approx(oracle.value(chosen, "reliability"), abs=1e-10)
            assert sign * plan.value <= sign * best + tolerance


@pytest.mark.parametrize("objective", ["cicmi", "cmp", "birnbaum", "given"])
@pytest.mark.parametrize("seed", range(12))
def test_index_optima_on_up_to_twelve_components(seed, objective):
    check(*random_plant(seed, most=12, constrained=False), objective)


@pytest.mark.parametrize("objective", ["cicmi", "given", "reliability", "cost", "cicmi-group"])
@pytest.mark.parametrize("seed", SEEDS)
def test_optima_under_mixed_constraints(seed, objective):
    check(*random_plant(seed), objective)


@pytest.mark.parametrize("seed", range(20))
def test_longest_life(seed):
    check(*random_plant(seed, most=6, kinds=LIVES), "life")


@pytest.mark.parametrize("seed", SEEDS)
def test_least_unreliability_when_failure_is_rare(seed):
    instance, oracle = random_plant(seed, kinds=("rare",))
    for solver in EXACT if oracle.plans else ():
        plan = pmopt.solve(instance, "reliability", solver=solver, compare=False).plan
        assert plan.status == "optimal"
        assert plan.unreliability == pytest.approx(oracle.best("unreliability"), rel=1e-9, abs=0), solver


@pytest.mark.parametrize("objective", ["given", "reliability", "cost", "cicmi-group"])
@pytest.mark.parametrize("seed", range(15))
def test_bounds_hold_when_stopped_early(seed, objective):
    instance, oracle = random_plant(100 + seed)
    sign = -1 if objective == "cost" else 1
    for solver in SOLVERS.get(objective, EXACT) if oracle.plans else ():
        best = oracle.best(objective)
        margin = 1e-9 * abs(best) + 1e-12 * oracle.expected_cost([0.5] * oracle.n) * (
            objective == "cicmi-group"
        )
        for stop in ({"time_limit": 0}, {"gap": 0.2}):
            plan = pmopt.solve(instance, objective, solver=solver, compare=False, **stop).plan
            assert oracle.is_feasible(oracle.plan_of(plan.actions))
            assert sign * plan.value - margin <= sign * best <= sign * plan.bound + margin, (solver, stop)
            assert plan.status == "feasible" or plan.value == pytest.approx(best, abs=margin)
            if "gap" in stop:
                assert abs(plan.bound - plan.value) <= 0.2 * abs(plan.value) + margin, solver


@pytest.mark.parametrize("objective", ["cmp", "reliability", "cost"])
@pytest.mark.parametrize("seed", range(30))
def test_no_action_adds_nothing(seed, objective):
    instance, oracle = random_plant(200 + seed, kinds=("weibull", "exponential", "fixed"))
    if oracle.plans:
        result = pmopt.solve(instance, objective)
        sign = -1 if objective == "cost" else 1
        for plan in (result.plan, *result.alternatives[:6]):
            chosen = oracle.plan_of(plan.actions)
            value = oracle.value(chosen, objective)
            for j in chosen.keys() - oracle.numbers("must"):
                without = {k: action for k, action in chosen.items() if k != j}
                if objective == "reliability" and value > 0.5:
                    assert oracle.value(without, "unreliability") > oracle.value(chosen, "unreliability")
                else:
                    assert sign * oracle.value(without, objective) < sign * value, plan.solver
