"""What a request assumes of hidden failures and their proof tests."""

from collections.abc import Collection, Iterator
from datetime import date

import numpy as np

from pmopt.api.needs import SIMULATION
from pmopt.arrays import Flags
from pmopt.errors import InputError, listed, spell
from pmopt.measures.over_mission import MEANS
from pmopt.plant.instance import Instance
from pmopt.plant.proof_tests.regime import PFD, WITH_REPAIRS
from pmopt.plant.standby.groups import NEVER_WAITS

Sentences = Iterator[tuple[str, Flags]]


def of_tests(instance: Instance, names: Collection[str], is_plan: bool) -> Iterator[str]:
    """`names` are the measures or objectives that were asked for."""
    counts_tests = any(name in (*WITH_REPAIRS, SIMULATION) for name in names)
    if counts_tests:
        yield from _of_dates(instance)
        yield from _of_tree(instance)
    if groups := [group.name for group in instance.standby.unwatched]:
        yield (
            "A failure on duty stays hidden in these groups, so nobody would call a spare, and every train "
            f"is taken to run: {listed(groups)}. Give the duty trains `hidden_failure` no if their failures "
            "are seen."
        )
    if instance.proof_test_records is None and not instance.without_pm_on_offer.any():
        return
    sentences = _of_counted(instance, is_plan) if counts_tests else _of_uncounted(instance, names)
    for sentence, marked in sentences:
        if marked.any():
            yield sentence.format(ids=instance.components.listed(np.flatnonzero(marked)))


def require_intervals_to_choose(instance: Instance) -> None:
    if instance.situation.test_intervals and not instance.proof_tests.is_chosen.any():
        fix = f"Give the cost of one test in that key. {instance.components.ignored_columns}".rstrip()
        raise InputError(
            f"{spell('test_intervals')} chooses an interval for each tested part that has a `test_cost`, and "
            f"there is none. {fix}"
        )


def _of_uncounted(instance: Instance, names: Collection[str]) -> Sentences:
    if all(name in MEANS for name in names):
        return
    is_tested, laws = instance.proof_tests.is_tested, instance.components.tree_laws
    is_frozen = instance.components.has_fixed_probability & (
        is_tested if laws is None else is_tested | laws.has_test
    )
    advice = (
        f"{spell('objective', PFD)} and the measure `mean-birnbaum` follow the tests through the mission."
    )
    yield (
        f"These tested events are taken at their probability at `time`, which PM leaves: {{ids}}. {advice}",
        is_frozen,
    )
    yield f"The proof tests of these parts play no part here: {{ids}}. {advice}", is_tested & ~is_frozen


