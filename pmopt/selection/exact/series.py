"""The parts in series at the top of a system, as the groups of one multiple-choice knapsack."""

import math
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints, log_of, owners_of, starts_of
from pmopt.runtime.progress import listening, report_score, with_score_offset
from pmopt.selection.exact.module_choices import ChoiceLister, Choices, Trail, options_behind
from pmopt.selection.exact.tables import knapsack_of
from pmopt.selection.problem.knapsack import Engine, Knapsack, solve_within
from pmopt.selection.problem.objectives import Cost, IndexSum, OverStations
from pmopt.selection.problem.problem import Problem
from pmopt.solvers.stopping import SearchResult, StoppingRule, UnsupportedProblem, is_closed


class SeriesKnapsack(NamedTuple):
    """The first groups are single components, whose options are `singles`. Each trail has a later group."""

    problem: Problem
    knapsack: Knapsack
    log_reliability: Floats
    singles: Ints
    trails: list[Trail]
    # Whether the picks may give the members of a test group different intervals.
    splits_test_groups: bool

    def plans(self, picks: Ints) -> Ints:
        """The plan for these picks. If they have a second axis, there is a plan in each column."""
        first = len(picks) - len(self.trails)
        within = (picks[first:].T - self.knapsack.starts[first:-1]).T
        pairs = zip(self.trails, within, strict=True)
        behind = np.array([each for pair in pairs for each in options_behind(*pair)], dtype=np.int64)
        options = np.concatenate((self.singles[picks[:first]], behind.reshape(-1, *picks.shape[1:])))
        return self.problem.options.plan_of(options)

    def additive(self) -> Knapsack:
        """The knapsack for an objective whose score is a sum over the groups."""
        return self.knapsack._replace(value=self.knapsack.value + self.log_reliability)


def is_separable(problem: Problem) -> bool:
    return isinstance(problem.objective, IndexSum | OverStations)


def series_knapsack(lister: ChoiceLister) -> SeriesKnapsack:
    problem, structure = lister.problem, lister.problem.structure
    if not is_separable(problem):
        raise UnsupportedProblem(f"`{problem.objective.name}` does not add up over the parts of a series")
    whole, (p, q), weights = problem.options.knapsack, problem.chances, problem.objective.weights
    owners, combinations = owners_of(whole.starts), problem.objective.combinations
    factors: tuple[int, ...] = ()
    outside = lister.parts_for(range(structure.size))
    if p.shape[1]:
        lister.list_factors()
        factors, outside = problem.factors, lister.loose
    is_factor = np.isin(np.arange(structure.size), factors)
    is_single = is_factor | np.isin(np.arange(structure.size), outside)
    in_table = lister.test_group_of >= 0
    if combinations:
        in_table |= combinations.is_member
    is_single &= ~in_table
    tables = [
        lister.keep_running(lister.factor(part))
        for part in factors
        if part >= structure.size or in_table[part]
    ]
    columns = p.shape[1] - max(len(weights) - 1, 0)
    tables = lister.joined(
        tables + [lister.always_working(lister.part(part), columns) for part in outside if in_table[part]]
    )
    logs = [
        log_of(*table.chances[:, :, 0, 0].T) if len(weights) else np.zeros(len(table)) for table in tables
    ]
    own_logs = np.zeros(len(owners))
    if len(weights):  # A part that is a station by itself has the same chances at every time.
        own_logs = np.where(is_factor[owners], log_of(p[:, 0], q[:, 0]), 0.0)

    # The single components go in as one table, which is then cut into a group for each.
    singles = np.flatnonzero(is_single[owners])
    opens = {number: np.isin(singles, setup.choices) for number, setup in enumerate(whole.setups)}
    together = Choices(whole.sums()[singles], whole.actions[singles], np.zeros(0), opens, {}, singles)
    knapsack, _ = knapsack_of(problem, [together, *tables])
    starts = starts_of([*np.diff(whole.starts)[is_single], *map(len, tables)])
    knapsack = knapsack._replace(starts=starts, setups=tuple(s for s in knapsack.setups if len(s.choices)))
    log_reliability = np.concatenate([own_logs[singles], *logs])
    trails, is_split = [table.trail for table in tables], any(table.shared for table in tables)
    return SeriesKnapsack(problem, knapsack, log_reliability, singles, trails, is_split)


