"""A mixed-integer linear model that belongs to no solver, and the answer that every solver gives."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from pmopt.arrays import Floats
from pmopt.runtime.clock import Clock

Item = TypeVar("Item")
Entries = tuple[Any, Any, Any]
ITEMS_PER_CLOCK_CHECK = 2048


def checking_clock(items: Iterable[Item]) -> Iterator[Item]:
    """Yield the items, and raise OutOfTime at the deadline, since a large model takes seconds to build."""
    clock = Clock.in_force()
    for count, item in enumerate(items, 1):
        if not count % ITEMS_PER_CLOCK_CHECK:
            clock.check()
        yield item


class Constraint(NamedTuple):
    """Σ coefficient · variable ≤ limit, or = limit if `is_equality`.

    Unless it `is_real`, its variables are binary and its numbers are whole. They may have any number of
    digits, and the constraint must hold exactly.
    """

    name: str
    variables: Sequence[int]
    coefficients: Sequence[Any]
    limit: Any
    is_equality: bool = False
    is_real: bool = False


class ConstraintBlock(NamedTuple):
    """A constraint for each row of a scipy CSR matrix. A schedule's model can have millions of entries."""

    name: str
    matrix: Any
    limit: Floats
    is_equality: bool = False
    is_real: bool = False

    @classmethod
    def of(cls, name: str, width: int, limit: Any, *entries: Entries, **kind: bool) -> "ConstraintBlock":
        """A block with a row for each limit, built from entries as in `sparse_matrix`."""
        return cls(name, sparse_matrix((len(limit), width), *entries), np.asarray(limit, np.float64), **kind)

    def terms(self) -> Iterator[tuple[list[int], list[float], float]]:
        """Yield each row's variables, coefficients and limit."""
        columns, amounts = self.matrix.indices.tolist(), self.matrix.data.tolist()
        spans = pairwise(self.matrix.indptr.tolist())
        for (start, end), limit in checking_clock(zip(spans, self.limit.tolist(), strict=True)):
            yield columns[start:end], amounts[start:end], limit


def sparse_matrix(shape: tuple[int, int], *entries: Entries) -> Any:
    """A CSR matrix from (rows, columns, values) triples, each of which is broadcast. Duplicates add up."""
    from scipy import sparse

    if not entries:
        return sparse.csr_array(shape)
    flat = [map(np.ravel, np.broadcast_arrays(*entry)) for entry in entries]
    rows, columns, values = map(np.concatenate, zip(*flat, strict=True))
    return sparse.csr_array((values, (rows, columns)), shape=shape, dtype=np.float64)


class GlobalConstraint(Protocol):
    """A constraint that is not linear, such as a cumulative resource. Only CP-SAT takes one."""

    def add_to(self, program: Any, variables: Sequence[Any]) -> None:
        """Add it to a `CpModel`, in which these are the linear model's variables."""

    def read(self, solver: Any) -> None:
        """Take the values of its own variables from a `CpSolver` that has found a solution."""


