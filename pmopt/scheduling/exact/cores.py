"""Solves the path model on ever larger cores: the arcs that the LP's prices find cheapest.

Each schedule that the solver proposes is valued truly, and where the model fell short it is mended.
"""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from pmopt.arrays import Floats, Ints
from pmopt.runtime.clock import Clock
from pmopt.scheduling.exact.column_generation import Pricing, mean_logs, price, solve_relaxation
from pmopt.scheduling.exact.downtime import Logs
from pmopt.scheduling.exact.formulation import Formulation
from pmopt.scheduling.exact.incumbent import ScheduleIncumbent
from pmopt.scheduling.exact.model import PathModel
from pmopt.scheduling.exact.rule_cuts import cut_off_broken, exclusion
from pmopt.scheduling.heuristics.local_search import improve, nearest, round_flows
from pmopt.scheduling.problem.problem import ScheduleProblem
from pmopt.solvers.table import ADAPTERS

# Up to this many arcs, the LP has them all from the start.
FEW_ARCS, MOST_LP_ROUNDS = 12_000, 60
# No more tangents go into an LP that has moved by less than this share of its gap.
STALLED = 0.01
# The first core has this many arcs beyond a few for each part, and each next one this many times more.
FIRST_CORE, CORE_GROWTH = 400, 3
# A solver is stopped now and then, so that what it has found can be shown, improved and used to prune.
FIRST_TURN_SECONDS, TURN_GROWTH = 10.0, 4
# A schedule that comes back after this many rounds of cuts at it differs by the solver's tolerances alone.
MOST_VISITS = 3


