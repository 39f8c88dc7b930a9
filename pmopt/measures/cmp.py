"""Component maintenance priority (Wu, Chen, Wu and Wang, 2016)."""

from collections.abc import Sequence

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, batches, denoised
from pmopt.measures.classical import birnbaum_with_idle_at
from pmopt.plant.decision_context import Moment
from pmopt.plant.durations import lasts_at_most


def cmp(moment: Moment) -> Floats:
    fits = np.logical_or.reduceat(moment.fits_window, moment.action_starts[:-1])
    within_reach = moment.gate & moment.is_nearby & fits
    return within_reach * birnbaum_with_idle_at(moment, 1.0 * moment.idle_stop_it)


def cmp_gain(moment: Moment) -> Floats:
    return cmp(moment)[moment.actions.component] * moment.rises * moment.fits_window


def cmp_gain_of_groups(moment: Moment, groups: Ints, actions: Ints) -> Floats:
    """Eq 5. A group that cannot be stopped together has no value."""
    sums = cmp_gain(moment)[actions].sum(axis=1)
    if moment.is_down:
        return np.asarray(sums)
    if moment.situation.one_at_a_time:
        return np.where((moment.gate | moment.idle)[groups].all(axis=1), sums, np.nan)
    moment.structure.limit_passes(len(groups), moment.purpose, "`solve --objective cmp-gain`")
    for batch in batches(len(groups), moment.size):
        stopped = np.tile(1.0 * moment.idle, (len(groups[batch]), 1))
        np.put_along_axis(stopped, groups[batch], 1.0, axis=1)
        sums[batch][moment.structure.evaluate(1 - stopped, stopped, with_birnbaum=False).reliability == 0] = (
            np.nan
        )
    return np.asarray(sums)


def cmp_count(moment: Moment) -> Floats:
    """Eq 3: `cmp` is worked out with each component in turn as the only failed one."""
    structure, (p, q) = moment.structure, moment.chances
    structure.require_coherent(moment.purpose)
    structure.limit_passes(4 * moment.size, moment.purpose, "`cmp`")
    failures = np.flatnonzero(~moment.out_of_service)
    counts = np.zeros(moment.size)
    for batch in batches(len(failures), moment.size):
        idle = (failures[batch, None] == np.arange(moment.size)) | moment.out_of_service
        state = structure.evaluate(1.0 - idle, 1.0 * idle)
        stop_it = state.unreliability[:, None]
        gate = ~idle & ((stop_it > 0) | moment.situation.stopped | (state.birnbaum == 0))
        slopes = structure.evaluate(np.where(idle, stop_it, p), np.where(idle, 1 - stop_it, q)).birnbaum
        counts += np.sum(gate & (slopes > 0) & _within_reach(moment, failures[batch]), axis=0)
    return counts


def _within_reach(moment: Moment, failures: Ints) -> Flags:
    components, window = moment.components, moment.situation.window
    if isinstance(window, str):
        components.refuse_missing(np.isnan(components.mean_repair_time), "repair_time", "`window: repair`")
    longest = components.mean_repair_time[failures, None] if isinstance(window, str) else moment.window
    shortest = np.minimum.reduceat(moment.actions.duration, moment.action_starts[:-1])
    reach = lasts_at_most(shortest, longest, moment.instance.units)
    if moment.situation.nearby:
        location = np.array(components.location)
        reach = reach & (location[failures, None] == location) & (location != "")
    return reach


def placement(moment: Moment, counts: Floats, interchangeable: Sequence[int]) -> dict[int, int]:
    """Wu's rule, as position: part. The least reliable part goes where PM comes most often."""
    unreliability = denoised(moment.chances[1])
    parts = sorted(interchangeable, key=lambda part: -unreliability[part])
    # Among equal positions, keep the parts' own order so that few have to move.
    positions = sorted(parts, key=lambda position: -counts[position])
    return dict(sorted(zip(positions, parts, strict=True)))
