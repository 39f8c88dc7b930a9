"""The usual ways to plan, each written as a rule that decides one stop."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, denoised, first_best
from pmopt.errors import InputError
from pmopt.measures.table import MEASURES
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.failures import outages_of
from pmopt.runtime.clock import Clock
from pmopt.scheduling.heuristics.draft_schedule import Rule, Step
from pmopt.scheduling.problem.forecast import Outlook
from pmopt.scheduling.problem.problem import ScheduleProblem
from pmopt.scheduling.problem.rules import NOTHING, START
from pmopt.selection.problem.amounts import largest_within
from pmopt.selection.problem.chances import RowChances
from pmopt.selection.problem.least_plan import least_plan
from pmopt.selection.problem.objectives import Cost
from pmopt.selection.problem.problem import Problem
from pmopt.selection.problem.rules import Rules
from pmopt.selection.problem.stations import Stations
from pmopt.selection.solve import run_solver

INTERVALS_TRIED = 16
FALLBACK_MEASURE = "improvement"


class _Baseline:
    def __init__(self, problem: ScheduleProblem) -> None:
        self._problem, self._rules, self._times = problem, problem.rules, problem.timeline.times

    def _strongest(self, is_open: Flags) -> Ints:
        """Each part's open job with the largest effect, the cheapest in a tie, or NOTHING if it has none."""
        rules = self._rules
        order = np.lexsort((-rules.cost, -np.nan_to_num(rules.jobs.probability), rules.jobs.effect))
        jobs = first_best(np.where(is_open, np.argsort(order), -1.0), rules.job_starts)
        return np.where(is_open[jobs], jobs, NOTHING)

    def _fill(self, step: Step, is_open: Flags, priority: Floats, is_wanted: Flags) -> None:
        """Add the repairs, and then the wanted parts' jobs by priority, skipping those that do not fit."""
        jobs, priority = self._strongest(is_open), np.where(step.needs_repair, np.inf, priority)
        parts = np.flatnonzero((is_wanted | step.needs_repair) & (jobs != NOTHING))
        for part in parts[np.argsort(-denoised(priority[parts]), kind="stable")].tolist():
            step.draft.try_job(step.stop, int(jobs[part]))


class OwnInterval(_Baseline):
    """Maintains each part at the interval with its least long-run cost rate, the most overdue first."""

    def __call__(self, step: Step) -> None:
        now, gap = self._times[step.stop], self._times[step.stop + 1] - self._times[step.stop]
        since = now - np.where(step.last == START, -self._rules.ages, self._times[step.last])
        overdue = np.where(since > 0, (since + gap / 2) / self._intervals, 0.0)
        self._fill(step, step.is_open, overdue, overdue > 1)

    @cached_property
    def _intervals(self) -> Floats:
        """Each part's best interval, which is infinite if the part is best left alone."""
        problem, rules = self._problem, self._rules
        jobs = self._strongest(~rules.is_repair)
        lengths, costs = self._by_lives() if problem.interval_costs is None else self._by_own_costs()
        if problem.counts_spend:
            costs = costs + rules.cost[jobs, None]
        rates = costs / lengths
        best = len(lengths) - 1 - denoised(rates)[:, ::-1].argmin(axis=1)
        return np.where(best == len(lengths) - 1, np.inf, lengths[best])

    def _by_lives(self) -> tuple[Floats, Floats]:
        problem, context = self._problem, self._rules.context
        longest = self._times[-1] + np.median(self._rules.ages)
        lengths = np.geomspace(np.diff(self._times).min(), 2 * longest, INTERVALS_TRIED)
        shares, alone = problem.spares.shares, problem.forecast.left_alone
        of_plant = problem.down_prices(alone).sum(axis=(1, 2)) / self._times[-1]
        price = (
            problem.failure_costs + (of_plant / shares + problem.own_downtime_costs) * problem.repair_times
        )
        new, counts = context.condition.rejuvenated(np.ones(1)), []
        for length in lengths.tolist():
            Clock.in_force().check()
            counts.append(outages_of(new, length * shares, context.situation.repair).failures)
        costs = price[:, None] * np.transpose(counts)
        if len(parts := np.flatnonzero(context.tests.is_hidden)):
            costs[parts] = self._of_hidden_failures(parts, lengths)
        return lengths, costs

    def _of_hidden_failures(self, parts: Ints, lengths: Floats) -> Floats:
        """The loss over each length after PM at the first stop. Past the horizon it keeps its last rate."""
        problem, timeline = self._problem, self._problem.timeline
        renewed = Outlook(problem.forecast.renewed.table[parts, 0])
        prices = problem.down_prices(problem.forecast.left_alone)[parts]
        losses = problem.own_losses(parts, renewed) + (prices * renewed.curve).sum(axis=2)
        rates = losses / timeline.lengths / (timeline.discounts if problem.counts_spend else 1)
        starts = self._times[:-1] - self._times[0]
        within = np.clip(lengths[:, None] - starts, 0, np.append(np.diff(starts), np.inf))
        return np.asarray(rates[:, timeline.lead :] @ within.T)

    def _by_own_costs(self) -> tuple[Floats, Floats]:
        assert self._problem.interval_costs is not None
        costs = np.where(self._problem.possible, self._problem.interval_costs, np.inf)
        return self._times[1:] - self._times[0], costs[:, 1, 1:]


