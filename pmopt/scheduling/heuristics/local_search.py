"""Local search, which gives each part its best path within the room that the others leave."""

import numpy as np

from pmopt.arrays import Floats, Ints
from pmopt.runtime.clock import Clock
from pmopt.scheduling.heuristics.draft_schedule import DraftSchedule
from pmopt.scheduling.paths.network import PathNetwork
from pmopt.scheduling.problem.problem import ScheduleProblem, Valuation
from pmopt.scheduling.problem.rules import NOTHING, count_jobs

# A change must gain this share of the loss. Every job is also charged this, so that useless ones are dropped.
SLIGHT = 1e-13


def move_towards(problem: ScheduleProblem, work: Ints, wanted: Ints, order: Ints, clock: Clock) -> Ints:
    """From a feasible schedule, give the parts their `wanted` paths in this order, as far as they fit."""
    draft, pending = DraftSchedule(problem.rules, work), order.tolist()
    while pending:
        left = [part for part in pending if clock.expired or not draft.try_path(part, wanted[:, part])]
        pending = left if len(left) < len(pending) else []
    return draft.work


def round_flows(
    problem: ScheduleProblem, network: PathNetwork, flow: Floats, forced: Ints, clock: Clock
) -> Ints:
    """Round a relaxation: give each part its heaviest path, the surest first, and improve the result."""
    paths = network.heaviest(flow)
    order = np.argsort(paths.costs, kind="stable")
    work = move_towards(problem, forced, network.work_of(paths.arcs), order, clock)
    return improve(problem, network, work, clock)


def improve(problem: ScheduleProblem, network: PathNetwork, work: Ints, clock: Clock) -> Ints:
    network, valuation = network.only(network.is_exact), problem.evaluate(work)
    while not clock.expired:
        gains, paths = _best_paths(problem, network, DraftSchedule(problem.rules, work), valuation)
        order = np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > 0)]
        # Gains do not add up among parts that are redundant or share a stop, so fewer may have to change.
        while len(order):
            changed = move_towards(problem, work, paths, order, clock)
            if np.array_equal(changed, work):
                return work
            if _is_better(after := problem.evaluate(changed), changed, valuation, work):
                work, valuation = changed, after
                break
            moved = order[np.any(changed != work, axis=0)[order]]
            order = moved[: len(moved) // 2]
        else:
            break
    return work


def _is_better(after: Valuation, changed: Ints, before: Valuation, work: Ints) -> bool:
    if after.loss < before.loss - SLIGHT * abs(before.loss):
        return True
    return after.loss <= before.loss and count_jobs(changed) < count_jobs(work)


def _best_paths(
    problem: ScheduleProblem, network: PathNetwork, draft: DraftSchedule, valuation: Valuation
) -> tuple[Floats, Ints]:
    """Each part's gain if it alone changed, and its best path. The loss is linear in one part's path."""
    nodes, work = network.nodes, draft.work
    down_prices = problem.down_prices(valuation.outlook)
    job_prices = _job_prices(problem, draft) + (SLIGHT * abs(valuation.loss) or SLIGHT)
    period_prices = nodes.losses + np.einsum("npk,npk->np", down_prices[nodes.part], nodes.outlook.curve)
    paths = network.cheapest(network.costs_at(period_prices, np.where(draft.might_fit(), job_prices, np.inf)))
    paid = np.take_along_axis(np.pad(job_prices, ((0, 0), (0, 1))), work, axis=1).sum(axis=0)
    now = valuation.by_part + (down_prices * valuation.outlook.curve).sum(axis=(1, 2)) + paid
    best = network.work_of(paths.arcs)
    return np.where(np.any(best != work, axis=0), now - paths.costs, 0.0), best


def _job_prices(problem: ScheduleProblem, draft: DraftSchedule) -> Floats:
    """Each job's cost by [stop, job], which includes the stop and the set-up if no other part needs them."""
    rules = problem.rules
    is_there = draft.work[:, rules.jobs.component] != NOTHING
    is_alone = draft.jobs_at[:, None] == is_there
    setups = np.append(rules.setup_cost, 0.0)[rules.setup] * (draft.sharing[:, rules.setup] == is_there)
    spend = problem.stop_weights[:, None] * (rules.cost + setups)
    return np.asarray(spend + problem.stop_costs[:, None] * is_alone)
