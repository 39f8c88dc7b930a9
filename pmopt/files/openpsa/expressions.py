"""Reads the numerical expressions of a model into formulas.

Values are converted where two units of time meet. A number with no unit takes that of the time beside it.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pmopt.errors import BadValue, likewise, listed, quoted, spell
from pmopt.files.openpsa.formulas import DEFAULT_TIME, TIME, Formulas, Term, Timed
from pmopt.files.openpsa.functions import FUNCTIONS, WEIGHTED_HISTOGRAM
from pmopt.files.openpsa.markup import Element, bottom_up
from pmopt.files.openpsa.model import OpenPsaModel
from pmopt.plant import values
from pmopt.plant.numerals import PLAIN
from pmopt.plant.units import HOURS_IN_A_YEAR, parse_unit

NO_UNIT = ("", "bool", "int", "float", "demands")
# These give a value in the unit of their arguments. Products are worked out, and the rest have none.
_KEEPING = ("add", "sub", "neg", "abs", "min", "max", "mean", "mod", "ceil", "floor", "ite", "switch",
            "histogram", "uniform-deviate", "normal-deviate", "lognormal-deviate",
            "gamma-deviate", WEIGHTED_HISTOGRAM)  # fmt: skip


class Dimension(NamedTuple):
    """`scale` · (`hours` hours)^`power`. FIT, for one, has power −1, one hour and a scale of 1e-9."""

    power: float = 0.0
    hours: float = 1.0
    scale: float = 1.0


class Value(NamedTuple):
    term: Term
    dimension: Dimension = Dimension()


MISSION_TIME = Value(TIME, Dimension(power=1.0))


class FormulaReader:
    """Reads expressions, converting their units, and remembers what it assumed.

    `histogram` is "standard" or "scram". With None, the standard's reading is taken wherever it gives a
    probability, and `weighted` gathers the histograms that need SCRAM's.
    """

    def __init__(self, model: OpenPsaModel, histogram: str | None = None) -> None:
        self.formulas = Formulas()
        self._model = model
        self._known: dict[Element, Value] = {}
        self._converted: dict[str, None] = {}
        self._not_understood: dict[str, None] = {}
        self._constant_rates: set[Element] = set()
        self._histogram, self.weighted = histogram, set[Element]()
        # Each histogram's mean by the standard and by SCRAM, and the histograms under each element.
        self._means: dict[Element, tuple[Term, Term]] = {}
        self._histograms_under: dict[Element, frozenset[Element]] = {}

    def term(self, holder: Element) -> Term:
        """The value of an element that holds one expression, which is a probability or a share."""
        term = self._term(holder)
        if self._histogram is None and self._means and (own := self._histograms_in(holder) - self.weighted):
            value = self.formulas.at(DEFAULT_TIME)(term) if isinstance(term, Timed) else term
            if not 0 <= value <= 1:
                self.weighted |= own
                self._known.clear()
                return self._term(holder)
        return term

    def _histograms_in(self, holder: Element) -> frozenset[Element]:
        def gather(element: Element, below: list[frozenset[Element]]) -> frozenset[Element]:
            return frozenset([element] if element.tag == "histogram" else ()).union(*below)

        return bottom_up(_only_child(holder), self._inputs, gather, self._histograms_under)

    def _term(self, holder: Element) -> Term:
        value = bottom_up(_only_child(holder), self._inputs, self._value, self._known)
        return in_unit(value, value.dimension.hours, self.formulas)

    def has_constant_rate(self, event: Element) -> bool:
        """Whether a basic event that was read is an exponential law, or a share of one."""
        return _only_child(self._model.distribution_of(event)) in self._constant_rates

    def assumptions(self) -> Iterator[str]:
        """What was assumed about the expressions that have been read so far."""
        if names := listed(list(self._converted)):
            yield f"Units were converted for {names}. A number with no unit takes that of the time beside it."
        if names := listed(list(self._not_understood)):
            fix = "Use hours, years, hours-1, years-1 or fit."
            yield f"The unit of {names} is not understood, so it was not converted. {fix}"
        for is_weighted in (False, True):
            alike = [each for each in self._means if self._is_weighted(each) == is_weighted]
            if not alike:
                continue
            standard, scram = map(self.formulas.at(DEFAULT_TIME), self._means[alike[0]])
            if not is_weighted:
                taken = f"The standard's is taken; {spell('histogram', 'scram')} takes SCRAM's."
            elif self._histogram is None:
                taken = "SCRAM's is taken, as the standard's gives no probability."
            else:
                taken = f"SCRAM's is taken, as {spell('histogram')} asks."
            yield (
                f"{alike[0].place}: this histogram's mean is {standard:.6g} by the Open-PSA standard, which "
                "weights each bin's value by its width. SCRAM differs, as it reads those values as weights, "
                f"and gives {scram:.6g}. {taken}{likewise(len(alike) - 1)}"
            )

    def _is_weighted(self, histogram: Element) -> bool:
        return self._histogram == "scram" or histogram in self.weighted

    def _inputs(self, element: Element) -> list[Element]:
        if element.tag == "parameter":
            return [self._model.find(element)]
        if element.tag == "define-parameter":
            return [_only_child(element)]
        return element.unwrapped("case", "bin")

    def _value(self, element: Element, arguments: list[Value]) -> Value:
        value, unit = self._bare_value(element, arguments), element.attributes.get("unit", "")
        if self._is_constant_rate(element, arguments, value):
            self._constant_rates.add(element)
        if unit.casefold() in NO_UNIT:
            return value
        name = "the mission time" if value is MISSION_TIME else element.attributes.get("name", "a number")
        dimension = dimension_named(unit)
        if dimension is None:
            self._not_understood[f"{name} ({unit})"] = None
            return value
        if dimension != Dimension(dimension.power):
            self._converted[f"{name} ({unit})"] = None
        return declare_unit(value, dimension, self.formulas)

    def _is_constant_rate(self, element: Element, arguments: list[Value], value: Value) -> bool:
        if element.tag in ("parameter", "define-parameter", "mul", "div"):
            laws = {source: source in self._constant_rates for source in self._inputs(element)}
            others = [self._known[source].term for source, is_law in laws.items() if not is_law]
            return any(laws.values()) and all(isinstance(term, float) for term in others)
        return self.formulas.is_exponential(element.tag, [each.term for each in arguments], value.term)

    def _bare_value(self, element: Element, arguments: list[Value]) -> Value:
        tag = element.tag
        if tag in ("parameter", "define-parameter"):
            return arguments[0]
        if tag == "system-mission-time":
            return MISSION_TIME
        if tag in ("float", "int", "bool", "constant"):
            return Value(_number_of(element))
        if tag not in FUNCTIONS:
            raise element.error(f"<{tag}> is not supported in an expression. Give the value in another way.")
        if tag == "Weibull" and len(arguments) == 3 and not isinstance(arguments[2].term, float):
            arguments = [*arguments[:2], Value(0.0), arguments[2]]  # A law of the time may omit its shift.
        if len(arguments) not in FUNCTIONS[tag][0]:
            raise element.error(
                f"<{tag}> with {len(arguments)} arguments is not supported. Check their number."
            )
        if tag == "periodic-test" and isinstance(interval := arguments[-3].term, float) and not interval > 0:
            raise element.error(
                f"the interval between tests is {interval:g}. Give one above 0, or an <exponential> for a "
                "part that is never tested."
            )
        standard = combine(tag, arguments, self.formulas)
        if tag != "histogram":
            return standard
        scram = combine(WEIGHTED_HISTOGRAM, arguments, self.formulas)
        self._means[element] = standard.term, scram.term
        return scram if self._is_weighted(element) else standard


def _number_of(element: Element) -> float:
    written = element.required("value")
    if element.tag != "bool" and PLAIN.fullmatch(written):
        return float(written)
    if element.tag in ("bool", "constant"):
        return float(truth_of(element))
    raise element.error(f"{quoted(written)} is not a number. Write one such as 0.01 or 1e-5.")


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


def dimension_named(unit: str) -> Dimension | None:
    """The dimension of a unit, or None if it is not a unit of time or of rate."""
    parsed = parse_unit(unit)
    if parsed is None or parsed.family != "time" or parsed.currency:
        return None
    hours = parsed._replace(per=False).size / parsed.scale
    return Dimension(-1.0 if parsed.per else 1.0, float(hours), float(parsed.scale))


def declare_unit(value: Value, dimension: Dimension, formulas: Formulas) -> Value:
    """Give a value its declared unit. It is converted only if it already had another of that kind."""
    if value.dimension == dimension or value.dimension.power != dimension.power:
        return Value(value.term, dimension)
    term = in_unit(value, dimension.hours, formulas)
    return Value(term if dimension.scale == 1 else formulas.add("div", [term, dimension.scale]), dimension)


def in_unit(value: Value, hours: float, formulas: Formulas) -> Term:
    term, (power, own, scale) = value
    if scale != 1:
        term = formulas.add("mul", [term, scale])
    if power and own != hours:
        term = formulas.add("div", [term, (hours / own) ** power])
    return term


def combine(tag: str, arguments: Sequence[Value], formulas: Formulas) -> Value:
    if _converts_by_hand(tag, arguments):
        return Value(formulas.add(tag, [argument.term for argument in arguments]))
    with_units = [argument.dimension for argument in arguments if argument.dimension.power]
    hours = with_units[-1].hours if with_units else 1.0  # A law's time comes last.
    term = formulas.add(tag, [in_unit(argument, hours, formulas) for argument in arguments])
    power = _power(tag, arguments) if with_units else 0.0
    return Value(term, Dimension(power, hours) if power else Dimension())


def _power(tag: str, arguments: Sequence[Value]) -> float:
    first, *rest = powers = [argument.dimension.power for argument in arguments]
    if tag in ("mul", "div"):
        return first + sum(rest) * (1 if tag == "mul" else -1)
    if tag in ("sqrt", "pow"):
        exponent = 0.5 if tag == "sqrt" else arguments[1].term
        return first * exponent if isinstance(exponent, float) else 0.0
    return next(filter(None, powers)) if tag in _KEEPING else 0.0


def _converts_by_hand(tag: str, arguments: Sequence[Value]) -> bool:
    """Whether the model itself divides by 8,760 or the like, which must not be done a second time."""
    with_units = [argument.dimension for argument in arguments if argument.dimension.power]
    if tag not in ("mul", "div") or len(with_units) != 1:
        return False
    power, hours, scale = with_units[0]
    to_hours = scale * hours**power
    wanted = HOURS_IN_A_YEAR**-power if to_hours == 1 else to_hours
    factors = [
        1 / term if tag == "div" and position else term
        for position, (term, dimension) in enumerate(arguments)
        if isinstance(term, float) and term and not dimension.power
    ]
    # Some count a year as 8,766 hours.
    return any(math.isclose(factor, wanted, rel_tol=1e-3) for factor in [*factors, math.prod(factors)])
