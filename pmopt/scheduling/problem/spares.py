"""Groups with spares over several stops, written as a structure of independent events.

A spare is followed on its own slow clock, and has the chance of being down that it would have if it ran. Its
group is then down when a set of members is, and so is a fixed event that belongs to that set. The event's
chance makes up for all that waiting changes: a cold spare is down only if it failed during the call, and a
duty train alone stops the group if the spare fails to start.
"""

import itertools
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, as_floats, ratio
from pmopt.plant.failures import outages_of
from pmopt.plant.proof_tests.curves import HiddenCurves
from pmopt.plant.proof_tests.rows import hidden_parts
from pmopt.plant.renewal import chances_of_failing
from pmopt.plant.repair_times import RepairTimes
from pmopt.plant.repairs import Repairs
from pmopt.plant.standby.calls import Calls, Knockons, SpareRates, UsualOutages, ageing_shares
from pmopt.plant.standby.groups import StandbyGroup
from pmopt.plant.standby.hidden import exposures
from pmopt.plant.standby.lineup import Down, Lineup
from pmopt.plant.standby.overlap import Lags, Member, Overlap
from pmopt.scheduling.problem.rules import ScheduleRules
from pmopt.structure.graph import NOT, GateBuilder, negate
from pmopt.structure.system import Structure


class _Cut(NamedTuple):
    """While these members of a group are all down, the group is down with this chance."""

    members: tuple[int, ...]
    chance: float


class HiddenCalls(NamedTuple):
    """By component, how the spares whose failures are hidden are called.

    Attributes:
        is_waiting: Whether it is such a spare.
        frequency: How often it is called.
        earlier: How often it was called before a call that comes now.
        exposure: What turns its chance of being down, if it ran, into that of failing during a call.
    """

    is_waiting: Flags
    frequency: Floats
    earlier: Floats
    exposure: Floats


class SpareEvents:
    """`shares` has each part's share of its running rate of ageing.

    One failure of a part causes `start_failures[part, other]` failures of the others, on average.
    `structure` has the plant's parts and then the fixed events, whose chances of failure are `events`.
    """

    def __init__(self, rules: ScheduleRules, repairs: Repairs) -> None:
        from scipy import sparse

        self._context, self._laws = (context := rules.context), repairs.laws
        self._horizon, self._checks = rules.timeline.horizon, repairs.spare_doubts
        self._period = self._horizon / len(rules.timeline.lengths)
        self.shares, self.doubts = np.ones(rules.size), list[str]()
        self.start_failures = sparse.lil_array((rules.size, rules.size))
        self.hidden = HiddenCalls(np.zeros(rules.size, dtype=np.bool_), *np.zeros((3, rules.size)))
        self.structure, self.events = context.structure, np.zeros(0)
        # When such a part is mended would decide how its spare ages, which no path of that spare can know.
        may_stay_out = context.out_of_service & ~(rules.at_stop[0].must & (rules.timeline.lead == 0))
        alike: dict[Lineup, list[StandbyGroup]] = {}
        for group in context.standby.groups:
            if may_stay_out[group.members].any():
                self.doubts.append(_taken_as_running(group))
            else:
                alike.setdefault(group.lineup, []).append(group)
        cuts: dict[int, list[_Cut]] = {}
        for lineup, groups in alike.items():
            cuts |= dict(
                zip((group.members[0] for group in groups), self._follow(lineup, groups), strict=True)
            )
        self.doubts += self._checks.sentences
        if cuts:
            self.structure, self.events = _with_events(context.grouped_structure, cuts)

    def _follow(self, lineup: Lineup, groups: list[StandbyGroup]) -> Iterator[list[_Cut]]:
        context, members = self._context, np.array([group.members for group in groups])
        dormancy, start_failure = context.standby.dormancy[members], context.standby.start_failure[members]
        laws, knockons = self._laws.take(members), Knockons.of(lineup, dormancy, start_failure)
        parts, flat_laws = context.condition.take(members.ravel()), self._laws.take(members.ravel())
        new, repair = parts.rejuvenated(np.ones(1)), context.situation.repair
        both, earlier, waiting = [], [], ageing_shares(lineup, dormancy, Down())
        # The calls are taken halfway between those with no PM and those with PM at every stop.
        for each, length in ((parts, self._horizon), (new, self._period)):
            own = outages_of(each, length, repair, flat_laws, followed=flat_laws.scale > 0)
            first = chances_of_failing(each, np.full((members.size, 1), length))[:, 0]
            found = np.reshape([own.failures, first, own.downtime], (3, *members.shape))
            both.append(found * self._horizon / length)
            earlier.append(knockons.call_rates(waiting, UsualOutages(*found), length))
        usual = UsualOutages(*np.mean(both, axis=0))
        calls = Calls.of(waiting, knockons, usual, laws, self._horizon)
        self.shares[members] = calls.share
        load = self._checks.check_load(lineup, members, usual, knockons, calls, self._horizon)
        is_hidden = context.standby.waits_hidden[members]
        if is_hidden.any():
            self.hidden.earlier[members] = np.mean(earlier, axis=0) * is_hidden
            self._follow_hidden(lineup, members, knockons, usual, waiting)
        for own, chances in zip(members, knockons.start_failures, strict=True):
            self.start_failures[np.ix_(own, own)] = chances

        # On its slow clock a new spare hardly ages, but within a call it does.
        rates = SpareRates.of(new, flat_laws, Calls._make(map(np.ravel, calls)), self._period, repair)
        self._checks.check_wear(lineup, members.ravel(), rates, flat_laws.mean, load.repeat(members.shape[1]))
        _, uncalled, called = rates.halfway()
        floors = np.clip((called - uncalled).reshape(members.shape) * laws.mean, 0, 1)
        for columns in zip(*laws, dormancy, start_failure, floors, is_hidden, strict=True):
            yield _cuts_of(lineup, *(tuple(column.tolist()) for column in columns))

    def _follow_hidden(
        self, lineup: Lineup, members: Ints, knockons: Knockons, usual: UsualOutages, waiting: Floats
    ) -> None:
        context, hidden, repair_time = self._context, self.hidden, self._laws.mean[members]
        hidden.is_waiting[members] = is_hidden = context.standby.waits_hidden[members]
        failures = usual.failures * waiting
        hidden.frequency[members] = np.einsum("gi,gij->gj", failures, knockons.calls) / self._horizon
        # A call does not change how a hot spare ages, so the calls are weighed as for a cold one.
        cold = np.zeros(members.shape)
        as_cold = ageing_shares(lineup, cold, Down()), Knockons.of(lineup, cold, cold)
        elapsed = Calls.of(*as_cold, usual, self._laws.take(members), self._horizon).elapsed
        # It may fail during the call, or still be under the repair that a test began.
        exposed = elapsed + waiting * context.tests.coverage[members] * repair_time
        hidden.exposure[members] = np.where(repair_time > 0, ratio(exposed, repair_time), 0.0)

        parts = hidden_parts(context, self._laws, hidden.is_waiting).take(members[is_hidden])
        totals = HiddenCurves(parts, self._horizon, context.situation.repair).totals(
            np.array([0, self._horizon])
        )
        unseen = np.zeros((2, *members.shape))
        unseen[:, is_hidden] = exposures(parts, totals, self._horizon)
        self._checks.check_hidden(
            lineup, members, dict(enumerate(unseen.transpose(2, 0, 1))), failures, knockons
        )


