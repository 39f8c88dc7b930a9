"""The ways in which a schedule's plant lies outside the range in which its formulas hold."""

from collections.abc import Iterator

import numpy as np

from pmopt.arrays import Ints
from pmopt.scheduling.problem.forecast import Outlook
from pmopt.scheduling.problem.problem import ScheduleProblem
from pmopt.scheduling.problem.stations import term_of

# Repairs may last this share of the shortest period.
LONGEST_REPAIR = 1 / 50
# Stations that are down for more than this share of the time, beside the worst one, are often down together.
OFTEN_DOWN = 0.03
# The downtime that spills past a stop is known to about this share, which may be this much of all downtime.
SPILL_ERROR, MOST_ERROR = 0.6, 0.025


def doubts_about(problem: ScheduleProblem, work: Ints) -> Iterator[str]:
    """A sentence for each reason that the value of this schedule may be further off than is stated."""
    timeline, rules, sampling = problem.timeline, problem.rules, problem.sampling
    yield from (*problem.spares.doubts, *problem.cost_doubts)
    outlook = problem.forecast.of(work)
    is_long = (sampling.laws.mean > LONGEST_REPAIR * timeline.lengths.min()) & (len(timeline.lengths) > 1)
    if len(parts := np.flatnonzero(is_long & ~rules.parts.has_fixed_probability)):
        yield (
            "Failures and downtime may be wrong by more than 3%, as the repairs of these parts last over a "
            f"fiftieth of the shortest period, and so often run on past a stop: {rules.ids(parts)}."
        )
    if len(sampling.unresolved):
        yield (
            "Downtime may be wrong by more than 3%, as the failures of these parts come in bursts that are "
            f"too short, beside the periods, to follow: {rules.ids(sampling.unresolved)}."
        )
    if len(parts := _with_uncertain_spill(problem, outlook)):
        yield (
            "Downtime may be wrong by more than 3%, as these parts wear out so sharply that much of their "
            f"downtime together comes from repairs that run on past a stop: {rules.ids(parts)}."
        )
    if problem.knows_availability and _is_often_down(problem, outlook):
        yield (
            "Downtime may be wrong by more than 3%, as the plant is often down for several reasons at "
            "once, and each station's downtime is averaged over a period before they are combined."
        )


def _with_uncertain_spill(problem: ScheduleProblem, outlook: Outlook) -> Ints:
    """How much of a group's outage a stop forgets depends on how many of its parts are renewed there."""
    sampling, nobody = problem.sampling, np.zeros(0, dtype=np.int64)
    if not sampling.is_followed.any():
        return nobody
    down, group_of = outlook.by_period, problem.stations.group_of
    chances = problem.stations.group_slopes(1 - down, down).down
    errors = (
        SPILL_ERROR * sampling.spills * np.maximum(chances[:-1, -1] - chances[1:, 0], 0).sum(axis=0)[group_of]
    )
    by_group = np.zeros(chances.shape[-1])
    np.maximum.at(by_group, group_of[sampling.is_followed], errors[sampling.is_followed])
    if by_group.sum() <= MOST_ERROR * problem.timeline.lengths @ problem.downtime_terms(outlook):
        return nobody
    return np.flatnonzero(sampling.is_followed & (errors > by_group.max() / 4))


def _is_often_down(problem: ScheduleProblem, outlook: Outlook) -> bool:
    stations = problem.stations
    varies = stations.is_single & (
        ~problem.rules.parts.has_fixed_probability | problem.rules.context.tests.varies
    )
    groups = stations.group_terms(outlook.by_period, problem.sampling.weights)
    terms = np.hstack((term_of(1 - outlook.down[varies], outlook.down[varies]).T, groups))
    others = terms.sum(axis=1) - terms.max(axis=1, initial=0.0)
    return bool(problem.timeline.lengths @ others > OFTEN_DOWN * problem.timeline.horizon)
