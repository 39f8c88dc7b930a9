"""Rules and an objective together, reduced to the options that a solver need consider."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints, as_floats, owners_of
from pmopt.clock import Clock
from pmopt.errors import InfeasibleError
from pmopt.measures.table import Benefit, OwnMeasure
from pmopt.plant.instance import Instance
from pmopt.plant.moment import Moment
from pmopt.selection.exact.dynamic_programme import solve_by_programme
from pmopt.selection.problem.effort import Effort
from pmopt.selection.problem.knapsack import Knapsack, Setup
from pmopt.selection.problem.objectives import Objective, objective_for
from pmopt.selection.problem.rules import Rules

# Whole numbers up to here add exactly as floats too.
LARGEST_CAPACITY = 2**48


class Options(NamedTuple):
    """A knapsack with a group for each component. Its choices are `rows` of a plan.

    Its usage counts only what goes beyond the least that `must` demands, and its value leaves
    out `offset`. Only resources that can run out, and set-ups that are truly shared, are kept.
    """

    rows: Ints
    knapsack: Knapsack
    offset: float
    resources: tuple[str, ...]
    least_usage: tuple[int, ...]
    is_exact: bool

    def plan_of(self, options: Any) -> Ints:
        """The plan with one of these options for each component, in whatever order they come."""
        return np.asarray(self.rows[np.sort(options, axis=0)])


class Problem:
    """With `round_up`, amounts too fine for 64-bit arithmetic are rounded against the plan, not for it.

    With `keep_budget`, the budget stays the first resource even if it cannot run out.
    """

    def __init__(
        self, rules: Rules, objective: Objective, round_up: bool = False, keep_budget: bool = False
    ) -> None:
        self._keep_budget = keep_budget
        self.rules = rules
        self.objective = objective
        self.structure = rules.moment.structure
        self._round_up = round_up
        self.baseline = _least_plan(rules)

    @cached_property
    def options(self) -> Options:
        rules, objective = self.rules, self.objective
        useful = (
            rules.allowed
            & ~rules.stops_alone
            & (objective.could_help() | ~rules.is_action | rules.must[rules.owner])
        )
        for resource in rules.resources:
            useful &= resource.rows <= resource.capacity
        rows = np.flatnonzero(useful)
        rows = rows[np.argsort(rules.owner[rows], kind="stable")]
        starts = np.searchsorted(rules.owner[rows], np.arange(rules.size + 1))

        setup, price = rules.setup[rows], np.append(rules.setup_cost, 0.0)
        is_forced = np.isin(np.arange(len(price)), rules.setups_of(self.baseline))
        members = np.bincount(
            np.unique(np.stack((setup, rules.owner[rows]))[:, setup >= 0], axis=1)[0], minlength=len(price)
        )
        is_private = (members == 1) & ~is_forced
        shared = np.flatnonzero((members > 1) & ~is_forced & (price > 0))

        names, least_usage, usage, setup_usage, capacity, is_exact = [], [], [], [], [], True
        for resource in rules.resources:
            setups = np.append(resource.setups, 0)
            amounts = resource.rows[rows] + (setups * is_private)[setup]
            lowest = np.minimum.reduceat(amounts, starts[:-1])
            amounts = amounts - lowest[owners_of(starts)]
            committed = int(lowest.sum() + setups[is_forced].sum())
            room = resource.capacity - committed
            most = int(np.maximum.reduceat(amounts, starts[:-1]).sum() + setups[shared].sum())
            if most > room or (self._keep_budget and resource.name == "budget"):
                room = min(room, most)
                coarser = 1 + room // LARGEST_CAPACITY
                names.append(resource.name)
                least_usage.append(committed)
                usage.append(self._rounded(np.minimum(amounts, room + coarser), coarser))
                setup_usage.append(self._rounded(np.minimum(setups[shared], room + coarser), coarser))
                capacity.append(room // coarser)
                is_exact &= coarser == 1

        def by_resource(columns: list[Ints], length: int) -> Ints:
            return np.array(columns, dtype=np.int64).reshape(len(columns), length).T.copy()

        worth = -objective.spend_weight * price
        knapsack = Knapsack(
            starts,
            by_resource(usage, len(rows)),
            np.array(capacity, dtype=np.int64),
            objective.linear[rows] + (worth * is_private)[setup],
            rules.is_action[rows].astype(np.int64),
            tuple(
                Setup(np.flatnonzero(setup == number), amounts, worth[number])
                for number, amounts in zip(shared, by_resource(setup_usage, len(shared)), strict=True)
                if amounts.any() or worth[number]
            ),
        )
        return Options(
            rows, knapsack, float(worth[is_forced].sum()), tuple(names), tuple(least_usage), is_exact
        )

    def at(self, **changes: Any) -> "Problem":
        """The same objective under other limits."""
        return Problem(Rules(Moment(self.rules.moment.instance.at(**changes))), self.objective)

    def with_lower_budget(self, budget: float) -> "Problem":
        return Problem(self.rules.with_lower_budget(budget), self.objective)

    def _rounded(self, amounts: Any, coarser: int) -> Ints:
        return np.array((amounts + (coarser - 1) * self._round_up) // coarser, dtype=np.int64)

    @cached_property
    def chances(self) -> tuple[Floats, Floats]:
        """p and q for each option at each of the objective's points.

        If stopped components must not form a cut set, one more point follows: the present,
        at which a component works for certain unless it is stopped.
        """
        rules, rows = self.rules, self.options.rows
        p, q = self.objective.p[:, rows].T, self.objective.q[:, rows].T
        if rules.run_together:
            stopped = as_floats(rules.is_stopped[rows, None])
            p, q = np.hstack((p, 1 - stopped)), np.hstack((q, stopped))
        return np.ascontiguousarray(p), np.ascontiguousarray(q)


def problem_for(
    instance: Instance, objective: str | OwnMeasure | None = None, benefit: Benefit | None = None
) -> Problem:
    rules = Rules(Moment(instance))
    return Problem(rules, objective_for(rules, objective, benefit))


def _least_plan(rules: Rules) -> Ints:
    """The cheapest plan that does what `must` demands, or an InfeasibleError that names the clash."""
    plan, must = np.arange(rules.size), np.flatnonzero(rules.must)
    if not len(must):
        return plan
    offered = np.flatnonzero(rules.is_action & rules.must[rules.owner])
    rows = offered[rules.allowed[offered]]
    for row in offered[~np.isin(rules.owner[offered], rules.owner[rows])][:1].tolist():
        barred = rules.why_barred(row)
        assert barred is not None
        raise InfeasibleError(
            f"No plan meets the constraints: `must` demands {rules.ids([rules.owner[row]])}, "
            f"but {barred.message}."
        )

    clashes = []
    for ranking in ((rules.hours, rules.cost), (rules.cost, rules.hours)):
        ranked = rows[np.lexsort((*(amounts[rows] for amounts in ranking), rules.owner[rows]))]
        starts = np.append(np.searchsorted(rules.owner[ranked], must), len(ranked))
        plan[must] = ranked[starts[:-1]]
        clashes.append({violation.constraint: violation.message for violation in rules.violations(plan)})
        if not clashes[-1]:
            return plan
    cheapest, quickest = clashes
    certain = {name: text for name, text in cheapest.items() if name != "hours"}
    certain |= {name: text for name, text in quickest.items() if name == "hours"}
    if not certain:
        # The cheapest actions take too long and the quickest cost too much, but a mix may do.
        money, labour, *_ = rules.resources
        room = money.capacity - int(money.setups[rules.setups_of(plan)].sum())
        coarser = 1 + room // LARGEST_CAPACITY
        usage = (np.minimum(money.rows[ranked], room + coarser) // coarser).astype(np.int64)[:, None]
        mix = Knapsack(
            starts,
            usage,
            np.array([room // coarser]),
            -labour.rows[ranked].astype(np.float64),
            np.ones_like(ranked),
        )
        plan[must] = ranked[solve_by_programme(mix, Effort(Clock())).picks]
        if not rules.violations(plan):
            return plan
        certain = {"both": "no mix of their actions fits both the `budget` and the `hours`"}
    raise InfeasibleError(
        f"No plan meets the constraints: `must` demands {rules.ids(must)}, "
        f"but {'; and '.join(certain.values())}. "
        "Shorten `must`, or ease what it clashes with."
    )
