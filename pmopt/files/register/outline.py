"""The gates of a `fault_tree` and its blocks, or of `cut_sets`, as they were written."""

from collections.abc import Mapping

from pmopt.files.register.expression import Combine
from pmopt.files.rows import Roster
from pmopt.plant.outline import Outline, TreeGate, kind_of


class Outliner:
    """Builds the outline from postfix programs. Add each block after those that it names, then the top."""

    def __init__(self, index: Mapping[str, int], roster: Roster) -> None:
        self._index, self._roster = index, roster
        self._gates: list[TreeGate] = []
        self._blocks: dict[str, int] = {}

    @property
    def outline(self) -> Outline:
        return tuple(self._gates)

    def add(self, name: str, program: list[str | Combine]) -> None:
        operands: list[int] = []
        for step in program:
            if isinstance(step, str):
                operands.append(self._named(step))
            else:
                operands[-step.operands :] = [self._gate("", kind_of(*step), operands[-step.operands :])]
        if program and isinstance(program[-1], Combine):
            self._gates[-1] = self._gates[-1]._replace(name=name)
        else:
            self._gate(name, "IS", operands)
        self._blocks[name] = len(self._gates) - 1

    def _named(self, name: str) -> int:
        if name in self._blocks:
            return self._blocks[name]
        rows = [~self._index[each] for each in self._roster.ids_of(name) if each in self._index]
        return rows[0] if len(rows) == 1 else self._gate(name, "OR", rows)

    def _gate(self, name: str, kind: str, inputs: list[int]) -> int:
        self._gates.append(TreeGate(name, "", kind, tuple(inputs)))
        return len(self._gates) - 1
