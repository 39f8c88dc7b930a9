"""The chance that a group with spares lasts a time without repair. models/spares.md has the formulas."""

import math
from collections.abc import Callable, Iterator
from functools import reduce

import numpy as np

from pmopt.arrays import Flags, Floats, batches
from pmopt.errors import InputError, spell
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.standby.batches import Batch
from pmopt.plant.standby.combinations import GroupValues
from pmopt.plant.standby.failure_times import Cases, Nodes, count_nodes, place_nodes
from pmopt.plant.standby.lineup import Lineup
from pmopt.plant.standby.running_lives import RunningLives
from pmopt.plant.standby.sequences import FailureSequence, list_sequences
from pmopt.structure.build_limits import BuildLimits

# A rule must agree this closely with the rule of half its nodes. Its own error is then far smaller.
ABSOLUTE_TOLERANCE, RELATIVE_TOLERANCE = 1e-6, 1e-5
# The chances of all outcomes must add up to 1 this closely, which shows that no peak was missed.
TOTAL_TOLERANCE = 1e-7
# Differences below these do not count.
NEGLIGIBLE_Q, NEGLIGIBLE_P = 1e-18, 1e-7
# A p that is surely below this is taken as 0.
LEAST_P = 1e-18
MOST_TOLERATED = 3
FIRST_DENSITY, MOST_DENSITY, MOST_NODES = 5, 20_000, 30_000_000

# Gives the answers by [case, ...] for a density of nodes, and which cases they settle.
Attempt = Callable[[Cases, int], tuple[Floats, Flags]]


def lasting(
    context: DecisionContext, batch: Batch, times: Floats, with_failures: bool = False
) -> GroupValues:
    """The chances of lasting and of not lasting each time. There are no downtimes, as nothing is repaired.

    `failures` is 0 unless it is asked for. It is each member's chance of having failed by the last time, in
    running, in waiting or in starting, if the rest of its own train stays sound.
    """
    valuation = _Valuation(context, batch)
    times, count = np.asarray(times, dtype=np.float64), len(batch.dormancy)
    nothing = np.broadcast_to(0.0, (count, math.prod(batch.choices), len(batch.rows)))
    p, q = valuation.find_chances(times)
    return GroupValues(p, q, valuation.find_failures(times[-1:]) if with_failures else nothing, nothing)


