"""The numerical expressions of a model, kept so that they can be evaluated again at another time.

Those that are an exponential or Weibull law are recognised as one, however they are written.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from pmopt.files.openpsa.functions import apply


class Line(NamedTuple):
    """slope · t + offset"""

    slope: float
    offset: float = 0.0


class Power(NamedTuple):
    """factor · (t − shift)^shape, from the shift on."""

    factor: float
    shape: float
    shift: float


class Survival(NamedTuple):
    """exp(−hazard)"""

    hazard: Power


class Law(NamedTuple):
    """1 − exp(−hazard)"""

    hazard: Power

    def keys(self) -> dict[str, Any] | None:
        """The same as a life in the file format, if it has one. A life cannot start before time 0."""
        factor, shape, shift = self.hazard
        if shape == 1 and (shift == 0 or factor == 0):
            return {"life": "exponential", "rate": factor}
        if shift < 0 or factor <= 0:
            return None
        return WeibullLaw(factor ** (-1 / shape), shape, shift).keys()


class WeibullLaw(NamedTuple):
    """A Weibull law that the file names as one. Unlike a Law, it keeps its scale exactly as written."""

    scale: float
    shape: float
    shift: float

    def keys(self) -> dict[str, Any] | None:
        keys = {"life": "weibull", "scale": self.scale, "shape": self.shape}
        return None if self.shift < 0 else keys | ({"shift": self.shift} if self.shift else {})


# None is any other expression of time.
Form: TypeAlias = float | Line | Power | Survival | Law | WeibullLaw | None


def form_of(tag: str, arguments: Sequence[Form]) -> Form:
    """The form of an operation on these forms, of which at least one depends on the time."""
    if any(isinstance(each, float) and not math.isfinite(each) for each in arguments):
        return None
    try:
        return _product(tag, arguments) or _sum(tag, arguments) or _built_in(tag, arguments)
    except ArithmeticError:
        return None


def _product(tag: str, arguments: Sequence[Form]) -> Form:
    constants = [each for each in arguments if isinstance(each, float)]
    if tag == "neg":
        return _times(arguments[0], -1.0)
    if len(constants) != len(arguments) - 1:
        return None
    if tag == "mul":
        return _times(next(each for each in arguments if not isinstance(each, float)), math.prod(constants))
    if tag == "div" and not isinstance(arguments[0], float):
        return _times(arguments[0], 1 / math.prod(constants))
    return None


def _times(form: Form, factor: float) -> Form:
    if isinstance(form, Line):
        return Line(form.slope * factor, form.offset * factor)
    if isinstance(form, Power):
        return form._replace(factor=form.factor * factor)
    return form if factor == 1 else None


def _sum(tag: str, arguments: Sequence[Form]) -> Form:
    lines = [Line(0.0, each) if isinstance(each, float) else each for each in arguments]
    signed = lines if tag == "add" else [lines[0], *(_times(each, -1.0) for each in lines[1:])]
    terms = [each for each in signed if isinstance(each, Line)]
    if tag not in ("add", "sub") or len(terms) < len(arguments):
        return None
    return Line(sum(term.slope for term in terms), sum(term.offset for term in terms))


def _built_in(tag: str, arguments: Sequence[Form]) -> Form:
    match tag, [_as_power(each) for each in arguments]:
        case "max", [0.0, Power() as rising] | [Power() as rising, 0.0] if rising.factor > 0:
            return rising
        case "pow", [Power(factor, shape, shift), float(exponent)] if factor > 0 and exponent > 0:
            return Power(factor**exponent, shape * exponent, shift)
        case "exp", [Power(factor, shape, shift)] if factor < 0:
            return Survival(Power(-factor, shape, shift))
        case "sub", [1.0, Survival(hazard)]:
            return Law(hazard)
        case "exponential", [float(rate), Power() as time] | [Power() as time, float(rate)]:
            return Law(time._replace(factor=rate * time.factor))
        case "GLM", [0.0, float(rate), 0.0, Power() as time]:
            return Law(time._replace(factor=rate * time.factor))
        case "Weibull", [float(scale), float(shape), float(shift), Power(pace, 1.0, start)] if pace > 0:
            return WeibullLaw(scale / pace, shape, start + shift / pace)
    return None


def _as_power(form: Form) -> Form:
    if isinstance(form, Line) and form.slope:
        return Power(form.slope, 1.0, -form.offset / form.slope + 0.0)
    return form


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
        self._forms.append(form_of(tag, [self.form(argument) for argument in arguments]))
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
        form = self.form(term)
        return form.keys() if isinstance(form, Law | WeibullLaw) else None

    def is_exponential(self, tag: str, arguments: list[Term], result: Term) -> bool:
        """Whether an operation is a law with a constant failure rate, over a fixed time or any other."""
        form = self.form(result)
        if isinstance(form, Law):
            return form.hazard.shape == 1
        if tag not in ("exponential", "Weibull") or isinstance(arguments[0], Timed):
            return False
        return tag == "exponential" or arguments[1] == 1

    def form(self, term: Term) -> Form:
        return self._forms[term.step] if isinstance(term, Timed) else term
