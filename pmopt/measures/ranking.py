"""Several measures side by side, for components or for groups of them."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints, denoised
from pmopt.errors import InputError, spell, spell_call
from pmopt.measures.cicmi import expected_cost
from pmopt.measures.cmp import placement
from pmopt.measures.constants import Analysis
from pmopt.measures.lim import mean_residual_life
from pmopt.measures.table import Measure, best_actions
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.instance import Instance
from pmopt.runtime import limits
from pmopt.structure.cut_sets import minimal_cut_sets, needing_cut_sets


class RankedGroup(NamedTuple):
    members: tuple[str, ...]
    values: Mapping[str, float]


class RankingRequest(NamedTuple):
    measures: Sequence[Measure]
    size: int | None = None
    group: Sequence[str] = ()
    top: int | None = None
    with_cut_sets: bool = False
    threshold: float | None = None
    interchangeable: Sequence[str] = ()
    times: Sequence[float] = ()


@dataclass
class Ranking:
    """`values` has an array per measure, in file order. `shown` has the rows to report, best first."""

    instance: Instance
    request: RankingRequest
    values: dict[str, Floats]
    shown: Ints
    facts: dict[str, float | None] = field(default_factory=dict)
    groups: list[RankedGroup] | None = None
    cut_sets: list[tuple[str, ...]] | None = None
    cut_set_chances: list[float] | None = None
    placement: dict[str, str] | None = None
    over_time: dict[str, Floats] | None = None
    at_once: tuple[str, ...] | None = None


def best_first(values: Floats) -> Ints:
    """The rows in falling order of value. Ties keep file order, and unknown values come last."""
    return np.argsort(-denoised(values), kind="stable")


def ranks_of(values: Floats) -> Floats:
    """The highest value has rank 1. Equal values share a rank, and unknown ones have none."""
    falling = np.sort(-denoised(values))
    return np.where(np.isnan(values), np.nan, np.searchsorted(falling, -denoised(values)) + 1.0)


def ranking_of(instance: Instance, request: RankingRequest) -> Ranking:
    analysis, ids = Analysis(instance), instance.ids
    context = analysis.context
    singles = [measure for measure in request.measures if not measure.is_for_pairs]
    values = {measure.name: analysis.values(measure) for measure in singles}
    order = best_first(next(iter(values.values()))) if values else np.arange(len(ids))
    instance = replace(instance, request_assumptions=(*instance.request_assumptions, *analysis.assumptions()))
    ranking = Ranking(instance, request, values, order[: request.top])

    known = context.evaluation if instance.components.has_lives else None
    ranking.facts["reliability"] = None if known is None else float(known.reliability)
    ranking.facts["unreliability"] = None if known is None else float(known.unreliability)
    if any(measure.name in ("cicmi", "cicmi-group", "cicmi-pair") for measure in request.measures):
        context.purpose = "`cicmi`"
        ranking.facts["expected_cost"] = expected_cost(context)
    if values.keys() & {"lim", "lim-cost"}:
        ranking.facts["mean_residual_life"] = mean_residual_life(context)
    if "cmp-count" in values:
        parts = _rows(request.interchangeable, instance, spell("interchangeable")) or list(range(len(ids)))
        ranking.placement = {
            ids[at]: ids[part] for at, part in placement(context, values["cmp-count"], parts).items()
        }
    if request.size or request.group or len(values) < len(request.measures):
        ranking.groups = _groups(analysis, request)
    if request.times:
        analyses = [Analysis(instance.at(time=time)) for time in request.times]
        ranking.over_time = {
            measure.name: np.array([then.values(measure) for then in analyses]) for measure in singles
        }
    if request.with_cut_sets:
        with needing_cut_sets(context.structure, spell("cut_sets"), spell_call("rank", measures="birnbaum")):
            cuts = minimal_cut_sets(context.structure)
        ranking.cut_sets = [tuple(ids[row] for row in cut) for cut in cuts]
        if known is not None:
            fails = context.chances[1].tolist()
            ranking.cut_set_chances = [math.prod(fails[row] for row in cut) for cut in cuts]
    return ranking


def _rows(names: Sequence[str], instance: Instance, argument: str) -> list[int]:
    return [instance.components.row_of(name, argument) for name in names]


def _groups(analysis: Analysis, request: RankingRequest) -> list[RankedGroup]:
    context = analysis.context
    if request.group and request.size not in (None, len(request.group)):
        raise InputError(
            f"{spell('size')} ranks every group and {spell('group')} values one. Give just one of them."
        )
    if request.group:
        groups = np.array([_rows(request.group, context.instance, spell("group"))])
    else:
        groups = all_groups(context.size, request.size or 2)
    context = analysis.context_with_free(np.unique(groups).tolist())
    values = {measure.name: group_values(measure, context, groups) for measure in request.measures}
    ids = context.components.ids
    ranked = []
    for number in best_first(next(iter(values.values())))[: request.top].tolist():
        members = tuple(ids[row] for row in groups[number].tolist())
        ranked.append(RankedGroup(members, {name: float(column[number]) for name, column in values.items()}))
    return ranked


def all_groups(components: int, size: int) -> Ints:
    if size > components:
        raise InputError(
            f"{spell('size')}: there are only {components} components. Give a size from 1 to {components}."
        )
    count = math.comb(components, size) if min(size, components - size) < 50 else math.inf
    if count > limits.GROUPS or count * size**2 > 100 * limits.GROUPS:
        raise InputError(
            f"{spell('size')}: groups of {size} among {components:,} components are past the limit of "
            f"{limits.GROUPS:,} groups. Value one with {spell('group')}, or find the best with "
            f"{spell_call('solve', crew=size)}."
        )
    return np.array(list(itertools.combinations(range(components), size)), dtype=np.int64)


def group_values(measure: Measure, context: DecisionContext, groups: Ints) -> Floats:
    """The measure of each group, in which each member takes the action that is best for it alone."""
    if measure.of_groups is None:
        with np.errstate(invalid="ignore"):
            return np.asarray(measure.of_components(context)[groups].sum(axis=1))
    if not measure.is_for_pairs:
        return measure.of_groups(context, groups, best_actions(measure.of_actions(context), context)[groups])
    if groups.shape[1] != 2:
        raise InputError(
            f"`{measure.name}` values pairs only. Use {spell('size', 2)}, or `cicmi-group` or `lim` for "
            "larger groups."
        )
    context.purpose = f"`{measure.name}`"
    return measure.of_groups(context, groups, context.action_starts[groups]) + 0.0
