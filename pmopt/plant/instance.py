"""A plant and its situation: everything that a question is asked about."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Unpack

import numpy as np

from pmopt.arrays import Flags, Floats, Ints
from pmopt.errors import Problems, counted, spell
from pmopt.plant.components import Actions, Components
from pmopt.plant.conversion import NO_UNITS, Units
from pmopt.plant.deferred_errors import DeferredError
from pmopt.plant.keywords import SituationKeywords
from pmopt.plant.proof_tests.records import ProofTestRecords
from pmopt.plant.proof_tests.regime import PFD, WITH_REPAIRS, ProofTests
from pmopt.plant.situation import Situation, apply_changes, key_of
from pmopt.plant.standby.groups import Spares, Standby
from pmopt.plant.values import MONEY_RATE, argument
from pmopt.plant.views import Parts, System
from pmopt.structure.system import Structure


class Written(NamedTuple):
    """A value as it was written, perhaps a Quantity or a date, and where it was written."""

    value: Any
    place: str


@dataclass
class ScheduleKeys:
    """The stops are either one value in `keys`, written as the argument is, or else the rows in `stops`.

    `faults` were found in a table of stops. They refuse only a schedule, since a workbook may have a sheet of
    that name for another purpose.
    """

    keys: dict[str, Written] = field(default_factory=dict)
    stops: list[Mapping[str, Written]] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)


class TreeGate(NamedTuple):
    """`kind` is a word such as AND, OR or "2 of 3". An input is a gate's number, or ~row for a component."""

    name: str
    label: str
    kind: str
    inputs: tuple[int, ...]


# Each gate comes after its inputs, and the top event last.
Outline = tuple[TreeGate, ...]


def kind_of(needed: int, inputs: int) -> str:
    return "OR" if needed == 1 else "AND" if needed == inputs else f"{needed} of {inputs}"


class ColumnReading(NamedTuple):
    """A table's column as it was understood. One that was ignored has no `key`."""

    table: str
    heading: str
    key: str
    unit: str


class RedundantGroup(NamedTuple):
    """A table's group or a `standby(...)`: the ids in each train, and how many trains must work.

    `spares` names the trains that are not on duty, in the order in which they are called.
    """

    name: str
    trains: Mapping[str, tuple[str, ...]]
    needed: int
    spares: tuple[str, ...] = ()


