"""The forecast for a plant with hidden failures. The tests keep their own calendar, whatever PM is done."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pmopt.arrays import Flags, Floats
from pmopt.plant.proof_tests.formulas import FormulaCurves
from pmopt.plant.proof_tests.rows import hidden_parts
from pmopt.runtime.clock import Clock
from pmopt.scheduling.problem.forecast import Event, Forecast, History, Outlook
from pmopt.scheduling.problem.hidden_part import GRID_AGES, HiddenPart
from pmopt.scheduling.problem.rules import ScheduleRules
from pmopt.scheduling.problem.sampling import Sampling
from pmopt.scheduling.problem.spares import HiddenCalls


class HiddenForecast(Forecast):
    """The other parts have the forecast of a plant whose failures are all seen. A tested spare needs both."""

    def __init__(self, rules: ScheduleRules, sampling: Sampling, calls: HiddenCalls) -> None:
        super().__init__(rules, sampling)
        self._seen, self._calls, context = Forecast(rules, sampling), calls, rules.context
        self._tests, owners = (tests := context.tests), rules.jobs.component
        parts = hidden_parts(context, sampling.laws, calls.is_waiting)
        lives = parts.lives._replace(age=rules.parts.age, level=rules.parts.level)
        self._hidden = parts._replace(lives=lives, calls=calls.earlier)
        self._followed: dict[int, HiddenPart] = {}
        self._formula_tables: dict[int, Floats] = {}

        # If tests find every failure and nothing wears, any PM leaves the part as good as new.
        is_ageless = ~lives.wears & (tests.coverage == 1)
        own = np.where(is_ageless[owners], np.ceil(rules.jobs.effect), rules.jobs.effect)
        own = np.where(tests.follows_formula[owners] & ~rules.is_repair, 0.0, own)
        self._effects = np.where(tests.varies[owners], own, self._effects)
        states_none = tests.varies[owners] & (rules.is_repair | ~rules.parts.has_fixed_probability[owners])
        self._probabilities = np.where(states_none, -1.0, self._probabilities)
        has_history = ((self._effects < 1) | (self._probabilities >= 0)) & rules.offered.any(axis=0)
        remembers = np.isin(np.arange(rules.size), owners[has_history])
        self.remembers: Flags = np.where(tests.varies, remembers, self.remembers)
        sampling.require_few_values(rules.size + GRID_AGES * int(np.sum(remembers & tests.is_hidden)))

    @property
    def is_changed_by_work(self) -> Flags:
        return np.asarray(self._seen.is_changed_by_work | self._tests.varies)

    @cached_property
    def left_alone(self) -> Outlook:
        table = self._seen.left_alone.table.copy()
        for part in np.flatnonzero(self._tests.varies).tolist():
            table[part] = self._tables_after(part, [()])[0]
        return Outlook(table)

    @cached_property
    def renewed(self) -> Outlook:
        table = self._seen.renewed.table.copy()
        renewals = [(Event(stop, 1.0),) for stop in range(len(self._timeline))]
        for part in np.flatnonzero(self._tests.varies).tolist():
            table[part] = self._tables_after(part, renewals)
        return Outlook(table)

    def _tables_after(self, part: int, histories: Sequence[History]) -> list[Floats]:
        if not self._tests.varies[part]:
            return self._seen._tables_after(part, histories)
        known = self._known[part]
        for history in histories:
            if history not in known:
                Clock.in_force().check()
                known[history] = self._table_after(part, history)
        return [known[history] for history in histories]

    def _table_after(self, part: int, history: History) -> Floats:
        if not history and self._rules.context.out_of_service[part]:
            return self._standing(1.0)
        if history and history[-1].probability >= 0:
            return self._standing(history[-1].probability)
        if self._tests.follows_formula[part]:
            if part not in self._formula_tables:  # No history changes it.
                self._formula_tables[part] = self._by_formula(part)
            return self._formula_tables[part]
        covered, missed = self._part(part).causes_after(history)
        table = covered.copy()
        table[:, 1:] += (1 - covered[:, 1:]) * missed[:, 1:]
        if self._calls.is_waiting[part]:
            return self._with_calls(part, history, table, missed[:, 1])
        return np.asarray(table * self._hidden.share[part])

    def _times_of(self, part: int) -> Floats | None:
        return self._sampling.times[part] if self._sampling.is_grouped[part] else None

    def _part(self, part: int) -> HiddenPart:
        if part not in self._followed:
            own, times = self._hidden.take([part]), self._times_of(part)
            self._followed[part] = HiddenPart(own, self._timeline, self._sampling.repair, times, self._shape)
        return self._followed[part]

    def _by_formula(self, part: int) -> Floats:
        context, timeline, table = self._rules.context, self._timeline, np.zeros(self._shape)
        curves = FormulaCurves(context.components, context.situation.time, timeline.horizon)
        rows = np.array([part])
        table[:, 1:] = (curves.downtimes(rows, timeline.edges)[0] / timeline.lengths)[:, None]
        if (times := self._times_of(part)) is not None:
            table[:, 2:] = curves.down_at(rows, times.ravel()).reshape(times.shape)
        return table

    def _with_calls(self, part: int, history: History, waiting: Floats, missed: Floats) -> Floats:
        """A spare's chance at a point is that of letting its group down in a call that comes then."""
        if history and not self._parts.wears[part]:
            running = self._seen.renewed.table[part, history[-1].stop]
        else:
            running = self._seen._tables_after(part, [history])[0]
        calls, lengths, table = self._calls, self._timeline.lengths, waiting.copy()
        in_calls = 1 - self._hidden.pace[part] / self._sampling.shares[part]
        table[:, 0] += in_calls * running[:, 0] + calls.frequency[part] * lengths * missed
        table[:, 1] += table[:, 0] * self._sampling.laws.mean[part] / lengths
        table[:, 2:] += calls.exposure[part] * running[:, 2:]
        table[:, 1:] = np.minimum(table[:, 1:], 1.0)
        return table
