import itertools
import signal
import threading

import pytest

import pmopt
from pmopt.runtime.clock import Clock, OutOfTime
from pmopt.selection import methods
from pmopt.solvers import cbc
from pmopt.solvers.cpsat import LARGEST_PRESOLVED_ROW
from pmopt.solvers.model import ConstraintBlock, LinearModel
from pmopt.solvers.table import ADAPTERS
from pmopt.studies.families import Recipe
from tests.selection.test_traps import hard_model


def test_no_row_that_cp_sat_presolves_can_overflow_32_bits():
    model = LinearModel()
    amounts = {model.add_variable("", 1.0 + number): (-1) ** number * 7**17 + number for number in range(9)}
    model.require("budget", amounts, 7**17 + 17)
    small = model.with_small_rows(LARGEST_PRESOLVED_ROW)
    for _, variables, coefficients, *_ in small.constraints:
        assert sum(abs(c) * small.upper[v] for v, c in zip(variables, coefficients, strict=True)) < 2**31
    best = max(
        sum(model.objective[v] for v in taken)
        for size in range(10)
        for taken in itertools.combinations(amounts, size)
        if sum(amounts[v] for v in taken) <= 7**17 + 17
    )
    assert {adapter(model, Clock(), 0.0).bound for adapter in ADAPTERS.values()} == {best}


@pytest.mark.parametrize("adapter", ADAPTERS.values())
def test_a_large_model_is_not_built_past_the_deadline(adapter):
    model = LinearModel()
    model.require("limit", {model.add_variable("", 1.0): 1 for _ in range(10_000)}, 5)
    with (clock := Clock(0)).governing(), pytest.raises(OutOfTime):
        adapter(model, clock, 0.0)


@pytest.mark.parametrize("adapter", ADAPTERS.values())
def test_a_limit_that_no_variable_can_help_to_meet_is_not_dropped(adapter):
    model = LinearModel()
    model.require("overspent", {model.add_variable("", 1.0): 0}, -1)
    assert adapter(model, Clock(), 0.0) == (None, -float("inf"), True)


@pytest.mark.parametrize("name", ["cbc", "scip"])
def test_ctrl_c_keeps_the_best_solution(name):
    model, clock = hard_model(), Clock()
    with clock.stopping_on_interrupt():
        threading.Timer(1.0, signal.raise_signal, [signal.SIGINT]).start()
        answer = ADAPTERS[name](model, clock, 0.0)
    assert not answer.is_proven
    assert 0.9 * answer.bound < answer.values @ model.objective < answer.bound


def test_cbc_keeps_a_solution_even_while_it_is_deaf_to_ctrl_c(monkeypatch):
    """The full run is kept from ever answering, as it is while it adds its first cuts."""

    def run(command, folder, clock, _, original=cbc.run_and_log):
        if "-maxNodes" not in command:
            return original(["/bin/sh", "-c", "trap '' INT; exec sleep 60"], folder, clock)
        log = original(command, folder, clock)
        whole.expire()
        return log

    monkeypatch.setattr(cbc, "run_and_log", run)
    model, whole = hard_model(), Clock()
    answer = cbc.solve(model, whole, 0.0)
    assert not answer.is_proven
    assert 0.9 * answer.bound < answer.values @ model.objective < answer.bound


@pytest.mark.parametrize("name", ADAPTERS)
def test_a_sparse_block_and_an_exact_row_share_one_model(name):
    """Maximise 3a + 2b + 2c + r, where a and b exclude each other, r ≤ 0.5 + c, and a + c is one too dear."""
    model = LinearModel()
    a, b, c = (model.add_variable("", worth * 2.0**20) for worth in (3, 2, 2))
    real = model.add_variable("", 1.0, 2.0**21, is_real=True)
    entries = (0, real, 1), (0, c, -(2.0**20))
    model.constraints.append(ConstraintBlock.of("real", 4, [2.0**19], *entries, is_real=True))
    model.constraints.append(ConstraintBlock.of("either", 4, [1], (0, [a, b], 1)))
    model.require("budget", {a: 10**30 + 1, b: 10**30, c: 10**30}, 2 * 10**30)
    values, bound, _ = ADAPTERS[name](model, Clock(), 0.0)
    assert values == pytest.approx([0, 1, 1, 1.5 * 2**20], abs=0.1)
    assert bound == pytest.approx(5.5 * 2**20)


@pytest.mark.parametrize("stand_in", ["missing", "crashing"])
def test_where_cbc_cannot_run_auto_uses_cp_sat_and_says_so(stand_in, monkeypatch, tmp_path):
    plant = Recipe("network", 12, 0.5, "none", 0).instance().at(stopped=False, objective="birnbaum")
    monkeypatch.setattr(methods, "BRIEF", 1)
    monkeypatch.setattr(methods, "FEW_GATES", 10**6)
    expected = pmopt.solve(plant, compare=False).plan
    (tmp_path / "crashing").write_text("#!/bin/sh\nexit 127\n")
    (tmp_path / "crashing").chmod(0o755)
    monkeypatch.setattr(cbc, "executable", lambda: str(tmp_path / stand_in))
    result = pmopt.solve(plant, compare=False)
    assert (expected.solver, result.plan.solver, result.plan.status) == ("cbc", "cpsat", "optimal")
    assert result.plan.value == pytest.approx(expected.value)
    assert "CP-SAT ran in its place" in result.warnings[0]
    with pytest.raises(pmopt.InputError, match='`solver="auto"`'):
        pmopt.solve(plant, solver="cbc")


def test_adding_to_a_copy_leaves_the_model_unchanged():
    model = LinearModel()
    other = model.with_constraints(())
    other.require("limit", {other.add_variable("", 1.0, is_real=True): 1}, 1)
    other.global_constraints.append(object())
    assert model == LinearModel()
