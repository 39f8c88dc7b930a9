"""The numerical expressions of a model, kept so that they can be evaluated again at another time."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pmopt.errors import InputError, quoted
from pmopt.files.openpsa.functions import FUNCTIONS, apply
from pmopt.files.openpsa.markup import Element, bottom_up
from pmopt.files.openpsa.model import Model
from pmopt.files.places import Place
from pmopt.plant import values
from pmopt.plant.numerals import PLAIN, BadValue

DEFAULT_TIME = 8760.0


class Timed(NamedTuple):
    """A value that depends on the time: the result of that step of a Formulas."""

    step: int


Term = float | Timed
TIME = Timed(0)


@dataclass
class Formulas:
    """A straight-line program. Whatever does not depend on the time is worked out at once."""

    steps: list[tuple[str, list[Term]]] = field(default_factory=lambda: [("time", [])])
    events: dict[str, tuple[Term, Place]] = field(default_factory=dict)

    def add(self, tag: str, arguments: list[Term]) -> Term:
        constants = [argument for argument in arguments if not isinstance(argument, Timed)]
        if len(constants) == len(arguments):
            return apply(tag, constants)
        self.steps.append((tag, arguments))
        return Timed(len(self.steps) - 1)

    def __call__(self, time: float) -> dict[str, float]:
        results = [time]

        def value(term: Term) -> float:
            return results[term.step] if isinstance(term, Timed) else term

        for tag, arguments in self.steps[1:]:
            results.append(apply(tag, [value(argument) for argument in arguments]))
        for name, (term, place) in self.events.items():
            if not 0 <= value(term) <= 1:
                when = f" at time {time:g}" if isinstance(term, Timed) else ""
                raise InputError(
                    f"{place}: the probability of {quoted(name)} is {value(term):g}{when}. "
                    "It must be from 0 to 1."
                )
        return {name: value(term) for name, (term, _) in self.events.items()}

    def life_of(self, term: Term) -> dict[str, Any] | None:
        """The keys of a life, if the term is an unshifted exponential or Weibull of the plain time."""
        tag, arguments = self.steps[term.step] if isinstance(term, Timed) else ("", [])
        if [argument for argument in arguments if isinstance(argument, Timed)] != [TIME] or arguments[
            -1
        ] != TIME:
            return None
        if tag == "exponential":
            return {"life": "exponential", "rate": arguments[0]}
        if tag == "Weibull" and arguments[2] == 0:
            return {"life": "weibull", "scale": arguments[0], "shape": arguments[1]}
        return None


class FormulaReader:
    def __init__(self, model: Model) -> None:
        self.formulas = Formulas()
        self._model = model
        self._known: dict[Element, Term] = {}

    def term(self, holder: Element) -> Term:
        """The value of an element that holds one expression."""
        return bottom_up(_only_child(holder), self._inputs, self._combined, self._known)

    def _inputs(self, element: Element) -> list[Element]:
        if element.tag == "parameter":
            return [self._model.find(element)]
        if element.tag == "define-parameter":
            return [_only_child(element)]
        return [
            inner
            for child in element.body
            for inner in (child.body if child.tag in ("case", "bin") else [child])
        ]

    def _combined(self, element: Element, arguments: list[Term]) -> Term:
        tag = element.tag
        if tag in ("parameter", "define-parameter"):
            return arguments[0]
        if tag == "system-mission-time":
            return TIME
        if tag == "bool":
            return float(truth_of(element))
        if tag in ("float", "int"):
            if not PLAIN.fullmatch(written := element.required("value")):
                raise element.error(f"{quoted(written)} is not a number. Write one such as 0.01 or 1e-5.")
            return float(written)
        if tag not in FUNCTIONS:
            raise element.error(f"<{tag}> is not supported in an expression. Give the value in another way.")
        if len(arguments) not in FUNCTIONS[tag][0]:
            raise element.error(
                f"<{tag}> with {len(arguments)} arguments is not supported. Check their number."
            )
        return self.formulas.add(tag, arguments)


def truth_of(element: Element) -> bool:
    try:
        return values.switch(element.required("value"))
    except BadValue as error:
        raise element.error(str(error)) from None


def _only_child(holder: Element) -> Element:
    if len(holder.body) != 1:
        raise holder.error(
            f"<{holder.tag}> must hold one expression, and holds {len(holder.body)}. Give it one."
        )
    return holder.body[0]
