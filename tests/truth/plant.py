"""The values of a plant's plans. Each part or group is solved once for each history of PM."""

import math
import zlib
from collections import Counter
from itertools import product
from typing import NamedTuple

import numpy as np

from tests.truth.chain import has_no_memory, solve_chain
from tests.truth.description import Grid, Part, Vote
from tests.truth.independent import follow_part
from tests.truth.tested import follow_tested_part, solve_tested_chain


class Values(NamedTuple):
    """Means over the horizon. `failures` and `downtimes` are by name. Sampled groups give standard errors."""

    downtime: float
    failures: dict
    downtimes: dict
    downtime_se: float
    failures_se: float


class Plant:
    """`outside` has the parts that never stop the plant. `precision` is a sampled group's relative error."""

    def __init__(
        self, structure, horizon, is_minimal=False, stops=(0,), outside=(), cells=400, precision=0.01, seed=0
    ):
        self.structure, self.is_minimal, self.precision, self.seed = structure, is_minimal, precision, seed
        self.grid = Grid(horizon, tuple(stops), cells)
        self._uses = Counter([*_leaves(structure), *outside])
        self._courses = {}

    def value(self, plan=None):
        """`plan` gives a part's name the effect of its PM at the first stop, or the effects at all stops."""
        courses = {leaf: self.course(leaf, plan or {}) for leaf in self._uses}
        names = [part.name for leaf in courses for part in _parts_of(leaf)]
        failures = np.concatenate([course.failures for course in courses.values()]).tolist()
        downtimes = np.concatenate([course.downtimes for course in courses.values()]).tolist()
        return Values(
            self.grid.integrate(self._down({leaf: course.down for leaf, course in courses.items()})),
            dict(zip(names, failures, strict=True)),
            dict(zip(names, downtimes, strict=True)),
            math.hypot(*(course.downtime_se for course in courses.values())),
            math.hypot(*(course.failures_se for course in courses.values())),
        )

    def course(self, leaf, plan):
        """The `Course` of one independent part, or of one group with spares."""
        effects = tuple(self._effects(part, plan.get(part.name, 0.0)) for part in _parts_of(leaf))
        if (leaf, effects) not in self._courses:
            self._courses[leaf, effects] = self._solve(leaf, effects)
        return self._courses[leaf, effects]

    def _effects(self, part, given):
        effects = np.zeros(len(self.grid.stops))
        if part.shape != 1 or part.hazard or part.test_interval:
            effects[: np.size(given)] = given
        return tuple(effects.tolist())

    def _solve(self, leaf, effects):
        if isinstance(leaf, Part):
            follow = follow_tested_part if leaf.test_interval else follow_part
            return follow(leaf, effects[0], self.is_minimal, self.grid)
        if any(part.test_interval for part in leaf.parts):
            return solve_tested_chain(leaf, effects, self.grid)
        if has_no_memory(leaf):
            return solve_chain(leaf, self.grid)
        from tests.truth.excursions import sample_group  # It loads numba.

        seed = zlib.crc32(f"{self.seed} {leaf.parts[0].name}".encode())
        return sample_group(leaf, effects, self.is_minimal, self.grid, self.precision, seed)

    def _down(self, down):
        """The plant's chance of being down, summed over the states of the parts that it uses twice."""
        shared, total = [leaf for leaf, uses in self._uses.items() if uses > 1], 0.0
        for states in product((0.0, 1.0), repeat=len(shared)):
            given = dict(zip(shared, states, strict=True))
            chance = math.prod(down[leaf] if state else 1 - down[leaf] for leaf, state in given.items())
            total = total + chance * _chance_down(self.structure, down | given)
        return total


def _leaves(node):
    return [leaf for member in node.members for leaf in _leaves(member)] if isinstance(node, Vote) else [node]


def _parts_of(leaf):
    return [leaf] if isinstance(leaf, Part) else leaf.parts


def _chance_down(node, down):
    if not isinstance(node, Vote):
        return down[node]
    # These are the chances that exactly 0, 1, 2 … members are down, as far as the vote can bear.
    exactly, too_many = [1.0] + [0.0] * (len(node.members) - node.needed), 0.0
    for member in node.members:
        q = _chance_down(member, down)
        too_many = too_many + exactly[-1] * q
        exactly = [same * (1 - q) + fewer * q for same, fewer in zip(exactly, [0.0, *exactly], strict=False)]
    return too_many
