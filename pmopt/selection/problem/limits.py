"""Resources that can run out, and their rounding where they have too many digits for a solver."""

from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from pmopt.arrays import Ints

# Whole numbers up to this size can also be added exactly as floats.
LARGEST_CAPACITY = 2**48


class Resource(NamedTuple):
    """What each row and each set-up uses of something, and how much there is, in whole units.

    With `is_counted`, solvers keep track of it even if it cannot run out, as a frontier needs.
    """

    name: str
    rows: Any
    setups: Any
    capacity: int
    unit: Decimal = Decimal(1)
    is_counted: bool = False

    def used_by(self, plan: Ints, setups: Ints) -> int:
        return int(self.rows[plan].sum()) + int(self.setups[setups].sum())


class Limit(NamedTuple):
    """A resource as solvers see it: each amount is rounded down to a number of steps.

    Every plan that fits the resource then fits `coarse`, though not always the other way round.
    """

    resource: Resource
    step: int
    coarse: Resource

    def without(self, plan: Ints, setups: Ints) -> "tuple[list[Limit], list[Limit]]":
        """Branch to cut off a plan that fits only because of the rounding.

        In one branch, plans take fewer steps than that plan. In the other, the amounts that were rounded off
        must fit into what that many steps leave. Every plan that truly fits lies in one of the two.
        """
        resource, steps = self.resource, self.coarse.used_by(plan, setups)
        fewer = self._replace(coarse=self.coarse._replace(capacity=steps - 1))
        rests = [amounts.astype(object) % self.step for amounts in (resource.rows, resource.setups)]
        room = resource.capacity - steps * self.step
        return [fewer], [self, limit_of(Resource(f"{resource.name}_rest", rests[0], rests[1], room))]


def limit_of(resource: Resource) -> Limit:
    step = 1 + resource.capacity // LARGEST_CAPACITY
    capacity = resource.capacity // step

    def in_steps(amounts: Any) -> Ints:
        return np.asarray(np.minimum(amounts // step, capacity + 1), dtype=np.int64)

    rows, setups = in_steps(resource.rows), in_steps(resource.setups)
    return Limit(resource, step, resource._replace(rows=rows, setups=setups, capacity=capacity))
