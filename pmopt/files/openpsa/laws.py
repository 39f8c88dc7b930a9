"""Recognises the events that are tested, or could be, so that they can be followed through time."""

import math
from typing import NamedTuple

from pmopt.files.openpsa.formulas import Formulas, Law, Line, Term, Timed


class HiddenLaw(NamedTuple):
    """A `share` of the chance that a part with a constant failure `rate` is down. Times are in hours.

    An exponential law has no `interval`, and one whose repairs are instant has no `repair_time`.
    """

    rate: float
    share: float = 1.0
    interval: float = math.nan
    first_test: float = math.nan
    repair_time: float = math.nan


def hidden_law(formulas: Formulas, term: Term) -> HiddenLaw | None:
    """The law, if the term is a constant times a `periodic-test` or an exponential law."""
    share = 1.0
    while isinstance(term, Timed):
        (tag, arguments), form = formulas.steps[term.step], formulas.form(term)
        constants = [each for each in arguments if not isinstance(each, Timed)]
        if isinstance(form, Law) and form.hazard[1:] == (1, 0):
            return HiddenLaw(form.hazard.factor, share) if 0 <= share <= 1 else None
        if tag == "periodic-test":
            law = _periodic_test(formulas, arguments)
            return law._replace(share=share) if law and law.first_test >= 0 and 0 <= share <= 1 else None
        is_scaled = tag == "mul" or (tag == "div" and isinstance(arguments[0], Timed) and all(constants))
        if not is_scaled or len(constants) != len(arguments) - 1:
            return None
        share *= math.prod(constants) ** (1 if tag == "mul" else -1)
        term = next(each for each in arguments if isinstance(each, Timed))
    return None


def _periodic_test(formulas: Formulas, arguments: list[Term]) -> HiddenLaw | None:
    """A test on a clock that does not start at time 0 is given a negative `first_test`."""
    clock = formulas.form(arguments[-1])
    constants = [each for each in arguments if not isinstance(each, Timed)]
    if not isinstance(clock, Line) or clock.slope <= 0 or len(constants) != len(arguments) - 1:
        return None
    rate, *repair_rate, interval, first = constants
    if min(constants) < 0 or not all(repair_rate):
        return None
    if clock.offset:
        first = (first - clock.offset) % interval - interval
    repair_time = 1 / (repair_rate[0] * clock.slope) if repair_rate else math.nan
    return HiddenLaw(rate * clock.slope, 1.0, interval / clock.slope, first / clock.slope, repair_time)


def tests_under(formulas: Formulas) -> list[frozenset[tuple[float, float] | None]]:
    """For each step, the first test and the interval of each test in it. None is one whose dates vary."""
    found: list[frozenset[tuple[float, float] | None]] = []
    for tag, arguments in formulas.steps:
        below = frozenset().union(*(found[each.step] for each in arguments if isinstance(each, Timed)))
        if tag == "periodic-test":
            law = _periodic_test(formulas, [0.0, *arguments[-3:]])
            below |= {(law.first_test, law.interval) if law else None}
        found.append(below)
    return found
