"""Component maintenance priority (Wu, Chen, Wu and Wang, 2016)."""

from collections.abc import Sequence

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, as_floats, batches, denoised
from pmopt.errors import spell_call
from pmopt.measures.classical import birnbaum_with_idle_at
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.durations import lasts_at_most


def cmp(context: DecisionContext) -> Floats:
    fits = np.logical_or.reduceat(context.fits_window, context.action_starts[:-1])
    within_reach = context.gate & context.is_nearby & fits
    return within_reach * birnbaum_with_idle_at(context, 1.0 if context.is_stopped_by_idle else 0.0)


def cmp_gain(context: DecisionContext) -> Floats:
    return cmp(context)[context.actions.component] * context.rises * context.fits_window


def cmp_gain_of_groups(context: DecisionContext, groups: Ints, actions: Ints) -> Floats:
    """Each group's gain (Eq 5). It is NaN if the group cannot be stopped together."""
    sums = cmp_gain(context)[actions].sum(axis=1)
    if context.is_down:
        return np.asarray(sums)
    if context.situation.one_at_a_time:
        return np.where((context.gate | context.idle)[groups].all(axis=1), sums, np.nan)
    context.structure.limit_passes(len(groups), context.purpose, spell_call("solve", objective="cmp-gain"))
    for batch in batches(len(groups), context.size):
        stopped = np.tile(as_floats(context.idle), (len(groups[batch]), 1))
        np.put_along_axis(stopped, groups[batch], 1.0, axis=1)
        running = context.structure.evaluate(1 - stopped, stopped, with_birnbaum=False).reliability
        sums[batch][running == 0] = np.nan
    return np.asarray(sums)


def cmp_count(context: DecisionContext) -> Floats:
    """For each component, the number of single failures after which its `cmp` is positive (Eq 3)."""
    structure, (p, q) = context.structure, context.chances
    structure.require_coherent(context.purpose)
    structure.limit_passes(4 * context.size, context.purpose, "`cmp`")
    failures = np.flatnonzero(~context.out_of_service)
    counts = np.zeros(context.size)
    for batch in batches(len(failures), context.size):
        idle = (failures[batch, None] == np.arange(context.size)) | context.out_of_service
        state = structure.evaluate(as_floats(~idle), as_floats(idle))
        stop_it = state.unreliability[:, None]
        gate = ~idle & ((stop_it > 0) | context.situation.stopped | (state.birnbaum == 0))
        slopes = structure.evaluate(np.where(idle, stop_it, p), np.where(idle, 1 - stop_it, q)).birnbaum
        counts += np.sum(gate & (slopes > 0) & _within_reach(context, failures[batch]), axis=0)
    return counts


def _within_reach(context: DecisionContext, failures: Ints) -> Flags:
    components, window = context.components, context.situation.window
    if isinstance(window, str):
        components.refuse_missing(np.isnan(components.mean_repair_time), "repair_time", "`window: repair`")
    longest = components.mean_repair_time[failures, None] if isinstance(window, str) else context.window
    shortest = np.minimum.reduceat(context.actions.duration, context.action_starts[:-1])
    reach = lasts_at_most(shortest, longest, context.instance.units)
    if context.situation.nearby:
        location = np.array(components.labels["location"])
        reach = reach & (location[failures, None] == location) & (location != "")
    return reach


def placement(context: DecisionContext, counts: Floats, interchangeable: Sequence[int]) -> dict[int, int]:
    """Wu's placement rule, as {position: part}. The least reliable part goes where PM comes most often."""
    unreliability = denoised(context.chances[1])
    parts = sorted(interchangeable, key=lambda part: -unreliability[part])
    # Among equal positions, keep the parts' own order so that few have to move.
    positions = sorted(parts, key=lambda position: -counts[position])
    return dict(sorted(zip(positions, parts, strict=True)))
