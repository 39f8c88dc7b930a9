"""The structure of a system, as the rest of pmopt sees it."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pmopt.arrays import Flags, Floats, Ints, as_floats
from pmopt.errors import InputError, spell_call
from pmopt.runtime import limits
from pmopt.runtime.progress import step
from pmopt.structure.circuit import Circuit, evaluate, join_diagrams
from pmopt.structure.dependent_groups import DependentGroup, find_gate
from pmopt.structure.diagram import TooHard
from pmopt.structure.graph import NOT, GateGraph
from pmopt.structure.incremental import Wiring, wiring_of
from pmopt.structure.modules import Module, ModuleSplitter
from pmopt.structure.network import Network
from pmopt.structure.simplify import simplify, with_constants, with_stand_ins


class Evaluation(NamedTuple):
    reliability: Floats
    unreliability: Floats
    birnbaum: Floats


class Structure:
    """Exact reliability and importance. In every p and q, the last axis runs over components.

    If there are `dependent_groups`, then `evaluate`, `circuit` and `wiring` refuse, so that no caller takes
    their members for independent by mistake. A caller that allows for the groups asks `static`.
    """

    def __init__(
        self,
        graph: GateGraph,
        position: Sequence[int] | None = None,
        negating_gates: Mapping[int, str] | None = None,
        network: Network | None = None,
        dependent_groups: Sequence[DependentGroup] = (),
    ) -> None:
        self.network = network
        self.size = graph.size
        self.written = graph
        self.dependent_groups = dependent_groups
        self.group_gates = [
            find_gate(graph, group)
            for group in dependent_groups
            if any(graph.parents[member] for member in group.members)
        ]
        self._position = range(graph.size) if position is None else position
        self._negating_gates = negating_gates or {}
        self._idle: frozenset[int] = frozenset()
        self._last_given: tuple[object, Structure] | None = None
        self._last_grouped: Structure | None = None
        # For a static copy, the structure with the groups, whose modules it shares.
        self._grouped: Structure | None = None

    def with_groups(self, groups: Sequence[DependentGroup]) -> "Structure":
        """The same logic with these dependent groups. The last answer is kept, and so are its modules."""
        if not groups:
            return self
        if self._last_grouped is None or self._last_grouped.dependent_groups != groups:
            shared = self._position, self._negating_gates, self.network
            self._last_grouped = Structure(self.written, *shared, groups)
        return self._last_grouped

    def given(self, constants: Mapping[int, bool], idle: Iterable[int] = ()) -> "Structure":
        """The structure with components that are sure to work, or to fail, folded away.

        They keep their numbers. Members of a dependent group stay, because only the group knows their effect.
        """
        groups = self.dependent_groups
        members = {member for group in groups for member in group.members}
        constants = {component: works for component, works in constants.items() if component not in members}
        idle = frozenset(() if self.is_coherent else idle).intersection(self.negated)
        if not constants and not idle:
            return self
        if self._last_given is None or self._last_given[0] != (constants, idle):
            graph = with_constants(self.written, constants)
            folded = Structure(graph, self._position, self._negating_gates, self.network, groups)
            folded._idle = idle
            self._last_given = (constants, idle), folded
        return self._last_given[1]

    @property
    def static(self) -> "Structure":
        """The same logic and modules, with every component taken to be independent."""
        return self._without_groups if self.dependent_groups else self

    @cached_property
    def _without_groups(self) -> "Structure":
        static = Structure(self.written, self._position, self._negating_gates, self.network)
        static._idle, static._grouped = self._idle, self
        return static

    def _require_independent(self) -> None:
        """A group that has been folded away counts too, since the caller may price its members' failures."""
        if self.dependent_groups:
            raise InputError(
                "This request needs components that fail independently, but the members of "
                f"{self.dependent_groups[0].name} depend on each other."
            )

    @cached_property
    def outer_graph(self) -> GateGraph:
        """The simplified graph. A dependent group's first member stands for it, so no rewrite splits it."""
        stand_ins = {gate.node: gate.group.members[0] for gate in self.group_gates}
        return simplify(with_stand_ins(self.written, stand_ins) if stand_ins else self.written)

    @cached_property
    def graph(self) -> GateGraph:
        """The graph for asking what may be stopped.

        It has no negations. A negated component is never maintained, so its state is known.
        """
        graph = simplify(self.written) if self.group_gates else self.outer_graph
        if self.is_coherent:
            return graph
        negations = ((node, gate) for node, gate in enumerate(graph.gates, graph.size) if gate.needed == NOT)
        return with_constants(graph, {node: gate.inputs[0] in self._idle for node, gate in negations})

    @cached_property
    def modules(self) -> list[Module]:
        if self._grouped is not None:
            return self._grouped.modules
        with step("building the decision diagrams"):
            return ModuleSplitter(self.outer_graph, self._position, self.group_gates, np.inf).modules

    @property
    def top_part(self) -> int:
        """The whole system's number as a part. Parts from `size` on are the modules."""
        return self.size + len(self.modules) - 1

    def module_of(self, part: int) -> Module:
        return self.modules[part - self.size]

    def fits_in(self, nodes: float) -> bool:
        """Whether no diagram needs more than this many nodes to build. If so, they are now built."""
        if self._grouped is not None:
            return self._grouped.fits_in(nodes)
        try:
            if "modules" not in vars(self):
                splitter = ModuleSplitter(self.outer_graph, self._position, self.group_gates, nodes)
                self.modules = splitter.modules
        except TooHard:
            return False
        return True

    @cached_property
    def _joined(self) -> tuple[Circuit, Ints]:
        self._require_independent()
        return join_diagrams(self.size, self.modules)

    @property
    def circuit(self) -> Circuit:
        return self._joined[0]

    @cached_property
    def wiring(self) -> Wiring:
        self._require_independent()
        return wiring_of(self.graph)

    @cached_property
    def factors(self) -> tuple[int, ...]:
        """The independent parts that are in series at the top, so that their reliabilities multiply."""
        top = self.modules[-1]
        return top.parts if top.diagram.kind == "series" else (self.top_part,)

    @cached_property
    def unused(self) -> list[int]:
        """The components that no gate reads."""
        read = {source for gate in self.written.gates for source in gate.inputs}
        return [component for component in range(self.size) if component not in read]

    @cached_property
    def loose(self) -> list[int]:
        """The components that are in no module: the unused ones, and any that simplify away."""
        inside = {part for module in self.modules for part in module.parts}
        return [component for component in range(self.size) if component not in inside]

    @cached_property
    def negated(self) -> list[int]:
        """The components whose failure might help."""
        return [gate.inputs[0] for gate in self.written.gates if gate.needed == NOT]

    @property
    def is_coherent(self) -> bool:
        return not self.negated

    def gate_negating(self, component: int) -> str:
        return self._negating_gates.get(component, "")

    def require_coherent(self, purpose: str) -> None:
        if not self.is_coherent:
            raise InputError(
                f"{purpose} needs a coherent system, in which no failure helps, but gate "
                f"{self.gate_negating(self.negated[0])!r} negates an event. Remove the negation, or use "
                f"{spell_call('rank', measures='birnbaum')} or "
                f"{spell_call('solve', objective='reliability')}, which accept it."
            )

    def evaluate(self, p: Floats, q: Floats, with_birnbaum: bool = True) -> Evaluation:
        top = np.array([self.circuit.root])
        works, fails, slopes = evaluate(self.circuit, p, q, top, with_birnbaum)
        # In a coherent system, only rounding can make a slope negative.
        return Evaluation(works[..., 0], fails[..., 0], np.maximum(slopes, 0) if self.is_coherent else slopes)

    def part_chances(self, p: Floats, q: Floats, parts: Iterable[int]) -> tuple[Floats, Floats]:
        works, fails, _ = evaluate(self.circuit, p, q, self._joined[1][list(parts)])
        return works, fails

    def limit_passes(self, passes: float, purpose: str, instead: str) -> None:
        """Refuse work that would evaluate the whole system too many times."""
        if passes * (len(self.circuit.asks) + self.size) > limits.REPEATED_PASS_STEPS:
            raise InputError(
                f"{purpose} needs {passes:,.0f} passes over this system, past the limit of "
                f"{limits.REPEATED_PASS_STEPS:,} steps. Use {instead} in its place."
            )

    def works_without(self, stopped: Flags) -> bool:
        outcome = self.static.evaluate(as_floats(~stopped), as_floats(stopped), with_birnbaum=False)
        return bool(outcome.reliability)

    def critical_without(self, stopped: Flags) -> Flags:
        """The components whose state decides whether the system works while the marked ones are stopped."""
        return self.static.evaluate(as_floats(~stopped), as_floats(stopped)).birnbaum > 0

    @cached_property
    def critical(self) -> Flags:
        """The components that stop the system by failing alone."""
        return self.critical_without(np.zeros(self.size, dtype=np.bool_))

    def partner_sums(self, weights: Floats) -> Floats:
        """For each component, the summed weights of those that form a minimal cut set of two with it.

        With q = ε·weights, a component's Birnbaum importance is ε times that sum, plus O(ε²). So one
        evaluation at a minute ε gives every sum to full precision, however many pairs there are.
        """
        largest = float(weights.max(initial=0.0)) or 1.0
        epsilon = 2.0**-200
        q = np.where(self.critical, 0.0, weights / largest * epsilon)
        sums = self.evaluate(np.ones_like(q), q).birnbaum / epsilon
        return np.where(self.critical | (sums < 2.0**-150), 0.0, sums * largest)
