"""What makes a plan feasible, and the exact check that every plan passes before it is shown.

A plan is an array with one row number for each component: the component's own number if it
is left alone, or the count of components plus the number of the action that it takes.
"""

import copy
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.errors import listed
from pmopt.plant.moment import Moment
from pmopt.selection.problem.amounts import exact, exact_sum, shown, units_within, whole_units
from pmopt.selection.problem.limits import Resource


class Violation(NamedTuple):
    constraint: str
    message: str


class Rules:
    def __init__(self, moment: Moment) -> None:
        moment.require_coherent_choices("Planning")
        self.moment = moment
        self.size = moment.size
        self.situation = situation = moment.situation
        components, actions = moment.components, moment.actions
        self.owner: Ints = np.concatenate((np.arange(self.size), actions.component))
        self.is_action: Flags = np.arange(len(self.owner)) >= self.size
        self.is_stopped: Flags = self.is_action | moment.idle[self.owner]
        self.must = components.marked(situation.must)
        self.bars: dict[str, Flags] = {
            "failed": moment.failed[actions.component],
            "table": ~components.maintainable[actions.component],
            "skip": components.marked(situation.skip)[actions.component],
            "nearby": ~moment.is_nearby[actions.component],
            "window": actions.duration > moment.window,
        }
        offered = ~np.any(list(self.bars.values()), axis=0)
        self.allowed: Flags = np.concatenate((~self.must, offered))
        costs = moment.action_costs(offered & (situation.budget is not None), "a budget")
        self.cost: Floats = np.concatenate((np.zeros(self.size), costs))
        self.hours: Floats = np.concatenate((np.zeros(self.size), actions.hours))

        self.setup_names = list(moment.instance.setups)
        self.setup_cost = np.array(list(moment.instance.setups.values()), dtype=np.float64)
        numbers = {name: number for number, name in enumerate(self.setup_names)}
        own = np.array([numbers.get(name, -1) for name in components.setup], dtype=np.int64)
        self.setup: Ints = np.where(self.is_action, own[self.owner], -1)

        self.must_run = not moment.is_down
        # With one job at a time, the rule bars single components and nothing more.
        self.run_together = self.must_run and not situation.one_at_a_time
        self.stops_alone: Flags = self.is_action & ~(moment.gate | moment.idle)[self.owner]

    @cached_property
    def allowed_actions(self) -> Ints:
        return np.flatnonzero(self.allowed & self.is_action)

    @cached_property
    def resources(self) -> list[Resource]:
        free = np.zeros(len(self.setup_cost))
        amounts = {
            "budget": (self.cost, self.setup_cost),
            "hours": (self.hours, free),
            "crew": (1.0 * self.is_action, free),
        }
        resources = []
        for name, (rows, setups) in amounts.items():
            if (limit := getattr(self.situation, name)) is not None:
                units, unit = whole_units(np.concatenate((rows * self.allowed, setups)))
                capacity = min(units_within(limit, unit), int(units.sum()))
                resources.append(Resource(name, units[: len(rows)], units[len(rows) :], capacity, unit))
        return resources

    def resource(self, name: str) -> Resource:
        return next(resource for resource in self.resources if resource.name == name)

    def with_lower_budget(self, budget: float) -> "Rules":
        """The same rules with a smaller budget than they already have, without working them out again."""
        money, *others = self.resources
        lower = copy.copy(self)
        lower.situation = replace(self.situation, budget=budget)
        lower.resources = [
            money._replace(capacity=min(units_within(budget, money.unit), money.capacity)),
            *others,
        ]
        return lower

    def chosen(self, plan: Ints) -> Ints:
        return plan[plan >= self.size]

    def setups_of(self, plan: Ints) -> Ints:
        setups = self.setup[plan]
        return np.unique(setups[setups >= 0])

    def spend(self, plan: Ints) -> Decimal:
        return exact_sum(
            [*self.cost[self.chosen(plan)].tolist(), *self.setup_cost[self.setups_of(plan)].tolist()]
        )

    def labour(self, plan: Ints) -> Decimal:
        return exact_sum(filter(None, self.hours[self.chosen(plan)].tolist()))

    def ids(self, components: Any) -> str:
        return listed([self.moment.components.ids[component] for component in components])

    def why_barred(self, row: int) -> Violation | None:
        action, name = row - self.size, self.ids([self.owner[row]])
        reasons = {
            "failed": f"{name} is in `failed`, so it is being repaired and takes no PM",
            "table": f"{name} has no row in a cost table",
            "skip": f"{name} is in `skip`",
            "nearby": f"{name} is not at a failed component's location, as `nearby` demands",
            "window": f"the work on {name} lasts {shown(self.moment.actions.duration[action])}, "
            f"longer than the `window` of {shown(self.moment.window)}",
        }
        return next(
            (Violation(bar, reasons[bar]) for bar, barred in self.bars.items() if barred[action]), None
        )

    def violations(self, plan: Ints) -> list[Violation]:
        """Every rule that a plan breaks, from the data as written and not from any solver's model of it."""
        situation, chosen = self.situation, self.chosen(plan)
        found = [bar for row in chosen[~self.allowed[chosen]].tolist() if (bar := self.why_barred(row))]
        if len(left_out := np.flatnonzero(self.must & (plan < self.size))):
            found.append(Violation("must", f"it leaves out {self.ids(left_out)}, which `must` demands"))
        if situation.budget is not None and (spend := self.spend(plan)) > exact(situation.budget):
            found.append(
                Violation(
                    "budget", f"it costs {shown(spend)}, over the `budget` of {shown(situation.budget)}"
                )
            )
        if situation.hours is not None and (labour := self.labour(plan)) > exact(situation.hours):
            found.append(
                Violation(
                    "hours",
                    f"it takes {shown(labour)} hours, over the `hours` limit of {shown(situation.hours)}",
                )
            )
        if situation.crew is not None and len(chosen) > situation.crew:
            found.append(
                Violation("crew", f"it needs a crew of {len(chosen)}, and the `crew` is {situation.crew}")
            )
        if cut := self._cut_set_in(plan):
            together = " together" if len(cut) > 1 else ""
            found.append(
                Violation(
                    "keep-running",
                    f"stopping {self.ids(cut)}{together} would stop the system, which must keep running",
                )
            )
        return found

    def _cut_set_in(self, plan: Ints) -> list[int]:
        """A minimal set of idle and chosen components that breaks the keep-running rule, if any does."""
        stopped, structure = self.moment.idle.copy(), self.moment.structure
        alone = np.flatnonzero(self.stops_alone[plan])
        if len(alone):
            stopped[alone[0]] = True
        elif not self.run_together or structure.works_without(stopped := stopped | (plan >= self.size)):
            return []
        running, cut = structure.running_without(np.flatnonzero(stopped).tolist()), []
        for component in np.flatnonzero(stopped).tolist():
            running.restart(component)
            if running.works:
                running.stop(component)
                cut.append(component)
        return cut
