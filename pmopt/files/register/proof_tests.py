"""Settles which parts' tests are read, which parts share an interval, and the dates of their last tests."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pmopt.arrays import Flags, Ints
from pmopt.errors import quoted
from pmopt.files.draft import Draft, unify_spellings
from pmopt.files.register.table import TableOrigin
from pmopt.files.rows import Row
from pmopt.plant.components import Components
from pmopt.plant.conversion import Units
from pmopt.plant.deferred_errors import EVERY_TEST, TESTS, DeferredError
from pmopt.plant.instance import RedundantGroup
from pmopt.plant.keys import TEST_KEYS
from pmopt.plant.proof_tests.records import ProofTestRecords


def settle_tests(
    draft: Draft, components: Components, groups: Sequence[RedundantGroup], units: Units
) -> tuple[Components, ProofTestRecords | None, list[DeferredError]]:
    """Give each part the interval of its `test_group`. A fault stops only the requests that read it."""
    rows = list(draft.components.values())
    present = TEST_KEYS.intersection(set().union(*(row.cells for row in rows)))
    is_unclear = any(TEST_KEYS.intersection(row.deferred_errors) for row in rows if row.deferred_errors)
    if not (present or is_unclear or draft.common_causes or components.tree_laws):
        return components, None, []
    if "test_group" in present:
        unify_spellings("test_group", rows, draft)
    group = _test_groups(rows, draft)
    is_read = _are_read(rows, draft, groups)
    faults = [
        (number, message)
        for number, row in enumerate(rows)
        for key, message in row.deferred_errors.items()
        if key in TEST_KEYS
    ]
    intervals, stating = components.numbers["test_interval"].copy(), np.full(len(rows), -1)
    for number in np.flatnonzero(~np.isnan(intervals))[::-1].tolist():
        stating[group[number]] = number
    source = stating[group]
    faults += _clashes(rows, np.flatnonzero(abs(intervals / intervals[source] - 1) > 1e-9), source)
    intervals = np.where(source >= 0, intervals[source], np.nan)

    days = np.array(
        [
            row.cells["last_test_date"].toordinal() if row.cells.get("last_test_date") else np.nan
            for row in rows
        ]
    )
    if units.time.family != "time":
        fix = "Give the lives a unit of time, or say how long ago the test was, in their unit."
        faults += [
            (number, f"{rows[number].place_of('last_test')}: a date cannot be set against the lives. {fix}")
            for number in np.flatnonzero(~np.isnan(days)).tolist()
        ]
        days[:] = np.nan
    errors = [
        DeferredError(
            frozenset([TESTS if is_read[n] or "hidden_failure" in rows[n].deferred_errors else EVERY_TEST]),
            text,
        )
        for n, text in faults
    ]
    components = replace(components, numbers={**components.numbers, "test_interval": intervals})
    return components, ProofTestRecords(is_read, group, days, float(24 / units.time.size)), errors


def _test_groups(rows: Sequence[Row], draft: Draft) -> Ints:
    """Join the parts of each `test_group` and of each common-cause group, even where the two overlap."""
    named: dict[str, list[int]] = defaultdict(list)
    for number, row in enumerate(rows):
        if name := row.cells.get("test_group"):
            named[name].append(number)
    index = {name: number for number, name in enumerate(draft.components)} if draft.common_causes else {}
    common = ([index[name] for name in ids if name in index] for ids in draft.common_causes)
    group = np.arange(len(rows))
    for members in named.values():
        group[members] = members[0]
    for members in filter(None, common):
        group[np.isin(group, group[members])] = group[members].min()
    return group


def _are_read(rows: Sequence[Row], draft: Draft, groups: Sequence[RedundantGroup]) -> Flags:
    """A register often lists an inspection for a running machine, whose failure is no secret."""
    if draft.tree is not None or draft.outline:
        return np.ones(len(rows), dtype=np.bool_)
    spares = {name for group in groups for train in group.spares for name in group.trains[train]}

    def is_read(row: Row) -> bool:
        cells = row.cells
        stated = (key for key in ("test_interval", "test_cost", "test_group") if key in cells)
        key = next(stated, "test_interval")
        is_typed = key in cells and not isinstance(row.place_of(key).origin, TableOrigin)
        is_priced = "downtime_cost" in cells and "test_cost" in cells
        return is_typed or is_priced or cells["id"] in spares or bool(cells.get("hidden_failure"))

    return np.array([is_read(row) for row in rows], dtype=np.bool_)


def _clashes(rows: Sequence[Row], differing: Ints, source: Ints) -> Iterator[tuple[int, str]]:
    for number in differing.tolist():
        row, other = rows[number], rows[source[number]]
        yield (
            number,
            f"{row.place_of('test_interval')}: {quoted(row.cells['id'])} is tested together with "
            f"{quoted(other.cells['id'])}, which has another interval. Give them the same one, or "
            "separate them in `test_group`.",
        )