class CoreSearch:
    """`bound` holds for the schedules that the model is confined to, and `elsewhere` for all others.

    `pricing` takes the place of the LP.
    """

    def __init__(
        self,
        problem: ScheduleProblem,
        model: PathModel,
        incumbent: ScheduleIncumbent,
        engine: str,
        bound: float = -math.inf,
        elsewhere: float = math.inf,
        pricing: Callable[[Clock], Pricing] | None = None,
    ) -> None:
        self._problem, self._model, self._incumbent, self._engine = problem, model, incumbent, engine
        self.bound, self._elsewhere, self._pricing = bound, elsewhere, pricing
        self._core, self._turn_seconds = FIRST_CORE, FIRST_TURN_SECONDS
        self._visits: Counter[bytes] = Counter()
        self._priced: Pricing | None = None

    @property
    def _is_within_gap(self) -> bool:
        return self._incumbent.is_within_gap or self._incumbent.prunes(self.bound)

    def run(self, clock: Clock) -> None:
        while not (self._is_within_gap or clock.expired):
            if self._priced is None:
                self._relax(clock)
            elif self._model.remember_more(self._priced.excess, self._threshold(self._priced)):
                self._priced = None
            else:
                self._solve_core(self._priced, clock)

    def _raise_bound(self, bound: float, solver: str = "") -> None:
        self.bound = max(self.bound, bound)
        self._incumbent.raise_bound(min(bound, self._elsewhere), solver)

    def _relax(self, clock: Clock) -> None:
        """Price the rules, and drop the arcs that cannot matter. Again, if that tightens the chords much."""
        incumbent, model = self._incumbent, self._model
        valuation = self._problem.valued(incumbent.solution)
        if not model.cuts.downtime.tangents:
            model.add_tangents(Logs.of(valuation.up, valuation.down))
        found, flow = (self._pricing(clock), None) if self._pricing else self._generate_columns(clock)
        self._raise_bound(found.bound)
        if flow is not None and not self._is_within_gap:
            incumbent.offer(round_flows(self._problem, model.network, flow, incumbent.forced, clock))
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
        """Those of the best schedule, and in case its stops are closed here, of the forced one."""
        network, incumbent = self._model.network, self._incumbent
        works = [incumbent.solution, *[incumbent.forced] * bool(self._model.closed.any())]
        return np.concatenate([network.arcs_of(work) for work in works])

    def _generate_columns(self, clock: Clock) -> tuple[Pricing, Floats | None]:
        incumbent, model = self._incumbent, self._model
        formulation = model.formulation(incumbent.scale)
        best, flow, last_loss = price(formulation, model.downtime), None, math.inf
        is_active = np.full(len(model.network), len(model.network) <= FEW_ARCS)
        is_active[best.arcs] = is_active[self._feasible_arcs()] = True
        for _ in range(MOST_LP_ROUNDS):
            self._raise_bound(best.bound)
            if self._is_within_gap:
                break
            relaxed = solve_relaxation(formulation, model.downtime, np.flatnonzero(is_active), clock)
            if relaxed is None and (is_active.all() or clock.expired):
                break
            if relaxed is None:
                is_active[:] = True
                continue
            is_stalled = abs(relaxed.loss - last_loss) < STALLED * (incumbent.loss - relaxed.loss)
            last_loss = relaxed.loss
            best, flow = max(best, relaxed.priced, key=lambda each: each.bound), relaxed.flow
            apart = relaxed.loss - best.bound
            enough = max(
                incumbent.allowance / 20, 5e-6 * abs(incumbent.loss), (incumbent.loss - relaxed.loss) / 500
            )
            has_columns = apart > enough and not is_active[relaxed.priced.arcs].all()
            is_active[relaxed.priced.arcs] = True
            has_cuts = (
                model.downtime is not None
                and not is_stalled
                and model.add_tangents(
                    mean_logs(formulation, model.downtime, flow),
                    formulation.paid(relaxed.columns),
                    max(enough, apart / 2),
                )
            )
            if not (has_columns or has_cuts):
                break
        return best, flow

    def _threshold(self, found: Pricing) -> float:
        """The core takes the arcs with up to this much excess."""
        excess, count = found.excess, self._core + 4 * self._problem.rules.size
        needed = self._incumbent.loss - self._incumbent.allowance / 2 - found.bound
        return min(needed, float(np.partition(excess, count)[count]) if count < len(excess) else math.inf)

    def _solve_core(self, found: Pricing, clock: Clock) -> None:
        incumbent, model, before = self._incumbent, self._model, self._incumbent.loss
        is_in = found.excess <= self._threshold(found)
        is_in[self._feasible_arcs()] = True
        outside = found.bound + float(found.excess[~is_in].min(initial=math.inf))
        formulation = model.formulation(incumbent.scale, model.network.only(is_in))
        # A core that is too small to settle anything need not be solved closely.
        allowance = max(incumbent.allowance / 2, (incumbent.loss - outside) / 4)
        turn, core = Clock(self._turn_seconds, clock), formulation.linear_model()
        runners_up: list[Floats] = []
        core.hint, core.on_runner_up = formulation.coupling.values_of(incumbent.solution), runners_up.append
        values, ceiling, _ = ADAPTERS[self._engine](core, turn, formulation.scale * allowance)
        bound, was_cut_short = (formulation.constant - ceiling) / formulation.scale, turn.expired
        incumbent.note_solver(self._engine)
        is_mended = values is not None and self._learn_from(formulation, values, allowance, clock)
        for work in map(formulation.coupling.work_of, runners_up):  # The model may rank near ties wrongly.
            if self._problem.valued(work).loss < incumbent.loss and not self._problem.rules.violations(work):
                incumbent.offer(work)
        self._raise_bound(min(bound, outside), self._engine)
        if before - incumbent.loss > incumbent.loss - found.bound:
            self._priced = None
        elif was_cut_short:
            self._turn_seconds *= TURN_GROWTH
        elif is_mended and bound < outside:
            pass
        elif not incumbent.prunes(outside):
            self._core *= CORE_GROWTH
        elif values is None and not self._is_within_gap:
            clock.expire()  # The solver has failed, and would again.
        elif values is not None and not self._is_within_gap and allowance <= incumbent.allowance:
            # Only tolerances are left, and this schedule's true loss is known.
            model.cuts.bans.append(exclusion(self._problem.rules, formulation.coupling.work_of(values)))

    def _learn_from(self, formulation: Formulation, values: Floats, allowance: float, clock: Clock) -> bool:
        """Value the solver's schedule, and mend the model where it was wrong. Says whether it was."""
        problem, model, incumbent = self._problem, self._model, self._incumbent
        work = feasible = formulation.coupling.work_of(values)
        is_cut_off = cut_off_broken(problem.rules, work, model.cuts)
        if is_cut_off or problem.rules.violations(work):
            feasible = nearest(problem, incumbent.forced, work, np.arange(problem.rules.size), clock)
            if not is_cut_off:
                clock.expire()  # No timetable was found, nor a proof that there is none.
        incumbent.offer(improve(problem, model.network, feasible, clock))
        self._visits[work.tobytes()] += 1
        if self._visits[work.tobytes()] > MOST_VISITS:
            return is_cut_off
        valuation, enough = problem.valued(work), max(allowance / 8, incumbent.tolerance / 4)
        has_tangents = model.add_tangents(
            Logs.of(valuation.up, valuation.down), formulation.paid(values), enough
        )
        return model.add_corners(valuation, 2 * enough) or has_tangents or is_cut_off
