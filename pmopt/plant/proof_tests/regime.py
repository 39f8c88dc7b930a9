"""Which parts' failures are hidden in a given situation, and when each of those parts is tested."""

import math
from datetime import date
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.errors import InputError, quoted
from pmopt.plant.components import Components
from pmopt.plant.proof_tests.records import ProofTestRecords
from pmopt.plant.situation import Situation
from pmopt.plant.standby.groups import ROTATED, Spares
from pmopt.runtime import limits

PFD = "pfd"
# The objectives under which failures are found and repaired, and so under which tests count.
WITH_REPAIRS = (PFD, "availability", "total-cost")
# Two times are the same test if they differ by less than this share of its interval.
SAME_TEST = 1e-9


class ProofTests(NamedTuple):
    """The tests as they are today. The arrays go by component.

    Attributes:
        is_hidden: Whether the part's failures stay hidden.
        interval: The time between its tests, which is infinite if it has none.
        since: The time since it was last known to be sound.
        next_test: The time until its next test, which is 0 if that is overdue.
        coverage: The share of its hazard that a test finds.
        cost: The cost of one test.
        group: The first of the parts that share its interval.
        is_chosen: Whether a plan chooses its interval, among the situation's `test_intervals`.
        is_unrepaired: Whether it is an event of a fault tree that is neither tested nor repaired.
        follows_formula: Whether it is another event of a fault tree whose formula is followed through time.
    """

    is_hidden: Flags
    interval: Floats
    since: Floats
    next_test: Floats
    coverage: Floats
    cost: Floats
    group: Ints
    is_chosen: Flags
    is_unrepaired: Flags
    follows_formula: Flags

    @classmethod
    def of(
        cls, records: ProofTestRecords | None, components: Components, spares: Spares | None, now: Situation
    ) -> "ProofTests":
        size, laws = len(components), components.tree_laws
        nobody, zeros, never = np.zeros(size, dtype=np.bool_), np.zeros(size), np.full(size, np.inf)
        if records is None:
            return cls(nobody, never, zeros, never, zeros + 1, zeros, np.arange(size), nobody, nobody, nobody)
        interval = components.given("test_interval", np.inf if laws is None else laws.interval)
        interval = np.where(np.isnan(interval), np.inf, interval)
        has_cost = np.isin(records.group, records.group[~np.isnan(components.numbers["test_cost"])])
        may_choose = has_cost & (now.test_intervals is not None)
        is_set = ~np.isnan(records.chosen)
        is_hidden = _are_hidden(records, components, spares, now, np.isfinite(interval) | may_choose | is_set)
        interval[~is_hidden] = np.inf
        since, next_test = _calendar(records, components, now, interval)
        is_set = is_set & is_hidden
        interval, next_test = np.where(is_set, records.chosen, interval), np.where(is_set, 0.0, next_test)
        is_unrepaired = follows_formula = nobody
        if laws is not None and (now.objective == PFD or components.has_tested_events):
            is_left = ~is_hidden & np.isnan(components.mean_repair_time) & ~components.has_no_life
            is_unrepaired = is_left & ~components.has_fixed_probability
            follows_formula = ~is_hidden & laws.is_timed
        return cls(
            is_hidden=is_hidden | is_unrepaired,
            interval=interval,
            since=since * is_hidden,
            next_test=next_test,
            coverage=np.where(is_hidden, components.given("test_coverage", 1.0), 1.0 * ~is_unrepaired),
            cost=components.given("test_cost", 0.0) * is_hidden,
            group=records.group,
            is_chosen=is_hidden & may_choose,
            is_unrepaired=is_unrepaired,
            follows_formula=follows_formula,
        )

    @property
    def is_tested(self) -> Flags:
        """The hidden parts that have tests, or could be given some."""
        return np.asarray(self.is_hidden & ~self.is_unrepaired)

    @property
    def varies(self) -> Flags:
        """The parts whose chance of being down is not that of a part that is mended as soon as it fails."""
        return np.asarray(self.is_hidden | self.follows_formula)

    def costs_over(self, length: float) -> Floats:
        """What each part's tests cost. A share of an interval is charged that share of a test."""
        return self.cost * length / self.interval

    def require_few_tests(self, components: Components, length: float) -> None:
        for part in np.flatnonzero(length > limits.PROOF_TESTS * self.interval)[:1].tolist():
            place = f"{components.place(part, 'test_interval')}: {quoted(components.ids[part])}"
            raise InputError(f"{place} {too_many_tests(float(self.interval[part]), length)}")
        laws = components.tree_laws
        for _, interval in laws.cycles if laws is not None and self.follows_formula.any() else ():
            if length > limits.PROOF_TESTS * interval:
                raise InputError(f"An event of the fault tree {too_many_tests(interval, length)}")


def too_many_tests(interval: float, length: float) -> str:
    return (
        f"would be tested {length / interval:,.0f} times, every {interval:g} for {length:,g}, which is past "
        f"the limit of {limits.PROOF_TESTS:,}. Check the interval's unit. A part that is tested so often can "
        "be given a `repair_time` and no tests."
    )


def dates_of_tests(first: float, interval: float, length: float) -> Floats:
    """The tests before the end of this length of time."""
    if not first < length * (1 - SAME_TEST):
        return np.zeros(0)
    if math.isinf(interval):
        return np.array([first])
    return first + interval * np.arange(max(1, math.ceil((length - first) / interval - SAME_TEST)))


def _are_hidden(
    records: ProofTestRecords, components: Components, spares: Spares | None, now: Situation, has_tests: Flags
) -> Flags:
    marks = components.labels["hidden_failure"]
    says_yes, says_no = (np.array([mark is answer for mark in marks]) for answer in (True, False))
    can_hide = ~components.has_fixed_probability & ~components.has_no_life
    is_read = records.is_read.copy()
    if components.tree_laws is not None:
        can_hide |= ~np.isnan(components.tree_laws.rate)
    if spares is not None and now.standby == ROTATED:  # Each of them runs in its turn.
        is_read[[member for group in spares.groups for member in group.members]] = False
    return np.asarray(can_hide & ~says_no & (says_yes | (has_tests & (is_read | (now.objective == PFD)))))


def _calendar(
    records: ProofTestRecords, components: Components, now: Situation, interval: Floats
) -> tuple[Floats, Floats]:
    """The time since each part's last test, and until its next. A part with no date takes its group's."""
    days = np.maximum((now.today or date.today()).toordinal() - records.days, 0)
    stated = components.given("last_test", days * records.day_length)
    of_group = np.full(len(stated), np.nan)
    np.fmax.at(of_group, records.group, stated)
    stated = np.where(np.isnan(stated), of_group[records.group], stated)
    since = np.nan_to_num(stated)
    next_test = np.maximum(interval - since, 0)
    if (laws := components.tree_laws) is not None:
        rows = np.flatnonzero(np.isnan(stated) & ~np.isnan(laws.first_test) & np.isfinite(interval))
        first, own = laws.first_test[rows] * interval[rows], interval[rows]
        done = np.maximum(np.floor((now.time - first) / own + SAME_TEST) + 1, 0)
        next_test[rows] = first + done * own
        since[rows] = np.where(done > 0, np.maximum(now.time - next_test[rows] + own, 0), now.time)
        next_test[rows] -= now.time
    return since, next_test
