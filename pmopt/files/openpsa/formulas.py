"""The numerical expressions of a model, kept so that they can be evaluated again at another time."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pmopt.files.openpsa.functions import apply
from pmopt.files.openpsa.laws import Form, Law, Line, WeibullLaw, form_of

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
    _forms: list[Form] = field(default_factory=lambda: [Line(1.0)])

    def add(self, tag: str, arguments: list[Term]) -> Term:
        constants = [argument for argument in arguments if not isinstance(argument, Timed)]
        if len(constants) == len(arguments):
            return apply(tag, constants)
        self.steps.append((tag, arguments))
        self._forms.append(form_of(tag, [self._form(argument) for argument in arguments]))
        return Timed(len(self.steps) - 1)

    def at(self, time: float) -> Callable[[Term], float]:
        """A function that gives any term's value at this time."""
        results = [time]

        def value(term: Term) -> float:
            return results[term.step] if isinstance(term, Timed) else term

        for tag, arguments in self.steps[1:]:
            results.append(apply(tag, [value(argument) for argument in arguments]))
        return value

    def life_of(self, term: Term) -> dict[str, Any] | None:
        """The keys of a life, if the term is one."""
        form = self._form(term)
        return form.keys() if isinstance(form, Law | WeibullLaw) else None

    def is_exponential(self, tag: str, arguments: list[Term], result: Term) -> bool:
        """Whether an operation is a law with a constant failure rate, over a fixed time or any other."""
        form = self._form(result)
        if isinstance(form, Law):
            return form.hazard.shape == 1
        if tag not in ("exponential", "Weibull") or isinstance(arguments[0], Timed):
            return False
        return tag == "exponential" or arguments[1] == 1

    def _form(self, term: Term) -> Form:
        return self._forms[term.step] if isinstance(term, Timed) else term
