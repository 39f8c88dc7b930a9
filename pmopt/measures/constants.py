"""Measures on a system that has constants, which are components that are sure to work or sure to fail.

Folding the constants out of the structure can turn a hopeless BDD into a small one. Each constant's own
importance then comes from a structure in which it alone is left free.
"""

from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property

import numpy as np

from pmopt.arrays import Floats, ratio
from pmopt.errors import InputError, counted, listed
from pmopt.measures.table import MEASURES, Measure
from pmopt.plant.decision_context import DecisionContext
from pmopt.plant.instance import Instance

# A BDD of this many nodes takes about a second to build, so no constants are folded out of it.
FEW_NODES = 2**18
# Freeing constants one by one may take this many nodes and gates in all, and this many nodes for each.
WORK_ONE_BY_ONE, NODES_ONE_BY_ONE = 1_000_000, 2**20
# Each of these measures is a component's share of the sum of another measure.
SHARES = {"dim": "improvement", "dim-uniform": "birnbaum"}


class Analysis:
    """`context` gives the measures of all components but the constants in `folded`."""

    def __init__(self, instance: Instance) -> None:
        self._instance, whole = instance, instance.structure
        self.folded = DecisionContext(instance).certain(np.ones(len(instance.ids), dtype=np.bool_))
        self.unknown: list[int] = []
        is_same_kind = whole.given(self.folded).is_coherent == whole.is_coherent
        if self.folded and is_same_kind and whole.fits_in(FEW_NODES):
            self.folded = {}
        self.context = self.context_with_free(())

    def context_with_free(self, components: Iterable[int]) -> DecisionContext:
        free = set(components)
        held = {component: works for component, works in self.folded.items() if component not in free}
        return DecisionContext(self._instance, constants=held)

    def values(self, measure: Measure) -> Floats:
        if not self.folded:
            return measure.of_components(self.context)
        if measure.name == "structural":  # It takes every probability as a half, so nothing is constant.
            return measure.of_components(self.context_with_free(self.folded))
        if measure.name in SHARES:
            parts = self.values(MEASURES[SHARES[measure.name]])
            return ratio(parts, parts.sum())
        values = measure.of_components(self.context).copy()
        values[list(self.folded)] = np.nan
        for rows, context in self._freed:
            # Freeing a constant may bring back a negation that the measure refuses.
            with suppress(InputError):
                values[rows] = measure.of_components(context)[rows]
        return values

    def assumptions(self) -> list[str]:
        ids, sentences = self._instance.ids, []
        if self.folded:
            sentences.append(
                f"{counted(len(self.folded), 'event')} of probability 0 or 1 were taken as constants, so no "
                f"cut set holds them: {listed([ids[row] for row in self.folded])}."
            )
        if self.unknown:
            sentences.append(
                f"The importance of {listed([ids[row] for row in self.unknown])} is not given, as it "
                "needs too large a decision diagram."
            )
        return sentences

    @cached_property
    def _freed(self) -> list[tuple[list[int], DecisionContext]]:
        structure = self.context.structure
        work_each = len(structure.circuit.asks) + len(self._instance.structure.written.gates) + structure.size
        one_by_one = self.folded if work_each * len(self.folded) <= WORK_ONE_BY_ONE else {}
        singles = (([row], self.context_with_free([row])) for row in one_by_one)
        freed = [(rows, context) for rows, context in singles if context.structure.fits_in(NODES_ONE_BY_ONE)]
        left = sorted(self.folded.keys() - {rows[0] for rows, _ in freed})
        if left and self._instance.structure.fits_in(np.inf):
            return [*freed, (left, self.context_with_free(self.folded))]
        self.unknown = left
        return freed