@dataclass
class LinearModel:
    """A maximisation over variables that run from 0 to `upper`.

    Variables are known by number, since solvers rewrite odd names. `meanings` describe them in an export.
    """

    objective: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    meanings: list[str] = field(default_factory=list)
    constraints: list[Constraint | ConstraintBlock] = field(default_factory=list)
    global_constraints: list[GlobalConstraint] = field(default_factory=list)
    # These variables are continuous, and appear only in real constraints. All others are integers.
    reals: set[int] = field(default_factory=set)
    # These integers come out whole by themselves once the others do, so a solver need not branch on them.
    implied_integers: range = range(0)
    # A schedule's model scales itself and cuts off what a tolerance lets through, so SCIP takes it as it is.
    is_path_model: bool = False
    # A solver may start from these values of the first variables, and pass on its other good solutions.
    hint: Floats | None = None
    on_runner_up: Callable[[Floats], None] | None = None

    def add_variable(self, meaning: str, worth: float = 0.0, upper: float = 1, is_real: bool = False) -> int:
        """Add a variable with this coefficient in the objective, and return its number."""
        if is_real:
            self.reals.add(len(self.upper))
        self.objective.append(worth)
        self.upper.append(upper)
        self.meanings.append(meaning)
        return len(self.upper) - 1

    def require(self, name: str, terms: Mapping[int, int], limit: int, is_equality: bool = False) -> None:
        """Add a constraint in whole numbers. `terms` maps each variable to its coefficient."""
        terms = {variable: int(coefficient) for variable, coefficient in terms.items() if coefficient}
        if not terms and (limit != 0 if is_equality else limit < 0):
            terms = {self.add_variable(f"{name} cannot be met", upper=0): 1}
        if terms:
            row = Constraint(name, list(terms), list(terms.values()), int(limit), is_equality)
            self.constraints.append(row)

    def rows(self) -> Iterator[Constraint]:
        """Yield every constraint, in the order in which they were added."""
        for number, entry in enumerate(checking_clock(self.constraints)):
            if isinstance(entry, Constraint):
                yield entry
                continue
            for row, terms in enumerate(entry.terms()):
                name = f"{entry.name}_{row}_{number}" if len(entry.limit) > 1 else f"{entry.name}_{number}"
                yield Constraint(name, *terms, entry.is_equality, entry.is_real)

    def with_constraints(self, constraints: Iterable[Constraint | ConstraintBlock]) -> "LinearModel":
        """A copy with these constraints in place of its own. Adding to it leaves this model unchanged."""
        own = ("objective", "upper", "meanings", "reals", "global_constraints")
        return replace(self, constraints=[*constraints], **{key: getattr(self, key).copy() for key in own})

    def with_reals_in(self, unit: float) -> "LinearModel":
        """An equivalent model whose continuous variables and real constraints are measured in this unit."""
        scaled = self.with_constraints(())
        for variable in self.reals:
            scaled.objective[variable] *= unit
            scaled.upper[variable] /= unit
        for row in self.rows():
            if row.is_real:
                terms = zip(row.variables, row.coefficients, strict=True)
                amounts = [amount if v in self.reals else amount / unit for v, amount in terms]
                row = row._replace(coefficients=amounts, limit=row.limit / unit)
            scaled.constraints.append(row)
        return scaled

    def with_small_rows(self, largest_total: int) -> "LinearModel":
        """An equivalent model in which the terms of no whole-number inequality add up to more than this."""
        lengths = (len(row.variables) - row.coefficients.count(0) for row in self.rows() if not row.is_real)
        largest = largest_total // (2 * max(lengths, default=0) + 4)
        return self.with_small_coefficients(largest, min(2 ** (largest.bit_length() - 1), 2**24))

    def with_small_coefficients(self, largest: int = 100_000, base: int = 2**12) -> "LinearModel":
        """An equivalent model in which each inequality with a coefficient over `largest` is split in digits.

        Its sum is then added up as by hand, with a row for each digit and an integer variable for each carry.
        A solver that works to a tolerance would otherwise miss a budget that is one unit short. The defaults
        suit CBC.
        """
        small = self.with_constraints(())
        for row in self.rows():
            if row.is_real:
                small.constraints.append(row)
                continue
            pairs = zip(row.variables, row.coefficients, strict=True)
            terms = {variable: int(amount) for variable, amount in pairs if amount}
            if row.is_equality or max(map(abs, terms.values()), default=0) <= largest:
                small.require(row.name, terms, row.limit, row.is_equality)
            else:
                small._require_by_digits(row.name, terms, int(row.limit), base)
        return small

    def _require_by_digits(self, name: str, terms: dict[int, int], limit: int, base: int) -> None:
        # A rounded copy of the whole inequality is redundant, but solvers derive their cuts from it.
        step = 1 + max(map(abs, terms.values())) // base
        self.require(f"{name}_coarse", {v: amount // step for v, amount in terms.items()}, limit // step)
        while max(map(abs, terms.values())) > base:
            carry = self.add_variable(f"carry in {name}", upper=len(terms) + 1)
            digits = {v: amount % base for v, amount in terms.items()}
            self.require(f"{name}_{carry}", digits | {carry: -base}, limit % base)
            terms = {v: amount // base for v, amount in terms.items()} | {carry: 1}
            limit //= base
        self.require(name, terms, limit)

    def objective_scale(self) -> float:
        """The power of two that brings the objective's largest coefficient near 2²⁴.

        The tolerances of CBC and SCIP are absolute, so tiny coefficients would all look like zero to them.
        """
        largest = max(map(abs, self.objective), default=0)
        return 2.0 ** min(math.floor(24 - math.log2(largest)), 1000) if largest else 1.0


class Answer(NamedTuple):
    """The best solution that a solver found, if any, and an upper bound on the objective.

    `is_proven` says that the solution is optimal or, if there is none, that the model is infeasible.
    """

    values: Floats | None
    bound: float
    is_proven: bool

    @classmethod
    def without_solution(cls, is_infeasible: bool = False) -> "Answer":
        return cls(None, -math.inf if is_infeasible else math.inf, is_infeasible)


# An adapter solves a model until the clock expires, or until the absolute gap is within the given allowance.
Adapter = Callable[[LinearModel, Clock, float], Answer]
