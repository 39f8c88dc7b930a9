"""The interface that every lifetime model has, and the searches for the peak of its likelihood."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from pmopt.arrays import Floats
from pmopt.errors import spell
from pmopt.plant.life_data import Records
from pmopt.runtime.kernels import inlined

LARGEST_EXPONENT = 700.0
# A number or a flag for one part, or an array of them for many parts.
Values = Any


@dataclass(frozen=True)
class LifeModel:
    """A subclass is a frozen dataclass with up to three fields, which are named after its parameters' keys.

    It overrides `hazard`, either `age_at_hazard` or `log_typical_life`, and whatever else differs from the
    defaults below. Its hazard rate may have at most one peak, which the bounds on schedules rely on.
    """

    name: ClassVar[str]  # The value of the key `life`.
    aliases: ClassVar[str] = ""  # Other spellings of that name, separated by spaces.
    help: ClassVar[str]  # What the parameters mean, for the docs.
    times: ClassVar[tuple[str, ...]] = ()  # The parameters that are times, and so convert with their unit.
    rates: ClassVar[tuple[str, ...]] = ()  # Those that are per unit of time.
    log_times: ClassVar[tuple[str, ...]] = ()  # Those that are logarithms of times.
    mean_gives: ClassVar[str] = ""  # The parameter that `complete` can work out from an `mtbf`.
    shape_key: ClassVar[str] = ""  # The parameter that the argument `shape` of `fit` fixes.
    guess_bounds_life: ClassVar[bool] = False  # Whether, with no failures, `guess` expects just one.
    why_pm_harms: ClassVar[str] = ""  # The reason, for a part that wears though its hazard rate never rises.
    is_fixed: ClassVar[bool] = False  # Whether the first parameter is a chance of failure at any time.
    is_memoryless: ClassVar[bool] = False  # Whether the first parameter is a constant failure rate.
    has_wear_level: ClassVar[bool] = False  # Whether it fails when its wear reaches the third parameter.
    has_logarithmic_paper: ClassVar[bool] = True  # Whether a probability plot has its ages on a log axis.
    steps: ClassVar[int] = 2  # About how many microseconds `hazard` takes in plain Python.

    # A life may override these with properties of its parameters. `Condition.ask` gathers them for a plant.
    wears: ClassVar[Values] = True  # Whether the chance of failure depends on the age.
    never_fails: ClassVar[Values] = False
    hazard_may_fall: ClassVar[Values] = False  # Whether the hazard rate falls at some ages.
    hazard_never_rises: ClassVar[Values] = False  # If so, PM cannot help.
    failure_free_time: ClassVar[Values] = 0.0
    peak_width: ClassVar[Values] = math.inf  # The width of the density's peak, which a lattice must resolve.
    tail_exponent: ClassVar[Values] = math.inf  # The α for which R(t) falls like t^−α at great ages.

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

    def further_hazards(self, age: Floats, ahead: Floats) -> Floats:
        """An optional `further_hazard` on arrays, which spares a common life the wait for compiled code."""
        raise NotImplementedError

    @property
    def starts_steeply(self) -> Values:
        """Whether a grid of ages should crowd near 0. The default suits a second parameter that is a shape.

        Either answer is safe, because the grid is refined until its results settle.
        """
        return (self.parameters[1] < 1) & (self.failure_free_time == 0)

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
        reason = "as the likelihood has no peak"
        if records.has_intervals:
            raise CannotFit(f"the intervals do not settle the life, {reason}. Fix its {spell('shape')}.")
        raise CannotFit(f"the data do not settle `{keys[-1]}`, {reason}. Fix it with {spell('shape')}.")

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

    @staticmethod
    def remark_on_shape(low: float, high: float) -> str:
        """What a planner should know, given this confidence interval of the shape."""
        return ""

    @staticmethod
    def probability_paper(chances: Floats) -> Floats:
        """The vertical scale on which this life's probability plot is straight. The default is Weibull's."""
        return np.log(-np.log1p(-chances))


LEAST_SHAPE, GREATEST_SHAPE = 0.01, 500


class CannotFit(Exception):
    """The message says what the data lack."""


def find_log_shape(profile: Callable[[float], float], advice: str) -> float:
    """The logarithm of the shape at which a profile likelihood peaks."""
    from scipy.optimize import minimize_scalar

    grid = np.linspace(math.log(LEAST_SHAPE), math.log(GREATEST_SHAPE), 60)
    best = int(np.argmax([profile(point) for point in grid]))
    if best in (0, len(grid) - 1):
        raise CannotFit(f"the data do not settle a shape, as the likelihood has no peak. {advice}")
    bounds = grid[best - 1], grid[best + 1]
    found = minimize_scalar(lambda x: -profile(x), bounds=bounds, method="bounded", options={"xatol": 1e-11})
    return float(found.x)


def find_peak(likelihood: Callable[[Floats], float], size: int, records: float) -> Floats | None:
    """Where a likelihood of `size` variables peaks, by a search from 0. The result is None if it does not."""
    from scipy.optimize import minimize

    simplex = np.vstack((np.zeros(size), 0.1 * np.eye(size)))
    options = {"xatol": 1e-9, "fatol": 1e-13, "maxiter": 4000, "initial_simplex": simplex}
    found = minimize(lambda x: -likelihood(x) / records, simplex[0], method="Nelder-Mead", options=options)
    # Where the data leave a parameter open, the search drifts off on a plateau.
    around = max(likelihood(found.x + step) for step in (*np.eye(size), *-np.eye(size)))
    return found.x if found.success and around <= likelihood(found.x) - 1e-6 else None