def _of_counted(instance: Instance, is_plan: bool) -> Sentences:
    components, tests, standby = instance.components, instance.proof_tests, instance.standby
    numbers, is_tested, is_pfd = components.numbers, tests.is_tested, instance.situation.objective == PFD
    has_interval = ~np.isnan(numbers["test_interval"])
    is_seen = np.array([mark is False for mark in components.labels["hidden_failure"]])
    is_fixed = components.has_fixed_probability & ~is_tested
    yield (
        "The `test_interval` of these parts is ignored, as the failure of a running machine is seen at once: "
        "{ids}. If it stays hidden, give them `hidden_failure` yes.",
        has_interval & ~is_tested & ~is_seen & ~is_fixed,
    )
    yield (
        "The `test_interval` of these parts is ignored, as `hidden_failure` is no: {ids}.",
        has_interval & is_seen,
    )
    yield (
        "A fixed probability has no tests, so the `test_interval` of {ids} is ignored.",
        has_interval & is_fixed,
    )
    has_other_keys = np.any(
        [~np.isnan(numbers[key]) for key in ("test_cost", "test_coverage", "last_test")], axis=0
    )
    yield (
        "With no `test_interval`, the other keys of tests play no part for {ids}.",
        has_other_keys & ~has_interval & ~is_tested,
    )
    records, laws = instance.proof_test_records, components.tree_laws
    is_set = np.zeros_like(is_tested) | (records is not None and ~np.isnan(records.chosen))
    is_never_tested = is_tested & np.isinf(tests.interval)
    yield (
        "With no `test_interval`, these hidden failures last until PM under today's tests: {ids}.",
        is_never_tested,
    )
    yield (
        "These are overdue for a test, which is taken to be done now: {ids}.",
        is_tested & (tests.since > tests.interval * (1 + 1e-9)) & ~is_set,
    )
    is_dated = ~np.isnan(numbers["last_test"]) | (records is not None and ~np.isnan(records.days))
    is_dated = np.isin(tests.group, tests.group[is_dated]) | (laws is not None and ~np.isnan(laws.first_test))
    yield (
        "With no `last_test`, these are taken as tested just now, and so all together: {ids}.",
        is_tested & ~is_dated & ~tests.is_chosen & ~is_set,
    )
    yield (
        "With no `repair_time`, a failure that a test finds is taken as mended at once: {ids}.",
        is_tested & np.isnan(components.mean_repair_time) & ~components.has_fixed_probability,
    )
    yield (
        "With no age or date, these are taken as new, and so as free of the failures that tests miss: {ids}.",
        is_tested & (tests.coverage < 1) & ~components.has_age & (not instance.situation.time),
    )
    if laws is not None:
        yield (
            "Tests are taken to find every failure of these common causes, though they miss some of their "
            "members': {ids}. A row in a table can give each a `test_coverage`.",
            is_tested
            & np.isnan(numbers["test_coverage"])
            & (laws.share < 1)
            & np.isin(tests.group, tests.group[is_tested & (tests.coverage < 1)]),
        )
    yield (
        "These spares do not fail while they wait, so their tests find nothing: {ids}. "
        "Give them a `dormancy`.",
        standby.waits_hidden & (standby.dormancy == 0),
    )
    yield (
        "With more than two spares in their group, only tests are taken to find the failures of {ids}, and "
        "not calls.",
        is_tested & (standby.reason != NEVER_WAITS) & ~standby.waits_hidden,
    )
    is_unpriced = is_tested & np.isnan(numbers["test_cost"]) & ~is_never_tested
    if instance.situation.test_intervals and is_plan:
        yield "With no `test_cost`, these keep today's interval: {ids}.", is_tested & ~tests.is_chosen
    elif instance.situation.objective == "total-cost":
        yield "With no `test_cost`, the tests of {ids} cost nothing.", is_unpriced
    if is_plan:
        is_left_alone = components.has_fixed_probability & ~tests.varies & is_pfd
        would_gain = components.wears | (tests.coverage < 1) | (tests.since > 0) | is_left_alone
        yield (
            "With no `pm_cost`, these take no PM: {ids}. Give one to offer an overhaul.",
            instance.without_pm_on_offer & components.maintainable & would_gain,
        )


def _of_dates(instance: Instance) -> Iterator[str]:
    records, today = instance.proof_test_records, instance.situation.today or date.today()
    if records is None or not np.any(is_dated := ~np.isnan(records.days) & instance.proof_tests.is_tested):
        return
    if late := np.flatnonzero(is_dated & (records.days > today.toordinal())).tolist():
        raise InputError(
            *(
                f"{instance.components.place(part, 'last_test')}: "
                f"{date.fromordinal(int(records.days[part]))} is after today, {today}. Give the date of a "
                f"test that was done, or pass a later {spell('today')}."
                for part in late[:20]
            )
        )
    whose = "" if instance.situation.today else f", this machine's date; {spell('today')} sets another"
    yield f"The time since each last test runs to {today}{whose}."


def _of_tree(instance: Instance) -> Iterator[str]:
    components, tests, situation = instance.components, instance.proof_tests, instance.situation
    if instance.outline and situation.mission and not instance.is_given("mission") and tests.varies.any():
        why = (
            ", the least that holds every interval a whole number of times"
            if situation.test_intervals
            else ""
        )
        length = f"{situation.mission:,.10g} {instance.time_unit}".rstrip()
        yield f"No `mission` is given, so it is {length}{why}."
    if components.tree_laws is not None and tests.varies.any() and situation.time:
        yield f"The mission starts at the tree's time {situation.time:,.10g}, as `time` says, and not at 0."
    if ids := components.listed(np.flatnonzero(tests.is_unrepaired)):
        yield f"With no test and no `repair_time`, these events are never repaired, as their laws say: {ids}."
    if ids := components.listed(
        np.flatnonzero(tests.follows_formula & components.maintainable & ~instance.without_pm_on_offer)
    ):
        yield f"These events follow their formulas, and only an action's `probability` changes them: {ids}."
