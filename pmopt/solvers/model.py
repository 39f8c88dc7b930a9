"""A mixed-integer model with whole-number constraints, in a form that any solver's adapter can take."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

from pmopt.arrays import Floats
from pmopt.runtime.clock import Clock
from pmopt.turnaround.pools import Pool
from pmopt.turnaround.serial_generation import Shape

Item = TypeVar("Item")
ITEMS_PER_LOOK = 2048


def checking_clock(items: Iterable[Item]) -> Iterator[Item]:
    """The items, with a look at the clock in force now and then, since a large model takes seconds."""
    clock = Clock.in_force()
    for count, item in enumerate(items, 1):
        if not count % ITEMS_PER_LOOK:
            clock.check()
        yield item


class Constraint(NamedTuple):
    name: str
    variables: Sequence[int]
    coefficients: Sequence[int]
    limit: int
    is_equality: bool = False


class RealConstraint(NamedTuple):
    name: str
    variables: Sequence[int]
    coefficients: Sequence[float]
    limit: float
    is_equality: bool = False


class JobCount(NamedTuple):
    """How many jobs of one shape are done: `built_in`, plus a weighted sum of variables, up to `most`."""

    variables: Sequence[int]
    coefficients: Sequence[int]
    built_in: int
    most: int


class Timetable(NamedTuple):
    """These jobs must have a timetable, which the pool is then told. Only CP-SAT takes one."""

    pool: Pool
    counts: dict[Shape, JobCount]


@dataclass
class LinearModel:
    """Maximise. Variables are whole, from 0, and known by number, since solvers rewrite odd names."""

    objective: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    meanings: list[str] = field(default_factory=list)
    constraints: list[Constraint] = field(default_factory=list)
    timetables: list[Timetable] = field(default_factory=list)
    # These variables need not be whole. They appear only in these constraints, whose numbers need not be.
    reals: set[int] = field(default_factory=set)
    real_constraints: list[RealConstraint] = field(default_factory=list)

    def variable(self, meaning: str, worth: float = 0.0, upper: int = 1) -> int:
        self.objective.append(worth)
        self.upper.append(upper)
        self.meanings.append(meaning)
        return len(self.upper) - 1

    def require(self, name: str, terms: dict[int, int], limit: int, is_equality: bool = False) -> None:
        terms = {variable: int(coefficient) for variable, coefficient in terms.items() if coefficient}
        if not terms and (limit != 0 if is_equality else limit < 0):
            terms = {self.variable(f"{name} cannot be met", upper=0): 1}
        if terms:
            self.constraints.append(
                Constraint(name, list(terms), list(terms.values()), int(limit), is_equality)
            )

    @property
    def rows(self) -> list[Constraint | RealConstraint]:
        return [*self.constraints, *self.real_constraints]

    def with_reals_in(self, unit: float) -> "LinearModel":
        """An equivalent model whose real variables, and the constraints on them, count in this unit."""
        units = [unit if variable in self.reals else 1 for variable in range(len(self.upper))]
        rows = [
            row._replace(
                coefficients=[
                    amount * units[v] / unit
                    for v, amount in zip(row.variables, row.coefficients, strict=True)
                ],
                limit=row.limit / unit,
            )
            for row in self.real_constraints
        ]
        objective, upper = list(self.objective), list(self.upper)
        for variable in self.reals:
            objective[variable] *= unit
            upper[variable] /= unit
        return replace(self, objective=objective, upper=upper, real_constraints=rows)

    def with_small_rows(self, largest_total: int) -> "LinearModel":
        """An equivalent model in which no limit's terms can add up to more than this."""
        longest = max((len(constraint.variables) for constraint in self.constraints), default=0)
        largest = largest_total // (2 * longest + 4)
        return self.with_small_coefficients(largest, min(2 ** (largest.bit_length() - 1), 2**24))

    def with_small_coefficients(self, largest: int, base: int) -> "LinearModel":
        """An equivalent model in which large limits are added up digit by digit, with carries.

        A solver that works to a tolerance would otherwise miss a budget that is one unit short.
        """
        small = replace(
            self,
            objective=list(self.objective),
            upper=list(self.upper),
            meanings=list(self.meanings),
            constraints=[],
        )
        for name, variables, coefficients, limit, is_equality in checking_clock(self.constraints):
            terms = dict(zip(variables, coefficients, strict=True))
            if not is_equality and max(map(abs, coefficients)) > largest:
                # The same limit, loosely and in few digits, keeps the relaxation easy to cut.
                coarse = 1 + max(map(abs, coefficients)) // base
                small.require(
                    f"{name}_coarse", {v: amount // coarse for v, amount in terms.items()}, limit // coarse
                )
                while max(map(abs, terms.values())) > base:
                    carry = small.variable(f"carry in {name}", upper=len(terms) + 1)
                    digits = {variable: amount % base for variable, amount in terms.items()}
                    small.require(f"{name}_{carry}", digits | {carry: -base}, limit % base)
                    terms, limit = (
                        {v: amount // base for v, amount in terms.items()} | {carry: 1},
                        limit // base,
                    )
            small.require(name, terms, limit, is_equality)
        return small


class Answer(NamedTuple):
    """`values` is None if no solution was found. `is_proven` means optimal, or else infeasible."""

    values: Floats | None
    bound: float
    is_proven: bool


# Given a model, a clock, and how far below the bound a solution may be left.
Adapter = Callable[[LinearModel, Clock, float], Answer]
