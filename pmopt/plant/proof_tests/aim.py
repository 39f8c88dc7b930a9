"""What an objective changes about a plant with proof tests, and when `pfd` is the default."""

from dataclasses import replace
from typing import Any

from pmopt.arrays import Floats
from pmopt.errors import InputError, listed, spell
from pmopt.plant.instance import Instance, place_ungrouped
from pmopt.plant.proof_tests.intervals import least_common_multiple
from pmopt.plant.proof_tests.regime import PFD, WITH_REPAIRS
from pmopt.plant.situation import Situation
from pmopt.plant.units import HOURS_IN_A_YEAR


def default_objective(instance: Instance) -> str:
    """The situation's objective. If none is named, it is `pfd` for a tested tree or chosen intervals."""
    situation = instance.situation
    if instance.is_given("objective") or situation.objective != Situation.objective:
        return situation.objective
    return PFD if situation.test_intervals or is_tested_tree(instance) else situation.objective


def is_tested_tree(instance: Instance) -> bool:
    is_tested = instance.components.has_tested_events or instance.proof_tests.is_tested.any()
    return bool(instance.outline and is_tested)


def aimed_at(instance: Instance, objective: str) -> Instance:
    """The instance as a plan for this objective reads it. A user's own measure has no name.

    A tree's default `time` is where its probability is read. Its tests are followed from its own time 0.
    """
    situation, laws = instance.situation, instance.components.tree_laws
    if situation.test_intervals and objective not in WITH_REPAIRS:
        raise InputError(
            f"{spell('test_intervals')} needs an objective in which tests count: "
            f"{listed([f'`{each}`' for each in WITH_REPAIRS])}. Name one with {spell('objective')}."
        )
    is_followed = objective == PFD or (objective in WITH_REPAIRS and is_tested_tree(instance))
    if not (
        is_followed
        or instance.proof_tests.is_hidden.any()
        or situation.objective == PFD
        or situation.test_intervals
    ):
        return instance
    changes: dict[str, Any] = {"objective": objective or None}
    assumptions = instance.assumptions
    if is_followed and laws is not None:
        assumptions = tuple(each for each in assumptions if each not in laws.frozen)
        changes |= {} if instance.is_given("time") else {"time": 0.0}
    if is_followed and instance.outline and not instance.is_given("mission"):
        if situation.test_intervals:
            changes["mission"] = least_common_multiple(situation.test_intervals)
        elif situation.mission is None and instance.units.time.family == "time":
            changes["mission"] = float(HOURS_IN_A_YEAR / instance.units.time.size)
    changes = {key: value for key, value in changes.items() if value != getattr(situation, key)}
    if not changes and assumptions == instance.assumptions:
        return instance
    kept: dict[str, Any] = {
        key: getattr(instance, key) for key in ("flagged", "objective_place", "request_assumptions")
    }
    return replace(instance.at(**changes), assumptions=assumptions, **kept)


def without_intervals(instance: Instance) -> Instance:
    """The instance with today's tests, for a request that chooses none. An assumption says so."""
    if not instance.situation.test_intervals:
        return instance
    said = "`test_intervals` plays no part here, so the tests go on as they are today."
    return replace(instance.at(test_intervals=None), assumptions=(*instance.assumptions, said))


def with_chosen_intervals(instance: Instance, intervals: Floats) -> Instance:
    """The instance whose parts are tested as a plan chose. A part with NaN goes on as it is today."""
    records = instance.proof_test_records
    if records is None:
        return instance
    return place_ungrouped(replace(instance, proof_test_records=records._replace(chosen=intervals)))


def as_tested_today(instance: Instance) -> Instance:
    """The instance whose mean and peak a ranking gives. In an Open-PSA tree, they run from time 0."""
    today = without_intervals(instance)
    return aimed_at(replace(today, stated=today.stated - {"time"}, flagged=today.flagged - {"time"}), PFD)
