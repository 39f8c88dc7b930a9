"""Solves a problem with the dynamic programme in `stop_sets`, if its parts share nothing but the stops."""

import logging
import math

import numpy as np

from pmopt.runtime.clock import Clock
from pmopt.scheduling.exact.coupling import prices_of
from pmopt.scheduling.exact.formulation import Formulation
from pmopt.scheduling.exact.incumbent import ScheduleIncumbent
from pmopt.scheduling.exact.stop_sets import StopSets
from pmopt.scheduling.problem.problem import ScheduleProblem

log = logging.getLogger(__name__)

# The states of one stop may hold this many numbers. Past that, an integer programme does better.
MOST_VALUES = 2**24
# The beam starts with this many states, and widens by this factor until the gap is closed.
FIRST_WIDTH, WIDENING = 32, 8


def solve_by_stop_sets(
    problem: ScheduleProblem, formulation: Formulation, incumbent: ScheduleIncumbent, clock: Clock
) -> None:
    network, count = formulation.network, len(problem.timeline)
    widest = MOST_VALUES // (network.size * (count + 1))
    if widest < FIRST_WIDTH * WIDENING:
        log.info("Dynamic programming is passed over, because its states would be too large.")
        return
    if not _is_uncoupled(problem, formulation):
        log.info("Dynamic programming is passed over, because more than the stops couples the choices.")
        return
    log.info("Dynamic programming over sets of stops runs, because the parts share nothing else.")
    nodes, arcs = network.nodes, network.arcs
    arc_costs = network.costs_at(problem.failure_prices[nodes.part] * nodes.failures, prices_of(problem).jobs)
    costs = np.full(problem.possible.shape, np.inf)
    np.minimum.at(costs, (network.arc_part, nodes.stop[arcs.tail] + 1, arcs.stop), arc_costs)
    sets, width = StopSets(costs, problem.stop_costs, problem.timeline.most_stops), FIRST_WIDTH
    incumbent.note_solver("dp")
    while not (incumbent.is_within_gap or clock.expired) and width < widest * WIDENING:
        stops, _, bound = sets.search(min(width, widest), incumbent.loss, incumbent.tolerance / 2, clock)
        if stops is not None:
            is_open = np.isin(arcs.stop, [*stops, count])
            incumbent.offer(network.work_of(network.cheapest(np.where(is_open, arc_costs, math.inf)).arcs))
        incumbent.raise_bound(bound)
        log.debug("A beam of %d states gives a bound of %.9g.", width, bound)
        if width == FIRST_WIDTH and not incumbent.is_within_gap:
            sets.sharpen(incumbent.loss, clock)
        width *= WIDENING


def _is_uncoupled(problem: ScheduleProblem, formulation: Formulation) -> bool:
    network, rules = formulation.network, problem.rules
    nodes = np.unique(network.arcs.tail)
    places = network.nodes.part[nodes] * (len(problem.timeline) + 1) + network.nodes.stop[nodes]
    has_setups = np.any(np.append(rules.setup_cost, 0)[rules.setup[formulation.coupling.job]] > 0)
    has_limits = any(formulation.coupling.limits()) or any(own.has_queues for own in rules.at_stop)
    is_one_node_a_stop = len(np.unique(places)) == len(nodes) and network.is_exact.all()
    return bool(is_one_node_a_stop and not (problem.counts_downtime or has_setups or has_limits))
