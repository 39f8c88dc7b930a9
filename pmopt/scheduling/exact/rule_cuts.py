"""Cuts for a schedule that satisfies the model and yet breaks a limit or has no timetable."""

import numpy as np

from pmopt.arrays import Ints
from pmopt.scheduling.exact.coupling import ScheduleCut
from pmopt.scheduling.exact.formulation import Cuts
from pmopt.scheduling.problem.rules import NOTHING, ScheduleRules
from pmopt.selection.problem.limits import Resource
from pmopt.turnaround.dual_feasible import violated_inequality
from pmopt.turnaround.pools import ENDLESS, HASTY


def cut_off_broken(rules: ScheduleRules, work: Ints, cuts: Cuts) -> bool:
    """Add cuts for the rules that this schedule provably breaks, and return whether there were any."""
    before = len(cuts.no_goods) + len(cuts.at_every_stop)
    for stop, own in enumerate(rules.at_stop):
        cuts.no_goods += _budget_cover_cuts(rules, work, [stop], own.resources)
    if rules.total is not None:
        cuts.no_goods += _budget_cover_cuts(rules, work, list(range(len(work))), [rules.total])
    cuts.at_every_stop += _capacity_cuts(rules, work) or _timetable_cover_cuts(rules, work)
    return len(cuts.no_goods) + len(cuts.at_every_stop) > before


def no_good_cut(rules: ScheduleRules, work: Ints) -> ScheduleCut:
    """The cut that excludes this one schedule."""
    weights = np.full(rules.offered.shape, -1)
    stops, parts = np.nonzero(work != NOTHING)
    weights[stops, work[stops, parts]] = 1
    return ScheduleCut(weights, len(stops) - 1)


def _budget_cover_cuts(
    rules: ScheduleRules, work: Ints, stops: list[int], resources: list[Resource]
) -> list[ScheduleCut]:
    """Cover cuts for limits that were passed, as they can be through rounding or a solver's tolerance."""
    no_goods, plans = [], [rules.plan_of(work[stop]) for stop in stops]
    for resource in resources:
        used = sum(resource.used_by(plan, rules.at_stop[0].setups_of(plan)) for plan in plans)
        if used > resource.capacity:
            amounts, weights = resource.rows[rules.size :], np.zeros(rules.offered.shape, dtype=np.int64)
            has_setups = bool(resource.setups.any())
            for stop in stops:
                done = work[stop][work[stop] != NOTHING]
                weights[stop, done] = (amounts[done] > 0) | has_setups
            count = int(weights.sum())
            if not has_setups:  # The cover extends to every job that takes as much as its largest.
                weights[stops] |= amounts >= amounts[weights.any(axis=0)].max()
            no_goods.append(ScheduleCut(weights, count - 1))
    return no_goods


def _capacity_cuts(rules: ScheduleRules, work: Ints) -> list[Resource]:
    sums = {}
    for own, jobs in zip(rules.at_stop, work, strict=True):
        if own.shutdown is not None and own.shutdown_rules is not None:
            for load in own.shutdown.loads(jobs[jobs != NOTHING]):
                number, pool, _, shapes = load
                if shapes and (weighting := violated_inequality(shapes, pool.people, pool.horizon)):
                    sums[id(own), number, weighting] = own.shutdown_rules.weighted(number, weighting)
    return list(sums.values())


def _timetable_cover_cuts(rules: ScheduleRules, work: Ints) -> list[Resource]:
    covers = []
    for own, jobs in zip(rules.at_stop, work, strict=True):
        if own.shutdown is not None and own.shutdown_rules is not None:
            for load, _ in own.shutdown.overloads(jobs[jobs != NOTHING], HASTY):
                starts, is_certain = load.pool.search(load.shapes, ENDLESS)
                if starts is None and is_certain:
                    covers.append(own.shutdown_rules.cover(load))
    return covers
