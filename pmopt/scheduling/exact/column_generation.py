"""The restricted master problem and the pricing problem of column generation on the path model.

The Lagrangian bound is computed here from the dual prices alone, so it holds whatever the LP's tolerances.
"""

from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints
from pmopt.runtime.clock import Clock
from pmopt.scheduling.exact.downtime import ArcLogs, Downtime
from pmopt.scheduling.exact.formulation import Formulation
from pmopt.solvers.mpsolver import solve_lp

# A bound is lowered by this share of the size of its terms, to cover their rounding.
ROUNDING = 1e-13
# Costs are capped to keep the LP stable. The incumbent costs about a million, so no such arc is ever taken.
LARGEST_COST = 1e11


class Pricing(NamedTuple):
    """A Lagrangian `bound`, each arc's reduced cost (`excess`), and the `arcs` of the shortest paths.

    A schedule's loss is at least the bound plus the excess of any one of its arcs.
    """

    bound: float
    excess: Floats
    arcs: Ints


class MasterSolution(NamedTuple):
    """The LP's loss, the flow on every arc of the network, the LP's own columns, and pricing at its duals."""

    loss: float
    flow: Floats
    columns: Floats
    priced: Pricing


def solve_relaxation(formulation: Formulation, arcs: Ints, clock: Clock) -> MasterSolution | None:
    """Solve the restricted master problem on these arcs. Return None if the LP solver fails."""
    model = formulation.linear_model(arcs, with_corners=False)
    objective, jobs = np.array(model.objective), len(formulation.coupling.job)
    model.objective = np.maximum(objective, -LARGEST_COST).tolist()
    # Jobs and arcs get no upper bounds, whose duals would take up a part of the prices on the rows.
    model.upper[:jobs], model.upper[formulation.first_arc :] = [np.inf] * jobs, [np.inf] * len(arcs)
    solution = solve_lp(model, clock)
    if solution is None:
        return None
    values, prices = solution
    flow = np.zeros(len(formulation.network))
    flow[arcs] = np.maximum(values[formulation.first_arc :], 0)
    loss = (formulation.constant - float(objective @ values)) / formulation.scale
    return MasterSolution(loss, flow, values, price(formulation, np.maximum(prices, 0)))


def price(formulation: Formulation, prices: Floats | None = None) -> Pricing:
    """Solve the pricing problem, which is a shortest path for each part.

    `prices` are the multipliers of the rules' rows and then of the tangents'. They are 0 by default.
    """
    network, coupling, scale = formulation.network, formulation.coupling, formulation.scale
    costs, terms, first = scale * coupling.cost, [formulation.constant], 0
    period_costs, term_costs = formulation.period_costs, np.ones(len(formulation.term_room))
    if prices is not None:
        for rows in formulation.rule_rows:
            own, first = prices[first : first + len(rows.limit)], first + len(rows.limit)
            costs = costs + own @ rows.matrix
            terms.append(float(-own @ rows.limit))
        term, limit, slopes = formulation.tangents()
        own = prices[first : first + len(term)]
        terms.append(float(-own @ limit))
        term_costs -= np.bincount(term, own, len(term_costs))
        if formulation.downtime is not None and len(term):
            period_costs = period_costs + formulation.downtime.costs_by_node(own @ slopes)
    job_costs = np.where(coupling.column < 0, 0.0, costs[coupling.column])
    paths = network.cheapest(network.costs_at(period_costs, job_costs, scale))
    of_stops, of_setups = np.split(costs[len(coupling.job) :], [len(network.timeline)])
    terms.extend(np.where(formulation.opened, of_stops, np.minimum(of_stops, 0)))
    terms.append(np.minimum(of_setups, 0).sum())
    terms.append(float(np.minimum(term_costs, 0) @ formulation.term_room))
    every = np.concatenate((terms, paths.costs))
    bound = float(every.sum() - ROUNDING * np.abs(every).sum()) if np.isfinite(paths.costs).all() else np.inf
    return Pricing(bound / scale, paths.excess / scale, paths.arcs)


def mean_logs(formulation: Formulation, downtime: Downtime, flow: Floats) -> Floats:
    """Each part's log availability and unavailability, averaged over the paths that carry the flow."""
    used = np.flatnonzero(flow > 0)
    return ArcLogs(downtime, formulation.network.only(used)).mean(flow[used])
