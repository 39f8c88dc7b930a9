"""An instance at the moment of decision: which parts are idle, and what each action would do."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, as_floats, rise
from pmopt.errors import InputError, spell, spell_call
from pmopt.plant.components import Actions
from pmopt.plant.durations import lasts_at_most
from pmopt.plant.instance import Instance
from pmopt.plant.lifetimes import Condition
from pmopt.plant.proof_tests.intervals import IntervalActions, with_intervals
from pmopt.plant.proof_tests.regime import ProofTests
from pmopt.plant.standby.groups import Standby
from pmopt.structure.system import Evaluation, Structure


class DecisionContext:
    """Facts that measures and solvers share, each worked out when it is first asked for.

    A part is idle if it is failed or out of service. p is a chance of working and q = 1 − p. `purpose` names
    the request in messages about missing data. `constants` overrides which parts are taken out of `structure`
    as sure to work or to fail.
    """

    def __init__(
        self, instance: Instance, purpose: str = "this request", constants: Mapping[int, bool] | None = None
    ) -> None:
        self.instance = instance
        self.purpose = purpose
        self.components = instance.components
        self._constants = constants
        self.situation = instance.situation
        self.size = len(instance.components)
        self.failed = self.components.marked(self.situation.failed)
        self.out_of_service = self.components.marked(self.situation.out_of_service)
        self.idle = self.failed | self.out_of_service

    @property
    def standby(self) -> Standby:
        return self.instance.standby

    @property
    def tests(self) -> ProofTests:
        return self.instance.proof_tests

    @cached_property
    def structure(self) -> Structure:
        """The same modules as `grouped_structure`, with every part taken to run, as the measures do."""
        return self.grouped_structure.static

    @cached_property
    def grouped_structure(self) -> Structure:
        """The structure with the standby groups as its `dependent_groups`.

        It leaves out the components that are sure to work or to fail and cannot be maintained.
        """
        constants = (
            self.certain(~self.components.maintainable) if self._constants is None else self._constants
        )
        whole = self.instance.structure.with_groups(self.standby.groups)
        return whole.given(constants, np.flatnonzero(self.idle).tolist())

    def certain(self, among: Flags) -> dict[int, bool]:
        """Of these components, those whose chance of failure is 0 or 1, and whether each works."""
        lives = self.components.lives
        works = lives.ask(lambda life: life.never_fails)
        is_certain = (works | (lives.has_fixed_probability & (lives.first == 1))) & among & ~self.idle
        is_certain &= ~(self.tests.varies & lives.has_fixed_probability)  # It is certain only at `time`.
        return {row: bool(works[row]) for row in np.flatnonzero(is_certain).tolist()}

    def require_coherent_choices(self, purpose: str) -> None:
        """Refuse a structure that negates a maintainable part, since its maintenance could then do harm."""
        if self.structure.is_coherent:
            return
        components = self.components
        is_open = components.maintainable & ~self.failed & ~components.marked(self.situation.skip)
        is_open &= ~self.instance.without_pm_on_offer
        if rows := [row for row in self.structure.negated if self.tests.is_chosen[row]]:
            raise InputError(
                f"{spell('test_intervals')} needs a system in which more tests can do no harm, but gate "
                f"{self.structure.gate_negating(rows[0])!r} negates {components.ids[rows[0]]}. Give no "
                f"`test_cost` to {components.listed(rows, 20)} or to any part that is tested with them."
            )
        if rows := [row for row in self.structure.negated if is_open[row]]:
            raise InputError(
                f"{purpose} needs a system in which maintenance can do no harm, but gate "
                f"{self.structure.gate_negating(rows[0])!r} negates {components.ids[rows[0]]}. "
                f"Leave {components.listed(rows, 20)} out of the cost table, or use "
                f"{spell('skip')}. {spell_call('rank', measures='birnbaum')} accepts any negation."
            )

    @cached_property
    def is_stopped_by_idle(self) -> bool:
        return not self.structure.works_without(self.idle)

    @property
    def is_down(self) -> bool:
        return self.situation.stopped or self.is_stopped_by_idle

    @cached_property
    def gate(self) -> Flags:
        """The components that can each be stopped for PM without stopping the plant. The papers call it G."""
        self.require_coherent_choices(self.purpose)
        return ~self.idle if self.is_down else ~self.idle & ~self.structure.critical_without(self.idle)

    @cached_property
    def actions(self) -> Actions:
        """Every component's actions: its `jobs`, each with each test interval if that is to be chosen."""
        return self.interval_actions.actions

    @cached_property
    def interval_actions(self) -> IntervalActions:
        now = self.situation
        return with_intervals(self.jobs, self.tests, now.test_intervals or (), now.mission)

    @cached_property
    def is_worked(self) -> Flags:
        """The rows of `futures` in which work is done on the part."""
        return np.append(np.zeros(self.size, dtype=np.bool_), self.interval_actions.job >= 0)

    @cached_property
    def jobs(self) -> Actions:
        """The work on offer for every component. One that is out of service has only the ways to mend it."""
        actions = self.instance.offered_actions
        if not self.out_of_service.any():
            return actions
        return actions.take(~self.out_of_service[actions.component]).merged(self.mends)

    @cached_property
    def mends(self) -> Actions:
        """The ways to mend the parts that are out of service: `repair`, and the actions marked `mends`."""
        parts, numbers = self.components, self.components.numbers
        own = parts.mends.take(self.out_of_service[parts.mends.component])
        as_before = numbers["probability"][own.component] * (1 - own.effect)
        own = own._replace(probability=np.where(np.isnan(own.probability), as_before, own.probability))
        # If the part has another way to mend it, a `repair` without a cost would wrongly look free.
        is_replaced = (own.name == "repair") | np.isnan(numbers["repair_cost"][own.component])
        rows = np.setdiff1d(np.flatnonzero(self.out_of_service), own.component[is_replaced])
        own_trades = np.array(parts.labels["trade"], dtype=object)[rows]
        first_trades = parts.actions.trade[np.searchsorted(parts.actions.component, rows)]
        # Much of a repair time may be waiting, so it implies labour only where the people are stated.
        hours = parts.given("pm_hours", np.where(np.isnan(numbers["pm_people"]), 0.0, np.nan))
        keys = {
            "cost": numbers["repair_cost"][rows],
            "hours": hours[rows],
            "duration": parts.mean_repair_time[rows],
            "effect": np.ones(len(rows)),
            "probability": numbers["probability"][rows],
            "people": numbers["pm_people"][rows],
        }
        names = np.full(len(rows), "repair", dtype=object)
        trades = np.where(own_trades == "", first_trades, own_trades)
        repairs = Actions.of_keys(rows, names, trades, keys, self.instance.units)
        return repairs._replace(has_hours=~np.isnan(numbers["pm_hours"][rows])).merged(own)

    @cached_property
    def action_starts(self) -> Ints:
        return np.searchsorted(self.actions.component, np.arange(self.size + 1))

    def action_costs(self, needed_for: Flags, purpose: str) -> Floats:
        """Each action's cost. It must be given for the marked actions, and is 0 if missing from others."""
        missing = np.zeros(self.size, dtype=np.bool_)
        missing[self.actions.component[np.isnan(self.actions.cost) & needed_for]] = True
        self.components.refuse_missing(missing & ~self.out_of_service, "pm_cost", purpose)
        has_mends = np.isin(np.arange(self.size), self.components.mends.component)
        hint = " to each action that `mends`"
        self.components.refuse_missing(missing & has_mends, "cost", purpose, hint)
        self.components.refuse_missing(missing, "repair_cost", purpose)
        return np.nan_to_num(self.actions.cost)

    @cached_property
    def setup_costs(self) -> Floats:
        return np.array([self.instance.setups.get(name, 0.0) for name in self.components.labels["setup"]])

    @cached_property
    def window(self) -> float:
        window = self.situation.window
        if not isinstance(window, str):
            return np.inf if window is None else window
        if not self.failed.any():
            raise InputError(
                f"`window: repair` needs a failed component. Name one with {spell('failed')}, or give a "
                "number."
            )
        times = self.components.mean_repair_time
        self.components.refuse_missing(np.isnan(times) & self.failed, "repair_time", "`window: repair`")
        return float(times[self.failed].max())

    @cached_property
    def fits_window(self) -> Flags:
        """Whether each action is short enough for the `window`."""
        return lasts_at_most(self.actions.duration, self.window, self.instance.units)

    @cached_property
    def is_nearby(self) -> Flags:
        if not self.situation.nearby:
            return np.ones(self.size, dtype=np.bool_)
        location = np.array(self.components.labels["location"], dtype=object)
        self.components.refuse_missing((location == "") & self.failed, "location", "`nearby`")
        places = set(location[self.failed])
        return np.array([place in places for place in location], dtype=np.bool_)

    @cached_property
    def condition(self) -> Condition:
        """Each part's life as when it runs, and the age that it has reached, which is less if it waits."""
        condition = self.components.condition(self.situation.time, self.purpose)
        return condition._replace(age=condition.age * self.standby.age_share)

    @cached_property
    def condition_after(self) -> Condition:
        """The condition in which each action leaves its part."""
        actions = self.actions
        before = self.condition.take(actions.component)
        lowered = before.first * (1 - actions.effect)
        if (laws := self.components.tree_laws) is not None:  # Work leaves a constant failure rate as it is.
            lowered = np.where((laws.has_test | (laws.rate >= 0))[actions.component], before.first, lowered)
        probability = np.where(np.isnan(actions.probability), lowered, actions.probability)
        return before.rejuvenated(actions.effect).failing_with(before.has_fixed_probability, probability)

    @cached_property
    def chances(self) -> tuple[Floats, Floats]:
        """Each part's p and q at its present age, as the importance measures use them, even if it is idle."""
        return self.condition.reached()

    @cached_property
    def rises(self) -> Floats:
        """Δ: how much each action raises its component's p."""
        p, q = (chance[self.actions.component] for chance in self.chances)
        return rise(p, q, *self.condition_after.reached())

    @cached_property
    def changes_nothing(self) -> Flags:
        """The actions that leave their part's chance of failure as it is, at every time ahead."""
        owners = self.actions.component
        before, after = self.condition.take(owners), self.condition_after
        is_as_worn = np.where(np.isnan(before.level), after.age == before.age, after.level == before.level)
        is_as_good = is_as_worn | ~self.components.wears[owners]
        is_same = np.where(before.has_fixed_probability, after.first == before.first, is_as_good)
        tests = self.tests
        may_have_failed = (tests.since > 0) | ((tests.coverage < 1) & (self.condition.age > 0))
        is_same &= ~((tests.is_hidden & may_have_failed)[owners] & (self.actions.effect > 0))
        return np.asarray(is_same & ~self.out_of_service[owners] & (self.interval_actions.interval < 0))

    @cached_property
    def evaluation(self) -> Evaluation:
        return self.structure.evaluate(*self.chances)

    @cached_property
    def row_owners(self) -> Ints:
        """The component that each row of `futures` belongs to."""
        return np.concatenate((np.arange(self.size), self.actions.component))

    @cached_property
    def futures(self) -> Condition:
        """The conditions at the start of the mission: a row per part left alone, then a row per action."""
        replaced = self.failed & (self.situation.repair == "replace")
        alone = self.condition.rejuvenated(as_floats(replaced)).failing_with(self.out_of_service, 1.0)
        owners = self.actions.component
        # A failed part takes no action, so its rows repeat what its repair gives.
        rows = np.where(
            self.failed[owners] | ~self.is_worked[self.size :], owners, self.size + np.arange(len(owners))
        )
        return alone.followed_by(self.condition_after).take(np.concatenate((np.arange(self.size), rows)))

    @property
    def knows_mission(self) -> bool:
        all_fixed = bool(np.all(self.components.has_fixed_probability))
        return self.components.has_lives and (self.situation.mission is not None or all_fixed)

    @cached_property
    def mission_chances(self) -> tuple[Floats, Floats]:
        """The chances of lasting and of not lasting the mission, for each row of `futures`."""
        futures = self.futures
        if not self.knows_mission:
            raise InputError(
                f"{self.instance.source}: {self.purpose} needs a `mission`, the time ahead over which "
                f"reliability is judged. Add it to `situation`, or pass {spell('mission')}."
            )
        p, q = futures.lasting(np.array([self.situation.mission or 0.0]))
        return p[0], q[0]
