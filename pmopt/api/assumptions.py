"""The guesses that one request makes, on top of those made in reading the instance."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from pmopt.api.needs import LATER_STOPS, SIMULATION, needs_of
from pmopt.api.proof_test_assumptions import of_tests, require_intervals_to_choose
from pmopt.api.spare_assumptions import STATIC_MEASURES, of_spares
from pmopt.api.work_assumptions import of_mending, of_work
from pmopt.arrays import Flags
from pmopt.errors import InputError, listed, spell
from pmopt.measures.table import MEASURES
from pmopt.plant.components import Components
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.deferred_errors import DATES, LIVES
from pmopt.plant.instance import Instance
from pmopt.plant.proof_tests.aim import aimed_at, default_objective
from pmopt.plant.proof_tests.regime import PFD
from pmopt.plant.units import HOURS_IN_A_YEAR
from pmopt.selection.problem.objectives import objective_name

MOST_UNCLEAR_VALUES = 5
NOTHING_INSIDE = (
    "Every part stands outside the structure, so the plant never stops, and only `total-cost` tells plans "
    "apart. Leave `downtime_cost` blank for a part whose failure stops the plant, or plan for `pfd`."
)
_OF_PLANS = ("budget", "crew", "hours", "must", "skip", "mission", "shutdown", "people", "one_at_a_time")


def with_assumptions(
    instance: Instance, names: Collection[str], is_plan: bool = True, also: Collection[str] = ()
) -> Instance:
    """The instance with a sentence for each guess that a request for these measures or objectives makes.

    Raises an InputError if the request needs a value that the input left unclear.
    """
    needs = needs_of(instance, names, is_plan, also)
    if refusals := [error.message for error in instance.deferred_errors if error.keys <= needs]:
        raise InputError(*dict.fromkeys(refusals))
    sentences: list[str] = []
    if LIVES in needs:
        sentences += _of_ages(instance.at(time=0) if SIMULATION in names else instance, DATES in needs)
        sentences += _of_running(instance)
        sentences += of_spares(instance)
    if instance.standby.groups and any(name in MEASURES and name not in ("count", "given") for name in names):
        sentences.append(STATIC_MEASURES)
    if LIVES in needs:
        sentences += of_tests(instance, names, is_plan)
    sentences += _of_own_downtime(instance, "downtime_cost" in needs)
    sentences += _of_blanks(instance, needs)
    if is_plan:
        sentences += of_mending(instance, has_later_stops=LATER_STOPS in also)
    sentences += _of_unused_keys(instance, needs, is_plan, names)
    unclear = list(dict.fromkeys(each.message for each in instance.deferred_errors if DATES not in each.keys))
    sentences += [f"Not needed here, but unclear: {message}" for message in unclear[:MOST_UNCLEAR_VALUES]]
    return replace(instance, request_assumptions=tuple(sentences))


def for_planning(
    instance: Instance, objective: object, also: Collection[str] = (), times: Sequence[float] = ()
) -> Instance:
    """`with_assumptions` for a plan. In a sweep over `times`, it looks at the first and the last of them."""
    workable, said = _with_workable_objective(instance, objective)
    name = "own"
    if not callable(objective):
        name = objective_name(DecisionContext(workable), str(objective) if objective else None)
    workable = aimed_at(workable, "" if callable(objective) else name)
    workable.standby.require_few_spares()
    ends = [workable.at(time=min(times)), workable.at(time=max(times))] if times else [workable]
    for each in ends:
        said += with_assumptions(each, [name], also=also).request_assumptions
    require_intervals_to_choose(workable)
    named = {"objective"} if objective else set()
    return replace(workable, request_assumptions=tuple(said), flagged=workable.flagged | named)


def _with_workable_objective(instance: Instance, objective: object) -> tuple[Instance, list[str]]:
    """If no objective is named and the default, `cicmi`, lacks its costs, use `reliability`."""
    components = instance.components
    is_named = objective is not None or instance.is_given("objective")
    lacking = np.isnan(components.numbers["repair_cost"]) & components.maintainable
    if not is_named and default_objective(instance) != instance.situation.objective:
        return instance, [
            f"No objective was named, so it is `{PFD}`, the average probability of failure on demand."
        ]
    if is_named or instance.situation.objective != "cicmi" or not lacking.any():
        return instance, []
    if not DecisionContext(instance).knows_mission:
        hint = f", or pass {spell('mission')} to plan for reliability, which needs no such cost"
        components.refuse_missing(lacking, "repair_cost", "`cicmi`", hint)
    return instance.at(objective="reliability"), [
        "No objective was named, and the default `cicmi` needs a `repair_cost` that is missing for "
        f"{_ids(components, lacking)}. The objective is `reliability` in its place."
    ]


def _ids(components: Components, marked: Flags) -> str:
    rows = np.flatnonzero(marked)
    return components.listed(rows) + (f" ({len(rows):,} in all)" if len(rows) > 8 else "")


def _of_ages(instance: Instance, uses_dates: bool) -> Iterator[str]:
    components, situation = instance.components, instance.situation
    renewals, today = components.renewals, situation.today or date.today()
    if renewals is not None and uses_dates:
        is_late = renewals.days > today.toordinal()
        if late := np.flatnonzero(is_late & renewals.is_relied_on).tolist():
            raise InputError(
                *(
                    f"{components.place(int(renewals.rows[n]), renewals.keys[n])}: "
                    f"{date.fromordinal(int(renewals.days[n]))} is after today, {today}. "
                    f"Give the date of work that was done, or pass a later {spell('today')}."
                    for n in late[:20]
                )
            )
        if ids := components.listed(renewals.rows[is_late]):
            yield f"With a date after today, these are taken as new: {ids}."
        whose = "" if situation.today else f", this machine's date; {spell('today')} sets another"
        yield f"Ages run from each part's last PM or installation to {today}{whose}."
    elif renewals is not None:
        yield f"With `time` at {situation.time:g}, the dates play no part and `time` is taken as the age."
    elif instance.is_given("today") and not _has_dated_tests(instance):
        yield "`today` plays no part, as no age runs from a date."

    ageless = components.wears & ~components.has_age
    if ageless.any() and not situation.time:
        yield f"With no age or date, these are taken as new: {_ids(components, ageless)}."
    elif ageless.any() and components.has_age.any():
        ids = _ids(components, ageless)
        yield f"With no age, these are taken to be as old as `time`, {situation.time:g}: {ids}."
    is_timeless = not np.any(~components.has_fixed_probability & np.isnan(components.numbers["age"]))
    if situation.time and instance.is_given("time") and is_timeless and not components.probabilities_at:
        yield "`time` plays no part, as every part has its own age or a fixed probability."


def _has_dated_tests(instance: Instance) -> bool:
    return instance.proof_test_records is not None and not np.isnan(instance.proof_test_records.days).all()


def _of_running(instance: Instance) -> Iterator[str]:
    components = instance.components
    usage = components.numbers["usage"]
    if np.any(part_time := usage < 1):
        yield (
            f"With a `usage` below 1, lives and typed ages are running time, and dates and missions calendar "
            f"time: {_ids(components, part_time)}."
        )


def places_by_cost(instance: Instance) -> bool:
    """Whether the plant's `downtime_cost` decides which parts of a table stand outside the structure."""
    if instance.ungrouped is None:
        return False
    return not np.isnan(instance.components.numbers["downtime_cost"][instance.ungrouped.rows]).all()


