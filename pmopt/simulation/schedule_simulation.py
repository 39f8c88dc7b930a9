"""Simulates a given schedule. It draws every failure, and so checks the planner's formulas independently.

A part ages whether or not the plant runs, except during its own repair or while it waits as a spare.
"""

from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.runtime.kernels import Kernel
from pmopt.scheduling.problem.rules import ScheduleRules
from pmopt.simulation.hidden_outages import SimulatedFormula, SimulatedHiddenPart
from pmopt.simulation.outages import Outages, SimulatedPart
from pmopt.simulation.spares import SimulatedGroup
from pmopt.structure.incremental import Wiring, switch


class ScheduleRuns(NamedTuple):
    """The outcomes of a simulated schedule, with a value for each run."""

    failures: Floats
    system_failures: Floats
    repair_cost: Floats
    system_cost: Floats
    downtime: Floats
    own_downtime_cost: Floats


def simulate_schedule(
    rules: ScheduleRules, work: Ints, runs: int, is_instant: bool, random: np.random.Generator
) -> ScheduleRuns:
    context, horizon = rules.context, rules.timeline.horizon
    components, structure = context.components, context.structure
    pieces = [Outages.of(np.zeros(0, dtype=np.int64), 0, 0.0, 0.0, False)]  # There may be no other outages.
    is_grouped = np.zeros(rules.size, dtype=np.bool_)
    for group in context.standby.groups:
        is_grouped[group.members] = True
        pieces += SimulatedGroup(rules, group, runs, is_instant, random).play(work)
    for part in np.flatnonzero(~is_grouped).tolist():
        kind = SimulatedHiddenPart if context.tests.is_hidden[part] else SimulatedPart
        kind = SimulatedFormula if context.tests.follows_formula[part] else kind
        pieces += kind(rules, part, runs, is_instant, random).play_alone(work)
    outages = Outages.joined(pieces)
    # An outage of no length overlaps another only in a group, when the spare that it calls fails to start.
    is_replayed = (outages.end > outages.start) | is_grouped[outages.part]
    downtime, stops_plant = _plant_downtime(structure.wiring, outages, is_replayed, runs, horizon)
    stops_plant = (stops_plant | (structure.critical[outages.part] & ~is_replayed)) & outages.is_failure
    lengths = np.maximum(np.minimum(outages.end, horizon) - outages.start, 0)

    def totals(weights: Floats | Flags) -> Floats:
        return np.asarray(np.bincount(outages.run, weights, runs), dtype=np.float64)

    return ScheduleRuns(
        totals(outages.is_failure),
        totals(stops_plant),
        totals(components.given("repair_cost", 0.0)[outages.part] * outages.is_failure),
        totals(components.given("system_cost", 0.0)[outages.part] * stops_plant),
        downtime,
        totals(context.instance.own_downtime_costs[outages.part] * lengths),
    )


def _plant_downtime(
    wiring: Wiring, outages: Outages, is_replayed: Flags, runs: int, horizon: float
) -> tuple[Floats, Flags]:
    """Each run's downtime, and which outages stopped the plant while it ran."""
    replayed = np.flatnonzero(is_replayed)
    spell, steps = np.tile(replayed, 2), np.repeat([-1, 1], len(replayed))
    times = np.minimum(np.concatenate((outages.start[replayed], outages.end[replayed])), horizon)
    # The sort is stable, so at one instant the outages begin in their order, and only then do any end.
    order = np.lexsort((times, outages.run[spell]))
    spell, steps, times = spell[order], steps[order], times[order]
    # Every spell ends within its run, so one walk through all the runs starts each with nothing down.
    is_up = np.zeros(len(spell), dtype=np.bool_)
    _replay_outages.sized(5 * len(spell))(
        wiring, wiring.spare.copy(), wiring.spare.copy(), outages.part[spell], steps, is_up
    )
    stops_plant = np.zeros(len(outages.run), dtype=np.bool_)
    if wiring.spare[-1] < 0:
        return np.full(runs, horizon), stops_plant
    stops_plant[spell[~is_up & np.append(True, is_up[:-1])[: len(spell)]]] = True
    downtime = np.bincount(outages.run[spell], np.diff(times, append=0.0) * ~is_up, runs)
    return np.asarray(downtime, dtype=np.float64), stops_plant


@Kernel
def _replay_outages(
    wiring: Wiring, spare: Ints, pending: Ints, parts: Ints, steps: Ints, is_up: Flags
) -> None:
    for event in range(len(parts)):
        is_up[event] = switch(wiring, spare, pending, parts[event], steps[event])
