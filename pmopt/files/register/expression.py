"""Parses `series(a, parallel(b, c))` and its kin, without recursion."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from pmopt.errors import BadValue, quoted, suggestion
from pmopt.plant.values import canonical, text
from pmopt.runtime import limits

# For each form, its words for "all of", "any of" and "at least k of". Those from the third on start with a k.
GATES = {"structure": ("series", "parallel", "k_of_n", "standby"), "fault_tree": ("and", "or", "at_least")}

# For speed, the first alternative matches a whole gate of plain names, since most gates are of that kind.
_TOKEN = re.compile(
    r"""(?P<space>\s*)(?:
        (?P<gate>series|parallel|and|or)\((?P<names>[A-Za-z0-9_.-]++(?:,\ *+[A-Za-z0-9_.-]++)*+)\)
        | "(?P<double>(?:[^"]|"")*+)" | '(?P<single>(?:[^']|'')*+)' | [“„‘](?P<curly>[^”“’]*)[”“’]
        | (?P<bare>[^\s,()"'“„‘][^\s,()]*+)(?P<call>\s*\()? | (?P<mark>\S)
    )""",
    re.VERBOSE,
)


class Combine(NamedTuple):
    """A gate in postfix order. It takes the last so many `operands`, and holds when `needed` of them do."""

    needed: int
    operands: int
    is_standby: bool = False


@dataclass(slots=True)
class _OpenGate:
    name: str
    position: int
    operands: int = 0
    k: int = 0


def parse(expression: str, form: str) -> list[str | Combine]:
    """The expression in postfix order: names, and the gates that combine them."""
    program: list[str | Combine] = []
    open_gates: list[_OpenGate] = []
    wants_operand = True
    for token in _TOKEN.finditer(expression.rstrip()):
        position, mark = token.end("space") + 1, token["mark"]
        if mark == ")":
            if not open_gates:
                raise BadValue(
                    f"unbalanced bracket: the `)` at character {position} closes nothing. Remove it."
                )
            program.append(_close_gate(open_gates.pop(), form))
        elif mark == "," and open_gates and not wants_operand:
            wants_operand = True
            continue
        elif mark is not None:
            fix = "Close the quote." if mark not in ",(" else f"Write gates as {GATES[form][0]}(a, b)."
            raise BadValue(f"unexpected `{mark}` at character {position}. {fix}")
        elif not wants_operand:
            raise BadValue(
                f"a comma is missing before {quoted(token[0].strip())} at character {position}. "
                "Add it, or put quotes round an id that holds spaces."
            )
        elif token["call"]:
            open_gates.append(_OpenGate(_gate(token["bare"], form), position))
            if len(open_gates) > limits.EXPRESSION_NESTING:
                raise BadValue(f"nested past the limit of {limits.EXPRESSION_NESTING:,} levels. Flatten it.")
            continue
        elif open_gates and open_gates[-1].name in GATES[form][2:] and not open_gates[-1].k:
            open_gates[-1].k = _threshold(token[0].strip(), open_gates[-1].name)
            wants_operand = False
            continue
        elif token["gate"]:
            names = token["names"].replace(",", " ").split()
            whole = _OpenGate(_gate(token["gate"], form), position, len(names))
            program += [*names, _close_gate(whole, form)]
        else:
            program.append(_name(token))
        wants_operand = False
        if open_gates:
            open_gates[-1].operands += 1
    if open_gates:
        gate, position = open_gates[-1].name, open_gates[-1].position
        raise BadValue(f"unbalanced bracket: `{gate}(` at character {position} is never closed. Add `)`.")
    if not program:
        raise BadValue(f"the expression is empty. Write one such as {GATES[form][0]}(a, b).")
    return program


def _name(token: re.Match[str]) -> str:
    if bare := token["bare"]:
        return bare if bare.isascii() else text(bare)
    for group, quote in (("double", '"'), ("single", "'")):
        if token[group] is not None:
            return text(token[group].replace(quote * 2, quote))
    return text(token["curly"])


@lru_cache(maxsize=64)
def _gate(written: str, form: str) -> str:
    for other_form, gates in GATES.items():
        for gate in gates:
            if canonical(gate) == canonical(written):
                if other_form != form:
                    raise BadValue(
                        f"`{gate}` belongs in a `{other_form}`. In a `{form}`, use {', '.join(GATES[form])}."
                    )
                return gate
    raise BadValue(f"unknown gate {quoted(written)}. {suggestion(written, GATES[form])}")


def _threshold(written: str, gate: str) -> int:
    if not re.fullmatch(r"0*[1-9][0-9]{0,8}", written):
        rule = f"`{gate}` must start with a whole number of 1 or more"
        raise BadValue(f"{rule}, not {quoted(written)}: {gate}(2, a, b, c).")
    return int(written)


def _close_gate(gate: _OpenGate, form: str) -> Combine:
    k, count, subject = gate.k, gate.operands, f"`{gate.name}` at character {gate.position}"
    if not count:
        raise BadValue(f"{subject} has no inputs. Give it at least one.")
    if gate.name in GATES[form][2:] and not 1 <= k <= count:
        raise BadValue(f"{subject} has k = {k} and {count} inputs. Give a k from 1 to {count}.")
    return Combine((count, 1, k, k)[GATES[form].index(gate.name)], count, gate.name == "standby")