class GreedyIndex(_Baseline):
    """Takes parts in the order of an importance measure, at the ages they would have if none had failed."""

    def __call__(self, step: Step) -> None:
        is_open = step.is_open & self._problem.forecast.is_changed_by_work[self._rules.jobs.component]
        if is_open.any():
            values = MEASURES[self._measure].of_components(self._context_at(step))
            self._fill(step, is_open, values, values > 0)

    @cached_property
    def _measure(self) -> str:
        return measure_for_ranking(self._problem)

    def _context_at(self, step: Step) -> DecisionContext:
        rules, timeline = self._rules, self._problem.timeline
        parts, effects = rules.context.condition, np.append(rules.jobs.effect, 0.0)
        shares = self._problem.spares.shares
        parts = parts._replace(age=parts.age + timeline.times[0] * shares)
        for stop in range(step.stop):
            parts = parts.rejuvenated(effects[step.draft.work[stop]])
            parts = parts._replace(age=parts.age + timeline.lengths[timeline.lead + stop] * shares)
        is_fixed = parts.has_fixed_probability
        if self._measure == FALLBACK_MEASURE:
            is_fixed = is_fixed | rules.context.tests.is_hidden
        if is_fixed.any():
            done = np.where(np.arange(len(timeline))[:, None] < step.stop, step.draft.work, NOTHING)
            parts = parts.failing_with(
                is_fixed, self._problem.forecast.of(done).down[:, timeline.lead + step.stop]
            )
        context = DecisionContext(rules.at_stop[step.stop].context.instance)
        context.condition, context.structure = parts, rules.context.structure
        return context


def measure_for_ranking(problem: ScheduleProblem) -> str:
    """The situation's objective, if that is a measure and the plant has its data."""
    context = problem.rules.at_stop[0].context
    if context.situation.objective in MEASURES:
        with suppress(InputError):
            MEASURES[context.situation.objective].of_components(DecisionContext(context.instance))
            return context.situation.objective
    return FALLBACK_MEASURE


class _NextPeriod(Cost):
    """The loss in one period, as the objective of a plan for one stop. `down` goes by [point, row].

    A spare is taken as a running part, with the chance of being down that it has at its own age.
    """

    def __init__(
        self, rules: Rules, problem: ScheduleProblem, loss: Floats, down: Floats, period: int, weight: float
    ) -> None:
        super().__init__("the next period", rules)
        self.spend_weight = float(problem.counts_spend)
        self.linear = -(loss + self.spend_weight * rules.cost)
        if weight:
            structure = self.structure.static
            down, weights = problem.sampling.on_common_points(down, rules.owner, period)
            parts = structure.factors if len(problem.stations.events) else problem.stations.parts
            self._stations = Stations(structure, parts, weights)
            self.chances, self.weights = RowChances(1 - down, down), weight * weights


