"""The cumulative hazard of any kind of life, and its inverse, for single numbers in compiled loops."""

import math
from collections.abc import Callable
from typing import Any

from pmopt.plant.lifetimes.model import LARGEST_EXPONENT, LifeModel
from pmopt.plant.lifetimes.table import LIFE_MODELS
from pmopt.runtime.kernels import helper, inlined


def overrides(model: type[LifeModel], method: str) -> bool:
    return getattr(model, method) is not getattr(LifeModel, method)


def _dispatch(
    method: str, arguments: str, fallback: Callable[..., float] | None = None
) -> Callable[..., float]:
    """A function of `kind` and these arguments, which calls the method of the model of that kind.

    numba cannot look up a method while it runs, so this writes out the source of one `if` for each model
    that overrides the method. Other kinds go to the `fallback`, or else to the method of `LifeModel`.
    """
    names: dict[str, Any] = {"__name__": __name__, "fallback": fallback or getattr(LifeModel, method)}
    lines = [f"def {method}_by_kind(kind, {arguments}):"]
    for kind, model in enumerate(LIFE_MODELS):
        if overrides(model, method):
            names[model.__name__] = getattr(model, method)
            lines.append(f"    if kind == {kind}: return {model.__name__}({arguments})")
    lines.append(f"    return fallback({'kind, ' if fallback else ''}{arguments})")
    exec(compile("\n".join(lines), __file__, "exec"), names)
    function: Callable[..., float] = names[f"{method}_by_kind"]
    return inlined(function)


hazard = _dispatch("hazard", "first, second, third, age")
_log_typical_life = _dispatch("log_typical_life", "first, second, third")


@helper
def _subtract_hazards(
    kind: int, first: float, second: float, third: float, age: float, ahead: float
) -> float:
    if age <= 0.0 or ahead <= 0.0:
        return hazard(kind, first, second, third, ahead)
    return max(0.0, hazard(kind, first, second, third, age + ahead) - hazard(kind, first, second, third, age))


@helper
def _bisect_for_age(kind: int, first: float, second: float, third: float, target: float) -> float:
    """The search is on the logarithm of the age. It widens its bracket until that holds the target."""
    low = high = _log_typical_life(kind, first, second, third)
    step = 0.5
    while low > -LARGEST_EXPONENT and hazard(kind, first, second, third, math.exp(low)) > target:
        high, low, step = low, low - step, 2.0 * step
    while high < 300.0 and hazard(kind, first, second, third, math.exp(high)) < target:
        low, high, step = high, high + step, 2.0 * step
    while high - low > 1e-10 and low < (low + high) / 2.0 < high:
        middle = (low + high) / 2.0
        if hazard(kind, first, second, third, math.exp(middle)) < target:
            low = middle
        else:
            high = middle
    return math.exp(min(high, LARGEST_EXPONENT))


age_at_hazard = _dispatch("age_at_hazard", "first, second, third, target", _bisect_for_age)
_hazard_from_age = _dispatch("further_hazard", "first, second, third, age, ahead", _subtract_hazards)


@helper
def further_hazard(
    kind: int, first: float, second: float, third: float, age: float, level: float, ahead: float
) -> float:
    """−log of the chance of lasting `ahead` more. `level` is NaN unless the part's wear was measured."""
    if not math.isnan(level):
        age, third = 0.0, third - level  # It fails like a new part that has less room to wear.
    return _hazard_from_age(kind, first, second, third, age, ahead)


# One bit for each kind, which compiled code can test without an array.
_KINDS_WITH_WEAR = sum(1 << kind for kind, model in enumerate(LIFE_MODELS) if model.has_wear_level)


@inlined
def has_wear_level(kind: int) -> bool:
    return (_KINDS_WITH_WEAR >> kind) & 1 == 1