class _Valuation:
    def __init__(self, context: DecisionContext, batch: Batch) -> None:
        self._context, self._batch = context, batch
        self._limits = BuildLimits(work="the groups with spares were being valued")
        self._lives = [RunningLives.of(context.futures, rows) for rows in batch.rows]
        if batch.lineup.tolerated > MOST_TOLERATED:
            raise self._refusal(0, f"it works with more than {MOST_TOLERATED} of its trains down")

    def find_chances(self, times: Floats) -> tuple[Floats, Floats]:
        """p and q by [group, time, combination]."""
        batch, lineup = self._batch, self._batch.lineup
        sequences, width = list(list_sequences(batch)), _width(batch)
        combinations = math.prod(batch.choices)

        def attempt(cases: Cases, density: int) -> tuple[Floats, Flags]:
            sums = np.zeros((2, 2, len(cases.times), combinations))
            for sequence, nodes in self._walk(cases, sequences, density, width):
                for outcome, factors in _list_outcomes(cases, sequence, nodes):
                    sums[outcome] += _contract(factors, nodes.coarse)
            return _judge_chances(cases, *sums)

        cases = self._cases(batch, times)
        chances = np.zeros((len(cases.times), 2, combinations))
        chances[:, 1] = 1.0
        live = np.flatnonzero(_bound_p(cases) > LEAST_P * cases.relevance)
        chances[live] = self._refine(cases.take(live), attempt, chances.shape[1:], lineup.tolerated, width)
        by_group = chances.reshape(len(batch.dormancy), len(times), 2, combinations)
        return by_group[:, :, 0], by_group[:, :, 1]

    def find_failures(self, end: Floats) -> Floats:
        """By [group, combination, member]."""
        batch = self._batch
        count, choices = len(batch.dormancy), batch.choices
        failures = np.empty((count, *choices, len(choices)))
        for train, members in enumerate(batch.lineup.trains):
            for member, values in zip(members, self._find_train_failures(train, end), strict=True):
                failures[..., member] = np.expand_dims(values, tuple(range(values.ndim, failures.ndim - 1)))
        return failures.reshape(count, -1, len(choices))

    def _find_train_failures(self, watched: int, end: Floats) -> Iterator[Floats]:
        """For each member, by group and by the choices of the members up to the last that bears on it."""
        batch = _part_that_bears_on(self._batch, watched)
        members, choices = batch.lineup.trains[watched], batch.choices
        sequences, width = list(list_sequences(batch, watched)), _width(batch)
        own = [choices[member] for member in members]
        shape = math.prod(choices[: members.start]), sum(own) + 1, math.prod(choices[members.stop :])

        def attempt(cases: Cases, density: int) -> tuple[Floats, Flags]:
            sums = np.zeros((2, len(cases.times), math.prod(shape)))
            for sequence, nodes in self._walk(cases, sequences, density, width):
                sums += _contract(_list_watched_factors(batch, watched, cases, sequence, nodes), nodes.coarse)
            fine, coarse = sums.reshape(2, -1, *shape)
            is_whole = (abs(fine[:, :, -1] - 1) <= TOTAL_TOLERANCE).all(axis=(1, 2))
            is_close = abs(fine - coarse) <= _tolerance(fine) + NEGLIGIBLE_Q
            return np.minimum(fine, 1.0), is_whole & is_close.all(axis=(1, 2, 3))

        depth = max(len(sequence.steps) for sequence in sequences)
        values = self._refine(self._cases(batch, end), attempt, shape, depth, width)
        for member, part in zip(members, np.split(values, np.cumsum(own), axis=2), strict=False):
            sizes = [1 if other in members and other != member else n for other, n in enumerate(choices)]
            yield part.reshape(-1, *sizes)

    def _cases(self, batch: Batch, times: Floats) -> Cases:
        """Every group at every time. The batch may have only the first of the trains."""
        lives, count = self._lives[: len(batch.rows)], len(batch.dormancy)
        longest = np.array([(each.onset + each.typical).max(axis=1) for each in lives])
        by_train = np.array([longest[members].min(axis=0) for members in batch.lineup.trains])
        life = np.where(np.isinf(by_train), 0.0, by_train).max(axis=0)
        # A fixed chance of failure holds at time 0 too, so such a group is valued just after that.
        has_fixed = np.any([each.fixed_hazard.any(axis=1) for each in lives], axis=0)
        times = np.maximum(times, np.where(has_fixed, 1e-200, 0.0)[:, None])
        whole = Cases(batch.lineup, np.arange(count), np.zeros(count), np.where(life > 0, life, 1e300), lives)
        return whole.take(np.repeat(whole.groups, times.shape[1]))._replace(times=times.ravel())

    def _walk(
        self, cases: Cases, sequences: list[FailureSequence], density: int, width: int
    ) -> Iterator[tuple[FailureSequence, Nodes]]:
        for sequence in sequences:
            for nodes in place_nodes(cases, sequence, density, width):
                self._limits.check()
                yield sequence, nodes

    def _refine(
        self, cases: Cases, attempt: Attempt, shape: tuple[int, ...], depth: int, width: int
    ) -> Floats:
        """Give more nodes to the cases that have not settled, until all have."""
        answers = np.empty((len(cases.times), *shape))
        pending, density = np.arange(len(answers)), FIRST_DENSITY
        while len(pending):
            nodes = count_nodes(density, depth)
            if density > MOST_DENSITY or nodes > MOST_NODES:
                raise self._refusal(
                    cases.groups[pending[0]], "the times of its failures are too nearly certain"
                )
            is_settled = np.zeros(len(pending), dtype=np.bool_)
            for piece in batches(len(pending), nodes * width):
                answers[pending[piece]], is_settled[piece] = attempt(cases.take(pending[piece]), density)
            pending, density = pending[~is_settled], round(density * 1.6)
        return answers

    def _refusal(self, group: int, reason: str) -> InputError:
        context = self._context
        members = context.row_owners[[rows[group, 0] for rows in self._batch.rows]]
        return InputError(
            f"{context.purpose} cannot be worked out accurately for the group of "
            f"{context.components.listed(members)}, because {reason}. Take its spares as running, with "
            f"{spell('standby', 'hot')} and no `dormancy`."
        )


def _list_outcomes(
    cases: Cases, sequence: FailureSequence, nodes: Nodes
) -> Iterator[tuple[int, list[Floats]]]:
    """The terms of p, marked 0, and of q, marked 1, that end with this sequence, as factors by train."""
    lineup = cases.lineup
    trains = range(len(lineup.sizes))
    sound = [train for train in trains if train not in sequence.down]
    factors, room = dict(nodes.chances), lineup.tolerated - len(sequence.down)
    now = {train: cases.train_hazards(train, nodes.clocks) for train in sound if room <= 0}
    factors |= {train: np.exp(-hazards) for train, hazards in now.items()}
    if room < 0:
        yield 1, [factors[train] for train in trains]
        return
    final_clocks = _final_clocks(cases, sequence, nodes)
    for train in sound:
        final = cases.train_hazards(train, final_clocks)
        if room == 0:  # A sum over the first sound train to fail keeps the digits that 1 − p would lose.
            factors[train] = factors[train] * -np.expm1(np.minimum(now[train] - final, 0.0))
            yield 1, [factors[each] for each in trains]
        factors[train] = np.exp(-final)
    yield 0, [factors[train] for train in trains]


