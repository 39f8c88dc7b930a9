"""Common-cause groups, as one independent event for each subset of members that can fail together."""

import itertools
import math

from pmopt.errors import quoted, suggestion
from pmopt.files.openpsa.expressions import FormulaReader
from pmopt.files.openpsa.formulas import Term
from pmopt.files.openpsa.markup import Element
from pmopt.files.openpsa.model import members_of

MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")
MOST_EVENTS = 5000


def expand_group(group: Element, reader: FormulaReader) -> list[tuple[tuple[Element, ...], Term]]:
    """Each subset of the members that has an event of its own, with that event's probability."""
    members, model = members_of(group), group.required("model")
    if model not in MODELS:
        raise group.error(f"unknown common-cause model {quoted(model)}. {suggestion(model, MODELS)}")
    distributions = [part for part in group.body if part.tag == "distribution"]
    if len(members) < 2 or len(distributions) != 1:
        raise group.error(
            "a common-cause group needs two or more <members> and one <distribution>. Add them."
        )
    total = reader.term(distributions[0])
    shares = _shares(model, len(members), _factors(group, model, len(members), reader))
    sizes = [size for size, share in shares.items() if share or size == 1]
    if sum(math.comb(len(members), size) for size in sizes) > MOST_EVENTS:
        raise group.error(
            f"this group makes more than the limit of {MOST_EVENTS:,} events. Use fewer levels or members."
        )
    terms = {size: reader.formulas.add("mul", [shares[size], total]) for size in sizes}
    return [(subset, terms[size]) for size in sizes for subset in itertools.combinations(members, size)]


def _factors(group: Element, model: str, size: int, reader: FormulaReader) -> dict[int, float]:
    elements = [each for each in group.unwrapped("factors") if each.tag == "factor"]
    first = 2 if model in ("beta-factor", "MGL") else 1
    factors: dict[int, float] = {}
    for element in elements:
        written = element.attributes.get("level", str(max(factors, default=first - 1) + 1)).strip()
        level, value = int(written) if written.isdecimal() and len(written) < 9 else 0, reader.term(element)
        if not first <= level <= size or level in factors:
            raise element.error(
                f"factor level {quoted(written)} does not fit. Use each level from {first} to {size} once."
            )
        if not isinstance(value, float) or not 0 <= value <= 1:
            raise element.error("a factor must be a constant from 0 to 1. Give it such a value.")
        factors[level] = value
    wanted = 1 if model == "beta-factor" else max(factors, default=first) - first + 1
    if len(factors) != wanted or (first == 1 and not any(factors.values())):
        raise group.error(
            f"the factors do not fit the {model} model. Give one for each level, with none left out."
        )
    if model == "phi-factor" and not math.isclose(sum(factors.values()), 1, abs_tol=1e-4):
        raise group.error("phi factors must add up to 1. Correct them.")
    return factors


def _shares(model: str, size: int, factors: dict[int, float]) -> dict[int, float]:
    """For each size of subset, one such event's share of a member's whole probability."""
    if model == "beta-factor":
        (beta,) = factors.values()
        return {1: 1 - beta, size: beta}
    if model == "phi-factor":
        return factors
    levels = range(1, max(factors) + 1)
    if model == "MGL":
        at_least = {k: math.prod(factors[i] for i in range(2, k + 1)) for k in levels}
        whole = {k: at_least[k] * (1 - factors.get(k + 1, 0.0)) for k in levels}
    else:
        whole = {k: k * factors[k] / sum(i * factors[i] for i in levels) for k in levels}
    return {k: whole[k] / math.comb(size - 1, k - 1) for k in levels}
