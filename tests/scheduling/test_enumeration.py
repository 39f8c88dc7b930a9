"""Every method against enumeration, with all the rules at once."""

import itertools
import math
import random

import numpy as np
import pytest

import pmopt
from pmopt.runtime.clock import Clock
from pmopt.scheduling.exact import search
from pmopt.scheduling.exact.stop_sets import StopSets
from pmopt.scheduling.paths import building
from tests.schedules import ScheduleOracle, check_against_enumeration, random_keys, search_as_if_large


@pytest.mark.parametrize("seed", range(50))
def test_auto(seed):
    check_against_enumeration(seed)


@pytest.mark.parametrize("solver", ["cbc", "cpsat"])
@pytest.mark.parametrize("seed", range(50, 65))
def test_outside_solvers(seed, solver):
    check_against_enumeration(seed, solver=solver, compare=False)


@pytest.mark.parametrize("seed", range(65, 100))
def test_the_methods_for_large_plants(seed, monkeypatch):
    """Merged histories, column generation, small cores, and for odd seeds branching on the stops."""
    search_as_if_large(monkeypatch, branches_on_stops=seed % 2 == 1)
    check_against_enumeration(seed, compare=False)


@pytest.mark.parametrize("seed", range(100, 125))
def test_every_bound_on_the_way_is_valid(seed, monkeypatch):
    monkeypatch.setattr(building, "ARCS_FOR_HISTORIES", 0)
    monkeypatch.setattr(search, "MANY_PARTS", 0 if seed % 2 else 100)
    keys, bounds = random_keys(seed), []
    keys["schedule"]["objective"] = "total-cost"
    least = ScheduleOracle(keys).least_loss()
    if least == math.inf:
        with pytest.raises(pmopt.InfeasibleError, match=r"demands (PM on )?[abc]"):
            pmopt.schedule(keys)
        return
    plan = pmopt.schedule(keys, gap=0.05, compare=False, progress=lambda _, bound: bounds.append(bound)).plan
    assert max([*bounds, plan.bound]) <= least * (1 + 2e-5)
    assert plan.value <= 1.05 * plan.bound
    assert plan.status == "feasible" or plan.value == pytest.approx(least, rel=2e-5)


@pytest.mark.parametrize("seed", range(125, 150))
def test_one_stop_now_is_solve(seed):
    keys = random_keys(seed)
    objective = keys.pop("schedule")["objective"]
    plant = pmopt.read(keys).at(stopped=True, budget=keys["components"][0]["repair_cost"], hours=12)
    try:
        expected = pmopt.solve(plant.at(mission=1.5), objective, compare=False).plan
    except pmopt.InfeasibleError:
        with pytest.raises(pmopt.InfeasibleError):
            pmopt.schedule(plant, stops=[0], horizon=1.5, objective=objective)
        return
    result = pmopt.schedule(plant, stops=[0], horizon=1.5, objective=objective, gap=0)
    for plan in (result.plan, result.alternatives[-1]):
        assert plan.value == pytest.approx(expected.value, rel=1e-11)
    assert result.plan.availability == pytest.approx(expected.availability, rel=1e-11)


def least_by_every_set(costs, stop_costs, most):
    count = len(stop_costs)

    def alone(own, stops):
        return min(
            sum(own[last + 1, following] for last, following in itertools.pairwise((-1, *path, count)))
            for size in range(len(stops) + 1)
            for path in itertools.combinations(stops, size)
        )

    return min(
        stop_costs[list(stops)].sum() + sum(alone(own, stops) for own in costs)
        for size in range(most + 1)
        for stops in itertools.combinations(range(count), size)
    )


@pytest.mark.parametrize("seed", range(20))
def test_the_programme_over_sets_of_stops(seed):
    rng, count = np.random.default_rng(seed), 7
    gaps = np.arange(count + 1) - np.arange(count + 1)[:, None]
    costs = rng.integers(-2, 9, (3, count + 1, count + 1)) + gaps**2 * rng.choice([1, 0.37])
    costs[(gaps < 0) | ((rng.random(costs.shape) < 0.15) & (gaps < count))] = np.inf
    stop_costs, most = 1.0 * rng.integers(0, 12, count), int(rng.choice([2, 3, count]))
    least, sets = least_by_every_set(costs, stop_costs, most), StopSets(costs, stop_costs, most)
    narrow = sets.search(1, 1000.0, 1e-9, Clock())
    assert narrow.bound - 1e-9 <= least <= narrow.loss + 1e-9
    sets.sharpen(narrow.loss, Clock())
    assert sets.search(2, 1000.0, 1e-9, Clock()).bound <= least + 1e-9
    assert sets.search(200, 1000.0, 1e-9, Clock())[1:] == pytest.approx((least, least))


@pytest.mark.parametrize("solver", ["auto", "cbc"])
@pytest.mark.parametrize("seed", range(6))
def test_a_researchers_own_interval_costs(seed, solver):
    rng, times = random.Random(seed), [1, 2, 4, 5, 7]
    costs = np.array(
        [[[rng.choice([*range(-2, 20), math.inf]) for _ in range(6)] for _ in range(6)] for _ in "ab"]
    )
    costs[:, 0, -1] = 30

    def interval_cost(name, start, end):
        return costs["ab".index(name), 0 if start is None else times.index(start) + 1, [*times, 9].index(end)]

    plant = pmopt.read(components=[{"id": "a", "pm_cost": 2}, {"id": "b"}], structure="series(a, b)")
    settings = {"stops": times, "horizon": 9, "stop_cost": 3, "max_stops": 3, "gap": 0, "solver": solver}
    plan = pmopt.schedule(plant, interval_cost=interval_cost, **settings).plan
    costs[0, :, :-1] += 2
    assert (plan.status, plan.value) == ("optimal", least_by_every_set(costs, np.full(5, 3.0), 3))


@pytest.mark.parametrize("seed", [1448, 1669])
def test_cbc_copes_with_downtime_in_large_numbers(seed):
    """Unscaled, they made CBC return a binary of -1, or call a feasible model infeasible."""
    check_against_enumeration(seed, solver="cbc", compare=False)
