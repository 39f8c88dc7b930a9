"""The rows of a plan whose parts have hidden failures or follow a fault tree's formula, over one mission."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, as_floats, ratio
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.proof_tests.curves import HiddenCurves, HiddenParts, Totals
from pmopt.plant.proof_tests.formulas import FormulaCurves
from pmopt.plant.repair_times import RepairTimes


def hidden_parts(context: DecisionContext, repairs: RepairTimes, is_waiting: Flags) -> HiddenParts:
    """Every component as it is now, as if its failures were hidden. A spare's group counts its repairs."""
    tests, lives, share = context.tests, context.condition, np.ones(context.size)
    if (laws := context.components.tree_laws) is not None:
        lives, share = lives.with_constant_rates(laws.rate), laws.share
    pace = np.where(is_waiting, context.standby.dormancy, 1.0)
    # A part cannot have failed before it was new.
    longest = np.where(context.components.has_age | lives.wears, ratio(lives.age, pace), np.inf)
    since = np.fmin(tests.since, longest) * ~context.idle
    columns = tests.coverage, since, tests.next_test, tests.interval, share, pace, np.zeros(context.size)
    return HiddenParts(lives, repairs.scaled(as_floats(~is_waiting)), *columns)


class HiddenRows:
    """Arrays go by row of `context.futures`. `varies` marks the rows that have curves here.

    A spare that waits has none, since its group follows it. `parts` describes it all the same.
    """

    def __init__(self, context: DecisionContext, laws: RepairTimes, length: float) -> None:
        self._context, self._laws, self.length = context, laws, length
        tests, owners = context.tests, context.row_owners
        tests.require_few_tests(context.components, length)
        is_present = ~context.out_of_service[owners] | context.is_worked
        # An action that states a `probability` leaves a fault tree's event at that, in place of its formula.
        is_stated = ~np.isnan(np.append(np.full(context.size, np.nan), context.actions.probability))
        is_present &= ~(is_stated & (context.components.has_fixed_probability & ~context.idle)[owners])
        self.is_hidden: Flags = tests.is_hidden[owners] & is_present
        self._follows: Flags = tests.follows_formula[owners] & is_present
        self._is_alone: Flags = self.is_hidden & ~context.standby.waits_hidden[owners]
        self.varies: Flags = self._is_alone | self._follows
        self._formulas = FormulaCurves(context.components, context.situation.time, length)

    @cached_property
    def parts(self) -> HiddenParts:
        context, owners = self._context, self._context.row_owners
        parts = hidden_parts(context, self._laws, context.standby.waits_hidden).take(owners)
        lives = parts.lives._replace(age=context.futures.age, level=context.futures.level)
        effects = np.append(np.zeros(context.size), context.actions.effect)
        is_sound = effects > 0
        choice = np.append(np.full(context.size, -1), context.interval_actions.interval)
        chosen = np.array([*(context.situation.test_intervals or ()), np.nan])[choice]
        return parts._replace(
            lives=lives,
            since=np.where(is_sound, 0.0, parts.since),
            first=np.where(choice >= 0, 0.0, parts.first),
            interval=np.where(choice >= 0, chosen, parts.interval),
        )

    def curves_of(self, parts: HiddenParts) -> HiddenCurves:
        return HiddenCurves(parts, self.length, self._context.situation.repair)

    @cached_property
    def _curves(self) -> HiddenCurves:
        return self.curves_of(self.parts.take(self._is_alone))

    @cached_property
    def totals(self) -> Totals:
        """The totals over the mission, which are 0 in the rows that do not vary."""
        found, edges = np.zeros((3, len(self.varies))), np.array([0.0, self.length])
        found[:, self._is_alone] = np.array(self._curves.totals(edges))[..., 0]
        following = self._context.row_owners[self._follows]
        found[1, self._follows] = self._formulas.downtimes(following, edges)[:, 0]
        return Totals(*found)

    def down_at(self, times: Floats) -> Floats:
        """The chances of being down, by [row that varies, time]."""
        down = np.zeros((np.count_nonzero(self.varies), len(times)))
        down[self._is_alone[self.varies]] = self._curves.down_at(times)
        down[self._follows[self.varies]] = self._formulas.down_at(
            self._context.row_owners[self._follows], times
        )
        return down

    def sampler(self, rows: Ints) -> "Sampler":
        """Follows only these rows, and among them any waiting spares as if they were never called."""
        hidden, following = rows[self.is_hidden[rows]], rows[self._follows[rows]]
        return Sampler(
            self.curves_of(self.parts.take(hidden)), self._formulas, self._context.row_owners[following]
        )


class Sampler:
    def __init__(self, curves: HiddenCurves, formulas: FormulaCurves, following: Ints) -> None:
        self._curves, self._formulas, self._following = curves, formulas, np.unique(following)

    def down_at(self, times: Floats) -> Floats:
        return np.vstack((self._curves.down_at(times), self._formulas.down_at(self._following, times)))

    def cuts(self) -> Iterator[tuple[Floats, float]]:
        yield from self._curves.cuts()
        yield from self._formulas.cuts() if len(self._following) else ()
