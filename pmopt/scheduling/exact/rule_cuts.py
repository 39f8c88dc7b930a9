"""Rows that cut off a schedule which fits the model and yet breaks a rule."""

import numpy as np

from pmopt.arrays import Ints
from pmopt.scheduling.exact.coupling import Ban
from pmopt.scheduling.exact.formulation import Cuts
from pmopt.scheduling.problem.rules import NOTHING, ScheduleRules
from pmopt.selection.problem.limits import Resource
from pmopt.turnaround.dual_feasible import broken_weighting
from pmopt.turnaround.pools import ENDLESS, HASTY


def cut_off_broken(rules: ScheduleRules, work: Ints, cuts: Cuts) -> bool:
    """Says whether any was added. None is unless the rule is sure to be broken."""
    before = len(cuts.bans) + len(cuts.at_every_stop)
    for stop, own in enumerate(rules.at_stop):
        cuts.bans += _overspent(rules, work, [stop], own.resources)
    cuts.bans += _overspent(rules, work, list(range(len(work))), [rules.total] if rules.total else [])
    cuts.at_every_stop += _sums_of_work(rules, work) or _clashes(rules, work)
    return len(cuts.bans) + len(cuts.at_every_stop) > before


def exclusion(rules: ScheduleRules, work: Ints) -> Ban:
    """Cuts off this one schedule."""
    weights = np.full(rules.offered.shape, -1)
    stops, parts = np.nonzero(work != NOTHING)
    weights[stops, work[stops, parts]] = 1
    return Ban(weights, len(stops) - 1)


def _overspent(rules: ScheduleRules, work: Ints, stops: list[int], resources: list[Resource]) -> list[Ban]:
    """Amounts are rounded for a solver, and it has tolerances."""
    bans, plans = [], [rules.plan_of(work[stop]) for stop in stops]
    for resource in resources:
        if (
            sum(resource.used_by(plan, rules.at_stop[0].setups_of(plan)) for plan in plans)
            > resource.capacity
        ):
            amounts, weights = resource.rows[rules.size :], np.zeros(rules.offered.shape, dtype=np.int64)
            has_setups = bool(resource.setups.any())
            for stop in stops:
                done = work[stop][work[stop] != NOTHING]
                weights[stop, done] = (amounts[done] > 0) | has_setups
            count = int(weights.sum())
            if not has_setups:  # Then any job that takes as much as the largest can stand for one of them.
                weights[stops] |= amounts >= amounts[weights.any(axis=0)].max()
            bans.append(Ban(weights, count - 1))
    return bans


def _sums_of_work(rules: ScheduleRules, work: Ints) -> list[Resource]:
    sums = {}
    for own, jobs in zip(rules.at_stop, work, strict=True):
        if own.shutdown is not None and own.shutdown_rules is not None:
            for load in own.shutdown.loads(jobs[jobs != NOTHING]):
                if load.shapes and (
                    weighting := broken_weighting(load.shapes, load.pool.people, load.pool.horizon)
                ):
                    sums[id(own), load.number, weighting] = own.shutdown_rules.weighted(
                        load.number, weighting
                    )
    return list(sums.values())


def _clashes(rules: ScheduleRules, work: Ints) -> list[Resource]:
    covers = []
    for own, jobs in zip(rules.at_stop, work, strict=True):
        if own.shutdown is not None and own.shutdown_rules is not None:
            for load, _ in own.shutdown.overloads(jobs[jobs != NOTHING], HASTY):
                starts, is_certain = load.pool.search(load.shapes, ENDLESS)
                if starts is None and is_certain:
                    covers.append(own.shutdown_rules.cover(load))
    return covers
