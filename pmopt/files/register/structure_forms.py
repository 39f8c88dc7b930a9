"""Builds the structure from whichever form the instance gives it in."""

import itertools
from collections.abc import Mapping
from typing import Any

from pmopt.errors import BadValue, quoted, suggestion
from pmopt.files.draft import Draft, ValueStyle
from pmopt.files.keys import Schema
from pmopt.files.places import Entry, Place
from pmopt.files.register.expression import Combine, parse
from pmopt.files.register.groups import find_groups
from pmopt.files.register.standby_gates import Expression, find_standby_groups
from pmopt.files.rows import Roster
from pmopt.plant import values
from pmopt.plant.instance import RedundantGroup, TreeGate, kind_of
from pmopt.structure.graph import FALSE, TRUE, GateBuilder, negate
from pmopt.structure.network import Link, Network, connection
from pmopt.structure.system import Structure

LINK = Schema.of(
    {"from": values.text, "to": values.text, "component": values.text, "directed": values.switch},
    identity=("from", "to", "component"),
)
NETWORK = Schema.of(
    {"source": values.text, "sink": values.text, "links": lambda links: links},
    identity=("source", "sink", "links"),
)


class StructureReader:
    """Reads a draft's structure. `named` gathers the ids that it mentions."""

    def __init__(self, draft: Draft) -> None:
        self._draft, self._problems = draft, draft.problems
        self._index = {name: row for row, name in enumerate(draft.components)}
        self._builder = GateBuilder(len(self._index))
        self._position: list[int] | None = None
        self._network_drawn: Network | None = None
        self._blocks: dict[str, int] = {}
        # As written: the blocks, and what the structure itself is made of.
        self._block_expressions: dict[str, Expression] = {}
        self._top: list[Expression] = []
        self._has_standby = False
        self._form = "structure" if draft.structure is None else draft.structure[0]
        # A fault tree and cut sets speak of failure, so their leaves and their top are negated.
        self._is_of_failure = self._form in ("fault_tree", "cut_sets")
        self.outliner = Outliner(self._index, draft.roster)
        self.named: set[str] = set()
        self.named_blocks: set[str] = set()
        self.groups: list[RedundantGroup] = []

    def read(self) -> Structure:
        self._read_blocks()
        if self._draft.structure is None:
            top = self._from_columns()
        elif self._form == "network":
            top = self._read_network(self._draft.structure[1])
        elif self._form.endswith("_sets"):
            top = self._read_sets(self._draft.structure[1])
        else:
            entry = self._draft.structure[1]
            self._top.append(Expression(program := self._parse(entry), entry.place))
            top = self._build_gates("", program, entry.place)
        if self._has_standby and self._top and not self._problems.found:
            self.groups = find_standby_groups(self._top, self._block_expressions, self._draft)
        gates = self._builder.finish(negate(top) if self._is_of_failure else top)
        return Structure(gates, self._position, network=self._network_drawn)

    def _literal(self, name: str, place: Place) -> int:
        if name in self._index:
            self.named.add(name)
            works = self._builder.works(self._index[name])
            return negate(works) if self._is_of_failure else works
        if name not in self._draft.blocks and (ids := self._draft.roster.ids_of(name)):
            modes = [self._literal(each, place) for each in ids if each in self._index]
            return self._builder.any_of(modes) if self._is_of_failure else self._builder.all_of(modes)
        if name not in self._draft.blocks:
            self._problems.unknown_id(place, name, itertools.chain(self._draft.blocks, self._index))
        self.named_blocks.add(name)
        return self._blocks.get(name, TRUE)

    def _top_literal(self, name: str, place: Place) -> int:
        """The literal for a name in a set or a link."""
        if self._has_standby:
            self._top.append(Expression([name], place))
        return self._literal(name, place)

    def _parse(self, entry: Entry) -> list[str | Combine]:
        try:
            return parse(values.text(entry.value), "fault_tree" if self._is_of_failure else "structure")
        except BadValue as error:
            self._problems.add(entry.place, error)
            return []

    def _build_gates(self, name: str, program: list[str | Combine], place: Place) -> int:
        if self._is_of_failure:
            self.outliner.add(name, program)
        operands = [TRUE]
        for step in program:
            if isinstance(step, str):
                operands.append(self._literal(step, place))
            else:
                self._has_standby |= step.is_standby
                operands[-step.operands :] = [self._builder.at_least(step.needed, operands[-step.operands :])]
        return operands[-1]

    def _read_blocks(self) -> None:
        """Build each block after those that it names, by a depth-first search without recursion."""
        blocks = self._draft.blocks
        programs = {name: self._parse(entry) for name, entry in blocks.items()}
        self._block_expressions = {name: Expression(programs[name], blocks[name].place) for name in blocks}
        for name in blocks.keys() & self._index.keys():
            self._problems.add(
                blocks[name].place, f"{quoted(name)} is also a component's id. Rename the block."
            )
        uses = {name: [s for s in programs[name] if isinstance(s, str) and s in blocks] for name in blocks}
        for start in blocks:
            trail = {} if start in self._blocks else {start: iter(uses[start])}
            while trail:
                name = next(reversed(trail))
                inner = next((block for block in trail[name] if block not in self._blocks), None)
                if inner is None:
                    self._blocks[name] = self._build_gates(name, programs[name], blocks[name].place)
                    del trail[name]
                elif inner not in trail:
                    trail[inner] = iter(uses[inner])
                elif inner not in self._index:
                    cycle = " -> ".join([*list(trail)[list(trail).index(inner) :], inner][-12:])
                    message = f"a cycle in blocks: {cycle}. Remove one of these references."
                    self._problems.add(blocks[name].place, message)

    def _read_sets(self, entry: Entry) -> int:
        sets = entry.value
        if not isinstance(sets, list | tuple) or not sets:
            self._problems.add(
                entry.place, "expected a list of lists of ids. Write one such as [[a, b], [c]]."
            )
            return TRUE
        literals = []
        program: list[str | Combine] = []
        for number, members in enumerate(sets):
            place = entry.place.at(number)
            try:
                if not isinstance(members, list | tuple | set | frozenset) or not values.names(members):
                    raise BadValue(
                        f"expected a list of ids but found {quoted(members)}. Write one such as [a, b]."
                    )
                names = values.names(members)
                literals.append(self._builder.all_of(self._top_literal(name, place) for name in names))
                program += [*names, Combine(len(names), len(names))] if len(names) > 1 else names
            except BadValue as error:
                self._problems.add(place, error)
        if self._is_of_failure and literals:
            self.outliner.add("", [*program, Combine(1, len(literals))])
        return self._builder.any_of(literals)

    def _fields(self, cells: Any, place: Place, schema: Schema) -> dict[str, Any] | None:
        if not isinstance(cells, Mapping):
            self._problems.add(place, f"expected the keys {', '.join(schema.identity)}. Add them.")
            return None
        fields = self._draft.check_row(cells, place, schema, ValueStyle()).cells
        return fields if all(fields.get(key) not in (None, "") for key in schema.identity) else None

    def _read_network(self, entry: Entry) -> int:
        network = self._fields(entry.value, entry.place, NETWORK)
        if network is None:
            return TRUE
        faults, links = len(self._problems.found), []
        rows = network["links"] if isinstance(network["links"], list | tuple) else [None]
        for number, cells in enumerate(rows):
            place = entry.place.at("links", number)
            if link := self._fields(cells, place, LINK):
                literal = self._top_literal(link["component"], place.at("component"))
                component = self._index.get(next(iter(self._draft.roster.ids_of(link["component"])), ""), 0)
                links.append(Link(link["from"], link["to"], literal, bool(link.get("directed")), component))
        places = dict.fromkeys(place for link in links for place in (link.start, link.end))
        for key in ("source", "sink"):
            if network[key] not in places:
                hint = suggestion(network[key], places)
                self._problems.add(entry.place.at(key), f"no link touches {quoted(network[key])}. {hint}")
        if network["source"] == network["sink"]:
            self._problems.add(entry.place.at("sink"), "the sink is also the source. Name another place.")
        if len(self._problems.found) > faults:
            return TRUE

        written = Network(links, network["source"], network["sink"])
        top, order = connection(self._builder, written)
        # A link that is a whole block cannot be drawn as one box.
        self._network_drawn = None if self._draft.blocks or self._draft.roster.modes else written
        if top == FALSE:
            message = "no route leads from the source to the sink. Check the links' ends and directions."
            self._problems.add(entry.place, message)
        first_use = {component: position for position, component in reversed(list(enumerate(order)))}
        self._position = [first_use.get(component, len(order)) for component in range(len(self._index))]
        return top

    def _from_columns(self) -> int:
        """Groups are in series, a group's trains are redundant, and a train's members are in series."""
        alone, self.groups = find_groups(self._draft)
        self.named.update(self._index)
        build = self._builder
        works = {name: build.works(row) for name, row in self._index.items()}
        stages = [works[name] for name in alone]
        for group in self.groups:
            trains = [build.all_of([works[name] for name in train]) for train in group.trains.values()]
            stages.append(build.at_least(group.needed, trains))
        return build.all_of(stages)