def solve_series(parts: SeriesKnapsack, engine: Engine, stopping: StoppingRule) -> SearchResult:
    if isinstance(parts.problem.objective, Cost) and len(parts.problem.objective.weights):
        found = _minimise_cost(parts, engine, stopping)
    else:
        with with_score_offset(parts.problem.options.offset):
            found = solve_within(parts.additive(), parts.log_reliability > -math.inf, engine, stopping)
        found = found._replace(bound=found.bound + parts.problem.options.offset)
    if found.picks is None:
        # If that is proven, the system fails whatever is done, and the least plan is as good as any.
        return SearchResult(parts.problem.baseline, found.bound, found.is_proven)
    return SearchResult(parts.plans(found.picks), found.bound, found.is_proven)


class _Tangent(NamedTuple):
    """The result of one knapsack, which shows that no plan's L + slope·S exceeds `height`."""

    slope: float
    height: float
    log_reliability: float


def _minimise_cost(parts: SeriesKnapsack, engine: Engine, stopping: StoppingRule) -> SearchResult:
    """Maximise L + W·(e^S − 1), for the linear value L, the log reliability S and the outage cost W.

    L and S both add up over the groups. e^S is convex, so the best plan also maximises L + μ·S at its own
    slope μ = W·e^S. That maximum is convex in μ, so the knapsacks at two slopes bound all the slopes between
    them, and few knapsacks are needed.
    """
    knapsack, logs, offset = parts.knapsack, parts.log_reliability, parts.problem.options.offset
    outage = parts.problem.objective.price
    best, best_score = None, -math.inf
    least_cost: float | None = None

    def allowance(score: float) -> float:
        """Each knapsack gets a share of the allowed gap, taken on the least cost that the first shows."""
        return stopping.allowance(score + offset if least_cost is None else least_cost) / 4

    def solve_at(slope: float) -> _Tangent:
        nonlocal best, best_score
        kept = (logs > -math.inf) | (slope == 0)
        value = knapsack.value + slope * np.where(logs > -math.inf, logs, 0.0)
        share = StoppingRule(stopping.clock, allowance)
        with listening(None):
            found = solve_within(knapsack._replace(value=value), kept, engine, share)
        total_log = -math.inf if found.picks is None else float(logs[found.picks].sum())
        if (score := knapsack.total(found.picks) + offset + outage * math.expm1(total_log)) > best_score:
            best, best_score = found.picks, score
            report_score(score)
        return _Tangent(slope, found.bound + offset, total_log)

    def ceiling(tangent: _Tangent) -> float:
        """The most that a plan with this slope can score."""
        if tangent.slope == 0:
            return tangent.height - outage
        shortfall = math.log(tangent.slope / outage)
        return tangent.height + outage * math.expm1(shortfall) - tangent.slope * shortfall

    def between(low: _Tangent, high: _Tangent) -> float:
        """The most that a plan with a slope between these two can score.

        The chord of the two heights, plus a concave term, peaks where e^S matches the chord's slope.
        """
        if not math.isfinite(low.height + high.height):
            return max(ceiling(low), high.height)
        chord = (high.height - low.height) / (high.slope - low.slope)
        peak = min(max(outage * math.exp(min(chord, 0.0)), low.slope), high.slope)
        return ceiling(_Tangent(peak, high.height - chord * (high.slope - peak), chord))

    low = solve_at(0.0)
    least_cost = low.height if math.isfinite(low.height) else 0.0
    pending = [(low, solve_at(outage))] if outage > 0 else []
    bound = ceiling(low)
    while pending:
        low, high = pending.pop(max(range(len(pending)), key=lambda index: between(*pending[index])))
        limit, middle = between(low, high), _crossing(low, high)
        report_score(bound=max(bound, limit))
        can_split = low.slope < middle < high.slope
        if limit <= stopping.to_beat(best_score) or stopping.clock.expired or not can_split:
            bound = max(bound, limit)
        else:
            tangent = solve_at(middle)
            pending += [(low, tangent), (tangent, high)]
    return SearchResult(best, max(bound, best_score), is_closed(best_score, bound))


def _crossing(low: _Tangent, high: _Tangent) -> float:
    """The slope at which the two plans tie, where a third is likeliest to beat both, or else the middle."""
    turn = high.log_reliability - low.log_reliability
    if math.isfinite(turn) and turn > 0:
        lead = low.height - high.height + high.log_reliability * (high.slope - low.slope)
        slope = low.slope + lead / turn
        if low.slope < slope < high.slope:
            return slope
    return (low.slope + high.slope) / 2
