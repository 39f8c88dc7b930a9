"""The interface that every lifetime model has."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from pmopt.arrays import Floats
from pmopt.plant.life_data import Records
from pmopt.plant.lifetimes.likelihood import CannotFit, find_peak
from pmopt.runtime.caller import spell
from pmopt.runtime.kernels import inlined

LARGEST_EXPONENT = 700.0
# A number or a flag for one part, or an array of them for many parts.
Values = Any


@dataclass(frozen=True)
class LifeModel:
    """A subclass is a frozen dataclass with up to three fields, which are named after its parameters' keys.

    It overrides `hazard`, either `age_at_hazard` or `log_typical_life`, and whatever else differs from the
    defaults below. Its hazard rate may have at most one peak, which the bounds on schedules rely on.

    Attributes:
        name: The value of the key `life`.
        aliases: Other spellings of that name, separated by spaces.
        help: What the parameters mean, for the docs.
        times: The parameters that are times. They convert with the unit of time and with `usage`.
        rates: The parameters that are per unit of time.
        log_times: The parameters that are logarithms of times.
        mean_gives: The parameter that `complete` can work out from an `mtbf`, if any.
        shape_key: The parameter that the argument `shape` of `fit` fixes, if any.
        why_pm_harms: The reason, for a part that wears although its hazard rate never rises.
        is_fixed: Whether the first parameter is a chance of failure that does not depend on time.
        is_memoryless: Whether the first parameter is a constant failure rate.
        has_wear_level: Whether the part fails when its level of wear reaches the third parameter.
        steps: About how many microseconds `hazard` takes in plain Python.
    """

    name: ClassVar[str]
    aliases: ClassVar[str] = ""
    help: ClassVar[str]
    times: ClassVar[tuple[str, ...]] = ()
    rates: ClassVar[tuple[str, ...]] = ()
    log_times: ClassVar[tuple[str, ...]] = ()
    mean_gives: ClassVar[str] = ""
    shape_key: ClassVar[str] = ""
    why_pm_harms: ClassVar[str] = ""
    is_fixed: ClassVar[bool] = False
    is_memoryless: ClassVar[bool] = False
    has_wear_level: ClassVar[bool] = False
    steps: ClassVar[int] = 2
    # These follow from the fields. A field with a default is optional.
    keys: ClassVar[tuple[str, ...]]
    required_keys: ClassVar[tuple[str, ...]]
    timed_keys: ClassVar[tuple[str, ...]]

    def __init_subclass__(cls) -> None:
        cls.keys = tuple(cls.__annotations__)
        cls.required_keys = tuple(key for key in cls.keys if key not in vars(cls))
        cls.timed_keys = cls.times + cls.rates + cls.log_times

    @property
    def parameters(self) -> tuple[Values, Values, Values]:
        """The fields in order, padded with zeros, as the compiled functions take them."""
        first, second, third, *_ = *vars(self).values(), 0.0, 0.0
        return first, second, third

    # These four are compiled into the kernels. Each takes single numbers and is marked `helper` or `inlined`.

    @staticmethod
    @inlined
    def hazard(first: float, second: float, third: float, age: float, /) -> float:
        """The cumulative hazard H(age) = −log R(age), which stays accurate for very old parts."""
        return 0.0

    @staticmethod
    def further_hazard(first: float, second: float, third: float, age: float, ahead: float, /) -> float:
        """H(age + ahead) − H(age). A life that does not override this gets the plain difference."""
        raise NotImplementedError

    @staticmethod
    def age_at_hazard(first: float, second: float, third: float, target: float, /) -> float:
        """The inverse of `hazard`. A life that does not override this is inverted by bisection."""
        raise NotImplementedError

    @staticmethod
    @inlined
    def log_typical_life(first: float, second: float, third: float, /) -> float:
        """The logarithm of the age at which that bisection starts."""
        return 0.0

    # These hold for one part or for arrays of parts. `Condition.ask` gathers them over a whole plant.

    @property
    def wears(self) -> Values:
        """Whether the chance of failure depends on the age."""
        return True

    @property
    def never_fails(self) -> Values:
        return False

    @property
    def hazard_may_fall(self) -> Values:
        """Whether the hazard rate falls at some ages."""
        return False

    @property
    def hazard_never_rises(self) -> Values:
        """Whether the hazard rate rises at no age, so that PM cannot help."""
        return False

    @property
    def failure_free_time(self) -> Values:
        return 0.0

    @property
    def peak_width(self) -> Values:
        """About how wide the peak of the density is. A renewal lattice must be fine enough to see it."""
        return math.inf

    @property
    def starts_steeply(self) -> Values:
        """Whether a grid of ages should crowd near 0. The default suits a second parameter that is a shape.

        Either answer is safe, because the grid is refined until its results settle.
        """
        return (self.parameters[1] < 1) & (self.failure_free_time == 0)

    @property
    def tail_exponent(self) -> Values:
        """The α for which R(t) falls like t^−α at great ages. It is infinite if R falls faster than that."""
        return math.inf

    @classmethod
    def redraw(cls, numbers: Mapping[str, Floats], factors: Mapping[str, Floats]) -> dict[str, Floats]:
        """The columns that change when a sensitivity study scales each parameter by its factor."""
        return {
            key: numbers[key] + np.log(factors[key]) if key in cls.log_times else numbers[key] * factors[key]
            for key in cls.required_keys
        }

    # The rest is for one part.

    @property
    def mean(self) -> float | None:
        """The mean life from new."""
        return None

    @classmethod
    def complete(cls, cells: dict[str, Any]) -> dict[str, str]:
        """Fill in what a row's `mtbf` gives, and return its faults by key. Any cell may be None or absent."""
        return {}

    def log_survival(self, ages: Floats) -> Floats:
        raise NotImplementedError

    def log_density(self, ages: Floats) -> Floats:
        raise NotImplementedError

    def log_likelihood(self, records: Any) -> float:
        """The likelihood allows for right-censoring, interval-censoring and left-truncation."""
        time, failed, entry, count, upper = records
        between, exact = upper > time, failed & (upper == time)
        with np.errstate(all="ignore"):
            terms = self.log_survival(time)
            terms[between] += np.log(-np.expm1(self.log_survival(upper[between]) - terms[between]))
            terms[exact] = self.log_density(time[exact])
            terms[entry > 0] -= self.log_survival(entry[entry > 0])
            total = float(count @ terms)
        return total if math.isfinite(total) else -1e300

    @classmethod
    def guess(cls, records: Records, shape: float | None) -> Self:
        """A life that is near the best fit to records without intervals. It has the shape if one is given."""
        raise NotImplementedError

    @classmethod
    def estimate(cls, records: Any, shape: float | None) -> Self:
        """The maximum-likelihood life. By default it is found by a numerical search from the `guess`."""
        start, keys = cls.guess(records.at_midpoints(), shape), cls.free_keys(shape)
        steps = find_peak(
            lambda x: start.move(keys, x).log_likelihood(records), len(keys), records.parts.sum()
        )
        if steps is not None and (shape is not None or start.move(keys, steps).is_plausible):
            return start.move(keys, steps)
        if records.has_intervals:
            raise CannotFit(
                "the intervals do not settle the life, as the likelihood has no peak. Fix its "
                f"{spell('shape')}."
            )
        raise CannotFit(
            f"the data do not settle `{keys[-1]}`, as the likelihood has no peak. Fix it with "
            f"{spell('shape')}."
        )

    @classmethod
    def free_keys(cls, shape: float | None) -> list[str]:
        """The parameters that a fit estimates. A threshold of wear is never one of them."""
        return [key for key in cls.required_keys[:2] if shape is None or key != cls.shape_key]

    def move(self, keys: list[str], steps: Floats) -> Self:
        """The life that lies these steps away, on the scale of `moved_value`."""
        return replace(self, **{key: self.moved_value(key, x) for key, x in zip(keys, steps, strict=True)})

    def moved_value(self, key: str, step: float) -> float:
        """The search and the confidence intervals work on the logarithm of a positive parameter."""
        if key in self.log_times:
            return float(getattr(self, key) + step)
        return math.exp(min(max(math.log(getattr(self, key)) + step, -LARGEST_EXPONENT), LARGEST_EXPONENT))

    @property
    def is_plausible(self) -> bool:
        """False for the extremes that a search drifts to when the likelihood has no peak."""
        return True

    @classmethod
    def lower_bound(cls, records: Records, shape: float | None) -> Self | None:
        """The life under which records without a failure would have been expected to hold one."""
        return None

    @staticmethod
    def remark_on_shape(low: float, high: float) -> str:
        """What a planner should know, given this confidence interval of the shape."""
        return ""

    @staticmethod
    def probability_paper(chances: Floats) -> Floats:
        """The vertical scale on which this life's probability plot is straight. The default is Weibull's."""
        return np.log(-np.log1p(-chances))

    # Whether the ages on that plot are on a logarithmic scale.
    has_logarithmic_paper: ClassVar[bool] = True
