"""Lagrange multipliers for a plant too large for an LP solver, from a smoothed dual.

Each part's shortest path is replaced by a softmin over its paths, so that L-BFGS can maximise the dual. The
multipliers need not be optimal, since `column_generation.price` turns any into a valid bound.
"""

from typing import Any

import numpy as np

from pmopt.arrays import Floats
from pmopt.runtime.clock import Clock
from pmopt.runtime.threads import one_thread
from pmopt.scheduling.exact.downtime import ArcLogs, Tangents
from pmopt.scheduling.exact.formulation import Formulation
from pmopt.solvers.model import sparse_matrix

# An ascent takes as many steps as make this many visits to arcs, within these limits.
ARC_VISITS, FEWEST_STEPS, MOST_STEPS = 2_000_000, 40, 200
# One ascent may make a tangent this many times steeper or flatter.
MOST_STRETCH = 30.0


class SmoothDual:
    def __init__(self, formulation: Formulation) -> None:
        from scipy import sparse

        self._formulation, self._network = formulation, (network := formulation.network)
        coupling, rows, downtime = formulation.coupling, formulation.rule_rows, formulation.downtime
        self._rows = sparse.vstack([each.matrix for each in rows], format="csr")
        self._limits = np.concatenate([each.limit for each in rows])
        self._jobs = len(coupling.job)
        self._column = coupling.column[network.arcs.stop, network.arcs.job] % (self._jobs + 1)
        self._arc_costs = network.costs_at(formulation.period_costs, own_weight=formulation.scale)
        self.logs = None if downtime is None else ArcLogs(downtime, network)
        self._is_opened = np.zeros(coupling.width - self._jobs, dtype=np.bool_)
        self._is_opened[: len(network.timeline)] = formulation.opened

    def ascend(
        self, prices: Floats | None, tangents: Tangents | None, smoothing: float, clock: Clock
    ) -> tuple[Floats, Tangents | None, Floats, Floats]:
        """Maximise the dual from these prices. `smoothing` is roughly the loss that the softmin may hide.

        Return the prices of the rules' rows, the stretched tangents, each arc's flow, and each stop's use.
        """
        from scipy.optimize import Bounds, minimize

        formulation, count = self._formulation, len(self._limits)
        temperature = formulation.scale * smoothing / self._network.size
        other_temperature = temperature * self._network.size / len(self._is_opened)
        self._temperatures = temperature, other_temperature
        self._set_terms(tangents)
        squares = self._rows.multiply(self._rows)
        # The variables are scaled by an estimate of the dual's curvature, which speeds up L-BFGS.
        counts = self._jobs, len(self._is_opened)
        by_column = np.repeat([0.05 / temperature, 0.2 / other_temperature], counts)
        curvature = np.concatenate((squares @ by_column, self._level * (1 + 0.1 * self._level / temperature)))
        unit = 1 / np.sqrt(np.maximum(curvature, 1e-12))
        start = np.concatenate((np.zeros(count) if prices is None else prices, np.ones(len(self._level))))
        stretch = np.where(self._level > 0, MOST_STRETCH, 1.0)
        low, high = np.append(np.zeros(count), 1 / stretch), np.append(np.full(count, np.inf), stretch)

        def descent(point: Floats) -> tuple[float, Floats]:
            clock.check()
            value, slope, *_ = self._at(point * unit)
            return -value, -slope * unit

        steps = min(max(ARC_VISITS // len(self._network), FEWEST_STEPS), MOST_STEPS)
        limits = {"maxiter": steps, "maxfun": 2 * steps, "ftol": 1e-9, "gtol": 0}
        options = {"bounds": Bounds(low / unit, high / unit), "options": limits}
        with one_thread():
            best = unit * minimize(descent, start / unit, jac=True, method="L-BFGS-B", **options).x
            *_, flow, others = self._at(best)
        stretched = None if tangents is None else tangents.stretched(best[count:])
        return np.maximum(best[:count], 0), stretched, flow, others[: len(self._network.timeline)]

    def _set_terms(self, tangents: Tangents | None) -> None:
        from scipy import sparse

        self._terms: Any = sparse_matrix((0, len(self._network)))
        self._constant = self._level = np.zeros(0)
        if tangents is not None and self.logs is not None:
            price = self._formulation.term_price[tangents.term]
            self._terms = self.logs.on_arcs(sparse.diags_array(price) @ tangents.slopes)
            self._constant, self._level = price * tangents.constant, price * tangents.level

    def _at(self, point: Floats) -> tuple[float, Floats, Floats, Floats]:
        """Return the dual's value and gradient, the arcs' flows, and the use of the stops and set-ups."""
        from scipy.special import expit

        prices, stretch = np.split(point, [len(self._limits)])
        temperature, other_temperature = self._temperatures
        costs = self._formulation.scale * self._formulation.coupling.cost + self._rows.T @ prices
        of_jobs, of_others = np.split(costs, [self._jobs])
        arc_costs = self._arc_costs + np.append(of_jobs, 0.0)[self._column] + self._terms.T @ stretch
        value, flow = self._network.softmin_flow(arc_costs, temperature)
        others = np.where(self._is_opened, 1.0, expit(-of_others / other_temperature))
        softmin = -other_temperature * np.logaddexp(0, -of_others / other_temperature)
        value += np.where(self._is_opened, of_others, softmin).sum()
        heights = self._constant - self._level * np.log(stretch)
        value += stretch @ heights - prices @ self._limits
        used = np.concatenate((np.bincount(self._column, flow, self._jobs + 1)[:-1], others))
        slope = np.concatenate((self._rows @ used - self._limits, self._terms @ flow + heights - self._level))
        return float(value), slope, flow, others