def _list_watched_factors(
    batch: Batch, watched: int, cases: Cases, sequence: FailureSequence, nodes: Nodes
) -> list[Floats]:
    """The factors by train. That of the watched train lists each part's chances of failing, and then 1."""
    lineup, final_clocks = batch.lineup, _final_clocks(cases, sequence, nodes)
    chances = []
    for member in lineup.trains[watched]:
        lives = cases.lives[member]
        hazards = np.maximum(lives.hazards(final_clocks[member]), lives.fixed_hazard[..., None])
        failing, start_failure = -np.expm1(-hazards), batch.start_failure[cases.groups, member, None, None]
        for _ in range(sequence.starts):
            failing += (1 - failing) * start_failure
        chances.append(failing)
    factors = nodes.chances | {
        watched: np.concatenate((*chances, np.ones(nodes.left.shape)[:, None]), axis=1)
    }
    # Once the watched train runs all the time, later failures of the others no longer bear on it.
    clocks = nodes.clocks if lineup.running(sequence.down)[watched] == 1 else final_clocks
    return [
        factors[train] if train in factors else np.exp(-cases.train_hazards(train, clocks))
        for train in range(len(lineup.sizes))
    ]


def _final_clocks(cases: Cases, sequence: FailureSequence, nodes: Nodes) -> list[Floats]:
    rates = sequence.rates[cases.groups, -1].T
    return [clock + rate[:, None] * nodes.left for clock, rate in zip(nodes.clocks, rates, strict=True)]


def _part_that_bears_on(batch: Batch, train: int) -> Batch:
    """Unless a group is rotated, a train is called whatever becomes of those behind it."""
    lineup = batch.lineup
    if lineup.is_rotated:
        return batch
    count = max(train + 1, lineup.on_duty)
    size = sum(lineup.sizes[:count])
    front = Lineup(lineup.sizes[:count], lineup.needed, lineup.on_duty)
    return Batch(front, batch.rows[:size], batch.dormancy[:, :size], batch.start_failure[:, :size])


def _judge_chances(cases: Cases, lasts: Floats, fails: Floats) -> tuple[Floats, Flags]:
    """p and q by [case, 2, combination] from their fine and coarse sums, and the cases that have settled."""
    (p, coarse_p), (q, coarse_q) = lasts, fails
    is_close = np.where(
        q < p,
        abs(q - coarse_q) <= _tolerance(q) + NEGLIGIBLE_Q,
        abs(p - coarse_p) <= _tolerance(p) + NEGLIGIBLE_P * cases.relevance[:, None],
    )
    is_settled = (is_close & (abs(p + q - 1) <= TOTAL_TOLERANCE)).all(axis=1)
    return np.stack((np.where(q < p, 1 - q, p), np.where(q < p, q, 1 - p)), axis=1), is_settled


def _bound_p(cases: Cases) -> Floats:
    """A group can only last if some train runs for its fair share of the time without failing."""
    lineup = cases.lineup
    share = cases.times[:, None] * lineup.needed / len(lineup.sizes)
    least = np.array([lives.hazards(share).min(axis=(1, 2)) for lives in cases.lives])
    return np.asarray(sum(np.exp(-least[members].sum(axis=0)) for members in lineup.trains))


def _tolerance(values: Floats) -> Floats:
    return np.minimum(RELATIVE_TOLERANCE * values, ABSOLUTE_TOLERANCE)


def _width(batch: Batch) -> int:
    """About how many values are held at once for each node."""
    sizes = [math.prod(batch.choices[member] for member in members) for members in batch.lineup.trains]
    cut = _find_middle(sizes)
    return math.prod(sizes[:cut]) + math.prod(sizes[cut:]) + 4 * sum(sizes) + 8 * len(batch.rows)


def _find_middle(sizes: list[int]) -> int:
    return min(range(len(sizes)), key=lambda cut: math.prod(sizes[:cut]) + math.prod(sizes[cut:]))


def _contract(factors: list[Floats], coarse: Floats) -> Floats:
    """Sum the products of the trains' factors over the nodes, giving [fine or coarse, case, combination].

    A product of two matrices does so without an array of every combination at every node.
    """
    count, _, nodes = factors[0].shape
    cut = _find_middle([factor.shape[1] for factor in factors])

    def multiply_across(some: list[Floats]) -> Floats:
        return reduce(
            lambda a, b: (a[:, :, None] * b[:, None]).reshape(count, -1, nodes),
            some or [np.ones((count, 1, nodes))],
        )

    left, right = multiply_across(factors[:cut]), multiply_across(factors[cut:]).transpose(0, 2, 1)
    kept = np.flatnonzero(coarse)
    return np.stack((left @ right, (left[..., kept] * coarse[kept]) @ right[:, kept])).reshape(2, count, -1)
