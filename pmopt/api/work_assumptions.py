"""What a plan assumes about the work itself: trades, people, durations and intervals."""

from collections.abc import Iterator

import numpy as np

from pmopt.arrays import Flags
from pmopt.errors import listed, quoted
from pmopt.plant.components import Actions
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.instance import Instance
from pmopt.selection.problem.rules import due_now


def of_work(instance: Instance, has_shutdown: bool) -> Iterator[str]:
    yield from of_intervals(instance)
    context = DecisionContext(instance)
    yield from _of_labour(context)
    if has_shutdown:
        yield from _of_trades(context)
        yield from _of_jobs(context)
    elif instance.situation.people is not None:
        yield "With no `shutdown` there is no timetable, and `people` only rules out jobs that need more."


def _owners(context: DecisionContext, actions: Flags) -> str:
    components = context.components
    rows = np.unique(context.jobs.component[actions & context.jobs.is_offered])
    return components.listed(rows[components.maintainable[rows]], 4)


def of_intervals(instance: Instance) -> Iterator[str]:
    if not instance.components.has("max_interval"):
        return
    if due := [instance.ids[row] for row in np.flatnonzero(due_now(DecisionContext(instance))).tolist()]:
        yield f"These would pass their `max_interval`, so every plan includes them: {listed(due)}."
    if instance.situation.mission is None:
        yield "With no `mission`, a `max_interval` forces only the parts that are overdue already."


def _of_labour(context: DecisionContext) -> Iterator[str]:
    actions = context.jobs
    is_implied = ~actions.has_hours & (actions.hours > 0)
    if ids := _owners(context, is_implied):
        people = "its people, or one person," if np.isnan(actions.people[is_implied]).any() else "its people"
        yield f"With no `pm_hours`, a job's labour is {people} times its duration in hours: {ids}."


def of_mending(instance: Instance, has_later_stops: bool) -> Iterator[str]:
    """Which rows of `actions` are not offered, because of the state that their part is in."""
    components, context = instance.components, DecisionContext(instance)
    actions, mends = components.actions, components.mends
    is_out = context.out_of_service[actions.component]

    def named(rows: Actions) -> str:
        pairs = zip(rows.component.tolist(), rows.name, strict=True)
        return listed([f"{components.ids[part]} {quoted(action)}" for part, action in pairs])

    if names := named(actions.take(is_out & actions.is_listed)):
        when = "until their part has been mended" if has_later_stops else "as their part is out of service"
        yield (
            f"These actions are not offered {when}: {names}. "
            "Give `mends: true` to any that is a way to mend it."
        )
    if names := named(actions.take(context.failed[actions.component] & actions.is_listed)):
        yield f"These actions are not offered now, as their part is in `failed`: {names}."
    if names := named(mends.take(~context.out_of_service[mends.component])):
        yield f"These actions mend a part, and are not offered, as it is not in `out_of_service`: {names}."
    if ids := components.listed(actions.component[~actions.is_offered & ~is_out]):
        yield f"With no `pm_cost`, and only actions that mend them, these take no PM: {ids}."


def _of_trades(context: DecisionContext) -> Iterator[str]:
    people, trades = context.situation.people, context.jobs.trade
    if people is None:
        yield "No `people` are given, so there are enough for any number of jobs at once."
    elif not isinstance(people, int):
        known = sorted(context.components.trades - {""})
        if unlimited := [trade for trade in known if trade not in people]:
            yield f"`people` leaves out these trades, so they are unlimited: {listed(unlimited)}."
        if ids := _owners(context, trades == ""):
            yield f"With no `trade`, these jobs never wait for people: {ids}."
        if idle := [trade for trade in people if trade not in known]:
            hint = (
                f"The trades are {listed(known)}." if known else "Add a `trade` column, or give one number."
            )
            yield f"No job is for {listed(idle)}, so that entry in `people` plays no part. {hint}"


def _of_jobs(context: DecisionContext) -> Iterator[str]:
    actions, units = context.jobs, context.instance.units
    lacks_people = np.isnan(actions.people) & (context.situation.people is not None)
    has_both = actions.has_duration & actions.has_hours & (actions.hours > 0)
    if ids := _owners(context, lacks_people & has_both):
        yield f"With no `pm_people`, a job needs its labour hours over its duration, rounded up: {ids}."
    if ids := _owners(context, lacks_people & ~has_both):
        yield f"With no `pm_people`, these jobs are taken to need one person: {ids}."
    if ids := _owners(context, ~actions.has_duration & (actions.hours > 0)):
        yield f"With no `pm_duration`, a job lasts its labour hours over its people: {ids}."
    if actions.has_duration.any() and not units.knows_work_time:
        yield "Durations are taken as hours."
