"""Solves a multiple-choice knapsack by dynamic programming over an expanding core.

It starts from the picks of the Lagrangian relaxation, and lets one group after another deviate from them. The
groups whose deviations have the least reduced cost per unit of resource come first. A partial solution is
dropped once its reduced costs show that it cannot beat the incumbent, so few groups are ever touched.
"""

import math

import numpy as np

from pmopt.arrays import Ints, owners_of, ratio
from pmopt.runtime.progress import listening, log, report_score
from pmopt.selection.exact.dominance import undominated_in_first_resource
from pmopt.selection.exact.lagrangian import least_rates, relax, with_action_limit
from pmopt.selection.problem.knapsack import Knapsack, solve_within
from pmopt.solvers.stopping import SearchResult, StoppingRule, UnsupportedProblem, is_closed

# A pass keeps at most so many states, as a beam search does. The first that never exceeds its width is exact.
FIRST_WIDTH, FIRST_STEPS = 200, 250
WIDTHS = (4_000, 80_000, 1_500_000)
MOST_STORED = 120_000_000
MOST_CANDIDATES = 20_000_000


def solve_by_programme(knapsack: Knapsack, stopping: StoppingRule) -> SearchResult:
    if knapsack.setups:
        return _branch_on_setups(knapsack, stopping)
    core = first_pass(knapsack, stopping)
    for width in WIDTHS:
        if core.is_complete or stopping.clock.expired:
            break
        log.debug("The dynamic programme has no proof yet, and now keeps up to %d states.", width)
        core.search(width)
    if not (core.is_complete or stopping.clock.expired):
        raise UnsupportedProblem(f"the dynamic programme needs more than {WIDTHS[-1]:,} states at once")
    return core.found()


def first_pass(knapsack: Knapsack, stopping: StoppingRule) -> "Core":
    """Run one narrow pass on the tighter of two relaxations. Its solution is often proven already."""
    core = Core(knapsack, stopping)
    core.search(FIRST_WIDTH, FIRST_STEPS)
    if not core.is_complete and not stopping.clock.expired:
        tighter = Core(with_action_limit(knapsack, stopping.clock), stopping, core.picks)
        if tighter.room() < core.room() / 2:
            log.debug("A limit on the number of actions more than halves the gap, and is added.")
            core = tighter
            core.search(FIRST_WIDTH, FIRST_STEPS)
    return core


