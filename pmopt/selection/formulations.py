"""The integer programmes for one stop, as outside solvers get them. Each has a page under models/."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from pmopt.arrays import first_best, owners_of
from pmopt.runtime.clock import Clock, OutOfTime
from pmopt.runtime.progress import with_score_offset
from pmopt.selection.exact.dynamic_programme import first_pass
from pmopt.selection.exact.lagrangian import relax
from pmopt.selection.problem.knapsack import Knapsack, solve_within
from pmopt.selection.problem.objectives import GroupSaving
from pmopt.selection.problem.problem import Problem
from pmopt.solvers.model import Adapter, LinearModel, checking_clock
from pmopt.solvers.stopping import SearchResult, StoppingRule

# The constraints that only tighten the relaxation are rounded to this size, so they need no digits.
SMALL_COEFFICIENT = 100_000


class ChoiceModel:
    """A multiple-choice knapsack as a linear model.

    Each choice has a binary, except each group's lightest, the `default`, which is taken when all the group's
    binaries are 0. So a component with one action has one variable, and a group with one choice has none.
    """

    def __init__(self, knapsack: Knapsack, meanings: Sequence[str] = (), limits: Sequence[str] = ()) -> None:
        self.model = model = LinearModel()
        self.default = default = first_best(-knapsack.usage.sum(axis=1, dtype=np.float64), knapsack.starts)
        self.constant = math.fsum(knapsack.value[default].tolist())
        self.owners = owners = owners_of(knapsack.starts)
        self.choices = np.setdiff1d(np.arange(len(owners)), default)
        worths = knapsack.value - knapsack.value[default][owners]
        self.members: list[list[int]] = [[] for _ in default]
        for choice in checking_clock(self.choices.tolist()):
            meaning = meanings[choice] if meanings else f"choice {choice}"
            self.members[owners[choice]].append(model.add_variable(meaning, float(worths[choice])))
        for group, variables in enumerate(checking_clock(self.members)):
            if len(variables) > 1:
                model.require(f"one_{group}", dict.fromkeys(variables, 1), 1)

        setups = [model.add_variable("a shared set-up is paid", setup.value) for setup in knapsack.setups]
        choice_of = self.choices.tolist()
        for paid, setup in zip(setups, knapsack.setups, strict=True):
            needs = np.bincount(setup.choices, minlength=len(owners)).tolist()
            for group in checking_clock(np.unique(owners[setup.choices]).tolist()):
                terms = {v: needs[choice_of[v]] - needs[default[group]] for v in self.members[group]}
                model.require(f"setup_{paid}_{group}", terms | {paid: -1}, -needs[default[group]])
        self.extra = (knapsack.usage - knapsack.usage[default][owners])[self.choices]
        self.default_usage = knapsack.usage[default].sum(axis=0)
        self.room = knapsack.capacity - self.default_usage
        for resource, room in enumerate(self.room.tolist()):
            terms = dict(enumerate(self.extra[:, resource].tolist()))
            for paid, setup in zip(setups, knapsack.setups, strict=True):
                terms[paid] = setup.usage[resource]
            model.require(limits[resource] if limits else f"resource_{resource}", terms, room)

    def solve(self, adapter: Adapter, stopping: StoppingRule, known_score: float) -> SearchResult:
        allowance = stopping.allowance(known_score) if math.isfinite(known_score) else 0.0
        try:
            with with_score_offset(self.constant):
                values, bound, is_proven = adapter(self.model, stopping.clock, allowance)
        except OutOfTime:
            return SearchResult(None, math.inf)
        if values is None:
            return SearchResult(None, bound + self.constant, is_proven)
        picks, taken = self.default.copy(), self.choices[values[: len(self.choices)] > 0.5]
        picks[self.owners[taken]] = taken
        return SearchResult(picks, bound + self.constant, is_proven)


def textbook_model(problem: Problem, split_series: bool = False) -> ChoiceModel:
    """The model with a binary for each action and, if the system must keep running, for each gate.

    `split_series` gives a series gate a row for each input, which tightens the relaxation.
    """
    rules, (rows, knapsack, _, resources, *_) = problem.rules, problem.options
    ids, actions = rules.context.components.ids, rules.context.actions
    meanings = [
        f"{ids[rules.owner[row]]}: {actions.name[row - rules.size]}" if row >= rules.size else ""
        for row in rows.tolist()
    ]
    formulation = ChoiceModel(knapsack, meanings, resources)
    if rules.run_together:
        _keep_running(problem, formulation, split_series)
    if isinstance(problem.objective, GroupSaving):
        _add_pairs(problem, problem.objective, formulation)
    return formulation


def _keep_running(problem: Problem, formulation: ChoiceModel, split_series: bool) -> None:
    """Add k·y ≤ Σ inputs for each k-out-of-n gate. A component's input is 1 − chosen. The top's y is 1."""
    graph, model, rules = problem.structure.graph, formulation.model, problem.rules
    is_stopped = rules.context.idle | rules.must
    works: dict[int, int] = {}
    for node, gate in enumerate(checking_clock(graph.gates), graph.size):
        if node != graph.top:
            works[node] = model.add_variable(f"gate {node - graph.size} still works")
        is_split = split_series and gate.kind == "series"
        for needed, inputs in [(1, (source,)) for source in gate.inputs] if is_split else [gate]:
            terms, limit = ({works[node]: needed}, 0) if node in works else ({}, -needed)
            for source in inputs:
                if source >= graph.size:
                    terms[works[source]] = terms.get(works[source], 0) - 1
                elif not is_stopped[source]:
                    limit += 1
                    for variable in formulation.members[source]:
                        terms[variable] = terms.get(variable, 0) + 1
            model.require(f"gate_{node - graph.size}" + (f"_{inputs[0]}" if is_split else ""), terms, limit)


def _add_pairs(problem: Problem, objective: GroupSaving, formulation: ChoiceModel) -> None:
    """Linearise the quadratic objective, with a variable for each product of two binaries.

    Each limit is also multiplied by each binary (the reformulation-linearisation technique), which tightens
    the relaxation.
    """
    model, rows = formulation.model, problem.options.rows
    base = objective.rises[rows[formulation.default]]
    owners = formulation.owners[formulation.choices]
    rises = objective.rises[rows[formulation.choices]] - base[owners]
    formulation.constant += float(base @ objective.pairs @ base) / 2
    with_base = (objective.pairs @ base)[owners] * rises
    products: list[dict[int, int]] = [{} for _ in rises]
    for variable, worth in enumerate(with_base.tolist()):
        model.objective[variable] += worth
    for one, other in checking_clock(itertools.combinations(range(len(rises)), 2)):
        if worth := float(objective.pairs[owners[one], owners[other]] * rises[one] * rises[other]):
            both = model.add_variable(f"both x{one} and x{other}", worth)
            products[one][other] = products[other][one] = both
            if worth > 0:
                model.require(f"pair_{both}_a", {both: 1, one: -1}, 0)
                model.require(f"pair_{both}_b", {both: 1, other: -1}, 0)
            else:
                model.require(f"pair_{both}", {one: 1, other: 1, both: -1}, 1)
    for resource, room in enumerate(formulation.room.tolist()):
        amounts = formulation.extra[:, resource]
        if amounts.min(initial=0) >= 0:
            coarse = 1 + room // SMALL_COEFFICIENT
            for one, partners in enumerate(products):
                Clock.in_force().check()
                terms = {both: amounts[other] // coarse for other, both in partners.items()}
                model.require(f"times_{resource}_{one}", terms | {one: -((room - amounts[one]) // coarse)}, 0)


def solve_knapsack(adapter: Adapter, knapsack: Knapsack, stopping: StoppingRule) -> SearchResult:
    """Hand a MILP solver only the small core of a knapsack that reduced-cost fixing leaves."""
    if knapsack.setups:
        relaxation = relax(knapsack, stopping.clock)
        best = relaxation.feasible if knapsack.total(relaxation.feasible) > -math.inf else None
    else:
        rough = first_pass(knapsack, stopping)
        knapsack, relaxation, best = rough.knapsack, rough.relaxation, rough.picks
    score, ceiling = knapsack.total(best), relaxation.bound + relaxation.rounding
    highest = np.maximum.reduceat(knapsack.value, knapsack.starts[:-1])
    shortfall = highest[owners_of(knapsack.starts)] - knapsack.value

    def engine(smaller: Knapsack, stopping: StoppingRule) -> SearchResult:
        return ChoiceModel(smaller).solve(adapter, stopping, score)

    # A choice goes if its reduced cost, or its shortfall from its group's best, rules out a better plan.
    while True:
        margin = relaxation.rounding + 1e-9 * abs(score)
        kept = relaxation.loss <= ceiling - score + relaxation.rounding
        kept &= shortfall <= highest.sum() - score + margin
        found = solve_within(knapsack, kept, engine, stopping)
        new_score = knapsack.total(found.picks)
        is_credible = new_score >= score - margin and (found.picks is None or new_score > -math.inf)
        if new_score >= score and new_score > -math.inf:
            best, score = found.picks, new_score
        # Coefficients far larger than the answer hide its last digits. Another round fixes those choices.
        largest = shortfall[kept].max(initial=0)
        is_blurred = 0 < (highest.sum() - score) * 1e3 < largest and abs(score) * 1e3 < largest
        if not (found.is_proven and is_credible and is_blurred):
            bound = min(ceiling, max(found.bound, score)) if is_credible or not found.is_proven else ceiling
            return SearchResult(best, bound, found.is_proven and is_credible)
