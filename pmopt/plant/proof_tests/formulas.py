"""Follows the events of a fault tree whose probability is some other formula of the time, such as a GLM."""

from collections.abc import Iterator, Mapping

import numpy as np

from pmopt.arrays import Floats, Ints
from pmopt.plant.components import Components
from pmopt.plant.proof_tests.cycle_rule import cuts_at, distinct_cuts, rule_between
from pmopt.plant.proof_tests.regime import dates_of_tests

# A formula often settles soon after time 0, so cells end at these shares of the whole time.
SETTLING = np.array([1e-4, 1e-3, 1e-2, 1e-1])


class FormulaCurves:
    """Times run from `now`, on the tree's own clock, for a `length` of time."""

    def __init__(self, components: Components, now: float, length: float) -> None:
        self._components, self._now, self._length = components, now, length

    def down_at(self, parts: Ints, times: Floats) -> Floats:
        """The probabilities by [part, time]."""
        down, formulas = np.zeros((len(parts), len(times))), self._components.probabilities_at
        for column, time in enumerate(times.tolist() if len(parts) else ()):
            assert formulas is not None
            values: Mapping[int, float] = formulas(self._now + time)
            down[:, column] = [values[part] for part in parts.tolist()]
        return down

    def cuts(self) -> Iterator[tuple[Floats, float]]:
        laws = self._components.tree_laws
        yield SETTLING * self._length, 0.0
        for first, interval in laws.cycles if laws else ():
            start = first - self._now if first >= self._now else (first - self._now) % interval
            yield dates_of_tests(start, interval, self._length), 0.0

    def downtimes(self, parts: Ints, edges: Floats) -> Floats:
        """The time for which each part is down, by [part, period]."""
        found = np.zeros((len(edges) - 1, len(parts)))
        if len(parts) and self._length:
            cuts = distinct_cuts(np.append(cuts_at(self.cuts(), self._length), edges), self._length)
            times, weights = rule_between(cuts, lambda times: self.down_at(np.unique(parts), times), 1, 1e-5)
            np.add.at(found, np.searchsorted(edges, times) - 1, (self.down_at(parts, times) * weights).T)
        return found.T * self._length
