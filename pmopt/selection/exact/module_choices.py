"""Each module's Pareto front of maintenance choices, merged up the tree of modules.

A module's BDD is walked from its last part to its first. A partial choice is judged by the resources that it
uses, its linear value, and the chances at each BDD node that is still to be read. More reliable parts never
make a coherent system worse, so a choice that is no better than another in any of these is dropped.
A station's chances are averaged over time as soon as it is whole, which leaves far fewer criteria.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, denoised, ratio
from pmopt.runtime.clock import Clock
from pmopt.selection.exact.dominance import undominated, undominated_with_flag
from pmopt.selection.exact.group_intervals import (
    Shared,
    SharedInterval,
    agreeing,
    joined_groups,
    linked_by_groups,
    rows_of_shared,
)
from pmopt.selection.problem.problem import Problem
from pmopt.solvers.stopping import NoPlan, UnsupportedProblem
from pmopt.structure.diagram import Diagram, series_or_parallel, threshold_diagram
from pmopt.structure.modules import Module

# With two criteria, sorting finds the Pareto front, so a merge may take this many times the candidates.
SORTED_ADVANTAGE = 60
# A module may take this many comparisons for each unit of patience, and a candidate counts as this many.
WORK_PER_PATIENCE, WORK_PER_CANDIDATE = 1500, 20
# Inside a station, so few candidates seldom dominate each other at every time, and are not compared.
FEW_CANDIDATES = 16
MOST_DIAGRAM_NODES = 20_000
MOST_VALUES = 60_000_000
# The p and the q of "down" and of "works", laid out as the chances of a table.
_TERMINALS = np.array([[0.0, 1.0], [1.0, 0.0]])[None, :, :, None]


class Merge(NamedTuple):
    """Choice i is choice from_left[i] of one table together with choice from_right[i] of another."""

    left: "Trail"
    from_left: Ints
    right: "Trail"
    from_right: Ints


# The trail of a single component is its choices' numbers among the problem's options.
Trail = Merge | Ints | None


@dataclass(slots=True)
class Choices:
    """A table with a row for each way of maintaining a part.

    `sums` holds the use of each resource and then the negated linear value, so that less is better. `chances`
    has the axes choice, (p, q), BDD node and time. For each set-up that is shared with components outside the
    part, `opens` marks the choices that need it, and `members` counts the part's components that share it.
    `trail` leads back to the options that each choice is made of. `shared` has each test group that has
    members both in the part and outside it.
    """

    sums: Floats
    actions: Ints
    chances: Floats
    opens: dict[int, Flags]
    members: dict[int, int]
    trail: Trail
    shared: Shared = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.sums)

    def take(self, rows: Ints) -> "Choices":
        opens = {setup: flags[rows] for setup, flags in self.opens.items()}
        trail = Merge(self.trail, rows, None, rows)
        shared = rows_of_shared(self.shared, rows)
        return Choices(
            self.sums[rows], self.actions[rows], self.chances[rows], opens, self.members, trail, shared
        )


class _Pairs(NamedTuple):
    """The candidates of a merge. Pair i joins choice left[i] so far with the new part's choice right[i]."""

    left: Ints
    right: Ints
    sums: Floats
    opens: dict[int, Flags]
    members: dict[int, int]
    shared: Shared

    def take(self, rows: Any) -> "_Pairs":
        opens = {setup: flags[rows] for setup, flags in self.opens.items()}
        return _Pairs(
            self.left[rows],
            self.right[rows],
            self.sums[rows],
            opens,
            self.members,
            rows_of_shared(self.shared, rows),
        )


def options_behind(trail: Trail, choice: Any) -> list[Any]:
    """The options that a choice is made of. Given an array of choices, each entry is an array."""
    options, pending = [], [(trail, choice)]
    while pending:
        trail, choice = pending.pop()
        if isinstance(trail, Merge):
            pending += [(trail.left, trail.from_left[choice]), (trail.right, trail.from_right[choice])]
        elif trail is not None:
            options.append(trail[choice])
    return options


