"""Finds the trains of each `standby(k, ...)` in a structure, and checks that they are its own."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from pmopt.errors import quoted
from pmopt.files.draft import Draft
from pmopt.files.places import Place
from pmopt.files.register.expression import Combine
from pmopt.plant.instance import RedundantGroup


class Expression(NamedTuple):
    program: Sequence[str | Combine]
    place: Place


class _Operand(NamedTuple):
    """The ids and blocks that it names outside any `standby`, and whether it needs every one of them."""

    names: list[str]
    is_series: bool


class _Gate(NamedTuple):
    name: str
    needed: int
    members: list[_Operand]
    place: Place


def find_standby_groups(
    top: Iterable[Expression], blocks: Mapping[str, Expression], draft: Draft
) -> list[RedundantGroup]:
    """The groups that the `top` expressions reach. Call this only if every name in them is known."""
    return _Finder(blocks, draft).groups_under(top)


def _take_apart(block: str, expression: Expression) -> tuple[_Operand, list[_Gate]]:
    """The whole expression as an operand, and its `standby` gates."""
    names, gates = list[str](), list[_Gate]()
    stack: list[tuple[int, bool]] = []  # Where each operand's names start, and whether it is a series.
    for number, step in enumerate(expression.program, 1):
        if isinstance(step, str):
            stack.append((len(names), True))
            names.append(step)
            continue
        starts, in_series = zip(*stack[-step.operands :], strict=True)
        if step.is_standby:
            spans = zip(starts, (*starts[1:], len(names)), in_series, strict=True)
            members = [_Operand(names[start:end], is_series) for start, end, is_series in spans]
            name = block if number == len(expression.program) else ""
            gates.append(_Gate(name, step.needed, members, expression.place))
            del names[starts[0] :]
        is_series = step.needed == step.operands and all(in_series) and not step.is_standby
        stack[-step.operands :] = [(starts[0], is_series)]
    return _Operand(names, stack[-1][1]), gates


class _Finder:
    def __init__(self, blocks: Mapping[str, Expression], draft: Draft) -> None:
        self._draft = draft
        self._blocks = {name: _take_apart(name, expression) for name, expression in blocks.items()}

    def groups_under(self, top: Iterable[Expression]) -> list[RedundantGroup]:
        wholes = [_take_apart("", expression) for expression in top]
        outside, blocks = self._expand([name for whole, _ in wholes for name in whole.names])
        gates = [gate for _, own in (*wholes, *(self._blocks[name] for name in blocks)) for gate in own]
        owners: dict[str, RedundantGroup | None] = dict.fromkeys(outside)
        groups = []
        for gate in gates:
            group = self._group(gate)
            ids = [name for train in group.trains.values() for name in train] if group else []
            # The same gate may be written twice, as in two branches that it both feeds.
            if group is None or ((twin := owners.get(ids[0])) and _is_same(twin, group)):
                continue
            groups.append(group)
            for name in ids:
                if name in owners:
                    self._draft.problems.add(gate.place, _describe_reuse(name, group, owners[name]))
                    break
                owners[name] = group
        return groups

    def _group(self, gate: _Gate) -> RedundantGroup | None:
        trains: dict[str, tuple[str, ...]] = {}
        for number, member in enumerate(gate.members, 1):
            ids, blocks = self._expand(member.names)
            if not (member.is_series and all(self._blocks[name][0].is_series for name in blocks)):
                self._draft.problems.add(
                    gate.place,
                    f"member {number} of a `standby` has redundancy of its own, but each must be a part or a "
                    "`series` of parts. List its trains as members, or write `parallel` or `k_of_n`.",
                )
                return None
            label = " + ".join(member.names)
            trains[f"{label} ({number})" if label in trains else label] = tuple(ids)
        name = gate.name or f"standby({gate.needed}, {', '.join(trains)})"
        return RedundantGroup(name, trains, gate.needed, tuple(trains)[gate.needed :])

    def _expand(self, names: Sequence[str]) -> tuple[list[str], list[str]]:
        """The ids and the blocks that these names reach outside any `standby`, each once and in order."""
        ids, blocks = dict[str, None](), dict[str, None]()
        pending: list[Iterator[str]] = [iter(names)]
        while pending:
            if (name := next(pending[-1], None)) is None:
                pending.pop()
            elif name not in self._blocks:
                ids |= dict.fromkeys(self._draft.roster.ids_of(name))
            elif name not in blocks:
                blocks[name] = None
                pending.append(iter(self._blocks[name][0].names))
        return list(ids), list(blocks)


def _is_same(one: RedundantGroup, other: RedundantGroup) -> bool:
    return (one.needed, *one.trains.values()) == (other.needed, *other.trains.values())


def _describe_reuse(name: str, group: RedundantGroup, other: RedundantGroup | None) -> str:
    opening = f"{quoted(name)} is a member of {group.name}"
    if other is group:
        return f"{opening} twice. If every train needs it, put it in series with the group."
    if other is not None:
        return (
            f"{opening} and of {other.name}, but a part cannot be shared between groups with spares. Make "
            "them one group, or write `parallel` or `k_of_n`, whose members all run."
        )
    return (
        f"{opening}, and is used elsewhere in the structure too. Use it once, or write `parallel` or "
        "`k_of_n`, whose members all run."
    )
