"""Values every combination of actions in many groups, by handing a valuation whole batches of them."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Floats, Ints, batches
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.standby.batches import Batch
from pmopt.plant.standby.groups import StandbyGroup
from pmopt.plant.standby.lineup import Down, Lineup
from pmopt.structure.build_limits import BuildLimits

_ALONE = Lineup((1,), needed=1, on_duty=1)


class GroupValues(NamedTuple):
    """`p` and `q` go by [time, combination], and `failures` and `downtimes` by [combination, member].

    Combinations are in C order over the members. The values of a `Batch` have a first axis for the group.
    """

    p: Floats
    q: Floats
    failures: Floats
    downtimes: Floats


Valuation = Callable[[Batch], GroupValues]
RowsByComponent = Sequence[Ints] | Mapping[int, Ints]


class _Request(NamedTuple):
    """Components that are all to be valued as one group, and the rows that each may take."""

    lineup: Lineup
    members: list[int]
    rows: list[Ints]


def value_groups(
    context: DecisionContext, groups: Iterable[StandbyGroup], rows: RowsByComponent, valuation: Valuation
) -> list[GroupValues]:
    """The values of each group, when each component may take these rows of `context.futures`.

    A part that is out of service and is left alone makes its train absent. The valuation then gets the rest
    of the group, and gets each part of that train as a group of one. The absent part comes with its own row,
    whose fixed chance of failure is 1, and must be valued like an independent part.
    """
    wholes = [
        _Request(group.lineup, list(group.members), [np.asarray(rows[member]) for member in group.members])
        for group in groups
    ]
    is_out, dormancy = context.out_of_service, context.standby.dormancy
    absences = {
        number: _Absences(whole, is_out[whole.members].tolist(), dormancy[whole.members])
        for number, whole in enumerate(wholes)
        if any(is_out[member] and member in rows[member] for member in whole.members)
    }
    asked = [absences[n].requests if n in absences else [whole] for n, whole in enumerate(wholes)]
    answers = iter(_value_requests(context, [request for some in asked for request in some], valuation))
    return [
        absences[n].assemble([next(answers) for _ in some]) if n in absences else next(answers)
        for n, some in enumerate(asked)
    ]


def _value_requests(
    context: DecisionContext, requests: list[_Request], valuation: Valuation
) -> list[GroupValues]:
    build_limits = BuildLimits(work="the groups with spares were being valued")
    alike = defaultdict(list)
    for number, request in enumerate(requests):
        alike[request.lineup, tuple(map(len, request.rows))].append(number)
    standby = context.standby
    answers: dict[int, GroupValues] = {}
    for (lineup, choices), numbers in alike.items():
        for piece in batches(len(numbers), math.prod(choices) * len(choices)):
            build_limits.check()
            some = [requests[number] for number in numbers[piece]]
            members = np.array([request.members for request in some])
            rows = [np.array(own) for own in zip(*(request.rows for request in some), strict=True)]
            values = valuation(Batch(lineup, rows, standby.dormancy[members], standby.start_failure[members]))
            answers.update(zip(numbers[piece], map(GroupValues, *values), strict=True))
    return [answers[number] for number in range(len(requests))]


class _Absences:
    """A group in which some combinations leave a part out of service, split by which trains are absent."""

    def __init__(self, whole: _Request, is_out: list[bool], dormancy: Floats) -> None:
        self._whole, self._dormancy = whole, dormancy
        lineup, members, rows = whole
        self._choices = np.indices([len(own) for own in rows]).reshape(len(rows), -1)
        self._is_present = [
            (own != member) | (not out) for member, own, out in zip(members, rows, is_out, strict=True)
        ]
        self._has_part = np.array(
            [each[at] for each, at in zip(self._is_present, self._choices, strict=True)]
        )
        has_train = np.array([self._has_part[train].all(axis=0) for train in lineup.trains])
        patterns, pattern_of = np.unique(has_train, axis=1, return_inverse=True)
        self._combinations = {
            Down(np.flatnonzero(~pattern).tolist()): np.flatnonzero(pattern_of.ravel() == number)
            for number, pattern in enumerate(patterns.T)
        }
        self._working = [absent for absent in self._combinations if len(absent) <= lineup.tolerated]

    @property
    def requests(self) -> list[_Request]:
        """Each member alone, and then what is left of the group in each case in which it can work."""
        lineup, members, rows = self._whole
        requests = [_Request(_ALONE, [member], [own]) for member, own in zip(members, rows, strict=True)]
        for absent in self._working:
            kept = self._members_left(absent)
            kept_rows = [rows[place][self._is_present[place]] for place in kept]
            requests.append(_Request(lineup.without(absent), [members[place] for place in kept], kept_rows))
        return requests

    def _members_left(self, absent: Down) -> list[int]:
        return [place for place, train in enumerate(self._whole.lineup.train_of) if train not in absent]

    def assemble(self, answers: list[GroupValues]) -> GroupValues:
        """The whole group's values, from the answers to its `requests`."""
        lineup, (size, count) = self._whole.lineup, self._choices.shape
        alone, reduced = answers[:size], dict(zip(self._working, answers[size:], strict=True))
        p, q = np.zeros((len(alone[0].p), count)), np.ones((len(alone[0].p), count))
        pairs = list(zip(alone, self._choices, strict=True))
        failures = np.stack([own.failures[at, 0] for own, at in pairs], axis=1)
        downtimes = np.stack([own.downtimes[at, 0] for own, at in pairs], axis=1)
        for absent, where in self._combinations.items():
            # A sound part of an absent spare has the share of a running part's failures at which it ages.
            running = np.array(lineup.running(absent))[lineup.train_of]
            shares = np.where(self._has_part[:, where].T, running + (1 - running) * self._dormancy, 1.0)
            failures[where] *= shares
            downtimes[where] *= shares
            if absent in reduced:
                kept, values = self._members_left(absent), reduced[absent]
                taken = self._renumber(kept, where)
                p[:, where], q[:, where] = values.p[:, taken], values.q[:, taken]
                failures[where[:, None], kept] = values.failures[taken]
                downtimes[where[:, None], kept] = values.downtimes[taken]
        return GroupValues(p, q, failures, downtimes)

    def _renumber(self, kept: list[int], where: Ints) -> Ints:
        """The numbers that these combinations have in the group of the kept members."""
        ranks = [np.cumsum(self._is_present[place])[self._choices[place, where]] - 1 for place in kept]
        return np.asarray(np.ravel_multi_index(ranks, [self._is_present[place].sum() for place in kept]))
