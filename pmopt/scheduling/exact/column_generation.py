"""The linear relaxation by column generation, and the Lagrangian bound that its prices give.

The bound is worked out here from the prices alone, so it holds whatever the LP solver's tolerances.
"""

from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints
from pmopt.runtime.clock import Clock
from pmopt.scheduling.exact.downtime import Downtime, Logs
from pmopt.scheduling.exact.formulation import Formulation, by_arc
from pmopt.solvers.mpsolver import solve_lp

ROUNDING = 1e-13
# No arc that costs this much, when the best schedule costs about a million, is ever taken.
DEAREST = 1e11


class Pricing(NamedTuple):
    """No schedule has a loss below `bound` plus the `excess` of one of its arcs. `arcs` have no excess."""

    bound: float
    excess: Floats
    arcs: Ints


class MasterSolution(NamedTuple):
    """The LP's loss on the arcs that it was given, the flow on each of the network's, and its columns."""

    loss: float
    flow: Floats
    columns: Floats
    priced: Pricing


def solve_relaxation(
    formulation: Formulation, downtime: Downtime | None, arcs: Ints, clock: Clock
) -> MasterSolution | None:
    model = formulation.linear_model(arcs, with_corners=False)
    objective, jobs = np.array(model.objective), len(formulation.coupling.job)
    model.objective = np.maximum(objective, -DEAREST).tolist()
    # Jobs and arcs get no upper bounds, whose duals would take up a part of the prices on the rows.
    model.upper[:jobs], model.upper[formulation.first_arc :] = [np.inf] * jobs, [np.inf] * len(arcs)
    solution = solve_lp(model, clock)
    if solution is None:
        return None
    values, prices = solution
    flow = np.zeros(len(formulation.network))
    flow[arcs] = np.maximum(values[formulation.first_arc :], 0)
    loss = (formulation.constant - float(objective @ values)) / formulation.scale
    return MasterSolution(loss, flow, values, price(formulation, downtime, np.maximum(prices, 0)))


def price(formulation: Formulation, downtime: Downtime | None, prices: Floats | None = None) -> Pricing:
    """With these prices on the rules' rows and then the tangents', each part is on its own."""
    network, coupling, scale = formulation.network, formulation.coupling, formulation.scale
    costs, terms, first = scale * coupling.cost, [formulation.constant], 0
    period_costs, term_costs = formulation.period_costs, np.ones(len(formulation.term_room))
    if prices is not None:
        for rows in formulation.rule_rows:
            own, first = prices[first : first + len(rows.limit)], first + len(rows.limit)
            costs = costs + own @ rows.matrix
            terms.append(float(-own @ rows.limit))
        term, limit, *slopes = formulation.tangents()
        own = prices[first : first + len(term)]
        terms.append(float(-own @ limit))
        term_costs -= np.bincount(term, own, len(term_costs))
        for slope, logs in (
            zip(slopes, downtime.logs, strict=True) if downtime is not None and len(term) else ()
        ):
            period_costs = period_costs + (own @ slope).reshape(network.size, -1)[network.nodes.part] * logs
    paths = network.cheapest(formulation.arc_costs(network, period_costs, costs))
    of_stops, of_setups = np.split(costs[len(coupling.job) :], [len(network.timeline)])
    terms += [
        *np.where(formulation.opened, of_stops, np.minimum(of_stops, 0)),
        np.minimum(of_setups, 0).sum(),
    ]
    terms.append(float(np.minimum(term_costs, 0) @ formulation.term_room))
    every = np.concatenate((terms, paths.costs))
    bound = float(every.sum() - ROUNDING * np.abs(every).sum()) if np.isfinite(paths.costs).all() else np.inf
    return Pricing(bound / scale, paths.excess / scale, paths.arcs)


def mean_logs(formulation: Formulation, downtime: Downtime, flow: Floats) -> Logs:
    """Over the mix of paths that the LP takes."""
    used = np.flatnonzero(flow > 0)
    network = formulation.network.only(used)
    return Logs._make(
        (by_arc(network, logs) @ flow[used]).reshape(network.size, -1).T for logs in downtime.logs
    )