def _of_own_downtime(instance: Instance, is_priced: bool) -> Iterator[str]:
    components, outside = instance.components, instance.outside
    is_hidden = instance.proof_tests.is_hidden
    if hidden := [part for part in outside if is_hidden[part]]:
        yield (
            "These stand outside the structure, as they have no `group` and their failures are hidden: "
            f"{components.listed(hidden, 20)}. They never stop the plant, and count only in costs, such as "
            f"their own `downtime_cost`. {spell('objective', PFD)} takes them in."
        )
    if cheaper := [part for part in outside if not is_hidden[part]]:
        why = "0 or below the plant's" if instance.downtime_cost else "0"
        yield (
            f"These stand outside the structure, as they have no `group` and their own `downtime_cost` is "
            f"{why}: {components.listed(cheaper, 20)}. They never stop the plant, and count only in costs."
        )
    if len(outside) == len(components):
        yield NOTHING_INSIDE
    is_inside = ~np.isnan(components.numbers["downtime_cost"])
    if not is_inside.any() or instance.situation.objective == PFD:
        return
    is_inside[instance.structure.unused] = False
    if not (ids := components.listed(np.flatnonzero(is_inside))):
        return
    if not instance.downtime_cost:
        paid = ", and each pays its own while it is down" if is_priced else ""
        yield (
            f"The plant has no `downtime_cost`, so these stay in the structure{paid}: {ids}. Given one, a "
            "table's part with no `group` and a lower cost would stand outside."
        )
    elif is_priced:
        yield f"These are in the structure, so the plant's `downtime_cost` replaces their own: {ids}."