class Ungrouped(NamedTuple):
    """A table's parts that have no group but a `downtime_cost` or tests, and its structure with them."""

    rows: Ints
    structure: Structure


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A plant and its situation. It is frozen: get one from `read`, and vary it with `at`.

    Its other fields are private.

    Attributes:
        name: A label for output.
        ids: The components' ids, in the order of the files.
        parts: Each component by its id, with its life, age and actions.
        system: The structure, which says when the plant works.
        situation: The state of the plant and the limits, with an attribute for each keyword of `at`
            but `downtime_cost`.
        time_unit: The unit of every time, or "" if the files name none.
        currency: The currency of every cost, or "" if the files name none.
        notes: Remarks on the input that cannot change an answer.
        assumptions: A sentence for each guess that was made in reading it.
        all_assumptions: Those, and on a result's instance also the guesses of that request.
    """

    components: Components
    structure: Structure
    situation: Situation
    name: str = ""
    time_unit: str = ""
    currency: str = ""
    setups: Mapping[str, float] = field(default_factory=dict)
    benefit_rate: float = 1.0
    outage_cost: float | None = None
    horizon: float | None = None
    crew_cost: float = 0.0
    notes: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    # The current request adds these guesses. `at` clears them.
    request_assumptions: tuple[str, ...] = ()
    source: str = "the instance"
    input_files: tuple[str, ...] = ()
    objective_place: object = "`objective`"
    downtime_cost: float = 0.0
    units: Units = NO_UNITS
    deferred_errors: tuple[DeferredError, ...] = ()
    # The situation's keys that the files state, and those that the caller has changed since.
    stated: frozenset[str] = frozenset()
    flagged: frozenset[str] = frozenset()
    # How each table's columns were read, for `check`.
    columns: tuple[ColumnReading, ...] = ()
    groups: tuple[RedundantGroup, ...] = ()
    # The ids that a table marks as standby, whether or not that makes them spares.
    standbys: tuple[str, ...] = ()
    spares: Spares | None = None
    proof_test_records: ProofTestRecords | None = None
    ungrouped: Ungrouped | None = None
    # Empty unless the structure was written as a fault tree or as cut sets.
    outline: Outline = ()
    schedule_keys: ScheduleKeys = field(default_factory=ScheduleKeys)

    @property
    def ids(self) -> tuple[str, ...]:
        return self.components.ids

    @property
    def parts(self) -> Parts:
        return Parts(self.components, self.situation.time, self.standby.age_share)

    @property
    def system(self) -> System:
        return System(self.structure, self.components)

    @cached_property
    def standby(self) -> Standby:
        """How the spares wait in this situation."""
        return Standby.of(self.spares, self.components, self.situation.standby, self.proof_tests.is_hidden)

    @cached_property
    def proof_tests(self) -> ProofTests:
        """Which failures are hidden in this situation, and when they are looked for."""
        return ProofTests.of(self.proof_test_records, self.components, self.spares, self.situation)

    @cached_property
    def without_pm_on_offer(self) -> Flags:
        """The parts that take no PM as nothing is said of any: tested parts, and under `pfd` all parts."""
        components, objective = self.components, self.situation.objective
        marked = self.proof_tests.is_tested & (objective in WITH_REPAIRS) | (objective == PFD)
        if not marked.any():
            return marked
        keys = ("pm_cost", "pm_hours", "pm_duration", "pm_effect", "max_interval")
        marked &= np.all([np.isnan(components.numbers[key]) for key in keys], axis=0)
        marked[components.actions.component[components.actions.is_listed]] = False
        return np.asarray(marked & ~components.marked(self.situation.must))

    @cached_property
    def offered_actions(self) -> Actions:
        actions = self.components.actions
        is_barred = self.without_pm_on_offer[actions.component]
        if not is_barred.any():
            return actions
        return actions._replace(
            cost=np.where(is_barred, 0.0, actions.cost), is_offered=actions.is_offered & ~is_barred
        )

    @cached_property
    def own_downtime_costs(self) -> Floats:
        """What each part pays per unit of time while it is down. One inside the structure pays nothing if
        the plant has a cost."""
        costs = self.components.given("downtime_cost", 0.0)
        if self.downtime_cost and costs.any():
            costs[np.setdiff1d(np.arange(len(costs)), self.structure.unused)] = 0.0
        return costs

    @property
    def outside(self) -> list[int]:
        """The parts of a table that never stop the plant: their failures are hidden, or their own cost is 0
        or below the plant's. Under `pfd` there are none."""
        if self.ungrouped is None or self.situation.objective == PFD:
            return []
        rows = self.ungrouped.rows
        costs = self.components.numbers["downtime_cost"][rows]
        # Equal costs may differ in their last digits once their units are converted.
        is_cheaper = (costs == 0) | (costs < self.downtime_cost * (1 - 1e-12))
        return list(rows[is_cheaper | self.proof_tests.is_hidden[rows]].tolist())

    @property
    def all_assumptions(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.request_assumptions, *self.assumptions)))

    def is_given(self, key: str) -> bool:
        """Whether a file or the caller set this key of the situation.

        Args:
            key: A keyword of `at`, such as "budget".
        """
        return key in self.stated or key in self.flagged

    def at(self, **changes: Unpack[SituationKeywords]) -> "Instance":
        """The same plant in another situation, such as `at(time=80, failed=["N3"], mission="1y")`.

        `read`, `solve`, `rank`, `sweep`, `schedule`, `bench` and `simulate` take these keywords too. A number
        may be text with a unit. None restores a key's default, which for a limit means no limit.

        Keyword Args:
            time (float | str): The present time, which is also the age of any part that has none.
            today (date | str): The date that ages run to. The default is this machine's date.
            failed (Iterable[str]): The ids of the parts that are under repair now.
            repair (str): How failed parts return: "replace" (as new) or "minimal" (as old as they were).
            out_of_service (Iterable[str]): The ids of the parts that stay down unless the plan repairs them.
            stopped (bool): Whether the plant is stopped anyway. If it is not, the work must not stop it.
            budget (float | str): The most to spend.
            crew (int): The most components to maintain.
            hours (float | str): The most labour hours.
            window (float | str): The longest that one action may last, or "repair" for the repair under way.
            shutdown (float | str): The working time that all jobs must fit into. It implies `stopped`.
            people (Mapping[str, int] | int): How many people each trade has, or one number for a pool.
            must (Iterable[str]): The ids of the parts that every plan includes.
            skip (Iterable[str]): The ids of the parts that no plan includes.
            nearby (bool): Whether to allow only parts at the location of a failed one.
            one_at_a_time (bool): Whether jobs follow each other, so that only one part is stopped at a time.
            mission (float | str): The time ahead that the plan is for.
            objective (str): The name of the outcome or measure to optimise.
            improve (str): What `gi` and `cei` value: "renew", "parallel", "standby" or "repair".
            standby (str | float): How spares wait: "hot", "cold", "rotated", or the share of their running
                rate at which they age. By default a table's are hot, and those of `standby(...)` are cold.
            test_intervals (Iterable[float | str] | str): The intervals among which a plan chooses one for
                each tested part that has a `test_cost`, such as "3months,6months,1y". The budget then pays
                for the tests.
            downtime_cost (float | str): The cost of the plant being down, per unit of time.

        Raises:
            InputError: A keyword is unknown, or its value is not valid.
        """
        new: dict[str, object] = dict(changes)
        keys = {key for written in new if (key := key_of(written))}
        downtime_cost = self.downtime_cost
        if "downtime_cost" in new:  # It belongs to the plant, and not to the situation.
            keys.add("downtime_cost")
            rate = new.pop("downtime_cost") or 0
            downtime_cost = argument("downtime_cost", MONEY_RATE.within(self.units), rate)
        if "stopped" in self.flagged - keys:  # A new `shutdown` must not overrule the caller's `stopped`.
            new["stopped"] = self.situation.stopped
        problems = Problems()
        situation = apply_changes(self.situation, new, self.components, self.units, spell, problems)
        problems.raise_any()
        components = self.components
        if keys & {"time", "today"}:
            components = components.at(situation.time, situation.today)
        changed = replace(
            self,
            situation=situation,
            components=components,
            objective_place=spell("objective") if "objective" in keys else self.objective_place,
            downtime_cost=downtime_cost,
            flagged=self.flagged | keys,
            request_assumptions=(),
        )
        return (
            place_ungrouped(changed) if keys & {"downtime_cost", "objective", "test_intervals"} else changed
        )

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {counted(len(self.ids), 'component')}, {self.situation}>"


def place_ungrouped(instance: Instance) -> Instance:
    """The instance whose structure leaves out the parts that stand outside it at its `downtime_cost`."""
    if instance.ungrouped is None:
        return instance
    structure = instance.ungrouped.structure.given(dict.fromkeys(instance.outside, True))
    return replace(instance, structure=structure)
