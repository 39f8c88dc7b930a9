"""What makes a plan feasible, and the exact check that every plan passes before it is shown.

A plan is an array with one row number for each component: the component's own number if it
is left alone, or the count of components plus the number of the action that it takes. Where a part's test
interval is to be chosen, its actions set that too, and some of them do no work.
"""

import copy
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, as_floats
from pmopt.plant.decision_context import DecisionContext
from pmopt.selection.problem.amounts import (
    exact,
    exact_sum,
    exact_total,
    format_amount,
    integer_array,
    units_within,
    whole_units,
)
from pmopt.selection.problem.interval_rows import IntervalRows
from pmopt.selection.problem.limits import Resource
from pmopt.selection.problem.shutdown_rules import ShutdownRules
from pmopt.structure.incremental import minimal_cut_set
from pmopt.turnaround.jobs import Booking


class Violation(NamedTuple):
    """A rule that a plan breaks.

    Attributes:
        constraint: The rule's name, such as "budget" or "keep-running".
        message: How the plan breaks it.
    """

    constraint: str
    message: str


class Rules:
    """The constraints of one stop, as arrays over a plan's rows.

    `is_action` marks the rows in which work is done. `must` marks the mandatory components: those that the
    situation names, and those that are `due` by their `max_interval`. `bars` marks the actions that are
    forbidden, under each reason.

    A measure can value work that changes nothing, such as PM on a constant failure rate. With
    `only_useful_work`, such work is barred unless it is forced.
    """

    def __init__(
        self, context: DecisionContext, with_max_interval: bool = True, only_useful_work: bool = False
    ) -> None:
        context.require_coherent_choices("Planning")
        self.context = context
        self.size = context.size
        self.situation = situation = context.situation
        components, actions = context.components, context.actions
        self.owner = context.row_owners
        self.is_action: Flags = context.is_worked
        self.intervals = IntervalRows(context)
        self.is_stopped: Flags = self.is_action | context.idle[self.owner]
        self.due = due_now(context) & with_max_interval
        self.must = components.marked(situation.must) | self.due
        self.bars: dict[str, Flags] = {
            "failed": context.failed[actions.component],
            "table": ~components.maintainable[actions.component],
            "mends": ~actions.is_offered,
            "skip": components.marked(situation.skip)[actions.component],
            "nearby": ~context.is_nearby[actions.component],
            "window": ~context.fits_window,
            "max_interval": (due_again(context) & with_max_interval)[actions.component],
        }
        self.only_useful_work = only_useful_work
        if only_useful_work:
            self.bars["no-effect"] = context.changes_nothing & ~self.must[actions.component]
        is_work = self.is_action[self.size :]
        self.bars = {bar: barred & is_work for bar, barred in self.bars.items()}
        self.shutdown_rules: ShutdownRules | None = None
        if situation.shutdown is not None or situation.people is not None:
            self.shutdown_rules = ShutdownRules(context, ~np.any(list(self.bars.values()), axis=0))
            self.bars |= self.shutdown_rules.bars
        self.shutdown = None if self.shutdown_rules is None else self.shutdown_rules.shutdown
        self.has_queues = self.shutdown is not None and bool(self.shutdown.pools)
        offered = ~np.any(list(self.bars.values()), axis=0)
        offered &= is_work | ~self.must[actions.component]
        self.allowed: Flags = np.concatenate((~self.must & ~context.tests.is_chosen, offered))
        costs = context.action_costs(offered & (situation.budget is not None), "a budget")
        self.work_cost: Floats = np.concatenate((np.zeros(self.size), costs))
        # Adding the tests may round, so `spend` and `resources` keep the two apart.
        self.cost: Floats = self.work_cost + self.intervals.test_cost * self.intervals.tests
        self.hours: Floats = np.concatenate((np.zeros(self.size), actions.hours))

        self.setup_names = list(context.instance.setups)
        self.setup_cost = np.array(list(context.instance.setups.values()), dtype=np.float64)
        numbers = {name: number for number, name in enumerate(self.setup_names)}
        own = np.array([numbers.get(name, -1) for name in components.labels["setup"]], dtype=np.int64)
        self.setup: Ints = np.where(self.is_action, own[self.owner], -1)

        self.must_run = not context.is_down
        # With one job at a time, keeping the plant running only forbids parts that would stop it alone.
        self.run_together = self.must_run and not situation.one_at_a_time
        if context.tests.is_hidden.any():  # Tests stop nothing, and often they are all that a plan can buy.
            self.run_together &= bool(np.any(self.allowed & self.is_action))
        self.stops_alone: Flags = self.is_action & ~(context.gate | context.idle)[self.owner]

    @cached_property
    def allowed_actions(self) -> Ints:
        return self.size + np.flatnonzero(self.allowed[self.size :])

    @cached_property
    def resources(self) -> list[Resource]:
        free = np.zeros(len(self.setup_cost))
        amounts = {
            "budget": (self.work_cost, self.setup_cost),
            "hours": (self.hours, free),
            "crew": (as_floats(self.is_action), free),
        }
        resources = []
        for name, (rows, setups) in amounts.items():
            if (limit := getattr(self.situation, name)) is not None:
                own = np.concatenate((rows * self.allowed, setups))
                units, unit = self._with_tests(own) if name == "budget" else whole_units(own)
                capacity = min(units_within(limit, unit), int(units.sum()))
                resources.append(Resource(name, units[: len(rows)], units[len(rows) :], capacity, unit))
        if self.shutdown_rules is not None and self.has_queues:
            resources += self.shutdown_rules.work_limits()
        return resources

    def _with_tests(self, costs: Floats) -> tuple[Any, Decimal]:
        """These costs in whole units, with those of the tests added to the rows that buy them."""
        rows = np.flatnonzero(self.intervals.tests * self.allowed)
        if not len(rows):
            return whole_units(costs)
        units, unit = whole_units(np.append(costs, self.intervals.test_cost[rows]))
        units, of_tests = np.split(units.astype(object), [len(costs)])
        units[rows] += of_tests * self.intervals.tests[rows].astype(object)
        return integer_array(units.tolist()), unit

    def resource(self, name: str) -> Resource:
        return next(resource for resource in self.resources if resource.name == name)

    def with_lower_budget(self, budget: float) -> "Rules":
        """The same rules with a smaller budget than they already have, without working them out again."""
        money, *others = self.resources
        lower = copy.copy(self)
        lower.situation = replace(self.situation, budget=budget)
        capacity = min(units_within(budget, money.unit), money.capacity)
        lower.resources = [money._replace(capacity=capacity), *others]
        return lower

    def chosen(self, plan: Ints) -> Ints:
        return plan[self.is_action[plan]]

    def actions_of(self, plan: Ints) -> Ints:
        return self.chosen(plan) - self.size

    def timetable(self, plan: Ints) -> tuple[Booking, ...] | None:
        """A checked timetable for a plan of allowed actions. None without a shutdown, or if none fits."""
        return None if self.shutdown is None else self.shutdown.timetable(self.actions_of(plan))

    def setups_of(self, plan: Ints) -> Ints:
        setups = self.setup[plan]
        return np.unique(setups[setups >= 0])

    def spend(self, plan: Ints) -> Decimal:
        jobs, setups = self.work_cost[self.chosen(plan)], self.setup_cost[self.setups_of(plan)]
        return exact_total([exact_sum([*jobs.tolist(), *setups.tolist()]), self.intervals.spend(plan)])

    def labour(self, plan: Ints) -> Decimal:
        return exact_sum(filter(None, self.hours[self.chosen(plan)].tolist()))

    def ids(self, components: Any) -> str:
        return self.context.components.listed(components)

    def demand_for(self, components: Any) -> str:
        """Which rule forces these components into the plan."""
        rules = {
            "must": [c for c in components if not self.due[c]],
            "max_interval": [c for c in components if self.due[c]],
        }
        return " and ".join(f"`{key}` demands {self.ids(own)}" for key, own in rules.items() if own)

    def why_barred(self, row: int) -> Violation | None:
        action, name = row - self.size, self.ids([self.owner[row]])
        bar = next((bar for bar, barred in self.bars.items() if barred[action]), None)
        if bar is None:
            return None
        if self.shutdown_rules is not None and bar in self.shutdown_rules.bars:
            return Violation(bar, self.shutdown_rules.why_barred(bar, action))
        interval = self.context.components.numbers["max_interval"][self.owner[row]]
        reasons = {
            "failed": f"{name} is in `failed`, so it is being repaired and takes no PM",
            "table": f"{name} has no row in a cost table",
            "mends": f"{name} has no `pm_cost`, "
            + (
                "so it takes no PM"
                if self.context.instance.without_pm_on_offer[self.owner[row]]
                else "and its actions only mend it once it is `out_of_service`"
            ),
            "no-effect": f"the work on {name} would not change its chance of failure",
            "skip": f"{name} is in `skip`",
            "nearby": f"{name} is not at a failed component's location, as `nearby` demands",
            "window": f"the work on {name} lasts {self.context.actions.duration[action]:,.15g}, "
            f"longer than the `window` of {self.context.window:,.15g}",
            "max_interval": f"{name} may go only {interval:g} between PMs, so it would be due again before "
            f"the `mission` of {self.situation.mission or 0:g} ends",
        }
        return Violation(bar, reasons[bar])

    def violations(self, plan: Ints, with_timetable: bool = True) -> list[Violation]:
        """Every rule that a plan breaks, from the data as written and not from any solver's model of it."""
        chosen = self.chosen(plan)
        barred = [bar for row in chosen[~self.allowed[chosen]].tolist() if (bar := self.why_barred(row))]
        found = [*barred, *self._left_out(plan), *self._over_limits(plan), *self._stops_system(plan)]
        found += [Violation("test_intervals", fault) for fault in self.intervals.faults(plan)]
        return [*found, *self._overloads(plan)] if with_timetable and not barred else found

    def is_feasible(self, plan: Ints) -> bool:
        """Like `violations`, but quicker, since it does not work out which jobs clash."""
        if self.violations(plan, with_timetable=False):
            return False
        return self.shutdown is None or not any(self.shutdown.overloads(self.actions_of(plan)))

    def _left_out(self, plan: Ints) -> Iterator[Violation]:
        for key, forced in (("must", self.must & ~self.due), ("max_interval", self.due)):
            if len(left_out := np.flatnonzero(forced & ~self.is_action[plan])):
                yield Violation(key, f"it leaves out {self.ids(left_out)}, which `{key}` demands")

    def _over_limits(self, plan: Ints) -> Iterator[Violation]:
        budget, hours, crew = self.situation.budget, self.situation.hours, self.situation.crew
        if budget is not None and (spend := self.spend(plan)) > exact(budget):
            limit = f"the `budget` of {format_amount(budget)}"
            yield Violation("budget", f"it costs {format_amount(spend)}, over {limit}")
        if hours is not None and (labour := self.labour(plan)) > exact(hours):
            limit = f"the `hours` limit of {format_amount(hours)}"
            yield Violation("hours", f"it takes {format_amount(labour)} hours, over {limit}")
        if crew is not None and (jobs := len(self.chosen(plan))) > crew:
            yield Violation("crew", f"it needs a crew of {jobs}, and the `crew` is {crew}")

    def _overloads(self, plan: Ints) -> Iterator[Violation]:
        if self.shutdown_rules is not None and self.shutdown is not None:
            for overload in self.shutdown.overloads(self.actions_of(plan)):
                yield Violation("timetable", self.shutdown_rules.why_overloaded(overload))

    def _stops_system(self, plan: Ints) -> Iterator[Violation]:
        if cut := self._cut_set_in(plan):
            parts = f"{self.ids(cut)} together" if len(cut) > 1 else self.ids(cut)
            yield Violation(
                "keep-running", f"stopping {parts} would stop the system, which must keep running"
            )

    def _cut_set_in(self, plan: Ints) -> list[int]:
        """A minimal set of idle and chosen components that breaks the keep-running rule, if any does."""
        stopped, structure = self.context.idle.copy(), self.context.structure
        alone = np.flatnonzero(self.stops_alone[plan])
        if len(alone):
            stopped[alone[0]] = True
        elif not self.run_together or structure.works_without(stopped := stopped | self.is_action[plan]):
            return []
        return minimal_cut_set(structure.static.wiring, np.flatnonzero(stopped).tolist())


# Dates and units leave this much rounding in a time.
ROUNDING = 1e-12


def _exceeds_interval(context: DecisionContext, times: Floats | float) -> Flags:
    return np.asarray(times > context.components.numbers["max_interval"] * (1 + ROUNDING))


def due_now(context: DecisionContext) -> Flags:
    """The components that would pass their limit before the mission ends, unless they get PM now."""
    ages = context.components.given("age", context.situation.time)
    return _exceeds_interval(context, ages + (context.situation.mission or 0.0))


def due_again(context: DecisionContext) -> Flags:
    """The components that would pass their limit before the mission ends even with PM now."""
    return _exceeds_interval(context, context.situation.mission or 0.0)