def _of_blanks(instance: Instance, needs: set[str]) -> Iterator[str]:
    """Blank cells count as 0. That is worth saying if the request uses the column and other rows fill it."""
    components, actions = instance.components, DecisionContext(instance).jobs
    blanks = {
        "pm_hours": (actions.hours == 0) & ~actions.has_hours,
        "pm_duration": ~actions.has_duration,
        "pm_cost": np.isnan(actions.cost),
    }
    for key, blank in blanks.items():
        marked = np.isin(np.arange(len(components)), actions.component[blank]) & components.maintainable
        is_refused = key == "pm_cost" and "budget" in needs
        is_derived = key == "pm_duration" and "shutdown" in needs
        is_used = key in needs and (key != "pm_hours" or "hours" in needs)
        if is_used and marked.any() and not blank.all() and not (is_refused or is_derived):
            yield f"A blank `{key}` is taken as 0: {_ids(components, marked)}."


def _of_unused_keys(
    instance: Instance, needs: set[str], is_plan: bool, names: Collection[str]
) -> Iterator[str]:
    situation, unused = instance.situation, {}
    if situation.improve != "renew" and "improve" not in needs:
        unused["improve"] = "only `gi` and `cei` use it"
    if SIMULATION in names:
        yield from _of_simulation(instance)
    if is_plan:
        yield from _of_long_mission(instance)
        yield from of_work(instance, "shutdown" in needs)
        unused |= dict(_unused_by_plan(instance, needs))
    elif SIMULATION not in names:
        given = situation.changed_among(_OF_PLANS)
        unused |= {key: "no plan is asked for" for key in given if key in instance.flagged}
    for key, reason in unused.items():
        yield f"`{key}` plays no part, as {reason}."


def _unused_by_plan(instance: Instance, needs: set[str]) -> Iterator[tuple[str, str]]:
    """Each key that is set and cannot affect the plan, with the reason."""
    situation, actions = instance.situation, DecisionContext(instance).jobs
    for key, is_set, reason in (
        ("repair", situation.repair != "replace", "nothing has failed"),
        (
            "downtime_cost",
            instance.downtime_cost and not places_by_cost(instance),
            "only `total-cost` uses it",
        ),
        ("outage_cost", instance.outage_cost, "only `cost` uses it"),
        ("benefit_rate", instance.benefit_rate != 1, "only `lim-cost` uses it"),
    ):
        if is_set and key not in needs:
            yield key, reason
    if situation.hours is not None and not actions.hours.any():
        yield "hours", "no job has `pm_hours`"
    if isinstance(situation.window, float) and not actions.duration.any():
        yield "window", "no job has a `pm_duration`"
    elif isinstance(situation.window, float) and situation.window >= actions.duration.max():
        unit = f" {instance.units.work}" if instance.time_unit else ""
        yield "window", f"no job lasts longer than {situation.window:g}{unit}"
    if situation.one_at_a_time and situation.stopped and "shutdown" not in needs:
        yield "one_at_a_time", "the plant is stopped and there is no `shutdown`"


def _of_simulation(instance: Instance) -> Iterator[str]:
    """A simulated policy starts from a sound plant, and obeys none of a plan's limits."""
    components, situation = instance.components, instance.situation
    unused = (*_OF_PLANS, "time", "failed", "out_of_service", "window", "nearby")
    keys = [key for key in situation.changed_among(unused) if instance.is_given(key)]
    others = {
        "max_interval": components.has("max_interval"),
        "setups": instance.setups,
        "downtime_cost": not places_by_cost(instance)
        and (instance.downtime_cost or components.has("downtime_cost")),
    }
    if keys := [*keys, *(key for key, is_given in others.items() if is_given)]:
        yield f"These play no part in simulating a policy: {listed([f'`{key}`' for key in keys], 20)}."
    if np.any(has_several := np.bincount(components.actions.component) > 1):
        ids = _ids(components, has_several)
        yield f"A policy gives each part its cheapest action, and none of its others: {ids}."


def _of_long_mission(instance: Instance) -> Iterator[str]:
    """A mission of 8760 with no unit is read in the lives' unit, though hours were probably meant."""
    mission, unit = instance.situation.mission, instance.units.time
    if mission and unit.family == "time" and unit.size > 1 and mission * unit.size > 200 * HOURS_IN_A_YEAR:
        yield f"The mission is {mission:,g} {unit}. If hours were meant, write {mission:g}h."