@lru_cache(maxsize=256)
def diagram_steps(diagram: Diagram, size: int) -> list[tuple[Ints, Ints]]:
    """For each level from the last, the high and low branches of the nodes that are still to be read.

    A branch is a position among the nodes of the step before. Positions 0 and 1 are always "down" and
    "works", and after the final step the root has the last position.
    """
    read_until = np.full(len(diagram) + 2, size)
    for targets in (diagram.high, diagram.low):
        np.minimum.at(read_until, targets, diagram.level)
    read_until[[0, 1, diagram.root]] = -1
    firsts = np.searchsorted(-diagram.level, np.arange(1 - size, 2))
    steps, live = [], np.arange(2)
    for index, level in enumerate(reversed(range(size))):
        nodes = np.arange(firsts[index], firsts[index + 1])
        carried = np.flatnonzero(read_until[live] < level)
        high, low = (np.searchsorted(live, to[nodes]) for to in (diagram.high, diagram.low))
        steps.append((np.append(carried, high), np.append(carried, low)))
        live = np.append(live[carried], nodes + 2)
    return steps


class ChoiceLister:
    """Lists the choices for one problem. `patience` is the most candidates to compare in one merge.

    A module is hard if its choices are too many to list. `is_hard` gives the reason for each such module.
    """

    def __init__(self, problem: Problem, clock: Clock, patience: int) -> None:
        self.problem = problem
        self.patience = patience
        self._clock = clock
        self._knapsack = knapsack = problem.options.knapsack
        self._starts = knapsack.starts.tolist()
        self._capacity = knapsack.capacity.astype(np.float64)
        self._sums = knapsack.sums()
        objective = problem.objective
        has_values = knapsack.value.any() or objective.joint.any() or any(s.value for s in knapsack.setups)
        self._key_columns = len(self._capacity) + (1 if has_values else 0)
        self._chances = np.stack(problem.chances, axis=1)[:, :, None, :]
        self._setup = np.full(len(knapsack.value), -1)
        for number, setup in enumerate(knapsack.setups):
            self._setup[setup.choices] = number
        self._setup_of = np.maximum.reduceat(self._setup, knapsack.starts[:-1])
        self._all_members = np.bincount(self._setup_of[self._setup_of >= 0])
        self._points = len(objective.weights)
        self._stations = frozenset(problem.factors if objective.stations and self._points > 1 else ())
        groups = objective.combinations.groups if objective.combinations else ()
        self._group_of = {member: number for number, group in enumerate(groups) for member in group.members}
        self._intervals = problem.rules.intervals
        self.test_group_of: Ints = np.where(
            np.isin(self._intervals.group_of, list(problem.fixed_intervals)), -1, self._intervals.group_of
        )
        self._listed: dict[int, Choices] = {}
        self._next_module = self._work_left = 0
        self.is_hard: dict[int, str] = {}

    def part(self, part: int) -> Choices:
        """The choices of a component, or of a module that has been listed, with chances at every time."""
        return self.at_every_time(self.factor(part)) if part in self._stations else self.factor(part)

    def factor(self, part: int) -> Choices:
        """The same, except that a station has one mean in place of its chances at all the times."""
        if part in self._listed:
            return self._listed[part]
        if part in self._group_of:
            return self._outside_group(self._group_of[part])
        table = self.all_options(part)
        if part in self._stations:
            table = replace(table, chances=self._averaged(table.chances))
        return self._front_of(table) if len(table) > 2 else table

    def at_every_time(self, table: Choices) -> Choices:
        """A table of stations, with their mean as the chance at each time."""
        missing = self._chances.shape[-1] - table.chances.shape[-1]
        columns = np.append(np.zeros(missing, dtype=np.int64), np.arange(table.chances.shape[-1]))
        return replace(table, chances=table.chances[..., columns]) if missing else table

    def _averaged(self, chances: Floats) -> Floats:
        stations = self.problem.objective.stations
        assert stations is not None
        means = chances[..., : self._points] @ stations.weights
        return np.concatenate((means[..., None], chances[..., self._points :]), axis=-1)

    def parts_for(self, components: Iterable[int]) -> list[int]:
        """The parts for components whose chances play no part. One member stands for each standby group."""
        return list({self._group_of.get(each, ~each): each for each in components}.values())

    @cached_property
    def loose(self) -> list[int]:
        """The parts that are in no module."""
        return self.parts_for(self.problem.structure.loose)

    def all_options(self, component: int) -> Choices:
        """A component's options, with those that are dominated when it is taken alone."""
        options = np.arange(self._starts[component], self._starts[component + 1])
        setup = int(self._setup_of[component])
        needs, members = ({}, {}) if setup < 0 else ({setup: self._setup[options] >= 0}, {setup: 1})
        actions = self._knapsack.actions[options]
        table = Choices(self._sums[options], actions, self._chances[options], needs, members, options)
        if (group := int(self.test_group_of[component])) >= 0:
            table.shared[group] = SharedInterval(
                self._intervals.of_row[self.problem.options.rows[options]], 1
            )
        return table

    def always_working(self, choices: Choices, columns: int | None = None) -> Choices:
        """The choices of a part whose chances play no part."""
        works = self._nothing(choices.chances.shape[-1] if columns is None else columns).chances[:, :, 1:]
        return replace(choices, chances=works.repeat(len(choices), axis=0))

    def loose_tables(self) -> list[Choices]:
        tables = [self.part(part) for part in self.loose]
        return self.joined([self.always_working(each) if each.shared else each for each in tables])

    def joined(self, tables: Sequence[Choices], kind: str = "series") -> list[Choices]:
        """Merge those of these tables that share a test group, unless that gives too many choices."""
        if not any(table.shared for table in tables):
            return list(tables)
        found, work_left = [], self._work_left
        for linked in linked_by_groups([table.shared for table in tables]):
            own = [tables[position] for position in linked]
            try:
                found += [self._merge_in_order(series_or_parallel(kind, len(own)), own)] if own[1:] else own
            except UnsupportedProblem:
                found += own
        self._work_left = work_left
        return found

    def _front_of(self, table: Choices) -> Choices:
        keys = self._keys(table.sums, table.chances, table.opens, table.shared)
        return table.take(undominated(keys, lambda _: self._clock.check()))

    def has_listed(self, part: int) -> bool:
        return part in self._listed

    def list_factors(self, give_up: bool = True) -> None:
        """List the choices of each part that is in series with all else."""
        self.list_modules(self.problem.structure.top_part in self.problem.factors, give_up)

    def list_modules(self, with_top: bool, give_up: bool = True) -> None:
        """List every module's choices. A hard one raises UnsupportedProblem, unless `give_up` is false."""
        structure = self.problem.structure
        modules = structure.modules if with_top else structure.modules[:-1]
        for part, module in enumerate(modules, structure.size):
            if part < self._next_module:
                continue
            self._next_module = part + 1
            try:
                self._listed[part] = self._list_module(module, part in self._stations)
            except UnsupportedProblem as reason:
                if give_up:
                    raise
                self.is_hard[part] = str(reason)
            else:
                for inner in module.parts:
                    self._listed.pop(inner, None)

    def _list_module(self, module: Module, is_station: bool) -> Choices:
        for inner in module.parts:
            if inner in self.is_hard:
                raise UnsupportedProblem(self.is_hard[inner])
        if module.diagram.kind == "dependent" and self._group_of:
            return self._enumerate_group(module, is_station)
        return self.merge_module(module.diagram, [self.part(inner) for inner in module.parts], is_station)

    def _outside_group(self, number: int) -> Choices:
        """The choices of a group whose chances play no part, though its members' failures have a cost."""
        members = self.problem.objective.outlook.combinations.groups[number].members
        return self._enumerate_group(Module(threshold_diagram(1, len(members)), tuple(members)), False)

    def _enumerate_group(self, module: Module, is_station: bool) -> Choices:
        """List a standby group's choices. Dominance applies only once every member has its action.

        This never gives up, because a search of a hard module would take its members for independent.
        """
        (diagram, members), objective, points = module, self.problem.objective, self._points
        combinations, rows = objective.outlook.combinations, self.problem.options.rows
        # The diagram's own chances serve only for the present, where they say whether the group runs.
        table = self._nothing(self._chances.shape[-1] - points)
        taken = combinations.starts[[self._group_of[members[0]]]]
        for (high, low), member in zip(diagram_steps(diagram, len(members)), reversed(members), strict=True):
            own = self.all_options(member)
            own.chances = own.chances[..., points:]
            pairs, present = self._expand(table, own, self._affordable_pairs(table, own, math.inf), high, low)
            taken = taken[pairs.left] + combinations.offsets[rows[self._starts[member] + pairs.right]]
            table = _table_of_pairs(table, own, pairs, present)
        if len(objective.joint):
            table.sums[:, -1] -= objective.joint[taken]
        table.chances = table.chances[:, :, 2:]
        if (group := objective.chances.groups) is not None:
            ahead = np.stack((group.p.T[taken], group.q.T[taken]), axis=1)[:, :, None]
            table.chances = np.concatenate((self._averaged(ahead) if is_station else ahead, table.chances), 3)
        return self._front_of(table)

    def _nothing(self, columns: int) -> Choices:
        """The table from which every merge starts."""
        sums, terminals = np.zeros((1, self._sums.shape[1])), np.repeat(_TERMINALS, columns, axis=3)
        return Choices(sums, np.zeros(1, np.int64), terminals, {}, {}, None)

    def merge_module(self, diagram: Diagram, parts: Sequence[Choices], is_station: bool = False) -> Choices:
        if diagram.kind in ("series", "parallel") and 1 < len(
            fewer := self.joined(parts, diagram.kind)
        ) < len(parts):
            diagram, parts = series_or_parallel(diagram.kind, len(fewer)), fewer
        return self._merge_in_order(diagram, parts, is_station)

    def _merge_in_order(
        self, diagram: Diagram, parts: Sequence[Choices], is_station: bool = False
    ) -> Choices:
        if len(diagram) > MOST_DIAGRAM_NODES + len(parts):
            raise UnsupportedProblem(
                f"a module of {len(parts):,} parts does not decompose, "
                "and its diagram is too large to list choices on"
            )
        state = self._nothing((parts[0].chances if parts else self._chances).shape[-1])
        self._work_left = self.patience * WORK_PER_PATIENCE * (20 if diagram.kind == "series" else 1)
        steps = zip(diagram_steps(diagram, len(parts)), reversed(parts), strict=True)
        for done, ((high, low), part) in enumerate(steps, 1):
            state = self._merge(state, part, high, low, is_station and done == len(parts))
        root = min(diagram.root, 2)
        chances = state.chances[:, :, root : root + 1]
        return replace(state, chances=self._averaged(chances) if is_station and not parts else chances)

    def whole(self) -> tuple[Choices, Floats]:
        """The undominated feasible plans of the whole system, and their scores."""
        problem, points = self.problem, 1 if self.problem.objective.stations else self._points
        parts, outside = [], self.parts_for(range(problem.structure.size))
        if self._chances.shape[-1]:
            self.list_factors()
            parts, outside = [self.keep_running(self.factor(part)) for part in problem.factors], self.loose
        columns = points + self._chances.shape[-1] - self._points
        parts += [self.always_working(self.part(part), columns) for part in outside]
        table = self.merge_module(threshold_diagram(len(parts), len(parts)), parts)
        p, q = (table.chances[:, side, 0, :points] for side in (0, 1))
        return table, problem.options.offset - table.sums[:, -1] + problem.objective.scores_from_system(p, q)

    def keep_running(self, choices: Choices) -> Choices:
        """For a part in series with all else, keep only the choices that leave it running, if it must run."""
        if not self.problem.rules.run_together:
            return choices
        kept = np.flatnonzero(choices.chances[:, 0, 0, -1])
        if not len(kept):
            raise NoPlan
        return choices.take(kept)

    def _count_work(self, work: int) -> None:
        self._clock.check()
        self._work_left -= work
        if self._work_left < 0:
            raise UnsupportedProblem("a module has too many undominated choices to list")

    def _merge(self, state: Choices, part: Choices, high: Ints, low: Ints, ends_station: bool) -> Choices:
        """Take one step up a BDD, and keep every undominated way of adding a choice for one more part."""
        nodes, columns = len(high) - 2, state.chances.shape[-1]
        width = nodes * (columns - self._points + 1 if ends_station else columns)
        # Whether the module keeps running is only a flag, which the sorting can take as a third criterion.
        has_one_flag = self.problem.rules.run_together and len(high) == 3
        criteria = self._key_columns + width + len(state.opens) + len(part.opens)
        is_sortable = criteria <= (3 if has_one_flag else 2) and not (state.shared or part.shared)
        most_in_memory = MOST_VALUES // (4 + 2 * nodes * columns + 4 * (columns - 1) * ends_station)
        most = min(self.patience * (SORTED_ADVANTAGE if is_sortable else 1), most_in_memory)
        pairs = self._affordable_pairs(state, part, most)
        self._count_work(len(pairs.left) * (1 if is_sortable else 1 + width) * WORK_PER_CANDIDATE)
        pairs, chances = self._expand(state, part, pairs, high, low)
        if ends_station:
            chances = self._averaged(chances)
        elif self._stations and len(chances) <= min(FEW_CANDIDATES, self.patience // FEW_CANDIDATES):
            return _table_of_pairs(state, part, pairs, chances)
        keys = self._keys(pairs.sums, chances[:, :, 2:], pairs.opens, pairs.shared)
        if is_sortable and has_one_flag and not pairs.opens and keys.shape[1] == 3:
            kept = undominated_with_flag(keys)
        else:
            kept = undominated(keys, self._count_work)
        return _table_of_pairs(state, part, pairs.take(kept), chances[kept])

    def _affordable_pairs(self, state: Choices, part: Choices, most: float) -> _Pairs:
        if len(state) * len(part) <= 8 * most:
            sums = part.sums[:, None] + state.sums
            fits = (sums[:, :, :-1] <= self._capacity).all(axis=2)
            right, left = np.nonzero(fits & agreeing(part.shared, state.shared))
            if len(left) <= most:
                shared, whole = joined_groups(state.shared, left, part.shared, right), self._intervals.shared
                shared = {group: own for group, own in shared.items() if own.members < len(whole[group])}
                return _Pairs(left, right, sums[right, left], {}, {}, shared)
        raise UnsupportedProblem(f"a module has more than {most:,} choices to compare")

    def _expand(
        self, state: Choices, part: Choices, pairs: _Pairs, high: Ints, low: Ints
    ) -> tuple[_Pairs, Floats]:
        """The pairs that can afford their set-ups, and their chances by Shannon's expansion on the part."""
        if state.opens or part.opens:
            pairs = self._pay_setups(state, part, pairs)
        if not len(pairs.sums):
            raise NoPlan
        before, own = state.chances[pairs.left], part.chances[pairs.right]
        chances = own[:, :1] * before[:, :, high] + own[:, 1:] * before[:, :, low]
        chances[:, :, :2] = _TERMINALS
        return pairs, chances

    def _pay_setups(self, state: Choices, part: Choices, pairs: _Pairs) -> _Pairs:
        """Pay each set-up whose components are now all here, and drop the pairs that cannot afford theirs."""
        sums, owed = pairs.sums, np.zeros_like(pairs.sums)
        for number in sorted(state.opens.keys() | part.opens.keys()):
            needs = np.zeros(len(sums), dtype=np.bool_)
            for table, rows in ((state, pairs.left), (part, pairs.right)):
                if number in table.opens:
                    needs |= table.opens[number][rows]
            count = state.members.get(number, 0) + part.members.get(number, 0)
            setup = self._knapsack.setups[number]
            if count == self._all_members[number]:
                sums[needs] += np.append(setup.usage, -setup.value)
            else:
                owed[needs] += np.append(setup.usage, -setup.value)
                pairs.opens[number], pairs.members[number] = needs, count
        return pairs.take(((sums + owed)[:, :-1] <= self._capacity).all(axis=1))

    def _keys(self, sums: Floats, chances: Floats, opens: dict[int, Flags], shared: Shared) -> Floats:
        """The criteria for dominance, in each of which less is better."""
        # The odds of failing keep their digits both when failure is rare and when it is near certain.
        odds = ratio(chances[:, 1], chances[:, 0]).reshape(len(sums), chances.shape[2] * chances.shape[3])
        if odds.shape[1] > 2:
            odds = denoised(odds)
        flags = (each[:, None] for each in opens.values())
        # With both signs, choices compete only if they give a test group the same interval.
        intervals = (np.outer(picks, [1, -1]) for picks, _ in shared.values())
        keys = np.concatenate((sums[:, : self._key_columns], *intervals, odds, *flags), axis=1)
        return keys if keys.shape[1] else np.zeros((len(sums), 1))


def _table_of_pairs(state: Choices, part: Choices, pairs: _Pairs, chances: Floats) -> Choices:
    left, right, sums, opens, members, shared = pairs
    trail = Merge(state.trail, left, part.trail, right)
    return Choices(sums, state.actions[left] + part.actions[right], chances, opens, members, trail, shared)