class Outliner:
    """Keeps a fault tree's gates as written. Add each block after those that it names, then the top."""

    def __init__(self, index: Mapping[str, int], roster: Roster) -> None:
        self._index, self._roster = index, roster
        self.gates: list[TreeGate] = []
        self._blocks: dict[str, int] = {}

    def add(self, name: str, program: list[str | Combine]) -> None:
        operands: list[int] = []
        for step in program:
            if isinstance(step, str):
                operands.append(self._named(step))
            else:
                operands[-step.operands :] = [
                    self._gate("", kind_of(step.needed, step.operands), operands[-step.operands :])
                ]
        if program and isinstance(program[-1], Combine):
            self.gates[-1] = self.gates[-1]._replace(name=name)
        else:
            self._gate(name, "IS", operands)
        self._blocks[name] = len(self.gates) - 1

    def _named(self, name: str) -> int:
        if name in self._blocks:
            return self._blocks[name]
        rows = [~self._index[each] for each in self._roster.ids_of(name) if each in self._index]
        return rows[0] if len(rows) == 1 else self._gate(name, "OR", rows)

    def _gate(self, name: str, kind: str, inputs: list[int]) -> int:
        self.gates.append(TreeGate(name, "", kind, tuple(inputs)))
        return len(self.gates) - 1
