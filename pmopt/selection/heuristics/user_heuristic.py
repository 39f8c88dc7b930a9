"""What a user's own heuristic is given, and how its answer is read."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import NamedTuple

from pmopt.arrays import Ints
from pmopt.errors import InputError
from pmopt.plant.instance import Instance
from pmopt.selection.heuristics.interval_draft import draft_of
from pmopt.selection.problem.plan import rows_of
from pmopt.selection.problem.problem import Problem


class Candidate(NamedTuple):
    """An action that a plan may take.

    Attributes:
        id: The component's id.
        action: The action's name.
        cost: The action's own cost, without any set-up.
        hours: The labour hours that it takes.
        gain: What it adds to the objective if it is taken alone. For a measure, that is its index.
    """

    id: str
    action: str
    cost: float
    hours: float
    gain: float


Chosen = Mapping[str, str] | Iterable[str | Candidate]


class Selection:
    """A selective maintenance problem, as a user's own heuristic sees it.

    A plan for it is a list of candidates, a list of ids, or a dict of `{id: action}`. An id by itself takes
    its cheapest allowed action. With `test_intervals`, each interval of a part is a candidate, alone and with
    each job. The rest of its test group follows it, and a part that is left out takes the longest interval.

    Attributes:
        instance: The plant, whose `situation` has the budget and the other limits.
        is_minimised: Whether a lower value is better, as for a cost. A higher `gain` is better either way.
        candidates: The actions that are allowed.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._objective = problem, problem.objective

    @property
    def instance(self) -> Instance:
        return self._problem.rules.context.instance

    @property
    def is_minimised(self) -> bool:
        return self._problem.objective.is_minimised

    @cached_property
    def candidates(self) -> tuple[Candidate, ...]:
        rules = self._problem.rules
        rows = rules.allowed_actions
        gains = draft_of(self._problem, rules.intervals.cheapest).gains(rows)
        ids = [self.instance.ids[owner] for owner in rules.owner[rows].tolist()]
        numbers = (column.tolist() for column in (rules.cost[rows], rules.hours[rows], gains))
        return tuple(map(Candidate, ids, rules.context.actions.name[rows - rules.size], *numbers))

    def is_feasible(self, plan: Chosen) -> bool:
        """Whether the plan meets every constraint, and in a shutdown has a timetable.

        Args:
            plan: A list of candidates or of ids, or a dict of `{id: action}`.
        """
        actions = _actions(plan)
        return actions is not None and self._problem.rules.is_feasible(rows_of(self._problem.rules, actions))

    def value(self, plan: Chosen) -> float:
        """The objective's value, whether or not the plan is feasible.

        Args:
            plan: A list of candidates or of ids, or a dict of `{id: action}`.
        """
        rows = read_plan(self._problem, plan)
        self._objective = self._objective.covering(rows)
        return self._objective.value(rows)


UserSolver = Callable[[Selection], Chosen]


def _actions(plan: Chosen) -> dict[str, str | None] | None:
    """The plan as {id: action}, or None if it gives a component two actions."""
    if isinstance(plan, Mapping):
        return dict(plan)
    if isinstance(plan, str) or not isinstance(plan, Iterable):
        raise InputError(
            f"expected a list of candidates or ids, or a dict of id: action, but got {type(plan).__name__}."
        )
    pairs = {(item.id, item.action) if isinstance(item, Candidate) else (item, None) for item in plan}
    actions = dict(pairs)
    return actions if len(actions) == len(pairs) else None


def read_plan(problem: Problem, plan: Chosen) -> Ints:
    actions = _actions(plan)
    if actions is None:
        raise InputError("a component is given two actions, and may take only one.")
    return rows_of(problem.rules, actions)
