"""Improves a schedule by giving one part at a time its best path in the room that the others leave."""

import numpy as np

from pmopt.arrays import Floats, Ints
from pmopt.runtime.clock import Clock
from pmopt.scheduling.heuristics.draft_schedule import DraftSchedule
from pmopt.scheduling.paths.network import PathNetwork
from pmopt.scheduling.problem.problem import ScheduleProblem, Valuation
from pmopt.scheduling.problem.rules import NOTHING

# A change must gain this share of the loss. It also stands as a price on any job, so that idle ones go.
SLIGHT = 1e-13


def nearest(problem: ScheduleProblem, work: Ints, wanted: Ints, order: Ints, clock: Clock) -> Ints:
    """From a feasible schedule, give the parts their `wanted` paths in this order, as far as they fit."""
    draft, pending = DraftSchedule(problem.rules, work), order.tolist()
    while pending:
        left = [part for part in pending if clock.expired or not draft.try_path(part, wanted[:, part])]
        pending = left if len(left) < len(pending) else []
    return draft.work


def round_flows(
    problem: ScheduleProblem, network: PathNetwork, flow: Floats, forced: Ints, clock: Clock
) -> Ints:
    """From a relaxation's flows: each part's heaviest path, the surest first, and then improved."""
    paths = network.cheapest(-np.log(np.clip(flow, 1e-12, 1)))
    work = nearest(
        problem, forced, network.work_of(paths.arcs), np.argsort(paths.costs, kind="stable"), clock
    )
    return improve(problem, network, work, clock)


def improve(problem: ScheduleProblem, network: PathNetwork, work: Ints, clock: Clock) -> Ints:
    network, valuation = network.only(network.is_exact), problem.valued(work)
    while not clock.expired:
        gains, paths = _best_paths(problem, network, DraftSchedule(problem.rules, work), valuation)
        order = np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > 0)]
        # Parts that back each other up, or share a stop, may each count on the other. Then change fewer.
        while len(order):
            changed = nearest(problem, work, paths, order, clock)
            if np.array_equal(changed, work):
                return work
            if _is_better(after := problem.valued(changed), changed, valuation, work):
                work, valuation = changed, after
                break
            moved = order[np.any(changed != work, axis=0)[order]]
            order = moved[: len(moved) // 2]
        else:
            break
    return work


def _is_better(after: Valuation, changed: Ints, before: Valuation, work: Ints) -> bool:
    is_less_work = bool(np.sum(changed != NOTHING) < np.sum(work != NOTHING))
    return after.loss < before.loss - SLIGHT * abs(before.loss) or (
        is_less_work and after.loss <= before.loss
    )


def _best_paths(
    problem: ScheduleProblem, network: PathNetwork, draft: DraftSchedule, valuation: Valuation
) -> tuple[Floats, Ints]:
    """What each part would gain if it alone changed, which is exact, as the loss is linear in each."""
    nodes, work = network.nodes, draft.work
    down_prices = np.zeros(valuation.down.shape)
    if problem.counts_downtime:
        down_prices = (
            problem.down_weights[:, None] * problem.structure.evaluate(valuation.up, valuation.down).birnbaum
        )
    job_prices = _job_prices(problem, draft) + (SLIGHT * abs(valuation.loss) or SLIGHT)
    period_prices = (
        problem.failure_prices[nodes.part] * nodes.failures + down_prices.T[nodes.part] * nodes.down
    )
    paths = network.cheapest(network.costs_at(period_prices, np.where(draft.might_fit(), job_prices, np.inf)))
    paid = np.take_along_axis(np.pad(job_prices, ((0, 0), (0, 1))), work, axis=1).sum(axis=0)
    now = valuation.by_part + (down_prices * valuation.down).sum(axis=0) + paid
    best = network.work_of(paths.arcs)
    return np.where(np.any(best != work, axis=0), now - paths.costs, 0.0), best


def _job_prices(problem: ScheduleProblem, draft: DraftSchedule) -> Floats:
    """[stop, job], with the stop and the set-up if no other part needs them."""
    rules = problem.rules
    is_there = draft.work[:, rules.jobs.component] != NOTHING
    is_alone = draft.jobs_at[:, None] == is_there
    setups = np.append(rules.setup_cost, 0.0)[rules.setup] * (draft.sharing[:, rules.setup] == is_there)
    return np.asarray(
        problem.stop_weights[:, None] * (rules.cost + setups) + problem.stop_costs[:, None] * is_alone
    )