class StopByStop(_Baseline):
    """Takes the optimal plan for each next period alone, unless it gains less than the stop costs."""

    def __call__(self, step: Step) -> None:
        problem, stop, draft = self._problem, step.stop, step.draft
        is_spare = np.count_nonzero(draft.jobs_at) < problem.timeline.most_stops
        if not (step.is_due.any() or (is_spare and step.is_open.any())):
            return
        loss, down = self._by_row(step)
        owners, size = self._rules.jobs.component, self._rules.size
        is_better = (loss[size:] < loss[owners]) | np.any(down[:, size:] < down[:, owners], axis=0)
        is_alternative = step.is_due[owners] & (draft.work[stop, owners] != np.arange(len(owners)))
        is_choice = step.is_open & (is_better | is_alternative)
        if not is_choice.any():
            return
        rules, period = self._rules_at(step), problem.timeline.lead + stop
        discount = problem.timeline.discounts[period] if problem.counts_spend else 1.0
        objective = _NextPeriod(rules, problem, loss, down, period, problem.down_weights[period] / discount)
        clock = Clock.in_force()
        own = Problem(rules, objective, least_plan(rules), shows_availability=False)
        plan = run_solver(own, "auto", clock).rows
        clock.check()
        gain = objective.score(plan) - objective.score(np.arange(size))
        if step.is_due.any() or gain > problem.stop_costs[stop] / discount:
            draft.replace_stop(stop, np.where(plan >= size, plan - size, NOTHING))

    def _by_row(self, step: Step) -> tuple[Floats, Floats]:
        """For each row of a plan, the next period's undiscounted own loss, and its chances of being down."""
        problem, rules, stop = self._problem, self._rules, step.stop
        parts, owners, period = np.arange(rules.size), rules.jobs.component, problem.timeline.lead + stop
        work = np.where(np.arange(len(step.draft.work))[:, None] < stop, step.draft.work, NOTHING)
        table = np.zeros((1 + len(problem.sampling.rule.weights), rules.size + len(owners)))
        for rank in range(-1, int(np.diff(rules.job_starts).max())):
            jobs = np.minimum(rules.job_starts[:-1] + rank, rules.job_starts[1:] - 1)
            work[stop] = np.where(step.is_open[jobs] & (rank >= 0), jobs, NOTHING)
            outlook = problem.forecast.of(work)
            own_costs = self._own_costs(step, work[stop] != NOTHING)
            loss = problem.own_losses(parts, outlook)[:, period] / problem.timeline.discounts[period]
            rows = rules.size + jobs if rank >= 0 else parts
            table[:, rows] = np.vstack((loss + own_costs, outlook.curve[:, period].T))
        return table[0], table[1:]

    def _own_costs(self, step: Step, is_done: Flags) -> Floats:
        """The user's interval costs, taken as if the horizon came at the next stop."""
        costs, parts, stop = self._problem.interval_costs, np.arange(self._rules.size), step.stop
        if costs is None:
            return np.zeros(self._rules.size)
        done = costs[parts, step.last + 1, stop] + costs[:, stop + 1, stop + 1]
        own = np.where(is_done, done, costs[parts, step.last + 1, stop + 1])
        return np.asarray(np.nan_to_num(own, posinf=0.0) / self._problem.stop_weights[stop])

    def _rules_at(self, step: Step) -> Rules:
        rules, timeline = self._rules, self._problem.timeline
        budgets = [timeline.stops[step.stop].budget]
        if timeline.total_budget is not None:
            elsewhere = rules.total_spend(np.delete(step.draft.work, step.stop, axis=0))
            budgets.append(largest_within(timeline.total_budget, elsewhere))
        budget = min((each for each in budgets if each is not None), default=None)
        own = rules.of_stop(step.stop, budget=budget)
        is_kept = step.draft.work[step.stop, rules.jobs.component] == np.arange(len(rules.cost))
        own.must, own.allowed = step.is_due, np.concatenate((~step.is_due, step.is_open | is_kept))
        return own


BASELINES: dict[str, Callable[[ScheduleProblem], Rule]] = {
    "own-interval": OwnInterval,
    "greedy-index": GreedyIndex,
    "stop-by-stop": StopByStop,
}