class Core:
    """The dynamic programme for one relaxation. Its passes share the incumbent `picks`."""

    def __init__(self, knapsack: Knapsack, stopping: StoppingRule, known: Ints | None = None) -> None:
        self.knapsack, self._stopping = knapsack, stopping
        self.relaxation = relaxation = relax(knapsack, stopping.clock)
        self.picks = max(relaxation.feasible, known, key=knapsack.total)
        self.score = knapsack.total(self.picks)
        self.is_complete = False
        self._ceiling = relaxation.bound + relaxation.rounding
        value, starts = knapsack.value, knapsack.starts
        self._floor = float(np.minimum.reduceat(value, starts[:-1]).sum())
        # If all values are integers, a better solution is better by at least their greatest common divisor.
        is_whole = bool(np.all(value == np.round(value))) and np.abs(value).sum() < 2**52
        self._step = float(np.gcd.reduce(value.astype(np.int64))) if is_whole else 0.0

        owners = owners_of(starts)
        self._change = knapsack.usage - knapsack.usage[relaxation.base][owners]
        loss = np.where(relaxation.loss <= self.room(), relaxation.loss, np.inf)
        loss[relaxation.base] = np.inf
        moved = np.abs(self._change) @ (relaxation.prices + 1e-300)
        loss_rate = np.minimum.reduceat(np.where(moved > 0, ratio(loss, moved), np.inf), starts[:-1])
        least_loss = np.minimum.reduceat(loss, starts[:-1])
        order = np.flatnonzero(np.isfinite(least_loss))
        self._order = order = order[np.argsort(loss_rate[order], kind="stable")]
        self._least_loss = least_loss[order]
        self._least_loss_ahead = np.minimum.accumulate(np.append(self._least_loss, np.inf)[::-1])[::-1]
        # The least that the groups still to come lose for each unit of a resource that they free, or fill.
        self._loss_to_shed = least_rates(knapsack, loss, -self._change, order)
        self._loss_to_fill = np.minimum(least_rates(knapsack, loss, self._change, order), relaxation.prices)

    def _to_beat(self) -> float:
        if self.score == -math.inf:
            return self._floor - abs(self._floor) * 1e-9 - 1e-300
        return max(self._stopping.to_beat(self.score), self.score + 0.999 * self._step)

    def room(self) -> float:
        """The most reduced cost that a solution can have and still beat the incumbent."""
        return self._ceiling - self._to_beat()

    def found(self) -> SearchResult:
        bound = self._ceiling
        if self._step:
            bound = math.floor(bound / self._step) * self._step
        if self.is_complete:
            proven = -math.inf if self.picks is None else self.score + self._stopping.allowance(self.score)
            bound = min(bound, proven)
        return SearchResult(self.picks, bound, is_closed(self.score, bound))

    def search(self, width: int, most_steps: float = math.inf) -> None:
        """Run one pass that keeps at most `width` states. Set `is_complete` if it proves the incumbent."""
        knapsack, base, loss = self.knapsack, self.relaxation.base, self.relaxation.loss
        spare = (knapsack.capacity - knapsack.usage[base].sum(axis=0))[None, :]
        lost, earned = np.zeros(1), np.zeros(1)
        # Values are only ever added, since a tiny total would not survive subtracting a large term.
        base_values = knapsack.value[base]
        ahead = np.cumsum(np.append(base_values[self._order], 0.0)[::-1])[::-1]
        ahead += np.delete(base_values, self._order).sum()
        history: list[tuple[int, Ints, Ints]] = []
        winner, step_limit = None, most_steps
        stored, is_exact, room = 0, True, self.room()

        for step, group in enumerate(self._order.tolist()):
            if self._least_loss_ahead[step] > room or not len(lost):
                break
            if self._least_loss[step] > room:
                earned = earned + base_values[group]
                continue
            choices = np.arange(knapsack.starts[group], knapsack.starts[group + 1])
            choices = choices[loss[choices] <= room]
            is_too_large = stored > MOST_STORED or len(choices) * len(lost) > MOST_CANDIDATES
            if is_too_large or len(history) >= step_limit or self._stopping.clock.expired:
                is_exact = False
                break
            choice, parent = np.nonzero(loss[choices, None] + lost <= room)
            choice = choices[choice]
            spare = spare[parent] - self._change[choice]
            lost, earned = lost[parent] + loss[choice], earned[parent] + knapsack.value[choice]

            fitting = np.where(spare.min(axis=1, initial=0) >= 0, earned, -np.inf)
            if len(fitting) and fitting[best := int(fitting.argmax())] + ahead[step + 1] > self.score:
                self.score = float(fitting[best] + ahead[step + 1])
                winner, room = (len(history), group, int(choice[best]), int(parent[best])), self.room()

            rates = np.where(spare < 0, -self._loss_to_shed[step + 1], self._loss_to_fill[step + 1])
            least = lost + (spare * rates).max(axis=1, initial=self._least_loss_ahead[step + 1])
            alive = np.flatnonzero(least <= room)
            if len(alive) > 1 and spare.shape[1]:
                alive = alive[undominated_in_first_resource(-spare[alive], -earned[alive])]
            if len(alive) > width:
                # This pass can no longer prove anything, so it need not go much further.
                is_exact, step_limit = False, min(step_limit, 3 * len(history) + FIRST_STEPS)
                # It keeps the states that have lost least so far and come closest to filling the knapsack.
                distance = np.abs(spare[alive]) @ self.relaxation.prices
                alive = alive[np.sort(np.argpartition(least[alive] + 1e-3 * distance, width)[:width])]
            spare, lost, earned = spare[alive], lost[alive], earned[alive]
            history.append((group, choice[alive].astype(np.int32), parent[alive].astype(np.int32)))
            stored += len(alive)
        if winner is not None:
            self._adopt(history[: winner[0]], *winner[1:])
        self.is_complete = is_exact or room < 0
        report_score(self.score, self._ceiling)

    def _adopt(self, history: list[tuple[int, Ints, Ints]], group: int, choice: int, state: int) -> None:
        picks = self.relaxation.base.copy()
        picks[group] = choice
        for earlier, choices, parents in reversed(history):
            picks[earlier], state = choices[state], parents[state]
        self.picks, self.score = picks, self.knapsack.total(picks)


def _branch_on_setups(knapsack: Knapsack, stopping: StoppingRule) -> SearchResult:
    """Branch and bound in which undecided set-ups are free. If a solution uses one, it is paid or barred."""
    best, best_score, bound = None, -math.inf, -math.inf
    pending: list[tuple[dict[int, bool], float]] = [({}, math.inf)]
    while pending:
        is_paid, limit = pending.pop()
        if limit <= stopping.to_beat(best_score) or stopping.clock.expired:
            bound = max(bound, limit)
            continue
        kept = np.ones(len(knapsack.value), dtype=np.bool_)
        capacity, paid_value = knapsack.capacity.copy(), 0.0
        for number, paid in is_paid.items():
            setup = knapsack.setups[number]
            if paid:
                capacity -= setup.usage
                paid_value += setup.value
            else:
                kept[setup.choices] = False
        relaxed = knapsack._replace(capacity=capacity, setups=())
        with listening(None):
            found = solve_within(relaxed, kept, solve_by_programme, StoppingRule(stopping.clock))
        limit = min(limit, found.bound + paid_value)
        if (score := knapsack.total(found.picks)) > best_score:
            best, best_score = found.picks, score
        report_score(best_score, max(bound, limit, *(other for _, other in pending)))
        used = [] if found.picks is None else knapsack.setups_used(found.picks)
        if undecided := [number for number in used if number not in is_paid]:
            dearest = max(undecided, key=lambda n: knapsack.setups[n].usage.sum() - knapsack.setups[n].value)
            pending += [(is_paid | {dearest: paid}, limit) for paid in (False, True)]
        else:
            bound = max(bound, limit)
    return SearchResult(best, max(bound, best_score), is_closed(best_score, bound))
