"""`solve` and `rank`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from pmopt.api.arguments import optional
from pmopt.api.assumptions import for_planning, with_assumptions
from pmopt.api.inputs import Source, as_instance
from pmopt.api.results import ResultOfInstance
from pmopt.errors import InputError
from pmopt.measures.ranking import Ranking, RankingRequest, ranking_of
from pmopt.measures.table import MEASURES, Benefit, UserMeasure, measure_for
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.instance import Instance
from pmopt.plant.values import AMOUNT, POSITIVE_COUNT, SHARE, TIME, argument, names, text
from pmopt.report.blocks import Report
from pmopt.report.content.plan import PlanReport
from pmopt.report.content.ranking import RankingReport
from pmopt.runtime.caller import spell
from pmopt.runtime.clock import Clock
from pmopt.selection.comparison import Comparison, compare_methods
from pmopt.selection.heuristics.user_heuristic import UserSolver
from pmopt.selection.problem.objectives import objective_name
from pmopt.selection.problem.plan import BrokenPlan
from pmopt.selection.problem.problem import problem_for
from pmopt.selection.solve import run_solver, solver_name
from pmopt.studies.ranges import grid_of

if TYPE_CHECKING:
    import pandas as pd

Measures = str | UserMeasure | Sequence[str | UserMeasure] | None


class SolveResult(Comparison, ResultOfInstance):
    """Has `objective`, `plan`, `alternatives`, `limits`, `assumptions`, `warnings` and `why`."""

    def _report(self) -> Report:
        return PlanReport(self)


def solve(
    instance: "Instance | Source",
    objective: str | UserMeasure | None = None,
    *,
    solver: str | UserSolver = "auto",
    time_limit: float | None = None,
    gap: float = 0.0,
    compare: bool = True,
    why: str | None = None,
    export: "str | os.PathLike[str] | None" = None,
    benefit: Benefit | None = None,
) -> SolveResult:
    """The best plan, beside the heuristics' plans.

    `objective` is a measure, an outcome, or a function from an Instance to {id: value}.
    `solver` is a name, or a function from a Selection to a plan. `why` asks about one id.
    `export` writes the model as .lp or .mps. `benefit` turns a gain in life into money for `lim-cost`.
    At the time limit or on Ctrl-C, the best plan so far is returned with a bound.
    """
    solver_name(solver)
    instance = for_planning(as_instance(instance), objective)
    clock, gap = Clock(optional("time_limit", AMOUNT, time_limit)), argument("gap", SHARE, gap)
    with clock.stopping_on_interrupt():
        problem = problem_for(instance, objective, benefit)
        from pmopt.selection.export import export_model

        notes = [] if export is None else export_model(problem, Path(export))
        try:
            comparison = compare_methods(problem, solver, clock, gap, compare, _one_id(instance, why))
        except BrokenPlan as error:
            if callable(solver):
                raise InputError(str(error)) from None
            raise
    return SolveResult(**vars(replace(comparison, warnings=(*comparison.warnings, *notes))))


def _one_id(instance: Instance, why: str | None) -> str | None:
    return (
        None
        if why is None
        else instance.ids[instance.components.row_of(argument("why", text, why), spell("why"))]
    )


def rank(
    instance: "Instance | Source",
    measures: Measures = None,
    *,
    size: int | None = None,
    group: str | Sequence[str] = (),
    top: int | None = None,
    threshold: float | None = None,
    benefit: Benefit | None = None,
    cut_sets: bool = False,
    at_once: bool = False,
    interchangeable: str | Sequence[str] = (),
) -> "pd.DataFrame":
    """A column per measure and a row per component; with `size` or `group`, a row per group, best first.

    A measure is a name, or a function from an Instance to {id: value}. The frame's `attrs` hold
    the rest of the command's JSON, such as `reliability` and `cut_sets`.
    """
    import pandas as pd

    ranking = build_ranking(
        as_instance(instance),
        measures,
        benefit,
        at_once,
        RankingRequest((), size, group, top, cut_sets, threshold, interchangeable),
    )
    if ranking.groups is None:
        frame = pd.DataFrame(ranking.values, index=pd.Index(ranking.instance.ids, name="id"))
        frame = frame if top is None else frame.iloc[ranking.shown].copy()
    else:
        members = pd.Index([each.members for each in ranking.groups], name="members", tupleize_cols=False)
        frame = pd.DataFrame([each.values for each in ranking.groups], index=members)
    if threshold is not None:
        frame["cost_effective"] = frame["lim-cost"] >= ranking.request.threshold
    frame.attrs = RankingReport(ranking).extras()
    return frame


def build_ranking(
    instance: Instance,
    measures: Measures,
    benefit: Benefit | None,
    at_once: bool,
    asked: RankingRequest,
    times: str | None = None,
) -> Ranking:
    wanted = list(
        names(measures) if isinstance(measures, str) else [measures] if callable(measures) else measures or ()
    )
    wanted = wanted or [_default_measure(instance)]
    wanted += ["lim-cost"] * (asked.threshold is not None)
    request = RankingRequest(
        measures=list(
            {measure.name: measure for measure in (measure_for(each, benefit) for each in wanted)}.values()
        ),
        size=optional("size", POSITIVE_COUNT, asked.size),
        group=_ids(instance, "group", asked.group),
        top=optional("top", POSITIVE_COUNT, asked.top),
        with_cut_sets=asked.with_cut_sets,
        threshold=optional("threshold", AMOUNT, asked.threshold),
        interchangeable=_ids(instance, "interchangeable", asked.interchangeable),
        times=() if times is None else grid_of("time", times, TIME.within(instance.units), steps=50),
    )
    instance = instance.at(time=request.times[-1]) if request.times else instance
    asked_for = [measure.name for measure in request.measures]
    ranking = ranking_of(with_assumptions(instance, asked_for, is_plan=at_once), request)
    if at_once:
        ranking.at_once = tuple(run_solver(problem_for(instance, "count"), "auto", Clock()).plan.actions)
    return ranking


def _ids(instance: Instance, flag: str, given: object) -> tuple[str, ...]:
    """With each description, or id of several modes, as the ids that it stands for."""
    return tuple(
        each for name in argument(flag, names, given) for each in instance.components.ids_of(name) or [name]
    )


def _default_measure(instance: Instance) -> str:
    """The situation's objective, if that is a measure and the instance has its data."""
    name = objective_name(DecisionContext(instance))
    lacks_costs = name == "cicmi" and not instance.components.has("repair_cost")
    return name if name in MEASURES and not lacks_costs else "birnbaum"
