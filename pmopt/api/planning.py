"""`solve` and `rank`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from pmopt.api.arguments import as_list, optional
from pmopt.api.assumptions import for_planning, with_assumptions
from pmopt.api.inputs import Source, as_instance
from pmopt.api.proof_test_assumptions import of_tests
from pmopt.api.results import ResultOfInstance
from pmopt.errors import InputError, spell
from pmopt.measures.over_mission import MEANS
from pmopt.measures.ranking import Ranking, RankingRequest, ranking_of
from pmopt.measures.table import MEASURES, Benefit, UserMeasure, measure_for
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.instance import Instance
from pmopt.plant.keywords import PlanSituation, SituationKeywords
from pmopt.plant.proof_tests.aim import as_tested_today, is_tested_tree, without_intervals
from pmopt.plant.proof_tests.regime import PFD
from pmopt.plant.values import AMOUNT, POSITIVE_COUNT, SHARE, TIME, argument, names, text
from pmopt.report.content.plan import PlanReport
from pmopt.report.content.ranking import RankingReport
from pmopt.runtime.clock import Clock
from pmopt.selection.comparison import Comparison, compare_methods
from pmopt.selection.heuristics.user_heuristic import UserSolver
from pmopt.selection.problem.objectives import objective_name
from pmopt.selection.problem.outlook import Outlook
from pmopt.selection.problem.plan import BrokenPlan
from pmopt.selection.problem.problem import problem_for
from pmopt.selection.solve import run_solver, solver_name
from pmopt.studies.ranges import grid_of

if TYPE_CHECKING:
    import pandas as pd

Measures = str | UserMeasure | Sequence[str | UserMeasure] | None


class SolveResult(Comparison, ResultOfInstance):
    """The answer of `solve`.

    Attributes:
        instance: The plant, in the situation that was asked about.
        objective: The name of what was optimised.
        plan: The best plan that was found. Its `status` says whether it is proven optimal.
        alternatives: The heuristics' plans, and for a measure also the most reliable plan.
        limits: How much of each limit the plan uses, and what lifting that limit would gain.
        why: The answer to the argument `why`, or None.
        if_stopped: What a plan could reach with the plant stopped, if that is materially more.
        proxy_warning: The one of the `warnings` that says that a more reliable plan exists, or "".
        assumptions: A sentence for each guess that could change the answer.
        warnings: What else to know before acting on the answer.
    """

    _report_type = PlanReport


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
    **situation: Unpack[PlanSituation],
) -> SolveResult:
    """Choose the parts to maintain now, and set the heuristics' plans beside the best one.

    At the time limit, or on Ctrl-C, it returns the best plan so far with a bound.

    Args:
        instance: An Instance, or one source for `read`.
        objective: The name of an outcome or a measure, or a function from an Instance to {id: value}.
            The default is the situation's.
        solver: The name of a solver or a heuristic, or a function from a Selection to a plan.
        time_limit: The most seconds to spend. The default is no limit.
        gap: Stop once the plan is within this share of the bound.
        compare: Whether to find the heuristics' plans too.
        why: The id of a part to force into the plan, or out of it, to see what that would cost.
        export: A path that ends in .lp or .mps, to which the integer programme is written.
        benefit: For `lim-cost`, a function from a gain in the system's life to its worth in money.
        **situation: The keywords of [`Instance.at`][pmopt.Instance.at], such as `budget=45_000`.

    Raises:
        InputError: The input or an argument is not valid, or lacks something that the request needs.
        InfeasibleError: No plan meets the constraints.
    """
    solver_name(solver)
    instance = for_planning(as_instance(instance, situation, solve), objective)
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
    if why is None:
        return None
    return instance.ids[instance.components.row_of(argument("why", text, why), spell("why"))]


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
    **situation: Unpack[SituationKeywords],
) -> "pd.DataFrame":
    """Work out importance measures for each component, or for groups of them.

    Args:
        instance: An Instance, or one source for `read`.
        measures: Names of measures, or functions from an Instance to {id: value}. The first sets the order.
        size: Rank every group of this many components.
        group: The ids of one group to value.
        top: Keep only this many of the best rows.
        threshold: Add a column that marks a `lim-cost` of at least this much as cost-effective.
        benefit: For `lim-cost`, a function from a gain in the system's life to its worth in money.
        cut_sets: Whether to list the minimal cut sets, the likeliest first.
        at_once: Whether to find the most components that can be maintained at the same time.
        interchangeable: The ids of the parts that the placement rule of `cmp-count` may swap. Default all.
        **situation: The keywords of [`Instance.at`][pmopt.Instance.at], such as `time=80`.

    Returns:
        A column for each measure, and a row for each component, or for each group with the best first.
            The frame's `attrs` hold the rest of the command's JSON, such as `reliability` and `cut_sets`,
            and for a tested fault tree `pfd` and `peak`.

    Raises:
        InputError: The input or an argument is not valid, or lacks something that the request needs.
    """
    import pandas as pd

    asked = {"size": size, "group": group, "top": top, "threshold": threshold, "benefit": benefit}
    asked |= {"cut_sets": cut_sets, "at_once": at_once, "interchangeable": interchangeable}
    ranking = build_ranking(as_instance(instance, situation, rank), measures, asked)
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


def build_ranking(instance: Instance, measures: Measures, asked: Mapping[str, Any]) -> Ranking:
    """`asked` has the keywords of `rank` that were given, and `times` to follow the measures over a range."""
    wanted = as_list(measures) or [_default_measure(instance)]
    if asked.get("threshold") is not None:
        wanted.append("lim-cost")
    found = [measure_for(each, asked.get("benefit")) for each in wanted]
    by_name, times = {measure.name: measure for measure in found}, asked.get("times")
    request = RankingRequest(
        measures=list(by_name.values()),
        size=optional("size", POSITIVE_COUNT, asked.get("size")),
        group=_ids(instance, "group", asked.get("group", ())),
        top=optional("top", POSITIVE_COUNT, asked.get("top")),
        with_cut_sets=asked.get("cut_sets", False),
        threshold=optional("threshold", AMOUNT, asked.get("threshold")),
        interchangeable=_ids(instance, "interchangeable", asked.get("interchangeable", ())),
        times=() if times is None else grid_of("time", times, TIME.within(instance.units), steps=50),
    )
    instance = instance.at(time=request.times[-1]) if request.times else instance
    at_once = asked.get("at_once", False)
    instance = without_intervals(instance)
    ranking = ranking_of(with_assumptions(instance, by_name, is_plan=at_once), request)
    if (
        is_tested_tree(instance)
        or instance.situation.objective == PFD
        or not by_name.keys().isdisjoint(MEANS)
    ):
        _add_mean_and_peak(ranking)
    if at_once:
        ranking.at_once = tuple(run_solver(problem_for(instance, "count"), "auto", Clock()).plan.actions)
    return ranking


def _add_mean_and_peak(ranking: Ranking) -> None:
    """A ranking does not need them, so it goes on without them if the input cannot give them."""
    try:
        tested = with_assumptions(as_tested_today(ranking.instance), [PFD], is_plan=False)
        context = DecisionContext(tested, f"`{PFD}`")
        as_today = np.arange(context.size)
        outlook = Outlook(context, as_today)
        _, pfd = outlook.shares_of_time(as_today)
        ranking.facts |= {PFD: pfd, "peak": outlook.peak(as_today), "mission": tested.situation.mission}
        said = list(of_tests(tested, [PFD], is_plan=False))
    except InputError as error:
        said = [f"The average probability of failure on demand is not given. {error}"]
    ranking.instance = replace(
        ranking.instance, request_assumptions=(*ranking.instance.request_assumptions, *said)
    )


def _ids(instance: Instance, parameter: str, given: object) -> tuple[str, ...]:
    """A part's description, or the id of a part with several failure modes, expands to its ids."""
    written = argument(parameter, names, given)
    return tuple(each for name in written for each in instance.components.ids_of(name) or [name])


def _default_measure(instance: Instance) -> str:
    """The situation's objective, if that is a measure and the instance has its data."""
    name = objective_name(DecisionContext(instance))
    if name == PFD and instance.components.tree_laws is None and instance.proof_tests.is_tested.any():
        return "mean-criticality"  # At one time, parts that were just tested would all seem perfect.
    name = objective_name(DecisionContext(instance), None if name != PFD else instance.situation.objective)
    lacks_costs = name == "cicmi" and not instance.components.has("repair_cost")
    return name if name in MEASURES and not lacks_costs else "birnbaum"
