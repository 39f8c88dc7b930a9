"""Groups are batched, and parts that are out of service are taken out, before a valuation sees them."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from pmopt.plant.standby.combinations import GroupValues, value_groups
from pmopt.plant.standby.lineup import Lineup


def _context(size, out=(), dormancy=0.25):
    standby = SimpleNamespace(dormancy=np.full(size, dormancy), start_failure=np.arange(size) / 1e4)
    return SimpleNamespace(standby=standby, out_of_service=np.isin(np.arange(size), out))


def _signature(rows):
    return sum(row * 100.0**place for place, row in enumerate(rows))


def _spell_out_rows(batch):
    """A valuation whose answers show what it was asked."""
    taken = np.array([list(itertools.product(*rows)) for rows in zip(*batch.rows, strict=True)], dtype=float)
    p = _signature(np.moveaxis(taken, 2, 0))[:, None]
    failures = taken + 1000 * len(batch.lineup.sizes)
    return GroupValues(p, -p, failures, taken + batch.start_failure[:, None])


def test_groups_of_one_kind_share_a_valuation_and_keep_their_order():
    pair, rotated = Lineup((1, 1), 1, 1), Lineup((1, 1), 1, 1, is_rotated=True)
    groups = [SimpleNamespace(members=[2 * n, 2 * n + 1], lineup=(pair, rotated)[n % 2]) for n in range(1300)]
    rows = [np.array([n, 2600 + n][: 1 + (n != 6)]) for n in range(2600)]
    asked = []

    def valuation(batch):
        asked.append(len(batch.dormancy))
        return _spell_out_rows(batch)

    values = value_groups(_context(2600), groups, rows, valuation)
    assert sorted(asked) == [1, 649, 650]
    for group, own in zip(groups, values, strict=True):
        taken = np.array(list(itertools.product(*(rows[member] for member in group.members))))
        assert own.p.tolist() == [_signature(taken.T).tolist()]
        assert own.downtimes == pytest.approx(taken + np.array(group.members) / 1e4, abs=1e-9)


@pytest.mark.parametrize("out", [[0], [3], [2, 3], [0, 4], [0, 1, 2, 4]])
def test_a_train_with_a_part_out_of_service_is_absent_until_that_is_mended(out):
    lineup = Lineup((2, 2, 1), needed=1, on_duty=1)
    rows = [np.array(own) for own in ([0, 5], [6, 1, 7], [2, 8], [3, 9], [4])]
    group = SimpleNamespace(members=range(5), lineup=lineup)
    (values,) = value_groups(_context(5, out), [group], rows, _spell_out_rows)
    for number, taken in enumerate(itertools.product(*rows)):
        absent = {lineup.train_of[member] for member in out if taken[member] == member}
        left = [row for row, train in zip(taken, lineup.train_of, strict=True) if train not in absent]
        expected = (_signature(left), -_signature(left)) if left else (0, 1)
        assert (values.p[0, number], values.q[0, number]) == expected
        for member, (row, train) in enumerate(zip(taken, lineup.train_of, strict=True)):
            waits = not absent >= set(range(train)) and not (member in out and row == member)
            alone = (row + 1000) * (0.25 if waits else 1)
            in_group = row + 1000 * (3 - len(absent))
            assert values.failures[number, member] == (alone if train in absent else in_group)
