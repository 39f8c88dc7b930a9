"""Solves the path model on ever larger cores, each of which holds the arcs of lowest reduced cost.

Each schedule that the solver proposes is valued exactly. Where the model understated its loss or missed a
rule, a cut is added.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pmopt.arrays import Floats, Ints
from pmopt.runtime.clock import Clock
from pmopt.runtime.progress import log
from pmopt.scheduling.exact.column_generation import Pricing, mean_logs, price, solve_relaxation
from pmopt.scheduling.exact.coupling import cut_off_broken, no_good_cut
from pmopt.scheduling.exact.downtime import logs_of
from pmopt.scheduling.exact.formulation import Formulation
from pmopt.scheduling.exact.incumbent import ScheduleIncumbent
from pmopt.scheduling.exact.model import PathModel
from pmopt.scheduling.heuristics.local_search import improve, move_towards, round_flows
from pmopt.solvers.table import ADAPTERS

# Up to this many arcs, the restricted master problem has them all from the start.
FEW_ARCS, MOST_LP_ROUNDS = 12_000, 60
# No more tangents are added once a round moves the LP's value by less than this share of its gap.
STALLED = 0.01
# The first core has this many arcs, besides a few for each part. That number then grows by this factor.
FIRST_CORE, CORE_GROWTH = 400, 3
# The solver is stopped now and then, so that its best schedule can be shown, improved and used to prune.
FIRST_TURN_SECONDS, TURN_GROWTH = 10.0, 4
# A schedule that returns after this many rounds of cuts is misvalued only by the solver's tolerances.
MOST_VISITS = 3


@dataclass
class CoreSearch:
    """Searches the schedules to which the model is confined, and keeps a `bound` on them.

    `elsewhere` is a bound on all other schedules. If `pricing` is given, it replaces column generation.
    """

    model: PathModel
    incumbent: ScheduleIncumbent
    adapter: str
    bound: float = -math.inf
    elsewhere: float = math.inf
    pricing: Callable[[Clock], Pricing] | None = None
    _growths: int = 0
    _turn_seconds: float = FIRST_TURN_SECONDS
    _visits: Counter[bytes] = field(default_factory=Counter)
    _priced: Pricing | None = None

    @property
    def _is_within_gap(self) -> bool:
        return self.incumbent.is_within_gap or self.incumbent.prunes(self.bound)

    def run(self, clock: Clock) -> None:
        while not (self._is_within_gap or clock.expired):
            if self._priced is None:
                self._relax(clock)
            elif self.model.split_histories(self._priced.excess, self._threshold(self._priced)):
                self._priced = None
            else:
                self._solve_core(self._priced, clock)

    def _raise_bound(self, bound: float, solver: str = "") -> None:
        self.bound = max(self.bound, bound)
        self.incumbent.raise_bound(min(bound, self.elsewhere), solver)

    def _relax(self, clock: Clock) -> None:
        """Compute a Lagrangian bound, and fix arcs by their reduced costs.

        If that tightens the chords on downtime much, `_priced` is left unset, so that this is done again.
        """
        incumbent, model = self.incumbent, self.model
        if not model.cuts.tangents:
            model.add_tangents(logs_of(model.problem.forecast.of(incumbent.solution)))
        found, flow = (self.pricing(clock), None) if self.pricing else self._generate_columns(clock)
        log.debug("Pricing %d arcs gives a Lagrangian bound of %.9g.", len(model.network), found.bound)
        self._raise_bound(found.bound)
        if flow is not None and not self._is_within_gap:
            incumbent.offer(round_flows(model.problem, model.network, flow, incumbent.forced, clock))
        if self._is_within_gap or clock.expired:
            return
        room = incumbent.loss - found.bound
        kept = found.excess <= room * (1 + 1e-9)
        kept[found.arcs] = kept[self._feasible_arcs()] = True
        model.network, self._priced = model.network.only(kept), found._replace(excess=found.excess[kept])
        if model.downtime is not None:
            lost = model.downtime.most_lost
            model.downtime.narrow(model.network, self._priced.excess, room)
            if lost > max(2 * model.downtime.most_lost, room / 10):
                self._priced = None

    def _feasible_arcs(self) -> Ints:
        """The incumbent's arcs, and the forced schedule's too if the incumbent may use a closed stop."""
        network, incumbent = self.model.network, self.incumbent
        works = [incumbent.solution, incumbent.forced] if self.model.closed.any() else [incumbent.solution]
        return np.concatenate([network.arcs_of(work) for work in works])

    def _generate_columns(self, clock: Clock) -> tuple[Pricing, Floats | None]:
        incumbent, model = self.incumbent, self.model
        formulation = model.formulation(incumbent.scale)
        best, flow, last_loss = price(formulation), None, math.inf
        is_active = np.full(len(model.network), len(model.network) <= FEW_ARCS)
        is_active[best.arcs] = is_active[self._feasible_arcs()] = True
        for _ in range(MOST_LP_ROUNDS):
            self._raise_bound(best.bound)
            if self._is_within_gap:
                break
            relaxed = solve_relaxation(formulation, np.flatnonzero(is_active), clock)
            if relaxed is None and (is_active.all() or clock.expired):
                break
            if relaxed is None:
                is_active[:] = True
                continue
            is_stalled = abs(relaxed.loss - last_loss) < STALLED * (incumbent.loss - relaxed.loss)
            last_loss = relaxed.loss
            best, flow = max(best, relaxed.priced, key=lambda each: each.bound), relaxed.flow
            apart = relaxed.loss - best.bound
            gap = incumbent.loss - relaxed.loss
            enough = max(incumbent.allowance / 20, 5e-6 * abs(incumbent.loss), gap / 500)
            has_columns, has_cuts = apart > enough and not is_active[relaxed.priced.arcs].all(), False
            is_active[relaxed.priced.arcs] = True
            if model.downtime is not None and not is_stalled:
                logs, paid = mean_logs(formulation, model.downtime, flow), formulation.paid(relaxed.columns)
                has_cuts = model.add_tangents(logs, paid, max(enough, apart / 2))
            if not (has_columns or has_cuts):
                break
        return best, flow

    def _threshold(self, found: Pricing) -> float:
        """The largest reduced cost that an arc of the core may have."""
        excess, count = found.excess, FIRST_CORE * CORE_GROWTH**self._growths + 4 * self.model.network.size
        needed = self.incumbent.loss - self.incumbent.allowance / 2 - found.bound
        return min(needed, float(np.partition(excess, count)[count]) if count < len(excess) else math.inf)

    def _solve_core(self, found: Pricing, clock: Clock) -> None:
        incumbent, model, before = self.incumbent, self.model, self.incumbent.loss
        is_in = found.excess <= self._threshold(found)
        is_in[self._feasible_arcs()] = True
        outside = found.bound + float(found.excess[~is_in].min(initial=math.inf))
        formulation = model.formulation(incumbent.scale, model.network.only(is_in))
        # A core that is too small to close the gap need not be solved closely.
        allowance = max(incumbent.allowance / 2, (incumbent.loss - outside) / 4)
        turn, core = Clock(self._turn_seconds, clock), formulation.linear_model()
        runners_up: list[Floats] = []
        core.hint, core.on_runner_up = formulation.coupling.values_of(incumbent.solution), runners_up.append
        values, ceiling, _ = ADAPTERS[self.adapter](core, turn, formulation.scale * allowance)
        bound, was_cut_short = (formulation.constant - ceiling) / formulation.scale, turn.expired
        log.debug("%s bounds the loss on a core of %d arcs by %.9g.", self.adapter, is_in.sum(), bound)
        incumbent.solvers.append(self.adapter)
        has_new_cuts = values is not None and self._separate_cuts(formulation, values, allowance, clock)
        for work in map(formulation.coupling.work_of, runners_up):  # The model may rank near ties wrongly.
            is_better = model.problem.evaluate(work).loss < incumbent.loss
            if is_better and not model.problem.rules.violations(work):
                incumbent.offer(work)
        self._raise_bound(min(bound, outside), self.adapter)
        if before - incumbent.loss > incumbent.loss - found.bound:
            self._priced = None
        elif was_cut_short:
            self._turn_seconds *= TURN_GROWTH
        elif has_new_cuts and bound < outside:
            pass  # The same core is solved again, with the new cuts.
        elif not incumbent.prunes(outside):
            self._growths += 1
        elif values is None and not self._is_within_gap:
            log.info("The search gives up, because %s failed on a feasible core.", self.adapter)
            clock.expire()
        elif values is not None and not self._is_within_gap and allowance <= incumbent.allowance:
            # What is left of the gap is the solver's tolerance. Its schedule has been valued, and can go.
            model.cuts.no_goods.append(no_good_cut(model.problem.rules, formulation.coupling.work_of(values)))

    def _separate_cuts(
        self, formulation: Formulation, values: Floats, allowance: float, clock: Clock
    ) -> bool:
        """Offer the solver's schedule, and add the cuts that it violates. Return whether there were any."""
        problem, model, incumbent = self.model.problem, self.model, self.incumbent
        work = feasible = formulation.coupling.work_of(values)
        is_cut_off = cut_off_broken(problem.rules, work, model.cuts)
        if is_cut_off or problem.rules.violations(work):
            feasible = move_towards(problem, incumbent.forced, work, np.arange(problem.rules.size), clock)
            if not is_cut_off:
                log.info("The search gives up, because it could not decide whether a timetable exists.")
                clock.expire()
        incumbent.offer(improve(problem, model.network, feasible, clock))
        self._visits[work.tobytes()] += 1
        if self._visits[work.tobytes()] > MOST_VISITS:
            return is_cut_off
        valuation, enough = problem.evaluate(work), max(allowance / 8, incumbent.tolerance / 4)
        has_tangents = model.add_tangents(logs_of(valuation.outlook), formulation.paid(values), enough)
        return model.add_corners(valuation, 2 * enough) or has_tangents or is_cut_off
