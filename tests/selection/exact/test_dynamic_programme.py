"""The knapsack solver and the frontier, at sizes where their pruning comes into play."""

import numpy as np
import pytest

from pmopt.arrays import starts_of
from pmopt.runtime.clock import Clock
from pmopt.selection import frontier
from pmopt.selection.exact import dynamic_programme
from pmopt.selection.exact.dominance import undominated
from pmopt.selection.formulations import solve_knapsack
from pmopt.selection.problem.knapsack import Knapsack
from pmopt.solvers import cbc, cpsat
from pmopt.solvers.stopping import StoppingRule


def random_knapsack(seed):
    random = np.random.default_rng(seed)
    resources = 1 + seed % 3
    starts = starts_of(random.integers(1, 6, (150, 40, 20)[resources - 1]))
    usage = random.integers(0, (60, 12, 6)[resources - 1], (starts[-1], resources))
    actions = random.integers(1, 3, starts[-1])
    usage[starts[:-1]], actions[starts[:-1]] = 0, 0
    noise = random.random(starts[-1])
    kinds = [
        noise * actions,
        usage[:, 0] + 10.0 * actions,
        actions * (1000 + noise),
        -np.exp(-3.0 * usage[:, 0]) * noise,
        usage.sum(axis=1) * (1 + noise / 50),
    ]
    capacity = (
        np.maximum.reduceat(usage, starts[:-1]).sum(axis=0) * random.uniform(0.1, 0.6, resources)
    ).astype(np.int64)
    return Knapsack(starts, usage, capacity, kinds[seed % 5].astype(float), actions)


def best_within_each_capacity(knapsack):
    """The textbook dynamic programme, with no pruning."""
    best = np.zeros(knapsack.capacity + 1)
    for start, end in zip(knapsack.starts, knapsack.starts[1:], strict=False):
        following = np.full_like(best, -np.inf)
        for usage, value in zip(knapsack.usage[start:end], knapsack.value[start:end], strict=True):
            if np.all(usage <= knapsack.capacity):
                target = following[tuple(slice(amount, None) for amount in usage)]
                np.maximum(target, best[tuple(map(slice, target.shape))] + value, out=target)
        best = following
    return best


@pytest.mark.parametrize("narrow", [False, True])
@pytest.mark.parametrize("seed", range(45))
def test_core_equals_the_textbook_programme(seed, narrow, monkeypatch):
    if narrow:
        monkeypatch.setattr(dynamic_programme, "FIRST_WIDTH", 1)
        monkeypatch.setattr(dynamic_programme, "FIRST_STEPS", 2)
        monkeypatch.setattr(dynamic_programme, "WIDTHS", (3, 30, 10**6))
    knapsack = random_knapsack(seed)
    found = dynamic_programme.solve_by_programme(knapsack, StoppingRule(Clock()))
    assert (found.is_proven, knapsack.total(found.picks)) == (
        True,
        pytest.approx(best_within_each_capacity(knapsack).max(), rel=1e-11, abs=0),
    )


@pytest.mark.parametrize("adapter", [cbc.solve, cpsat.solve])
@pytest.mark.parametrize("seed", range(10))
def test_fixing_by_reduced_cost_keeps_the_optimum(seed, adapter):
    knapsack = random_knapsack(seed)
    found = solve_knapsack(adapter, knapsack, StoppingRule(Clock(3)))
    best = best_within_each_capacity(knapsack).max()
    assert found.bound >= best - 1e-11 * abs(best)
    assert not found.is_proven or knapsack.total(found.picks) == pytest.approx(best, rel=1e-11, abs=0)


@pytest.mark.parametrize("seed", range(0, 15, 3))
def test_the_frontier_skips_no_choice_that_could_win(seed):
    knapsack = random_knapsack(seed)._replace(capacity=np.array([5000]))
    best, following, taken = np.zeros(5001), np.zeros(5001), np.zeros(5001, np.uint8)
    for start, end in zip(knapsack.starts, knapsack.starts[1:], strict=False):
        frontier._add_group.compiled()(
            best, knapsack.usage[start:end, 0].copy(), knapsack.value[start:end], following, taken
        )
        best, following = following, best
    assert np.array_equal(best, best_within_each_capacity(knapsack))


@pytest.mark.parametrize("columns", [1, 2, 3, 5])
def test_undominated_equals_comparing_every_pair(columns):
    keys = np.random.default_rng(columns).integers(0, 30, (1200, columns)).astype(float)
    keys[:, -1] -= keys[:, :-1].sum(axis=1)
    expected = {
        tuple(row) for row in keys if not np.any(np.all(keys <= row, axis=1) & np.any(keys < row, axis=1))
    }
    assert sorted(map(tuple, keys[undominated(keys)])) == sorted(expected)