def _taken_as_running(group: StandbyGroup) -> str:
    return (
        f"A part of {group.name} is out of service, so the schedule takes its spares as always running, "
        "even after it is mended. If it will be mended now, name it in `must`, with a stop at time 0."
    )


@lru_cache(maxsize=1024)
def _cuts_of(lineup: Lineup, *columns: tuple[float, ...]) -> list[_Cut]:
    """The group's chance of being down is linear in each member's, so its corners give the events'."""
    sets = [
        members
        for size in range(1, lineup.tolerated + 2)
        for trains in itertools.combinations(lineup.trains, size)
        for members in itertools.product(*trains)
    ]
    scale, shape, dormancy, start_failure, floors, is_hidden = (
        np.tile(column, (len(sets), 1)) for column in columns
    )
    laws = RepairTimes(scale, shape)
    is_down = as_floats(np.array([[member in each for member in range(scale.shape[1])] for each in sets]))
    # A spare whose failures are hidden is down as one that fails to start is.
    unseen = is_down * is_hidden
    seen = is_down - unseen
    rates = np.nan_to_num(ratio([seen, np.maximum(seen, floors)], laws.mean), posinf=0.0)
    lags = Lags.of(laws, np.array([np.inf]))
    members = []
    for member in range(scale.shape[1]):
        lasting = laws.take((slice(None), member)).lasting(lags.lags)[:, None]
        usual, called = rates[:, :, member, None, None, None]
        hidden = unseen[:, member, None, None, None] if is_hidden[0, member] else None
        members.append(Member(usual, called, lasting, hidden))
    corners = Overlap(lineup, members, dormancy, start_failure, lags).chances_of_being_down()[:, 0, 0]
    cuts: list[_Cut] = []
    for each, corner in zip(sets, corners.tolist(), strict=True):
        spared = float(np.prod([1 - cut.chance for cut in cuts if set(cut.members) < set(each)]))
        if spared > 0 and (chance := 1 - (1 - corner) / spared) > 1e-15:
            cuts.append(_Cut(each, chance))
    return cuts


def _with_events(grouped: Structure, cuts: dict[int, list[_Cut]]) -> tuple[Structure, Floats]:
    """Rebuild the structure with each group's cuts, found by its first member, in place of its gate."""
    graph, events = grouped.written, list[float]()
    groups = {gate.node: gate.group.members for gate in grouped.group_gates if gate.group.members[0] in cuts}
    build = GateBuilder(graph.size + sum(len(cuts[members[0]]) for members in groups.values()))
    literals = [build.works(part) for part in range(graph.size)]
    for node, (needed, inputs) in enumerate(graph.gates, graph.size):
        if node in groups:
            clauses = []
            for members, chance in cuts[groups[node][0]]:
                event = build.works(graph.size + len(events))
                clauses.append(build.any_of([*(literals[groups[node][member]] for member in members), event]))
                events.append(chance)
            literals.append(build.all_of(clauses))
        elif needed == NOT:
            literals.append(negate(literals[inputs[0]]))
        else:
            literals.append(build.at_least(needed, [literals[source] for source in inputs]))
    return Structure(build.finish(literals[-1])), np.array(events)
